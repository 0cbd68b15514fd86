//! Answers one row's join by inequalities from a [`RangeIndex`], reading no more rows than the join needs.
//!
//! A plain join visits every row within the bounds. A semi-join, a `min` and a `max` use branch and bound. A count adds
//! up the lengths of the stretches and a sum uses prefix sums, unless tuples repeat or the sum overflows.

use super::search::{Finder, RangeSearch};
use super::{Extremes, RangeIndex};
use crate::expression::Aggregate;
use crate::plan::Join;
use crate::qualification::Grade;
use crate::row::{Cause, Context, State, fold, folded};
use crate::term::{ArithmeticFailure, Number, Term, Terms};
use crate::translate::Role;
use foldhash::HashSet;
use smallvec::SmallVec;
use std::ops::Range;

/// Looks for the best values that a row can go on with, or for the item that decides a `min` or a `max`.
struct BranchAndBound<'a, const N: usize> {
    index: &'a RangeIndex<N>,
    terms: &'a Terms,
    grade: Grade<N>,
    /// The Pareto front of the values found so far, each with a row that gives it.
    front: SmallVec<[(Grade<N>, usize); 2]>,
    /// Whether a row passes the tests that the index does not know.
    passes: &'a mut dyn FnMut(usize) -> bool,
    item: Option<Term>,
    overflowed: bool,
}

impl<const N: usize> Finder<N> for BranchAndBound<'_, N> {
    fn wants(&self, extremes: &Extremes<N>) -> bool {
        match self.index.spec.item() {
            Some(_) => {
                self.item.is_none_or(|known| self.index.decides_over(extremes.item, known, self.terms))
            }
            None => !self.front.iter().any(|(known, _)| known.covers(self.grade.glb(extremes.best))),
        }
    }

    fn prefers_second(&self, first: &Extremes<N>, second: &Extremes<N>) -> bool {
        match self.index.spec.item() {
            Some(_) => self.index.decides_over(second.item, first.item, self.terms),
            None => second.best.rank() < first.best.rank(),
        }
    }

    fn take(&mut self, rows: Range<usize>, overflowed: bool) {
        for (at, row) in rows.map(|at| (at, self.index.extremes_of(at))) {
            let is_wanted = self.wants(&row);
            if (is_wanted || overflowed) && (self.passes)(at) {
                self.overflowed |= overflowed;
                if is_wanted {
                    let grade = self.grade.glb(row.best);
                    self.item = Some(row.item);
                    self.front.retain(|(known, _)| !grade.covers(*known));
                    self.front.push((grade, at));
                }
            }
        }
    }
}

impl<'a, const N: usize> RangeSearch<'a, N> {
    fn best<'b>(mut self, grade: Grade<N>, passes: &'b mut dyn FnMut(usize) -> bool) -> BranchAndBound<'b, N>
    where
        'a: 'b,
    {
        let Self { index, terms, .. } = self;
        let mut best = BranchAndBound {
            index,
            terms,
            grade,
            front: SmallVec::new(),
            passes,
            item: None,
            overflowed: false,
        };
        self.descends = true;
        self.run(&mut best);
        best
    }

    /// Returns the folded columns, and whether an inequality overflowed. The columns are `None` for a `min` or a `max`
    /// of no rows.
    fn aggregate(mut self, function: Aggregate, grade: Grade<N>) -> (Option<[Term; 2]>, bool) {
        let Self { index, terms, .. } = self;
        if let Aggregate::Min | Aggregate::Max | Aggregate::Least | Aggregate::Greatest = function {
            let mut always = |_| true;
            let BranchAndBound { item, overflowed, .. } = self.best(grade, &mut always);
            return (item.map(|item| fold(function, std::iter::once(item), terms)), overflowed);
        }
        let (mut stretches, mut any_overflowed) = (SmallVec::<[Range<usize>; 4]>::new(), false);
        self.run(&mut |rows: Range<usize>, overflowed: bool| {
            stretches.push(rows);
            any_overflowed |= overflowed;
        });
        let quick = match function {
            _ if index.has_repeats => None,
            Aggregate::Count => {
                Some(Ok(Number::integer(stretches.iter().map(Range::len).sum::<usize>() as i64)))
            }
            Aggregate::Mean => index.sums.as_ref().map(|sums| sums.mean(&stretches)),
            _ => index.sums.as_ref().map(|sums| sums.total(&stretches)),
        };
        let result = match quick.filter(|&total| total != Err(ArithmeticFailure::Overflow)) {
            Some(total) => folded(total, || false, terms),
            None => {
                let (mut seen, tuple) = (HashSet::default(), index.spec.tuple.unwrap_or(index.spec.arity));
                let rows = stretches.into_iter().flatten().map(|at| index.row(at));
                let distinct = rows.filter(|row| seen.insert(&row[..tuple]));
                let items: Vec<Term> = distinct.map(|row| row[index.spec.key.len()]).collect();
                fold(function, items.into_iter(), terms)
            }
        };
        (Some(result), any_overflowed)
    }
}

impl<const N: usize> RangeIndex<N> {
    /// Calls `done` for each way in which the row in the registers passes the join. `group` is the number of the row's
    /// key, or `None` if no indexed row has that key.
    pub fn probe(
        &self,
        group: Option<usize>,
        join: &Join,
        context: &Context<N>,
        registers: &mut [Term],
        state: State<N>,
        done: &mut dyn FnMut(&mut [Term], State<N>),
    ) {
        let is_retested = join.range.as_ref().is_some_and(|range| range.is_retested);
        let after = |grade: Grade<N>, overflowed: bool| State {
            grade,
            fault: state.fault.or((overflowed && !is_retested).then_some(Cause::Overflow)),
        };
        let mut search = RangeSearch::new(self, group, join, registers, context.terms);
        if let Role::Folded(function) = join.role {
            let (result, overflowed) = search.aggregate(function, state.grade);
            let taken =
                |columns: [Term; 2]| join.payload.iter().map(|it| columns[it.0 - join.key.len()]).collect();
            let found: Option<SmallVec<[Term; 2]>> = result.map(taken);
            if join.apply_subquery(found.as_deref(), registers) {
                done(registers, after(state.grade, overflowed));
            }
        } else if join.is_existential() {
            let mut passes = |at: usize| {
                let mut has_passed = false;
                self.load(at, join, registers);
                context
                    .run(&join.then[..join.witness_tests], registers, state, &mut |_, _| has_passed = true);
                has_passed
            };
            let BranchAndBound { front, overflowed, .. } = search.best(state.grade, &mut passes);
            for (grade, at) in front {
                self.load(at, join, registers);
                done(registers, after(grade, overflowed));
            }
        } else {
            search.run(&mut |rows: Range<usize>, overflowed: bool| {
                for at in rows {
                    self.load(at, join, registers);
                    done(registers, after(state.grade.glb(self.grades[at]), overflowed));
                }
            });
        }
    }

    #[inline]
    fn load(&self, at: usize, join: &Join, registers: &mut [Term]) {
        join.payload.iter().for_each(|&(column, register)| registers[register] = self.row(at)[column]);
    }

    /// Whether any row of the group lies within the bounds that the registers give.
    pub fn concerns(&self, group: Option<usize>, join: &Join, terms: &Terms, registers: &[Term]) -> bool {
        let mut is_found = false;
        RangeSearch::new(self, group, join, registers, terms)
            .run(&mut |_: Range<usize>, _: bool| is_found = true);
        is_found
    }
}
