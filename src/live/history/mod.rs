//! The history of one atom: its candidate values by logical time, and which of them are in the output.
//!
//! At every time the output must be the Pareto front of the candidates that have a derivation by then. Recording a
//! candidate only notes the earliest time at which the output may now be wrong. A *review* at that time corrects it.
//! `replay` holds the general review, and `reserve` sets aside the dominated candidates of an atom that has many.

mod replay;
mod reserve;
#[cfg(test)]
mod tests;

pub(super) use replay::Replayer;
pub(super) use reserve::Reserve;

use super::time::Time;
use crate::qualification::Grade;
use thin_vec::ThinVec;

/// The time of an unused entry, and of a review that is not due.
const NEVER: Time = Time::MAX;
/// A value of `review_at`: no review is due, and the first entry's value is in the output from its time on.
const SETTLED: Time = NEVER - 1;
/// Up to this length, a list is searched for an entry to merge a new one with. Longer lists are consolidated when they
/// are full. More cancels entries sooner, and costs a longer scan for each candidate.
const SHORT: usize = 16;
/// A history with more entries than this after a review moves the dominated ones to a [`Reserve`]. More saves the
/// memory of reserves, and makes reviews replay more entries.
const CROWDED: usize = 2 * SHORT;
/// A full list of entries grows by its length divided by this. More saves memory, and costs more reallocations.
const GROWTH_DIVISOR: usize = 2;
/// A review shrinks a list whose capacity is over this many times its length. More saves reallocations and costs
/// memory.
const MAX_SLACK: usize = 2;

/// What changes about one value at one time.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct HistoryEntry<const N: usize> {
    grade: Grade<N>,
    time: Time,
    /// 4 × the change in the number of derivations, plus the change in the output: -1, 0 or 1.
    changes: i32,
}

impl<const N: usize> HistoryEntry<N> {
    #[inline(always)]
    fn derived(grade: Grade<N>, time: Time, derivations: i32) -> Self {
        Self { grade, time, changes: 4 * derivations }
    }

    #[inline(always)]
    fn has_time_and_value_of(&self, other: &Self) -> bool {
        (self.time, self.grade) == (other.time, other.grade)
    }

    fn derivations(&self) -> i32 {
        (self.changes + 1) >> 2
    }

    fn output(&self) -> i32 {
        self.changes - 4 * self.derivations()
    }
}

/// The first entry is stored inline, because about half of all atoms have no other and so need no allocation.
pub(super) struct History<const N: usize> {
    first: HistoryEntry<N>,
    others: ThinVec<HistoryEntry<N>>,
    review_at: Time,
    /// Whether further entries are in a [`Reserve`], or will move there once the history has settled.
    pub has_reserve: bool,
}

impl<const N: usize> Default for History<N> {
    fn default() -> Self {
        let first = HistoryEntry { grade: Grade::BOTTOM, time: NEVER, changes: 0 };
        Self { first, others: ThinVec::new(), review_at: NEVER, has_reserve: false }
    }
}

impl<const N: usize> History<N> {
    pub fn is_empty(&self) -> bool {
        self.first.changes == 0 && self.others.is_empty()
    }

    #[inline]
    pub fn next_review(&self) -> Option<Time> {
        (self.review_at < SETTLED).then_some(self.review_at)
    }

    /// Prefetches the history and its allocation by reading them. The result has no meaning.
    #[inline(always)]
    pub fn touch(&self) -> usize {
        self.others.len() ^ self.first.time as usize
    }

    /// Records a change in the number of a value's derivations. Returns true if the next review has moved forward to
    /// `time`, in which case the caller must put the atom on the agenda.
    #[inline]
    pub fn record(&mut self, grade: Grade<N>, time: Time, derivations: i32) -> bool {
        let is_covered = self.review_at == SETTLED
            && time >= self.first.time
            && self.first.grade.covers(grade)
            && (derivations > 0 || { self.first.grade } != grade);
        let entry = HistoryEntry::derived(grade, time, derivations);
        if self.first.has_time_and_value_of(&entry) {
            self.first.changes += entry.changes;
        } else if self.first.time == NEVER {
            self.first = entry;
        } else {
            self.add_other(entry);
        }
        let is_sooner = !is_covered && time < self.review_at;
        if is_sooner {
            self.review_at = time;
        }
        is_sooner
    }

