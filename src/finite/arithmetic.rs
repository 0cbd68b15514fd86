//! Operations that are not linear. They prune bounds, and compute by the table of built-ins once the operands are fixed.

use super::domains::{Domains, INFINITY};
use super::{Conflict, Propagator, Pruned, Store, Trigger, Var};
use crate::expression::Builtin;
use crate::term::{ArithmeticFailure, Number};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Operation {
    Product,
    Quotient,
    Modulo,
    Abs,
    Min,
    Max,
}

impl Operation {
    pub fn of(function: Builtin) -> Option<Self> {
        Some(match function.name.trim_start_matches('$') {
            "*" => Self::Product,
            "//" => Self::Quotient,
            "mod" => Self::Modulo,
            "abs" => Self::Abs,
            "min" => Self::Min,
            "max" => Self::Max,
            _ => return None,
        })
    }
}

#[derive(Clone)]
pub(super) struct Arithmetic {
    function: Builtin,
    operation: Operation,
    /// The two operands, which are the same if there is only one, and the result.
    vars: [Var; 3],
}

type Bounds = (i128, i128);

impl Store {
    /// The unknown for the result of a function that has an [`Operation`].
    pub fn post_arithmetic(&mut self, function: Builtin, left: Var, right: Var) -> Var {
        let (operation, vars) =
            (Operation::of(function).expect("an operation"), [left, right, self.add_var()]);
        self.add(
            Propagator::Arithmetic(Arithmetic { function, operation, vars }),
            vars.map(|var| (var, Trigger::Bounds)),
        );
        vars[2]
    }
}

fn hull(corners: [i128; 4]) -> Bounds {
    corners.into_iter().fold((INFINITY, -INFINITY), |(min, max), it| (min.min(it), max.max(it)))
}

fn corners((a, b): Bounds, (c, d): Bounds, operate: impl Fn(i128, i128) -> i128) -> Bounds {
    hull([operate(a, c), operate(a, d), operate(b, c), operate(b, d)])
}

fn times(a: i128, b: i128) -> i128 {
    a.saturating_mul(b).clamp(-INFINITY, INFINITY)
}

/// Rounded down. What is unbounded stays so.
fn floor(a: i128, b: i128) -> i128 {
    match a.abs() >= INFINITY {
        true => a * b.signum(),
        false => (a * b.signum()).div_euclid(b.abs()),
    }
}

/// The least and the greatest absolute value.
fn magnitude((min, max): Bounds) -> Bounds {
    (min.max(-max).max(0), max.max(-min))
}

/// Keeps the values whose absolute value is within bounds.
fn narrow_magnitude(domains: &mut Domains, var: Var, (least, greatest): Bounds) -> Pruned {
    let (min, max) = domains.wide(var);
    domains.narrow(
        var,
        if min > -least { least } else { -greatest },
        if max < least { -least } else { greatest },
    )
}

impl Arithmetic {
    pub fn propagate(&self, domains: &mut Domains) -> Pruned {
        let [left, right, result] = self.vars;
        if let Some((a, b)) = domains.value(left).zip(domains.value(right)) {
            let operands = [a, b].map(Number::integer);
            return match self.function.apply(&operands[..self.function.arity().unwrap_or(2)]) {
                Ok(value) => domains.fix(result, value.as_integer().expect("an operation on integers")),
                Err(ArithmeticFailure::Overflow) if !domains.is_finite(result) => Err(Conflict::Overflow),
                Err(_) => Err(Conflict::Empty),
            };
        }
        let (a, b) = (domains.wide(left), domains.wide(right));
        match self.operation {
            Operation::Product if left == right => self.square(domains),
            Operation::Product => self.product(domains),
            Operation::Quotient | Operation::Modulo => self.division(domains),
            Operation::Abs => {
                domains.narrow(result, magnitude(a).0, magnitude(a).1)?;
                narrow_magnitude(domains, left, domains.wide(result))
            }
            Operation::Min => {
                domains.narrow(result, a.0.min(b.0), a.1.min(b.1))?;
                let (min, max) = domains.wide(result);
                domains.narrow(left, min, if b.0 > max { max } else { INFINITY })?;
                domains.narrow(right, min, if a.0 > max { max } else { INFINITY })
            }
            Operation::Max => {
                domains.narrow(result, a.0.max(b.0), a.1.max(b.1))?;
                let (min, max) = domains.wide(result);
                domains.narrow(left, if b.1 < min { min } else { -INFINITY }, max)?;
                domains.narrow(right, if a.1 < min { min } else { -INFINITY }, max)
            }
        }
    }

    fn square(&self, domains: &mut Domains) -> Pruned {
        let [base, _, result] = self.vars;
        let (least, greatest) = magnitude(domains.wide(base));
        domains.narrow(result, times(least, least), times(greatest, greatest))?;
        let (min, max) = (domains.min(result), domains.max(result));
        let greatest = if max == i64::MAX { INFINITY } else { max.isqrt().into() };
        narrow_magnitude(
            domains,
            base,
            (if min > 0 { i128::from((min - 1).isqrt() + 1) } else { 0 }, greatest),
        )
    }

    fn product(&self, domains: &mut Domains) -> Pruned {
        let [left, right, result] = self.vars;
        let (min, max) = corners(domains.wide(left), domains.wide(right), times);
        domains.narrow(result, min, max)?;
        for (factor, other) in [(left, right), (right, left)] {
            let (product, divisor) = (domains.wide(result), domains.wide(other));
            if divisor.0 > 0 || divisor.1 < 0 {
                let least =
                    corners(product, divisor, |a, b| if b.abs() >= INFINITY { 0 } else { -floor(-a, b) }).0;
                let greatest =
                    corners(product, divisor, |a, b| if b.abs() >= INFINITY { 0 } else { floor(a, b) }).1;
                domains.narrow(factor, least, greatest)?;
            } else if product.0 > 0 || product.1 < 0 {
                narrow_magnitude(domains, factor, (1, magnitude(product).1))?;
            }
        }
        Ok(())
    }

    fn division(&self, domains: &mut Domains) -> Pruned {
        let [left, right, result] = self.vars;
        domains.remove(right, 0)?;
        let (dividend, divisor) = (domains.wide(left), domains.wide(right));
        if self.operation == Operation::Modulo {
            domains.narrow(result, (divisor.0 + 1).min(0), (divisor.1 - 1).max(0))?;
            return match domains.value(right).zip(domains.value(result)).filter(|_| domains.is_finite(left)) {
                Some((divisor, rest)) => {
                    let (step, rest, (min, max)) =
                        (i128::from(divisor).abs(), i128::from(rest), domains.wide(left));
                    domains.narrow(
                        left,
                        min + (rest - min).rem_euclid(step),
                        max - (max - rest).rem_euclid(step),
                    )
                }
                None => Ok(()),
            };
        }
        if divisor.0 <= 0 && divisor.1 >= 0 {
            return domains.narrow(result, -magnitude(dividend).1, magnitude(dividend).1);
        }
        let (min, max) =
            corners(dividend, divisor, |a, b| if a.abs() >= INFINITY { a * b.signum() } else { a / b });
        domains.narrow(result, min, max)?;
        let ((min, max), rest) = (corners(domains.wide(result), divisor, times), magnitude(divisor).1 - 1);
        domains.narrow(left, if min > 0 { min } else { min - rest }, if max < 0 { max } else { max + rest })
    }
}
