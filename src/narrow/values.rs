//! Qualification values, thresholds and proximity.
//!
//! Values live in a tree of frames, and only get worse, so a branch fails as soon as one misses its threshold. A call
//! keeps the frame of the literal that holds it, however late it is evaluated. The terms that are close to an argument
//! are a lazy choice, made one symbol at a time.

use super::goals::Goal;
use super::heap::{Address, Cell, Head, Value, Values};
use super::machine::{Machine, NONE, Undo};
use super::rules::{Premise, Rules, StepId};
use crate::program::Attenuation;
use crate::qualification::{Factor, WideGrade};
use crate::row::Context;
use crate::solve::{Attempt, Halt, require};

/// A value under construction: the glb of its premises so far. Once attenuated, it is a premise of its parent.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    parent: u32,
    factor: WideGrade,
    pub premises: WideGrade,
    bound: WideGrade,
}

impl Frame {
    /// One for the whole goal, and then one for each value that it shows.
    pub fn of_goal(rules: &Rules) -> Vec<Self> {
        let (goal, frame) = (rules.query.goal, |parent, bound| Self {
            parent,
            factor: rules.top,
            premises: rules.top,
            bound,
        });
        let bound = |&literal: &usize| {
            goal.clause.body[literal].threshold().map_or(WideGrade::BOTTOM, WideGrade::bound)
        };
        std::iter::once(frame(NONE, WideGrade::bound(rules.query.threshold)))
            .chain(goal.valued.iter().map(|it| frame(0, bound(it))))
            .collect()
    }

    /// Its value with one more premise. `None` if that misses the bound.
    fn with(&self, premise: WideGrade) -> Option<WideGrade> {
        Some(Factor::new(self.factor).apply(self.premises.glb(premise)).rounded())
            .filter(|value| value.covers(self.bound))
    }
}

impl Machine<'_> {
    pub fn add_frame(&mut self, parent: u32, factor: WideGrade, bound: Option<WideGrade>) -> Attempt<u32> {
        self.note_effect();
        let frame =
            Frame { parent, factor, premises: self.rules.top, bound: bound.unwrap_or(WideGrade::BOTTOM) };
        self.frames.push(frame);
        self.weaken(parent, frame.with(self.rules.top).ok_or(Halt::Fails)?)
            .map(|()| self.frames.len() as u32 - 1)
    }

    /// The frame that takes the value of a literal.
    #[inline]
    pub fn frame_for(&mut self, premise: Premise, environment: Address) -> Attempt<u32> {
        match premise {
            Premise::Plain => Ok(self.scope(environment).0),
            Premise::AtLeast(bound) => self.add_frame(self.scope(environment).0, self.rules.top, Some(bound)),
            Premise::Shown(frame) => Ok(frame),
        }
    }

    fn change_frame(&mut self, number: u32) -> &mut Frame {
        if !self.choices.is_empty() {
            self.trail.push(Undo::Frame(number));
            self.old_frames.push(self.frames[number as usize]);
        }
        &mut self.frames[number as usize]
    }

    /// Whether every threshold would still be met with one more premise.
    pub fn admits(&self, mut number: u32, mut premise: WideGrade) -> bool {
        while let Some(frame) =
            self.frames.get(number as usize).filter(|frame| !premise.covers(frame.premises))
        {
            let Some(value) = frame.with(premise) else { return false };
            (number, premise) = (frame.parent, value);
        }
        true
    }

    pub fn weaken(&mut self, mut number: u32, mut premise: WideGrade) -> Attempt<()> {
        if premise != self.rules.top {
            self.note_effect();
        }
        while let Some(&frame) =
            self.frames.get(number as usize).filter(|frame| !premise.covers(frame.premises))
        {
            self.change_frame(number).premises = frame.premises.glb(premise);
            (number, premise) = (frame.parent, frame.with(premise).ok_or(Halt::Fails)?);
            (self.work, self.open_ended_work) = (self.work + 1, self.open_ended_work + 1);
        }
        Ok(())
    }

    pub fn attenuate(
        &mut self,
        attenuation: &Attenuation,
        step: StepId,
        environment: Address,
    ) -> Attempt<()> {
        let variables = Vec::from_iter(attenuation.variables.iter().map(|it| it.1));
        let Some(terms) = self.known(&variables, environment, Goal::Step { step, environment }) else {
            return Ok(());
        };
        let context = Context::new(self.terms, &self.rules.query.program.domain, &self.rules.proximity);
        let factor = context
            .attenuation(attenuation, &terms)
            .map_err(|cause| self.fault(cause))?
            .ok_or(Halt::Fails)?;
        let frame = self.change_frame(self.scope(environment).0);
        frame.factor = factor;
        let (parent, value) = (frame.parent, frame.with(frame.premises));
        self.weaken(parent, value.ok_or(Halt::Fails)?)
    }

    /// Any term that is close to a value.
    pub fn variant(&mut self, of: Value, frame: u32) -> Value {
        let is_alone = match self.head(of) {
            _ if !self.rules.query.program.proximity.has_constructors() => true,
            Head::Integer(_) => !self.rules.has_close_numbers,
            head => self.symbol(head).is_some_and(|(name, arity)| {
                arity == 0 && self.rules.proximity.neighbours(&name, 0, WideGrade::BOTTOM).symbols.len() == 1
            }),
        };
        if is_alone { of } else { Value::At(self.add(Cell::Variant { of, frame })) }
    }

    /// Gives a variant each symbol that is close to its original's, in turn.
    pub fn vary(&mut self, at: Address, from: u32) -> Attempt<()> {
        let Cell::Variant { of, frame } = self.heap[at as usize] else { return Ok(()) };
        let head = self.head(of);
        let Some((name, arity)) = self.symbol(head) else {
            if let Head::Delayed(original) = head {
                return self.evaluate(original);
            }
            self.set(at, Cell::Unknown(NONE));
            return self.close(of, Value::At(at), frame);
        };
        let close = self.rules.proximity.neighbours(&name, arity as usize, WideGrade::BOTTOM);
        require((from as usize) < close.symbols.len())?;
        if from as usize + 1 < close.symbols.len() {
            self.choose(Goal::Neighbours { variant: at, from: from + 1 });
        }
        self.weaken(frame, close.degrees[from as usize])?;
        let parts: Values = (0..arity).map(|part| self.variant(self.part(head, part), frame)).collect();
        let term = self.compound(close.symbols[from as usize], &parts);
        self.set(at, Cell::Is(term));
        Ok(())
    }

    /// Makes two values close, once either has a symbol.
    pub fn close(&mut self, left: Value, right: Value, frame: u32) -> Attempt<()> {
        let is_open = |head: Head| {
            matches!(head, Head::Unknown(_))
                || (matches!(head, Head::Integer(_)) && self.rules.has_close_numbers)
        };
        let (known, other) = match [left, right].map(|it| self.head(it)) {
            [a, b] if a == b => return Ok(()),
            both @ [a, b] if is_open(a) && is_open(b) => {
                self.wait(Goal::Close(left, right, frame), both);
                return Ok(());
            }
            [a, _] if is_open(a) => (right, left),
            _ => (left, right),
        };
        let variant = self.variant(known, frame);
        self.unify(variant, other)
    }
}
