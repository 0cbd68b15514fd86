//! `$label`, which tries the values of the smallest domain first, and `maximize`, by branch and bound.
//!
//! To maximize, a machine pauses while a copy of it searches for the optimum alone. It then fixes the objective at that
//! and labels as usual, so it gives every optimal solution and no other.

use super::goals::Goal;
use super::heap::{Address, Head, Value};
use super::machine::{Machine, NONE};
use super::rules::{Action, StepId};
use crate::error::Diagnostic;
use crate::finite::Var;
use crate::solve::{Attempt, Halt, require};
use crate::term::{Number, View};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Optimum {
    pub value: Number,
    /// The rationals gave it, so it may be rounded.
    pub is_rational: bool,
}

impl Machine<'_> {
    pub fn unbounded(&self) -> Halt {
        let error = Diagnostic::error("an unknown without bounds cannot be labelled");
        self.error(error.hint("give it a domain, as in `X in 1..9` or `Xs ins 1..9`"))
    }

    /// Makes the next goal label those of the unknowns that have a finite domain. Returns false if there is none.
    pub fn label_finite(&mut self, unknowns: impl Iterator<Item = Head>, then: Goal) -> bool {
        let (start, domains) = (self.listed.len() as u32, &self.store.domains);
        self.listed.extend(
            unknowns
                .filter_map(|it| if let Head::Integer(var) = it { Some(var) } else { None })
                .filter(|&it| domains.is_finite(it)),
        );
        let end = self.listed.len() as u32;
        [then, Goal::Label { start, end }]
            .into_iter()
            .filter(|_| start < end)
            .for_each(|goal| self.push(goal));
        start < end
    }

    pub fn label_all(&mut self, value: Value) -> Attempt<()> {
        if self.resume_deferred(Goal::LabelAll(value)) {
            return Ok(());
        }
        // The others may be fixed by then.
        let unknowns = self.unknowns_in([value].into_iter());
        if unknowns.is_empty() || self.label_finite(unknowns.into_iter(), Goal::LabelAll(value)) {
            Ok(())
        } else {
            Err(self.unbounded())
        }
    }

    pub fn label(&mut self, mut start: u32, end: u32) -> Attempt<()> {
        if self.objective.is_some() {
            self.beat_optimum()?;
            if !self.store.is_at_fixpoint() {
                self.push(Goal::Label { start, end });
                return Ok(());
            }
        }
        let (domains, mut best) = (&self.store.domains, (u64::MAX, NONE));
        while start < end && domains.spread(self.listed[start as usize]) == 0 {
            start += 1;
        }
        for &var in &self.listed[start as usize..end as usize] {
            // A fixed unknown wraps around to the largest size.
            let size = domains.spread(var).wrapping_sub(1);
            best = if size < best.0 { (size, var) } else { best };
            if size == 0 {
                break;
            }
        }
        if start < end {
            let (var, is_objective) =
                (best.1, self.objective.is_some_and(|it| self.head(it) == Head::Integer(best.1)));
            let value = if is_objective { domains.max(var) } else { domains.min(var) };
            self.push(Goal::Label { start, end });
            self.choose(Goal::Exclude(var, value));
            self.prune(|store| store.domains.fix(var, value))?;
        }
        Ok(())
    }

    pub fn exclude(&mut self, var: Var, value: i64) -> Attempt<()> {
        self.prune(|store| store.domains.remove(var, value))
    }

    /// Fails unless the objective can be better than the best that is known.
    pub fn beat_optimum(&mut self) -> Attempt<()> {
        let Some((objective, Optimum { value: best, .. })) = self.objective.zip(self.optimum) else {
            return Ok(());
        };
        match self.head(objective) {
            Head::Ground(term) => require(self.terms.number(term).is_some_and(|it| it > best)),
            Head::Integer(var) => {
                let least = best.as_integer().map_or(best.to_f64().floor() as i128, i128::from) + 1;
                self.prune(|store| store.domains.narrow(var, least, i128::MAX))
            }
            _ => Ok(()),
        }
    }

    pub fn optimize(&mut self, step: StepId, environment: Address, objective: u32) -> Attempt<()> {
        let Action::Search(labelled, maximized) = &self.rules.steps[step as usize].action else {
            unreachable!("it is a search")
        };
        let label = |this: &mut Self| {
            labelled.iter().rev().for_each(|&it| this.push(Goal::LabelAll(this.variable(environment, it))))
        };
        self.step = step;
        let Some(value) = maximized.get(objective as usize).map(|&it| self.variable(environment, it)) else {
            label(self);
            return Ok(());
        };
        let mut search = self.clone();
        (search.given_away, search.registers.next) = (search.choices.len(), NONE);
        (search.objective, search.optimum, search.found) = (Some(value), None, Vec::new());
        search.push(Goal::Finish { cut: NONE });
        label(&mut search);
        self.push(Goal::Optimize { step, environment, objective: objective + 1 });
        self.note_effect();
        (self.request, self.until) = (Some(search.into()), 0);
        Ok(())
    }

    /// Goes on after the search that it asked for. Returns false if nothing is left to do.
    pub fn resume_with(&mut self, objective: Value, optimum: Option<Optimum>) -> bool {
        let Some(Optimum { value, is_rational }) = optimum else { return self.backtrack() };
        let value = Value::Ground(self.terms.make(View::Number(value)));
        self.push(if is_rational {
            Goal::MaximizeRational(objective, value)
        } else {
            Goal::Unify(objective, value)
        });
        true
    }
}
