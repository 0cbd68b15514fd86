//! Rows as differential dataflow sees them: plain words that it can sort and compare. The terms
//! come first, then two words for each part of the value, then zeros.

use crate::qualification::Grade;
use crate::row::Cause;
use crate::term::Term;
use differential_dataflow::ExchangeData;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use std::cmp::Ordering;
use std::hash::Hash;

pub(super) type Words = SmallVec<[u32; 8]>;

/// The dataflow is compiled for two fixed widths and for any width.
pub(super) trait Packed: ExchangeData + Hash + AsRef<[u32]> {
    fn from_words(words: &[u32]) -> Self;
}

macro_rules! fixed_width {
    ($($name:ident: $width:literal),*) => {$(
        #[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
        pub(super) struct $name([u32; $width]);

        impl Packed for $name {
            #[inline]
            fn from_words(words: &[u32]) -> Self {
                Self(padded(words))
            }
        }

        impl AsRef<[u32]> for $name {
            #[inline]
            fn as_ref(&self) -> &[u32] {
                &self.0
            }
        }

        /// From the last word, so that equal values are neighbours. They mostly have the same time
        /// too, which an index then stores once.
        impl Ord for $name {
            #[inline(always)]
            fn cmp(&self, other: &Self) -> Ordering {
                let number = |words: &[u32; $width], start: usize| {
                    (0..4).fold(0, |all, at| all | u128::from(words[start + at]) << (32 * at))
                };
                let halves = |words| (number(words, $width - 4), number(words, 0));
                halves(&self.0).cmp(&halves(&other.0))
            }
        }

        impl PartialOrd for $name {
            #[inline]
            fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
                Some(self.cmp(other))
            }
        }
    )*};
}
fixed_width!(Narrow: 4, Wide: 8);

#[inline]
pub(super) fn padded<const WIDTH: usize>(words: &[u32]) -> [u32; WIDTH] {
    std::array::from_fn(|at| words.get(at).copied().unwrap_or(0))
}

impl Packed for Words {
    fn from_words(words: &[u32]) -> Self {
        Self::from_slice(words)
    }
}

/// Where the value starts in a row. There is always a first term, so that it can mark a fault.
#[inline]
pub(super) fn value_start(terms: usize) -> usize {
    terms.max(1)
}

#[inline]
pub(super) fn pack_into(words: &mut Vec<u32>, terms: impl IntoIterator<Item = Term>, value: &[f64]) {
    words.clear();
    words.extend(terms.into_iter().map(|term| term.0));
    if words.is_empty() {
        words.push(0);
    }
    for bits in value.iter().map(|part| part.to_bits()) {
        words.extend([(bits >> 32) as u32, bits as u32]);
    }
}

pub(super) fn pack(terms: impl IntoIterator<Item = Term>, value: &[f64]) -> Words {
    let mut words = Vec::new();
    pack_into(&mut words, terms, value);
    Words::from_slice(&words)
}

#[inline]
fn part(words: &[u32], terms: usize, part: usize) -> f64 {
    let at = value_start(terms) + 2 * part;
    f64::from_bits(u64::from(words[at]) << 32 | u64::from(words[at + 1]))
}

/// The value of a row with this many terms, in a domain of this width.
#[inline]
pub(super) fn grade<const N: usize>(words: &[u32], terms: usize, width: usize) -> Grade<N> {
    Grade(std::array::from_fn(|index| if index < width { part(words, terms, index) } else { 0.0 }))
}

pub(super) fn unpack(words: &[u32], terms: usize, width: usize) -> (SmallVec<[Term; 8]>, SmallVec<[f64; 2]>) {
    (
        words[..terms].iter().copied().map(Term).collect(),
        (0..width).map(|index| part(words, terms, index)).collect(),
    )
}

/// An arithmetic error travels as a row, so that it goes away with its premises.
pub(super) fn pack_fault(rule: usize, cause: Cause) -> [u32; 4] {
    let (kind, term) = match cause {
        Cause::Outside(part, term) => (2 + part as u32, term.0),
        other => (u32::from(other == Cause::Undetermined), 0),
    };
    [Term::VACANT.0, rule as u32, kind, term]
}

#[inline]
pub(super) fn unpack_fault(words: &[u32]) -> Option<(usize, Cause)> {
    let &[first, rule, kind, term, ..] = words else { return None };
    (first == Term::VACANT.0).then(|| match kind {
        0 => (rule as usize, Cause::Overflow),
        1 => (rule as usize, Cause::Undetermined),
        _ => (rule as usize, Cause::Outside(kind as usize - 2, Term(term))),
    })
}
