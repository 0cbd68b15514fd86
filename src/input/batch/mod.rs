//! Types the cells of each row, and sends rows in batches from the thread that parses a table to the one that interns.
//!
//! A reader gives each [`RawCell`] as its format has it, and the declared kind of the column decides what it becomes.
//! A row is added whole or not at all, and one with certainty 0 is dropped without a message. Batches are held back while
//! the order of a column's dates is open, and the last is sent only by `finish`.

use super::cell::{looks_like_number, looks_like_term, plain_number};
use super::dates::{self, DateOrder};
use super::options::Missing;
use super::raw::{BadCell, RawCell};
use super::survey::ColumnSurvey;
use super::{Shape, TableOptions};
use crate::error::{Diagnostic, Span};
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
    /// The cells whose dates were read day first, each with what it is if its column turns out to be month first.
    month_first: Vec<(usize, Span)>,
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
        if self.batch.lines.len() == BATCH_ROWS {
            self.flush();
        }
        outcome.map(drop)
    }

    fn flush(&mut self) {
        self.counts[0] += self.batch.lines.len();
        self.held.push(std::mem::take(&mut self.batch));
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
        let (arity, missing) = (self.kinds.len(), self.options.missing.as_ref());
        if matches!(missing, Some(Missing::Skip))
            && (0..arity + self.shape.value.len()).any(|it| raw(it).is_missing())
        {
            self.counts[1] += 1;
            return Ok(false);
        }
        let filler = |raw: &RawCell| match missing {
            Some(Missing::Fill(text)) if raw.is_missing() => Some(text.as_str()),
            _ => None,
        };
        for column in 0..arity {
            let raw = raw(column);
            let cell = match filler(&raw) {
                Some(text) => {
                    match plain_number(text, false).filter(|_| self.kinds[column] != ColumnKind::Text) {
                        Some(number) => TypedCell::Number(number),
                        None => TypedCell::Constant(self.store_text(text.into())),
                    }
                }
                None => self.typed(raw, line, column)?,
            };
            self.batch.cells.push(cell);
        }
        let (mut holds, start) = (true, self.batch.values.len());
        self.batch.values.extend_from_slice(&self.top);
        for (index, part) in self.shape.domain.parts().iter().enumerate().take(self.shape.value.len()) {
            let (column, raw) = (arity + index, raw(arity + index));
            let raw = filler(&raw).map_or(raw, |text| RawCell::Text(text.to_owned().into()));
            let number = match raw {
                RawCell::Float(float) => float,
                _ => raw.declared_number(column, self.decimal_comma)?.to_f64(),
            };
            let stored = part.admit(number).map_err(|rule| raw.refused(column, "is out of range", rule))?;
            // A proximity of 0 overrides a measured one, so its row is kept, with the worst of all stored values.
            let stored = stored.or(self.shape.predicate.is_none().then_some(f64::INFINITY));
            holds &= stored.is_some();
            if let Some((slot, stored)) = self.batch.values.get_mut(start + index).zip(stored) {
                *slot = stored;
            }
        }
        Ok(holds)
    }

    #[inline(always)]
    fn typed(&mut self, raw: RawCell, line: usize, column: usize) -> Result<TypedCell, BadCell> {
        let kind = self.kinds[column];
        let number = match (&raw, kind) {
            (_, ColumnKind::Number) | (RawCell::Missing | RawCell::Unreadable(_), _) => {
                return raw.declared_number(column, self.decimal_comma).map(TypedCell::Number);
            }
            (_, ColumnKind::Date | ColumnKind::Time | ColumnKind::Timestamp) => {
                return self.date(&raw, line, column);
            }
            (RawCell::Term(text), _) => return Ok(TypedCell::Term(self.store_text(text.into()))),
            (_, ColumnKind::Text) => None,
            (RawCell::Untyped(text), ColumnKind::Term) if looks_like_term(text) => {
                return Ok(TypedCell::Term(self.store_text(Cow::Borrowed(text))));
            }
            (RawCell::Untyped(text), _) => plain_number(text, self.decimal_comma),
            _ => raw.as_number(),
        };
        if let Some(number) = number {
            self.surveys[column].numbers += 1;
            return Ok(TypedCell::Number(number));
        }
        let text = raw.spelling();
        if kind == ColumnKind::Any {
            self.surveys[column].count_text(line, &text);
            if matches!(raw, RawCell::Untyped(_)) && looks_like_number(&text) {
                self.number_as_text.get_or_insert(column);
            }
        }
        Ok(TypedCell::Constant(self.store_text(text)))
    }

    #[inline(never)]
    fn date(&mut self, raw: &RawCell, line: usize, column: usize) -> Result<TypedCell, BadCell> {
        let readings = dates::read(&raw.spelling(), self.kinds[column], self.options.dates.is_some());
        let Some((reading, month_first)) = self.surveys[column].settle(readings, raw, (line, column))? else {
            let (problem, hint) = match self.kinds[column] {
                ColumnKind::Time => ("is not a time", "times look like 08:15, 25:10:00 or 8:15 PM"),
                ColumnKind::Date => (
                    "is not a date",
                    "dates look like 2024-03-05, 05/03/2024 or 5 Mar 2024; a year of two digits needs dates='dmy' or 'mdy', and a time of day :timestamp",
                ),
                _ => (
                    "is not a timestamp",
                    "timestamps look like 2024-03-05T08:15:00Z or 5 Mar 2024 8:15 PM; a year of two digits needs dates='dmy' or 'mdy'",
                ),
            };
            return Err(raw.refused(column, problem, hint));
        };
        let other = month_first.map(|date| (self.batch.cells.len(), self.store_text(date.into())));
        self.batch.month_first.extend(other);
        Ok(TypedCell::Constant(self.store_text(reading.into())))
    }

    #[inline]
    fn store_text(&mut self, text: Cow<'_, str>) -> Span {
        let start = self.batch.text.len();
        self.batch.text.push_str(&composed(text));
        start..self.batch.text.len()
    }

    pub fn column(&self, number: usize) -> &Column {
        self.shape.columns().nth(number).expect("a declared column")
    }
}
