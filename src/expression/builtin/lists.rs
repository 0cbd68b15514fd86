//! What the global constraints mean once their lists are known. `finite` prunes by them before that.

use crate::term::{ArithmeticFailure, Evaluated, Number, Term, Terms, View};

/// Stands for an argument of a function that is left unevaluated, in bottom-up evaluation.
pub(crate) const NOT_NEEDED: &str = "<not needed>";

fn items(list: Term, terms: &Terms) -> Evaluated<Vec<Term>> {
    terms.items(list).ok_or(ArithmeticFailure::Undefined)
}

fn number(term: Term, terms: &Terms) -> Evaluated {
    terms.number(term).ok_or(ArithmeticFailure::Undefined)
}

fn integer(term: Term, terms: &Terms) -> Evaluated<i64> {
    number(term, terms)?.as_integer().ok_or(ArithmeticFailure::Undefined)
}

fn total(mut numbers: impl Iterator<Item = Evaluated>, terms: &Terms) -> Evaluated<Term> {
    Ok(terms.make(View::Number(numbers.try_fold(Number::integer(0), |sum, next| sum.plus(next?))?)))
}

pub(super) fn all_different(operands: &[Term], terms: &Terms) -> Evaluated<bool> {
    let mut seen = foldhash::HashSet::default();
    Ok(items(operands[0], terms)?.into_iter().all(|item| seen.insert(item)))
}

pub(super) fn all_between(operands: &[Term], terms: &Terms) -> Evaluated<bool> {
    let range = integer(operands[1], terms)?..=integer(operands[2], terms)?;
    Ok(items(operands[0], terms)?
        .into_iter()
        .all(|it| integer(it, terms).is_ok_and(|it| range.contains(&it))))
}

pub(super) fn all_among(operands: &[Term], terms: &Terms) -> Evaluated<bool> {
    let allowed = items(operands[1], terms)?;
    Ok(items(operands[0], terms)?.iter().all(|item| allowed.contains(item)))
}

pub(super) fn sum(operands: &[Term], terms: &Terms) -> Evaluated<Term> {
    total(items(operands[0], terms)?.into_iter().map(|item| number(item, terms)), terms)
}

pub(super) fn scalar_product(operands: &[Term], terms: &Terms) -> Evaluated<Term> {
    let (left, right) = (items(operands[0], terms)?, items(operands[1], terms)?);
    if left.len() != right.len() {
        return Err(ArithmeticFailure::Undefined);
    }
    total(left.into_iter().zip(right).map(|(a, b)| number(a, terms)?.times(number(b, terms)?)), terms)
}

pub(super) fn count(operands: &[Term], terms: &Terms) -> Evaluated<Term> {
    let count = items(operands[1], terms)?.into_iter().filter(|&item| item == operands[0]).count();
    Ok(terms.make(View::Number(Number::integer(count as i64))))
}

pub(super) fn element(operands: &[Term], terms: &Terms) -> Evaluated<Term> {
    let index = usize::try_from(integer(operands[0], terms)?).unwrap_or(usize::MAX);
    items(operands[1], terms)?.get(index).copied().ok_or(ArithmeticFailure::Undefined)
}

/// Whether no part of the term is [`NOT_NEEDED`].
pub(super) fn is_evaluated(operands: &[Term], terms: &Terms) -> Evaluated<bool> {
    let (mut pending, mut seen) = (vec![operands[0]], foldhash::HashSet::default());
    while let Some(term) = pending.pop() {
        match terms.view(term) {
            View::Symbol(NOT_NEEDED) => return Ok(false),
            View::Compound(_, parts) if seen.insert(term) => pending.extend(parts),
            _ => {}
        }
    }
    Ok(true)
}
