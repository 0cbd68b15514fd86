//! Types the cells of each row, and sends rows in batches from the thread that parses a table to the one that interns.
//!
//! `typing` decides what each cell becomes, and `block` adds many rows a column at a time. A row is added whole or not at
//! all, and one with certainty 0 is dropped without a message. Batches are held back while the order of a column's dates is
//! open, and the last is sent only by `finish`.

#[cfg(feature = "arrow")]
mod block;
mod typing;

#[cfg(feature = "arrow")]
pub(super) use block::Block;

use super::dates::DateOrder;
use super::options::Missing;
use super::raw::{BadCell, RawCell};
use super::survey::ColumnSurvey;
use super::{Shape, TableOptions};
use crate::error::{Diagnostic, Span};
use crate::syntax::{Column, ColumnKind};
use crate::term::{Number, View};
use std::sync::mpsc::SyncSender;

/// The rows in one batch. More means fewer hand-overs between the threads, and costs memory and a later start of interning.
pub(super) const BATCH_ROWS: usize = 4096;

/// An argument whose type is decided. The spans are ranges of the batch's `text`.
#[derive(Clone)]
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
    /// The cells whose dates were read day first, each with what it is if its column turns out to be month first.
    month_first: Vec<(usize, Span)>,
}

impl Batch {
    /// The arguments of all rows, one row after another. An `Err` is no failure, but text that must be parsed as a term.
    pub fn cells(&self) -> impl Iterator<Item = Result<View<'_>, &str>> {
        self.cells.iter().map(
            #[inline(always)]
            |cell| match cell {
                TypedCell::Number(number) => Ok(View::Number(*number)),
                TypedCell::Constant(span) => Ok(View::Symbol(&self.text[span.clone()])),
                TypedCell::Term(span) => Err(&self.text[span.clone()]),
            },
        )
    }

    /// An empty batch with room for as much as this one has.
    fn successor(&self) -> Self {
        Self {
            text: String::with_capacity(self.text.len() + self.text.len() / 8),
            cells: Vec::with_capacity(self.cells.len()),
            values: Vec::with_capacity(self.values.len()),
            lines: Vec::with_capacity(self.lines.len()),
            month_first: Vec::new(),
        }
    }
}

pub(super) struct Batcher<'a> {
    pub shape: &'a Shape<'a>,
    /// The kind of each argument column: as declared, or as the file's header says.
    pub kinds: Vec<ColumnKind>,
    pub decimal_comma: bool,
    /// The first untyped column in which a cell such as `1,250` stayed text, in the row that was pushed last.
    pub number_as_text: Option<usize>,
    pub surveys: Vec<ColumnSurvey>,
    options: &'a TableOptions,
    /// How many rows were added, and how many `missing=skip` left out.
    counts: [usize; 2],
    top: Vec<f64>,
    batch: Batch,
    held: Vec<Batch>,
    sender: SyncSender<Batch>,
}

impl<'a> Batcher<'a> {
    pub fn new(shape: &'a Shape<'a>, options: &'a TableOptions, sender: SyncSender<Batch>) -> Self {
        let mut surveys: Vec<ColumnSurvey> =
            shape.arguments.iter().map(|_| ColumnSurvey::default()).collect();
        surveys.iter_mut().for_each(|survey| survey.order = options.dates);
        Self {
            shape,
            kinds: shape.arguments.iter().map(|column| column.kind).collect(),
            decimal_comma: false,
            number_as_text: None,
            surveys,
            options,
            counts: [0; 2],
            top: shape.domain.top().0.to_vec(),
            batch: Batch::default(),
            held: Vec::new(),
            sender,
        }
    }

    /// Gives each column without a declared type the one that its name in the file ends with.
    pub fn take_marks<'n>(&mut self, names: impl Iterator<Item = &'n str>) {
        for (kind, name) in self.kinds.iter_mut().zip(names).filter(|(kind, _)| **kind == ColumnKind::Any) {
            match name.rsplit_once(':') {
                Some((_, "term")) => *kind = ColumnKind::Term,
                Some((_, "text")) => *kind = ColumnKind::Text,
                _ => {}
            }
        }
    }

    /// Adds a row. `raw` gives the cell of each declared column: the arguments, then the parts of the value.
    #[inline]
    pub fn push<'f>(&mut self, line: usize, raw: impl Fn(usize) -> RawCell<'f>) -> Result<(), BadCell> {
        let (cells, values) = (self.batch.cells.len(), self.batch.values.len());
        self.number_as_text = None;
        let outcome = self.convert(line, raw);
        if matches!(outcome, Ok(true)) {
            self.batch.lines.push(line);
        } else {
            self.batch.cells.truncate(cells);
            self.batch.values.truncate(values);
            while self.batch.month_first.pop_if(|(cell, _)| *cell >= cells).is_some() {}
        }
        if self.batch.lines.len() >= BATCH_ROWS {
            self.flush();
        }
        outcome.map(drop)
    }

    fn flush(&mut self) {
        self.counts[0] += self.batch.lines.len();
        let next = self.batch.successor();
        self.held.push(std::mem::replace(&mut self.batch, next));
        if self.surveys.iter().any(ColumnSurvey::is_in_doubt) {
            return;
        }
        for mut batch in self.held.drain(..) {
            for (cell, date) in std::mem::take(&mut batch.month_first) {
                if self.surveys[cell % self.surveys.len()].order == Some(DateOrder::MonthFirst) {
                    batch.cells[cell] = TypedCell::Constant(date);
                }
            }
            self.sender.send(batch).expect("the receiver reads to the end");
        }
    }

    /// Sends the last rows, and returns what there is to say of the columns of `file`.
    pub fn finish(mut self, file: &str) -> Vec<Diagnostic> {
        self.flush();
        let verdicts = self
            .surveys
            .iter()
            .zip(self.shape.arguments)
            .filter_map(|(it, column)| it.verdict(file, &column.name));
        let is_all_skipped = (self.counts[0] == 0 && self.counts[1] > 0).then(|| {
            Diagnostic::warning(format!("{file}: missing=skip has left out every row"))
                .hint("check the names of the columns")
        });
        verdicts.chain(is_all_skipped).collect()
    }

    /// Appends the cells and the value of a row. Returns false if the row must be dropped, for a missing cell or a
    /// certainty of 0.
    #[inline]
    fn convert<'f>(&mut self, line: usize, raw: impl Fn(usize) -> RawCell<'f>) -> Result<bool, BadCell> {
        let arity = self.kinds.len();
        if self.skips_missing() && (0..arity + self.shape.value.len()).any(|it| raw(it).is_missing()) {
            self.counts[1] += 1;
            return Ok(false);
        }
        for column in 0..arity {
            let cell = self.argument(raw(column), line, column)?;
            self.batch.cells.push(cell);
        }
        let (mut holds, start) = (true, self.batch.values.len());
        self.batch.values.extend_from_slice(&self.top);
        for part in 0..self.shape.value.len() {
            let stored = self.stored_part(raw(arity + part), part)?;
            holds &= stored.is_some();
            if let Some((slot, stored)) = self.batch.values.get_mut(start + part).zip(stored) {
                *slot = stored;
            }
        }
        Ok(holds)
    }

    #[inline(always)]
    fn skips_missing(&self) -> bool {
        matches!(self.options.missing, Some(Missing::Skip))
    }

    pub fn column(&self, number: usize) -> &Column {
        self.shape.columns().nth(number).expect("a declared column")
    }
}
