//! Every candidate value of every atom of one relation, by inner time, and which of them are the best.
//!
//! This is the state of a differential `reduce`, specialized. Since transactions do not overlap,
//! earlier outer times are summed into one. Since a covered candidate cannot change the output,
//! it is recorded without a look at the others, and that is the fate of nearly all.

use super::packed::{Packed, grade, pack_into, value_start};
use crate::qualification::{Grade, keep_distinct_best};
use crate::term::{Aggregate, Term};
use foldhash::HashMap;
use smallvec::SmallVec;
use std::collections::BTreeMap;

/// Inner times per bucket. A bucket that needs more rounds runs on into the next, which is harmless.
const ROUNDS_PER_BUCKET: u32 = 1 << 14;
const NEVER: u32 = u32::MAX;
/// Atoms are kept in many small maps, by their first term, so that a sorted batch stays in the cache.
const SHARDS: u32 = 4096;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// Candidates are delayed to the bucket of their value.
    Recursion,
    Plain,
    /// Values that only rounding keeps alive are dropped too.
    Printing,
    /// Not the best values are kept, but the aggregate of each group.
    Folding(Aggregate),
}

pub(super) trait Ledger<R> {
    /// Takes rows, each with its inner time and the change in its count.
    fn record(&mut self, updates: &mut Vec<(R, u32, i32)>);

    /// The first inner time at which the output may have to change.
    fn next_time(&self) -> Option<u32>;

    /// Gives the changes of the output at [`Self::next_time`]. Nothing more may come for that time.
    fn settle(&mut self, emit: &mut dyn FnMut(R, i32));

    fn atoms(&self) -> usize;
}

/// What changes about one value at one time.
#[derive(Clone, Copy)]
struct Entry<const N: usize> {
    grade: Grade<N>,
    time: u32,
    /// 4 × the change in the number of derivations, plus the change in the output: -1, 0 or 1.
    changes: i32,
}

impl<const N: usize> Entry<N> {
    fn derivations(&self) -> i32 {
        (self.changes + 1) >> 2
    }

    fn output(&self) -> i32 {
        self.changes - 4 * self.derivations()
    }
}

struct History<const N: usize> {
    entries: Vec<Entry<N>>,
    /// A value that is in the output from `best_since` on, for good. Valid when no review is due.
    best: Grade<N>,
    best_since: u32,
    review_at: u32,
}

impl<const N: usize> History<N> {
    fn push(&mut self, entry: Entry<N>) {
        if self.entries.len() == self.entries.capacity() {
            self.consolidate();
            self.entries.reserve_exact(self.entries.len() / 2 + 2);
        }
        self.entries.push(entry);
    }

    fn consolidate(&mut self) {
        self.entries.sort_unstable_by_key(|entry| (entry.time, entry.grade.0.map(f64::to_bits)));
        self.entries.dedup_by(|later, kept| {
            let is_same = later.time == kept.time && later.grade == kept.grade;
            kept.changes += if is_same { later.changes } else { 0 };
            is_same
        });
        self.entries.retain(|entry| entry.changes != 0);
    }

