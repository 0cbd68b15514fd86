//! Numbers: 64-bit integers and decimal floating point, with their parsing, rounding, order and printing.
//!
//! Each value has one representation, so `1.0` and `1` intern as the same term. The order is exact and uses no floats.

use num_bigint::BigInt;
use num_rational::BigRational;
use std::cmp::Ordering;
use std::fmt;

/// `digits` × 10^`exponent`. A whole number that fits 64 bits has exponent 0; any other has no
/// trailing zero in its digits. So equal numbers are equal as data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub(crate) struct Number {
    pub(super) digits: i64,
    pub(super) exponent: i32,
}

/// Typed decimals keep this many digits: all that a printed `f64` has, and what fits 64 bits.
const TYPED_DIGITS: u32 = 18;
/// The digits of a computed decimal. More would be more precise, but would not survive a trip through an `f64`.
const RESULT_DIGITS: u32 = 15;
/// The powers of ten that bound a number, as they bound an `f64`. A larger number overflows, and a smaller one is 0.
const LARGEST_MAGNITUDE: i32 = 308;
const SMALLEST_MAGNITUDE: i32 = -324;
/// Parsing drops digits after this many. It must exceed [`TYPED_DIGITS`] for the rounding, and fit an `i128`.
const PARSED_DIGITS: u32 = 30;

/// The powers of ten that a float holds exactly.
pub(crate) const EXACT_POWERS: [f64; 23] = {
    let (mut powers, mut power) = ([1.0; 23], 1);
    while power < powers.len() {
        powers[power] = powers[power - 1] * 10.0;
        power += 1;
    }
    powers
};

impl Number {
    pub const fn integer(digits: i64) -> Self {
        Self { digits, exponent: 0 }
    }

    #[inline]
    pub fn as_integer(self) -> Option<i64> {
        (self.exponent == 0).then_some(self.digits)
    }

    /// The digits and the power of ten.
    pub fn parts(self) -> (i64, i32) {
        (self.digits, self.exponent)
    }

    /// Rounded as the result of decimal arithmetic is. `None` if it is too large.
    pub fn result(digits: i128, exponent: i32) -> Option<Self> {
        Self::rounded(digits, exponent, RESULT_DIGITS)
    }

    /// This number, rounded as [`Self::result`] does.
    pub fn as_result(self) -> Option<Self> {
        Self::result(self.digits.into(), self.exponent)
    }

    /// Rounds to `keep` significant digits, halves away from zero. `None` if it is too large.
    pub fn rounded(mut digits: i128, mut exponent: i32, keep: u32) -> Option<Self> {
        if digits == 0 {
            return Some(Self::integer(0));
        }
        let length = digits.unsigned_abs().ilog10() + 1;
        match exponent.saturating_add(length as i32 - 1) {
            magnitude if magnitude >= LARGEST_MAGNITUDE => return None,
            magnitude if magnitude < SMALLEST_MAGNITUDE => return Some(Self::integer(0)),
            _ => {}
        }
        if length > keep {
            let unit = 10i128.pow(length - keep);
            digits = (digits + digits.signum() * (unit / 2)) / unit;
            exponent += (length - keep) as i32;
        }
        let mut digits = i64::try_from(digits).ok()?;
        while digits % 10 == 0 {
            digits /= 10;
            exponent += 1;
        }
        let whole = u32::try_from(exponent).ok().and_then(|up| digits.checked_mul(10i64.checked_pow(up)?));
        Some(whole.map_or(Self { digits, exponent }, Self::integer))
    }

    /// Reads `[+-]digits[.digits][e[+-]digits]`, where one side of the point may be empty.
    /// `None` if the text is something else, an integer beyond 64 bits, or out of range.
    pub fn parse(text: &str) -> Option<Self> {
        if let Ok(integer) = text.parse() {
            return Some(Self::integer(integer));
        }
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let (mantissa, power) = match unsigned.split_once(['e', 'E']) {
            Some((mantissa, power)) => (mantissa, i32::from(power.parse::<i16>().ok()?)),
            None if unsigned.contains('.') => (unsigned, 0),
            None => return None,
        };
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let fraction_length = i32::try_from(fraction.len()).ok()?;
        let (mut digits, mut exponent) = (0i128, power.checked_sub(fraction_length)?);
        for byte in whole.bytes().chain(fraction.bytes()) {
            let digit = char::from(byte).to_digit(10)?;
            if digits < 10i128.pow(PARSED_DIGITS) {
                digits = digits * 10 + i128::from(digit);
            } else {
                exponent += 1;
            }
        }
        if whole.len() + fraction.len() == 0 {
            return None;
        }
        let digits = if text.starts_with('-') { -digits } else { digits };
        let number = Self::rounded(digits, exponent, TYPED_DIGITS + 1)
            .filter(|number| number.exponent == 0)
            .or_else(|| Self::rounded(digits, exponent, TYPED_DIGITS))?;
        (number.digits != 0 || digits == 0).then_some(number)
    }

    #[inline]
    pub fn to_f64(self) -> f64 {
        let powers = &EXACT_POWERS[..=TYPED_DIGITS as usize];
        match usize::try_from(-self.exponent).ok().and_then(|down| powers.get(down)) {
            Some(power) => self.digits as f64 / power,
            None => format!("{}e{}", self.digits, self.exponent).parse().expect("a float literal"),
        }
    }

