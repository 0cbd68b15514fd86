//! Qualification domains, their values and thresholds. A domain is a product of truth, certainties and costs.
//!
//! A certainty is stored negated. Then smaller is better in every part of every domain, the glb is a maximum, and the
//! executors need not know which domain they are in. Other modules may rely on that order, but never on the sign: they
//! convert with [`Part::stored`] and [`written`].
//!
//! `grade` has the fixed-width values that rows carry, `rounding` keeps values on a decimal grid, and `deepening`
//! loosens a threshold step by step.

mod deepening;
mod grade;
mod rounding;

pub(crate) use deepening::Deepening;
pub(crate) use grade::{Factor, Grade, WideGrade, with_width};
pub(crate) use rounding::{keep_distinct_best, shown};

use crate::error::counted;
use crate::term::Number;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use std::fmt;
use std::hash::{Hash, Hasher};

/// The most parts that a domain can have. More allows longer products, and enlarges every value of over three parts.
pub(crate) const MAX_PARTS: usize = 8;
/// No certainty falls below this, so a long product never underflows to 0 and loses the sign that marks a certainty.
const LEAST_CERTAINTY: f64 = 1e-300;
/// The largest cost that can be given. It leaves room for more additions than a run can make before a float overflows.
const GREATEST_COST: f64 = 1e290;
/// How far rounding may have moved a value, relative to its size. More lets longer derivations meet their exact
/// threshold, and also admits values that truly miss it by that little.
const TOLERANCE: f64 = 1e-12;
/// The relative slack of a threshold that is moved back over an attenuation. It must cover one rounding to 15 digits, or
/// a valid premise is pruned. More only keeps premises whose conclusions are dropped later.
const PREMISE_SLACK: f64 = 1e-14;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Part {
    Truth,
    Certainty,
    Cost,
}

impl Part {
    fn top(self) -> f64 {
        if self == Self::Cost { 0.0 } else { -1.0 }
    }

    /// The stored form of a number that is known to be in the domain.
    pub fn stored(self, written: f64) -> f64 {
        written.copysign(self.top())
    }

    /// The stored form of a number: `None` for certainty 0, and an error outside the domain.
    #[inline(always)]
    pub fn admit(self, number: f64) -> Result<Option<f64>, &'static str> {
        match self {
            Self::Cost if number > GREATEST_COST => Err("a cost is at most 1e290"),
            Self::Cost if number >= 0.0 => Ok(Some(rounding::kept(number.abs()))),
            Self::Cost => Err("a cost is 0 or more"),
            _ if number == 0.0 => Ok(None),
            Self::Truth if number == 1.0 => Ok(Some(-1.0)),
            Self::Truth => Err("the only value of domain b is 1"),
            _ if number > 0.0 && number <= 1.0 => Ok(Some(-rounding::kept(number.max(LEAST_CERTAINTY)))),
            _ => Err("a certainty lies above 0 and is at most 1"),
        }
    }
}

/// The number that the user reads for a stored part.
#[inline]
pub(crate) fn written(stored: f64) -> f64 {
    stored.abs()
}

/// The number of [`written`] as a number of the language, with every digit.
pub(crate) fn written_exactly(stored: f64) -> Number {
    Number::from_f64(written(stored)).expect("a value is a number")
}

/// A product of `b`, `u` and `w`, flattened.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Domain(Vec<Part>);

impl Default for Domain {
    fn default() -> Self {
        Self(vec![Part::Truth])
    }
}

impl Domain {
    pub fn new(parts: Vec<Part>) -> Self {
        Self(parts)
    }

    /// The parts that the user writes.
    pub fn parts(&self) -> &[Part] {
        &self.0
    }

    /// How many numbers a value stores: none in plain `b`.
    pub fn width(&self) -> usize {
        if self.0 == [Part::Truth] { 0 } else { self.0.len() }
    }

    /// A value from the stored form of each written part.
    pub fn value(&self, stored: impl IntoIterator<Item = f64>) -> Value {
        Value(stored.into_iter().take(self.width()).collect())
    }

    pub fn top(&self) -> Value {
        self.value(self.0.iter().map(|part| part.top()))
    }

    /// The proximity that a similarity gives: that number in each certainty, and top in the other parts.
    pub fn of_similarity(&self, similarity: f64) -> Value {
        self.value(
            self.0
                .iter()
                .map(|&part| if part == Part::Certainty { part.stored(similarity) } else { part.top() }),
        )
    }

    /// The threshold that every value meets.
    pub fn unbounded(&self) -> Threshold {
        Threshold(self.value(std::iter::repeat(f64::INFINITY)))
    }

    /// Says how a value is written, for a message about one that is not.
    pub fn expectation(&self) -> String {
        format!("a value of domain {self} has {}", counted(self.0.len(), "part"))
    }

    /// Writes `0.9` or `(0.9,2)`, and `1` in plain `b`.
    pub fn write(&self, stored: &[f64], out: &mut Vec<u8>) {
        Self::write_parts(&stored[..self.width()], out);
    }

