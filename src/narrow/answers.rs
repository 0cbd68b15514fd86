//! What is left to do when a goal has no literals left, and the answer that it then has.
//!
//! The integer unknowns that the answer shows are labelled, and the hidden ones until they have one solution. A search
//! for an optimum ends here too, with its objective as what it shows.

use super::goals::Goal;
use super::heap::{Address, Head, Value};
use super::labelling::Optimum;
use super::machine::Machine;
use super::rationals::Rationals;
use crate::program::Row;
use crate::qualification::shown;
use crate::solve::{Attempt, Halt, OpenAnswer};
use crate::term::{Term, View, deeper};
use foldhash::HashMap;

/// The goal's scope is the second cell of the heap, after that of its empty arguments.
const GOAL_ENVIRONMENT: Address = 2;
/// The work of making an answer counts as open-ended beyond this, so that ever larger answers meet the limit.
const USUAL_ANSWER_WORK: u64 = 1000;
/// What each unit of work beyond that counts as. More stops a search with ever larger answers sooner.
const COST_OF_A_LARGE_ANSWER: u64 = 40;

/// The unknowns of an answer in order of appearance, and the terms of the cells that have been read.
#[derive(Default)]
struct Reading {
    unknowns: Vec<usize>,
    done: HashMap<Address, Term>,
}

impl Machine<'_> {
    /// Fails once it has recorded the answer, so that the search goes on.
    pub fn finish(&mut self, mut cut: u32) -> Attempt<()> {
        if self.resume_deferred(Goal::Finish { cut }) {
            return Ok(());
        }
        let goal = self.rules.query.goal;
        let shown = self.objective.map_or_else(
            || goal.shown.iter().map(|&it| self.variable(GOAL_ENVIRONMENT, it)).collect(),
            |it| vec![it],
        );
        let open = self.unknowns_in(shown.iter().copied());
        if self.label_finite(open.iter().copied(), Goal::Finish { cut }) {
            return Ok(());
        }
        let has_no_values = self.objective.is_some() || goal.valued.is_empty();
        let is_decided = match self.waiting.asleep().next() {
            Some(_) => open.is_empty() && has_no_values,
            None => open.iter().all(|it| matches!(it, Head::Unknown(_))),
        };
        cut = if is_decided { cut.min(self.choices.len() as u32) } else { cut };
        let domains = &self.store.domains;
        let hidden = Vec::from_iter(
            (0..domains.len() as u32).filter(|&it| domains.value(it).is_none()).map(Head::Integer),
        );
        if self.label_finite(hidden.iter().copied(), Goal::Finish { cut }) {
            return Ok(());
        }
        match self.objective {
            Some(objective) => self.record_optimum(objective)?,
            None if !hidden.is_empty() => return Err(self.unbounded()),
            None => {
                self.push(Goal::Finish { cut });
                let Some(rationals) = self.residue()? else { return Ok(()) };
                self.record_answer(&shown, &rationals);
            }
        }
        self.choices.truncate((cut as usize).max(self.given_away));
        Err(Halt::Fails)
    }

    fn record_optimum(&mut self, objective: Value) -> Attempt<()> {
        let (is_rational, head) = (matches!(self.head(objective), Head::Unknown(_)), self.head(objective));
        if matches!(head, Head::Integer(_)) {
            return Err(self.unbounded());
        }
        let value = self.rational_optimum(objective)?.1;
        self.optimum = self.optimum.max(Some(Optimum { value, is_rational }));
        Ok(())
    }

    /// The linear constraints that remain. `None` if solving the waiting goals has bound an unknown.
    fn residue(&mut self) -> Attempt<Option<Rationals>> {
        let close = self.waiting.asleep().find_map(|(number, goal)| {
            if let Goal::Close(a, b, _) = goal { Some((number, a, b)) } else { None }
        });
        if let Some((number, left, right)) = close {
            self.dismiss(number);
            return self.unify(left, right).map(|()| None);
        }
        let mut rationals = self.rationals()?;
        if self.bind_fixed(&mut rationals)? {
            return Ok(None);
        }
        let stuck = self.waiting.asleep().find_map(|(_, goal)| match goal {
            Goal::Step { step, .. } | Goal::Lookup { step, .. } => {
                Some(step).filter(|&it| self.rules.condition(it).is_none())
            }
            _ => None,
        });
        self.step = stuck.unwrap_or(self.step);
        if stuck.is_some() { Err(self.never_known()) } else { Ok(Some(rationals)) }
    }

    fn read(&mut self, value: Value, reading: &mut Reading) -> Term {
        let (at, head) = match self.head(value) {
            Head::Ground(term) => return term,
            head @ (Head::Compound(at) | Head::Unknown(at)) => (at, head),
            _ => unreachable!("an answer has no calls and no integer unknowns"),
        };
        if let Some(&term) = reading.done.get(&at) {
            return term;
        }
        self.work += 1;
        let term = match self.symbol(head) {
            Some((name, arity)) => {
                let parts: Row =
                    (0..arity).map(|part| deeper(|| self.read(self.part(head, part), reading))).collect();
                self.terms.make(View::Compound(name, &parts))
            }
            None => {
                reading.unknowns.push(at as usize);
                self.terms.unknown(reading.unknowns.len() - 1)
            }
        };
        reading.done.insert(at, term);
        term
    }

    fn record_answer(&mut self, values: &[Value], rationals: &Rationals) {
        let (mut reading, mut others, before) = (Reading::default(), Vec::new(), self.work);
        let row = values.iter().map(|&value| self.read(value, &mut reading)).collect();
        for (_, goal) in
            Vec::from_iter(self.waiting.asleep().filter(|it| rationals.covered.binary_search(&it.0).is_err()))
        {
            let (Goal::Step { step, environment } | Goal::AfterList { step, environment, .. }) = goal else {
                continue;
            };
            let condition = self.rules.condition(step).expect("only comparisons are left");
            let mut terms = vec![Term::NIL; condition.width];
            condition
                .variables
                .iter()
                .for_each(|&it| terms[it] = self.read(self.variable(environment, it), &mut reading));
            let [left, right] = &condition.sides;
            let text = condition
                .comparison
                .show(left, right, &|side| side.show(self.terms, &|it| self.terms.show(terms[it])));
            others.extend(Some(text).filter(|text| !others.contains(text)));
        }
        let query = self.rules.query;
        let frames = &self.frames[1..=query.goal.valued.len()];
        let values = frames
            .iter()
            .flat_map(|frame| frame.premises.0.into_iter().take(query.program.domain.width()))
            .map(shown)
            .collect();
        self.found.push(OpenAnswer::of_parts(row, values, &reading.unknowns, &rationals.store, others));
        self.open_ended_work +=
            COST_OF_A_LARGE_ANSWER * (self.work - before).saturating_sub(USUAL_ANSWER_WORK);
    }
}
