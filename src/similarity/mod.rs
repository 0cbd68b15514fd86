//! The measures of how alike two texts are, and an index that finds every text near a given one.
//!
//! [`Measure::value`] is the only definition of each measure. The index works by filter and verify: a text is a bag of
//! *features*, which are its characters or its tokens, and [`Measure::least_overlap`] says how many of those two texts
//! must share. `signatures`, `segments` and `prefixes` each rule out texts that cannot, and `index` measures the rest.
//!
//! The index speaks of a *score*, which is greater for texts that are more alike: a similarity, or minus a distance.

mod index;
mod prefixes;
mod segments;
mod signatures;
#[cfg(test)]
mod tests;
mod tokens;
mod verify;

pub(crate) use index::TextIndex;
pub(crate) use tokens::words;

use crate::term::Number;
use rapidfuzz::distance::{jaro, levenshtein};
use serde::{Deserialize, Serialize};

/// Winkler's bonus counts this many first characters,
const WINKLER_PREFIX: usize = 4;
/// each with this weight,
const WINKLER_WEIGHT: f64 = 0.1;
/// and only where the Jaro similarity exceeds this.
const WINKLER_FLOOR: f64 = 0.7;
/// Covers the error of floats in a measure. Two values that truly differ lie further apart, in any text of a usual size.
pub(crate) const FLOAT_ERROR: f64 = 1e-12;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Measure {
    Levenshtein,
    EditSimilarity,
    JaroWinkler,
    Words,
    Trigrams,
}

impl Measure {
    /// Whether smaller values mean more alike.
    pub fn is_distance(self) -> bool {
        self == Self::Levenshtein
    }

    fn compares_tokens(self) -> bool {
        matches!(self, Self::Words | Self::Trigrams)
    }

    /// The value in the language, which has 15 digits.
    pub fn value(self, left: &str, right: &str) -> Number {
        let (a, b) = (left.chars(), right.chars());
        self.value_of(match self {
            Self::Levenshtein | Self::EditSimilarity => {
                let longer = a.clone().count().max(b.clone().count());
                self.score_of_edits(levenshtein::distance(a, b), longer)
            }
            Self::JaroWinkler => winkler(jaro::similarity(a.clone(), b.clone()), a, b),
            Self::Words | Self::Trigrams => tokens::similarity(self, left, right),
        })
    }

    /// The value for a score that the index gave.
    pub fn value_of(self, score: f64) -> Number {
        Number::from_f64(score.abs()).and_then(Number::as_result).expect("a score is a small number")
    }

    fn score_of_edits(self, edits: usize, longer: usize) -> f64 {
        match self {
            Self::Levenshtein => -(edits as f64),
            _ if longer == 0 => 1.0,
            _ => (longer - edits) as f64 / longer as f64,
        }
    }

    /// The greatest edit distance at which two texts still score `least`.
    fn most_edits(self, least: f64, longer: usize) -> usize {
        let edits = if self.is_distance() { -least } else { (1.0 - least + FLOAT_ERROR) * longer as f64 };
        (edits as usize).min(longer)
    }

    /// How many features two texts with `a` and `b` of them must share to score `least`, or `None` if they cannot. Only
    /// Jaro-Winkler reads `prefix`, which is the most first characters that they may have in common.
    fn least_overlap(self, least: f64, (a, b): (usize, usize), prefix: usize) -> Option<usize> {
        let (least_or_less, sum) = (least - FLOAT_ERROR, (a + b) as f64);
        let overlap = match self {
            Self::Levenshtein | Self::EditSimilarity => a.max(b) - self.most_edits(least, a.max(b)),
            _ if least <= 0.0 || a + b == 0 => 0,
            Self::JaroWinkler => {
                let bonus = WINKLER_WEIGHT * prefix as f64;
                let jaro = least_or_less.min(WINKLER_FLOOR.max((least_or_less - bonus) / (1.0 - bonus)));
                rounded_up((3.0 * jaro - 1.0) * a as f64 * b as f64 / sum).max(1)
            }
            Self::Words | Self::Trigrams => rounded_up(least_or_less / (1.0 + least_or_less) * sum).max(1),
        };
        (overlap <= a.min(b)).then_some(overlap)
    }
}

/// As `ceil`, which is a call to the math library on most targets. A negative number gives 0.
#[inline]
fn rounded_up(number: f64) -> usize {
    let whole = number as usize;
    whole + usize::from((whole as f64) < number)
}

/// Adds the bonus for a common prefix to the Jaro similarity of two texts.
fn winkler<T: PartialEq>(jaro: f64, left: impl Iterator<Item = T>, right: impl Iterator<Item = T>) -> f64 {
    let prefix = left.zip(right).take(WINKLER_PREFIX).take_while(|(a, b)| a == b).count();
    if jaro > WINKLER_FLOOR + FLOAT_ERROR {
        jaro + prefix as f64 * WINKLER_WEIGHT * (1.0 - jaro)
    } else {
        jaro
    }
}

/// One bit for each feature. A bit that only one of two texts has shows a feature that they do not share.
#[derive(Clone, Copy)]
struct Sketch(u64);

impl Sketch {
    fn of(features: &[u32]) -> Self {
        Self(features.iter().fold(0, |bits, feature| bits | 1 << (feature % u64::BITS)))
    }

    /// False if the two texts surely have more than this many features that the other lacks, both counted.
    #[inline]
    fn may_be_within(self, other: Self, differences: usize) -> bool {
        (self.0 ^ other.0).count_ones() as usize <= differences
    }
}
