//! Hashes that are the same on every machine and with every compiler, and that do not depend on the ids of terms.

use super::{Dictionary, Term, Terms, View};
use serde::Serialize;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

pub(crate) fn stable_hash(value: &impl Serialize) -> u64 {
    xxh3_64(&bincode::serialize(value).expect("plain data"))
}

#[inline]
fn mix(hash: u64, word: u64) -> u64 {
    xxh3_64_with_seed(&word.to_le_bytes(), hash)
}

/// The hash of a row, from those of its terms.
#[inline]
pub(crate) fn row_digest(terms: impl Iterator<Item = u64>, value: &[f64]) -> u64 {
    terms.chain(value.iter().map(|part| part.to_bits())).fold(0, mix)
}

impl View<'_> {
    /// `None` for a compound term, whose arguments only its dictionary knows.
    #[inline]
    pub fn digest(self) -> Option<u64> {
        match self {
            Self::Symbol(text) => Some(xxh3_64(text.as_bytes())),
            Self::Number(number) => Some(mix(number.exponent as u64, number.digits as u64)),
            Self::Compound(..) => None,
        }
    }
}

impl Terms {
    pub fn digest(&self, term: Term) -> u64 {
        self.view(term).digest().unwrap_or_else(|| stable_hash(&self.show(term)))
    }
}

impl Dictionary {
    /// Two dictionaries with the same hash give each term the same id.
    pub fn digest(&self) -> u64 {
        self.nodes.iter().map(stable_hash).fold(0, mix)
    }
}
