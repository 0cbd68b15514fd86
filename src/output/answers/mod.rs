//! The answers to a goal, from either engine, sorted best first. `write` prints them.
//!
//! Values are rounded as they print before they are compared. If a goal shows several values, the bottom-up answers for
//! each binding are reduced to their Pareto front here. The solver's answers come in batches, each sorted on its own.

mod typed;
mod write;

use super::{Model, Term};
use crate::error::{Diagnostic, Error};
use crate::program::{Field, Goal};
use crate::qualification::{Domain, Part, keep_distinct_best, shown, written};
use crate::solve::OpenAnswer;
use crate::term::{self, Number, Terms};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use std::cmp::Ordering;
use std::sync::Arc;

/// The answers to a goal, best first: by the glb of the values that it shows, then by the bindings.
#[derive(Clone)]
pub struct Answers {
    goal: Arc<Goal>,
    domain: Domain,
    terms: Arc<Terms>,
    rows: Vec<AnswerRow>,
    /// Whether the answers come from the solver, and so may have unknowns and constraints.
    is_open: bool,
    /// Whether an earlier batch of answers to the same goal was given, so that no header is written.
    continues: bool,
    warnings: Vec<Diagnostic>,
}

/// One answer, with its terms still as ids.
#[derive(Clone, PartialEq)]
pub(crate) struct AnswerRow {
    pub terms: SmallVec<[term::Term; 4]>,
    /// The shown values in stored form, one after another.
    pub values: SmallVec<[f64; 2]>,
    constraints: Box<[String]>,
}

impl AsRef<[f64]> for AnswerRow {
    fn as_ref(&self) -> &[f64] {
        &self.values
    }
}

impl AnswerRow {
    /// Such as `{_A > 3}`, or nothing.
    fn constraints_text(&self) -> String {
        if self.constraints.is_empty() {
            String::new()
        } else {
            format!("{{{}}}", self.constraints.join(", "))
        }
    }

    /// From a row of the goal's relation and its value.
    pub fn new(goal: &Goal, row: &[term::Term], value: &[f64], domain: &Domain, terms: &Terms) -> Self {
        let (bindings, numbers) = row.split_at(goal.shown.len());
        let stored = |(&number, part): (&term::Term, &Part)| {
            part.stored(terms.number(number).map_or(0.0, Number::to_f64))
        };
        let values = match goal.valued.len() {
            1 => value.iter().copied().map(shown).collect(),
            _ => numbers.iter().zip(domain.parts().iter().cycle()).map(stored).map(shown).collect(),
        };
        Self { terms: bindings.into(), values, constraints: Box::default() }
    }
}

/// One answer as typed data.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Answer {
    /// The term of each variable, in order of appearance.
    pub bindings: Vec<(String, Term)>,
    /// The value of each variable after a `#`, as a number for each part.
    pub values: Vec<(String, Vec<f64>)>,
    /// What the unknowns must satisfy, in the language's syntax.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub constraints: Vec<String>,
}

impl Answers {
    /// The answers of a bottom-up run. `relation` has the goal's relation as its one output.
    pub(crate) fn new(goal: &Arc<Goal>, relation: &Model) -> Self {
        let (domain, terms) = (relation.domain(), relation.terms());
        let mut rows = Vec::new();
        relation.for_each(&mut |_, row, value| rows.push(AnswerRow::new(goal, row, value, domain, terms)));
        let of_rows = if goal.valued.len() > 1 { Self::best_of_each_binding } else { Self::of_rows };
        of_rows(goal, rows, domain, terms)
    }

    /// Of the rows that bind the variables alike, only those that no other beats are answers.
    pub(crate) fn best_of_each_binding(
        goal: &Arc<Goal>,
        mut rows: Vec<AnswerRow>,
        domain: &Domain,
        terms: &Arc<Terms>,
    ) -> Self {
        rows.sort_unstable_by(|a, b| a.terms.cmp(&b.terms));
        let (mut kept, mut best) = (Vec::new(), Vec::new());
        for same in rows.chunk_by(|a, b| a.terms == b.terms) {
            best.extend_from_slice(same);
            keep_distinct_best(&mut best);
            kept.append(&mut best);
        }
        Self::of_rows(goal, kept, domain, terms)
    }

