//! Answers as a table with typed columns.

use super::Answers;
use crate::error::Error;
use crate::output::columns::{ColumnKinds, ColumnType};
use crate::output::format::value_columns;
use crate::output::frame::Filling;
use crate::output::typed::{self, Cell, RowSink};
use crate::output::{Column, Format};
use crate::program::Field;
use crate::qualification::written;
use crate::term::{Term, View};
use std::io::{self, Write};

impl Answers {
    fn typed_columns(&self, format: Format) -> Vec<(String, ColumnType)> {
        let columns = |(name, field): &(String, Field)| match *field {
            // The header of CSV is written before the solver's later answers are known.
            Field::Term(_) if self.is_open && format == Format::PlainCsv => {
                vec![(name.clone(), ColumnType::Term)]
            }
            Field::Term(at) => {
                let mut kinds = ColumnKinds::default();
                self.rows.iter().for_each(|row| kinds.add(row.terms[at], &self.terms));
                vec![(name.clone(), kinds.narrowest())]
            }
            Field::Value(_, None) if self.domain.width() > 1 => value_columns(&self.domain)
                .iter()
                .map(|part| (format!("{name} {part}"), ColumnType::Decimal))
                .collect(),
            Field::Value(..) => vec![(name.clone(), ColumnType::Decimal)],
        };
        let texts = [("answer", self.goal.fields.is_empty()), ("constraints", self.is_open)];
        let texts = texts.into_iter().filter(|it| it.1).map(|(name, _)| (name.to_owned(), ColumnType::Text));
        self.goal.fields.iter().flat_map(columns).chain(texts).collect()
    }

    /// The answers column by column, under the names that the columns have in CSV. A term that is nested more than 500
    /// deep is an error.
    pub fn columns(&self) -> Result<Vec<(String, Column)>, Error> {
        let (mut columns, count) = (Vec::new(), self.rows.len());
        let of_terms = |cells: Vec<Term>| {
            let mut distinct = cells.clone();
            distinct.sort_unstable();
            distinct.dedup();
            let ranks: Vec<u32> =
                cells.iter().map(|cell| distinct.partition_point(|it| it < cell) as u32).collect();
            Filling::new(&distinct, ranks.iter().copied(), &self.terms)
                .map(|filling| filling.filled(ranks.into_iter()))
        };
        for (_, field) in &self.goal.fields {
            match *field {
                Field::Term(at) => {
                    columns.push(of_terms(self.rows.iter().map(|row| row.terms[at]).collect())?)
                }
                Field::Value(..) if self.domain.width() == 0 => {
                    columns.push(Column::Decimals(vec![1.0; count]))
                }
                Field::Value(at, part) => {
                    let parts = part.map_or(0..self.domain.width(), |part| part..part + 1);
                    let cells =
                        |part| self.rows.iter().map(|row| written(self.parts(row, at, None)[part])).collect();
                    columns.extend(parts.map(|part: usize| Column::Decimals(cells(part))));
                }
            }
        }
        let constant = |text: &str| self.terms.make(View::Symbol(text));
        if self.goal.fields.is_empty() {
            columns.push(of_terms(vec![constant("yes"); count])?);
        }
        if self.is_open {
            columns.push(of_terms(self.rows.iter().map(|row| constant(&row.constraints_text())).collect())?);
        }
        Ok(self.typed_columns(Format::Arrow).into_iter().map(|(name, _)| name).zip(columns).collect())
    }

    pub(super) fn write_typed(&self, format: Format, out: &mut dyn Write) -> io::Result<()> {
        if self.continues && format != Format::PlainCsv {
            return Err(io::Error::new(io::ErrorKind::Unsupported, "this format takes all answers at once"));
        }
        let rows = |sink: &mut RowSink| {
            self.rows.iter().try_for_each(|row| {
                let (mut cells, constraints) = (Vec::new(), row.constraints_text());
                for (_, field) in &self.goal.fields {
                    match *field {
                        Field::Term(at) => cells.push(Cell::Term(row.terms[at])),
                        Field::Value(..) if self.domain.width() == 0 => cells.push(Cell::Value(1.0)),
                        Field::Value(at, part) => {
                            cells.extend(self.parts(row, at, part).iter().map(|&it| Cell::Value(written(it))))
                        }
                    }
                }
                cells.extend(self.goal.fields.is_empty().then_some(Cell::Text("yes")));
                let constraints =
                    if row.constraints.is_empty() { Cell::Absent } else { Cell::Text(&constraints) };
                cells.extend(self.is_open.then_some(constraints));
                sink(&cells)
            })
        };
        typed::write(format, (&self.typed_columns(format), !self.continues), &rows, &self.terms, out)
    }
}
