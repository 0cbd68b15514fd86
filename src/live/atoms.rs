//! A map from atoms, as a few words each, to what is known of them.
//!
//! It holds most of a live model, and nearly every lookup misses the cache. So unlike a general map it
//! stores no more words than the atoms have, grows in small steps, and can fetch many places at once.

use crate::term::Term;
use std::hint::black_box;

/// How many atoms are looked for together.
pub(super) const GROUP: usize = 64;
const USUAL_PROBE: usize = 6;
/// A large map is split by the first bits of the hash, so that growing never copies all of it at once.
const SHARD_BITS: u32 = 8;
const SPLIT_AT: usize = 1 << 14;
const VACANT: u32 = Term::VACANT.0;

/// Linear probing. Keys are apart from values, so a long probe stays in a few cache lines.
#[derive(Default)]
struct Shard<V> {
    keys: Vec<u32>,
    values: Vec<V>,
    len: usize,
}

/// Where an atom probably is. Changes to the map can make the place wrong, which costs only time.
#[derive(Clone, Copy, Default)]
pub(super) struct Guess {
    hash: u64,
    place: usize,
}

pub(super) struct AtomMap<V> {
    /// How many words an atom has: at least one, and the first is never [`VACANT`].
    width: usize,
    shards: Vec<Shard<V>>,
    len: usize,
}

/// It must have nothing in common with the hash that picks a worker, or most places would stay empty.
#[inline(always)]
fn hash(atom: &[u32]) -> u64 {
    atom.iter().fold(0x243f_6a88_85a3_08d3, |hash, &word| {
        let product = u128::from(hash ^ u64::from(word)) * 0xd6e8_feb8_6659_fd93;
        product as u64 ^ (product >> 64) as u64
    })
}

impl<V: Default> Shard<V> {
    #[inline(always)]
    fn home(&self, hash: u64) -> usize {
        ((u128::from(hash << SHARD_BITS) * self.values.len() as u128) >> 64) as usize
    }

    #[inline(always)]
    fn after(&self, place: usize) -> usize {
        if place + 1 == self.values.len() { 0 } else { place + 1 }
    }

    #[inline(always)]
    fn holds(&self, place: usize, atom: &[u32]) -> bool {
        match (self.keys.get(place * atom.len()..(place + 1) * atom.len()), atom) {
            (Some([a, b]), [c, d]) => (a == c) & (b == d),
            (key, _) => key.is_some_and(|key| key.iter().zip(atom).all(|(a, b)| a == b)),
        }
    }

    #[inline(always)]
    fn find(&self, atom: &[u32], guess: Guess) -> Option<usize> {
        if self.holds(guess.place, atom) { Some(guess.place) } else { self.probe(atom, guess.hash).ok() }
    }

    /// The place that holds the atom, or else the vacant one where it would go.
    #[inline(always)]
    fn probe(&self, atom: &[u32], hash: u64) -> Result<usize, usize> {
        let mut place = self.home(hash);
        while self.keys.get(place * atom.len()).is_some_and(|&first| first != VACANT) {
            if self.holds(place, atom) {
                return Ok(place);
            }
            place = self.after(place);
        }
        Err(place)
    }

    /// The atom is not there yet.
    #[inline]
    fn insert(&mut self, atom: &[u32], hash: u64, value: V) -> usize {
        if (self.len + 1) * 6 > self.values.len() * 5 {
            self.grow(atom.len());
        }
        self.len += 1;
        self.put(atom, hash, value)
    }

    #[inline(always)]
    fn put(&mut self, atom: &[u32], hash: u64, value: V) -> usize {
        let mut place = self.home(hash);
        while self.keys[place * atom.len()] != VACANT {
            place = self.after(place);
        }
        self.keys[place * atom.len()..].iter_mut().zip(atom).for_each(|(word, &new)| *word = new);
        self.values[place] = value;
        place
    }

    #[inline(never)]
    fn grow(&mut self, width: usize) {
        let places = self.values.len() * 4 / 3 + 4;
        let values = std::iter::repeat_with(V::default).take(places).collect();
        let roomier = Self { keys: vec![VACANT; places * width], values, len: self.len };
        std::mem::replace(self, roomier).drain(width, |atom, value| _ = self.put(atom, hash(atom), value));
    }

    fn drain(self, width: usize, mut take: impl FnMut(&[u32], V)) {
        let all = self.keys.chunks_exact(width).zip(self.values);
        all.filter(|(atom, _)| atom[0] != VACANT).for_each(|(atom, value)| take(atom, value));
    }

