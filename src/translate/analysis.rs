//! What the translation needs to know about each predicate before it starts. A predicate stands
//! here for all that a reader of it gets, so the clauses of close predicates count as its own.

use super::purify::Purifier;
use crate::error::Error;
use crate::graph::components;
use crate::program::{Atom, Checked, Clause, Literal, PredicateId, Signature};
use crate::qualification::Value;
use crate::term::{Comparison, Expression, Pattern, Terms};
use std::sync::Arc;

pub(super) struct Analysis<'a> {
    predicates: &'a [Signature],
    pub clauses: Vec<Vec<&'a Arc<Clause>>>,
    pub close_predicates: Vec<Vec<(PredicateId, &'a Value)>>,
    pub is_output: Vec<bool>,
    /// Predicates that depend on each other have the same number.
    pub component: Vec<usize>,
    pub traits: Vec<Traits>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Traits {
    pub has_rules: bool,
    pub is_recursive: bool,
    /// One of its own clauses, or of those in its recursion, has a variable that only a call can give a value.
    pub is_unsafe: bool,
    /// It, or something beneath it, has a variable that only a call can give a value.
    pub needs_call: bool,
    /// It, or something beneath it, is a recursion that makes terms or numbers.
    pub may_be_endless: bool,
    /// Even with no argument known, something beneath it is computed on demand.
    pub makes_calls: bool,
}

impl Traits {
    pub fn is_finite(self) -> bool {
        !self.needs_call && !self.may_be_endless
    }
}

/// The traits of each predicate.
pub(crate) fn traits(program: &Checked, terms: &Terms) -> Result<Vec<Traits>, Error> {
    Ok(Analysis::checked(program, terms, &[])?.traits)
}

impl<'a> Analysis<'a> {
    /// The error says that the program cannot be stratified.
    pub fn checked(program: &'a Checked, terms: &Terms, outputs: &[PredicateId]) -> Result<Self, Error> {
        let analysis = Self::new(program, terms, outputs);
        let cycles = super::stratify::cycles(program, &analysis);
        if cycles.is_empty() { Ok(analysis) } else { Err(Error::invalid(cycles)) }
    }

    fn new(program: &'a Checked, terms: &Terms, outputs: &[PredicateId]) -> Self {
        let count = program.predicates.len();
        let mut this = Self {
            predicates: &program.predicates,
            clauses: vec![Vec::new(); count],
            close_predicates: vec![Vec::new(); count],
            is_output: vec![false; count],
            component: vec![0; count],
            traits: vec![Traits::default(); count],
        };
        program.clauses.iter().for_each(|clause| this.clauses[clause.head.predicate].push(clause));
        program
            .proximity
            .predicate_links()
            .for_each(|(one, other, value)| this.close_predicates[one].push((other, value)));
        outputs.iter().for_each(|&output| this.is_output[output] = true);
        let reads = (0..count).flat_map(|reader| {
            this.rules(reader).flat_map(|it| it.atoms()).map(move |atom| (reader, atom.predicate))
        });
        for (number, members) in components(count, reads).into_iter().enumerate() {
            members.iter().for_each(|&member| this.component[member] = number + 1);
            let mut traits = Traits::default();
            for clause in members.iter().flat_map(|&member| this.rules(member)) {
                let is_recursive = clause.atoms().any(|atom| this.component[atom.predicate] == number + 1);
                traits.has_rules = true;
                traits.is_recursive |= is_recursive;
                traits.may_be_endless |= is_recursive && makes_terms(clause);
                traits.is_unsafe |= !Purifier::is_safe(clause, terms, &program.domain);
                traits.needs_call |= traits.is_unsafe;
                for atom in clause.atoms().filter(|atom| this.component[atom.predicate] != number + 1) {
                    let beneath = this.traits[atom.predicate];
                    traits.needs_call |= beneath.needs_call;
                    traits.may_be_endless |= beneath.may_be_endless;
                    traits.makes_calls |= beneath.makes_calls || this.is_worth_calling(atom);
                }
            }
            traits.makes_calls |= traits.needs_call;
            members.iter().for_each(|&member| this.traits[member] = traits);
        }
        this
    }

    /// The predicate itself, and then each close one with its proximity.
    pub fn sources(
        &self,
        predicate: PredicateId,
    ) -> impl Iterator<Item = (PredicateId, Option<&'a Value>)> + '_ {
        let close = self.close_predicates[predicate].iter().map(|&(other, value)| (other, Some(value)));
        std::iter::once((predicate, None)).chain(close)
    }

    pub fn rules(&self, predicate: PredicateId) -> impl Iterator<Item = &'a Arc<Clause>> + '_ {
        self.sources(predicate).flat_map(|(source, _)| self.clauses[source].iter().copied())
    }

    /// Whether a clause that runs on all data should still ask for just the part of this atom that it needs.
    pub fn is_worth_calling(&self, atom: &Atom) -> bool {
        let traits = self.traits[atom.predicate];
        let has_constant = atom.arguments.iter().any(|argument| argument.as_ground().is_some());
        !self.is_output[atom.predicate] && (traits.may_be_endless || (traits.is_recursive && has_constant))
    }

    /// Whether some clause takes this argument apart or ignores it, perhaps after passing it on.
    pub fn looks_inside(&self, predicate: PredicateId, position: usize) -> bool {
        let (mut pending, mut seen) = (vec![(predicate, position)], foldhash::HashSet::default());
        while let Some((predicate, position)) = pending.pop() {
            for clause in self.rules(predicate).filter(|_| !self.predicates[predicate].is_helper) {
                let argument = &clause.head.arguments[position];
                match argument.as_variable() {
                    None if argument.as_ground().is_none() => return true,
                    Some(variable) if clause.occurrences()[variable] == 1 => return true,
                    Some(variable) => {
                        let callees =
                            clause.passed_on(variable).map(|(atom, position)| (atom.predicate, position));
                        pending.extend(callees.filter(|&next| seen.insert(next)))
                    }
                    None => {}
                }
            }
        }
        false
    }
}

fn makes_terms(clause: &Clause) -> bool {
    let is_built = |pattern: &Pattern| pattern.pieces().len() > 1;
    let is_computed = |side: &Expression| side.as_pattern().is_none_or(is_built);
    clause.head.arguments.iter().any(is_built)
        || clause.body.iter().any(|literal| match literal {
            Literal::Close(left, right, _) => is_built(left) || is_built(right),
            Literal::Compare(Comparison::Equal, left, right) => {
                // A result that goes only into the attenuation makes no atom new.
                let is_factor = |variable| {
                    clause.attenuation.variables.iter().any(|it| it.1 == variable)
                        && clause.occurrences()[variable] == 2
                };
                let gives_factor = |side: &Expression| {
                    side.as_pattern().and_then(Pattern::as_variable).is_some_and(is_factor)
                };
                (is_computed(left) || is_computed(right)) && !gives_factor(left) && !gives_factor(right)
            }
            _ => false,
        })
}
