//! The dominated candidates of an atom that has very many, kept in order so that reviews need not replay them.
//!
//! An entry of the history is a *guard* if it covers every candidate in the reserve, is no later than any, and is never
//! retracted. While there is a guard, the reserve cannot change the output. When the guard goes, the earliest and the
//! best candidates return to the history, in batches that double, until there is a new guard.

use super::{HistoryEntry, Time};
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

    fn take(&mut self, (time, parts): (Time, Parts<N>)) -> Option<HistoryEntry<N>> {
        let count = self.counts.remove(&(time, parts))?;
        (0..N).for_each(|part| _ = self.by_part.remove(&(part, parts[part], time, parts)));
        Some(HistoryEntry::derived(Grade::from_sortable(parts), time, count))
    }

    /// The earliest entry, and the best in each part.
    fn foremost(&self) -> impl Iterator<Item = (Time, Parts<N>)> {
        let best = (0..N).filter_map(|part| self.by_part.range((part, 0, 0, [0; N])..).next());
        self.counts.keys().next().copied().into_iter().chain(best.map(|&(_, _, time, parts)| (time, parts)))
    }

    /// Moves back into `entries` what a review must see: the candidates that `entries` retracts, and then as many as it
    /// takes to have a guard.
    pub(super) fn release(&mut self, entries: &mut Vec<HistoryEntry<N>>) {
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
            let guards = |it: &HistoryEntry<N>| {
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

    /// Moves the entries that `guard` covers into the reserve. `guard` must be in the output from its time on.
    pub(super) fn absorb(
        &mut self,
        guard: HistoryEntry<N>,
        entries: &mut thin_vec::ThinVec<HistoryEntry<N>>,
    ) {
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

/// The entries that add derivations of a value which no entry retracts.
fn lasting<const N: usize>(entries: &[HistoryEntry<N>]) -> Vec<HistoryEntry<N>> {
    let retracted: BTreeSet<Parts<N>> =
        entries.iter().filter(|it| it.derivations() < 0).map(|it| it.grade.sortable()).collect();
    entries
        .iter()
        .filter(|it| it.derivations() > 0 && !retracted.contains(&it.grade.sortable()))
        .copied()
        .collect()
}
