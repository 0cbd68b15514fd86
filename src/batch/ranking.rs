//! Keeps the best few atoms of each group, for `#best`. This is the k-shortest-paths variant of Dijkstra's algorithm.
//!
//! Candidates wait in one heap, and are taken in a total order: by value, then by size, then as the model is sorted.
//! Each is kept if fewer than k atoms of its group beat it. All its consequences are drawn before the next is taken, and
//! on one worker. So what is kept depends neither on the order in which candidates arrive nor on the number of workers.
//!
//! A conclusion can tie with its premise and yet be smaller, and so beat an atom that was kept before it. That atom is
//! left out at the end.

use crate::program::Best;
use crate::qualification::Grade;
use crate::term::{Term, Terms, View, deeper};
use foldhash::HashMap;
use smallvec::SmallVec;
use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

type Columns = SmallVec<[Term; 2]>;

pub(super) struct RankedAtom<'a, const N: usize> {
    /// The number in the stratum of the rule that copies it, and so of its relation.
    pub rule: usize,
    pub grade: Grade<N>,
    /// See [`Sink::round`](super::sink::Sink::round).
    pub round: u32,
    best: &'a Best,
    group: Columns,
    ranked: Columns,
    /// How many symbols the ranked arguments have.
    size: u64,
    terms: &'a Terms,
}

impl<const N: usize> RankedAtom<'_, N> {
    pub fn row(&self) -> Vec<Term> {
        let mut columns = [self.group.iter(), self.ranked.iter()];
        self.best
            .is_ranked
            .iter()
            .filter_map(|&is_ranked| columns[usize::from(is_ranked)].next().copied())
            .collect()
    }

    fn tie_order(&self, other: &Self) -> Ordering {
        self.size.cmp(&other.size).then_with(|| self.terms.compare_rows(&self.ranked, &other.ranked))
    }

    fn beats(&self, other: &Self) -> bool {
        self.grade.covers(other.grade) && (self.grade != other.grade || self.tie_order(other).is_lt())
    }

    /// Whether it is not among the best of these atoms, which are of its group.
    fn is_outranked(&self, kept: &[Self]) -> bool {
        let rivals = kept.iter().filter(|it| it.beats(self));
        // An atom with several values counts once.
        let mut atoms: Vec<&Columns> =
            if kept.len() < self.best.count { Vec::new() } else { rivals.map(|it| &it.ranked).collect() };
        atoms.sort_unstable();
        atoms.dedup();
        atoms.len() >= self.best.count
    }
}

impl<const N: usize> Ord for RankedAtom<'_, N> {
    fn cmp(&self, other: &Self) -> Ordering {
        let by_value = self.grade.sortable().cmp(&other.grade.sortable());
        by_value
            .then_with(|| self.tie_order(other))
            .then_with(|| self.terms.compare_rows(&self.group, &other.group))
    }
}

impl<const N: usize> PartialOrd for RankedAtom<'_, N> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<const N: usize> PartialEq for RankedAtom<'_, N> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<const N: usize> Eq for RankedAtom<'_, N> {}

/// The atoms of one group that have been kept.
#[derive(Default)]
struct KeptGroup<'a, const N: usize> {
    atoms: Vec<RankedAtom<'a, N>>,
    /// Some atom was kept after a worse one, and may have outranked it.
    is_disordered: bool,
}

#[derive(Default)]
pub(super) struct Ranking<'a, const N: usize> {
    waiting: BinaryHeap<Reverse<RankedAtom<'a, N>>>,
    kept: HashMap<(usize, Columns), KeptGroup<'a, N>>,
    /// For each group, the best of its different candidates so far, best first.
    leaders: HashMap<(usize, Columns), Vec<(Grade<N>, Columns)>>,
    /// The sizes of compound terms. A path shares its tail with the one before, so each costs one step.
    sizes: HashMap<Term, u64>,
}

impl<'a, const N: usize> Ranking<'a, N> {
    pub fn add(
        &mut self,
        rule: usize,
        best: &'a Best,
        (row, grade): (&[Term], Grade<N>),
        round: u32,
        terms: &'a Terms,
    ) {
        let columns = |wanted: bool| {
            row.iter().zip(&best.is_ranked).filter(|it| *it.1 == wanted).map(|it| *it.0).collect()
        };
        let (group, ranked): (Columns, Columns) = (columns(false), columns(true));
        if N == 1 && !self.may_lead((rule, group.clone()), (grade, &ranked), best.count) {
            return;
        }
        let size = ranked.iter().fold(0u64, |size, &term| size.saturating_add(self.size(term, terms)));
        self.waiting.push(Reverse(RankedAtom { rule, grade, round, best, group, ranked, size, terms }));
    }

    /// False if `count` other candidates of the group have better values. That is so for most, which then need no size
    /// and no place in the heap. The values must be totally ordered.
    fn may_lead(
        &mut self,
        group: (usize, Columns),
        (grade, ranked): (Grade<N>, &Columns),
        count: usize,
    ) -> bool {
        let leaders = self.leaders.entry(group).or_default();
        if leaders.get(count - 1).is_some_and(|last| !grade.covers(last.0)) {
            return false;
        }
        if !leaders.iter().any(|leader| leader.1 == *ranked) {
            leaders.insert(leaders.partition_point(|leader| leader.0.covers(grade)), (grade, ranked.clone()));
            leaders.truncate(count);
        }
        true
    }

    fn size(&mut self, term: Term, terms: &Terms) -> u64 {
        let View::Compound(_, arguments) = terms.structure(term) else { return 1 };
        if let Some(&size) = self.sizes.get(&term) {
            return size;
        }
        let size =
            arguments.iter().fold(1u64, |size, &it| size.saturating_add(deeper(|| self.size(it, terms))));
        *self.sizes.entry(term).or_insert(size)
    }

    /// The next atom to keep. `is_known` says whether an atom is kept already with as good a value.
    pub fn next(&mut self, is_known: impl Fn(&RankedAtom<N>) -> bool) -> Option<&RankedAtom<'a, N>> {
        loop {
            let Reverse(candidate) = self.waiting.pop()?;
            let key = (candidate.rule, candidate.group.clone());
            if !(is_known(&candidate)
                || self.kept.get(&key).is_some_and(|it| candidate.is_outranked(&it.atoms)))
            {
                let group = self.kept.entry(key).or_default();
                group.is_disordered |= group.atoms.last().is_some_and(|last| candidate < *last);
                group.atoms.push(candidate);
                return group.atoms.last();
            }
        }
    }

    /// The atoms that stay, if a later atom may have outranked some that were kept.
    pub fn survivors(&self) -> Option<impl Iterator<Item = &RankedAtom<'a, N>>> {
        let stays = |group: &KeptGroup<'a, N>, atom: &RankedAtom<'a, N>| {
            !group.is_disordered || !atom.is_outranked(&group.atoms)
        };
        let all = self
            .kept
            .values()
            .flat_map(move |group| group.atoms.iter().filter(move |atom| stays(group, atom)));
        self.kept.values().any(|group| group.is_disordered).then_some(all)
    }
}
