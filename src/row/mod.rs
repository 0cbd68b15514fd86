//! What a rule does to one row. Every executor calls this code, so the meaning of a rule is written once.
//!
//! This file loads a scanned row into the registers and computes the value of the head. In between, `operations` runs
//! the steps that need no other relation, `subquery` handles negation and aggregates, and `range` joins by
//! inequalities. `fault` holds the run-time errors. An error travels with its row in [`State`], and counts only if the
//! rest of the body holds. `N` is the number of parts of a value.

mod fault;
mod operations;
mod range;
mod subquery;

pub(crate) use fault::{Cause, Fault};
pub(crate) use range::{RangeIndex, RangeSpec};
pub(crate) use subquery::{fold, folded, folded_term};

use crate::plan::{Body, Scan};
use crate::program::Attenuation;
use crate::proximity::{Components, TermProximity, Variants};
use crate::qualification::{Domain, Factor, Grade};
use crate::term::{Number, Term, Terms};
use crate::translate::Role;

/// The rows that a join found, in one flat array: `terms` has the same number of terms for each of `grades`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Matches<'a, const N: usize> {
    pub terms: &'a [Term],
    pub grades: &'a [Grade<N>],
}

/// One thread's access to terms and proximity.
pub(crate) struct Context<'a, const N: usize> {
    pub terms: &'a Terms,
    pub domain: &'a Domain,
    pub proximity: &'a TermProximity<N>,
    /// Whether the run has met a limit.
    is_stopped: &'a dyn Fn() -> bool,
    variants: Variants<N>,
    components: Components<N>,
}

/// A row's value so far, and the error that it will raise if the rest of the body holds.
#[derive(Clone, Copy)]
pub(crate) struct State<const N: usize> {
    pub grade: Grade<N>,
    pub fault: Option<Cause>,
}

impl<const N: usize> From<Grade<N>> for State<N> {
    fn from(grade: Grade<N>) -> Self {
        Self { grade, fault: None }
    }
}

impl Scan {
    /// Copies a row to the registers, and returns the value that it contributes. `None` if the row misses the scan's
    /// threshold or does not match its columns.
    #[inline]
    pub fn load<const N: usize>(
        &self,
        row: &[Term],
        grade: Grade<N>,
        registers: &mut [Term],
    ) -> Option<Grade<N>> {
        let is_wanted = self.threshold.admits(&grade.0)
            && self.columns.iter().zip(row).all(|(take, &term)| take.accepts(term, registers));
        is_wanted.then(|| self.role.weigh(grade))
    }
}

impl Role {
    /// The value that a premise in this role contributes: its own if it is counted, and otherwise top.
    #[inline]
    pub fn weigh<const N: usize>(self, grade: Grade<N>) -> Grade<N> {
        if self == Self::Counted { grade } else { grade.top() }
    }
}

impl<'a, const N: usize> Context<'a, N> {
    pub fn new(terms: &'a Terms, domain: &'a Domain, proximity: &'a TermProximity<N>) -> Self {
        Self {
            terms,
            domain,
            proximity,
            is_stopped: &|| false,
            variants: Variants::default(),
            components: Components::default(),
        }
    }

    /// Lets a long enumeration end early. Its rows are then incomplete, so the run must end with an error.
    pub fn stopping_when(self, is_stopped: &'a dyn Fn() -> bool) -> Self {
        Self { is_stopped, ..self }
    }

    /// Evaluates an attenuation whose variables are bound in `terms`. `None` if a certainty is 0, so that nothing
    /// follows.
    #[inline]
    pub fn attenuation(&self, attenuation: &Attenuation, terms: &[Term]) -> Result<Option<Grade<N>>, Cause> {
        let (mut by, mut holds) = (Grade::from_stored(&attenuation.constant.0), true);
        for &(part, register) in &attenuation.variables {
            let number = self.terms.number(terms[register]).map_or(f64::NAN, Number::to_f64);
            let stored = match self.domain.parts()[part].admit(number) {
                Ok(stored) => stored,
                Err(_) if attenuation.is_estimate => continue,
                Err(_) => return Err(Cause::Outside(part, terms[register])),
            };
            holds &= stored.is_some();
            if let Some((slot, stored)) = by.0.get_mut(part).zip(stored) {
                *slot = stored;
            }
        }
        Ok(holds.then_some(by))
    }

    /// The unrounded value of the head, for a row that has passed every step. `None` if the row concludes nothing.
    #[inline]
    pub fn conclude(
        &self,
        body: &Body,
        registers: &[Term],
        state: State<N>,
    ) -> Result<Option<Grade<N>>, Cause> {
        match state.fault {
            None if N == 0 && body.attenuation.variables.is_empty() => Ok(Some(state.grade)),
            None => Ok(self
                .attenuation(&body.attenuation, registers)?
                .map(|by| Factor::new(by).apply(state.grade))),
            Some(cause) => cause.raise(body.reports_faults).map(|()| None),
        }
    }
}
