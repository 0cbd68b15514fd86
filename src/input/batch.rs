//! Rows on their way from the thread that parses a table to the one that interns its terms.

use super::Shape;
use super::cell::{declared_number, looks_like_number, plain_number};
use crate::error::{Span, abridged};
use crate::syntax::{Column, ColumnKind};
use crate::term::{Number, View, composed};
use std::borrow::Cow;
use std::sync::mpsc::SyncSender;

const BATCH_ROWS: usize = 4096;

enum Cell {
    Number(Number),
    Constant(Span),
    /// In the language's syntax.
    Term(Span),
}

#[derive(Default)]
pub(crate) struct Batch {
    text: String,
    cells: Vec<Cell>,
    /// In stored form.
    pub values: Vec<f64>,
    pub lines: Vec<usize>,
}

impl Batch {
    /// The arguments of all rows. The error is a text that has yet to be parsed as a term.
    pub fn cells(&self) -> impl Iterator<Item = Result<View<'_>, &str>> {
        self.cells.iter().map(|cell| match cell {
            Cell::Number(number) => Ok(View::Number(*number)),
            Cell::Constant(span) => Ok(View::Symbol(&self.text[span.clone()])),
            Cell::Term(span) => Err(&self.text[span.clone()]),
        })
    }
}

/// What a file has in one place.
#[derive(Clone)]
pub(super) enum Field<'a> {
    /// A cell of a delimited file, whose type shows only in its form.
    Untyped(Cow<'a, str>),
    Text(Cow<'a, str>),
    /// The digits of something that the file calls a number.
    Number(Cow<'a, str>),
    Term(String),
    Missing,
}

/// A field that its column cannot take.
pub(super) struct BadField {
    /// Among the declared columns.
    pub column: usize,
    pub problem: String,
    pub hint: &'static str,
}

/// Whether a cell of a `:term` column is in the language's syntax, and not plain text.
pub(crate) fn looks_like_term(cell: &str) -> bool {
    let after_name = cell.trim_start_matches(|each: char| each.is_ascii_alphanumeric() || each == '_');
    let is_compound = cell.starts_with(|first: char| first.is_ascii_lowercase())
        && after_name.starts_with('(')
        && cell.ends_with(')');
    is_compound || cell.starts_with(['\'', '['])
}

pub(super) struct Batcher<'a> {
    pub shape: &'a Shape<'a>,
    pub kinds: Vec<ColumnKind>,
    pub decimal_comma: bool,
    /// The first untyped column of the last row in which a cell such as `1,250` stayed text.
    pub number_as_text: Option<usize>,
    top: Vec<f64>,
    batch: Batch,
    full: SyncSender<Batch>,
}

impl<'a> Batcher<'a> {
    pub fn new(shape: &'a Shape<'a>, full: SyncSender<Batch>) -> Self {
        let kinds = shape.arguments.iter().map(|column| column.kind).collect();
        Self {
            shape,
            kinds,
            decimal_comma: false,
            number_as_text: None,
            top: shape.domain.top().0.to_vec(),
            batch: Batch::default(),
            full,
        }
    }

    /// `field` gives each declared column in turn: the arguments, then the parts of the value.
    #[inline]
    pub fn push<'f>(&mut self, line: usize, field: impl Fn(usize) -> Field<'f>) -> Result<(), BadField> {
        let (cells, values) = (self.batch.cells.len(), self.batch.values.len());
        self.number_as_text = None;
        let outcome = self.convert(field);
        if matches!(outcome, Ok(true)) {
            self.batch.lines.push(line);
        } else {
            self.batch.cells.truncate(cells);
            self.batch.values.truncate(values);
        }
        if self.batch.lines.len() == BATCH_ROWS {
            self.flush();
        }
        outcome.map(drop)
    }

    pub fn flush(&mut self) {
        self.full.send(std::mem::take(&mut self.batch)).expect("the receiver reads to the end");
    }

    /// False if a certainty is 0.
    #[inline]
    fn convert<'f>(&mut self, field: impl Fn(usize) -> Field<'f>) -> Result<bool, BadField> {
        for column in 0..self.kinds.len() {
            let cell = match (field(column), self.kinds[column]) {
                (field, ColumnKind::Number) | (field @ Field::Missing, _) => {
                    Cell::Number(self.number(&field, column)?)
                }
                (Field::Term(text), _) => Cell::Term(self.keep(text.into())),
                (Field::Untyped(text), ColumnKind::Term) if looks_like_term(&text) => {
                    Cell::Term(self.keep(text))
                }
                (Field::Untyped(text), kind @ (ColumnKind::Any | ColumnKind::Term)) => {
                    let number = plain_number(&text, self.decimal_comma);
                    if number.is_none() && kind == ColumnKind::Any && looks_like_number(&text) {
                        self.number_as_text.get_or_insert(column);
                    }
                    number.map_or_else(|| Cell::Constant(self.keep(text)), Cell::Number)
                }
                (Field::Number(text), ColumnKind::Any | ColumnKind::Term) => {
                    Number::parse(&text).map_or_else(|| Cell::Constant(self.keep(text)), Cell::Number)
                }
                (Field::Untyped(text) | Field::Text(text) | Field::Number(text), _) => {
                    Cell::Constant(self.keep(text))
                }
            };
            self.batch.cells.push(cell);
        }
        let (mut holds, start) = (true, self.batch.values.len());
        self.batch.values.extend_from_slice(&self.top);
        for (index, part) in self.shape.domain.parts().iter().enumerate().take(self.shape.value.len()) {
            let (column, field) = (self.kinds.len() + index, field(self.kinds.len() + index));
            let stored = part
                .admit(self.number(&field, column)?.to_f64())
                .map_err(|rule| bad(&field, column, "is out of range", rule))?;
            holds &= stored.is_some();
            if let Some((slot, stored)) = self.batch.values.get_mut(start + index).zip(stored) {
                *slot = stored;
            }
        }
        Ok(holds)
    }

    #[inline]
    fn keep(&mut self, text: Cow<'_, str>) -> Span {
        let start = self.batch.text.len();
        self.batch.text.push_str(&composed(text));
        start..self.batch.text.len()
    }

    #[inline]
    fn number(&self, field: &Field, column: usize) -> Result<Number, BadField> {
        let hint = "numbers look like 12, 0.85 or 85%; for a decimal comma add decimal=',' to the directive, or give --decimal-mark";
        match field {
            Field::Untyped(text) | Field::Text(text) | Field::Number(text) => {
                declared_number(text, self.decimal_comma)
            }
            Field::Term(_) | Field::Missing => None,
        }
        .ok_or_else(|| bad(field, column, "is not a number", hint))
    }

    pub fn column(&self, number: usize) -> &Column {
        self.shape.columns().nth(number).expect("a declared column")
    }
}

fn bad(field: &Field, column: usize, problem: &str, hint: &'static str) -> BadField {
    let text = match field {
        Field::Untyped(text) | Field::Text(text) | Field::Number(text) => text,
        Field::Term(text) => text.as_str(),
        Field::Missing => "",
    };
    match text {
        "" => BadField {
            column,
            problem: "the value is missing".to_owned(),
            hint: "fill it in, or remove the row",
        },
        _ => BadField { column, problem: format!("{} {problem}", abridged(text)), hint },
    }
}
