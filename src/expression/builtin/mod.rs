//! The built-in functions. `table` is their only definition: every engine calls an entry once the operands are known,
//! and the parser, the planner, the solver and the emitters read what else they need from it. The other files hold the
//! functions that the entries refer to.
//!
//! A function must be pure, since a live model retracts a conclusion by computing it again.

mod lists;
mod numbers;
mod regex;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod time;

pub(crate) use lists::NOT_NEEDED;
pub(crate) use regex::regex_fault;
pub(crate) use text::{MAX_TEXT_BYTES, is_text, text as text_of};
pub(crate) use time::{clock, zone_offset};

use crate::similarity::Measure;
use crate::term::{ArithmeticFailure, Evaluated, Number, Term, Terms, View};
use serde::{Deserialize, Serialize};
use table::TABLE;

/// The `arity` of a function that takes one operand or more.
const VARIADIC: usize = usize::MAX;

pub(crate) struct Definition {
    pub name: &'static str,
    pub notation: Notation,
    arity: usize,
    function: Function,
    /// For a function on numbers, roughly the same on floats. It carries on past an overflow, and follows a rounding
    /// error. A function of one operand ignores the second.
    pub(super) approximate: fn(f64, f64) -> f64,
    /// With it, an equation can be solved for an operand, and the solver can store a constraint on unknowns.
    pub linear: Option<LinearForm>,
    /// The function is defined for all numbers and never falls as an operand rises, so a sorted index can answer an
    /// inequality on it. A linear form says this by itself.
    pub(super) is_increasing: bool,
    pub gives_number: bool,
    pub can_overflow: bool,
    /// The result may be rounded to 15 digits.
    pub can_round: bool,
    /// The last operand is a regular expression.
    pub takes_regex: bool,
    is_global: bool,
    /// Its name in SWI-Prolog's `is/2`. Without one, `--emit prolog` refuses it.
    pub prolog: Option<&'static str>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Notation {
    Infix,
    Prefix,
    /// `name(A,B)`.
    Call,
}

/// Every function goes from terms to a term. Those on numbers have forms of their own, so that an inner result need not
/// be interned.
#[derive(Clone, Copy)]
enum Function {
    Unary(fn(Number) -> Evaluated),
    Binary(fn(Number, Number) -> Evaluated),
    OnTerms(fn(&[Term], &Terms) -> Evaluated<Term>),
    /// It stands as a literal, and its term is 1 or 0.
    Test(fn(&[Term], &Terms) -> Evaluated<bool>),
    /// An index of texts can answer a bound on it.
    Measured(Measure),
}

/// What a function is in exact arithmetic. A product is linear once a factor is known, and a ratio once its divisor is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LinearForm {
    Sum,
    Difference,
    Negation,
    Product,
    Ratio,
}

impl Definition {
    pub fn accepts(&self, operands: usize) -> bool {
        operands == self.arity || (self.arity == VARIADIC && operands > 0)
    }

    /// `None` if it takes any number of operands from one up.
    pub fn arity(&self) -> Option<usize> {
        Some(self.arity).filter(|&arity| arity != VARIADIC)
    }

    #[inline]
    pub fn takes_numbers(&self) -> bool {
        matches!(self.function, Function::Unary(_) | Function::Binary(_))
    }

    /// Whether it constrains a list of integer unknowns. As a literal, it may have its result as one more operand.
    pub fn is_global(&self) -> bool {
        self.is_global
    }

    pub fn is_test(&self) -> bool {
        matches!(self.function, Function::Test(_))
    }

    pub fn measure(&self) -> Option<Measure> {
        if let Function::Measured(measure) = self.function { Some(measure) } else { None }
    }

