//! The aggregate functions.

use crate::term::{ArithmeticFailure, Number, Term, Terms};
use num_bigint::BigInt;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Aggregate {
    Count,
    Sum,
    Min,
    Max,
    Mean,
    /// These three take whole tuples, in the order of terms. A tuple of several terms is one list.
    Least,
    Greatest,
    List,
    /// Only rewrites use it. The rows are the links of a graph, and the result is a label that a node shares with
    /// just those that it is connected to. It depends on all groups, so each executor computes it in its own way.
    Component,
}

impl Aggregate {
    pub fn named(name: &str) -> Option<Self> {
        [Self::Count, Self::Sum, Self::Min, Self::Max, Self::Mean, Self::Least, Self::Greatest, Self::List]
            .into_iter()
            .find(|function| function.name() == name)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Count => "count",
            Self::Sum => "sum",
            Self::Min => "min",
            Self::Max => "max",
            Self::Mean => "avg",
            Self::Least => "least",
            Self::Greatest => "greatest",
            Self::List => "list",
            Self::Component => "component",
        }
    }

    pub fn takes_numbers(self) -> bool {
        matches!(self, Self::Sum | Self::Min | Self::Max | Self::Mean)
    }

    pub fn takes_whole_tuples(self) -> bool {
        matches!(self, Self::Least | Self::Greatest | Self::List)
    }

    /// The result of a function that takes whole tuples. `None` for the least or the greatest of nothing.
    pub fn over_terms(self, items: impl Iterator<Item = Term>, terms: &Terms) -> Option<Term> {
        let order = |a: &Term, b: &Term| terms.compare(*a, *b);
        match self {
            Self::Least => items.min_by(order),
            Self::Greatest => items.max_by(order),
            _ => {
                let mut items: Vec<Term> = items.collect();
                items.sort_unstable_by(order);
                Some(terms.list(&items))
            }
        }
    }

    /// `items` has the first term of each tuple, or `None` where that is not a number.
    pub fn over(self, items: impl Iterator<Item = Option<Number>>) -> Result<Number, ArithmeticFailure> {
        if self == Self::Count {
            return Ok(Number::integer(items.count() as i64));
        }
        let numbers: Vec<Number> = items.collect::<Option<_>>().ok_or(ArithmeticFailure::Undefined)?;
        match self {
            Self::Min => numbers.into_iter().min().ok_or(ArithmeticFailure::Undefined),
            Self::Max => numbers.into_iter().max().ok_or(ArithmeticFailure::Undefined),
            Self::Sum | Self::Mean => {
                let mut sum = Sum::default();
                numbers.iter().for_each(|&number| sum.add(number, 1));
                if self == Self::Sum { sum.total() } else { sum.mean(numbers.len()) }
            }
            _ => unreachable!("the others do not go from the numbers of one group to a number"),
        }
    }
}

/// A sum that is exact, and rounded once at the end. So the order of the numbers cannot matter, and one
/// that is taken out again leaves no trace.
#[derive(Default)]
pub(crate) struct Sum {
    /// For each exponent, how many numbers have it and the sum of their digits.
    by_exponent: BTreeMap<i32, (i64, i128)>,
}

impl Sum {
    /// A negative count takes the number out.
    pub fn add(&mut self, number: Number, count: i64) {
        let part = self.by_exponent.entry(number.parts().1).or_default();
        *part = (part.0 + count, part.1 + i128::from(number.parts().0) * i128::from(count));
        if *part == (0, 0) {
            self.by_exponent.remove(&number.parts().1);
        }
    }

    pub fn total(&self) -> Result<Number, ArithmeticFailure> {
        let Some(&least) = self.by_exponent.keys().next().filter(|_| self.has_decimals()) else {
            return whole(self.by_exponent.values().map(|part| part.1).sum());
        };
        rounded(self.scaled_to(least), least)
    }

    /// The mean of the `count` numbers that the sum has.
    pub fn mean(&self, count: usize) -> Result<Number, ArithmeticFailure> {
        let least = self.by_exponent.keys().next().map_or(0, |&least| least.min(0));
        mean(self.scaled_to(least), least, count)
    }

    pub fn is_negative(&self) -> bool {
        self.by_exponent.keys().next().is_some_and(|&least| self.scaled_to(least) < BigInt::ZERO)
    }

    fn has_decimals(&self) -> bool {
        self.by_exponent.keys().any(|&exponent| exponent != 0)
    }

    fn scaled_to(&self, least: i32) -> BigInt {
        let scaled = |(&exponent, &(_, digits)): (&i32, &(i64, i128))| {
            BigInt::from(digits) * BigInt::from(10).pow((exponent - least) as u32)
        };
        self.by_exponent.iter().map(scaled).sum()
    }
}

