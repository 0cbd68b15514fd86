//! Comparisons. With known operands they are evaluated by the table of built-ins, as in every engine. Otherwise they
//! solve for an unknown, go to the store of integers, or wait.

use super::goals::Goal;
use super::heap::{Address, Head, Value, Values};
use super::machine::Machine;
use super::rules::{Condition, StepId};
use crate::expression::{Comparison, Expression};
use crate::row::Cause;
use crate::solve::{Attempt, Halt, require};
use crate::term::{ArithmeticFailure, Evaluated, Term, Variable, View};
use smallvec::SmallVec;

/// What is known of the variables of a comparison, none of which has a call in it.
pub(super) struct Operands {
    pub environment: Address,
    /// By variable. The entry of one that is not ground means nothing.
    pub terms: Vec<Term>,
    pub open: SmallVec<[Variable; 4]>,
}

impl Operands {
    pub fn knows(&self, expression: &Expression) -> bool {
        match expression {
            Expression::Term(pattern) => pattern.variables().all(|it| !self.open.contains(&it)),
            Expression::Apply(_, operands) => operands.iter().all(|operand| self.knows(operand)),
        }
    }
}

impl Machine<'_> {
    pub fn evaluated<T>(&self, outcome: Evaluated<T>) -> Attempt<T> {
        outcome.map_err(|failure| Cause::of(failure).map_or(Halt::Fails, |cause| self.fault(cause)))
    }

    /// Puts the terms of some variables in `scratch`. Returns false unless all are constants, numbers or interned.
    #[inline]
    fn load(&mut self, width: usize, cells: impl Iterator<Item = (Variable, Address)>) -> bool {
        self.scratch.resize(self.scratch.len().max(width), Term::NIL);
        for (variable, at) in cells {
            let Head::Ground(term) = self.head(Value::At(at)) else { return false };
            self.scratch[variable] = term;
        }
        true
    }

    #[inline]
    pub fn guard_may_hold(&mut self, step: StepId, positions: &[usize], arguments: Address) -> bool {
        let Condition { comparison, sides: [left, right], variables, width, .. } =
            self.rules.condition(step).expect("a comparison");
        !self.load(
            *width,
            variables.iter().copied().zip(positions.iter().map(|&at| arguments + at as Address)),
        ) || comparison.holds(left, right, &self.scratch, self.terms) != Ok(false)
    }

    /// The value of an expression that defines a variable, if it is at hand. Any failure is left for when it is needed.
    #[inline]
    pub fn compute_at_once(&mut self, step: StepId, environment: Address) -> Option<Term> {
        let Condition { sides: [own, expression], variables, width, .. } =
            self.rules.condition(step).filter(|it| it.is_cheap)?;
        let operands = variables.iter().filter(|&&it| Some(it) != own.as_variable());
        self.load(*width, operands.map(|&it| (it, environment + it as Address)))
            .then(|| expression.term(&self.scratch, self.terms).ok())?
    }

    pub fn operands(&mut self, condition: &Condition, environment: Address) -> Operands {
        let mut operands =
            Operands { environment, terms: std::mem::take(&mut self.scratch), open: SmallVec::new() };
        operands.terms.resize(operands.terms.len().max(condition.width), Term::NIL);
        for &variable in &condition.variables {
            match self.ground(self.variable(environment, variable)) {
                Some(term) => operands.terms[variable] = term,
                None => operands.open.push(variable),
            }
        }
        operands
    }

    pub fn compare(&mut self, condition: &Condition, step: StepId, environment: Address) -> Attempt<()> {
        let (again, [left, right]) = (Goal::Step { step, environment }, &condition.sides);
        if condition.unifies {
            let [left, right] =
                [left, right].map(|side| self.build(side.as_pattern().expect("a term"), environment));
            return self.unify(left, right);
        }
        if (condition.is_numeric && self.constrain_first(condition, environment, again))
            || !self.are_normal(condition.variables.iter().copied(), environment, again)
        {
            return Ok(());
        }
        let operands = self.operands(condition, environment);
        let is_settled = match operands.open.is_empty() {
            true => self
                .evaluated(condition.comparison.holds(left, right, &operands.terms, self.terms))
                .and_then(require)
                .map(|()| true),
            false => self.settle(condition, &operands),
        };
        let Operands { terms, open, .. } = operands;
        self.scratch = terms;
        if !is_settled? {
            self.delay(
                condition,
                open.iter().map(|&it| self.variable(environment, it)).collect(),
                step,
                environment,
            );
        }
        Ok(())
    }

    /// Lets the comparison go before each call on unknowns whose range is known, so that it can prune that call. Returns
    /// false if there is none.
    #[inline]
    fn constrain_first(&mut self, condition: &Condition, environment: Address, again: Goal) -> bool {
        let mut calls = SmallVec::<[(Address, u32); 2]>::new();
        for &variable in condition.variables.iter().rev() {
            if let Head::Delayed(at) = self.head(self.variable(environment, variable))
                && self.is_open_call(at, |it| it.result.is_informative())
            {
                calls.push((at, self.postpone(at, None)));
            }
        }
        if !calls.is_empty() {
            self.push(again);
        }
        calls.iter().for_each(|&(at, function)| self.push(Goal::Within(Value::At(at), function)));
        !calls.is_empty()
    }

    /// A side as a value, if it is a term or its operands are known.
    pub fn side(&mut self, side: &Expression, operands: &Operands) -> Attempt<Option<Value>> {
        match side {
            Expression::Term(pattern) => Ok(Some(self.build(pattern, operands.environment))),
            _ if operands.knows(side) => {
                Ok(Some(Value::Ground(self.evaluated(side.term(&operands.terms, self.terms))?)))
            }
            _ => Ok(None),
        }
    }

    /// Deals with a comparison that has unknowns. Returns false if it must wait.
    fn settle(&mut self, condition: &Condition, operands: &Operands) -> Attempt<bool> {
        let [left, right] = &condition.sides;
        if condition.comparison == Comparison::In {
            return self.membership(left, right, operands);
        }
        if condition.is_global
            && let Some(is_settled) = self.global(condition, operands)?
        {
            return Ok(is_settled);
        }
        if let Comparison::Equal | Comparison::Different = condition.comparison
            && [left, right].iter().all(|side| side.as_pattern().is_some() || operands.knows(side))
            && let Some((a, b)) = self.side(left, operands)?.zip(self.side(right, operands)?)
        {
            return if condition.comparison == Comparison::Equal {
                self.unify(a, b).map(|()| true)
            } else {
                self.differ(a, b)
            };
        }
        if let [only] = operands.open[..]
            && let Head::Unknown(at) = self.head(self.variable(operands.environment, only))
            && condition.comparison == Comparison::Equal
            && left.is_linear_in(only)
            && right.is_linear_in(only)
        {
            return match left.solve(right, only, &operands.terms, self.terms) {
                // Every number solves it, which the rationals can say.
                Err(ArithmeticFailure::Undetermined) => Ok(false),
                solution => {
                    let solution = self.terms.make(View::Number(self.evaluated(solution)?));
                    self.unify(Value::At(at), Value::Ground(solution)).map(|()| true)
                }
            };
        }
        self.post_integers(condition, operands)
    }

    /// Returns false unless the terms differ for certain, or only integers decide that.
    fn differ(&mut self, left: Value, right: Value) -> Attempt<bool> {
        let (mut pending, mut undecided) = (vec![(left, right)], Vec::new());
        while let Some((left, right)) = pending.pop() {
            let (a, b) = (self.head(left), self.head(right));
            match (a, b, self.symbol(a).zip(self.symbol(b))) {
                _ if a == b => {}
                (Head::Ground(_), Head::Ground(_), _) => return Ok(true),
                (.., Some((f, g))) if f != g => return Ok(true),
                (.., Some(((_, arity), _))) => {
                    pending.extend((0..arity).map(|part| (self.part(a, part), self.part(b, part))))
                }
                (Head::Unknown(_), ..) | (_, Head::Unknown(_), _) => undecided.push(None),
                _ if self.is_integral(left) && self.is_integral(right) => undecided.push(Some((left, right))),
                _ => return Ok(true),
            }
        }
        match undecided[..] {
            [] => Err(Halt::Fails),
            [Some((left, right))] => self.post_difference(left, right).map(|()| true),
            _ => Ok(false),
        }
    }

    fn delay(&mut self, condition: &Condition, open: Values, step: StepId, environment: Address) {
        // A list is often built an item at a time, and looking at all of it after each would be quadratic.
        let unfinished =
            |value: &Value| Some(self.items(*value)).filter(|it| !it.0.is_empty()).map(|it| it.1);
        if condition.is_global
            && let Some(end @ Head::Unknown(at)) =
                open.iter().filter_map(unfinished).find(|end| matches!(end, Head::Unknown(_)))
        {
            return self.wait(Goal::AfterList { rest: Value::At(at), step, environment }, [end]);
        }
        let unknowns = self.unknowns_in(open.into_iter());
        self.registers.inequalities += u32::from(
            condition.comparison.is_order() && unknowns.iter().any(|it| matches!(it, Head::Unknown(_))),
        );
        self.wait(Goal::Step { step, environment }, unknowns);
    }

    pub fn after_list(&mut self, rest: Value, step: StepId, environment: Address) -> Attempt<()> {
        match self.items(rest).1 {
            end @ Head::Unknown(at) => {
                self.wait(Goal::AfterList { rest: Value::At(at), step, environment }, [end])
            }
            _ => self.push(Goal::Step { step, environment }),
        }
        Ok(())
    }
}
