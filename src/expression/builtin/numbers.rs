//! The functions on numbers, beyond the operators.
//!
//! Those that have an exact decimal result give it. The others are computed on floats, and rounded to 15 digits.

use crate::term::ArithmeticFailure::{Overflow, Undefined};
use crate::term::{Evaluated, Number};

/// Rounding to more places than this changes no number, and to fewer than its negative leaves 0.
const MOST_PLACES: i64 = 400;

/// The result of a function on floats.
pub(super) fn inexact(result: f64) -> Evaluated {
    if result.is_nan() {
        return Err(Undefined);
    }
    // No number is written with so small an exponent.
    Number::from_f64(if result.is_subnormal() { 0.0 } else { result })
        .and_then(Number::as_result)
        .ok_or(Overflow)
}

pub(super) fn logarithm(number: Number) -> Evaluated {
    if number > Number::integer(0) { inexact(number.to_f64().ln()) } else { Err(Undefined) }
}

pub(super) fn power(base: Number, exponent: Number) -> Evaluated {
    match (base.as_integer(), exponent.as_integer()) {
        (Some(0), _) if exponent < Number::integer(0) => Err(Undefined),
        (Some(base), Some(exponent @ 0..)) => {
            // Only 0, 1 and -1 survive an exponent of 64, and for those only its parity matters.
            let exponent = if exponent > 64 { 64 + exponent % 2 } else { exponent };
            base.checked_pow(exponent as u32).map(Number::integer).ok_or(Overflow)
        }
        _ => inexact(base.to_f64().powf(exponent.to_f64())),
    }
}

/// Keeps `places` digits after the point. `adjust` gives what to add to them, from the rest and the size of one unit.
fn cut(number: Number, places: i64, adjust: fn(i128, i128) -> i128) -> Evaluated {
    let ((digits, exponent), kept_exponent) =
        (number.parts(), -places.clamp(-MOST_PLACES, MOST_PLACES) as i32);
    if exponent >= kept_exponent {
        return Ok(number);
    }
    // A number has at most 19 digits, so a larger unit would leave the same.
    let (digits, unit) = (i128::from(digits), 10i128.pow((kept_exponent - exponent).min(21) as u32));
    Number::rounded(digits / unit + adjust(digits % unit, unit), kept_exponent, 19).ok_or(Overflow)
}

pub(super) fn floor(number: Number) -> Evaluated {
    cut(number, 0, |rest, _| -i128::from(rest < 0))
}

pub(super) fn ceiling(number: Number) -> Evaluated {
    cut(number, 0, |rest, _| i128::from(rest > 0))
}

/// Halves go away from 0.
pub(super) fn round(number: Number, places: Number) -> Evaluated {
    cut(number, places.as_integer().ok_or(Undefined)?, |rest, unit| 2 * rest / unit)
}

/// A function on the two's complement of two integers.
pub(super) fn bitwise(left: Number, right: Number, function: fn(i64, i64) -> i64) -> Evaluated {
    let (left, right) = left.as_integer().zip(right.as_integer()).ok_or(Undefined)?;
    Ok(Number::integer(function(left, right)))
}

fn shift_operands(number: Number, count: Number) -> Evaluated<(i128, i64)> {
    let (number, count) =
        number.as_integer().zip(count.as_integer().filter(|&it| it >= 0)).ok_or(Undefined)?;
    Ok((number.into(), count.min(64)))
}

pub(super) fn shift_left(number: Number, count: Number) -> Evaluated {
    let (number, count) = shift_operands(number, count)?;
    (number << count).try_into().map(Number::integer).map_err(|_| Overflow)
}

/// The sign is kept, so it rounds down.
pub(super) fn shift_right(number: Number, count: Number) -> Evaluated {
    shift_operands(number, count).map(|(number, count)| Number::integer((number >> count) as i64))
}
