//! Turns comparisons with unknown operands into linear constraints over exact rationals, and handles disequality.
//!
//! As in CLP(Q), a linear comparison goes to the store and any other is delayed until it becomes linear. A disequality
//! never enters the store: it waits until it is decided.

use super::branch::{Branch, Waiting};
use super::heap::{Agreement, HeapCell, Ref};
use super::linear::{Linear, Rational, is_equal, rounded};
use super::pending::PendingComparison;
use super::{Attempt, Halt, require};
use crate::expression::{Comparison, Expression, LinearForm};
use crate::term::{ArithmeticFailure, Number, Terms};
use num_traits::{One, Zero};

/// `leaf` gives the form of each term, and of each call of a function that does not take numbers.
pub(crate) fn linear_form(
    expression: &Expression,
    leaf: &mut dyn FnMut(&Expression) -> Attempt<Option<Linear>>,
) -> Attempt<Option<Linear>> {
    let (function, operands) = match expression {
        Expression::Apply(function, operands) if function.takes_numbers() => (*function, operands),
        _ => return leaf(expression),
    };
    let operands = operands.iter().map(|operand| linear_form(operand, leaf));
    let Some(operands) = operands.collect::<Attempt<Vec<_>>>()?.into_iter().collect::<Option<Vec<Linear>>>()
    else {
        return Ok(None);
    };
    let Some(form) = function.linear else {
        let numbers: Option<Vec<Number>> = operands.iter().map(|it| rounded(it.as_constant()?)).collect();
        return match numbers.map(|numbers| function.apply(&numbers)) {
            Some(Ok(result)) => Ok(Some(result.to_rational().into())),
            Some(Err(ArithmeticFailure::Undefined)) => Err(Halt::Fails),
            _ => Ok(None),
        };
    };
    let (left, right) = (&operands[0], &operands[operands.len() - 1]);
    Ok(Some(match (form, left.as_constant(), right.as_constant()) {
        (LinearForm::Sum, ..) => left.clone().plus(&Rational::one(), right),
        (LinearForm::Difference, ..) => left.clone().minus(right),
        (LinearForm::Negation, ..) => Linear::default().minus(left),
        (LinearForm::Product, Some(factor), _) => right.times(factor),
        (LinearForm::Product, _, Some(factor)) => left.times(factor),
        (LinearForm::Ratio, _, Some(divisor)) if divisor.is_zero() => return Err(Halt::Fails),
        (LinearForm::Ratio, _, Some(divisor)) => left.times(&divisor.recip()),
        _ => return Ok(None),
    }))
}

impl<'e> Branch<'e> {
    /// The expression as a linear one, or `None` if it is not linear yet. Fails if it is undefined.
    pub fn linearize(
        &mut self,
        expression: &Expression,
        columns: &[Ref],
        terms: &Terms,
    ) -> Attempt<Option<Linear>> {
        linear_form(expression, &mut |leaf| match leaf {
            Expression::Term(pattern) => {
                let term = self.heap.build(pattern, columns);
                self.linear(term, terms).map(Some)
            }
            call => match self.known_values(call, columns, terms).map(|it| call.number(&it, terms)) {
                Some(Err(ArithmeticFailure::Undefined)) => Err(Halt::Fails),
                result => Ok(result.and_then(Result::ok).map(|number| number.to_rational().into())),
            },
        })
    }

    /// Adds a comparison to the store. Returns false if the comparison must go on waiting.
    pub fn post(&mut self, pending: &PendingComparison<'e>, terms: &Terms) -> Attempt<bool> {
        let PendingComparison { comparison, ref sides, ref scope, .. } = *pending;
        if comparison == Comparison::Different
            && let Some(at) = sides.iter().position(|it| it.as_pattern().is_some())
        {
            // A number differs from every other kind of term, so the side without arithmetic must not be marked
            // numeric.
            let term = self.heap.build(sides[at].as_pattern().expect("a term"), &scope.columns);
            match self.heap.get(term) {
                (unknown, HeapCell::Unknown) if !self.store.numeric.contains(&unknown) => return Ok(false),
                (_, HeapCell::Unknown) => {}
                _ if self.heap.number(term, terms).is_none() => {
                    return self.linearize(&sides[1 - at], &scope.columns, terms).map(|_| true);
                }
                _ => {}
            }
        }
        let left = self.linearize(&sides[0], &scope.columns, terms)?;
        let Some((left, right)) = left.zip(self.linearize(&sides[1], &scope.columns, terms)?) else {
            return Ok(false);
        };
        if left.coefficients == right.coefficients {
            return require(comparison.admits(&left.constant, &right.constant, is_equal)).map(|()| true);
        }
        if comparison == Comparison::Different {
            return Ok(false);
        }
        self.store_mut().compare(comparison, left, right)?;
        self.has_stored_arithmetic |= !pending.is_plain();
        self.bind_fixed(terms).map(|()| true)
    }

    /// Holds if the terms cannot be unified, fails if they are the same, and otherwise waits.
    pub fn differ(&mut self, left: Ref, right: Ref, terms: &Terms) -> Attempt<()> {
        if let Some((a, b)) = self.heap.number(left, terms).zip(self.heap.number(right, terms)) {
            return require(!is_equal(&a, &b));
        }
        let mut unified = self.heap.clone();
        let Some(bound) = unified.unify(vec![(left, right)], Agreement::Symbols, terms) else {
            return Ok(());
        };
        let is_implied = |&unknown: &Ref| {
            let other = unified.get(unknown).0;
            self.store.numeric.contains(&other) && self.store.value_of(other) == self.store.value_of(unknown)
        };
        require(!bound.iter().all(is_implied))?;
        self.waiting.push(Waiting::Differ(left, right));
        Ok(())
    }
}
