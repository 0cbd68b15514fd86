//! The members of one group of a table: a map from terms to grades that adapts its form to its contents.
//!
//! The forms are one inline entry, an open-addressing hash table, and an array over a range of ids. In domain `b`,
//! where `N` is 0, the array is a bit set. Members are never removed. [`Term::VACANT`] marks an empty slot and cannot
//! be a member, and in the array a grade whose first part is infinite marks an empty cell.

use crate::qualification::Grade;
use crate::term::Term;

/// A hash table grows when more than this many quarters of it are full. More saves memory, and lengthens the probes.
const MAX_LOAD_QUARTERS: usize = 3;
/// A new hash table has at least this many slots for each member. More means fewer rebuilds, and costs memory.
const SLOTS_PER_MEMBER: usize = 2;
/// A hash table becomes an array if that is at most this many times as large. More buys faster access with memory.
const SIZE_RATIO_TO_BECOME_ARRAY: u64 = 3;
/// An array stays one while it is at most this many times as large as a hash table. The gap to
/// [`SIZE_RATIO_TO_BECOME_ARRAY`] keeps the forms from alternating. More means fewer conversions, and costs memory.
const SIZE_RATIO_TO_STAY_ARRAY: u64 = 8;
/// A map with fewer members is hashed, as they say little about the range of ids. More avoids arrays that are soon
/// rebuilt, and keeps small dense groups in the slower form.
const MIN_MEMBERS_FOR_ARRAY: usize = 3;
/// A growing array gets 1 / this of its span as room on each side. More saves memory, and copies the array more often.
const SLACK_DIVISOR: u64 = 4;

#[derive(Clone, Copy)]
#[repr(C, packed(4))]
pub(super) struct MemberSlot<const N: usize> {
    term: Term,
    grade: Grade<N>,
}

#[derive(Default)]
pub(super) enum Members<const N: usize> {
    #[default]
    Empty,
    One(MemberSlot<N>),
    /// Linear probing; the length is a power of two.
    Hashed {
        slots: Box<[MemberSlot<N>]>,
        len: u32,
    },
    /// A cell without a member holds [`Grade::BOTTOM`].
    Dense {
        first: u32,
        cells: Box<[Grade<N>]>,
        len: u32,
    },
    Bits {
        first: u32,
        words: Box<[u64]>,
        len: u32,
    },
}

/// The slot that holds the term, or the vacant one where it would go.
#[inline(always)]
fn probe<const N: usize>(slots: &[MemberSlot<N>], term: Term) -> usize {
    let mut at = ((u64::from(term.0.wrapping_mul(0x9e37_79b9)) * slots.len() as u64) >> 32) as usize;
    while { slots[at].term } != term && { slots[at].term } != Term::VACANT {
        at = (at + 1) & (slots.len() - 1);
    }
    at
}

#[inline(always)]
fn is_vacant<const N: usize>(cell: Grade<N>) -> bool {
    cell.0.first() == Some(&f64::INFINITY)
}

impl<const N: usize> Members<N> {
    pub fn len(&self) -> usize {
        match self {
            Self::Empty => 0,
            Self::One(_) => 1,
            Self::Hashed { len, .. } | Self::Dense { len, .. } | Self::Bits { len, .. } => *len as usize,
        }
    }

    #[inline(always)]
    pub fn get(&self, term: Term) -> Option<Grade<N>> {
        match self {
            Self::Bits { first, words, .. } if N == 0 => {
                let at = term.0.wrapping_sub(*first) as usize;
                (words.get(at / 64)? >> (at % 64) & 1 == 1).then_some(Grade::BOTTOM)
            }
            Self::Dense { first, cells, .. } if N > 0 => {
                cells.get(term.0.wrapping_sub(*first) as usize).copied().filter(|&cell| !is_vacant(cell))
            }
            Self::Hashed { slots, .. } => {
                let MemberSlot { term: found, grade } = slots[probe(slots, term)];
                (found == term).then_some(grade)
            }
            &Self::One(MemberSlot { term: found, grade }) => (found == term).then_some(grade),
            _ => None,
        }
    }

