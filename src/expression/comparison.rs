//! The comparisons. The order of numbers is exact, and `=` forgives what rounding did.

use super::tolerance::is_within_rounding;
use super::{Expression, both};
use crate::term::{ArithmeticFailure, Evaluated, Term, Terms};
use serde::{Deserialize, Serialize};
use std::cmp::Ordering;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Comparison {
    Equal,
    Different,
    Less,
    AtMost,
    Greater,
    AtLeast,
    /// These four use the order of all terms, in which a model is sorted.
    Before,
    NotAfter,
    After,
    NotBefore,
    /// The right side is a list or an interval.
    In,
    NotIn,
}

impl Comparison {
    /// Whether it is one of the four that order numbers.
    pub fn is_order(self) -> bool {
        matches!(self, Self::Less | Self::AtMost | Self::Greater | Self::AtLeast)
    }

    pub fn is_term_order(self) -> bool {
        matches!(self, Self::Before | Self::NotAfter | Self::After | Self::NotBefore)
    }

    pub fn is_inequality(self) -> bool {
        self.is_order() || self.is_term_order()
    }

    /// The same inequality with its smaller side first. `None` if it is no inequality.
    pub fn rising<T>(self, left: T, right: T) -> Option<(Self, T, T)> {
        match self {
            Self::Less | Self::AtMost | Self::Before | Self::NotAfter => Some((self, left, right)),
            Self::Greater => Some((Self::Less, right, left)),
            Self::AtLeast => Some((Self::AtMost, right, left)),
            Self::After => Some((Self::Before, right, left)),
            Self::NotBefore => Some((Self::NotAfter, right, left)),
            Self::Equal | Self::Different | Self::In | Self::NotIn => None,
        }
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Self::Equal => "=",
            Self::Different => "\\=",
            Self::Less => "<",
            Self::AtMost => "=<",
            Self::Greater => ">",
            Self::AtLeast => ">=",
            Self::Before => "@<",
            Self::NotAfter => "@=<",
            Self::After => "@>",
            Self::NotBefore => "@>=",
            Self::In | Self::NotIn => "in",
        }
    }

    /// The literal in the language's syntax. `show` gives the text of a side. A test such as `$contains(T,P)` is held as
    /// `\=` 0, and its negation as `\=` 1.
    pub fn show(self, left: &Expression, right: &Expression, show: &dyn Fn(&Expression) -> String) -> String {
        let negation = |is_negated: bool| if is_negated { "not " } else { "" };
        match left {
            Expression::Apply(function, _) if function.is_test() => {
                let excluded = right.as_pattern().and_then(|it| it.as_ground()?.as_small());
                format!("{}{}", negation(excluded == Some(1)), show(left))
            }
            _ => format!("{}{} {} {}", negation(self == Self::NotIn), show(left), self.symbol(), show(right)),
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
        if let Some(left) = left.integer(values).filter(|_| !matches!(self, Self::In | Self::NotIn))
            && let Some(right) = right.integer(values)
        {
            return Ok(self.admits(left, right, |left, right| left == right));
        }
        if !(self.is_order() || matches!(self, Self::Equal | Self::Different))
            || left.gives_other_term()
            || right.gives_other_term()
        {
            return self.holds_of_terms(left, right, values, terms);
        }
        let numbers = both(left.number(values, terms), right.number(values, terms));
        if let (Err(ArithmeticFailure::Undefined), Self::Equal | Self::Different) = (&numbers, self) {
            return self.holds_of_terms(left, right, values, terms);
        }
        let (a, b) = numbers?;
        Ok(self.admits(a, b, |a, b| a == b || is_within_rounding([a, b], [left, right], values, terms)))
    }

    /// As [`Self::holds`], where the sides need not be numbers.
    fn holds_of_terms(
        self,
        left: &Expression,
        right: &Expression,
        values: &[Term],
        terms: &Terms,
    ) -> Evaluated<bool> {
        if let Self::In | Self::NotIn = self {
            let is_in = match (left.term(values, terms), right.items(values, terms)) {
                (Err(ArithmeticFailure::Undefined), _) | (_, Err(ArithmeticFailure::Undefined)) => false,
                (item, items) => items?.contains(item?, terms),
            };
            return Ok(is_in == (self == Self::In));
        }
        let (left, right) = both(left.term(values, terms), right.term(values, terms))?;
        match self {
            Self::Equal | Self::Different => Ok((left == right) == (self == Self::Equal)),
            _ if self.is_order() => Err(ArithmeticFailure::Undefined),
            _ => Ok(self.admits(terms.compare(left, right), Ordering::Equal, |a, b| a == b)),
        }
    }

    /// Equality has a tolerance, so it does not follow from the order.
    #[inline(always)]
    pub fn admits<T: Ord>(self, left: T, right: T, equals: impl FnOnce(T, T) -> bool) -> bool {
        match self {
            Self::Equal => equals(left, right),
            Self::Different => !equals(left, right),
            Self::Less | Self::Before => left < right,
            Self::AtMost | Self::NotAfter => left <= right,
            Self::Greater | Self::After => left > right,
            Self::AtLeast | Self::NotBefore => left >= right,
            Self::In | Self::NotIn => unreachable!("membership is no order"),
        }
    }
}
