//! The delta of semi-naive evaluation: the rows that have improved and are not yet joined. They are served best first,
//! as in Dijkstra's algorithm, from a radix heap on the rank of their value.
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
const MAX_KEPT_CAPACITY: usize = 1 << 16;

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

pub(super) struct Queue<const N: usize> {
    /// The rank being served.
    rank: u64,
    /// The rows of that rank, first in, first out, so that equally good rows are taken breadth first, in rounds.
    current: VecDeque<Pending<N>>,
    /// How many rows at the front of `current` belong to the round being served.
    left_in_round: usize,
    /// The buckets of worse rows, by the highest bit in which their rank differs from the one being served.
    later: [Vec<Pending<N>>; 64],
    /// One bit for each bucket that has rows.
    occupied: u64,
    len: usize,
}

impl<const N: usize> Default for Queue<N> {
    fn default() -> Self {
        Self {
            rank: 0,
            current: VecDeque::new(),
            left_in_round: 0,
            later: [const { Vec::new() }; 64],
            occupied: 0,
            len: 0,
        }
    }
}

impl<const N: usize> Queue<N> {
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether the next row is as good as the last one.
    pub fn is_tied(&self) -> bool {
        !self.current.is_empty()
    }

    #[inline]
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
        let bucket = (rank ^ self.rank).ilog2();
        self.later[bucket as usize].push(pending);
        self.occupied |= 1 << bucket;
    }

    /// Lets the ranks start again from the best. The queue must be empty.
    pub fn rewind(&mut self) {
        self.rank = 0;
    }

    /// Takes the next row. When a round starts, the rows that fail `is_current` are dropped, as they have been
    /// dominated since they were queued.
    ///
    /// With `place`, a large round is sorted by that key, so that rows which touch the same memory come together.
    #[inline]
    pub fn pop(
        &mut self,
        is_current: impl Fn(&Pending<N>) -> bool,
        place: Option<&dyn Fn(&Pending<N>) -> u64>,
    ) -> Option<Pending<N>> {
        while self.left_in_round == 0 {
            if self.current.is_empty() && self.occupied != 0 {
                self.advance();
            }
            let queued = Some(self.current.len()).filter(|&queued| queued > 0)?;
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
        (self.len, self.left_in_round) = (self.len - 1, self.left_in_round - 1);
        self.current.pop_front()
    }

    /// Moves on to the least rank in the first occupied bucket, and spreads that bucket's rows over the lower ones.
    fn advance(&mut self) {
        let bucket = self.occupied.trailing_zeros() as usize;
        self.occupied &= self.occupied - 1;
        let mut rows = std::mem::take(&mut self.later[bucket]);
        self.rank = rows.iter().map(|pending| pending.grade.rank()).min().expect("an occupied bucket");
        rows.drain(..).for_each(|pending| self.place(pending));
        if rows.capacity() <= MAX_KEPT_CAPACITY {
            self.later[bucket] = rows;
        }
    }
}
