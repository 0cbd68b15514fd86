//! Rows as plain 32-bit words, which can be sorted, hashed and sent whatever the domain.
//!
//! The terms come first, then two words for each part of the value, then zeros as padding. A row without terms still
//! has one word before its value, so use [`value_start`] rather than the arity.

use crate::qualification::Grade;
use crate::row::Cause;
use crate::term::Term;
use differential_dataflow::ExchangeData;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use std::hash::{BuildHasher, Hash};

pub(super) type Words = SmallVec<[u32; 8]>;

/// A row type for the arrangements, which are compiled for two fixed widths and for any width.
pub(super) trait Packed: ExchangeData + Hash + AsRef<[u32]> {
    fn from_words(words: &[u32]) -> Self;
}

macro_rules! fixed_width {
    ($($name:ident: $width:literal),*) => {$(
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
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

/// Where the value starts in a row. There is always a first word, which `AtomMap` uses to mark vacant slots.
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
    pack_value(value).for_each(|word| words.push(word));
}

#[inline]
pub(super) fn pack_value(value: &[f64]) -> impl Iterator<Item = u32> {
    value.iter().map(|part| part.to_bits()).flat_map(|bits| [(bits >> 32) as u32, bits as u32])
}

/// A key or a time as two words, the low one first.
#[inline]
pub(super) fn halves(whole: u64) -> [u32; 2] {
    [whole as u32, (whole >> 32) as u32]
}

/// Reads back what [`halves`] gave from the start of some words.
#[inline]
pub(super) fn from_halves(words: &[u32]) -> u64 {
    u64::from(words[0]) | u64::from(words[1]) << 32
}

/// The join key for some terms. Up to two terms are stored exactly. More are hashed, so their keys can collide.
#[inline]
pub(super) fn key_of(terms: impl ExactSizeIterator<Item = Term>) -> u64 {
    match terms.len() {
        0..=2 => terms.fold(0, |key, term| key << 32 | u64::from(term.0)),
        _ => terms.fold(0, |key, term| foldhash::fast::FixedState::default().hash_one((key, term))),
    }
}

pub(super) fn pack(terms: impl IntoIterator<Item = Term>, value: &[f64]) -> Words {
    let mut words = Vec::new();
    pack_into(&mut words, terms, value);
    Words::from_slice(&words)
}

#[inline]
fn part(words: &[u32], start: usize, part: usize) -> f64 {
    let at = start + 2 * part;
    f64::from_bits(u64::from(words[at]) << 32 | u64::from(words[at + 1]))
}

/// The value that starts at this word of a row, in a domain of this width.
#[inline]
pub(super) fn grade<const N: usize>(words: &[u32], start: usize, width: usize) -> Grade<N> {
    Grade(std::array::from_fn(|index| if index < width { part(words, start, index) } else { 0.0 }))
}

pub(super) fn unpack(words: &[u32], terms: usize, width: usize) -> (SmallVec<[Term; 8]>, SmallVec<[f64; 2]>) {
    (
        words[..terms].iter().copied().map(Term).collect(),
        (0..width).map(|index| part(words, value_start(terms), index)).collect(),
    )
}

/// Encodes a run-time error as a row, so that the error is retracted together with its premises.
pub(super) fn pack_fault(rule: usize, cause: Cause) -> [u32; 3] {
    let (kind, term) = match cause {
        Cause::Outside(part, term) => (5 + part as u32, term.0),
        Cause::TooLong => (2, 0),
        Cause::BadRegex(source) => (3, source.0),
        Cause::Host(call) => (4, call.0),
        other => (u32::from(other == Cause::Undetermined), 0),
    };
    [rule as u32, kind, term]
}

pub(super) fn unpack_fault(&[rule, kind, term]: &[u32; 3]) -> (usize, Cause) {
    let cause = match kind {
        0 => Cause::Overflow,
        1 => Cause::Undetermined,
        2 => Cause::TooLong,
        3 => Cause::BadRegex(Term(term)),
        4 => Cause::Host(Term(term)),
        _ => Cause::Outside(kind as usize - 5, Term(term)),
    };
    (rule as usize, cause)
}