    pub(crate) fn with_warnings(self, warnings: Vec<Diagnostic>) -> Self {
        Self { warnings, ..self }
    }

    pub(crate) fn of_rows(
        goal: &Arc<Goal>,
        mut rows: Vec<AnswerRow>,
        domain: &Domain,
        terms: &Arc<Terms>,
    ) -> Self {
        let width = domain.width();
        let glb = |row: &AnswerRow, part: usize| {
            row.values.iter().skip(part).step_by(width).copied().fold(f64::MIN, f64::max)
        };
        rows.sort_by(|a, b| {
            let by_glb = (0..width).map(|part| glb(a, part).total_cmp(&glb(b, part)));
            let by_bindings = a.terms.iter().zip(&b.terms).map(|(&a, &b)| terms.compare(a, b));
            let by_values = a.values.iter().zip(&b.values).map(|(a, b)| a.total_cmp(b));
            by_glb.chain(by_bindings).chain(by_values).find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
        });
        Self {
            goal: Arc::clone(goal),
            domain: domain.clone(),
            terms: Arc::clone(terms),
            rows,
            is_open: false,
            continues: false,
            warnings: goal.warnings.clone(),
        }
    }

    /// A batch from the solver, after `given` answers.
    pub(crate) fn open(
        goal: &Arc<Goal>,
        found: Vec<OpenAnswer>,
        given: usize,
        note: Option<Diagnostic>,
        domain: &Domain,
        terms: &Arc<Terms>,
    ) -> Self {
        let rows = found
            .into_iter()
            .map(|it| AnswerRow { constraints: it.constraints().into(), terms: it.terms, values: it.values })
            .collect();
        let warnings = goal.warnings.iter().filter(|_| given == 0).cloned().chain(note).collect();
        Self { is_open: true, continues: given > 0, warnings, ..Self::of_rows(goal, rows, domain, terms) }
    }

    pub(crate) fn followed_by(mut self, later: Self) -> Self {
        self.rows.extend(later.rows);
        self.warnings.extend(later.warnings);
        self
    }

    pub(crate) fn best(mut self, count: usize) -> Self {
        self.rows.truncate(count);
        self
    }

    pub(crate) fn rows(&self) -> &[AnswerRow] {
        &self.rows
    }

    /// How many answers there are.
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Whether the goal fails.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// What was legal in the goal, but probably not meant.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The stored parts of a value that a field shows.
    fn parts<'r>(&self, row: &'r AnswerRow, literal: usize, part: Option<usize>) -> &'r [f64] {
        let value = &row.values[literal * self.domain.width()..][..self.domain.width()];
        part.and_then(|part| value.get(part..=part)).unwrap_or(value)
    }

    /// Each answer as typed data. One with a term that is nested more than 500 deep is an error.
    pub fn iter(&self) -> impl Iterator<Item = Result<Answer, Error>> + '_ {
        self.rows.iter().map(|row| {
            let mut answer =
                Answer { bindings: Vec::new(), values: Vec::new(), constraints: row.constraints.to_vec() };
            for (name, field) in &self.goal.fields {
                match *field {
                    Field::Term(at) => {
                        answer.bindings.push((name.clone(), Term::from_id(row.terms[at], &self.terms)?))
                    }
                    Field::Value(at, part) => answer.values.push((
                        name.clone(),
                        self.parts(row, at, part).iter().copied().map(written).collect(),
                    )),
                }
            }
            Ok(answer)
        })
    }
}

impl std::fmt::Debug for Answers {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Answers").field("len", &self.len()).finish_non_exhaustive()
    }
}
