//! Tables whose cells stand between separators.

use super::batch::Field;
use super::cell::plain_number;
use super::decode::TextStream;
use super::layout::{Layout, detect};
use super::split::{Record, Stop};
use super::table::Reading;
use crate::error::{Diagnostic, Place, Severity, Source, Span, counted};
use crate::syntax::ColumnKind;

/// `text` is the start of the stream.
pub(super) fn read(reading: &mut Reading, mut stream: TextStream, text: String) -> Result<(), Diagnostic> {
    let mut cursor = Cursor {
        name: reading.request.name(),
        text,
        record: Record::default(),
        line: 1,
        marks: [None; 2],
        has_warned: false,
    };
    let layout = cursor.layout(reading, stream.finished)?;
    let (mut start, mut to_skip) = (0, layout.skipped);
    while reading.goes_on() {
        match cursor.record.read(&cursor.text, start, layout.separator, stream.finished) {
            Ok(()) => {}
            Err(_) if !stream.finished => {
                cursor.text.drain(..std::mem::take(&mut start));
                stream.read_more(&mut cursor.text, cursor.line)?;
                continue;
            }
            Err(Stop::Exhausted) => break,
            Err(Stop::UnclosedQuote(at)) => {
                cursor.record.span = start..cursor.text.len();
                return Err(Diagnostic::error("this quote is not closed")
                    .at(cursor.place(at..at + 1))
                    .hint("a cell that starts with a quote ends with one, and doubles those inside it"));
            }
        }
        if !cursor.record.is_blank() {
            match to_skip {
                0 => cursor.take_row(&layout, reading).unwrap_or_else(|error| reading.bad_row(error)),
                _ => to_skip -= 1,
            }
        }
        (start, cursor.line) = (cursor.record.span.end, cursor.line + cursor.record.lines);
    }
    reading.messages.append(&mut stream.notes);
    Ok(())
}

struct Cursor {
    name: String,
    /// The block in hand, which starts with a record.
    text: String,
    record: Record,
    /// The line on which `record` starts.
    line: usize,
    /// The first line with a decimal comma, and the first with a point that may separate thousands.
    marks: [Option<usize>; 2],
    /// Of a number that stayed text. Once is enough for a file.
    has_warned: bool,
}

impl Cursor {
    fn layout(&mut self, reading: &mut Reading, is_final: bool) -> Result<Layout, Diagnostic> {
        let (layout, doubt) = detect(&self.text, is_final, reading.rows.shape, reading.request);
        if let Some(doubt) = doubt {
            let line = self.line + self.text[..doubt.record.span.start].matches('\n').count();
            let source = Source::excerpt(&self.name, self.text[doubt.record.span].to_owned(), line);
            let message =
                Diagnostic::new(doubt.severity, doubt.message).at(source.place(0..source.text.len()));
            let message = reading.request.locate(message).hint(doubt.hint);
            if doubt.severity == Severity::Error {
                return Err(message);
            }
            reading.messages.push(message);
        }
        let mut note = |text: String| {
            reading.messages.push(Diagnostic::new(Severity::Note, format!("{}: {text}", self.name)))
        };
        if layout.skipped > 1 {
            note(format!("skipped {} above the header", counted(layout.skipped - 1, "row")));
        }
        if layout.skipped == 0 && layout.width > layout.positions.len() {
            note(format!("took the first {} of {}", layout.positions.len(), counted(layout.width, "column")));
        }
        reading.rows.decimal_comma = layout.decimal_comma;
        for (kind, position) in reading.rows.kinds.iter_mut().zip(&layout.positions) {
            if *kind == ColumnKind::Any && layout.term_columns.contains(position) {
                *kind = ColumnKind::Term;
            }
        }
        Ok(layout)
    }

