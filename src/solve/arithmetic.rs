//! Comparisons in a branch. A linear one goes to the store, and any other waits until it is linear.

use super::branch::{Branch, Scope, Waiting};
use super::heap::{Agreement, Ref};
use super::linear::{Inequality, Linear, Rational, is_equal};
use super::{Halt, Step, require};
use crate::term::{Comparison, Expression, Operator, Terms};
use num_traits::{One, Signed, Zero};
use std::rc::Rc;

impl<'e> Branch<'e> {
    /// `None` if it is not linear yet.
    pub fn linearize(
        &mut self,
        expression: &Expression,
        columns: &[Ref],
        terms: &Terms,
    ) -> Step<Option<Linear>> {
        let (operator, operands) = match expression {
            Expression::Term(pattern) => {
                let term = self.heap.build(pattern, columns);
                return self.linear(term, terms).map(Some);
            }
            Expression::Apply(operator, operands) => (*operator, operands),
        };
        let operands = operands
            .iter()
            .map(|operand| self.linearize(operand, columns, terms))
            .collect::<Step<Vec<_>>>()?;
        let Some(operands) = operands.into_iter().collect::<Option<Vec<Linear>>>() else { return Ok(None) };
        let (left, right) = (&operands[0], &operands[operands.len() - 1]);
        Ok(Some(match (operator, left.as_constant(), right.as_constant()) {
            (Operator::Add, ..) => left.clone().plus(&Rational::one(), right),
            (Operator::Subtract, ..) => left.clone().minus(right),
            (Operator::Negate, ..) => Linear::default().minus(left),
            (Operator::Multiply, Some(factor), _) => right.times(factor),
            (Operator::Multiply, _, Some(factor)) => left.times(factor),
            (Operator::Divide | Operator::Quotient | Operator::Modulo, _, Some(divisor))
                if divisor.is_zero() =>
            {
                return Err(Halt::Fails);
            }
            (Operator::Divide, _, Some(divisor)) => left.times(&divisor.recip()),
            (Operator::Quotient | Operator::Modulo, Some(a), Some(b)) => {
                require(a.is_integer() && b.is_integer())?;
                if operator == Operator::Quotient { (a / b).trunc() } else { a - b * (a / b).floor() }.into()
            }
            (Operator::Min, Some(a), Some(b)) => a.min(b).clone().into(),
            (Operator::Max, Some(a), Some(b)) => a.max(b).clone().into(),
            (Operator::Abs, Some(a), _) => a.abs().into(),
            _ => return Ok(None),
        }))
    }

    pub fn compare(
        &mut self,
        comparison: Comparison,
        sides: Rc<[Expression; 2]>,
        scope: Scope<'e>,
        terms: &Terms,
    ) -> Step<()> {
        let built = sides
            .each_ref()
            .map(|side| side.as_pattern().map(|pattern| self.heap.build(pattern, &scope.columns)));
        let is_other = |at: Ref| !self.heap.is_unknown(at) && self.heap.number(at, terms).is_none();
        match (comparison, built) {
            (Comparison::Equal, [Some(a), Some(b)]) => {
                return match self.heap.number(a, terms).zip(self.heap.number(b, terms)) {
                    Some((a, b)) => require(is_equal(&a, &b)),
                    None => self.unify(vec![(a, b)], terms),
                };
            }
            (Comparison::Different, [Some(a), Some(b)]) => return self.differ(a, b, terms),
            // A number differs from anything else, so the other side is not made one.
            (Comparison::Different, [Some(term), None] | [None, Some(term)]) if is_other(term) => {
                return self
                    .linearize(&sides[usize::from(built[0].is_some())], &scope.columns, terms)
                    .map(drop);
            }
            (Comparison::Different, [Some(term), None] | [None, Some(term)])
                if self.heap.is_unknown(term) && !self.store.numeric.contains(&self.heap.get(term).0) =>
            {
                self.waiting.push(Waiting::Compare(comparison, sides, scope));
                return Ok(());
            }
            _ => {}
        }
        let (left, right) = (
            self.linearize(&sides[0], &scope.columns, terms)?,
            self.linearize(&sides[1], &scope.columns, terms)?,
        );
        let linear = left.zip(right).filter(|(left, right)| {
            comparison != Comparison::Different || left.coefficients == right.coefficients
        });
        let Some((left, right)) = linear else {
            self.waiting.push(Waiting::Compare(comparison, sides, scope));
            return Ok(());
        };
        let (is_decided, are_equal) =
            (left.coefficients == right.coefficients, is_equal(&left.constant, &right.constant));
        let expression = if matches!(comparison, Comparison::Less | Comparison::AtMost) {
            right.minus(&left)
        } else {
            left.minus(&right)
        };
        let inequality = Inequality {
            expression,
            is_strict: matches!(comparison, Comparison::Less | Comparison::Greater),
        };
        match comparison {
            Comparison::Equal | Comparison::Different if is_decided => {
                return require(are_equal == (comparison == Comparison::Equal));
            }
            _ if is_decided => return require(inequality.verdict() == Some(true)),
            Comparison::Equal => self.store_mut().equate(inequality.expression)?,
            _ => self.store_mut().bound(inequality)?,
        }
        self.bind_fixed(terms)
    }

    /// Holds if the terms cannot be unified, fails if they are the same, and otherwise waits.
    pub fn differ(&mut self, left: Ref, right: Ref, terms: &Terms) -> Step<()> {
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
