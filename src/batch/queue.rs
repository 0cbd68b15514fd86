//! The rows that have improved and are not yet joined, best first: a radix heap on their rank.
//!
//! Ranks rarely go down, since a conclusion is no better than its premises. One that does, because
//! it came from a slower worker, is simply served next.

use crate::qualification::Grade;
use crate::term::Term;
use std::collections::VecDeque;

/// What fewer rows touch mostly stays in the cache in any order.
const LARGE_ROUND: usize = 2048;

#[derive(Clone, Copy)]
pub(super) struct Pending<const N: usize> {
    pub table: u32,
    pub group: u32,
    pub member: Term,
    /// How many rules that make terms lie on the way to it.
    pub round: u32,
    pub grade: Grade<N>,
}

pub(super) struct Queue<const N: usize> {
    /// The rank being served.
    rank: u64,
    /// First in, first out, so that equally good rows are taken in rounds.
    current: VecDeque<Pending<N>>,
    /// How many of those belong to the round in hand.
    left_in_round: usize,
    /// By the highest bit in which the rank differs from the one being served.
    later: [Vec<Pending<N>>; 64],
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

    /// Lets the ranks start again from the best. The queue is empty.
    pub fn rewind(&mut self) {
        self.rank = 0;
    }

    /// The next row that `is_current`, which has not been beaten since it was queued.
    ///
    /// With `place`, a large round is served in that order, so that rows which touch the same memory come together.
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

    fn advance(&mut self) {
        let bucket = self.occupied.trailing_zeros() as usize;
        self.occupied &= self.occupied - 1;
        let mut rows = std::mem::take(&mut self.later[bucket]);
        self.rank = rows.iter().map(|pending| pending.grade.rank()).min().expect("an occupied bucket");
        rows.drain(..).for_each(|pending| self.place(pending));
        // Keeping every bucket at its largest would hold several times the queue's size.
        if rows.capacity() <= 1 << 16 {
            self.later[bucket] = rows;
        }
    }
}
