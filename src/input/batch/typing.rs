//! What one cell becomes. A reader gives each [`RawCell`] as its format has it, and the declared kind of the column decides.

use super::{Batcher, TypedCell};
use crate::error::Span;
use crate::input::cell::{looks_like_number, looks_like_term, plain_number};
use crate::input::dates;
use crate::input::options::Missing;
use crate::input::raw::{BadCell, RawCell};
use crate::syntax::ColumnKind;
use crate::term::{Number, composed};

impl<'a> Batcher<'a> {
    /// The text that stands in for the cell, if it is missing and the options name one.
    #[inline(always)]
    fn filler(&self, raw: &RawCell) -> Option<&'a str> {
        match &self.options.missing {
            Some(Missing::Fill(text)) if raw.is_missing() => Some(text),
            _ => None,
        }
    }

    #[inline(always)]
    pub(super) fn argument(
        &mut self,
        raw: RawCell,
        line: usize,
        column: usize,
    ) -> Result<TypedCell, BadCell> {
        let Some(text) = self.filler(&raw) else { return self.typed(raw, line, column) };
        Ok(match plain_number(text, false).filter(|_| self.kinds[column] != ColumnKind::Text) {
            Some(number) => TypedCell::Number(number),
            None => TypedCell::Constant(self.store_text(text)),
        })
    }

    /// One part of a row's value in stored form. `None` for a certainty of 0, which drops the row.
    #[inline(always)]
    pub(super) fn stored_part(&self, raw: RawCell, part: usize) -> Result<Option<f64>, BadCell> {
        let column = self.kinds.len() + part;
        let raw = self.filler(&raw).map_or(raw, |text| RawCell::Text(text.to_owned().into()));
        let number = match raw {
            RawCell::Float(float) => float,
            _ => raw.declared_number(column, self.decimal_comma)?.to_f64(),
        };
        let stored = self.shape.domain.parts()[part].admit(number);
        let stored = stored.map_err(|rule| raw.refused(column, "is out of range", rule))?;
        // A proximity of 0 overrides a measured one, so its row is kept, with the worst of all stored values.
        Ok(stored.or(self.shape.predicate.is_none().then_some(f64::INFINITY)))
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
            (RawCell::Term(text), _) => return Ok(TypedCell::Term(self.store_text(text))),
            (_, ColumnKind::Text) => None,
            (RawCell::Untyped(text), ColumnKind::Term) if looks_like_term(text) => {
                return Ok(TypedCell::Term(self.store_text(text)));
            }
            (RawCell::Untyped(text), _) => plain_number(text, self.decimal_comma),
            _ => raw.as_number(),
        };
        if let Some(number) = number {
            return Ok(self.number(number, column));
        }
        if kind == ColumnKind::Any && matches!(&raw, RawCell::Untyped(text) if looks_like_number(text)) {
            self.number_as_text.get_or_insert(column);
        }
        Ok(self.constant(&raw.spelling(), line, column))
    }

    /// A number in a column that takes any term.
    #[inline(always)]
    pub(super) fn number(&mut self, number: Number, column: usize) -> TypedCell {
        self.surveys[column].numbers += 1;
        TypedCell::Number(number)
    }

    /// A constant in a column that takes those.
    #[inline(always)]
    pub(super) fn constant(&mut self, text: &str, line: usize, column: usize) -> TypedCell {
        if self.kinds[column] == ColumnKind::Any {
            self.surveys[column].count_text(line, text);
        }
        TypedCell::Constant(self.store_text(text))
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
        let other = month_first.map(|date| (self.batch.cells.len(), self.store_text(&date)));
        self.batch.month_first.extend(other);
        Ok(TypedCell::Constant(self.store_text(&reading)))
    }

    #[inline(always)]
    fn store_text(&mut self, text: &str) -> Span {
        let start = self.batch.text.len();
        // `composed` tests this too, but most cells are spared the call.
        if text.is_ascii() {
            self.batch.text.push_str(text);
        } else {
            self.batch.text.push_str(&composed(text.into()));
        }
        start..self.batch.text.len()
    }
}
