//! Adds many rows a column at a time, so that each loop has one type of cell.
//!
//! The cells are typed just as in a single row. A block is added whole or not at all: if one of its rows is bad or must be
//! dropped, the reader pushes them one by one, which also gives the messages.

use super::{BATCH_ROWS, Batcher, TypedCell};
use crate::input::raw::RawCell;
use crate::syntax::ColumnKind;
use crate::term::Number;
use std::borrow::Cow;
use std::ops::Range;

/// Rows that have their places in the batch, and whose columns are being filled.
pub(in crate::input) struct Block<'b, 'a> {
    batcher: &'b mut Batcher<'a>,
    lines: Range<usize>,
}

impl Batcher<'_> {
    /// Adds a row for each line, and returns whether it did. `fill` must call [`Block::fill`] for a declared column.
    pub fn push_block(&mut self, lines: Range<usize>, fill: impl Fn(&mut Block, usize) -> bool) -> bool {
        // The order of a date's parts can depend on the rows before it.
        let is_date =
            |kind: &ColumnKind| matches!(kind, ColumnKind::Date | ColumnKind::Time | ColumnKind::Timestamp);
        if self.kinds.iter().any(is_date) {
            return false;
        }
        let (surveys, batch) = (self.surveys.clone(), &mut self.batch);
        let (cells, values, text) = (batch.cells.len(), batch.values.len(), batch.text.len());
        batch.cells.resize(cells + lines.len() * self.kinds.len(), TypedCell::Number(Number::integer(0)));
        batch.values.extend(self.top.iter().cycle().take(lines.len() * self.top.len()));
        let (columns, mut block) =
            (self.shape.columns().count(), Block { batcher: self, lines: lines.clone() });
        // The values come first, since a certainty of 0 is the likeliest reason to give up.
        if !(0..columns).rev().all(|column| fill(&mut block, column)) {
            self.surveys = surveys;
            self.batch.cells.truncate(cells);
            self.batch.values.truncate(values);
            self.batch.text.truncate(text);
            return false;
        }
        self.batch.lines.extend(lines);
        if self.batch.lines.len() >= BATCH_ROWS {
            self.flush();
        }
        true
    }
}

impl Block<'_, '_> {
    /// `raw` gives the column's cell in each row, counted from 0. Returns false at the first row that cannot be added.
    #[inline(always)]
    pub fn fill<'f>(&mut self, column: usize, raw: impl Fn(usize) -> RawCell<'f>) -> bool {
        let batcher = &mut *self.batcher;
        let (first, arity, width) = (batcher.batch.lines.len(), batcher.kinds.len(), batcher.top.len());
        // The commonest cells are taken apart here. Passing a whole one to a function costs more than typing it.
        if let Some(part) = column.checked_sub(arity) {
            let kind = batcher.shape.domain.parts()[part];
            for row in 0..self.lines.len() {
                let plain = if let RawCell::Float(float) = raw(row) {
                    kind.admit(float).ok().flatten()
                } else {
                    None
                };
                let Some(stored) = plain.or_else(|| batcher.other_part(raw(row), part)) else { return false };
                // Domain b stores no part.
                if part < width {
                    batcher.batch.values[(first + row) * width + part] = stored;
                }
            }
            return true;
        }
        let kind = batcher.kinds[column];
        for (row, line) in self.lines.clone().enumerate() {
            let at = (first + row) * arity + column;
            match raw(row) {
                RawCell::Text(Cow::Borrowed(text)) if kind != ColumnKind::Number => {
                    batcher.batch.cells[at] = batcher.constant(text, line, column)
                }
                RawCell::Exact(number) if kind == ColumnKind::Any => {
                    batcher.batch.cells[at] = batcher.number(number, column)
                }
                other => match batcher.other_argument(other, line, column) {
                    Some(cell) => batcher.batch.cells[at] = cell,
                    None => return false,
                },
            }
        }
        true
    }
}

/// These give `None` for a cell whose row cannot be added.
impl Batcher<'_> {
    #[inline(never)]
    fn other_argument(&mut self, raw: RawCell, line: usize, column: usize) -> Option<TypedCell> {
        if raw.is_missing() && self.skips_missing() { None } else { self.argument(raw, line, column).ok() }
    }

    /// A missing part is refused unless the options fill it in, so `missing=skip` needs no test of its own.
    #[inline(never)]
    fn other_part(&self, raw: RawCell, part: usize) -> Option<f64> {
        self.stored_part(raw, part).ok().flatten()
    }
}
