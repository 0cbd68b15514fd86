//! A depth-first search with backtracking, in the manner of the WAM: a heap, a list of goals, choice points and a trail.
//!
//! Everything is in vectors that a choice point cuts back. So a clone is an independent machine, and giving it the oldest
//! choice point splits the search. A goal that needs an evaluation first puts itself back, behind that.

use super::calls::Walk;
use super::goals::Goal;
use super::heap::{Address, Cell, Value};
use super::labelling::Optimum;
use super::rules::{Rules, StepId};
use super::tables::Matches;
use super::values::Frame;
use super::waiting::Waiting;
use crate::error::{Diagnostic, Error};
use crate::finite::{Conflict, Mark, Store, Var};
use crate::program::Row;
use crate::row::Cause;
use crate::solve::{Attempt, Halt, OpenAnswer, located};
use crate::term::{Term, Terms};
use foldhash::HashMap;
use std::sync::Arc;

/// The end of a linked list.
pub(super) const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(super) enum Undo {
    Cell(Address, Cell),
    Woken(u32),
    Watchers(Var, u32),
    /// Its earlier state is the last of `Machine::old_frames`.
    Frame(u32),
}

/// What a choice point saves whole.
#[derive(Clone, Copy, Default)]
pub(super) struct Registers {
    /// The first link of the list of goals.
    pub next: u32,
    /// How many bodies have been entered whose `$label` or `maximize` is still to come.
    pub open_searches: u32,
    /// How many of `Machine::deferred` have been taken up again.
    pub resumed: u32,
    /// How many inequalities on rational unknowns have come to wait, and at how many they are next checked together.
    pub inequalities: u32,
    pub next_check: u32,
}

#[derive(Clone)]
pub(super) struct Choice {
    alternative: Goal,
    registers: Registers,
    store: Mark,
    pub heap: u32,
    goals: u32,
    trail: u32,
    others: [u32; 6],
}

#[derive(Clone)]
pub(super) struct Machine<'e> {
    pub rules: &'e Rules<'e>,
    pub terms: &'e Terms,
    pub registers: Registers,
    pub heap: Vec<Cell>,
    /// Linked lists: each goal with the position of the next.
    goals: Vec<(Goal, u32)>,
    pub choices: Vec<Choice>,
    /// How many of the oldest choice points other machines have taken.
    pub given_away: usize,
    pub trail: Vec<Undo>,
    pub store: Store,
    pub waiting: Waiting,
    /// The calls that would have had to guess, and were put off until the search of their body.
    pub deferred: Vec<Walk>,
    pub listed: Vec<Var>,
    pub matches: Vec<Arc<Matches>>,
    pub frames: Vec<Frame>,
    pub old_frames: Vec<Frame>,
    /// Counts, around 32 bits, all that makes a result depend on more than its arguments. It is never restored.
    pub effects: u32,
    /// The results of calls, by their arguments and then their function.
    pub results: HashMap<Row, Term>,
    /// The step in hand, for the place of an error.
    pub step: StepId,
    /// All work, and the part of it that can go on for ever. Labelling cannot.
    pub work: u64,
    pub open_ended_work: u64,
    /// The run pauses once the work has reached this.
    pub until: u64,
    pub found: Vec<OpenAnswer>,
    /// What this machine maximizes instead of finding answers, and the best that any has found.
    pub objective: Option<Value>,
    pub optimum: Option<Optimum>,
    /// A search for the optimum that this machine waits for.
    pub request: Option<Box<Self>>,
    pub scratch: Vec<Term>,
}

impl<'e> Machine<'e> {
    pub fn new(rules: &'e Rules<'e>) -> Self {
        Self {
            rules,
            terms: rules.query.terms,
            registers: Registers { next: NONE, ..Registers::default() },
            heap: Vec::new(),
            goals: Vec::new(),
            choices: Vec::new(),
            given_away: 0,
            trail: Vec::new(),
            store: Store::default(),
            waiting: Waiting::default(),
            deferred: Vec::new(),
            listed: Vec::new(),
            matches: Vec::new(),
            frames: Frame::of_goal(rules),
            old_frames: Vec::new(),
            effects: 0,
            results: HashMap::default(),
            step: NONE,
            work: 0,
            open_ended_work: 0,
            until: 0,
            found: Vec::new(),
            objective: None,
            optimum: None,
            request: None,
            scratch: Vec::new(),
        }
    }

    /// Makes a goal the next.
    #[inline]
    pub fn push(&mut self, goal: Goal) {
        self.goals.push((goal, self.registers.next));
        self.registers.next = self.goals.len() as u32 - 1;
    }

