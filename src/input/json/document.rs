//! Finds the rows in a JSON document, which is read whole.
//!
//! They are the items of an array, which may stand under a key, or one of the forms that pandas writes: `columns`, `index`
//! and `split`. Several values one after the other are rows too, as in JSON Lines.

use super::rows::{Row, is_record, push};
use super::{Decoded, Object, parse, text};
use crate::error::{Diagnostic, Severity};
use crate::input::table::TableReader;
use serde_json::value::RawValue;

/// Takes the rows of one text, and knows their lines.
struct Document<'r, 'a, 't> {
    reader: &'r mut TableReader<'a>,
    text: &'t str,
    /// The offset and the line of the last row, and how many there have been.
    last: (usize, usize),
    rows: usize,
}

pub(super) fn read(reader: &mut TableReader, text: &str) -> Result<(), Diagnostic> {
    let request = reader.request.clone();
    let values: Result<Vec<&RawValue>, _> = serde_json::Deserializer::from_str(text).into_iter().collect();
    let values = values.map_err(|cause| request.error(format!("bad JSON: {cause}")))?;
    let mut document = Document { reader, text, last: (0, 1), rows: 0 };
    match values[..] {
        [only] if only.get().starts_with('[') => document.array(only),
        [only] if only.get().starts_with('{') => document.object(only),
        _ => {
            document.each(&values, Row::of);
            Ok(())
        }
    }
}

fn is_array(json: &RawValue) -> bool {
    json.get().starts_with('[')
}

impl<'t> Document<'_, '_, 't> {
    fn parse<T: serde::Deserialize<'t>>(&self, json: &'t RawValue) -> Result<T, Diagnostic> {
        parse(json.get()).map_err(|problem| self.reader.request.error(problem))
    }

    fn each(&mut self, all: &[&'t RawValue], row: impl Fn(&'t RawValue) -> Decoded<Row<'t>>) {
        all.iter().for_each(|&json| self.take(json, || row(json)));
    }

    /// `at` is a part of the text, which gives the row its line.
    fn take(&mut self, at: &RawValue, row: impl FnOnce() -> Decoded<Row<'t>>) {
        if !self.reader.should_continue() {
            return;
        }
        let ((before, line), offset) = (self.last, at.get().as_ptr().addr() - self.text.as_ptr().addr());
        let between =
            memchr::memchr_iter(b'\n', &self.text.as_bytes()[before.min(offset)..before.max(offset)]).count();
        (self.last, self.rows) =
            ((offset, if offset < before { line - between } else { line + between }), self.rows + 1);
        if let Err(problem) = row().and_then(|row| push(self.reader, row, self.last.1)) {
            let error =
                self.reader.request.error(format!("row {}, on line {}: {problem}", self.rows, self.last.1));
            self.reader.bad_row(error);
        }
    }

    fn array(&mut self, json: &'t RawValue) -> Result<(), Diagnostic> {
        let (items, shape): (Vec<&RawValue>, _) = (self.parse(json)?, self.reader.rows.shape);
        let header = items.first().and_then(|first| parse::<Vec<String>>(first.get()).ok());
        let has_names = |names: &Vec<String>| match self.reader.request.options.header {
            None => !names.is_empty() && shape.find_in(names).iter().all(Option::is_some),
            Some(has_header) => has_header,
        };
        match header.filter(has_names) {
            Some(names) => return self.under_header(&names, &items[1..]),
            None if items.iter().any(|it| it.get().starts_with(['[', '{'])) => self.each(&items, Row::of),
            None if shape.columns().count() == 1 => self.each(&items, |it| Ok(Row::Cells(vec![Some(it)]))),
            None if items.is_empty() && shape.columns().count() > 0 => {}
            None => self.each(&[json], Row::of),
        }
        Ok(())
    }

    fn under_header(&mut self, names: &[String], rows: &[&'t RawValue]) -> Result<(), Diagnostic> {
        let positions = self.reader.positions_in(names, "the table")?;
        self.each(rows, |row| match parse::<Vec<&RawValue>>(row.get())? {
            cells if cells.len() == names.len() => {
                Ok(Row::Cells(positions.iter().map(|&at| Some(cells[at])).collect()))
            }
            cells => Err(format!("it has {} columns instead of {}", cells.len(), names.len())),
        });
        Ok(())
    }

    fn object(&mut self, json: &'t RawValue) -> Result<(), Diagnostic> {
        let object: Object = self.parse(json)?;
        let (keys, values): (Vec<String>, Vec<&RawValue>) = object.clone().into_iter().unzip();
        let found: Option<Vec<usize>> = self.reader.rows.shape.find_in(&keys).into_iter().collect();
        let are_records = !values.is_empty() && values.iter().all(|it| is_record(it));
        if let Some(positions) = found.as_ref().filter(|found| are_records && !found.is_empty()) {
            return self.columns(positions.iter().map(|&at| values[at]).collect());
        }
        if found.is_some() || Row::has_columns(&object, self.reader.rows.shape) {
            self.each(&[json], Row::of);
            return Ok(());
        }
        if let Some((names, data)) =
            object.get("columns").zip(object.get("data")).filter(|it| is_array(it.0) && is_array(it.1))
        {
            let names: Vec<&RawValue> = self.parse(names)?;
            let names: Vec<String> =
                names.iter().map(|it| text(it).unwrap_or_else(|_| it.get().to_owned())).collect();
            return self.under_header(&names, &self.parse::<Vec<_>>(data)?);
        }
        let has_rows =
            |json: &RawValue| is_array(json) && json.get()[1..].trim_start().starts_with(['{', '[']);
        let tables: Vec<String> =
            object.iter().filter(|(_, value)| has_rows(value)).map(|it| it.0.clone()).collect();
        if !tables.is_empty() {
            return self.array(object[&tables[self.reader.choose(&tables, "array", &[])?]]);
        }
        self.each(if are_records { &values } else { std::slice::from_ref(&json) }, Row::of);
        Ok(())
    }

    /// Each of the declared columns is an object from the label of a row to its cell.
    fn columns(&mut self, columns: Vec<&'t RawValue>) -> Result<(), Diagnostic> {
        let columns: Vec<Object> = columns.into_iter().map(|it| self.parse(it)).collect::<Result<_, _>>()?;
        let mut labels: Vec<(&RawValue, &String)> = Vec::new();
        for (at, column) in columns.iter().enumerate() {
            let is_new = |label: &String| !columns[..at].iter().any(|earlier| earlier.contains_key(label));
            labels
                .extend(column.iter().filter(|(label, _)| is_new(label)).map(|(label, cell)| (*cell, label)));
        }
        labels.sort_by_key(|(cell, _)| cell.get().as_ptr());
        // One row with an object in each cell looks the same.
        if let Some((_, label)) = labels.iter().find(|(_, label)| label.parse::<i64>().is_err()) {
            let name = &self.reader.rows.column(0).name;
            let note = format!(
                "{}: took each object as a column, with a row for each key",
                self.reader.request.name()
            );
            let hint = format!("if the file is one row, name the keys, as in '{name}.{label}'");
            self.reader.messages.push(Diagnostic::new(Severity::Note, note).hint(hint));
        }
        for (cell, label) in labels {
            self.take(cell, || {
                Ok(Row::Cells(columns.iter().map(|column| column.get(label).copied()).collect()))
            });
        }
        Ok(())
    }
}
