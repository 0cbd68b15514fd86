//! Types the cells of each row, and sends rows in batches from the thread that parses a table to the one that interns.
//!
//! A reader gives each [`RawCell`] as its format has it, and the declared kind of the column decides what it becomes.
//! A row is added whole or not at all, and one with certainty 0 is dropped without a message. The last batch is sent only
//! by `flush`.

use super::Shape;
use super::cell::{declared_number, looks_like_number, plain_number};
use crate::error::{Span, abridged};
use crate::syntax::{Column, ColumnKind};
use crate::term::{Number, View, composed};
use std::borrow::Cow;
use std::sync::mpsc::SyncSender;

/// The rows in one batch. More means fewer hand-overs between the threads, and costs memory and a later start of interning.
const BATCH_ROWS: usize = 4096;

/// An argument whose type is decided. The spans are ranges of the batch's `text`.
enum TypedCell {
    Number(Number),
    Constant(Span),
    /// Text in the language's syntax, which the receiver must parse.
    Term(Span),
}

#[derive(Default)]
pub(crate) struct Batch {
    text: String,
    cells: Vec<TypedCell>,
    /// The qualification values of all rows, one after another, in stored form.
    pub values: Vec<f64>,
    /// The line of each row in its file. Its length is the number of rows.
    pub lines: Vec<usize>,
}

impl Batch {
    /// The arguments of all rows, one row after another. An `Err` is no failure, but text that must be parsed as a term.
    pub fn cells(&self) -> impl Iterator<Item = Result<View<'_>, &str>> {
        self.cells.iter().map(|cell| match cell {
            TypedCell::Number(number) => Ok(View::Number(*number)),
            TypedCell::Constant(span) => Ok(View::Symbol(&self.text[span.clone()])),
            TypedCell::Term(span) => Err(&self.text[span.clone()]),
        })
    }
}

/// A cell as a reader found it, with what the file's format says about its type.
#[derive(Clone)]
pub(super) enum RawCell<'a> {
    /// A cell of a delimited file, whose type shows only in its form.
    Untyped(Cow<'a, str>),
    Text(Cow<'a, str>),
    /// The digits of something that the file calls a number.
    Number(Cow<'a, str>),
    Term(String),
    Missing,
}

/// A cell that its column cannot take.
pub(super) struct BadCell {
    /// The position among the declared columns, which need not be the position in the file.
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
    /// The kind of each argument column: as declared, or `Term` where the file's header says so.
    pub kinds: Vec<ColumnKind>,
    pub decimal_comma: bool,
    /// The first untyped column in which a cell such as `1,250` stayed text, in the row that was pushed last.
    pub number_as_text: Option<usize>,
    top: Vec<f64>,
    batch: Batch,
    sender: SyncSender<Batch>,
}

impl<'a> Batcher<'a> {
    pub fn new(shape: &'a Shape<'a>, sender: SyncSender<Batch>) -> Self {
        let kinds = shape.arguments.iter().map(|column| column.kind).collect();
        Self {
            shape,
            kinds,
            decimal_comma: false,
            number_as_text: None,
            top: shape.domain.top().0.to_vec(),
            batch: Batch::default(),
            sender,
        }
    }

    /// Adds a row. `raw` gives the cell of each declared column: the arguments, then the parts of the value.
    #[inline]
    pub fn push<'f>(&mut self, line: usize, raw: impl Fn(usize) -> RawCell<'f>) -> Result<(), BadCell> {
        let (cells, values) = (self.batch.cells.len(), self.batch.values.len());
        self.number_as_text = None;
        let outcome = self.convert(raw);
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
        self.sender.send(std::mem::take(&mut self.batch)).expect("the receiver reads to the end");
    }

    /// Appends the cells and the value of a row. Returns false if a certainty is 0, so that the row must be dropped.
    #[inline]
    fn convert<'f>(&mut self, raw: impl Fn(usize) -> RawCell<'f>) -> Result<bool, BadCell> {
        for column in 0..self.kinds.len() {
            let cell = match (raw(column), self.kinds[column]) {
                (raw, ColumnKind::Number) | (raw @ RawCell::Missing, _) => {
                    TypedCell::Number(self.number(&raw, column)?)
                }
                (RawCell::Term(text), _) => TypedCell::Term(self.store_text(text.into())),
                (RawCell::Untyped(text), ColumnKind::Term) if looks_like_term(&text) => {
                    TypedCell::Term(self.store_text(text))
                }
                (RawCell::Untyped(text), kind @ (ColumnKind::Any | ColumnKind::Term)) => {
                    let number = plain_number(&text, self.decimal_comma);
                    if number.is_none() && kind == ColumnKind::Any && looks_like_number(&text) {
                        self.number_as_text.get_or_insert(column);
                    }
                    number.map_or_else(|| TypedCell::Constant(self.store_text(text)), TypedCell::Number)
                }
                (RawCell::Number(text), ColumnKind::Any | ColumnKind::Term) => Number::parse(&text)
                    .map_or_else(|| TypedCell::Constant(self.store_text(text)), TypedCell::Number),
                (RawCell::Untyped(text) | RawCell::Text(text) | RawCell::Number(text), _) => {
                    TypedCell::Constant(self.store_text(text))
                }
            };
            self.batch.cells.push(cell);
        }
        let (mut holds, start) = (true, self.batch.values.len());
        self.batch.values.extend_from_slice(&self.top);
        for (index, part) in self.shape.domain.parts().iter().enumerate().take(self.shape.value.len()) {
            let (column, raw) = (self.kinds.len() + index, raw(self.kinds.len() + index));
            let stored = part
                .admit(self.number(&raw, column)?.to_f64())
                .map_err(|rule| bad_cell(&raw, column, "is out of range", rule))?;
            // A proximity of 0 overrides a measured one, so its row is kept, with the worst of all stored values.
            let stored = stored.or(self.shape.predicate.is_none().then_some(f64::INFINITY));
            holds &= stored.is_some();
            if let Some((slot, stored)) = self.batch.values.get_mut(start + index).zip(stored) {
                *slot = stored;
            }
        }
        Ok(holds)
    }

    #[inline]
    fn store_text(&mut self, text: Cow<'_, str>) -> Span {
        let start = self.batch.text.len();
        self.batch.text.push_str(&composed(text));
        start..self.batch.text.len()
    }

    #[inline]
    fn number(&self, raw: &RawCell, column: usize) -> Result<Number, BadCell> {
        let hint = "numbers look like 12, 0.85 or 85%; for a decimal comma add decimal=',' to the directive, or give --decimal-mark";
        match raw {
            RawCell::Untyped(text) | RawCell::Text(text) | RawCell::Number(text) => {
                declared_number(text, self.decimal_comma)
            }
            RawCell::Term(_) | RawCell::Missing => None,
        }
        .ok_or_else(|| bad_cell(raw, column, "is not a number", hint))
    }

    pub fn column(&self, number: usize) -> &Column {
        self.shape.columns().nth(number).expect("a declared column")
    }
}

fn bad_cell(raw: &RawCell, column: usize, problem: &str, hint: &'static str) -> BadCell {
    let text = match raw {
        RawCell::Untyped(text) | RawCell::Text(text) | RawCell::Number(text) => text,
        RawCell::Term(text) => text.as_str(),
        RawCell::Missing => "",
    };
    match text {
        "" => BadCell {
            column,
            problem: "the value is missing".to_owned(),
            hint: "fill it in, or remove the row",
        },
        _ => BadCell { column, problem: format!("{} {problem}", abridged(text)), hint },
    }
}
