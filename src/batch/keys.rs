//! An interner for tuples of one width: it numbers the distinct tuples from 0, in the order in which they are first
//! seen.
//!
//! Tuples are found through a hash table. Single terms with dense ids are found through an array instead, and the form
//! can change in both directions as keys arrive. A tuple's number never changes.

use crate::term::Term;
use hashbrown::{HashTable, hash_table::Entry};

/// Single terms are numbered through an array while their ids span at most this many places for each key. Ids are
/// mostly met in runs, which an array keeps together in the cache and a hash scatters. More buys that for sparser ids,
/// and costs memory for the empty places.
const MAX_SPAN_PER_KEY: usize = 8;
/// The array is first considered at this many keys, since a smaller hash table stays in the cache anyway. More saves
/// conversions of small sets, and leaves larger ones hashed.
const MIN_KEYS_FOR_ARRAY: usize = 1 << 10;
/// A new array leaves 1 / this of its span free below the least id. More saves memory, and rebuilds the array more often.
const SLACK_DIVISOR: usize = 4;
/// Marks an id without a number in [`Keys::numbers`].
const UNSEEN: u32 = u32::MAX;

#[derive(Default)]
pub(super) struct Keys {
    width: usize,
    len: usize,
    tuples: Vec<Term>,
    /// The digest and the number of each tuple. The digest of a single term is its id, so the common case never reads
    /// `tuples`.
    slots: HashTable<(u32, u32)>,
    /// The array form: the number of each id from `first` on. It is empty while `slots` is in use.
    numbers: Vec<u32>,
    first: u32,
}

#[inline(always)]
fn digest(tuple: &[Term]) -> u32 {
    match tuple {
        [only] => only.0,
        _ => tuple.iter().fold(0, |digest, term| (spread(digest) as u32).wrapping_add(term.0)),
    }
}

/// Fibonacci hashing, with the high half folded down so that all bits of the result are mixed.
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
        self.len
    }

    #[inline]
    pub fn tuple(&self, number: usize) -> &[Term] {
        &self.tuples[number * self.width..][..self.width]
    }

    #[inline]
    pub fn find(&self, tuple: &[Term]) -> Option<usize> {
        if !self.numbers.is_empty() {
            let number = self.numbers.get(tuple[0].0.wrapping_sub(self.first) as usize);
            return number.filter(|&&number| number != UNSEEN).map(|&number| number as usize);
        }
        let digest = digest(tuple);
        self.slots
            .find(spread(digest), |&slot| is_same(&self.tuples, slot, digest, tuple))
            .map(|slot| slot.1 as usize)
    }

    /// Returns the number of the tuple. A new tuple is added, and gets the number that [`Self::len`] returned before.
    #[inline]
    pub fn number(&mut self, tuple: &[Term]) -> usize {
        let next = u32::try_from(self.len)
            .ok()
            .filter(|&it| it != UNSEEN)
            .expect("fewer than 2^32 keys on one worker");
        let mut fits = true;
        if self.numbers.is_empty() {
            let digest = digest(tuple);
            match self.slots.entry(
                spread(digest),
                |&slot| is_same(&self.tuples, slot, digest, tuple),
                |slot| spread(slot.0),
            ) {
                Entry::Occupied(slot) => return slot.get().1 as usize,
                Entry::Vacant(slot) => _ = slot.insert((digest, next)),
            }
        } else {
            match self.numbers.get_mut(tuple[0].0.wrapping_sub(self.first) as usize) {
                Some(number @ &mut UNSEEN) => *number = next,
                Some(&mut number) => return number as usize,
                None => fits = false,
            }
        }
        self.tuples.extend_from_slice(tuple);
        self.len += 1;
        if !fits
            || (self.width == 1
                && self.numbers.is_empty()
                && self.len >= MIN_KEYS_FOR_ARRAY
                && self.len.is_power_of_two())
        {
            self.choose_form();
        }
        next as usize
    }

    /// Rebuilds the map of single terms as an array if their ids are dense enough, and otherwise as a hash table.
    #[inline(never)]
    fn choose_form(&mut self) {
        let (least, greatest) =
            self.tuples.iter().fold((u32::MAX, 0), |(low, high), id| (low.min(id.0), high.max(id.0)));
        let (span, numbered) = ((greatest - least) as usize + 1, self.tuples.iter().map(|id| id.0).zip(0..));
        if span <= MAX_SPAN_PER_KEY * self.len {
            // Room on both sides, or a range that widens would be copied at every step.
            self.first = least.saturating_sub((span / SLACK_DIVISOR) as u32);
            (self.numbers, self.slots) =
                (vec![UNSEEN; (greatest - self.first) as usize + 1 + span], HashTable::new());
            numbered.for_each(|(id, number)| self.numbers[(id - self.first) as usize] = number);
        } else if !self.numbers.is_empty() {
            (self.numbers, self.slots) = (Vec::new(), HashTable::with_capacity(self.len));
            numbered
                .for_each(|slot| _ = self.slots.insert_unique(spread(slot.0), slot, |slot| spread(slot.0)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};
    use std::collections::BTreeMap;

    #[test]
    fn numbers_stay_while_the_form_changes() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let (mut keys, mut tree, mut forms) = (Keys::new(1), BTreeMap::new(), Vec::new());
        for step in 0..60_000 {
            // The range widens slowly, then by a jump that the later ids fill in.
            let term = Term(
                5_000 + random.random_range(0..if step < 6_000 { 2_000 + step } else { 200_000 })
                    - step % 5_000,
            );
            assert_eq!(keys.find(&[term]), tree.get(&term).copied());
            let next = tree.len();
            assert_eq!(keys.number(&[term]), *tree.entry(term).or_insert(next));
            forms.push(keys.numbers.is_empty());
        }
        forms.dedup();
        assert_eq!(forms, [true, false, true, false]);
    }
}
