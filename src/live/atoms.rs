//! A hash map keyed by atoms of a fixed number of words: open addressing with linear probing and backward-shift
//! deletion.
//!
//! It holds most of a live model, and nearly every lookup misses the cache. So unlike a general map it stores no more
//! words than the atoms have, grows in small steps, and prefetches the slots of many atoms at once.

use crate::term::Term;
use std::hint::black_box;

/// How many atoms are prefetched together. More overlaps more cache misses, until early lines are evicted before use.
pub(super) const PREFETCH_GROUP: usize = 64;
/// The key this many slots after the home slot is prefetched too. More covers longer probes, but may skip a cache line.
const USUAL_PROBE: usize = 6;
/// A large map is split into shards by this many leading bits of the hash, so that growing never copies all of it at
/// once. More lowers the peak memory of growing, and costs more allocations.
const SHARD_BITS: u32 = 8;
/// The size at which a map is split and starts to prefetch. More spares mid-sized maps that overhead, and leaves their
/// cache misses unhidden.
const SPLIT_AT: usize = 1 << 14;
/// A shard grows before more than this many sixths of its slots are full. More saves memory, and lengthens probes.
const MAX_LOAD_SIXTHS: usize = 5;
/// A shard grows to this many thirds of its size. More means less rehashing, and more vacant slots.
const GROWTH_THIRDS: usize = 4;
/// Slots that each growth adds on top of that. More spares tiny maps some rehashing, and costs them memory.
const EXTRA_SLOTS: usize = 4;
const VACANT: u32 = Term::VACANT.0;

/// One table. Keys are stored apart from values, so a long probe stays in a few cache lines.
#[derive(Default)]
struct AtomShard<V> {
    keys: Vec<u32>,
    values: Vec<V>,
    len: usize,
}

/// An atom's hash and its probable slot. Changes to the map can make the slot wrong, which costs only a new probe.
#[derive(Clone, Copy, Default)]
pub(super) struct SlotHint {
    hash: u64,
    slot: usize,
}

pub(super) struct AtomMap<V> {
    /// How many words an atom has: at least one, and the first is never [`VACANT`].
    width: usize,
    shards: Vec<AtomShard<V>>,
    len: usize,
}

/// This hash must be independent of `Router::owner`, or the atoms of one worker would crowd into a few slots.
#[inline(always)]
fn hash(atom: &[u32]) -> u64 {
    atom.iter().fold(0x243f_6a88_85a3_08d3, |hash, &word| {
        let product = u128::from(hash ^ u64::from(word)) * 0xd6e8_feb8_6659_fd93;
        product as u64 ^ (product >> 64) as u64
    })
}

impl<V: Default> AtomShard<V> {
    #[inline(always)]
    fn home(&self, hash: u64) -> usize {
        ((u128::from(hash << SHARD_BITS) * self.values.len() as u128) >> 64) as usize
    }

    #[inline(always)]
    fn after(&self, slot: usize) -> usize {
        if slot + 1 == self.values.len() { 0 } else { slot + 1 }
    }

    #[inline(always)]
    fn holds(&self, slot: usize, atom: &[u32]) -> bool {
        match (self.keys.get(slot * atom.len()..(slot + 1) * atom.len()), atom) {
            (Some([a, b]), [c, d]) => (a == c) & (b == d),
            (key, _) => key.is_some_and(|key| key.iter().zip(atom).all(|(a, b)| a == b)),
        }
    }

    #[inline(always)]
    fn find(&self, atom: &[u32], hint: SlotHint) -> Option<usize> {
        if self.holds(hint.slot, atom) { Some(hint.slot) } else { self.probe(atom, hint.hash).ok() }
    }

    /// Returns `Ok` with the slot that holds the atom, or `Err` with the vacant slot where it would go.
    #[inline(always)]
    fn probe(&self, atom: &[u32], hash: u64) -> Result<usize, usize> {
        let mut slot = self.home(hash);
        while self.keys.get(slot * atom.len()).is_some_and(|&first| first != VACANT) {
            if self.holds(slot, atom) {
                return Ok(slot);
            }
            slot = self.after(slot);
        }
        Err(slot)
    }

    /// Adds an atom that must not be in the shard yet, and returns its slot.
    #[inline]
    fn insert(&mut self, atom: &[u32], hash: u64, value: V) -> usize {
        if (self.len + 1) * 6 > self.values.len() * MAX_LOAD_SIXTHS {
            self.grow(atom.len());
        }
        self.len += 1;
        self.put(atom, hash, value)
    }

    #[inline(always)]
    fn put(&mut self, atom: &[u32], hash: u64, value: V) -> usize {
        let mut slot = self.home(hash);
        while self.keys[slot * atom.len()] != VACANT {
            slot = self.after(slot);
        }
        self.keys[slot * atom.len()..].iter_mut().zip(atom).for_each(|(word, &new)| *word = new);
        self.values[slot] = value;
        slot
    }

    #[inline(never)]
    fn grow(&mut self, width: usize) {
        let slots = self.values.len() * GROWTH_THIRDS / 3 + EXTRA_SLOTS;
        let values = std::iter::repeat_with(V::default).take(slots).collect();
        let roomier = Self { keys: vec![VACANT; slots * width], values, len: self.len };
        std::mem::replace(self, roomier).drain(width, |atom, value| _ = self.put(atom, hash(atom), value));
    }

    fn drain(self, width: usize, mut take: impl FnMut(&[u32], V)) {
        let all = self.keys.chunks_exact(width).zip(self.values);
        all.filter(|(atom, _)| atom[0] != VACANT).for_each(|(atom, value)| take(atom, value));
    }

