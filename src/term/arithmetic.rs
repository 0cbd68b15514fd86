//! The operators. Integers are exact or overflow. Decimals are computed in base ten and rounded
//! once per operator, so `1000000.1 - 1000000` is `0.1`.

use super::Number;
use serde::{Deserialize, Serialize};

/// The relative difference that `=` allows when a side is a decimal.
const TOLERANCE: f64 = 1e-12;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Quotient,
    Modulo,
    Min,
    Max,
    Negate,
    Abs,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ArithmeticFailure {
    /// A non-number or a division by 0: the constraint is false.
    Undefined,
    Overflow,
    /// An equation that every number solves.
    Undetermined,
}

type Outcome = Result<Number, ArithmeticFailure>;

impl Operator {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract | Self::Negate => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Quotient => "//",
            Self::Modulo => "mod",
            Self::Min => "min",
            Self::Max => "max",
            Self::Abs => "abs",
        }
    }

    /// The operator that may be written like a constructor with this name, and how many operands it then has.
    pub fn named(name: &str) -> Option<(Self, usize)> {
        let functions = [(Self::Abs, 1), (Self::Min, 2), (Self::Max, 2), (Self::Modulo, 2)];
        functions.into_iter().find(|(operator, _)| operator.symbol() == name)
    }

    pub fn can_overflow(self) -> bool {
        !matches!(self, Self::Modulo | Self::Min | Self::Max)
    }

    /// Operators of one argument ignore `right`.
    #[inline]
    pub fn apply(self, left: Number, right: Number) -> Outcome {
        let integers = left.as_integer().zip(right.as_integer());
        let exact = |result: Option<i64>| result.map(Number::integer).ok_or(ArithmeticFailure::Overflow);
        match (self, integers) {
            (Self::Add, Some((a, b))) => exact(a.checked_add(b)),
            (Self::Subtract, Some((a, b))) => exact(a.checked_sub(b)),
            (Self::Multiply, Some((a, b))) => exact(a.checked_mul(b)),
            (Self::Add, None) => sum(left, right, 1),
            (Self::Subtract, None) => sum(left, right, -1),
            (Self::Multiply, None) => {
                decimal(i128::from(left.digits) * i128::from(right.digits), left.exponent + right.exponent)
            }
            (Self::Divide | Self::Quotient | Self::Modulo, _) if right.digits == 0 => {
                Err(ArithmeticFailure::Undefined)
            }
            (Self::Divide, Some((a, b))) if a.wrapping_rem(b) == 0 => exact(a.checked_div(b)),
            (Self::Divide, _) => {
                let (digits, exponent) = widened(left, 37);
                decimal(digits / i128::from(right.digits), exponent - right.exponent)
            }
            (Self::Quotient, Some((a, b))) => exact(a.checked_div(b)),
            (Self::Modulo, Some((a, b))) => {
                let rest = a.wrapping_rem(b);
                Ok(Number::integer(if rest != 0 && (rest < 0) != (b < 0) { rest + b } else { rest }))
            }
            (Self::Quotient | Self::Modulo, None) => Err(ArithmeticFailure::Undefined),
            (Self::Min, _) => Ok(left.min(right)),
            (Self::Max, _) => Ok(left.max(right)),
            (Self::Abs, _) if left.digits >= 0 => Ok(left),
            (Self::Negate | Self::Abs, _) => {
                let digits = left.digits.checked_neg().ok_or(ArithmeticFailure::Overflow)?;
                Ok(Number { digits, exponent: left.exponent })
            }
        }
    }
}

fn decimal(digits: i128, exponent: i32) -> Outcome {
    Number::result(digits, exponent).ok_or(ArithmeticFailure::Overflow)
}

/// The same value with `length` digits.
fn widened(number: Number, length: u32) -> (i128, i32) {
    let shift = length - 1 - number.digits.unsigned_abs().checked_ilog10().unwrap_or(0);
    (i128::from(number.digits) * 10i128.pow(shift), number.exponent - shift as i32)
}

fn sum(left: Number, right: Number, sign: i128) -> Outcome {
    // Digits more than 36 places below the larger operand cannot reach the result.
    let exponent = left.exponent.min(right.exponent).max(left.magnitude().max(right.magnitude()) - 36);
    let align = |number: Number| match number.exponent - exponent {
        _ if number.digits == 0 => 0,
        up @ 0.. => i128::from(number.digits) * 10i128.pow(up as u32),
        down => i128::from(number.digits) / 10i128.pow(down.unsigned_abs().min(20)),
    };
    decimal(align(left) + sign * align(right), exponent)
}

impl Number {
    /// The meaning of `=` on numbers.
    #[inline]
    pub fn equals(self, other: Self) -> bool {
        if self.exponent == 0 && other.exponent == 0 {
            return self.digits == other.digits;
        }
        let (a, b) = (self.to_f64(), other.to_f64());
        (a - b).abs() <= TOLERANCE * a.abs().max(b.abs())
    }

    /// The number cut to 11 digits, and the same for both ends of the range that [`Self::equals`]
    /// it. Equal numbers share one of these, which lets a join find them by hashing.
    pub fn buckets(self) -> [Self; 3] {
        [0, -2, 2].map(|nudge: i128| {
            let nudged = i128::from(self.digits) * (1_000_000_000_000 + nudge);
            Self::rounded(nudged, self.exponent - 12, 11).unwrap_or(Self::integer(0))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::{ArithmeticFailure::*, Number, Operator::*};

    #[test]
    fn results_are_those_of_decimal_arithmetic() {
        let number = |text| Number::parse(text).unwrap();
        for (left, operator, right, result) in [
            ("1000000.1", Subtract, "1000000", Ok("0.1")),
            ("1", Subtract, "0.999999999999999", Ok("1e-15")),
            ("1e300", Add, "1e-300", Ok("1e300")),
            ("0", Add, "1e-300", Ok("1e-300")),
            ("2", Divide, "3", Ok("0.666666666666667")),
            ("9223372036854775806", Divide, "2", Ok("4611686018427387903")),
            ("2.5", Multiply, "-2", Ok("-5")),
            ("-7", Quotient, "2", Ok("-3")),
            ("-7", Modulo, "2", Ok("1")),
            ("-9223372036854775808", Modulo, "-1", Ok("0")),
            ("-9223372036854775808", Divide, "-1", Err(Overflow)),
            ("1e300", Multiply, "1e300", Err(Overflow)),
            ("1.5", Divide, "0", Err(Undefined)),
        ] {
            assert_eq!(operator.apply(number(left), number(right)), result.map(number), "{left} {right}");
        }
    }
}
