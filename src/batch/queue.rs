//! The delta of semi-naive evaluation: the rows that have improved and are not yet joined. They are served best first,
//! as in Dijkstra's algorithm, from a radix heap on the rank of their value. Its digits have several bits, so a row is
//! moved to a lower bucket fewer times before it is served.
//!
//! A radix heap needs ranks that never go down. They rarely do, since a conclusion is no better than its premises. A
//! row with a lower rank, such as one from a slower worker, joins the rows being served. That costs repeated work at
//! most.

use crate::qualification::Grade;
use crate::term::Term;
use std::collections::VecDeque;

/// A round with at least this many rows is sorted for locality. More saves the sorting of rounds whose rows mostly stay
/// in the cache in any order, and leaves more cache misses in the others.
const LARGE_ROUND: usize = 2048;
/// An emptied bucket keeps its allocation up to this many rows. More saves reallocation, but keeping every bucket at its
/// largest would hold several times the queue's size.
const MAX_KEPT_CAPACITY: usize = 1 << 11;
/// The bits in a digit of a rank. With 6, one word tells which buckets of a level have rows.
const DIGIT_BITS: u32 = 6;
const DIGITS: usize = 1 << DIGIT_BITS;
const LEVELS: usize = u64::BITS.div_ceil(DIGIT_BITS) as usize;

/// A queued row, named by its place in one of the stratum's tables.
#[derive(Clone, Copy)]
pub(super) struct Pending<const N: usize> {
    pub table: u32,
    pub group: u32,
    pub member: Term,
    /// How many applications of term-making rules lie behind this row. The limit on rounds applies to this number.
    pub round: u32,
    pub grade: Grade<N>,
}

#[derive(Default)]
pub(super) struct Queue<const N: usize> {
    /// The rank being served.
    rank: u64,
    /// The rows of that rank, first in, first out, so that equally good rows are taken breadth first, in rounds.
    current: VecDeque<Pending<N>>,
    /// How many rows at the front of `current` belong to the round being served.
    left_in_round: usize,
    /// The buckets of worse rows. A row's level is the highest place at which its rank differs from the one being served,
    /// and its bucket is that of its digit there. They are made when the first is needed.
    later: Vec<Vec<Pending<N>>>,
    /// For each level, one bit for each bucket that has rows.
    occupied: [u64; LEVELS],
    /// One bit for each level that has rows.
    occupied_levels: u32,
    len: usize,
}

impl<const N: usize> Queue<N> {
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether the next row is as good as the last one.
    pub fn is_tied(&self) -> bool {
        !self.current.is_empty()
    }

    #[inline(always)]
    pub fn push(&mut self, pending: Pending<N>) {
        self.len += 1;
        self.place(pending);
    }

    #[inline(always)]
    fn place(&mut self, pending: Pending<N>) {
        let rank = pending.grade.rank();
        if rank <= self.rank {
            return self.current.push_back(pending);
        }
        let level = (rank ^ self.rank).ilog2() / DIGIT_BITS;
        let digit = (rank >> (level * DIGIT_BITS)) as usize % DIGITS;
        if self.later.is_empty() {
            self.later = vec![Vec::new(); LEVELS * DIGITS];
        }
        self.later[level as usize * DIGITS + digit].push(pending);
        self.occupied[level as usize] |= 1 << digit;
        self.occupied_levels |= 1 << level;
    }

    /// Lets the ranks start again from the best. The queue must be empty.
    pub fn rewind(&mut self) {
        self.rank = 0;
    }

    /// Takes the next row. When a round starts, the rows that fail `is_current` are dropped, as they have been
    /// dominated since they were queued.
    ///
    /// With `place`, a large round is sorted by that key, so that rows which touch the same memory come together.
    #[inline(always)]
    pub fn pop(
        &mut self,
        is_current: impl Fn(&Pending<N>) -> bool,
        place: Option<&dyn Fn(&Pending<N>) -> u64>,
    ) -> Option<Pending<N>> {
        while self.left_in_round == 0 {
            if self.current.is_empty() {
                let bucket = self.claim_best_bucket()?;
                // Where values seldom tie, as distances do, most rounds are one row.
                if let [only] = self.later[bucket][..] {
                    self.later[bucket].clear();
                    (self.rank, self.len) = (only.grade.rank(), self.len - 1);
                    if is_current(&only) {
                        return Some(only);
                    }
                    continue;
                }
                self.advance(bucket);
            }
            self.start_round(&is_current, place);
        }
        (self.len, self.left_in_round) = (self.len - 1, self.left_in_round - 1);
        self.current.pop_front()
    }

    #[inline(always)]
    fn start_round(
        &mut self,
        is_current: impl Fn(&Pending<N>) -> bool,
        place: Option<&dyn Fn(&Pending<N>) -> u64>,
    ) {
        let queued = self.current.len();
        // The rows are still in the order in which they were added, so these look-ups stay in the cache.
        if N > 0 {
            self.current.retain(
                #[inline(always)]
                |pending| is_current(pending),
            );
        }
        (self.left_in_round, self.len) = (self.current.len(), self.len - queued + self.current.len());
        if let Some(place) = place.filter(|_| self.left_in_round >= LARGE_ROUND) {
            self.current.make_contiguous().sort_by_cached_key(place);
        }
    }

    /// The first bucket that has rows. It is marked as empty, and the caller must empty it.
    #[inline(always)]
    fn claim_best_bucket(&mut self) -> Option<usize> {
        let level = self.occupied_levels.trailing_zeros() as usize;
        let buckets = self.occupied.get_mut(level)?;
        let digit = buckets.trailing_zeros() as usize;
        *buckets &= *buckets - 1;
        self.occupied_levels &= !(u32::from(*buckets == 0) << level);
        Some(level * DIGITS + digit)
    }

    /// Moves on to the least rank in a bucket, and spreads that bucket's rows over the lower ones.
    #[inline(never)]
    fn advance(&mut self, bucket: usize) {
        let mut rows = std::mem::take(&mut self.later[bucket]);
        self.rank = rows.iter().map(|pending| pending.grade.rank()).min().expect("an occupied bucket");
        rows.drain(..).for_each(|pending| self.place(pending));
        if rows.capacity() <= MAX_KEPT_CAPACITY {
            self.later[bucket] = rows;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};
    use std::collections::BTreeSet;

    #[test]
    fn current_rows_come_by_rank_and_then_by_arrival() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let (mut queue, mut expected, mut served) = (Queue::<1>::default(), BTreeSet::new(), 0.0);
        let is_current = |row: &Pending<1>| !row.group.is_multiple_of(5);
        for arrival in 0..20_000 {
            // Ties, and steps of every size from the last bits of a rank to its first.
            let step = f64::from(random.random_range(0..4)) * 10f64.powi(random.random_range(-9..4));
            let row = Pending {
                table: 0,
                group: arrival,
                member: Term::NIL,
                round: 0,
                grade: Grade([served + step]),
            };
            queue.push(row);
            expected.extend(is_current(&row).then(|| (row.grade.rank(), arrival)));
            for _ in 0..if arrival % 2_000 < 1_000 { arrival % 2 } else { 2 } {
                let next = queue.pop(is_current, None);
                assert_eq!(next.map(|row| (row.grade.rank(), row.group)), expected.pop_first());
                served = next.map_or(0.0, |row| row.grade.0[0]);
                if next.is_none() {
                    assert_eq!(queue.len(), 0);
                    queue.rewind();
                }
            }
        }
    }
}