    #[inline]
    fn take_row(&mut self, layout: &Layout, reading: &mut Reading) -> Result<(), Diagnostic> {
        self.check_width(layout)?;
        if layout.selection.as_ref().is_some_and(|selection| !selection.takes(&self.record, &self.text)) {
            reading.has_other_rows = true;
            return Ok(());
        }
        if layout.decimal_comma {
            self.check_decimal_mark(layout, reading)?;
        }
        let field = |column: usize| Field::Untyped(self.record.cell(&self.text, layout.positions[column]));
        reading.rows.push(self.line, field).map_err(|bad| {
            let position = layout.positions[bad.column];
            Diagnostic::error(format!(
                "column {} ({}): {}",
                position + 1,
                reading.rows.column(bad.column).name,
                bad.problem
            ))
            .at(self.place(self.record.cells[position].span.clone()))
            .hint(bad.hint)
        })?;
        if let Some(column) = reading.rows.number_as_text {
            self.warn_of_text(column, layout, reading);
        }
        Ok(())
    }

    fn warn_of_text(&mut self, column: usize, layout: &Layout, reading: &mut Reading) {
        let is_meant = layout.is_own || reading.request.options.decimal_comma == Some(false);
        if is_meant || std::mem::replace(&mut self.has_warned, true) {
            return;
        }
        let (name, position) = (&reading.rows.column(column).name, layout.positions[column]);
        let warning = Diagnostic::warning(format!("column {} ({name}): this looks like a number, but is taken as text", position + 1))
            .at(self.place(self.record.cells[position].span.clone()))
            .hint("write numbers without separators of thousands; for a decimal comma add decimal=',' to the directive, or give --decimal-mark; to keep it as text add decimal='.'");
        reading.messages.push(warning);
    }

    /// Where a comma is the decimal mark, `1.234` may be a thousand times what it seems.
    fn check_decimal_mark(&mut self, layout: &Layout, reading: &Reading) -> Result<(), Diagnostic> {
        let numeric = layout
            .positions
            .iter()
            .enumerate()
            .filter(|(column, _)| reading.rows.kinds.get(*column) != Some(&ColumnKind::Text));
        for (_, &position) in numeric {
            let cell = self.record.cell(&self.text, position);
            let groups_thousands = cell.split_once('.').is_some_and(|(whole, rest)| {
                rest.len() == 3 && (1..=3).contains(&whole.len()) && whole != "0"
            });
            if (groups_thousands || cell.contains(',')) && plain_number(&cell, true).is_some() {
                self.marks[usize::from(groups_thousands)].get_or_insert(self.line);
                if self.marks[1].is_some()
                    && (self.marks[0].is_some() || reading.request.options.decimal_comma.is_some())
                {
                    let line = self.marks[1].take().expect("it was just seen");
                    return Err(Diagnostic::error(format!("the decimal mark is a comma, so the point on line {line} may separate thousands"))
                        .at(self.place(self.record.cells[position].span.clone()))
                        .hint("write the numbers one way, or add decimal='.' to the directive (or give --decimal-mark) to keep those with a comma as text"));
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn check_width(&self, layout: &Layout) -> Result<(), Diagnostic> {
        let cells = &self.record.cells;
        let (span, problem) = match cells.get(layout.width..) {
            None => (self.record.span.clone(), format!("column {} is missing", cells.len() + 1)),
            Some(extra) => match extra.iter().find(|cell| !cell.span.is_empty()) {
                Some(cell) => (cell.span.clone(), format!("column {} is one too many", layout.width + 1)),
                None => return Ok(()),
            },
        };
        let (count, separator) = (counted(cells.len(), "cell"), layout.separator.name());
        Err(Diagnostic::error(format!("this row has {count} instead of {}: {problem}", layout.width)).at(self.place(span)).hint(format!(
            "cells are taken to be separated by {separator}; quote a cell that holds one, or add separator='|' to the directive, or give --separator"
        )))
    }

    /// A span within the current record, with enough of the record to show it.
    fn place(&self, span: Span) -> Place {
        let start = self.record.span.start;
        let end = self.text[span.start..].find(['\n', '\r']).map_or(self.text.len(), |at| span.start + at);
        let source = Source::excerpt(&self.name, self.text[start..end].to_owned(), self.line);
        source.place(span.start - start..span.end.min(end) - start)
    }
}
