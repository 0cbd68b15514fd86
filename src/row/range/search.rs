//! Finds the rows of one key that meet a join's inequalities: a binary search on the sorted column, and then a walk
//! down the segment tree for the bounds that remain.
//!
//! The search evaluates each inequality itself instead of solving it for the column, so rounding cannot make the result
//! differ from a test of each row. A bound that cannot be judged from the extremes of a stretch is tested row by row.

use super::{Extremes, LEAF_ROWS, RangeIndex};
use crate::expression::{Bound, Verdict};
use crate::plan::Join;
use crate::term::{Term, Terms};
use smallvec::SmallVec;
use std::ops::Range;

/// Takes the rows that a search finds.
pub(super) trait Finder<const N: usize> {
    /// Whether rows with these extremes could still change the outcome.
    fn wants(&self, _: &Extremes<N>) -> bool {
        true
    }

    /// Whether the second of two nodes is the more promising.
    fn prefers_second(&self, _: &Extremes<N>, _: &Extremes<N>) -> bool {
        false
    }

    /// `overflowed` says that an inequality overflowed for these rows, and that the others hold.
    fn take(&mut self, rows: Range<usize>, overflowed: bool);
}

impl<const N: usize, F: FnMut(Range<usize>, bool)> Finder<N> for F {
    fn take(&mut self, rows: Range<usize>, overflowed: bool) {
        self(rows, overflowed);
    }
}

/// The state of one search of a [`RangeIndex`].
pub(super) struct RangeSearch<'a, const N: usize> {
    pub index: &'a RangeIndex<N>,
    pub terms: &'a Terms,
    /// The terms that the bounds are evaluated on: a place for the indexed row's term, and then the operands from the
    /// registers.
    values: SmallVec<[Term; 6]>,
    /// The rows that the bounds on the sorted column leave.
    rows: Range<usize>,
    /// The bounds that those rows may still miss.
    open: SmallVec<[&'a Bound; 4]>,
    /// Whether to descend to the leaves even where all bounds hold, because the finder prunes by extremes.
    pub descends: bool,
}

impl<'a, const N: usize> RangeSearch<'a, N> {
    pub fn new(
        index: &'a RangeIndex<N>,
        group: Option<usize>,
        join: &'a Join,
        registers: &[Term],
        terms: &'a Terms,
    ) -> Self {
        let range = join.range.as_ref().expect("a join by inequalities");
        let rows = match group.and_then(|group| index.starts.get(group..group + 2)) {
            Some(&[start, end]) => start as usize..end as usize,
            _ => 0..0,
        };
        let values =
            std::iter::once(Term::NIL).chain(range.operands.iter().map(|&it| registers[it])).collect();
        let mut search = Self { index, terms, values, rows, open: SmallVec::new(), descends: false };
        range.bounds.iter().for_each(|bound| search.narrow(bound));
        search
    }

    /// Shrinks `rows` to those that meet the bound, by binary search. A bound that does not allow that is added to
    /// `open`.
    fn narrow(&mut self, bound: &'a Bound) {
        let Self { index, terms, values, rows, .. } = self;
        if rows.start == rows.end || bound.column != index.spec.bounded[0] {
            return self.open.push(bound);
        }
        let term = |at: usize| index.row(at)[bound.column];
        match bound.judge([term(rows.start), term(rows.end - 1)], index.are_whole, values, terms) {
            Verdict::All => {}
            Verdict::None => rows.end = rows.start,
            Verdict::Unsure => self.open.push(bound),
            Verdict::Some => {
                let (mut before, mut after) = (rows.start, rows.end - 1);
                while before + 1 < after {
                    let middle = before.midpoint(after);
                    let is_past = (bound.holds(term(middle), values, terms) == Ok(true)) == bound.is_lower;
                    *(if is_past { &mut after } else { &mut before }) = middle;
                }
                *(if bound.is_lower { &mut rows.start } else { &mut rows.end }) = after;
            }
        }
    }

    pub fn run(&mut self, finder: &mut impl Finder<N>) {
        match self.index.tree.len() / 2 {
            _ if self.rows.is_empty() => {}
            leaves if leaves == 0 || (self.open.is_empty() && !self.descends) => {
                self.test(self.rows.clone(), finder)
            }
            leaves => self.visit(1, 0..leaves * LEAF_ROWS, finder),
        }
    }

    fn visit(&mut self, node: usize, span: Range<usize>, finder: &mut impl Finder<N>) {
        let (index, rows) = (self.index, span.start.max(self.rows.start)..span.end.min(self.rows.end));
        let Some(extremes) = index.tree[node].as_ref().filter(|_| !rows.is_empty()) else { return };
        let (mut all_hold, mut is_sure) = (true, true);
        for bound in &self.open {
            let verdict = match Some(&bound.column) == index.spec.bounded.last() {
                true => bound.judge(extremes.ends, index.are_whole, &mut self.values, self.terms),
                false => Verdict::Unsure,
            };
            if verdict == Verdict::None {
                return;
            }
            (all_hold, is_sure) =
                (all_hold && verdict == Verdict::All, is_sure && verdict != Verdict::Unsure);
        }
        // A row that may overflow is never passed over, so that the error does not depend on the order of rows.
        if is_sure && !finder.wants(extremes) {
            return;
        }
        if all_hold && !self.descends {
            return finder.take(rows, false);
        }
        if span.len() == LEAF_ROWS {
            return self.test(rows, finder);
        }
        let middle = span.start.midpoint(span.end);
        let mut halves = [(2 * node, span.start..middle), (2 * node + 1, middle..span.end)];
        if let [Some(first), Some(second)] = &index.tree[2 * node..][..2]
            && finder.prefers_second(first, second)
        {
            halves.reverse();
        }
        halves.into_iter().for_each(|(child, span)| self.visit(child, span, finder));
    }

    /// Tests the open bounds on each row, and gives the finder the rows that pass.
    fn test(&mut self, rows: Range<usize>, finder: &mut impl Finder<N>) {
        if self.open.is_empty() {
            return finder.take(rows, false);
        }
        for at in rows {
            let (row, mut overflowed) = (self.index.row(at), false);
            let holds = |bound: &&Bound| {
                bound
                    .holds(row[bound.column], &mut self.values, self.terms)
                    .inspect_err(|_| overflowed = true)
                    != Ok(false)
            };
            if self.open.iter().all(holds) {
                finder.take(at..at + 1, overflowed);
            }
        }
    }
}