    #[inline]
    pub fn set(&mut self, term: Term, grade: Grade<N>) {
        while !self.set_in_place(term, grade) {
            self.make_room(term);
        }
    }

    /// Returns false, and changes nothing, if the current form has no room for the term.
    #[inline(always)]
    fn set_in_place(&mut self, term: Term, grade: Grade<N>) -> bool {
        match self {
            Self::Bits { first, words, len } => {
                let at = term.0.wrapping_sub(*first) as usize;
                let Some(word) = words.get_mut(at / 64) else { return false };
                *len += (!*word >> (at % 64) & 1) as u32;
                *word |= 1 << (at % 64);
            }
            Self::Dense { first, cells, len } => {
                let Some(cell) = cells.get_mut(term.0.wrapping_sub(*first) as usize) else { return false };
                *len += u32::from(is_vacant(*cell));
                *cell = grade;
            }
            Self::Hashed { slots, len } => {
                let at = probe(slots, term);
                let is_new = { slots[at].term } != term;
                if is_new && (*len as usize + 1) * 4 > slots.len() * MAX_LOAD_QUARTERS {
                    return false;
                }
                *len += u32::from(is_new);
                slots[at] = MemberSlot { term, grade };
            }
            Self::One(entry) if { entry.term } != term => return false,
            Self::One(_) | Self::Empty => *self = Self::One(MemberSlot { term, grade }),
        }
        true
    }

    /// The least and the greatest id among the members and `term`.
    fn range_with(&self, term: Term) -> (u32, u32) {
        let (mut least, mut greatest) = (term.0, term.0);
        self.for_each(|member, _| (least, greatest) = (least.min(member.0), greatest.max(member.0)));
        (least, greatest)
    }

    /// Moves to a form that can also hold `term`.
    #[inline(never)]
    fn make_room(&mut self, term: Term) {
        let was_array = matches!(self, Self::Dense { .. } | Self::Bits { .. });
        self.move_to(Self::empty_for(self.range_with(term), self.len(), was_array));
    }

    /// An empty map for more than `len` members in a range of ids: an array unless a hash table is far smaller.
    fn empty_for((least, greatest): (u32, u32), len: usize, is_widening: bool) -> Self {
        let slots = (SLOTS_PER_MEMBER * (len + 1)).next_power_of_two();
        let span = u64::from(greatest - least) + 1;
        let ratio = if is_widening { SIZE_RATIO_TO_STAY_ARRAY } else { SIZE_RATIO_TO_BECOME_ARRAY };
        let allowed_bits = (slots * size_of::<MemberSlot<N>>() * 8) as u64 * ratio;
        if span * (64 * N).max(1) as u64 > allowed_bits || len < MIN_MEMBERS_FOR_ARRAY {
            let slots = vec![MemberSlot { term: Term::VACANT, grade: Grade::BOTTOM }; slots];
            return Self::Hashed { slots: slots.into(), len: 0 };
        }
        // Room on both sides, or a range that widens both ways would be copied at every step.
        let slack = if is_widening { span / SLACK_DIVISOR } else { 0 };
        let first = least.saturating_sub(slack as u32);
        Self::array(first, (span + 2 * slack).min(u64::from(u32::MAX - first)) as usize)
    }

    fn move_to(&mut self, mut roomier: Self) {
        self.for_each(
            #[inline(always)]
            |member, grade| assert!(roomier.set_in_place(member, grade), "the new form has room"),
        );
        *self = roomier;
    }

    /// The range of ids from the first member to the last, if this is an array.
    pub fn array_range(&self) -> Option<(u32, u32)> {
        fn ends<T>(all: &[T], is_used: impl Fn(&T) -> bool) -> Option<(u32, u32)> {
            Some((all.iter().position(&is_used)? as u32, all.iter().rposition(&is_used)? as u32))
        }
        match self {
            Self::Dense { first, cells, .. } => {
                ends(cells, |&cell| !is_vacant(cell)).map(|(low, high)| (first + low, first + high))
            }
            Self::Bits { first, words, .. } => ends(words, |&word| word != 0).map(|(low, high)| {
                let in_words = [words[low as usize].trailing_zeros(), words[high as usize].ilog2()];
                (first + low * 64 + in_words[0], first + high * 64 + in_words[1])
            }),
            _ => None,
        }
    }

