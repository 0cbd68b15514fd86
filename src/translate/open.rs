//! The equations for the solver: without demand, and without regard to safety.
//!
//! The helpers of negation, aggregates and `#W`, and optionally all finite predicates, are delegated. They appear as
//! stored relations, whose rows the solver gets from the bottom-up engine.

use super::analysis::Analysis;
use super::purify::Purifier;
use super::{
    Equations, Guidance, IllModedCalls, Intersection, Member, Question, Relation, RelationId, RelationName,
    Slot, Translator, reads,
};
use crate::error::Error;
use crate::graph::components;
use crate::program::{Atom, Checked, Clause, Goal, PredicateId};
use crate::term::{Pattern, Terms};
use foldhash::HashMap;
use std::sync::Arc;

pub(crate) struct OpenEquations {
    pub equations: Equations,
    /// A member for each literal of the goal, over the goal's variables.
    pub goal: Intersection,
    /// The relations that the bottom-up engine computes, each with whether it is known to be finite.
    pub delegated: HashMap<RelationId, bool>,
    /// For each relation, whether unfolding it can lead to itself.
    pub is_recursive: Vec<bool>,
}

/// What the bottom-up engine is asked for, besides the helpers of negation, aggregates and `#W`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Delegation {
    Nothing,
    FinitePredicates,
}

/// Without a goal, the outputs are the program's.
pub(crate) fn open(
    program: &Checked,
    terms: &Terms,
    goal: Option<&Goal>,
    delegation: Delegation,
) -> Result<OpenEquations, Error> {
    let printed = if goal.is_some() { Vec::new() } else { program.outputs() };
    let (guidance, ill_moded, unbounded) =
        (Guidance::default(), IllModedCalls::default(), program.domain.unbounded());
    let analysis = Analysis::checked(program, terms, &printed, &guidance)?;
    let mut translator = Translator::new(program, terms, &analysis, &ill_moded, &Question::Model, &unbounded);
    translator.delegation = Some(delegation);
    let outputs = printed.iter().map(|&predicate| {
        let relation = translator.printable(predicate);
        translator.helper_output(relation, &program.domain.unbounded())
    });
    let outputs = outputs.collect();
    let mut whole = Intersection::empty(&program.domain);
    for goal in goal.iter() {
        (whole.columns, whole.origin) = (goal.clause.variables.len(), Some(Arc::clone(&goal.clause)));
        whole.members =
            (0..goal.clause.body.len()).map(|literal| translator.literal(&goal.clause, literal)).collect();
    }
    translator.translate_pending();
    let delegated = translator
        .delegated
        .iter()
        .map(|(&predicate, &relation)| (relation, analysis.traits[predicate].is_finite()))
        .collect();
    let mut is_recursive = vec![false; translator.relations.len()];
    for component in components(is_recursive.len(), reads(&translator.relations)) {
        component.iter().for_each(|&relation| is_recursive[relation] = component.len() > 1);
    }
    reads(&translator.relations).for_each(|(reader, read)| is_recursive[reader] |= reader == read);
    Ok(OpenEquations {
        is_recursive,
        equations: Equations { relations: translator.relations, outputs, ..Equations::default() },
        goal: whole,
        delegated,
    })
}

impl Translator<'_> {
    /// The stored relation that stands for a delegated predicate. `None` if the predicate is not delegated.
    pub(super) fn delegate(&mut self, predicate: PredicateId) -> Option<RelationId> {
        let (traits, signature) = (self.analysis.traits[predicate], &self.program.predicates[predicate]);
        let is_finite =
            self.delegation? == Delegation::FinitePredicates && traits.has_rules && traits.is_finite();
        let name = (signature.is_helper || is_finite || self.program.best.contains_key(&predicate))
            .then(|| self.name(predicate, ""))?;
        Some(*self.delegated.entry(predicate).or_insert_with(|| {
            self.relations.push(Relation {
                name,
                arity: signature.arity,
                stored: Some(predicate),
                union: Vec::new(),
            });
            self.relations.len() - 1
        }))
    }

    /// A literal of the goal as a relation of its own, so that it has a value of its own.
    fn literal(&mut self, goal: &Clause, number: usize) -> Member {
        let mut variables = goal.body[number].variables();
        variables.sort_unstable();
        variables.dedup();
        let head = Atom {
            arguments: variables.iter().copied().map(Pattern::variable).collect(),
            ..goal.head.clone()
        };
        let clause = Arc::new(Clause { head, body: vec![goal.body[number].clone()], ..goal.clone() });
        let union = self.whole_clause(Purifier::new(&clause, self.terms, &self.program.domain));
        let name = RelationName::new("goal").with_suffix(&format!(".{}", number + 1));
        let relation = self.add_relation(name, variables.len(), union.into_iter().collect());
        Member::counted(relation, variables.into_iter().map(Slot::Column).collect(), &self.program.domain)
    }
}
