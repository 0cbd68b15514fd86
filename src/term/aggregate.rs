//! The aggregate functions.

use super::{ArithmeticFailure, Number};
use num_bigint::BigInt;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Aggregate {
    Count,
    Sum,
    Min,
    Max,
}

impl Aggregate {
    pub fn named(name: &str) -> Option<Self> {
        [Self::Count, Self::Sum, Self::Min, Self::Max].into_iter().find(|function| function.name() == name)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Count => "count",
            Self::Sum => "sum",
            Self::Min => "min",
            Self::Max => "max",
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
            _ => sum(&numbers).ok_or(ArithmeticFailure::Overflow),
        }
    }
}

/// Exact, and rounded once at the end, so the order of the numbers cannot matter.
fn sum(numbers: &[Number]) -> Option<Number> {
    let mut by_exponent = std::collections::BTreeMap::<i32, i128>::new();
    numbers
        .iter()
        .for_each(|number| *by_exponent.entry(number.exponent).or_default() += i128::from(number.digits));
    if by_exponent.keys().all(|&exponent| exponent == 0) {
        return by_exponent.values().sum::<i128>().try_into().ok().map(Number::integer);
    }
    let least = *by_exponent.keys().next()?;
    let scaled = |(&exponent, &digits): (&i32, &i128)| {
        BigInt::from(digits) * BigInt::from(10).pow((exponent - least) as u32)
    };
    let total: BigInt = by_exponent.iter().map(scaled).sum();
    let excess = total.to_string().len().saturating_sub(30) as u32;
    Number::result((total / BigInt::from(10).pow(excess)).try_into().ok()?, least + excess as i32)
}