    /// As [`Self::to_f64`], which may be off in the last bit for a number of over 15 digits.
    pub fn to_nearest_f64(self) -> f64 {
        match self.digits.unsigned_abs() < 10u64.pow(RESULT_DIGITS) {
            true => self.to_f64(),
            false => format!("{}e{}", self.digits, self.exponent).parse().expect("a float literal"),
        }
    }

    /// The same number as a fraction.
    pub fn to_rational(self) -> BigRational {
        BigRational::from(BigInt::from(self.digits)) * BigRational::from(BigInt::from(10)).pow(self.exponent)
    }

    /// The shortest decimal that reads back as this float. `None` if it is too large, or is not a number.
    pub fn from_f64(float: f64) -> Option<Self> {
        // Most floats in tables have few decimals, and trying those is far quicker than printing one.
        let mut power = 1.0;
        for decimals in 0..=6 {
            let digits = (float * power + 0.5f64.copysign(float)) as i64;
            if digits.unsigned_abs() < 10u64.pow(RESULT_DIGITS) && digits as f64 / power == float {
                return Self::result(digits.into(), -decimals);
            }
            power *= 10.0;
        }
        Self::parse(&format!("{float:e}"))
    }

    /// Guesses from the number of digits whether this is a rounded result. One in ten such results ends in a 0, and so
    /// has one digit less.
    pub fn looks_rounded(self) -> bool {
        let length = self.digits.unsigned_abs().checked_ilog10().map_or(0, |log| log + 1);
        self.exponent != 0 && (RESULT_DIGITS - 1..=RESULT_DIGITS).contains(&length)
    }

    /// The power of ten of the first digit.
    pub(super) fn magnitude(self) -> i32 {
        self.digits.unsigned_abs().checked_ilog10().map_or(i32::MIN, |log| log as i32 + self.exponent)
    }

    /// The digits at an `exponent` no greater than the number's own and at most 19 below it.
    fn scaled(self, exponent: i32) -> i128 {
        i128::from(self.digits) * 10i128.pow((self.exponent - exponent) as u32)
    }

    pub fn write(self, out: &mut Vec<u8>) {
        match self.as_integer() {
            Some(integer) => out.extend_from_slice(itoa::Buffer::new().format(integer).as_bytes()),
            None => {
                if self.digits < 0 {
                    out.push(b'-');
                }
                write_decimal(self.digits.unsigned_abs(), self.exponent, 18, out);
            }
        }
    }
}

/// Writes `digits` × 10^`exponent` without trailing zeros, and with an exponent if it is below
/// 1e-6 or reaches 10^`plain_below`.
pub(crate) fn write_decimal(digits: u64, exponent: i32, plain_below: i32, out: &mut Vec<u8>) {
    let mut buffer = itoa::Buffer::new();
    let all = buffer.format(digits).as_bytes();
    let point = all.len() as i32 + exponent;
    let text = &all[..all.iter().rposition(|&digit| digit != b'0').map_or(1, |last| last + 1)];
    let zeros = |count: usize| std::iter::repeat_n(b'0', count);
    if point < -5 || point > plain_below {
        out.push(text[0]);
        if text.len() > 1 {
            out.push(b'.');
            out.extend_from_slice(&text[1..]);
        }
        out.push(b'e');
        out.extend_from_slice(itoa::Buffer::new().format(point - 1).as_bytes());
    } else if point <= 0 {
        out.extend_from_slice(b"0.");
        out.extend(zeros(-point as usize));
        out.extend_from_slice(text);
    } else if let Some((whole, fraction @ [_, ..])) = text.split_at_checked(point as usize) {
        out.extend_from_slice(whole);
        out.push(b'.');
        out.extend_from_slice(fraction);
    } else {
        out.extend_from_slice(text);
        out.extend(zeros(point as usize - text.len()));
    }
}

impl Ord for Number {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        if self.exponent == other.exponent || self.digits.signum() != other.digits.signum() {
            return self.digits.cmp(&other.digits);
        }
        match self.magnitude().cmp(&other.magnitude()) {
            Ordering::Equal => {
                let exponent = self.exponent.min(other.exponent);
                self.scaled(exponent).cmp(&other.scaled(exponent))
            }
            order if self.digits < 0 => order.reverse(),
            order => order,
        }
    }
}

impl PartialOrd for Number {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Number {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = Vec::new();
        self.write(&mut text);
        out.write_str(&String::from_utf8_lossy(&text))
    }
}

#[cfg(test)]
mod tests {
    use super::Number;

    #[test]
    fn every_spelling_of_a_value_prints_one_way() {
        for (typed, printed) in [
            ("1.0", "1"),
            ("-0.0", "0"),
            ("1e3", "1000"),
            ("+.50", "0.5"),
            ("-12.5e-9", "-1.25e-8"),
            ("1e19", "1e19"),
            ("9223372036854775807.0", "9223372036854775807"),
            ("0.8927087856574166", "0.8927087856574166"),
        ] {
            assert_eq!(Number::parse(typed).unwrap().to_string(), printed);
            assert_eq!(Number::parse(typed), Number::parse(printed));
        }
    }

    #[test]
    fn what_cannot_be_held_is_refused() {
        for text in ["9223372036854775808", "1e999", "1e-999", ".", "e5", "1_000", "NaN", "--1.0"] {
            assert_eq!(Number::parse(text), None, "{text}");
        }
    }

    #[test]
    fn order_is_exact() {
        let rising = ["-1e30", "-2", "-1.5", "0", "1e-30", "0.3", "9223372036854775807", "1e19"];
        assert!(rising.map(|text| Number::parse(text).unwrap()).is_sorted_by(|a, b| a < b));
    }
}
