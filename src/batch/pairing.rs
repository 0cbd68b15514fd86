//! Joins two relations that both still grow, by a symmetric hash join. Each side keeps its rows by key, and pairs its
//! new rows with those that the other side has paired already, so no pair is missed.
//!
//! Equally good rows are collected first and paired together. The inner loop can then always run over the side whose
//! conclusions fall in one group, which allows a bulk insert whichever side the new rows are on.

use super::evaluate::Evaluator;
use super::keys::Keys;
use super::tally::Tally;
use super::wiring::{JoinSide, Wiring};
use crate::qualification::Grade;
use crate::row::Matches;
use crate::term::Term;
use std::collections::VecDeque;
use std::ops::Range;

/// One step makes about this many pairs, unless a single row has more. More makes longer bulk inserts, and lets more
/// rows pile up before they are sent and before the limits are checked.
const PAIRS_PER_STEP: usize = 1 << 17;

/// The rows of one key. Values that are dominated later stay, which does no harm: whatever they derive is dominated
/// too.
#[derive(Default)]
struct List<const N: usize> {
    terms: Vec<Term>,
    grades: Vec<Grade<N>>,
    /// How many of the first rows have been paired.
    paired: usize,
}

impl<const N: usize> List<N> {
    #[inline]
    fn rows(&self, range: Range<usize>, width: usize) -> Matches<'_, N> {
        Matches { terms: &self.terms[range.start * width..range.end * width], grades: &self.grades[range] }
    }
}

/// The rows of one [`JoinSide`], by key.
struct Arrangement<const N: usize> {
    keys: Keys,
    lists: Vec<List<N>>,
}

impl<const N: usize> Arrangement<N> {
    #[inline]
    fn paired(&self, key: &[Term], side: &JoinSide) -> Matches<'_, N> {
        let list = self.keys.find(key).map(|slot| &self.lists[slot]);
        list.map_or_else(Matches::default, |list| list.rows(0..list.paired, side.spec.payload.len()))
    }
}

/// One worker's state for all symmetric hash joins of a stratum.
pub(super) struct Pairs<'a, const N: usize> {
    wiring: &'a Wiring<'a, N>,
    /// One for each of [`Wiring::sides`].
    arrangements: Vec<Arrangement<N>>,
    /// The side and the number of each list that has rows to pair.
    waiting: VecDeque<(usize, usize)>,
}

impl<'a, const N: usize> Pairs<'a, N> {
    pub fn new(wiring: &'a Wiring<'a, N>) -> Self {
        let empty = |side: &JoinSide| Arrangement { keys: Keys::new(side.spec.key.len()), lists: Vec::new() };
        Self { wiring, arrangements: wiring.sides.iter().map(empty).collect(), waiting: VecDeque::new() }
    }

    /// How many lists have rows that are not yet paired.
    #[inline]
    pub fn waiting(&self) -> usize {
        self.waiting.len()
    }

    #[inline]
    pub fn add(&mut self, side: usize, row: &[Term], grade: Grade<N>) {
        let (spec, arrangement) = (&self.wiring.sides[side].spec, &mut self.arrangements[side]);
        if !spec.threshold.admits(&grade.0) {
            return;
        }
        let slot = arrangement.keys.number(&spec.key_of(row));
        if slot == arrangement.lists.len() {
            arrangement.lists.push(List::default());
        }
        let list = &mut arrangement.lists[slot];
        if list.paired == list.grades.len() {
            self.waiting.push_back((side, slot));
        }
        list.terms.extend(spec.payload.iter().map(|&column| row[column]));
        list.grades.push(spec.role.weigh(grade));
    }

    /// Pairs some rows of the list that has waited longest.
    pub fn step(&mut self, evaluator: &mut Evaluator<N>, tally: &mut Tally, registers: &mut [Term]) {
        let Some(&(number, slot)) = self.waiting.front() else { return };
        let (sides, rules) = (&self.wiring.sides, &self.wiring.rules);
        let fresh = self.take_fresh(number, slot);
        let (side, own) = (&sides[number], &self.arrangements[number]);
        let (key, fresh) = (own.keys.tuple(slot), own.lists[slot].rows(fresh, side.spec.payload.len()));
        for pairing in &side.joins {
            let others = self.arrangements[pairing.other_side].paired(key, &sides[pairing.other_side]);
            if others.grades.is_empty() {
                continue;
            }
            let (rule, mark) = (&rules[pairing.rule], tally.mark(&evaluator.sink));
            let (mut outer, mut inner) = ((fresh, &pairing.own), (others, &pairing.others));
            if fresh.grades.len() > 1
                && rule.bulk_insert.as_ref().is_some_and(|it| pairing.own.contains(&it.member))
            {
                std::mem::swap(&mut outer, &mut inner);
            }
            pairing.key.iter().zip(key).for_each(|(&register, &term)| registers[register] = term);
            for (at, &grade) in outer.0.grades.iter().enumerate() {
                let terms = &outer.0.terms[at * outer.1.len()..];
                outer.1.iter().zip(terms).for_each(|(&register, &term)| registers[register] = term);
                evaluator.each_match(rule, 0, inner.0, inner.1, None, registers, grade);
            }
            tally.charge(pairing.rule, mark, &evaluator.sink);
        }
    }

    /// Returns the next rows to pair from the first waiting list. They are marked as paired before they are joined, so
    /// that in a self-join they also meet each other.
    #[inline]
    fn take_fresh(&mut self, number: usize, slot: usize) -> Range<usize> {
        let (sides, own) = (&self.wiring.sides, &self.arrangements[number]);
        let (start, mut end) = (own.lists[slot].paired, own.lists[slot].grades.len());
        if end > start + 1 {
            let partners =
                |other: usize| self.arrangements[other].paired(own.keys.tuple(slot), &sides[other]);
            let pairs: usize =
                sides[number].joins.iter().map(|it| partners(it.other_side).grades.len()).sum();
            end = end.min(start + 1 + PAIRS_PER_STEP / pairs.max(PAIRS_PER_STEP.isqrt()));
        }
        let list = &mut self.arrangements[number].lists[slot];
        list.paired = end;
        if end == list.grades.len() {
            self.waiting.pop_front();
        }
        start..end
    }
}
