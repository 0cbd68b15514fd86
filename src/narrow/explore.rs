//! Spreads a search over the workers, in a way that does not depend on how many there are.
//!
//! The search goes in rounds. In each, a fixed number of machines do a fixed amount of work, on whichever workers are
//! free. Between rounds their answers are taken in order, they learn the best optimum so far, and busy ones are split to
//! take the places of those that are done. Now and then one more is split, so an endless branch hides no answer.

use super::calls::{Destination, Walk};
use super::compile::compile;
use super::goals::Goal;
use super::heap::Cell;
use super::labelling::Optimum;
use super::machine::{Machine, NONE};
use super::{Found, Query};
use crate::error::{Diagnostic, Error};
use crate::limits::{Alarm, Watchdog};
use crate::qualification::WideGrade;
use crate::solve::{AnswerSet, Halt, OpenAnswer, Priority, endless};
use crate::threads::on_threads;
use std::collections::VecDeque;

/// How many machines run in a round. More can use more workers, and dilutes a search for one answer.
const MACHINES: usize = 16;
/// The work of the first round, which has one machine. A search that ends within it gives its least answers for `--top`.
const FIRST_ROUND: u64 = 100_000;
/// The work of a machine in a later round. More spends less between rounds, and leaves workers idle for longer.
const LATER_ROUND: u64 = 60_000;
/// One more machine is split off in one round of this many. More keeps fewer machines, and finds hidden answers later.
const ROUNDS_PER_FAIR_SPLIT: u64 = 8;
/// The open-ended work that is allowed for each term that a bottom-up run may create. More ends longer searches, and
/// reports endless ones later.
const WORK_PER_CREATION: u64 = 5;

struct Explorer<'e> {
    query: &'e Query<'e>,
    alarm: Alarm,
    work_left: u64,
    answers: AnswerSet,
    /// Those that nothing can beat, if only some are wanted.
    settled: Vec<OpenAnswer>,
    wanted: Option<usize>,
}

pub(crate) fn search(query: &Query) -> Result<Found, Error> {
    let (rules, limits) = (compile(query)?, query.settings.limits);
    let watchdog = Watchdog::start(limits, query.settings.monitor.clone());
    let mut explorer = Explorer {
        query,
        alarm: watchdog.alarm.clone(),
        work_left: limits
            .creations(query.program.facts.values().map(|facts| facts.len()).sum())
            .saturating_mul(WORK_PER_CREATION),
        answers: AnswerSet::default(),
        settled: Vec::new(),
        wanted: if query.goal.shown.is_empty() { Some(1) } else { query.top },
    };
    let mut machine = Machine::new(&rules);
    machine.push(Goal::Finish { cut: NONE });
    let arguments = machine.add(Cell::Scope { frame: 0, depth: 0 }) + 1;
    let walk = Walk {
        predicate: 0,
        node: 0,
        from: 0,
        arguments,
        destination: Destination::Nowhere,
        must_guess: false,
    };
    let outcome = match machine.enter(&rules.rules[0], walk) {
        Ok(()) => explorer.explore(machine).map(drop),
        Err(Halt::Fails) => Ok(()),
        Err(Halt::Error(error)) => Err(error),
    };
    let answers = [explorer.settled, explorer.answers.release(None)].concat();
    let ending = match outcome {
        Err(error) if error.is_endless() && query.top.is_some_and(|top| answers.len() >= top) => {
            Ok(Some(Diagnostic::warning("the search does not end, so better answers than these may exist")))
        }
        outcome => outcome.map(|()| None),
    };
    Ok(Found { answers, ending })
}

impl Explorer<'_> {
    /// The glb of some values, in stored form one after another.
    fn priority(&self, values: &[f64]) -> Priority {
        let all = values.chunks(self.query.program.domain.width().max(1)).map(WideGrade::from_stored);
        all.fold(WideGrade::from_stored(&self.query.program.domain.top().0), WideGrade::glb).sortable()
    }

    /// Returns whether all that are wanted are in hand.
    fn take_answers(&mut self, found: Vec<OpenAnswer>) -> bool {
        for answer in found {
            self.answers.add(self.priority(&answer.values), answer, self.query.terms, &mut 0);
        }
        self.wanted.is_some_and(|wanted| {
            self.settled.extend(self.answers.release(Some(self.priority(&[]))));
            self.settled.len() >= wanted
        })
    }

    /// Runs a machine and all that are split from it. If it has an objective, returns the optimum.
    fn explore(&mut self, first: Machine) -> Result<Option<Optimum>, Error> {
        let (mut queue, mut optimum) = (VecDeque::from([first]), None);
        let workers = if self.query.trace.is_some() { 1 } else { self.query.settings.workers };
        for round in 0.. {
            self.alarm.check()?;
            let mut ran =
                on_threads(workers, queue.drain(..MACHINES.min(queue.len())).collect(), |mut machine| {
                    machine.optimum = optimum;
                    (
                        machine.run((if round == 0 { FIRST_ROUND } else { LATER_ROUND }).max(machine.size())),
                        machine,
                    )
                });
            optimum = ran.iter().map(|it| it.1.optimum).fold(optimum, Option::max);
            if self.take_answers(ran.iter_mut().flat_map(|it| std::mem::take(&mut it.1.found)).collect()) {
                break;
            }
            let mut has_waited = false;
            for (is_unfinished, mut machine) in ran {
                let origin =
                    machine.rules.steps.get(machine.step as usize).and_then(|step| step.origin.as_ref());
                self.work_left =
                    self.work_left.checked_sub(machine.open_ended_work).ok_or_else(|| endless(origin))?;
                let goes_on = match machine.request.take() {
                    Some(search) => {
                        has_waited = true;
                        machine.resume_with(search.objective.expect("it maximizes"), self.explore(*search)?)
                    }
                    None => is_unfinished?,
                };
                queue.extend(goes_on.then_some(machine));
            }
            if queue.is_empty() {
                break;
            }
            if !has_waited {
                split(&mut queue, round);
            }
        }
        Ok(optimum)
    }
}

/// Splits the machines in turn, until there are enough or none has a choice point to give.
fn split(queue: &mut VecDeque<Machine>, round: u64) {
    let wanted = MACHINES.max(queue.len() + usize::from(round.is_multiple_of(ROUNDS_PER_FAIR_SPLIT)));
    // Each fair split starts at another machine.
    let (mut at, mut in_vain) = ((round / ROUNDS_PER_FAIR_SPLIT) as usize, 0);
    while queue.len() < wanted && in_vain < queue.len() {
        at = (at + 1) % queue.len();
        let other = queue[at].split();
        in_vain = if other.is_some() { 0 } else { in_vain + 1 };
        queue.extend(other);
    }
}
