//! Solves an equation that is linear in its one unknown.

use super::LinearForm::{Difference, Negation, Product, Ratio, Sum};
use super::{Expression, both};
use crate::term::{ArithmeticFailure, Evaluated, Number, Term, Terms, Variable};

const ZERO: Number = Number::integer(0);
const ONE: Number = Number::integer(1);

/// (slope × unknown + offset) / divisor. Dividing last keeps `X / 3 = 2` exact.
#[derive(Clone, Copy)]
struct Line {
    slope: Number,
    offset: Number,
    divisor: Number,
}

fn times(left: Number, right: Number) -> Evaluated<Number> {
    if right == ONE { Ok(left) } else { left.times(right) }
}

impl Expression {
    /// Whether it has a product in which no factor is a number other than 0, so that a coefficient may turn out to be 0.
    pub fn may_multiply_by_zero(&self, terms: &Terms) -> bool {
        let Self::Apply(function, operands) = self else { return false };
        let number = |operand: &Self| terms.number(operand.as_pattern()?.as_ground()?);
        let has_safe_factor = operands.iter().filter_map(number).any(|factor| factor != ZERO);
        (function.linear == Some(Product) && !has_safe_factor)
            || operands.iter().any(|operand| operand.may_multiply_by_zero(terms))
    }

    pub fn is_linear_in(&self, unknown: Variable) -> bool {
        let known = |operand: &Self| !operand.variables().contains(&unknown);
        let linear = |operand: &Self| operand.is_linear_in(unknown);
        match self {
            _ if known(self) => true,
            Self::Term(pattern) => pattern.as_variable().is_some(),
            Self::Apply(function, all) => match function.linear {
                Some(Sum | Difference | Negation) => all.iter().all(linear),
                Some(Product) => all.iter().any(known) && all.iter().all(linear),
                Some(Ratio) => known(&all[1]) && linear(&all[0]),
                None => false,
            },
        }
    }

    /// The value of `unknown` that makes two expressions equal. Both are linear in it.
    pub fn solve(
        &self,
        other: &Self,
        unknown: Variable,
        values: &[Term],
        terms: &Terms,
    ) -> Evaluated<Number> {
        let (left, right) = both(self.line(unknown, values, terms), other.line(unknown, values, terms))?;
        let subtract = |a: Evaluated<Number>, b: Evaluated<Number>| a?.minus(b?);
        let slope = subtract(times(left.slope, right.divisor), times(right.slope, left.divisor))?;
        let offset = subtract(times(right.offset, left.divisor), times(left.offset, right.divisor))?;
        if slope == ZERO && offset == ZERO {
            return Err(ArithmeticFailure::Undetermined);
        }
        offset.divided_by(slope)
    }

    fn line(&self, unknown: Variable, values: &[Term], terms: &Terms) -> Evaluated<Line> {
        let (function, operands) = match self {
            Self::Term(pattern) if pattern.as_variable() == Some(unknown) => {
                return Ok(Line { slope: ONE, offset: ZERO, divisor: ONE });
            }
            Self::Apply(function, operands) if self.variables().contains(&unknown) => (*function, operands),
            _ => return Ok(Line { slope: ZERO, offset: self.number(values, terms)?, divisor: ONE }),
        };
        let first = operands[0].line(unknown, values, terms);
        let (a, b) =
            both(first, operands.get(1).map_or(first, |second| second.line(unknown, values, terms)))?;
        let divisor = times(a.divisor, b.divisor);
        let (slope, offset, divisor) = match function.linear.expect("it is linear in the unknown") {
            Negation => (a.slope.negated(), a.offset.negated(), Ok(a.divisor)),
            Ratio if b.offset == ZERO => return Err(ArithmeticFailure::Undefined),
            Ratio => (Ok(a.slope), Ok(a.offset), times(a.divisor, b.offset)),
            Product if a.slope == ZERO => (times(a.offset, b.slope), times(a.offset, b.offset), divisor),
            Product => (times(a.slope, b.offset), times(a.offset, b.offset), divisor),
            Sum | Difference => {
                let combine =
                    |x: Number, y: Number| function.apply(&[times(x, b.divisor)?, times(y, a.divisor)?]);
                (combine(a.slope, b.slope), combine(a.offset, b.offset), divisor)
            }
        };
        Ok(Line { slope: slope?, offset: offset?, divisor: divisor? })
    }
}