    pub fn write_parts(parts: &[f64], out: &mut Vec<u8>) {
        match *parts {
            [] => out.push(b'1'),
            [only] => rounding::write(only.abs(), out),
            ref parts => {
                for (position, part) in parts.iter().enumerate() {
                    out.push(if position == 0 { b'(' } else { b',' });
                    rounding::write(part.abs(), out);
                }
                out.push(b')');
            }
        }
    }

    pub fn show(&self, stored: &[f64]) -> String {
        let mut out = Vec::new();
        self.write(stored, &mut out);
        String::from_utf8_lossy(&out).into_owned()
    }

    /// Each part with every digit, so that it reads back as the same value.
    pub fn exact_parts(&self, value: &Value) -> Vec<String> {
        let digits = value.0.iter().map(|&part| written_exactly(part).to_string());
        if self.width() == 0 { vec!["1".to_owned()] } else { digits.collect() }
    }

    pub fn show_exactly(&self, value: &Value) -> String {
        tuple(self.exact_parts(value))
    }

    /// Shows a part without a bound as `?`.
    pub fn show_threshold(&self, threshold: &Threshold) -> String {
        tuple(threshold.shown_parts().map(|part| part.unwrap_or_else(|| "?".to_owned())).collect())
    }
}

/// One item alone, or several in brackets.
pub(crate) fn tuple(items: Vec<String>) -> String {
    if items.len() == 1 { items.concat() } else { format!("({})", items.join(",")) }
}

impl fmt::Display for Domain {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let letter = |part: &Part| match part {
            Part::Truth => "b".to_owned(),
            Part::Certainty => "u".to_owned(),
            Part::Cost => "w".to_owned(),
        };
        out.write_str(&tuple(self.0.iter().map(letter).collect()))
    }
}

/// A value in stored form, for the stages before execution. Rows carry a [`Grade`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Value(pub SmallVec<[f64; 2]>);

// No part is ever NaN or a negative zero.
impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.iter().for_each(|part| part.to_bits().hash(state));
    }
}

impl Value {
    fn zip(&self, other: &Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(&a, &b)| combine(a, b)).collect())
    }

    /// Dominance: whether this value is at least as good as `other` in every part.
    pub fn covers(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).all(|(a, b)| a <= b)
    }

    pub fn is_top(&self) -> bool {
        (0..self.0.len()).all(|part| self.is_top_in(part))
    }

    pub fn set_top_in(&mut self, part: usize) {
        self.0[part] = if self.0[part] < 0.0 { -1.0 } else { 0.0 };
    }

    /// Whether the part is top. That is always so in plain `b`, which stores no part.
    pub fn is_top_in(&self, part: usize) -> bool {
        self.0.get(part).is_none_or(|&stored| stored == 0.0 || stored == -1.0)
    }
}

/// The worst acceptable value in each part, with an allowance for rounding. Infinity accepts all.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Threshold(Value);

impl Threshold {
    pub fn new(mut least: Value) -> Self {
        for bound in &mut least.0 {
            *bound = match *bound {
                floor if floor == -LEAST_CERTAINTY => f64::INFINITY,
                exact => exact + rounding::allowance(exact),
            };
        }
        Self(least)
    }

    pub fn bounds(&self) -> &[f64] {
        &self.0.0
    }

    /// The bound on each part as it was written, if there is one.
    pub fn shown_parts(&self) -> impl Iterator<Item = Option<String>> {
        let show = |bound: f64| Domain(vec![Part::Cost]).show(&[rounding::without_allowance(bound)]);
        self.bounds().iter().map(move |&bound| bound.is_finite().then(|| show(bound)))
    }

    pub fn admits(&self, stored: &[f64]) -> bool {
        stored.iter().zip(self.bounds()).all(|(part, bound)| part <= bound)
    }

    pub fn is_unbounded(&self) -> bool {
        self.bounds().iter().all(|bound| bound.is_infinite())
    }

    /// Admits what both admit.
    pub fn and(&self, other: &Self) -> Self {
        Self(self.0.zip(&other.0, f64::min))
    }

    /// Admits at least what either admits.
    pub fn or(&self, other: &Self) -> Self {
        Self(self.0.zip(&other.0, f64::max))
    }

    /// The attenuation that takes `tighter` to this threshold, with top in the parts that have no bound.
    pub fn margin_over(&self, tighter: &Self, domain: &Domain) -> Value {
        let margin =
            self.0.zip(&tighter.0, |loose, tight| if loose < 0.0 { -(loose / tight) } else { loose - tight });
        margin.zip(&domain.top(), |margin, top| if margin.is_finite() { margin } else { top })
    }

    /// The threshold that premises must meet so that, attenuated by `factor`, they can still meet this one.
    pub fn before(&self, factor: &Value) -> Self {
        Self(self.0.zip(factor, |bound, factor| {
            let remaining = if factor < 0.0 { bound / -factor } else { bound - factor };
            (remaining + bound.abs().max(remaining.abs()) * PREMISE_SLACK).min(bound)
        }))
    }
}
