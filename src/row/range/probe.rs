//! Finds the rows of a [`RangeIndex`] that meet a join's inequalities, or just what the join needs of them.

use super::{Extremes, LEAF_ROWS, RangeIndex};
use crate::plan::Join;
use crate::qualification::Grade;
use crate::row::{Cause, Context, State, fold, folded};
use crate::term::{Aggregate, ArithmeticFailure, Bound, Number, Term, Terms, Verdict};
use crate::translate::Role;
use foldhash::HashSet;
use smallvec::SmallVec;
use std::ops::Range;

/// Takes the rows that a search finds.
trait Finder<const N: usize> {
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

/// Looks for the best values that a row can go on with, or for the item that decides a `min` or a `max`.
struct Best<'a, const N: usize> {
    index: &'a RangeIndex<N>,
    terms: &'a Terms,
    grade: Grade<N>,
    /// Each value with a row that gives it.
    front: SmallVec<[(Grade<N>, usize); 2]>,
    /// Whether a row passes the tests that the index does not know.
    passes: &'a mut dyn FnMut(usize) -> bool,
    item: Option<Term>,
    overflowed: bool,
}

impl<const N: usize> Finder<N> for Best<'_, N> {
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

/// One probe on its way down the tree.
struct Search<'a, const N: usize> {
    index: &'a RangeIndex<N>,
    terms: &'a Terms,
    /// A free place, and then the operands.
    values: SmallVec<[Term; 6]>,
    /// The rows that the bounds on the sorted column leave.
    rows: Range<usize>,
    /// The bounds that those rows may still miss.
    open: SmallVec<[&'a Bound; 4]>,
    /// The finder prunes by extremes, so it must be led down to the leaves.
    descends: bool,
}

impl<'a, const N: usize> Search<'a, N> {
    fn new(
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

    fn run(&mut self, finder: &mut impl Finder<N>) {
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

    fn best<'b>(mut self, grade: Grade<N>, passes: &'b mut dyn FnMut(usize) -> bool) -> Best<'b, N>
    where
        'a: 'b,
    {
        let Self { index, terms, .. } = self;
        let mut best =
            Best { index, terms, grade, front: SmallVec::new(), passes, item: None, overflowed: false };
        self.descends = true;
        self.run(&mut best);
        best
    }

    /// The folded columns if there are any rows, and whether an inequality overflowed.
    fn aggregate(mut self, function: Aggregate, grade: Grade<N>) -> (Option<[Term; 2]>, bool) {
        let Self { index, terms, .. } = self;
        if let Aggregate::Min | Aggregate::Max = function {
            let mut always = |_| true;
            let Best { item, overflowed, .. } = self.best(grade, &mut always);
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
    /// Calls `done` for each way in which the row in the registers gets past the join. `group` is the
    /// number of its key, if any row has that.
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
        let mut search = Search::new(self, group, join, registers, context.terms);
        if let Role::Folded(function) = join.role {
            let (result, overflowed) = search.aggregate(function, state.grade);
            let taken =
                |columns: [Term; 2]| join.payload.iter().map(|it| columns[it.0 - join.key.len()]).collect();
            let found: Option<SmallVec<[Term; 2]>> = result.map(taken);
            if join.summarize(found.as_deref(), registers) {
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
            let Best { front, overflowed, .. } = search.best(state.grade, &mut passes);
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

    /// Whether the bounds leave any row of the group.
    pub fn concerns(&self, group: Option<usize>, join: &Join, terms: &Terms, registers: &[Term]) -> bool {
        let mut is_found = false;
        Search::new(self, group, join, registers, terms).run(&mut |_: Range<usize>, _: bool| is_found = true);
        is_found
    }
}
