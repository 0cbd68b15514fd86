//! When `=` takes two different numbers for equal: only if rounding can have made the difference.
//!
//! This is a running error analysis. Each rounding in the two sides adds the error that it made, and each function
//! passes on the errors of its operands by its derivative. A number that the user gave has no error, so two of those
//! are equal only if they are the same. Which variables may hold an earlier result is decided in `program::rounding`.

use super::{Expression, LinearForm};
use crate::term::{Number, Term, Terms};
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

/// The relative difference beyond which no two numbers are equal. It lets a join find equal numbers by hashing.
pub(crate) const GREATEST_TOLERANCE: f64 = 1e-12;
/// The relative error of an earlier result, whose history is not known. More would forgive longer chains of
/// roundings, but would join computed timestamps that are a millisecond apart.
const EARLIER_ERROR: f64 = 1e-13;
/// At most what rounding to 15 digits does, for a function whose exact result is not a fraction.
const ONE_ROUNDING: f64 = 5e-15;
/// The relative step with which a derivative is measured.
const STEP: f64 = 1e-7;
/// Allows for the errors of the analysis itself.
const SAFETY: f64 = 1.001;

/// `numbers` are the values of `sides`, and differ.
#[inline]
pub(super) fn is_within_rounding(
    numbers: [Number; 2],
    sides: [&Expression; 2],
    values: &[Term],
    terms: &Terms,
) -> bool {
    if numbers.iter().all(|number| number.as_integer().is_some()) {
        return false;
    }
    let [a, b] = numbers.map(Number::to_f64);
    (a - b).abs() <= GREATEST_TOLERANCE * a.abs().max(b.abs()) && {
        let error: f64 = sides.iter().map(|side| error(side, values, terms)).sum();
        error > 0.0 && distance(&numbers[0].to_rational(), numbers[1]) <= error * SAFETY
    }
}

fn distance(exact: &BigRational, number: Number) -> f64 {
    (exact - number.to_rational()).abs().to_f64().unwrap_or(f64::INFINITY)
}

/// How far rounding may have moved the value of an expression.
#[cold]
fn error(expression: &Expression, values: &[Term], terms: &Terms) -> f64 {
    let number = |of: &Expression| of.number(values, terms).ok();
    let Some(result) = number(expression) else { return 0.0 };
    let (function, operands) = match expression {
        Expression::Term(pattern) if pattern.may_be_rounded && result.looks_rounded() => {
            return EARLIER_ERROR * result.to_f64().abs();
        }
        Expression::Term(_) => return 0.0,
        Expression::Apply(function, _) if !function.takes_numbers() => {
            return if function.can_round { ONE_ROUNDING * result.to_f64().abs() } else { 0.0 };
        }
        Expression::Apply(function, operands) => (function, operands),
    };
    let (Some(left), Some(right)) = (operands.first().and_then(number), operands.last().and_then(number))
    else {
        return 0.0;
    };
    let own = match function.linear {
        Some(form) => distance(&exactly(form, left.to_rational(), right.to_rational()), result),
        None if function.can_round => ONE_ROUNDING * result.to_f64().abs(),
        None => 0.0,
    };
    let inherited = operands.iter().enumerate().map(|(at, operand)| {
        let mut point = [left.to_f64(), right.to_f64()];
        let before = (function.approximate)(point[0], point[1]);
        // A term of a sum may be far smaller than the sum, where a small step would be lost.
        let derivative = if matches!(function.linear, Some(LinearForm::Sum | LinearForm::Difference)) {
            1.0
        } else {
            let step = if point[at] == 0.0 { STEP } else { STEP * point[at] };
            point[at] += step;
            (((function.approximate)(point[0], point[1]) - before) / step).abs()
        };
        // It is not a number at the edge of a function's domain.
        (derivative * error(operand, values, terms)).max(0.0)
    });
    own + inherited.sum::<f64>()
}

fn exactly(form: LinearForm, left: BigRational, right: BigRational) -> BigRational {
    match form {
        LinearForm::Sum => left + right,
        LinearForm::Difference => left - right,
        LinearForm::Negation => -left,
        LinearForm::Product => left * right,
        LinearForm::Ratio => left / right,
    }
}

/// The number cut to 11 digits, and the same for both ends of the range of [`GREATEST_TOLERANCE`] around it. Equal
/// numbers share one of these, which lets a join find them by hashing.
pub(crate) fn buckets(number: Number) -> [Number; 3] {
    let (digits, exponent) = number.parts();
    [0, -2, 2].map(|nudge: i128| {
        let nudged = i128::from(digits) * (1_000_000_000_000 + nudge);
        Number::rounded(nudged, exponent - 12, 11).unwrap_or(Number::integer(0))
    })
}