/// `digits` × 10^`exponent`, to the digits of a result.
fn rounded(digits: BigInt, exponent: i32) -> Result<Number, ArithmeticFailure> {
    let excess = digits.to_string().len().saturating_sub(30) as u32;
    let digits = (digits / BigInt::from(10).pow(excess)).try_into().expect("at most 30 digits");
    Number::result(digits, exponent + excess as i32).ok_or(ArithmeticFailure::Overflow)
}

/// `total` × 10^`exponent` over `count`, where the exponent is at most 0. It is exact if it is an integer.
fn mean(total: BigInt, exponent: i32, count: usize) -> Result<Number, ArithmeticFailure> {
    const EXTRA_DIGITS: u32 = 40;
    if count == 0 {
        return Err(ArithmeticFailure::Undefined);
    }
    let divisor = BigInt::from(count) * BigInt::from(10).pow(exponent.unsigned_abs());
    match i64::try_from(&total / &divisor) {
        Ok(integer) if &total % &divisor == BigInt::ZERO => Ok(Number::integer(integer)),
        _ => rounded(total * BigInt::from(10).pow(EXTRA_DIGITS) / count, exponent - EXTRA_DIGITS as i32),
    }
}

fn whole(total: i128) -> Result<Number, ArithmeticFailure> {
    total.try_into().map(Number::integer).map_err(|_| ArithmeticFailure::Overflow)
}

/// Gives what [`Sum`] would for any stretches of a list, in constant time for each.
pub(crate) struct PrefixSums {
    exponent: i32,
    /// Before each item: the sum of the digits at that exponent, and how many were decimals and how many no number.
    before: Vec<(i128, u32, u32)>,
}

impl PrefixSums {
    /// `None` if the numbers differ so much in size that 128 bits cannot hold their sums.
    pub fn new(items: impl Iterator<Item = Option<Number>> + Clone) -> Option<Self> {
        let exponent = items.clone().flatten().map(|number| number.parts().1).fold(0, i32::min);
        let (mut before, mut magnitude) = (vec![(0, 0, 0)], 0i128);
        for item in items {
            let number = item.unwrap_or(Number::integer(0));
            let digits = 10i128
                .checked_pow((number.parts().1 - exponent) as u32)?
                .checked_mul(number.parts().0.into())?;
            magnitude = magnitude.checked_add(digits.checked_abs()?).filter(|&it| it < i128::MAX / 2)?;
            let (sum, decimals, others) = before[before.len() - 1];
            before.push((
                sum + digits,
                decimals + u32::from(number.parts().1 != 0),
                others + u32::from(item.is_none()),
            ));
        }
        Some(Self { exponent, before })
    }

    /// The sum of the digits, and whether any of the numbers is a decimal.
    fn digits(&self, stretches: &[std::ops::Range<usize>]) -> Result<(i128, bool), ArithmeticFailure> {
        let (mut sum, mut has_decimals) = (0, false);
        for stretch in stretches {
            let (start, end) = (self.before[stretch.start], self.before[stretch.end]);
            if start.2 != end.2 {
                return Err(ArithmeticFailure::Undefined);
            }
            (sum, has_decimals) = (sum + (end.0 - start.0), has_decimals || start.1 != end.1);
        }
        Ok((sum, has_decimals))
    }

    pub fn mean(&self, stretches: &[std::ops::Range<usize>]) -> Result<Number, ArithmeticFailure> {
        mean(self.digits(stretches)?.0.into(), self.exponent, stretches.iter().map(|it| it.len()).sum())
    }

    pub fn total(&self, stretches: &[std::ops::Range<usize>]) -> Result<Number, ArithmeticFailure> {
        let (sum, has_decimals) = self.digits(stretches)?;
        match has_decimals {
            true => Number::result(sum, self.exponent).ok_or(ArithmeticFailure::Overflow),
            false => whole(10i128.checked_pow(self.exponent.unsigned_abs()).map_or(0, |unit| sum / unit)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prefix_sums_agree_with_summing_each_stretch() {
        let texts =
            ["9223372036854775807", "1", "0.25", "-3.125", "x", "1e-7", "-9223372036854775807", "7", "1e19"];
        let items = texts.map(Number::parse);
        let sums = PrefixSums::new(items.into_iter()).expect("they fit");
        for stretch in (0..=items.len()).flat_map(|end| (0..=end).map(move |start| start..end)) {
            let expected = Aggregate::Sum.over(items[stretch.clone()].iter().copied());
            assert_eq!(sums.total(std::slice::from_ref(&stretch)), expected, "{stretch:?}");
            let expected = Aggregate::Mean.over(items[stretch.clone()].iter().copied());
            assert_eq!(sums.mean(std::slice::from_ref(&stretch)), expected, "{stretch:?}");
        }
        assert!(PrefixSums::new(["1e300", "1e-300"].map(Number::parse).into_iter()).is_none());
    }
}
