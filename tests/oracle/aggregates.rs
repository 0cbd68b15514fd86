//! What `count`, `sum`, `min` and `max` give for one group.

use std::collections::BTreeSet;

use rust_decimal::Decimal;

use crate::ast::{Function, Term};
use crate::constraints::number;

/// `None` if a first term that is needed is no number, and for `min` and `max` over nothing.
pub fn result(function: Function, tuples: &BTreeSet<Vec<Term>>) -> Option<Decimal> {
    let firsts = || tuples.iter().map(|tuple| number(tuple[0].clone())).collect::<Option<Vec<_>>>();
    match function {
        Function::Count => Some(tuples.len().into()),
        Function::Sum => Some(firsts()?.into_iter().sum()),
        Function::Min => firsts()?.into_iter().min(),
        Function::Max => firsts()?.into_iter().max(),
    }
}
