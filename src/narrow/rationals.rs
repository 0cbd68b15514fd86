//! The linear constraints among the waiting goals, over exact rationals.
//!
//! They are few in the programs that come here, so their store is built when it is needed, and has no trail. An integer
//! unknown takes part with its bounds.

use super::goals::Goal;
use super::heap::{Head, Value};
use super::machine::Machine;
use crate::expression::{Comparison, Expression};
use crate::row::Cause;
use crate::solve::{Attempt, Halt, Linear, LinearStore, linear_form, rounded};
use crate::term::{Number, View};

/// While more goals than this wait, they are checked together only at the end. More prunes deeper recursions, at a cost
/// that grows with the cube.
const MOST_CHECKED: usize = 64;
/// An unknown of the heap has its address as its number in the store, and an integer unknown its number after this.
const FIRST_INTEGER: usize = u32::MAX as usize;

#[derive(Default)]
pub(super) struct Rationals {
    pub store: LinearStore,
    /// The waiting goals that the store stands for.
    pub covered: Vec<u32>,
}

impl Rationals {
    fn bound(&mut self, unknown: usize, min: Option<Number>, max: Option<Number>) -> Attempt<()> {
        for (comparison, bound) in [(Comparison::AtLeast, min), (Comparison::AtMost, max)] {
            bound.map_or(Ok(()), |it| {
                self.store.compare(comparison, self.store.value_of(unknown), it.to_rational().into())
            })?;
        }
        Ok(())
    }
}

impl Machine<'_> {
    /// Fails for a term that is no number.
    fn linear(&self, value: Value, rationals: &mut Rationals) -> Attempt<Linear> {
        let unknown = match self.head(value) {
            Head::Ground(term) => {
                return self.terms.number(term).map(|it| it.to_rational().into()).ok_or(Halt::Fails);
            }
            Head::Unknown(at) => at as usize,
            Head::Integer(var) => FIRST_INTEGER + var as usize,
            _ => return Err(Halt::Fails),
        };
        if rationals.store.numeric.insert(unknown)
            && let Head::Integer(var) = self.head(value)
        {
            let [min, max] = [self.store.domains.min(var), self.store.domains.max(var)]
                .map(|it| Some(Number::integer(it)));
            rationals.bound(unknown, min, max)?;
        }
        Ok(rationals.store.value_of(unknown))
    }

    pub fn rationals(&mut self) -> Attempt<Rationals> {
        let mut rationals = Rationals::default();
        for (number, goal) in Vec::from_iter(self.waiting.asleep()) {
            self.work += 100;
            match goal {
                Goal::Within(value, function) if let Head::Unknown(at) = self.head(value) => {
                    let (min, max, _) = self.rules.definition(function).result.bounds().ok_or(Halt::Fails)?;
                    self.linear(value, &mut rationals)?;
                    rationals.bound(at as usize, Number::from_f64(min), Number::from_f64(max))?;
                }
                Goal::Step { step, environment }
                    if let Some(condition) = self
                        .rules
                        .condition(step)
                        .filter(|it| it.is_numeric && it.comparison != Comparison::Different) =>
                {
                    let operands = self.operands(condition, environment);
                    let mut leaf = |leaf: &Expression| {
                        self.side(leaf, &operands)?.map(|it| self.linear(it, &mut rationals)).transpose()
                    };
                    let Some((left, right)) = linear_form(&condition.sides[0], &mut leaf)?
                        .zip(linear_form(&condition.sides[1], &mut leaf)?)
                    else {
                        continue;
                    };
                    // The bounds of a later integer unknown may have given an earlier unknown a definition.
                    let [left, right] = [left, right].map(|it| {
                        it.mapped(|unknown| Some(rationals.store.value_of(unknown))).expect("all are mapped")
                    });
                    rationals.store.compare(condition.comparison, left, right)?;
                }
                _ => continue,
            }
            rationals.covered.push(number);
        }
        Ok(rationals)
    }

    /// Fails if the inequalities that wait cannot hold together. A recursion may end only by that.
    #[inline]
    pub fn check_rationals(&mut self) -> Attempt<()> {
        let count = self.registers.inequalities;
        if count == 0 || count < self.registers.next_check {
            return Ok(());
        }
        self.registers.next_check = count + 1 + count / 8;
        if self.waiting.asleep().nth(MOST_CHECKED).is_none() { self.rationals().map(drop) } else { Ok(()) }
    }

    /// Binds the unknowns that have one value left. Returns false if there is none.
    pub fn bind_fixed(&mut self, rationals: &mut Rationals) -> Attempt<bool> {
        let fixed =
            Vec::from_iter(rationals.store.take_fixed().into_iter().filter(|it| it.0 < FIRST_INTEGER));
        let is_fixed =
            |head: &Head| matches!(head, Head::Unknown(at) if fixed.iter().any(|it| it.0 == *at as usize));
        // The exact values satisfy these, and the rounded ones might not.
        for &number in rationals.covered.iter().filter(|_| !fixed.is_empty()) {
            if let Goal::Step { step, environment } = self.waiting.goals[number as usize].0
                && let Some(condition) = self.rules.condition(step)
                && self
                    .unknowns_in(condition.variables.iter().map(|&it| self.variable(environment, it)))
                    .iter()
                    .all(is_fixed)
            {
                self.dismiss(number);
            }
        }
        for (unknown, value) in &fixed {
            let number = rounded(value).ok_or_else(|| self.fault(Cause::Overflow))?;
            self.unify(Value::At(*unknown as u32), Value::Ground(self.terms.make(View::Number(number))))?;
        }
        Ok(!fixed.is_empty())
    }

    /// The store with the objective at its optimum, and that optimum. Fails if there is none.
    pub fn rational_optimum(&mut self, objective: Value) -> Attempt<(Rationals, Number)> {
        let mut rationals = self.rationals()?;
        let linear = self.linear(objective, &mut rationals)?;
        rationals.store.maximize(linear)?;
        let optimum = self.linear(objective, &mut rationals)?.as_constant().and_then(rounded);
        Ok((rationals, optimum.ok_or_else(|| self.fault(Cause::Overflow))?))
    }

    /// While an integer unknown has a say, the optimum that the search found is taken as it is.
    pub fn maximize_rational(&mut self, objective: Value, optimum: Value) -> Attempt<()> {
        if self.rationals()?.store.numeric.last().is_some_and(|&it| it >= FIRST_INTEGER)
            || !self.deferred[self.registers.resumed as usize..].is_empty()
        {
            return self.unify(objective, optimum);
        }
        let (mut rationals, _) = self.rational_optimum(objective)?;
        self.bind_fixed(&mut rationals).map(drop)
    }
}
