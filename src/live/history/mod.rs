//! Every candidate value of one atom, by logical time, and which of them are in the output.

mod reserve;
mod reviewer;
#[cfg(test)]
mod tests;

pub(super) use reserve::Reserve;
pub(super) use reviewer::Reviewer;

use super::time::Time;
use crate::qualification::Grade;
use thin_vec::ThinVec;

const NEVER: Time = Time::MAX;
/// In place of the time of a review: none is due, and the first entry's value is in the output from its time on.
const SETTLED: Time = NEVER - 1;
/// A new entry is compared with this many others. Longer lists are sorted when they are full.
const SHORT: usize = 16;
/// A history with more entries than this after a review keeps the beaten ones in a [`Reserve`].
const CROWDED: usize = 2 * SHORT;

/// What changes about one value at one time.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct Entry<const N: usize> {
    grade: Grade<N>,
    time: Time,
    /// 4 × the change in the number of derivations, plus the change in the output: -1, 0 or 1.
    changes: i32,
}

impl<const N: usize> Entry<N> {
    #[inline(always)]
    fn derived(grade: Grade<N>, time: Time, derivations: i32) -> Self {
        Self { grade, time, changes: 4 * derivations }
    }

    #[inline(always)]
    fn is_about(&self, other: &Self) -> bool {
        (self.time, self.grade) == (other.time, other.grade)
    }

    fn derivations(&self) -> i32 {
        (self.changes + 1) >> 2
    }

    fn output(&self) -> i32 {
        self.changes - 4 * self.derivations()
    }
}

/// Half of all atoms have a single entry, and need no allocation.
pub(super) struct History<const N: usize> {
    first: Entry<N>,
    others: ThinVec<Entry<N>>,
    review_at: Time,
    /// More of its entries are in a [`Reserve`], or will be once it has settled.
    pub has_reserve: bool,
}

impl<const N: usize> Default for History<N> {
    fn default() -> Self {
        let first = Entry { grade: Grade::BOTTOM, time: NEVER, changes: 0 };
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

    /// Reads the allocation, to bring it into the cache.
    #[inline(always)]
    pub fn touch(&self) -> usize {
        self.others.len() ^ self.first.time as usize
    }

    /// Notes a change in a value's derivations. True if that brings the next review forward to `time`.
    #[inline]
    pub fn record(&mut self, grade: Grade<N>, time: Time, derivations: i32) -> bool {
        let is_covered = self.review_at == SETTLED
            && time >= self.first.time
            && self.first.grade.covers(grade)
            && (derivations > 0 || { self.first.grade } != grade);
        let entry = Entry::derived(grade, time, derivations);
        if self.first.is_about(&entry) {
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
    fn add_other(&mut self, entry: Entry<N>) {
        let others = &mut self.others;
        if others.len() <= SHORT
            && let Some(at) = others.iter().position(|known| known.is_about(&entry))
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
            others.reserve_exact(others.len() / 2 + 1);
        }
        others.push(entry);
    }

    /// Corrects the output at `review_at`, and moves that on to the next time at which the output is wrong.
    /// `reserve` is the atom's own, and is empty unless it has one.
    #[inline]
    pub fn review(
        &mut self,
        reviewer: &mut Reviewer<N>,
        reserve: &mut Reserve<N>,
        mut emit: impl FnMut(Grade<N>, i32),
    ) {
        if !self.has_reserve && self.settles_for_good() {
            return emit(self.first.grade, 1);
        }
        reviewer.entries.clear();
        reviewer.entries.push(self.first);
        reviewer.entries.extend_from_slice(&self.others);
        if self.has_reserve {
            reserve.release(&mut reviewer.entries);
        }
        let (review_at, best) = reviewer.replay(self.review_at, &mut emit);
        let entries = &mut reviewer.entries;
        let first = best.and_then(|best| entries.iter().position(|entry| (entry.grade, entry.time) == best));
        self.first =
            if entries.is_empty() { Self::default().first } else { entries.swap_remove(first.unwrap_or(0)) };
        self.review_at = if review_at == NEVER && first.is_some() { SETTLED } else { review_at };
        self.others.clear();
        if !(entries.len()..=2 * entries.len()).contains(&self.others.capacity()) {
            self.others = ThinVec::with_capacity(entries.len());
        }
        self.others.extend_from_slice(entries);
        if self.review_at == SETTLED && self.others.len() > CROWDED {
            reserve.absorb(self.first, &mut self.others);
        }
        self.has_reserve = !reserve.is_empty() || self.others.len() > CROWDED;
    }

    /// The usual review: nothing was ever output or taken back, and one of the earliest values covers all.
    #[inline]
    fn settles_for_good(&mut self) -> bool {
        let now = self.review_at;
        for other in self.others.iter_mut().filter(|other| other.time == now) {
            if self.first.time != now || other.grade.covers(self.first.grade) {
                std::mem::swap(&mut self.first, other);
            }
        }
        let best = self.first;
        let is_plain = |entry: &Entry<N>| {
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

/// Sorts by time, and sums the entries that are about the same. Gives how many of the first are left.
fn consolidate<const N: usize>(entries: &mut [Entry<N>]) -> usize {
    entries.sort_unstable_by_key(|entry| (entry.time, { entry.grade }.0.map(f64::to_bits)));
    let mut len = 0usize;
    for at in 0..entries.len() {
        if len > 0 && entries[len - 1].is_about(&entries[at]) {
            entries[len - 1].changes += entries[at].changes;
        } else {
            entries[len] = entries[at];
            len += 1;
        }
        len -= usize::from(entries[len - 1].changes == 0);
    }
    len
}
