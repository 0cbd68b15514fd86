//! Numbers the distinct tuples of one width, in the order in which they are first seen.

use crate::term::Term;
use hashbrown::{HashTable, hash_table::Entry};

#[derive(Default)]
pub(super) struct Keys {
    width: usize,
    tuples: Vec<Term>,
    /// A hash of the tuple, and its number. The hash of a single term is one to one, so the common
    /// case never looks at `tuples`.
    slots: HashTable<(u32, u32)>,
}

#[inline(always)]
fn digest(tuple: &[Term]) -> u32 {
    match tuple {
        [only] => only.0,
        _ => tuple.iter().fold(0, |digest, term| (spread(digest) as u32).wrapping_add(term.0)),
    }
}

#[inline(always)]
fn spread(digest: u32) -> u64 {
    let product = u64::from(digest).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    product ^ (product >> 32)
}

#[inline(always)]
fn is_same(tuples: &[Term], slot: (u32, u32), digest: u32, tuple: &[Term]) -> bool {
    slot.0 == digest
        && (tuple.len() < 2 || tuples[slot.1 as usize * tuple.len()..].iter().zip(tuple).all(|(a, b)| a == b))
}

impl Keys {
    pub fn new(width: usize) -> Self {
        Self { width, ..Self::default() }
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn len(&self) -> usize {
        self.slots.len()
    }

    #[inline]
    pub fn tuple(&self, number: usize) -> &[Term] {
        &self.tuples[number * self.width..][..self.width]
    }

    #[inline]
    pub fn find(&self, tuple: &[Term]) -> Option<usize> {
        let digest = digest(tuple);
        self.slots
            .find(spread(digest), |&slot| is_same(&self.tuples, slot, digest, tuple))
            .map(|slot| slot.1 as usize)
    }

    /// A new tuple gets the number that [`Self::len`] had.
    #[inline]
    pub fn number(&mut self, tuple: &[Term]) -> usize {
        let (digest, next) = (digest(tuple), self.len());
        match self.slots.entry(
            spread(digest),
            |&slot| is_same(&self.tuples, slot, digest, tuple),
            |slot| spread(slot.0),
        ) {
            Entry::Occupied(slot) => slot.get().1 as usize,
            Entry::Vacant(slot) => {
                slot.insert((digest, u32::try_from(next).expect("at most 2^32 keys on one worker")));
                self.tuples.extend_from_slice(tuple);
                next
            }
        }
    }
}
