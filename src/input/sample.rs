//! The first rows of a delimited table, as one separator splits them. The [`Fitness`] of each candidate decides.

use super::Shape;
use super::cell::{declared_number, plain_number};
use super::columns::own_header;
use super::layout::Layout;
use super::split::{Record, Separator};
use crate::syntax::ColumnKind;
use std::borrow::Cow;

/// How many rows are searched for a header. More allows longer titles above it, and risks taking a data row for it.
const HEADER_ROWS: usize = 10;
/// How many rows are split with each separator. More makes detection surer, and costs time for each file.
const SAMPLE_ROWS: usize = 200;

/// The first rows that are not blank, as one candidate separator splits them.
pub(super) struct Sample<'t> {
    pub text: &'t str,
    pub separator: Separator,
    pub records: Vec<Record>,
    pub shape: &'t Shape<'t>,
    pub has_header: Option<bool>,
    decimal_comma: bool,
}

/// How well a separator suits the sample. Greater is better, and the fields are compared in this order. The counts are
/// 0 for a consistent sample; among the others they pick the separator that will give the best error message.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
struct Fitness {
    has_header: bool,
    /// Whether all rows have the same number of cells, and enough of them.
    is_consistent: bool,
    declared_names_in_first_row: usize,
    rows_wide_enough: usize,
    cells_in_first_row: usize,
}

impl<'t> Sample<'t> {
    /// The sample by the given separator, or by the one that suits the text best. `is_final` says that the file ends
    /// with the text.
    pub fn best(
        (text, is_final): (&'t str, bool),
        given: Option<Separator>,
        shape: &'t Shape<'t>,
        has_header: Option<bool>,
        decimal_comma: Option<bool>,
    ) -> Self {
        let sample = |&separator: &Separator| {
            let (mut records, mut record) = (Vec::new(), Record::default());
            while records.len() < SAMPLE_ROWS
                && record.read(text, record.span.end, separator, is_final).is_ok()
            {
                records.extend(Some(record.clone()).filter(|record| !record.is_blank()));
            }
            let decimal_comma = decimal_comma.unwrap_or(separator == Separator::Byte(b';'));
            Self { text, separator, records, shape, has_header, decimal_comma }
        };
        let candidates = if given.is_some() { given.as_slice() } else { &Separator::IN_ORDER_TRIED };
        // `max_by_key` takes the last of equally good ones, so the order is reversed to prefer the first.
        candidates.iter().rev().map(sample).max_by_key(Self::fitness).expect("a separator")
    }

    pub fn cells(&self, row: usize) -> Vec<Cow<'t, str>> {
        (0..self.records[row].cells.len()).map(|column| self.records[row].cell(self.text, column)).collect()
    }

    pub fn layout(&self, positions: Vec<usize>, skipped: usize) -> Layout {
        let names = skipped.checked_sub(1).map(|row| self.cells(row)).unwrap_or_default();
        Layout {
            separator: self.separator,
            decimal_comma: self.decimal_comma,
            width: self
                .records
                .get(skipped.saturating_sub(1))
                .map_or(0, |it| it.cells.len())
                .max(positions.iter().max().map_or(0, |last| last + 1)),
            positions,
            skipped,
            names: names.into_iter().map(Cow::into_owned).collect(),
            selection: None,
            is_own_format: false,
        }
    }

    pub fn header(&self) -> Option<Layout> {
        let rows = if self.has_header == Some(false) { 0 } else { self.records.len().min(HEADER_ROWS) };
        let by_name = |row: usize| {
            let positions: Vec<usize> =
                self.shape.find_in(&self.cells(row)).into_iter().collect::<Option<_>>()?;
            (self.shape.predicate.is_some() && !positions.is_empty()).then(|| self.layout(positions, row + 1))
        };
        (0..rows)
            .take(1)
            .find_map(|_| self.own_header())
            .or_else(|| (0..rows).find_map(by_name))
            .or_else(|| self.titled_proximity_header(rows))
    }

    /// Finds the header of a table of proximities below a title. Such a table has no declared names, so the header is
    /// the row just above the first number in the value column.
    fn titled_proximity_header(&self, rows: usize) -> Option<Layout> {
        if self.shape.predicate.is_some() || self.shape.value.is_empty() {
            return None;
        }
        let (value, count) = (self.shape.arguments.len(), self.shape.columns().count());
        let first = self.records.iter().position(|row| self.is_number(row, value))?;
        let is_filled = |row: &Record| row.cells.get(value).is_some_and(|cell| !cell.span.is_empty());
        let (header, titles) = self.records[..first].split_last()?;
        let is_titled = (2..=rows).contains(&first) && is_filled(header) && !titles.iter().any(is_filled);
        (is_titled && self.records[first..].iter().all(|row| self.is_number(row, value)))
            .then(|| self.layout((0..count).collect(), first))
    }

    fn own_header(&self) -> Option<Layout> {
        let (positions, selection) = own_header(&self.cells(0), self.shape)?;
        Some(Layout { selection, is_own_format: true, ..self.layout(positions, 1) })
    }

    fn fitness(&self) -> Fitness {
        let header = self.header();
        let rows = &self.records[header.as_ref().map_or(0, |header| header.skipped - 1)..];
        let wide = rows.iter().filter(|row| row.cells.len() >= self.shape.columns().count()).count();
        let is_consistent =
            wide == rows.len() && rows.iter().all(|row| row.cells.len() == rows[0].cells.len());
        // Split at blanks, free text may contain a column's name by chance, so there a header counts only if the rows agree.
        let has_header = header.is_some() && (is_consistent || self.separator != Separator::Blanks);
        let Some(first) = self.records.first().filter(|_| !is_consistent) else {
            return Fitness { has_header, is_consistent, ..Fitness::default() };
        };
        Fitness {
            has_header,
            is_consistent: false,
            declared_names_in_first_row: self.shape.find_in(&self.cells(0)).into_iter().flatten().count(),
            rows_wide_enough: wide,
            cells_in_first_row: first.cells.len(),
        }
    }

    pub fn is_number_in(&self, cell: &str, column: usize) -> bool {
        let is_declared = self.shape.arguments.get(column).is_none_or(|each| each.kind == ColumnKind::Number);
        let read = if is_declared { declared_number } else { plain_number };
        read(cell, self.decimal_comma).is_some()
    }

    pub fn is_number(&self, row: &Record, column: usize) -> bool {
        column < row.cells.len() && self.is_number_in(&row.cell(self.text, column), column)
    }

    /// Whether there are rows from this one on, and all have a number in the column.
    pub fn has_numbers_from(&self, row: usize, column: usize) -> bool {
        row < self.records.len() && self.records[row..].iter().all(|row| self.is_number(row, column))
    }

    /// Whether the first row has text above a column of numbers.
    pub fn starts_with_names(&self) -> bool {
        let width = self.records.first().map_or(0, |first| first.cells.len());
        (0..width).any(|column| self.has_numbers_from(1, column) && !self.has_numbers_from(0, column))
    }
}