    #[inline]
    fn add_other(&mut self, entry: HistoryEntry<N>) {
        let others = &mut self.others;
        if others.len() <= SHORT
            && let Some(at) = others.iter().position(|known| known.has_time_and_value_of(&entry))
        {
            others[at].changes += entry.changes;
            if others[at].changes == 0 {
                others.swap_remove(at);
            }
            return;
        }
        if others.len() == others.capacity() {
            if others.len() > SHORT {
                let len = consolidate(others);
                others.truncate(len);
            }
            others.reserve_exact(others.len() / GROWTH_DIVISOR + 1);
        }
        others.push(entry);
    }

    /// Emits the corrections to the output at `review_at`, and advances `review_at` to the next time at which the
    /// output is wrong. `reserve` belongs to this atom, and must be empty unless `has_reserve` is set.
    #[inline]
    pub fn review(
        &mut self,
        replayer: &mut Replayer<N>,
        reserve: &mut Reserve<N>,
        mut emit: impl FnMut(Grade<N>, i32),
    ) {
        if !self.has_reserve && self.try_settle() {
            return emit(self.first.grade, 1);
        }
        replayer.entries.clear();
        replayer.entries.push(self.first);
        replayer.entries.extend_from_slice(&self.others);
        if self.has_reserve {
            reserve.release(&mut replayer.entries);
        }
        let (review_at, best) = replayer.replay(self.review_at, &mut emit);
        let entries = &mut replayer.entries;
        let first = best.and_then(|best| entries.iter().position(|entry| (entry.grade, entry.time) == best));
        self.first =
            if entries.is_empty() { Self::default().first } else { entries.swap_remove(first.unwrap_or(0)) };
        self.review_at = if review_at == NEVER && first.is_some() { SETTLED } else { review_at };
        self.others.clear();
        if !(entries.len()..=MAX_SLACK * entries.len()).contains(&self.others.capacity()) {
            self.others = ThinVec::with_capacity(entries.len());
        }
        self.others.extend_from_slice(entries);
        if self.review_at == SETTLED && self.others.len() > CROWDED {
            reserve.absorb(self.first, &mut self.others);
        }
        self.has_reserve = !reserve.is_empty() || self.others.len() > CROWDED;
    }

    /// The fast path of a review: nothing was ever output or retracted, and one of the earliest values covers all
    /// others. Returns true if that is so; the value is then in `first`, and is marked as output.
    #[inline]
    fn try_settle(&mut self) -> bool {
        let now = self.review_at;
        for other in self.others.iter_mut().filter(|other| other.time == now) {
            if self.first.time != now || other.grade.covers(self.first.grade) {
                std::mem::swap(&mut self.first, other);
            }
        }
        let best = self.first;
        let is_plain = |entry: &HistoryEntry<N>| {
            entry.changes > 0 && entry.changes % 4 == 0 && entry.time >= now && best.grade.covers(entry.grade)
        };
        let settles = best.time == now && is_plain(&best) && self.others.iter().all(is_plain);
        if settles {
            self.first.changes += 1;
            self.review_at = SETTLED;
        }
        settles
    }
}

/// Sorts by time, sums entries with the same time and value, and drops zeros. Returns the length of the prefix that
/// holds the result.
fn consolidate<const N: usize>(entries: &mut [HistoryEntry<N>]) -> usize {
    entries.sort_unstable_by_key(|entry| (entry.time, { entry.grade }.0.map(f64::to_bits)));
    let mut len = 0usize;
    for at in 0..entries.len() {
        if len > 0 && entries[len - 1].has_time_and_value_of(&entries[at]) {
            entries[len - 1].changes += entries[at].changes;
        } else {
            entries[len] = entries[at];
            len += 1;
        }
        len -= usize::from(entries[len - 1].changes == 0);
    }
    len
}
