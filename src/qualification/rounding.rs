//! Keeps values on a decimal grid.
//!
//! Every attenuation is rounded to 15 digits. That makes sums and short products of typed decimals
//! exact, and since rounding is monotone the fixpoint does not depend on the order of work. Long
//! products can still differ in the last digit, which [`keep_distinct_best`] allows for.

use super::TOLERANCE;
use crate::term::{EXACT_POWERS, write_decimal};
use std::ops::Range;
use std::sync::LazyLock;

/// The digits that a value keeps. 15 is the most that a float holds exactly; fewer would make fewer sums exact.
const KEPT_DIGITS: i32 = 15;
/// The digits that are printed. More would show the drift of rounding, and fewer would print different values alike.
const SHOWN_DIGITS: i32 = 12;
/// A cost in this range is printed as a whole number instead. Sums of whole numbers are exact up to the end of the
/// range, and such a cost is often a timestamp or an id.
const SHOWN_WHOLE: Range<f64> = 999_999_999_999.5..999_999_999_999_999.5;
/// The cap on the [`allowance`] of a value of up to 15 whole digits. It is below a half, so two whole costs always
/// differ.
const GREATEST_ALLOWANCE: f64 = 0.25;
/// Numbers nearer to 0 than this are not rounded, which keeps the scaling clear of the smallest floats.
const LEAST_ROUNDED: f64 = 1e-290;
/// Values that differ by more than this many tolerances cannot print alike. More only rounds more pairs to find that out.
const TOLERANCES_PER_SHOWN_DIGIT: f64 = 20.0;

static POWERS: LazyLock<[f64; 309]> =
    LazyLock::new(|| std::array::from_fn(|power| format!("1e{power}").parse().expect("a float literal")));

#[inline(always)]
fn scale(number: f64, power: i32) -> f64 {
    match EXACT_POWERS.get(power.unsigned_abs() as usize) {
        Some(factor) if power < 0 => number / factor,
        Some(factor) => number * factor,
        None => scale_far(number, power),
    }
}

#[inline(never)]
fn scale_far(number: f64, power: i32) -> f64 {
    match power {
        ..0 => number / POWERS[power.unsigned_abs().min(308) as usize],
        0..=308 => number * POWERS[power as usize],
        _ => number * POWERS[308] * POWERS[power as usize - 308],
    }
}

/// A positive number as a whole number of `digits` digits, and the power of ten it was scaled by.
#[inline(always)]
fn leading(number: f64, digits: i32) -> (f64, i32) {
    // 1233 / 4096 is log10(2); the estimate is the magnitude or one below it.
    let binary = (number.to_bits() >> 52) as i32 - 1023;
    let mut power = digits - 1 - ((binary * 1233) >> 12);
    let mut scaled = scale(number, power);
    if scaled >= EXACT_POWERS[digits as usize] {
        power -= 1;
        scaled = scale(number, power);
    }
    // Adding 2^52 drops the fraction, without the call that `round` is on plain x86-64.
    const WHOLE: f64 = (1u64 << 52) as f64;
    (scaled + WHOLE - WHOLE, power)
}

#[inline(always)]
pub(super) fn to_digits(number: f64, digits: i32) -> f64 {
    if number.abs() < LEAST_ROUNDED {
        return number;
    }
    let (whole, power) = leading(number.abs(), digits);
    scale(whole, -power).copysign(number)
}

#[inline(always)]
pub(super) fn kept(number: f64) -> f64 {
    to_digits(number, KEPT_DIGITS)
}

/// How far rounding may have moved a value.
#[inline]
pub(super) fn allowance(number: f64) -> f64 {
    let relative = number.abs() * TOLERANCE;
    if number < SHOWN_WHOLE.end { relative.min(GREATEST_ALLOWANCE) } else { relative }
}

/// The number that gave this bound when its [`allowance`] was added.
pub(super) fn without_allowance(bound: f64) -> f64 {
    bound - allowance(bound)
}

/// The number as it is printed.
#[inline]
pub(crate) fn shown(number: f64) -> f64 {
    if SHOWN_WHOLE.contains(&number) { number.round() } else { to_digits(number, SHOWN_DIGITS) }
}

pub(super) fn write(number: f64, out: &mut Vec<u8>) {
    if number == 0.0 {
        return out.push(b'0');
    }
    let (whole, power) =
        if SHOWN_WHOLE.contains(&number) { (number.round(), 0) } else { leading(number, SHOWN_DIGITS) };
    write_decimal(whole as u64, -power, KEPT_DIGITS, out);
}

/// Reduces the values of one atom to their Pareto front, best first. A part that is better only by rounding counts as
/// equal.
pub(crate) fn keep_distinct_best<V: AsRef<[f64]>>(values: &mut Vec<V>) {
    let covers = |a: &V, b: &V| {
        let no_worse = |(&a, &b): (&f64, &f64)| {
            a <= b
                || (a - b <= b.abs() * TOLERANCES_PER_SHOWN_DIGIT * TOLERANCE
                    && (a - b <= allowance(b) || shown(a) == shown(b)))
        };
        a.as_ref().iter().zip(b.as_ref()).all(no_worse)
    };
    values.sort_unstable_by(|a, b| a.as_ref().partial_cmp(b.as_ref()).expect("no NaN"));
    for index in (0..values.len()).rev() {
        if (0..values.len()).any(|other| other != index && covers(&values[other], &values[index])) {
            values.remove(index);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_of_decimals_do_not_drift() {
        assert_eq!((0..100_000).fold(0.0, |sum, _| kept(sum + 0.1)), 10_000.0);
        assert_eq!(kept(-0.7 * 0.1), -0.07);
    }

    #[test]
    fn values_print_with_twelve_digits_or_whole() {
        for (number, text) in [
            (1.0, "1"),
            (2.0 / 3.0, "0.666666666667"),
            (1e-300, "1e-300"),
            (70000.0, "70000"),
            (0.99999999999999, "1"),
            (999_999_999_999.7, "1000000000000"),
            (1_700_000_000_001.0, "1700000000001"),
            (999_999_999_999_999.0, "999999999999999"),
            (1_234_567_890_123_456.0, "1.23456789012e15"),
        ] {
            let mut out = Vec::new();
            write(number, &mut out);
            assert_eq!(out, text.as_bytes());
        }
    }

    #[test]
    fn the_last_digit_keeps_no_pair_alive() {
        let mut values = vec![[-0.123456789012346, 5.0], [-0.123456789012345, 4.0], [-0.1, 1.0]];
        keep_distinct_best(&mut values);
        assert_eq!(values, [[-0.123456789012345, 4.0], [-0.1, 1.0]]);
    }
}