    pub fn note_effect(&mut self) {
        self.effects = self.effects.wrapping_add(1);
    }

    /// On failure, the machine returns to its present state with `alternative` as the next goal. The store must be at
    /// its fixpoint, as it is when a goal starts.
    #[inline]
    pub fn choose(&mut self, alternative: Goal) {
        debug_assert!(self.store.is_at_fixpoint());
        self.note_effect();
        let (goals, links) = self.waiting.heights();
        self.choices.push(Choice {
            alternative,
            registers: self.registers,
            store: self.store.mark(),
            heap: self.heap.len() as u32,
            goals: self.goals.len() as u32,
            trail: self.trail.len() as u32,
            others: [
                goals,
                links,
                self.deferred.len(),
                self.listed.len(),
                self.matches.len(),
                self.frames.len(),
            ]
            .map(|it| it as u32),
        });
    }

    /// Returns false if no choice point of its own is left.
    pub fn backtrack(&mut self) -> bool {
        let is_own = self.choices.len() > self.given_away;
        let Some(choice) = self.choices.pop_if(|_| is_own) else { return false };
        for undo in self.trail.drain(choice.trail as usize..).rev() {
            match undo {
                Undo::Cell(at, cell) => self.heap[at as usize] = cell,
                Undo::Woken(number) => self.waiting.goals[number as usize].1 = false,
                Undo::Watchers(var, first) => self.waiting.on_integers[var as usize] = first,
                Undo::Frame(number) => {
                    self.frames[number as usize] = self.old_frames.pop().expect("it was saved")
                }
            }
        }
        let [goals, links, deferred, listed, matches, frames] = choice.others.map(|it| it as usize);
        self.heap.truncate(choice.heap as usize);
        self.goals.truncate(choice.goals as usize);
        self.waiting.truncate(goals, links);
        self.deferred.truncate(deferred);
        self.listed.truncate(listed);
        self.matches.truncate(matches);
        self.frames.truncate(frames);
        self.store.restore(choice.store);
        self.registers = choice.registers;
        self.push(choice.alternative);
        true
    }

    /// A machine that takes over the oldest choice point.
    pub fn split(&mut self) -> Option<Self> {
        self.choices.get(self.given_away)?;
        let mut other = self.clone();
        other.choices.truncate(self.given_away + 1);
        other.backtrack();
        other.heap.shrink_to_fit();
        other.choices.shrink_to_fit();
        self.given_away += 1;
        Some(other)
    }

    /// A measure of what a clone costs.
    pub fn size(&self) -> u64 {
        (self.heap.len() + self.goals.len() + self.results.len() + self.store.size()) as u64
    }

    /// Works for a while. Returns false once the search is over.
    pub fn run(&mut self, work: u64) -> Result<bool, Error> {
        (self.work, self.until, self.open_ended_work) = (0, work, 0);
        while self.work < self.until {
            match self.advance() {
                Ok(()) => {}
                Err(Halt::Fails) if self.backtrack() => {}
                Err(Halt::Fails) => return Ok(false),
                Err(Halt::Error(error)) => return Err(error),
            }
        }
        Ok(true)
    }

    #[inline]
    fn advance(&mut self) -> Attempt<()> {
        if !self.store.is_at_fixpoint() {
            let outcome = self.store.propagate(&mut self.work, self.until);
            self.open_ended_work += std::mem::take(&mut self.store.domains.unbounded_steps);
            self.pruned(outcome)?;
            self.wake_fixed();
            return Ok(());
        }
        let at = self.registers.next;
        let goal;
        (goal, self.registers.next) = self.goals[at as usize];
        if at as usize + 1 == self.goals.len() && self.choices.last().is_none_or(|choice| at >= choice.goals)
        {
            self.goals.pop();
        }
        self.work += 1;
        self.open_ended_work += u64::from(!matches!(goal, Goal::Label { .. } | Goal::Exclude(..)));
        self.solve(goal)
    }

    #[inline]
    pub fn pruned<T>(&self, outcome: Result<T, Conflict>) -> Attempt<T> {
        outcome.map_err(
            |conflict| if conflict == Conflict::Empty { Halt::Fails } else { self.fault(Cause::Overflow) },
        )
    }

    /// The error, at the clause of the step in hand.
    #[cold]
    pub fn error(&self, error: Diagnostic) -> Halt {
        located(error, self.rules.steps.get(self.step as usize).and_then(|step| step.origin.as_ref())).into()
    }

    #[cold]
    pub fn fault(&self, cause: Cause) -> Halt {
        self.error(cause.describe("", &self.rules.query.program.domain, self.terms))
    }
}