    /// Replays the entries. Corrects the output at `now`, and sets `review_at` to the next time at which it is wrong.
    fn review(
        &mut self,
        now: u32,
        purpose: Purpose,
        counts: &mut Vec<(Grade<N>, i32)>,
        mut emit: impl FnMut(Grade<N>, i32),
    ) {
        self.consolidate();
        // After a correction the stored output can count a value twice, or less than not at all.
        let mut output = SmallVec::<[(Grade<N>, i32); 4]>::new();
        let mut front = SmallVec::<[Grade<N>; 4]>::new();
        let mut corrections: SmallVec<[Entry<N>; 4]> = SmallVec::new();
        let (mut position, mut time) = (0, now);
        (self.review_at, self.best_since) = (NEVER, NEVER);
        loop {
            let mut is_monotone = true;
            for entry in self.entries[position..].iter().take_while(|entry| entry.time <= time) {
                position += 1;
                is_monotone &= entry.derivations() >= 0 || !front.contains(&entry.grade);
                if entry.derivations() > 0 {
                    entry.grade.add_to(&mut front);
                }
                count(&mut output, entry.grade, entry.output());
            }
            if !is_monotone {
                front = best_of(&self.entries[..position], counts);
            }
            let mut wanted = front.clone();
            if purpose == Purpose::Printing {
                let mut distinct = wanted.to_vec();
                keep_distinct_best(&mut distinct);
                wanted = distinct.into();
            }
            let mut excess = output.clone();
            wanted.iter().for_each(|&grade| count(&mut excess, grade, -1));
            if time > now && !excess.is_empty() {
                self.review_at = time;
                break;
            }
            for (grade, excess) in excess {
                corrections.push(Entry { grade, time, changes: -excess });
                count(&mut output, grade, -excess);
            }
            if self.best_since == NEVER || !wanted.contains(&self.best) {
                (self.best, self.best_since) =
                    wanted.first().map_or((Grade::BOTTOM, NEVER), |&best| (best, time));
            }
            let Some(next) = self.entries.get(position) else { break };
            time = next.time;
        }
        for correction in corrections {
            emit(correction.grade, correction.changes);
            match self.entries.iter_mut().find(|entry| entry.time == now && entry.grade == correction.grade) {
                Some(entry) => entry.changes += correction.changes,
                None => self.entries.push(correction),
            }
        }
        self.entries.retain(|entry| entry.changes != 0);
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

pub(super) struct Histories<R, const N: usize> {
    arity: usize,
    width: usize,
    purpose: Purpose,
    /// By the atom's row without its value.
    shards: HashMap<u32, HashMap<R, History<N>>>,
    atoms: usize,
    reviews: BTreeMap<u32, Vec<R>>,
}

impl<R: Packed, const N: usize> Histories<R, N> {
    pub fn new(arity: usize, width: usize, purpose: Purpose) -> Self {
        Self { arity, width, purpose, shards: HashMap::default(), atoms: 0, reviews: BTreeMap::new() }
    }
}

/// Sixteen buckets for each factor of two, in each part.
#[inline]
fn bucket<const N: usize>(grade: Grade<N>) -> u32 {
    const SMALLEST_COST: f64 = 1.0 / (1u64 << 16) as f64;
    let floored = Grade(grade.0.map(|part| if part < 0.0 { part } else { part.max(SMALLEST_COST) }));
    let costs = grade.0.iter().filter(|&&part| part >= 0.0).count() as u64;
    ((floored.rank() - costs * Grade([SMALLEST_COST]).rank()) >> 16).min(1 << 16) as u32
}

impl<R: Packed, const N: usize> Ledger<R> for Histories<R, N> {
    fn record(&mut self, updates: &mut Vec<(R, u32, i32)>) {
        updates.sort_unstable_by_key(|(row, ..)| {
            u64::from(row.as_ref()[0]) << 32 | u64::from(row.as_ref().get(1).copied().unwrap_or(0))
        });
        for (row, time, derivations) in updates.drain(..) {
            let (atom, grade) = (
                R::from_words(&row.as_ref()[..value_start(self.arity)]),
                grade::<N>(row.as_ref(), self.arity, self.width),
            );
            let time = if self.purpose == Purpose::Recursion {
                time.max(bucket(grade) * ROUNDS_PER_BUCKET)
            } else {
                time
            };
            let empty =
                || History { entries: Vec::new(), best: Grade::BOTTOM, best_since: NEVER, review_at: NEVER };
            let history = self
                .shards
                .entry(row.as_ref()[0] % SHARDS)
                .or_default()
                .entry(atom.clone())
                .or_insert_with(empty);
            self.atoms += usize::from(history.entries.capacity() == 0);
            history.push(Entry { grade, time, changes: 4 * derivations });
            let is_covered = history.review_at == NEVER
                && time >= history.best_since
                && history.best.covers(grade)
                && (derivations > 0 || history.best != grade);
            if !is_covered && time < history.review_at {
                history.review_at = time;
                self.reviews.entry(time).or_default().push(atom);
            }
        }
    }

    fn next_time(&self) -> Option<u32> {
        self.reviews.keys().next().copied()
    }

    fn settle(&mut self, emit: &mut dyn FnMut(R, i32)) {
        let Some((now, mut atoms)) = self.reviews.pop_first() else { return };
        atoms.sort_unstable();
        let (mut words, mut counts) = (Vec::new(), Vec::new());
        for atom in atoms {
            let shard = self.shards.entry(atom.as_ref()[0] % SHARDS).or_default();
            let Some(history) = shard.get_mut(&atom).filter(|history| history.review_at == now) else {
                continue;
            };
            history.review(now, self.purpose, &mut counts, |grade, change| {
                pack_into(
                    &mut words,
                    atom.as_ref()[..self.arity].iter().copied().map(Term),
                    &grade.0[..self.width],
                );
                emit(R::from_words(&words), change);
            });
            if history.review_at != NEVER {
                self.reviews.entry(history.review_at).or_default().push(atom);
            } else if history.entries.is_empty() {
                shard.remove(&atom);
                self.atoms -= 1;
            }
        }
    }

    fn atoms(&self) -> usize {
        self.atoms
    }
}
