//! The type of a column of results, which is the narrowest that holds all its terms.

use crate::term::{Term, Terms, View};

/// A float holds every integer up to this size.
const EXACT_IN_FLOAT: u64 = 1 << f64::MANTISSA_DIGITS;

/// Which kinds of term a column has.
#[derive(Clone, Copy, Default)]
pub(super) struct ColumnKinds {
    integers: bool,
    large_integers: bool,
    decimals: bool,
    texts: bool,
    others: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ColumnType {
    Integer,
    Decimal,
    Text,
    /// Its cells are in the language's syntax.
    Term,
}

impl ColumnKinds {
    #[inline]
    pub fn add(&mut self, term: Term, terms: &Terms) {
        match terms.view(term) {
            View::Number(number) => match number.as_integer() {
                Some(integer) if integer.unsigned_abs() > EXACT_IN_FLOAT => self.large_integers = true,
                Some(_) => self.integers = true,
                None => self.decimals = true,
            },
            View::Symbol(_) if term != Term::NIL => self.texts = true,
            _ => self.others = true,
        }
    }

    pub fn narrowest(self) -> ColumnType {
        let has_numbers = self.integers || self.large_integers || self.decimals;
        match self {
            _ if self.others || (self.texts && has_numbers) || (self.decimals && self.large_integers) => {
                ColumnType::Term
            }
            _ if self.decimals => ColumnType::Decimal,
            _ if has_numbers => ColumnType::Integer,
            _ => ColumnType::Text,
        }
    }
}

impl ColumnType {
    /// What follows the column's name in a plain CSV header.
    pub fn mark(self) -> &'static str {
        match self {
            Self::Integer | Self::Decimal => ":number",
            Self::Text => ":text",
            Self::Term => ":term",
        }
    }
}