    /// Moves later atoms back into the gap, so that no probe ends too soon.
    fn remove(&mut self, mut gap: usize, width: usize) {
        let (mut place, places) = (self.after(gap), self.values.len());
        while self.keys[place * width] != VACANT {
            let home = self.home(hash(&self.keys[place * width..][..width]));
            if (place + places - home) % places >= (place + places - gap) % places {
                self.keys.copy_within(place * width..(place + 1) * width, gap * width);
                self.values.swap(place, gap);
                gap = place;
            }
            place = self.after(place);
        }
        (self.keys[gap * width], self.values[gap]) = (VACANT, V::default());
        self.len -= 1;
    }
}

impl<V: Default> AtomMap<V> {
    pub fn new(width: usize) -> Self {
        Self { width, shards: vec![Shard::default()], len: 0 }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    fn shard_of(&self, hash: u64) -> usize {
        (hash >> (64 - SHARD_BITS)) as usize & (self.shards.len() - 1)
    }

    /// Looks for up to [`GROUP`] atoms, and brings their values into the cache with `touch`. In each
    /// stage no read waits for another, so together they take little longer than one.
    #[inline]
    pub fn find_all<'a>(
        &self,
        atoms: impl Iterator<Item = &'a [u32]> + Clone,
        touch: impl Fn(&V) -> usize,
    ) -> [Guess; GROUP] {
        let (mut guesses, mut count) = ([Guess::default(); GROUP], 0);
        for (guess, atom) in guesses.iter_mut().zip(atoms.clone()) {
            (guess.hash, count) = (hash(atom), count + 1);
        }
        if self.shards.len() == 1 {
            return guesses;
        }
        // The loops that read are kept short, so that many of their reads are under way at once.
        let mut keys = [[&VACANT; 2]; GROUP];
        for (&Guess { hash, .. }, ends) in guesses[..count].iter().zip(&mut keys) {
            let shard = &self.shards[self.shard_of(hash)];
            let home = shard.home(hash);
            *ends =
                [home, home + USUAL_PROBE].map(|place| shard.keys.get(place * self.width).unwrap_or(&VACANT));
        }
        black_box(black_box(&keys).as_flattened().iter().fold(0, |all, &word| all ^ word));
        let mut values = [None; GROUP];
        for ((guess, value), atom) in guesses.iter_mut().zip(&mut values).zip(atoms) {
            let shard = &self.shards[self.shard_of(guess.hash)];
            let (Ok(place) | Err(place)) = shard.probe(atom, guess.hash);
            (guess.place, *value) = (place, shard.values.get(place));
        }
        black_box(values.iter().flatten().fold(0, |all, value| all ^ touch(value)));
        guesses
    }

    /// A new atom gets the default value.
    #[inline]
    pub fn entry(&mut self, atom: &[u32], guess: Guess) -> &mut V {
        if self.len == SPLIT_AT && self.shards.len() == 1 {
            self.split();
        }
        let number = self.shard_of(guess.hash);
        let shard = &mut self.shards[number];
        let place = shard.find(atom, guess).unwrap_or_else(|| {
            self.len += 1;
            shard.insert(atom, guess.hash, V::default())
        });
        &mut shard.values[place]
    }

    /// Changes the atom's value if it has one, and removes it unless `keep` gives true.
    #[inline]
    pub fn update(&mut self, atom: &[u32], guess: Guess, keep: impl FnOnce(&mut V) -> bool) {
        let number = self.shard_of(guess.hash);
        let shard = &mut self.shards[number];
        if let Some(place) = shard.find(atom, guess)
            && !keep(&mut shard.values[place])
        {
            shard.remove(place, self.width);
            self.len -= 1;
        }
    }

    #[cold]
    fn split(&mut self) {
        let whole = std::mem::take(&mut self.shards[0]);
        self.shards.resize_with(1 << SHARD_BITS, Shard::default);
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
                // Each guess is used a step late, when it may be out of date.
                let guess = map.find_all([&atom[..]].into_iter(), |&value| value as usize)[0];
                let Some((atom, guess)) = earlier.replace((atom, guess)) else { continue };
                if random.random_bool(if step < 80_000 { 0.8 } else { 0.2 }) {
                    let old = std::mem::replace(map.entry(&atom, guess), step);
                    assert_eq!(old, tree.insert(atom, step).unwrap_or(0));
                } else {
                    let mut old = None;
                    map.update(&atom, guess, |value| old.replace(*value).is_some());
                    assert_eq!(old, tree.remove(&atom));
                }
                assert_eq!(map.len(), tree.len());
            }
            assert_eq!(map.shards.len() > 1, terms > 5);
        }
    }
}
