//! The domains of integer unknowns, and the trail that restores them.
//!
//! A domain is an interval, with a bit set once it has a hole. A very wide one records no holes, so every propagator
//! must check its unknowns again when they are fixed. The least and the greatest 64-bit integer stand for "no bound".

use super::{Conflict, Pruned, Var};

/// A domain that spans more values than this records no holes. More prunes wider domains, and costs a bit for each value.
const WIDEST_WITH_HOLES: u64 = 1 << 16;
/// A missing bound in wide arithmetic. It is beyond every 64-bit integer, even after a division by most.
pub(super) const INFINITY: i128 = 1 << 100;
const NO_WORDS: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Domain {
    min: i64,
    max: i64,
    /// The number of values, less one.
    spread: u64,
    /// The value of the first bit, and where the bits start. Those outside the bounds mean nothing.
    base: i64,
    words: u32,
    /// The epoch in which the domain was last put on the trail.
    saved_in: u64,
}

#[derive(Clone, Copy)]
enum Undo {
    Domain(Var, Domain),
    Word(usize, u64),
    Counter(usize, usize),
}

/// A domain has shrunk from these bounds.
#[derive(Clone, Copy)]
pub(super) struct Change {
    pub var: Var,
    pub min: i64,
    pub max: i64,
}

#[derive(Clone, Copy)]
pub(super) struct Heights([u32; 4]);

#[derive(Clone, Default)]
pub(crate) struct Domains {
    domains: Vec<Domain>,
    words: Vec<u64>,
    /// Numbers of the propagators' own that are restored too.
    counters: Vec<usize>,
    trail: Vec<Undo>,
    /// Rises at each mark and each return to one. A domain is saved once in an epoch.
    epoch: u64,
    pub(super) changes: Vec<Change>,
    /// How often a bound of an unbounded domain has moved, which can go on for ever.
    pub unbounded_steps: u64,
}

impl Domains {
    pub(super) fn add(&mut self) -> Var {
        self.domains.push(Domain {
            min: i64::MIN,
            max: i64::MAX,
            spread: u64::MAX,
            base: 0,
            words: NO_WORDS,
            saved_in: self.epoch,
        });
        self.domains.len() as Var - 1
    }

    pub fn len(&self) -> usize {
        self.domains.len()
    }

    #[inline]
    pub fn min(&self, var: Var) -> i64 {
        self.domains[var as usize].min
    }

    #[inline]
    pub fn max(&self, var: Var) -> i64 {
        self.domains[var as usize].max
    }

    /// Both bounds, with [`INFINITY`] for a missing one.
    #[inline]
    pub(super) fn wide(&self, var: Var) -> (i128, i128) {
        let (min, max) = (self.min(var), self.max(var));
        (
            if min == i64::MIN { -INFINITY } else { min.into() },
            if max == i64::MAX { INFINITY } else { max.into() },
        )
    }

    #[inline]
    pub fn is_finite(&self, var: Var) -> bool {
        self.min(var) != i64::MIN && self.max(var) != i64::MAX
    }

    /// The number of its values, less one.
    #[inline]
    pub fn spread(&self, var: Var) -> u64 {
        self.domains[var as usize].spread
    }

    #[inline]
    pub fn value(&self, var: Var) -> Option<i64> {
        (self.spread(var) == 0).then(|| self.min(var))
    }

    /// The word that has the bit of a value, and the bit's place in it.
    #[inline]
    fn place(domain: &Domain, value: i64) -> (usize, u32) {
        let offset = (value - domain.base) as usize;
        (domain.words as usize + offset / 64, offset as u32 % 64)
    }

    #[inline]
    pub fn contains(&self, var: Var, value: i64) -> bool {
        let domain = &self.domains[var as usize];
        let has_bit = |(word, bit): (usize, u32)| self.words[word] >> bit & 1 == 1;
        domain.min <= value
            && value <= domain.max
            && (domain.words == NO_WORDS || has_bit(Self::place(domain, value)))
    }

    /// The least value from `value` up, which must not be above the maximum.
    #[inline]
    pub(super) fn next(&self, var: Var, value: i64) -> i64 {
        let domain = &self.domains[var as usize];
        if domain.words == NO_WORDS {
            return value;
        }
        let ((mut word, mut bit), mut value) = (Self::place(domain, value), value);
        while self.words[word] >> bit == 0 {
            (value, word, bit) = (value + i64::from(64 - bit), word + 1, 0);
        }
        value + i64::from((self.words[word] >> bit).trailing_zeros())
    }

    #[inline]
    fn previous(&self, domain: &Domain, mut value: i64) -> i64 {
        let (mut word, mut bit) = Self::place(domain, value);
        while self.words[word] << (63 - bit) == 0 {
            (value, word, bit) = (value - i64::from(bit + 1), word - 1, 63);
        }
        value - i64::from((self.words[word] << (63 - bit)).leading_zeros())
    }

    #[inline]
    fn spread_of(&self, domain: &Domain) -> u64 {
        if domain.words == NO_WORDS {
            return domain.max.abs_diff(domain.min);
        }
        let ((first, low), (last, high)) = (Self::place(domain, domain.min), Self::place(domain, domain.max));
        let all: u32 = self.words[first..=last].iter().map(|word| word.count_ones()).sum();
        let outside = (self.words[first] & ((1 << low) - 1)).count_ones()
            + (self.words[last] >> high >> 1).count_ones();
        u64::from(all - outside - 1)
    }

