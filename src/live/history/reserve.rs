//! The beaten candidates of an atom that has very many, kept in order and out of the way of its reviews.
//!
//! While some entry of the history is a guard, which covers them all, comes no later than any and is never taken
//! back, they cannot change the output. When the guard goes, only the best and the earliest return.

use super::{Entry, Time};
use crate::qualification::Grade;
use std::collections::{BTreeMap, BTreeSet};

/// What [`Grade::sortable`] gives.
type Parts<const N: usize> = [u64; N];

#[derive(Default)]
pub(in crate::live) struct Reserve<const N: usize> {
    /// The positive number of derivations of each value at each time.
    counts: BTreeMap<(Time, Parts<N>), i32>,
    /// The same entries by each part of their values.
    by_part: BTreeSet<(usize, u64, Time, Parts<N>)>,
}

impl<const N: usize> Reserve<N> {
    pub fn is_empty(&self) -> bool {
        self.counts.is_empty()
    }

    fn take(&mut self, (time, parts): (Time, Parts<N>)) -> Option<Entry<N>> {
        let count = self.counts.remove(&(time, parts))?;
        (0..N).for_each(|part| _ = self.by_part.remove(&(part, parts[part], time, parts)));
        Some(Entry::derived(Grade::from_sortable(parts), time, count))
    }

    /// The earliest entry, and the best in each part.
    fn foremost(&self) -> impl Iterator<Item = (Time, Parts<N>)> {
        let best = (0..N).filter_map(|part| self.by_part.range((part, 0, 0, [0; N])..).next());
        self.counts.keys().next().copied().into_iter().chain(best.map(|&(_, _, time, parts)| (time, parts)))
    }

    /// Brings back the entries that a review of the others must see.
    pub(super) fn release(&mut self, entries: &mut Vec<Entry<N>>) {
        let retracted: Vec<_> = entries
            .iter()
            .filter(|it| it.derivations() < 0)
            .map(|it| (it.time, it.grade.sortable()))
            .collect();
        entries.extend(retracted.into_iter().filter_map(|key| self.take(key)));
        for batch in (0..).map(|doublings| 1usize << doublings) {
            let len = super::consolidate(entries);
            entries.truncate(len);
            let foremost: Vec<_> = self.foremost().collect();
            let guards = |it: &Entry<N>| {
                foremost
                    .iter()
                    .all(|&(time, parts)| it.time <= time && it.grade.covers(Grade::from_sortable(parts)))
            };
            if self.is_empty() || lasting(entries).iter().any(guards) {
                return;
            }
            for _ in 0..batch {
                entries
                    .extend(self.foremost().collect::<Vec<_>>().into_iter().filter_map(|key| self.take(key)));
            }
        }
    }

    /// Takes over the entries that `guard` covers. It is in the output from its time on, for good.
    pub(super) fn absorb(&mut self, guard: Entry<N>, entries: &mut thin_vec::ThinVec<Entry<N>>) {
        entries.retain(|entry| {
            let is_idle = entry.derivations() > 0 && entry.output() == 0;
            if !is_idle || entry.time < guard.time || !guard.grade.covers(entry.grade) {
                return true;
            }
            let parts = entry.grade.sortable();
            *self.counts.entry((entry.time, parts)).or_default() += entry.derivations();
            self.by_part.extend((0..N).map(|part| (part, parts[part], entry.time, parts)));
            false
        });
        entries.shrink_to_fit();
    }
}

/// The derived entries whose value is not taken back at any time.
fn lasting<const N: usize>(entries: &[Entry<N>]) -> Vec<Entry<N>> {
    let retracted: BTreeSet<Parts<N>> =
        entries.iter().filter(|it| it.derivations() < 0).map(|it| it.grade.sortable()).collect();
    entries
        .iter()
        .filter(|it| it.derivations() > 0 && !retracted.contains(&it.grade.sortable()))
        .copied()
        .collect()
}