    /// Becomes an array at once if that would suit `len` members in this range of ids, which saves growing into one.
    /// Returns whether it did.
    pub fn expect(&mut self, (least, greatest): (u32, u32), len: usize) -> bool {
        let own = self.range_with(Term(least));
        let roomier = Self::empty_for((own.0, own.1.max(greatest)), len, false);
        let is_array = !matches!(roomier, Self::Hashed { .. });
        if is_array {
            self.move_to(roomier);
        }
        is_array
    }

    /// Gives up the room that the members do not need.
    pub fn shrink(&mut self) {
        if let Some(range) = self.array_range() {
            self.move_to(Self::empty_for(range, self.len(), false));
        }
    }

    fn array(first: u32, span: usize) -> Self {
        match N {
            0 => Self::Bits { first, words: vec![0; span.div_ceil(64)].into(), len: 0 },
            _ => Self::Dense { first, cells: vec![Grade::BOTTOM; span].into(), len: 0 },
        }
    }

    /// The number of slots, cells or words of the current form. [`Self::for_each_in`] takes a range of these positions.
    pub fn positions(&self) -> usize {
        match self {
            Self::Empty | Self::One(_) => self.len(),
            Self::Hashed { slots, .. } => slots.len(),
            Self::Dense { cells, .. } => cells.len(),
            Self::Bits { words, .. } => words.len(),
        }
    }

    #[inline]
    pub fn for_each(&self, visit: impl FnMut(Term, Grade<N>)) {
        self.for_each_in(0..self.positions(), visit);
    }

    #[inline]
    pub fn for_each_in(&self, positions: std::ops::Range<usize>, mut visit: impl FnMut(Term, Grade<N>)) {
        let mut visit_entry = |&MemberSlot { term, grade }: &MemberSlot<N>| {
            if term != Term::VACANT {
                visit(term, grade);
            }
        };
        match self {
            Self::Empty => {}
            Self::One(entry) => positions.for_each(|_| visit_entry(entry)),
            Self::Hashed { slots, .. } => slots[positions].iter().for_each(visit_entry),
            Self::Dense { first, cells, .. } => {
                positions
                    .filter(|&at| !is_vacant(cells[at]))
                    .for_each(|at| visit(Term(first + at as u32), cells[at]));
            }
            Self::Bits { first, words, .. } => {
                for at in positions {
                    let mut word = words[at];
                    while word != 0 {
                        visit(Term(first + at as u32 * 64 + word.trailing_zeros()), Grade::BOTTOM);
                        word &= word - 1;
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};
    use std::collections::BTreeMap;

    fn agrees_with_a_tree<const N: usize>(seed: u64) {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
        let (mut members, mut tree) = (Members::<N>::Empty, BTreeMap::new());
        let base = [0, 1 << 24, u32::MAX - 200_000][seed as usize % 3];
        for step in 1..2_000 {
            // A range that widens in jumps takes the map through every form and back.
            let term = Term(base + random.random_range(0..[8, 300, 100_000, 5_000][step / 500]));
            assert_eq!(members.get(term), tree.get(&term).copied());
            members.set(term, Grade([step as f64; N]));
            tree.insert(term, Grade([step as f64; N]));
            match step % 300 {
                2 => _ = members.expect((base + 5, base + 3_000), 2_000),
                100 => members.shrink(),
                _ => {}
            }
            let ends =
                tree.keys().next().zip(tree.keys().last()).map(|(least, greatest)| (least.0, greatest.0));
            assert!(members.array_range().is_none_or(|range| Some(range) == ends));
        }
        let mut listed = BTreeMap::new();
        members.for_each(|term, grade| assert!(listed.insert(term, grade).is_none()));
        assert_eq!((members.len(), listed), (tree.len(), tree));
    }

    #[test]
    fn every_form_is_the_same_map() {
        (0..12).for_each(agrees_with_a_tree::<0>);
        (0..12).for_each(agrees_with_a_tree::<1>);
    }
}