    #[inline]
    fn replace(&mut self, var: Var, new: Domain) {
        let old = std::mem::replace(&mut self.domains[var as usize], Domain { saved_in: self.epoch, ..new });
        if old.saved_in != self.epoch {
            self.trail.push(Undo::Domain(var, old));
        }
        self.changes.push(Change { var, min: old.min, max: old.max });
    }

    /// Keeps only the values from `min` to `max`.
    #[inline]
    pub fn narrow(&mut self, var: Var, min: i128, max: i128) -> Pruned {
        if min <= self.min(var).into() && max >= self.max(var).into() {
            Ok(())
        } else {
            self.move_bounds(var, min, max)
        }
    }

    fn move_bounds(&mut self, var: Var, min: i128, max: i128) -> Pruned {
        let mut domain = self.domains[var as usize];
        let (least, greatest) = self.wide(var);
        if min.max(least) > max.min(greatest) {
            return Err(Conflict::Empty);
        }
        let bounds = i64::try_from(min.max(domain.min.into()))
            .and_then(|min| Ok((min, i64::try_from(max.min(domain.max.into()))?)));
        (domain.min, domain.max) = bounds.map_err(|_| Conflict::Overflow)?;
        if domain.words != NO_WORDS {
            (domain.min, domain.max) = (self.next(var, domain.min), self.previous(&domain, domain.max));
            if domain.min > domain.max {
                return Err(Conflict::Empty);
            }
        }
        self.unbounded_steps += u64::from(!self.is_finite(var));
        domain.spread = self.spread_of(&domain);
        self.replace(var, domain);
        Ok(())
    }

    #[inline]
    pub fn fix(&mut self, var: Var, value: i64) -> Pruned {
        self.narrow(var, value.into(), value.into())
    }

    #[inline]
    pub fn remove(&mut self, var: Var, value: i64) -> Pruned {
        if self.contains(var, value) { self.remove_contained(var, value) } else { Ok(()) }
    }

    fn remove_contained(&mut self, var: Var, value: i64) -> Pruned {
        let mut domain = self.domains[var as usize];
        match () {
            () if domain.spread == 0 => return Err(Conflict::Empty),
            () if value == domain.min => return self.move_bounds(var, i128::from(value) + 1, INFINITY),
            () if value == domain.max => return self.move_bounds(var, -INFINITY, i128::from(value) - 1),
            () if domain.words != NO_WORDS => {}
            () if domain.spread >= WIDEST_WITH_HOLES => return Ok(()),
            () => {
                (domain.base, domain.words) = (domain.min, self.words.len() as u32);
                self.words.extend((0..=domain.spread / 64).map(|_| u64::MAX));
            }
        }
        let (word, bit) = Self::place(&domain, value);
        self.trail.push(Undo::Word(word, self.words[word]));
        self.words[word] &= !(1 << bit);
        self.replace(var, Domain { spread: domain.spread - 1, ..domain });
        Ok(())
    }

    /// Removes each value that fails the test. The domain should be small.
    pub(super) fn retain(&mut self, var: Var, mut keeps: impl FnMut(&Self, i64) -> bool) -> Pruned {
        let mut from = Some(self.min(var));
        while let Some(start) = from.filter(|&it| it <= self.max(var)) {
            let value = self.next(var, start.max(self.min(var)));
            if !keeps(self, value) {
                self.remove(var, value)?;
            }
            from = value.checked_add(1);
        }
        Ok(())
    }

    /// The values as bits from `base` up. All must lie within 64 of it.
    #[inline]
    pub(super) fn bits(&self, var: Var, base: i64) -> u64 {
        let domain = &self.domains[var as usize];
        let mut bits = u64::MAX >> (63 - (domain.max - domain.min));
        if domain.words != NO_WORDS {
            let (word, bit) = Self::place(domain, domain.min);
            let both = u128::from(self.words.get(word + 1).copied().unwrap_or(0)) << 64
                | u128::from(self.words[word]);
            bits &= (both >> bit) as u64;
        }
        bits << (domain.min - base)
    }

    pub(super) fn add_counter(&mut self, value: usize) -> usize {
        self.counters.push(value);
        self.counters.len() - 1
    }

    pub(super) fn counter(&self, at: usize) -> usize {
        self.counters[at]
    }

    pub(super) fn set_counter(&mut self, at: usize, value: usize) {
        let old = std::mem::replace(&mut self.counters[at], value);
        self.trail.extend((old != value).then_some(Undo::Counter(at, old)));
    }

    #[inline]
    pub(super) fn mark(&mut self) -> Heights {
        self.epoch += 1;
        Heights(
            [self.trail.len(), self.domains.len(), self.words.len(), self.counters.len()].map(|it| it as u32),
        )
    }

    #[inline]
    pub(super) fn restore(&mut self, heights: Heights) {
        let [trail, domains, words, counters] = heights.0.map(|it| it as usize);
        for undo in self.trail.drain(trail..).rev() {
            match undo {
                Undo::Domain(var, domain) => self.domains[var as usize] = domain,
                Undo::Word(at, word) => self.words[at] = word,
                Undo::Counter(at, value) => self.counters[at] = value,
            }
        }
        self.domains.truncate(domains);
        self.words.truncate(words);
        self.counters.truncate(counters);
        self.changes.clear();
        self.epoch += 1;
    }
}
