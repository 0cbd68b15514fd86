//! Every candidate value of one atom, by logical time, and which of them are in the output.

use super::time::Time;
use crate::qualification::{Grade, keep_distinct_best};
use smallvec::SmallVec;
use thin_vec::ThinVec;

const NEVER: Time = Time::MAX;
/// In place of the time of a review: none is due, and the first entry's value is in the output from its time on.
const SETTLED: Time = NEVER - 1;
/// A new entry is compared with this many others. Longer lists are sorted when they are full.
const SHORT: usize = 16;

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
}

impl<const N: usize> Default for History<N> {
    fn default() -> Self {
        let first = Entry { grade: Grade::BOTTOM, time: NEVER, changes: 0 };
        Self { first, others: ThinVec::new(), review_at: NEVER }
    }
}

/// Buffers that one review leaves to the next.
pub(super) struct Reviewer<const N: usize> {
    /// Values that only rounding keeps alive are left out of the output.
    is_printing: bool,
    entries: Vec<Entry<N>>,
    counts: Vec<(Grade<N>, i32)>,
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
        let entry = Entry { grade, time, changes: 4 * derivations };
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
    #[inline]
    pub fn review(&mut self, reviewer: &mut Reviewer<N>, mut emit: impl FnMut(Grade<N>, i32)) {
        if self.settles_for_good() {
            return emit(self.first.grade, 1);
        }
        reviewer.entries.clear();
        reviewer.entries.push(self.first);
        reviewer.entries.extend_from_slice(&self.others);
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

impl<const N: usize> Reviewer<N> {
    pub fn new(is_printing: bool) -> Self {
        Self { is_printing, entries: Vec::new(), counts: Vec::new() }
    }

    /// Corrects the output at `now`. Gives the next time at which it is wrong, and a value that is in it
    /// from some time until then.
    #[inline(never)]
    fn replay(&mut self, now: Time, emit: &mut dyn FnMut(Grade<N>, i32)) -> (Time, Option<(Grade<N>, Time)>) {
        let len = consolidate(&mut self.entries);
        self.entries.truncate(len);
        // After a correction the stored output can count a value twice, or less than not at all.
        let mut output = SmallVec::<[(Grade<N>, i32); 4]>::new();
        let mut front = SmallVec::<[Grade<N>; 4]>::new();
        let mut corrections: SmallVec<[Entry<N>; 4]> = SmallVec::new();
        let (mut position, mut time) = (0, now);
        let (mut review_at, mut best) = (NEVER, None);
        loop {
            let mut is_monotone = true;
            for entry in self.entries[position..].iter().take_while(|entry| entry.time <= time) {
                position += 1;
                is_monotone &= entry.derivations() >= 0 || !front.contains(&{ entry.grade });
                if entry.derivations() > 0 {
                    entry.grade.add_to(&mut front);
                }
                count(&mut output, entry.grade, entry.output());
            }
            if !is_monotone {
                front = best_of(&self.entries[..position], &mut self.counts);
            }
            let mut wanted = SmallVec::<[Grade<N>; 4]>::from_slice(&front);
            if self.is_printing && wanted.len() > 1 {
                let mut distinct = wanted.to_vec();
                keep_distinct_best(&mut distinct);
                wanted = distinct.into();
            }
            let mut excess = SmallVec::from_slice(&output);
            wanted.iter().for_each(|&grade| count(&mut excess, grade, -1));
            if time > now && !excess.is_empty() {
                review_at = time;
                break;
            }
            for (grade, excess) in excess {
                corrections.push(Entry { grade, time, changes: -excess });
                count(&mut output, grade, -excess);
            }
            if best.is_none_or(|(best, _)| !wanted.contains(&best)) {
                best = wanted.first().map(|&best| (best, time));
            }
            let Some(next) = self.entries.get(position) else { break };
            time = next.time;
        }
        for correction in corrections {
            emit(correction.grade, correction.changes);
            match self.entries.iter_mut().find(|entry| entry.is_about(&correction)) {
                Some(entry) => entry.changes += correction.changes,
                None => self.entries.push(correction),
            }
        }
        self.entries.retain(|entry| entry.changes != 0);
        (review_at, best)
    }
}

/// Changes a value's count in a list that has no zeros.
#[inline]
fn count<const N: usize>(counts: &mut SmallVec<[(Grade<N>, i32); 4]>, grade: Grade<N>, change: i32) {
    if change == 0 {
        return;
    }
    match counts.iter().position(|(known, _)| *known == grade) {
        Some(at) if counts[at].1 + change == 0 => _ = counts.swap_remove(at),
        Some(at) => counts[at].1 += change,
        None => counts.push((grade, change)),
    }
}

/// The best of the values that have a derivation after all these entries.
fn best_of<const N: usize>(
    entries: &[Entry<N>],
    counts: &mut Vec<(Grade<N>, i32)>,
) -> SmallVec<[Grade<N>; 4]> {
    counts.clear();
    counts.extend(entries.iter().map(|entry| (entry.grade, entry.derivations())));
    counts.sort_unstable_by_key(|(grade, _)| grade.0.map(f64::to_bits));
    let mut front = SmallVec::new();
    for same in counts.chunk_by(|a, b| a.0 == b.0).filter(|same| same.iter().map(|it| it.1).sum::<i32>() > 0)
    {
        same[0].0.add_to(&mut front);
    }
    front
}
