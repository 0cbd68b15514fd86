//! The hash table of the dictionary: open addressing with linear probing. Terms are never removed.
//!
//! It is our own because a term's first slot can then be prefetched, which lets the cache misses of
//! many look-ups overlap. Slots lie in the order of their hashes, so growing reads and writes memory in sequence.

use super::Term;
use super::store::{HashedTerm, spread};
use prefetch_index::prefetch_index;

/// The table grows when more than this many eighths of it are full. More saves memory, and lengthens the probes.
const MAX_LOAD_EIGHTHS: usize = 5;
const LEAST_SLOTS: usize = 16;
const VACANT: HashedTerm = (0, Term::VACANT);

#[derive(Clone, Debug)]
pub(super) struct Slots {
    /// The length is a power of two.
    slots: Box<[HashedTerm]>,
    len: usize,
}

impl Default for Slots {
    fn default() -> Self {
        Self { slots: Box::new([VACANT; LEAST_SLOTS]), len: 0 }
    }
}

impl Slots {
    #[inline(always)]
    fn home(&self, hash: u32) -> usize {
        (spread(hash) >> (u64::BITS - self.slots.len().trailing_zeros())) as usize
    }

    /// Starts to bring the first slot for a hash into the cache.
    #[inline(always)]
    pub fn prefetch(&self, hash: u32) {
        prefetch_index(&self.slots, self.home(hash));
    }

    /// The position of the first slot for a hash that is vacant or wanted.
    #[inline(always)]
    fn probe(&self, hash: u32, is_wanted: impl Fn(HashedTerm) -> bool) -> usize {
        let mut at = self.home(hash);
        while self.slots[at].1 != Term::VACANT && !is_wanted(self.slots[at]) {
            at = (at + 1) & (self.slots.len() - 1);
        }
        at
    }

    /// The first term with this hash that passes the test.
    #[inline(always)]
    pub fn find(&self, hash: u32, is_same: impl Fn(Term) -> bool) -> Option<Term> {
        let (_, term) = self.slots[self.probe(hash, |slot| slot.0 == hash && is_same(slot.1))];
        (term != Term::VACANT).then_some(term)
    }

    /// The term must be new.
    #[inline]
    pub fn insert(&mut self, new: HashedTerm) {
        self.len += 1;
        if self.len * 8 > self.slots.len() * MAX_LOAD_EIGHTHS {
            let roomier = vec![VACANT; 2 * self.slots.len()].into();
            let old = std::mem::replace(&mut self.slots, roomier);
            old.into_iter().filter(|slot| slot.1 != Term::VACANT).for_each(|slot| self.place(slot));
        }
        self.place(new);
    }

    #[inline(always)]
    fn place(&mut self, slot: HashedTerm) {
        self.slots[self.probe(slot.0, |_| false)] = slot;
    }
}
