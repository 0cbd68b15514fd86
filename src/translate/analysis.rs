//! Classifies each predicate before the translation starts: whether it is recursive, safe (range-restricted) and
//! finite, and what a known argument could save. The traits are computed bottom-up over the strongly connected
//! components of the dependency graph. "Beneath" a predicate is everything that it depends on.
//!
//! A reader of a predicate also gets the conclusions of close predicates, so their clauses count as its own here.

use super::Guidance;
use super::call::DemandScope;
use super::purify::Purifier;
use super::termination::{looks_bounded, makes_terms};
use crate::error::Error;
use crate::graph::components;
use crate::program::{Atom, Best, Checked, Clause, PredicateId, Signature};
use crate::qualification::{Domain, Value};
use crate::term::{Pattern, Terms};
use std::collections::BTreeMap;
use std::sync::Arc;

pub(super) struct Analysis<'a> {
    predicates: &'a [Signature],
    best: &'a BTreeMap<PredicateId, Best>,
    pub guidance: &'a Guidance,
    /// Whether rules may pass variables to finite predicates as known arguments. If not, as where terms can be close,
    /// they pass only constants.
    pub passes_variables: bool,
    pub clauses: Vec<Vec<&'a Arc<Clause>>>,
    pub close_predicates: Vec<Vec<(PredicateId, &'a Value)>>,
    pub is_output: Vec<bool>,
    pub traits: Vec<Traits>,
}

/// The most costly kind of work that a known argument can cut short in a predicate, from least to most.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Saving {
    #[default]
    Nothing,
    Join,
    Recursion,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Traits {
    /// Predicates that depend on each other have the same number, and those beneath them a smaller one.
    pub component: usize,
    /// How many layers of helpers lie beneath the predicate. This is its stratum with respect to negation and
    /// aggregates.
    level: usize,
    pub saving: Saving,
    pub has_rules: bool,
    pub is_recursive: bool,
    /// A clause of the predicate's component has a variable that only a known argument can give a value.
    pub is_unsafe: bool,
    /// The predicate, or one beneath it, is unsafe.
    pub needs_call: bool,
    /// The predicate, or one beneath it, is a recursion that makes terms or numbers.
    pub may_be_endless: bool,
    /// The predicate, or one beneath it, would count as endless without [`Guidance::presumes_finite`].
    pub is_presumed_finite: bool,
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
    Ok(Analysis::checked(program, terms, &[], &Guidance::default())?.traits)
}

/// Whether the clause gives every variable a value, provided that its atoms do.
pub(crate) fn is_safe(clause: &Arc<Clause>, terms: &Terms, domain: &Domain) -> bool {
    Purifier::is_safe(clause, terms, domain)
}

impl<'a> Analysis<'a> {
    /// Fails if the program cannot be stratified.
    pub fn checked(
        program: &'a Checked,
        terms: &Terms,
        outputs: &[PredicateId],
        guidance: &'a Guidance,
    ) -> Result<Self, Error> {
        let analysis = Self::new(program, terms, outputs, guidance);
        let cycles = super::stratify::cycles(program, &analysis);
        if cycles.is_empty() { Ok(analysis) } else { Err(Error::invalid(cycles)) }
    }

