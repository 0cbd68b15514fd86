//! The comparisons. The order of numbers is exact, and `=` forgives what rounding did.

use super::tolerance::is_within_rounding;
use super::{Expression, both};
use crate::term::{ArithmeticFailure, Evaluated, Term, Terms};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Comparison {
    Equal,
    Different,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Comparison {
    pub fn is_order(self) -> bool {
        !matches!(self, Self::Equal | Self::Different)
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Self::Equal => "=",
            Self::Different => "\\=",
            Self::Less => "<",
            Self::AtMost => "=<",
            Self::Greater => ">",
            Self::AtLeast => ">=",
        }
    }

    #[inline]
    pub fn holds(
        self,
        left: &Expression,
        right: &Expression,
        values: &[Term],
        terms: &Terms,
    ) -> Evaluated<bool> {
        if let Some(left) = left.integer(values)
            && let Some(right) = right.integer(values)
        {
            return Ok(self.admits(left, right, |left, right| left == right));
        }
        let numbers = both(left.number(values, terms), right.number(values, terms));
        if let (Err(ArithmeticFailure::Undefined), Self::Equal | Self::Different) = (&numbers, self) {
            let (left, right) = both(left.term(values, terms), right.term(values, terms))?;
            return Ok((left == right) == (self == Self::Equal));
        }
        let (a, b) = numbers?;
        Ok(self.admits(a, b, |a, b| a == b || is_within_rounding([a, b], [left, right], values, terms)))
    }

    /// Equality has a tolerance, so it does not follow from the order.
    #[inline(always)]
    pub fn admits<T: Ord>(self, left: T, right: T, equals: impl FnOnce(T, T) -> bool) -> bool {
        match self {
            Self::Equal => equals(left, right),
            Self::Different => !equals(left, right),
            Self::Less => left < right,
            Self::AtMost => left <= right,
            Self::Greater => left > right,
            Self::AtLeast => left >= right,
        }
    }
}