    /// The result for known operands, of which there are as many as the function accepts.
    pub fn call(&self, operands: &[Term], terms: &Terms) -> Evaluated<Term> {
        let number = match self.function {
            Function::OnTerms(function) => return function(operands, terms),
            Function::Test(test) => Number::integer(test(operands, terms)?.into()),
            Function::Measured(measure) => {
                measure.value(&text_of(operands[0], terms)?, &text_of(operands[1], terms)?)
            }
            Function::Unary(_) | Function::Binary(_) => {
                let numbers: Option<Vec<Number>> = operands.iter().map(|&it| terms.number(it)).collect();
                self.apply(&numbers.ok_or(ArithmeticFailure::Undefined)?)?
            }
        };
        Ok(terms.make(View::Number(number)))
    }

    /// As [`Self::call`], for a function that [takes numbers](Self::takes_numbers).
    #[inline]
    pub fn apply(&self, operands: &[Number]) -> Evaluated {
        match (self.function, operands) {
            (Function::Unary(function), &[only]) => function(only),
            (Function::Binary(function), &[left, right]) => function(left, right),
            _ => Err(ArithmeticFailure::Undefined),
        }
    }
}

/// An entry of the table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Builtin(u8);

/// Only the functions that other code must name have a constant.
impl Builtin {
    pub const ADD: Self = Self::listed("+", 2);
    pub const SUBTRACT: Self = Self::listed("-", 2);
    pub const MULTIPLY: Self = Self::listed("*", 2);
    pub const DIVIDE: Self = Self::listed("/", 2);
    pub const QUOTIENT: Self = Self::listed("//", 2);
    pub const MODULO: Self = Self::listed("mod", 2);
    pub const NEGATE: Self = Self::listed("-", 1);
    pub const ABS: Self = Self::listed("abs", 1);
    pub const ABS_FUNCTION: Self = Self::listed("$abs", 1);
    pub const INTERVAL: Self = Self::listed("..", 2);
    pub const ALL_BETWEEN: Self = Self::listed("ins", 3);
    pub const ALL_AMONG: Self = Self::listed("ins", 2);
    pub const LABEL: Self = Self::listed("$label", 1);
    pub const SUM: Self = Self::listed("$sum", 1);
    pub const SCALAR_PRODUCT: Self = Self::listed("$scalar_product", 2);
    pub const COUNT: Self = Self::listed("$count", 2);
    pub const ELEMENT: Self = Self::listed("$element", 2);
    pub const IS_EVALUATED: Self = Self::listed("is evaluated", 1);
    pub const HOST: Self = Self::listed("a function of the host", VARIADIC);
    pub const HOST_TEST: Self = Self::listed("a test of the host", VARIADIC);

    pub fn is_of_host(self) -> bool {
        self == Self::HOST || self == Self::HOST_TEST
    }

    const fn listed(name: &str, arity: usize) -> Self {
        let mut at = 0;
        while !(TABLE[at].name.eq_ignore_ascii_case(name) && TABLE[at].arity == arity) {
            at += 1;
        }
        Self(at as u8)
    }

    pub fn all() -> impl Iterator<Item = Self> + Clone {
        (0..TABLE.len() as u8).map(Self)
    }

    pub fn of_measure(measure: Measure) -> Self {
        Self::all().find(|it| it.measure() == Some(measure)).expect("each measure has an entry")
    }

    /// The function without a `$` that is called when a constraint has a term with this name, and as many arguments as
    /// the function takes.
    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|it| {
            it.name == name
                && !it.is_of_host()
                && !it.is_test()
                && name.starts_with(|first: char| first.is_ascii_alphabetic())
        })
    }

    /// The function that other languages call by this name, which has no `$`.
    pub fn known_elsewhere_as(name: &str) -> Option<Self> {
        let name = name.to_lowercase();
        let is_named = |it: &Self| it.name.strip_prefix('$') == Some(&name) && !it.is_global;
        let alias = table::OTHER_NAMES.iter().find(|(others, _)| others.contains(&&*name));
        Self::all().find(is_named).or_else(|| Self::all().find(|it| Some(it.name) == alias.map(|it| it.1)))
    }
}

impl std::ops::Deref for Builtin {
    type Target = Definition;

    #[inline(always)]
    fn deref(&self) -> &Definition {
        &TABLE[usize::from(self.0)]
    }
}
