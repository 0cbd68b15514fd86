//! What stands after `in`: an interval of integers, or a list.

use super::{Builtin, Expression, both};
use crate::term::{ArithmeticFailure, Evaluated, Number, Term, Terms, View};
use std::ops::RangeInclusive;

pub(crate) enum Items {
    Integers(RangeInclusive<i64>),
    Listed(Vec<Term>),
}

impl Expression {
    /// The two ends, if it is written `L..H`.
    pub fn as_interval(&self) -> Option<(&Self, &Self)> {
        match self {
            Self::Apply(Builtin::INTERVAL, ends) => Some((&ends[0], &ends[1])),
            _ => None,
        }
    }

    /// It is undefined unless it is a list, or an interval whose ends are integers.
    pub fn items(&self, values: &[Term], terms: &Terms) -> Evaluated<Items> {
        let items = match self.as_interval() {
            Some((low, high)) => {
                let (low, high) = both(low.number(values, terms), high.number(values, terms))?;
                low.as_integer().zip(high.as_integer()).map(|(low, high)| Items::Integers(low..=high))
            }
            None => terms.items(self.term(values, terms)?).map(Items::Listed),
        };
        items.ok_or(ArithmeticFailure::Undefined)
    }
}

impl Items {
    /// An item is matched as an argument of an atom is, without a tolerance.
    pub fn contains(&self, term: Term, terms: &Terms) -> bool {
        match self {
            Self::Integers(range) => {
                terms.number(term).and_then(Number::as_integer).is_some_and(|it| range.contains(&it))
            }
            Self::Listed(items) => items.contains(&term),
        }
    }

    /// The item at a position from 0. `None` past the end.
    pub fn get(&self, position: u64, terms: &Terms) -> Option<Term> {
        match self {
            Self::Integers(range) => {
                let integer = range.start().checked_add_unsigned(position).filter(|it| it <= range.end())?;
                Some(terms.make(View::Number(Number::integer(integer))))
            }
            Self::Listed(items) => items.get(position as usize).copied(),
        }
    }
}
