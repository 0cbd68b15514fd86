//! Answers as a table with typed columns.

use super::Answers;
use crate::output::Format;
use crate::output::columns::{ColumnKinds, ColumnType};
use crate::output::format::value_columns;
use crate::output::typed::{self, Cell, RowSink};
use crate::program::Field;
use crate::qualification::written;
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

    pub(super) fn write_typed(&self, format: Format, out: &mut dyn Write) -> io::Result<()> {
        if self.continues && format != Format::PlainCsv {
            return Err(io::Error::new(io::ErrorKind::Unsupported, "this format takes all answers at once"));
        }
        let rows = |sink: &mut RowSink| {
            self.rows.iter().try_for_each(|row| {
                let (mut cells, constraints) = (Vec::new(), format!("{{{}}}", row.constraints.join(", ")));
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
