//! The program that the rewrites work on, with the guidance and the assumptions that they have gathered. The program is
//! copied on the first write. Predicates are only ever added, so the ids of the original program stay valid.

use super::{Assumptions, Problem};
use crate::error::Error;
use crate::program::{Atom, Attenuation, Checked, Clause, Literal, PredicateId};
use crate::term::Pattern;
use crate::translate::{Equations, Guidance, Question, translate};
use std::borrow::Cow;
use std::sync::Arc;

#[derive(Clone)]
pub(super) struct Editor<'a> {
    /// The program and the question as they were before any rewrite.
    pub problem: Problem<'a>,
    pub program: Cow<'a, Checked>,
    pub question: Question,
    pub guidance: Guidance,
    pub assumptions: Assumptions,
}

impl<'a> Editor<'a> {
    pub fn new(problem: Problem<'a>) -> Self {
        Self {
            problem,
            program: Cow::Borrowed(problem.program),
            question: problem.question.clone(),
            guidance: Guidance::default(),
            assumptions: Assumptions::default(),
        }
    }

    pub fn translate(&self) -> Result<Equations, Error> {
        translate(&self.program, self.problem.terms, &self.question, self.problem.threshold, &self.guidance)
    }

    pub fn edit(&mut self) -> &mut Checked {
        if let Cow::Borrowed(original) = self.program {
            // A program without `#output` would print the new predicates too.
            self.program.to_mut().declared_outputs = original.outputs();
        }
        self.program.to_mut()
    }

    /// A predicate that is named after `parent`.
    pub fn add_predicate(&mut self, parent: PredicateId, suffix: &str, arity: usize) -> PredicateId {
        let name = format!("{}.{suffix}", self.program.predicates[parent].name);
        self.edit().predicates.unnamed(name, arity)
    }

    pub fn add_clause(&mut self, clause: Clause) {
        self.edit().clauses.push(Arc::new(clause));
    }

    /// Replaces each clause of the program for which `revised` gives another.
    pub fn revise_rules(&mut self, mut revised: impl FnMut(&Clause) -> Option<Clause>) {
        let all = self.program.clauses.iter().enumerate();
        let changed: Vec<_> = all.filter_map(|(at, clause)| Some((at, revised(clause)?))).collect();
        changed.into_iter().for_each(|(at, clause)| self.edit().clauses[at] = Arc::new(clause));
    }

    /// As [`Self::revise_rules`], and for the goal too, whose literals must keep their places.
    pub fn revise(&mut self, mut revised: impl FnMut(&Clause) -> Option<Clause>) {
        self.revise_rules(&mut revised);
        if let Question::Goal(goal) = &mut self.question
            && let Some(clause) = revised(&goal.clause)
        {
            Arc::make_mut(goal).clause = Arc::new(clause);
        }
    }

    /// A clause that concludes the facts of a predicate, if it has any or may get some. Messages point at `origin`.
    pub fn clause_for_facts(&mut self, predicate: PredicateId, origin: &Clause) -> Option<Clause> {
        let facts = Arc::clone(self.program.facts.get(&predicate)?);
        let arity = self.program.predicates[predicate].arity;
        let alias = self.add_predicate(predicate, "facts", arity);
        self.edit().facts.insert(alias, facts);
        self.guidance.aliases.insert(alias, predicate);
        Some(self.copying(predicate, alias, origin))
    }

    /// The clause that concludes each atom of `from` as one of `to`.
    pub fn copying(&self, to: PredicateId, from: PredicateId, origin: &Clause) -> Clause {
        let mut clause = self.blank(origin);
        let arguments = fresh_variables(&mut clause, self.program.predicates[to].arity);
        clause.body.push(self.premise(from, arguments.clone(), origin));
        with_head(clause, to, arguments)
    }

    /// A clause without variables or premises, whose head is still to be set.
    pub fn blank(&self, origin: &Clause) -> Clause {
        Clause {
            head: origin.head.clone(),
            attenuation: Attenuation::by(self.program.domain.top()),
            body: Vec::new(),
            variables: Vec::new(),
            place: origin.place.clone(),
        }
    }

    pub fn premise(&self, predicate: PredicateId, arguments: Vec<Pattern>, origin: &Clause) -> Literal {
        Literal::Atom(
            Atom { predicate, arguments, span: origin.head.span.clone() },
            self.program.domain.unbounded(),
        )
    }
}

pub(super) fn fresh_variables(clause: &mut Clause, count: usize) -> Vec<Pattern> {
    let first = clause.variables.len();
    clause
        .variables
        .extend((first..first + count).map(|number| (format!("_{number}"), clause.head.span.clone())));
    (first..first + count).map(Pattern::variable).collect()
}

pub(super) fn with_head(clause: Clause, predicate: PredicateId, arguments: Vec<Pattern>) -> Clause {
    Clause { head: Atom { predicate, arguments, ..clause.head }, ..clause }
}