    fn new(program: &'a Checked, terms: &Terms, outputs: &[PredicateId], guidance: &'a Guidance) -> Self {
        let count = program.predicates.len();
        let mut this = Self {
            predicates: &program.predicates,
            best: &program.best,
            guidance,
            passes_variables: guidance.calls_eagerly && !program.proximity.has_constructors(),
            clauses: vec![Vec::new(); count],
            close_predicates: vec![Vec::new(); count],
            is_output: vec![false; count],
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
        for (component, members) in (1..).zip(components(count, reads)) {
            members.iter().for_each(|&member| this.traits[member].component = component);
            let traits = this.traits_of(&members, terms, &program.domain);
            for &member in &members {
                let saving = if this.is_read_whole(member) { Saving::Nothing } else { traits.saving };
                this.traits[member] = Traits { saving, ..traits };
            }
        }
        this
    }

    /// The traits that the members of one component share. Those of all predicates beneath them must be known.
    fn traits_of(&self, members: &[PredicateId], terms: &Terms, domain: &Domain) -> Traits {
        let component = self.traits[members[0]].component;
        let is_own = |atom: &Atom| self.traits[atom.predicate].component == component;
        let mut traits = Traits { component, ..Traits::default() };
        let (mut makes_any_terms, mut all_look_bounded) = (false, self.guidance.presumes_finite);
        for clause in members.iter().flat_map(|&member| self.rules(member)) {
            let is_recursive = clause.atoms().any(is_own);
            traits.has_rules = true;
            traits.is_recursive |= is_recursive;
            if is_recursive && makes_terms(clause, self.best.get(&clause.head.predicate)) {
                makes_any_terms = true;
                all_look_bounded &= looks_bounded(clause, &is_own);
            }
            traits.is_unsafe |= !Purifier::is_safe(clause, terms, domain);
            if clause.positive_atoms().count() > 1 {
                traits.saving = traits.saving.max(Saving::Join);
            }
            for atom in clause.atoms().filter(|atom| !is_own(atom)) {
                let beneath = self.traits[atom.predicate];
                traits.level =
                    traits.level.max(beneath.level + usize::from(self.predicates[atom.predicate].is_helper));
                traits.saving = traits.saving.max(beneath.saving);
                traits.needs_call |= beneath.needs_call;
                traits.may_be_endless |= beneath.may_be_endless;
                traits.is_presumed_finite |= beneath.is_presumed_finite;
                traits.makes_calls |= beneath.makes_calls || self.is_worth_calling(atom, clause);
            }
        }
        traits.needs_call |= traits.is_unsafe;
        traits.makes_calls |= traits.needs_call;
        traits.is_presumed_finite |= makes_any_terms && all_look_bounded && !traits.needs_call;
        traits.may_be_endless |= makes_any_terms && (!all_look_bounded || traits.needs_call);
        if traits.is_recursive {
            traits.saving = Saving::Recursion;
        }
        traits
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

    /// Whether the predicate is computed for all arguments, whatever its callers know.
    pub fn is_read_whole(&self, predicate: PredicateId) -> bool {
        self.is_output[predicate] || self.guidance.whole.contains(&predicate)
    }

    /// Whether the clause reads its own recursion. A goal does not.
    pub fn recurses(&self, clause: &Clause) -> bool {
        let component = |predicate: PredicateId| self.traits.get(predicate).map(|traits| traits.component);
        clause.atoms().any(|atom| component(atom.predicate) == component(clause.head.predicate))
    }

    /// Whether a clause that runs on all data should still ask for just the part of this atom that it needs.
    pub fn is_worth_calling(&self, atom: &Atom, clause: &Clause) -> bool {
        let traits = self.traits[atom.predicate];
        let has_constant = atom.arguments.iter().any(|argument| argument.as_ground().is_some());
        let may_save = || {
            let mut others = clause.positive_atoms().filter(|other| !std::ptr::eq(*other, atom));
            let is_tied =
                has_constant || others.any(|it| it.variables().any(|a| atom.variables().any(|b| a == b)));
            is_tied && self.may_save(atom.predicate, clause)
        };
        let may_project = || {
            let is_singleton =
                |it: &Pattern| it.as_variable().is_some_and(|it| clause.occurrences()[it] == 1);
            self.may_project(atom.predicate) && atom.arguments.iter().any(is_singleton)
        };
        !self.is_read_whole(atom.predicate)
            && (traits.may_be_endless || (traits.is_recursive && has_constant) || may_save() || may_project())
    }

    /// Whether it is worth computing the predicate without the arguments that a reader ignores.
    pub fn may_project(&self, predicate: PredicateId) -> bool {
        let traits = self.traits[predicate];
        self.passes_variables && traits.is_recursive && traits.is_finite() && !self.is_read_whole(predicate)
    }

    /// Whether calling a finite predicate from this clause may save more than its demand costs.
    pub fn may_save(&self, predicate: PredicateId, clause: &Clause) -> bool {
        let (saving, signature) = (self.traits[predicate].saving, &self.predicates[predicate]);
        self.passes_variables
            && match signature.is_helper {
                // From inside a recursion, the demand for a helper would have to be cut, which is slow.
                true => saving == Saving::Recursion && !self.recurses(clause),
                false => saving == Saving::Recursion || (saving == Saving::Join && !self.recurses(clause)),
            }
    }

    /// Whether some clause computes this argument by an equation. If a caller passed the argument, the equation would
    /// become a test, whose tolerance can accept other numbers than the computed one.
    pub fn is_computed(&self, predicate: PredicateId, position: usize) -> bool {
        self.rules(predicate)
            .any(|clause| !clause.head.arguments[position].variables().all(|it| clause.matches(it)))
    }

    /// The scope for a call without known arguments. Such a call has no demand, so its callers can share it. The
    /// program as written keeps the scope `otherwise`.
    pub fn scope_of_whole(&self, predicate: PredicateId, otherwise: DemandScope) -> DemandScope {
        if self.guidance.calls_eagerly { DemandScope::Level(self.traits[predicate].level) } else { otherwise }
    }

    /// Whether some clause takes this argument apart or ignores it, perhaps after passing it on.
    pub fn looks_inside(&self, predicate: PredicateId, position: usize) -> bool {
        let (mut pending, mut seen) = (vec![(predicate, position)], foldhash::HashSet::default());
        while let Some((predicate, position)) = pending.pop() {
            for clause in self
                .rules(predicate)
                .filter(|_| !self.predicates[predicate].is_helper && !self.best.contains_key(&predicate))
            {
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
