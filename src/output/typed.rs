//! A model or answers as one table with typed columns, which plain CSV, Parquet and Arrow write. The columns have the
//! names that they have in CSV.

use super::columns::{ColumnKinds, ColumnType};
use super::format::{Syntax, value_columns, write_cell};
use super::model::Extension;
use super::write::Columns;
use super::{Format, Model};
use crate::input::needs_apostrophe;
use crate::qualification::{Domain, shown, written};
use crate::term::{Term, Terms, View};
use std::io::{self, Write};

#[derive(Clone, Copy)]
pub(super) enum Cell<'a> {
    Term(Term),
    Text(&'a str),
    /// A part of a value, as the user reads it.
    Value(f64),
    /// An argument that a predicate of lower arity does not have.
    Absent,
}

pub(super) type RowSink<'a> = dyn FnMut(&[Cell]) -> io::Result<()> + 'a;
/// Gives each row to a sink, in order.
pub(super) type RowSource<'a> = &'a dyn Fn(&mut RowSink) -> io::Result<()>;

/// `has_header` matters only to CSV, whose rows can go on in a later call.
pub(super) fn write(
    format: Format,
    (columns, has_header): (&[(String, ColumnType)], bool),
    rows: RowSource,
    terms: &Terms,
    out: &mut dyn Write,
) -> io::Result<()> {
    match format {
        Format::PlainCsv => {}
        #[cfg(feature = "arrow")]
        _ => return super::arrow::write(format, columns, rows, terms, out),
        #[cfg(not(feature = "arrow"))]
        _ => return Err(io::Error::new(io::ErrorKind::Unsupported, "this build lacks the feature `arrow`")),
    }
    if has_header {
        let names: Vec<String> =
            columns.iter().map(|(name, column)| format!("{name}{}", column.mark())).collect();
        writeln!(out, "{}", names.join(","))?;
    }
    let mut line = Vec::new();
    rows(&mut |row| {
        line.clear();
        for (&cell, (_, column)) in row.iter().zip(columns) {
            match (cell, column) {
                (Cell::Text(text), _) => write_plain(text, &mut line),
                (Cell::Term(term), ColumnType::Text) if let View::Symbol(text) = terms.view(term) => {
                    write_plain(text, &mut line)
                }
                (Cell::Term(term), _) => Syntax::Csv.write_term(term, terms, &mut line),
                (Cell::Value(value), _) => Domain::write_parts(&[value], &mut line),
                (Cell::Absent, _) => {}
            }
            line.push(b',');
        }
        line.pop();
        line.push(b'\n');
        out.write_all(&line)
    })
}

/// The text as it is, but for an apostrophe before one that a spreadsheet would take for a formula.
fn write_plain(text: &str, out: &mut Vec<u8>) {
    let text = if needs_apostrophe(text) { &format!("'{text}") } else { text };
    if text.trim() == text && !text.contains('\r') {
        return write_cell(text.as_bytes(), out);
    }
    out.extend(format!("\"{}\"", text.replace('"', "\"\"")).bytes());
}

impl Model {
    pub(super) fn write_typed(
        &self,
        extensions: &[&Extension],
        format: Format,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let Columns { has_predicate, arguments } = Columns::of(extensions);
        let mut kinds = vec![ColumnKinds::default(); arguments];
        for extension in extensions {
            extension.for_each(&mut |row, _| {
                kinds.iter_mut().zip(row).for_each(|(kinds, &term)| kinds.add(term, self.terms()))
            });
        }
        let mut columns = Vec::from_iter(has_predicate.then(|| ("predicate".to_owned(), ColumnType::Text)));
        columns
            .extend(kinds.iter().zip(1..).map(|(kinds, number)| (format!("arg{number}"), kinds.narrowest())));
        columns.extend(value_columns(self.domain()).into_iter().map(|name| (name, ColumnType::Decimal)));
        let rows = |sink: &mut RowSink| {
            let mut row = Vec::new();
            for extension in extensions {
                let lines = self.lines(extension);
                for (ranks, value) in lines.order().map(|line| lines.line(line)) {
                    row.clear();
                    row.extend(has_predicate.then_some(Cell::Text(&extension.signature.name)));
                    row.extend((0..arguments).map(|at| {
                        ranks.get(at).map_or(Cell::Absent, |&it| Cell::Term(lines.terms[it as usize]))
                    }));
                    row.extend(value.iter().map(|&part| Cell::Value(written(shown(part)))));
                    sink(&row)?;
                }
            }
            Ok(())
        };
        write(format, (&columns, true), &rows, self.terms(), out)
    }
}
