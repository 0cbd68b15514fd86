//! The general review of a history: replays its entries in order of time, and compares the Pareto front of the
//! candidates with what has been output.
//!
//! Only the output at the time of the review is corrected. The first later mismatch becomes the time of the next
//! review.

use super::{HistoryEntry, NEVER, Time, consolidate};
use crate::qualification::{Grade, keep_distinct_best};
use smallvec::SmallVec;

/// The buffers of a replay, which are reused from one review to the next.
pub(in crate::live) struct Replayer<const N: usize> {
    /// Whether to leave out values that are on the front only because of rounding.
    is_printing: bool,
    pub(super) entries: Vec<HistoryEntry<N>>,
    counts: Vec<(Grade<N>, i32)>,
}

impl<const N: usize> Replayer<N> {
    pub fn new(is_printing: bool) -> Self {
        Self { is_printing, entries: Vec::new(), counts: Vec::new() }
    }

    /// Emits the corrections to the output at `now`. Returns the next time at which the output is wrong, or `NEVER`,
    /// and a value that stays in the output until then, with the time from which it does.
    #[inline(never)]
    pub(super) fn replay(
        &mut self,
        now: Time,
        emit: &mut dyn FnMut(Grade<N>, i32),
    ) -> (Time, Option<(Grade<N>, Time)>) {
        let len = consolidate(&mut self.entries);
        self.entries.truncate(len);
        // After a correction the stored output can give a value a count above one or below zero.
        let mut output = SmallVec::<[(Grade<N>, i32); 4]>::new();
        let mut front = SmallVec::<[Grade<N>; 4]>::new();
        let mut corrections: SmallVec<[HistoryEntry<N>; 4]> = SmallVec::new();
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
                corrections.push(HistoryEntry { grade, time, changes: -excess });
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
            match self.entries.iter_mut().find(|entry| entry.has_time_and_value_of(&correction)) {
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

/// The Pareto front of the values that still have a derivation after all these entries.
fn best_of<const N: usize>(
    entries: &[HistoryEntry<N>],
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
