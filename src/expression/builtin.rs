//! The table of built-in functions. It is their only definition: every engine calls an entry once the operands are
//! known, and the parser, the planner, the solver and the emitters read what else they need from it.
//!
//! A function must be pure, since a live model retracts a conclusion by computing it again.

use crate::term::{ArithmeticFailure, Evaluated, Number};
use serde::{Deserialize, Serialize};

pub(crate) struct Definition {
    pub name: &'static str,
    pub notation: Notation,
    pub(super) function: Function,
    /// Roughly the same on floats, to carry on past an overflow and to follow a rounding error. A function of one
    /// operand ignores the second.
    pub(super) approximate: fn(f64, f64) -> f64,
    /// With it, an equation can be solved for an operand, and the solver can store a constraint on unknowns.
    pub linear: Option<LinearForm>,
    /// The result never falls as an operand rises, so a sorted index can answer an inequality on it. A linear form
    /// says this by itself.
    pub(super) is_increasing: bool,
    pub can_overflow: bool,
    /// The result may be rounded to 15 digits.
    pub can_round: bool,
    /// Its name in SWI-Prolog's `is/2`.
    pub prolog: &'static str,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Notation {
    Infix,
    Prefix,
    /// `name(A,B)`.
    Call,
}

#[derive(Clone, Copy)]
pub(super) enum Function {
    Unary(fn(Number) -> Evaluated),
    Binary(fn(Number, Number) -> Evaluated),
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

use Function::{Binary, Unary};
use LinearForm::{Difference, Negation, Product, Ratio, Sum};
use Notation::{Call, Infix, Prefix};

/// A plan names a function by its position here, so the processes of a cluster must have the same table.
const TABLE: &[Definition] = &[
    define("+", Infix, Binary(Number::plus), |a, b| a + b).linear(Sum).overflows().rounds(),
    define("-", Infix, Binary(Number::minus), |a, b| a - b).linear(Difference).overflows().rounds(),
    define("*", Infix, Binary(Number::times), |a, b| a * b).linear(Product).overflows().rounds(),
    define("/", Infix, Binary(Number::divided_by), |a, b| a / b).linear(Ratio).overflows().rounds(),
    define("//", Infix, Binary(Number::quotient), |a, b| a / b).overflows(),
    define("mod", Infix, Binary(Number::modulo), f64::rem_euclid),
    define("-", Prefix, Unary(Number::negated), |a, _| -a).linear(Negation).overflows(),
    define("abs", Call, Unary(Number::abs), |a, _| a.abs()).overflows(),
    define("min", Call, Binary(|a, b| Ok(a.min(b))), f64::min).increasing(),
    define("max", Call, Binary(|a, b| Ok(a.max(b))), f64::max).increasing(),
];

const fn define(
    name: &'static str,
    notation: Notation,
    function: Function,
    approximate: fn(f64, f64) -> f64,
) -> Definition {
    let (is_increasing, can_overflow, can_round) = (false, false, false);
    Definition {
        name,
        notation,
        function,
        approximate,
        linear: None,
        is_increasing,
        can_overflow,
        can_round,
        prolog: name,
    }
}

impl Definition {
    const fn linear(self, form: LinearForm) -> Self {
        Self { linear: Some(form), ..self }
    }

    const fn increasing(self) -> Self {
        Self { is_increasing: true, ..self }
    }

    const fn overflows(self) -> Self {
        Self { can_overflow: true, ..self }
    }

    const fn rounds(self) -> Self {
        Self { can_round: true, ..self }
    }

    pub const fn arity(&self) -> usize {
        match self.function {
            Unary(_) => 1,
            Binary(_) => 2,
        }
    }

    /// The result for operands that are known numbers.
    #[inline]
    pub fn apply(&self, operands: &[Number]) -> Evaluated {
        match (self.function, operands) {
            (Unary(function), &[only]) => function(only),
            (Binary(function), &[left, right]) => function(left, right),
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

    const fn listed(name: &str, arity: usize) -> Self {
        let mut at = 0;
        while !(TABLE[at].name.eq_ignore_ascii_case(name) && TABLE[at].arity() == arity) {
            at += 1;
        }
        Self(at as u8)
    }

    /// The function that is called when a constraint has a term with this name, and as many arguments as it takes.
    pub fn named(name: &str) -> Option<Self> {
        let is_word = name.starts_with(|first: char| first.is_ascii_alphabetic());
        TABLE.iter().position(|it| is_word && it.name == name).map(|at| Self(at as u8))
    }
}

impl std::ops::Deref for Builtin {
    type Target = Definition;

    #[inline(always)]
    fn deref(&self) -> &Definition {
        &TABLE[usize::from(self.0)]
    }
}

#[cfg(test)]
mod tests {
    use super::{ArithmeticFailure::*, Builtin, Number, TABLE};

    #[test]
    fn results_are_those_of_decimal_arithmetic() {
        let number = |text| Number::parse(text).unwrap();
        for (left, name, right, result) in [
            ("1000000.1", "-", "1000000", Ok("0.1")),
            ("1", "-", "0.999999999999999", Ok("1e-15")),
            ("1e300", "+", "1e-300", Ok("1e300")),
            ("0", "+", "1e-300", Ok("1e-300")),
            ("2", "/", "3", Ok("0.666666666666667")),
            ("9223372036854775806", "/", "2", Ok("4611686018427387903")),
            ("2.5", "*", "-2", Ok("-5")),
            ("-7", "//", "2", Ok("-3")),
            ("-7", "mod", "2", Ok("1")),
            ("-9223372036854775808", "mod", "-1", Ok("0")),
            ("-9223372036854775808", "/", "-1", Err(Overflow)),
            ("1e300", "*", "1e300", Err(Overflow)),
            ("1.5", "/", "0", Err(Undefined)),
        ] {
            let outcome = Builtin::listed(name, 2).apply(&[number(left), number(right)]);
            assert_eq!(outcome, result.map(number), "{left} {name} {right}");
        }
    }

    /// The planner trusts these claims, so a wrong one would lose rows or errors.
    #[test]
    fn every_entry_does_what_it_claims() {
        let rising = ["-9223372036854775808", "-7", "-0.5", "0", "1", "2.25", "9223372036854775807", "1e300"];
        let numbers = rising.map(|text| Number::parse(text).unwrap());
        for entry in TABLE {
            for other in numbers {
                let results = numbers.map(|first| entry.apply(&[first, other][..entry.arity()]));
                assert!(entry.can_overflow || !results.contains(&Err(Overflow)), "{}", entry.name);
                assert!(!entry.is_increasing || results.iter().flatten().is_sorted(), "{}", entry.name);
            }
            let exact = entry.apply(&[Number::integer(12), Number::integer(4)][..entry.arity()]);
            assert!(
                (exact.unwrap().to_f64() - (entry.approximate)(12.0, 4.0)).abs() < 1e-9,
                "{}",
                entry.name
            );
        }
    }
}
