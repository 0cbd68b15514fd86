//! What a machine has left to do, and which method does each.

use super::calls::Walk;
use super::heap::{Address, Cell, Content, Value};
use super::machine::Machine;
use super::rules::{Action, StepId};
use crate::finite::Var;
use crate::solve::Attempt;

#[derive(Clone, Copy)]
pub(super) enum Goal {
    /// The steps of a body from one up to another.
    Body {
        step: StepId,
        end: StepId,
        environment: Address,
    },
    Step {
        step: StepId,
        environment: Address,
    },
    /// Runs a step once this list has an end.
    AfterList {
        rest: Value,
        step: StepId,
        environment: Address,
    },
    Walk(Walk),
    /// Records a function's result, unless evaluating it has changed `Machine::effects`.
    Remember {
        call: Address,
        function: u32,
        arguments: Address,
        effects: u32,
    },
    Unify(Value, Value),
    Close(Value, Value, u32),
    /// Evaluates every call in a value.
    Normalize(Value),
    MarkNormal(Address),
    /// Looks an atom up. With `is_posted`, its rows constrain its integer unknowns already.
    Lookup {
        step: StepId,
        arguments: Address,
        is_posted: bool,
    },
    Rows {
        matches: u32,
        from: u32,
        arguments: Address,
    },
    /// Unifies a value with each item of a list in turn.
    Member(Value, Value),
    /// Makes a variant from the close symbols, starting at one.
    Neighbours {
        variant: Address,
        from: u32,
    },
    /// The result of a function lies within that function's range.
    Within(Value, u32),
    /// Labels the unknowns in a value.
    LabelAll(Value),
    /// Labels a stretch of `Machine::listed`.
    Label {
        start: u32,
        end: u32,
    },
    Exclude(Var, i64),
    /// Finds the optimum of one objective of an [`Action::Search`], and then of the later ones.
    Optimize {
        step: StepId,
        environment: Address,
        objective: u32,
    },
    /// Fixes an objective at its optimum over the rationals, which is about the second value.
    MaximizeRational(Value, Value),
    /// Makes an answer. The choice points above `cut` could only give the same one.
    Finish {
        cut: u32,
    },
}

impl Machine<'_> {
    #[inline]
    pub fn solve(&mut self, goal: Goal) -> Attempt<()> {
        match goal {
            Goal::Body { step, end, environment } => {
                if step + 1 < end {
                    self.push(Goal::Body { step: step + 1, end, environment });
                }
                self.take_step(step, environment)
            }
            Goal::Step { step, environment } => self.take_step(step, environment),
            Goal::AfterList { rest, step, environment } => self.after_list(rest, step, environment),
            Goal::Walk(walk) => self.walk(walk),
            Goal::Remember { call, function, arguments, effects } => {
                self.remember(call, function, arguments, effects)
            }
            Goal::Unify(left, right) => self.unify(left, right),
            Goal::Close(left, right, frame) => self.close(left, right, frame),
            Goal::Normalize(value) => self.normalize(value),
            Goal::MarkNormal(at) => {
                if let Cell::Compound(symbol, Content::Any) = self.heap[at as usize] {
                    self.set(at, Cell::Compound(symbol, Content::NoCalls));
                }
                Ok(())
            }
            Goal::Lookup { step, arguments, is_posted } => self.lookup(step, arguments, is_posted),
            Goal::Rows { matches, from, arguments } => self.take_row(matches, from, arguments),
            Goal::Member(item, list) => self.member(item, list),
            Goal::Neighbours { variant, from } => self.vary(variant, from),
            Goal::Within(value, function) => self.keep_within(value, function),
            Goal::LabelAll(value) => self.label_all(value),
            Goal::Label { start, end } => self.label(start, end),
            Goal::Exclude(var, value) => self.exclude(var, value),
            Goal::Optimize { step, environment, objective } => self.optimize(step, environment, objective),
            Goal::MaximizeRational(objective, optimum) => self.maximize_rational(objective, optimum),
            Goal::Finish { cut } => self.finish(cut),
        }
    }

    #[inline]
    fn take_step(&mut self, step: StepId, environment: Address) -> Attempt<()> {
        self.step = step;
        match &self.rules.steps[step as usize].action {
            Action::Compare(condition) => self.compare(condition, step, environment),
            Action::Call(call) => self.call_predicate(call, environment),
            Action::Lookup(call) => {
                let arguments = self.arguments(call, environment, false)?;
                self.after_normalizing(
                    Goal::Lookup { step, arguments, is_posted: false },
                    arguments,
                    call.arguments.len(),
                )
            }
            Action::Close(sides, premise) => {
                let (frame, [left, right]) = (
                    self.frame_for(*premise, environment)?,
                    sides.each_ref().map(|it| self.build(it, environment)),
                );
                let variant = self.variant(left, frame);
                self.unify(variant, right)
            }
            Action::Subquery(subquery) => self.subquery(subquery, step, environment),
            Action::Attenuate(attenuation) => self.attenuate(attenuation, step, environment),
            Action::Search(..) => {
                self.registers.open_searches -= 1;
                self.optimize(step, environment, 0)
            }
        }
    }
}
