//! Arithmetic on [`Number`]s, which the table of built-ins refers to.
//!
//! A result of integers is exact or overflows. Any other is computed in base ten and rounded once to 15 digits, so
//! `1000000.1 - 1000000` is `0.1`.

use super::{Number, Term};

/// The digits of an intermediate result: as many as leave room in an `i128` for a sum of two.
const WORKING_DIGITS: u32 = 37;

/// Why a function has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ArithmeticFailure {
    /// An operand is outside the function's domain, as a text or a divisor of 0 is. The constraint is false.
    Undefined,
    Overflow,
    /// An equation that every number solves.
    Undetermined,
    /// A text would be longer than a function may make.
    TooLong,
    /// This text, which came from the data, is not a regular expression.
    BadRegex(Term),
    /// A function of the host has failed. The term is the text of the call.
    Host(Term),
}

pub(crate) type Evaluated<T = Number> = Result<T, ArithmeticFailure>;

impl Number {
    #[inline]
    pub fn plus(self, other: Self) -> Evaluated {
        integers(self, other).map_or_else(|| sum(self, other, 1), |(a, b)| integer(a.checked_add(b)))
    }

    #[inline]
    pub fn minus(self, other: Self) -> Evaluated {
        integers(self, other).map_or_else(|| sum(self, other, -1), |(a, b)| integer(a.checked_sub(b)))
    }

    #[inline]
    pub fn times(self, other: Self) -> Evaluated {
        match integers(self, other) {
            Some((a, b)) => integer(a.checked_mul(b)),
            None => {
                decimal(i128::from(self.digits) * i128::from(other.digits), self.exponent + other.exponent)
            }
        }
    }

    pub fn divided_by(self, divisor: Self) -> Evaluated {
        match integers(self, divisor) {
            _ if divisor.digits == 0 => Err(ArithmeticFailure::Undefined),
            Some((a, b)) if a.wrapping_rem(b) == 0 => integer(a.checked_div(b)),
            _ => {
                let (digits, exponent) = widened(self, WORKING_DIGITS);
                decimal(digits / i128::from(divisor.digits), exponent - divisor.exponent)
            }
        }
    }

    /// Integer division, which rounds toward zero.
    pub fn quotient(self, divisor: Self) -> Evaluated {
        let (a, b) = integer_division(self, divisor)?;
        integer(a.checked_div(b))
    }

    /// The remainder that has the sign of the divisor.
    pub fn modulo(self, divisor: Self) -> Evaluated {
        let (a, b) = integer_division(self, divisor)?;
        let rest = a.wrapping_rem(b);
        Ok(Self::integer(if rest != 0 && (rest < 0) != (b < 0) { rest + b } else { rest }))
    }

    pub fn negated(self) -> Evaluated {
        Ok(Self { digits: self.digits.checked_neg().ok_or(ArithmeticFailure::Overflow)?, ..self })
    }

    pub fn abs(self) -> Evaluated {
        if self.digits < 0 { self.negated() } else { Ok(self) }
    }
}

#[inline]
fn integers(left: Number, right: Number) -> Option<(i64, i64)> {
    left.as_integer().zip(right.as_integer())
}

fn integer_division(dividend: Number, divisor: Number) -> Evaluated<(i64, i64)> {
    integers(dividend, divisor).filter(|&(_, divisor)| divisor != 0).ok_or(ArithmeticFailure::Undefined)
}

#[inline]
fn integer(result: Option<i64>) -> Evaluated {
    result.map(Number::integer).ok_or(ArithmeticFailure::Overflow)
}

fn decimal(digits: i128, exponent: i32) -> Evaluated {
    Number::result(digits, exponent).ok_or(ArithmeticFailure::Overflow)
}

/// The same value with `length` digits.
fn widened(number: Number, length: u32) -> (i128, i32) {
    let shift = length - 1 - number.digits.unsigned_abs().checked_ilog10().unwrap_or(0);
    (i128::from(number.digits) * 10i128.pow(shift), number.exponent - shift as i32)
}

fn sum(left: Number, right: Number, sign: i128) -> Evaluated {
    // Digits beyond the working digits of the larger operand cannot reach the result.
    let places = WORKING_DIGITS as i32 - 1;
    let exponent = left.exponent.min(right.exponent).max(left.magnitude().max(right.magnitude()) - places);
    let align = |number: Number| match number.exponent - exponent {
        _ if number.digits == 0 => 0,
        up @ 0.. => i128::from(number.digits) * 10i128.pow(up as u32),
        down => i128::from(number.digits) / 10i128.pow(down.unsigned_abs().min(20)),
    };
    decimal(align(left) + sign * align(right), exponent)
}
