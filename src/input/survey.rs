//! What only a whole column shows: in which order its dates are written, and whether a few cells break its type.

use super::dates::{DateOrder, Readings};
use super::raw::{BadCell, RawCell};
use crate::error::{Diagnostic, Severity, abridged, counted};

/// A column is one of numbers if it has this many for each other cell. More notes fewer columns that are mixed on
/// purpose, and misses more in short tables.
const NUMBERS_PER_ODD_CELL: usize = 2;

/// A line, and the text of a cell on it.
type Example = (usize, String);

#[derive(Clone, Default)]
pub(super) struct ColumnSurvey {
    pub numbers: usize,
    texts: usize,
    first_text: Option<Example>,
    /// Set if its texts are meant, or have been warned of.
    pub is_silent: bool,
    pub order: Option<DateOrder>,
    /// The first date that fits both orders.
    first_doubt: Option<Example>,
}

impl ColumnSurvey {
    #[inline]
    pub fn count_text(&mut self, line: usize, text: &str) {
        self.texts += 1;
        self.first_text.get_or_insert_with(|| (line, abridged(text)));
    }

    /// The reading of a date, and the one with its month first if that may still turn out to be meant.
    pub fn settle(
        &mut self,
        readings: Readings,
        raw: &RawCell,
        (line, column): (usize, usize),
    ) -> Result<Option<(String, Option<String>)>, BadCell> {
        let (order, reading) = match (readings, self.order) {
            ([None, None], _) => return Ok(None),
            ([Some(day_first), Some(month_first)], None) if day_first != month_first => {
                self.first_doubt.get_or_insert_with(|| (line, abridged(&raw.spelling())));
                return Ok(Some((day_first, Some(month_first))));
            }
            ([Some(either), Some(_)], None) => (None, either),
            ([Some(reading), _], None | Some(DateOrder::DayFirst)) => (Some(DateOrder::DayFirst), reading),
            ([_, Some(reading)], None | Some(DateOrder::MonthFirst)) => {
                (Some(DateOrder::MonthFirst), reading)
            }
            (_, Some(order)) => {
                let first = if order == DateOrder::DayFirst { "day" } else { "month" };
                let problem = format!("is no date with the {first} first, as the column has it");
                return Err(raw.refused(
                    column,
                    &problem,
                    "write all dates one way, and name it with dates='dmy' or dates='mdy'",
                ));
            }
        };
        self.order = order;
        Ok(Some((reading, None)))
    }

    pub fn is_in_doubt(&self) -> bool {
        self.order.is_none() && self.first_doubt.is_some()
    }

    /// What there is to say once the whole column has been read.
    pub fn verdict(&self, file: &str, name: &str) -> Option<Diagnostic> {
        if let Some((line, date)) = self.first_doubt.as_ref().filter(|_| self.is_in_doubt()) {
            let problem = format!(
                "{file}:{line}: the dates of column {name}, such as {date}, fit both day first and month first"
            );
            return Some(Diagnostic::error(problem).hint("add dates='dmy' or dates='mdy' to the directive"));
        }
        let is_numeric = !self.is_silent && self.numbers >= NUMBERS_PER_ODD_CELL * self.texts;
        let (line, text) = self.first_text.as_ref().filter(|_| is_numeric)?;
        let first = if text.is_empty() { "empty" } else { text };
        let note = format!(
            "{file}:{line}: column {name} has numbers, but {} taken as text; the first is {first}",
            counted(self.texts, "cell")
        );
        let hint = format!(
            "declare it as {name}:text for text, or as {name}:number to refuse such cells; missing=skip leaves out the empty ones"
        );
        Some(Diagnostic::new(Severity::Note, note).hint(hint))
    }
}