    /// Empties the slot `gap`, and shifts later atoms back so that no probe ends too soon.
    fn remove(&mut self, mut gap: usize, width: usize) {
        let (mut slot, slots) = (self.after(gap), self.values.len());
        while self.keys[slot * width] != VACANT {
            let home = self.home(hash(&self.keys[slot * width..][..width]));
            if (slot + slots - home) % slots >= (slot + slots - gap) % slots {
                self.keys.copy_within(slot * width..(slot + 1) * width, gap * width);
                self.values.swap(slot, gap);
                gap = slot;
            }
            slot = self.after(slot);
        }
        (self.keys[gap * width], self.values[gap]) = (VACANT, V::default());
        self.len -= 1;
    }
}

impl<V: Default> AtomMap<V> {
    pub fn new(width: usize) -> Self {
        Self { width, shards: vec![AtomShard::default()], len: 0 }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    fn shard_of(&self, hash: u64) -> usize {
        (hash >> (64 - SHARD_BITS)) as usize & (self.shards.len() - 1)
    }

    /// Returns hints for up to [`PREFETCH_GROUP`] atoms, and prefetches their values by calling `touch`. Within each
    /// pass no read depends on another, so the cache misses overlap.
    #[inline]
    pub fn find_all<'a>(
        &self,
        atoms: impl Iterator<Item = &'a [u32]> + Clone,
        touch: impl Fn(&V) -> usize,
    ) -> [SlotHint; PREFETCH_GROUP] {
        let (mut hints, mut count) = ([SlotHint::default(); PREFETCH_GROUP], 0);
        for (hint, atom) in hints.iter_mut().zip(atoms.clone()) {
            (hint.hash, count) = (hash(atom), count + 1);
        }
        if self.shards.len() == 1 {
            return hints;
        }
        // The loops that read are kept short, so that many of their reads are under way at once.
        let mut keys = [[&VACANT; 2]; PREFETCH_GROUP];
        for (&SlotHint { hash, .. }, ends) in hints[..count].iter().zip(&mut keys) {
            let shard = &self.shards[self.shard_of(hash)];
            let home = shard.home(hash);
            *ends =
                [home, home + USUAL_PROBE].map(|slot| shard.keys.get(slot * self.width).unwrap_or(&VACANT));
        }
        black_box(black_box(&keys).as_flattened().iter().fold(0, |all, &word| all ^ word));
        let mut values = [None; PREFETCH_GROUP];
        for ((hint, value), atom) in hints.iter_mut().zip(&mut values).zip(atoms) {
            let shard = &self.shards[self.shard_of(hint.hash)];
            let (Ok(slot) | Err(slot)) = shard.probe(atom, hint.hash);
            (hint.slot, *value) = (slot, shard.values.get(slot));
        }
        black_box(values.iter().flatten().fold(0, |all, value| all ^ touch(value)));
        hints
    }

    /// The atom's value. A new atom is inserted with the default value.
    #[inline]
    pub fn entry(&mut self, atom: &[u32], hint: SlotHint) -> &mut V {
        if self.len == SPLIT_AT && self.shards.len() == 1 {
            self.split();
        }
        let number = self.shard_of(hint.hash);
        let shard = &mut self.shards[number];
        let slot = shard.find(atom, hint).unwrap_or_else(|| {
            self.len += 1;
            shard.insert(atom, hint.hash, V::default())
        });
        &mut shard.values[slot]
    }

    /// Changes the atom's value if it has one, and removes it unless `keep` gives true.
    #[inline]
    pub fn update(&mut self, atom: &[u32], hint: SlotHint, keep: impl FnOnce(&mut V) -> bool) {
        let number = self.shard_of(hint.hash);
        let shard = &mut self.shards[number];
        if let Some(slot) = shard.find(atom, hint)
            && !keep(&mut shard.values[slot])
        {
            shard.remove(slot, self.width);
            self.len -= 1;
        }
    }

    #[cold]
    fn split(&mut self) {
        let whole = std::mem::take(&mut self.shards[0]);
        self.shards.resize_with(1 << SHARD_BITS, AtomShard::default);
        whole.drain(self.width, |atom, value| {
            let number = self.shard_of(hash(atom));
            self.shards[number].insert(atom, hash(atom), value);
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};
    use std::collections::BTreeMap;

    #[test]
    fn it_agrees_with_a_tree_while_it_grows_splits_and_shrinks() {
        for (width, terms) in [(1, 5), (1, 60_000), (2, 250), (3, 40)] {
            let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(terms.into());
            let (mut map, mut tree) = (AtomMap::<u32>::new(width), BTreeMap::new());
            let mut earlier = None;
            for step in 1..150_000 {
                let atom: Vec<u32> = (0..width).map(|_| random.random_range(0..terms)).collect();
                // Each hint is used a step late, when it may be out of date.
                let hint = map.find_all([&atom[..]].into_iter(), |&value| value as usize)[0];
                let Some((atom, hint)) = earlier.replace((atom, hint)) else { continue };
                if random.random_bool(if step < 80_000 { 0.8 } else { 0.2 }) {
                    let old = std::mem::replace(map.entry(&atom, hint), step);
                    assert_eq!(old, tree.insert(atom, step).unwrap_or(0));
                } else {
                    let mut old = None;
                    map.update(&atom, hint, |value| old.replace(*value).is_some());
                    assert_eq!(old, tree.remove(&atom));
                }
                assert_eq!(map.len(), tree.len());
            }
            assert_eq!(map.shards.len() > 1, terms > 5);
        }
    }
}
