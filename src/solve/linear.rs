//! Linear expressions and inequalities over exact rationals, and the rounding of a rational to a [`Number`].
//!
//! No coefficient is ever 0, so equal expressions are equal as data and a constant has no coefficients.

use crate::expression::GREATEST_TOLERANCE;
use crate::term::Number;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};
use std::collections::BTreeMap;

pub(crate) type Rational = BigRational;

/// About how many digits of a fraction are computed before rounding. It must exceed a result's 15, and fit an `i128`.
const QUOTIENT_DIGITS: i32 = 25;

/// The value as a 64-bit integer, or else rounded as a result of decimal arithmetic is. `None` if it is too large.
pub(crate) fn rounded(value: &Rational) -> Option<Number> {
    if let Some(integer) = value.is_integer().then(|| value.numer().to_i64()).flatten() {
        return Some(Number::integer(integer));
    }
    let exponent = ((value.numer().bits() as f64 - value.denom().bits() as f64) * std::f64::consts::LOG10_2)
        as i32
        - QUOTIENT_DIGITS;
    let digits = (value / Rational::from(BigInt::from(10)).pow(exponent)).to_integer();
    Number::result(digits.to_i128()?, exponent)
}

/// Equality with a tolerance if a side is a fraction that no decimal holds. The other side may be the same fraction as
/// it was printed, or as arithmetic has rounded it.
pub(super) fn is_equal(left: &Rational, right: &Rational) -> bool {
    let is_decimal = |value: &Rational| rounded(value).is_some_and(|number| number.to_rational() == *value);
    let gap = || ((left - right).abs() / left.abs().max(right.abs())).to_f64();
    left == right
        || (!(is_decimal(left) && is_decimal(right)) && gap().is_some_and(|gap| gap <= GREATEST_TOLERANCE))
}

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Linear {
    /// The coefficient of each unknown. No entry is 0.
    pub coefficients: BTreeMap<usize, Rational>,
    pub constant: Rational,
}

impl From<Rational> for Linear {
    fn from(constant: Rational) -> Self {
        Self { coefficients: BTreeMap::new(), constant }
    }
}

impl Linear {
    pub fn unknown(unknown: usize) -> Self {
        Self { coefficients: [(unknown, Rational::one())].into(), constant: Rational::zero() }
    }

    pub fn as_constant(&self) -> Option<&Rational> {
        self.coefficients.is_empty().then_some(&self.constant)
    }

    /// This, plus `other` times `factor`.
    pub fn plus(mut self, factor: &Rational, other: &Self) -> Self {
        self.constant += factor * &other.constant;
        for (&unknown, coefficient) in &other.coefficients {
            *self.coefficients.entry(unknown).or_default() += factor * coefficient;
        }
        self.coefficients.retain(|_, coefficient| !coefficient.is_zero());
        self
    }

    pub fn minus(self, other: &Self) -> Self {
        self.plus(&-Rational::one(), other)
    }

    pub fn times(&self, factor: &Rational) -> Self {
        Self::default().plus(factor, self)
    }

    /// Solves `self = 0` for `unknown`, which must occur in the expression.
    pub fn solved_for(mut self, unknown: usize) -> Self {
        let coefficient = self.coefficients.remove(&unknown).expect("it has the unknown");
        self.times(&-coefficient.recip())
    }

    /// Replaces `unknown` with `by`. Returns whether the unknown occurred.
    pub fn substitute(&mut self, unknown: usize, by: &Self) -> bool {
        let coefficient = self.coefficients.remove(&unknown);
        coefficient.map(|coefficient| *self = std::mem::take(self).plus(&coefficient, by)).is_some()
    }

    /// The expression with each unknown replaced by what `value` gives for it. `None` if `value` gives `None` for any.
    pub fn mapped(&self, value: impl Fn(usize) -> Option<Self>) -> Option<Self> {
        self.coefficients.iter().try_fold(Self::from(self.constant.clone()), |sum, (&unknown, factor)| {
            Some(sum.plus(factor, &value(unknown)?))
        })
    }
}

/// The expression is at least 0, or above 0 if it is strict.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Inequality {
    pub expression: Linear,
    pub is_strict: bool,
}

impl Inequality {
    pub fn opposite(&self) -> Self {
        Self { expression: self.expression.times(&-Rational::one()), is_strict: !self.is_strict }
    }

    /// Whether the inequality holds. `None` if it still has an unknown.
    pub fn verdict(&self) -> Option<bool> {
        self.expression.as_constant().map(|value| value.is_positive() || (value.is_zero() && !self.is_strict))
    }

    /// Scaled so that its first coefficient is 1 or -1.
    pub fn normalized(self) -> Self {
        let Some(first) = self.expression.coefficients.values().next() else { return self };
        Self { expression: self.expression.times(&first.abs().recip()), ..self }
    }
}
