//! The equations of a predicate that is computed for all arguments.
//!
//! Proximity comes out in stages: what the predicate's own clauses conclude, then what close
//! predicates add, then the terms close to each argument, one column at a time. Keeping the best
//! value between columns turns a product of neighbourhoods into a sum.

use super::call::Mode;
use super::purify::Purifier;
use super::subquery::add_subquery;
use super::{Constraint, Intersection, Relation, RelationId, RelationName, Role, Slot, Translator};
use crate::program::{Atom, Literal, PredicateId};
use crate::qualification::Threshold;
use crate::term::{Pattern, Term};
use std::ops::Range;

/// What a reader wants of one argument.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Use {
    Read,
    Ignored,
    Only(Term),
}

/// The relations of a predicate, each of which is computed from the one before. A stage that would add nothing shares
/// the relation of the one before.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum ProximityStage {
    /// The facts as they were loaded.
    Stored(PredicateId),
    /// Adds what the predicate's own clauses conclude.
    Concluded(PredicateId),
    /// Adds what close predicates conclude.
    Linked(PredicateId),
    /// Adds the terms close to the arguments. It has a column for each [`Use::Read`].
    Expanded(PredicateId, Vec<Use>),
    /// Keeps the best atoms of each group. Only a predicate with a `#best` has this stage.
    Ranked(PredicateId),
}

impl Translator<'_> {
    /// A relation that holds exactly the predicate's atoms, each with its best values.
    pub(super) fn printable(&mut self, predicate: PredicateId) -> RelationId {
        match self.program.best.contains_key(&predicate) {
            true => self.stage(ProximityStage::Ranked(predicate)),
            false => self.all_atoms(predicate),
        }
    }

    /// As [`Self::printable`], without regard to `#best`.
    fn all_atoms(&mut self, predicate: PredicateId) -> RelationId {
        let arity = self.program.predicates[predicate].arity;
        let relation = match self.program.proximity.has_constructors() {
            true => self.stage(ProximityStage::Expanded(predicate, vec![Use::Read; arity])),
            false => self.stage(ProximityStage::Linked(predicate)),
        };
        self.without_duplicates(relation)
    }

    /// A copy of the relation if it is stored, since loaded facts may repeat an atom, also with values that others
    /// beat.
    fn without_duplicates(&mut self, relation: RelationId) -> RelationId {
        let Relation { stored: Some(predicate), arity, .. } = self.relations[relation] else {
            return relation;
        };
        let copy = Intersection::copy_of(relation, arity, &self.program.domain);
        self.add_relation(self.name(predicate, ""), arity, vec![copy])
    }

    pub(super) fn stage(&mut self, stage: ProximityStage) -> RelationId {
        if let Some(&relation) = self.stages.get(&stage) {
            return relation;
        }
        let relation = match &stage {
            ProximityStage::Stored(alias) if self.guidance.aliases.contains_key(alias) => {
                self.stage(ProximityStage::Stored(self.guidance.aliases[alias]))
            }
            &ProximityStage::Stored(predicate) => {
                let (name, arity) =
                    (self.name(predicate, ".facts"), self.program.predicates[predicate].arity);
                self.relations.push(Relation { name, arity, stored: Some(predicate), union: Vec::new() });
                self.relations.len() - 1
            }
            &ProximityStage::Concluded(predicate) => self.concluded(predicate),
            &ProximityStage::Linked(predicate) => self.linked(predicate),
            ProximityStage::Expanded(predicate, uses) => self.expanded(*predicate, uses),
            &ProximityStage::Ranked(predicate) => {
                let all = self.all_atoms(predicate);
                self.keep_best(all, predicate, &vec![Mode::Free; self.relations[all].arity])
            }
        };
        self.stages.insert(stage, relation);
        relation
    }

    fn concluded(&mut self, predicate: PredicateId) -> RelationId {
        if self.analysis.clauses[predicate].is_empty() {
            return self.stage(ProximityStage::Stored(predicate));
        }
        let arity = self.program.predicates[predicate].arity;
        let facts = self
            .program
            .facts
            .contains_key(&predicate)
            .then(|| self.stage(ProximityStage::Stored(predicate)));
        let union = facts.map(|facts| Intersection::copy_of(facts, arity, &self.program.domain));
        let is_final = !self.expands(predicate) && self.analysis.close_predicates[predicate].is_empty();
        let name = self.name(predicate, if is_final { "" } else { ".own" });
        let relation = self.add_relation(name, arity, union.into_iter().collect());
        self.pending.push((predicate, relation));
        relation
    }

    fn linked(&mut self, predicate: PredicateId) -> RelationId {
        let own = self.stage(ProximityStage::Concluded(predicate));
        if self.analysis.close_predicates[predicate].is_empty() {
            return own;
        }
        let (arity, domain) = (self.relations[own].arity, &self.program.domain);
        let mut union = vec![Intersection::copy_of(own, arity, domain)];
        for (other, value) in self.analysis.close_predicates[predicate].clone() {
            let mut borrowed =
                Intersection::copy_of(self.stage(ProximityStage::Concluded(other)), arity, domain);
            borrowed.constraints.push(Constraint::Cap(value.clone()));
            union.push(borrowed);
        }
        let stage = if self.program.proximity.has_constructors() { ".linked" } else { "" };
        self.add_relation(self.name(predicate, stage), arity, union)
    }

    fn expanded(&mut self, predicate: PredicateId, uses: &[Use]) -> RelationId {
        let domain = &self.program.domain;
        let relation = self.stage(ProximityStage::Linked(predicate));
        if uses.is_empty() {
            return relation;
        }
        let mut step = Intersection::copy_of(relation, uses.len(), domain);
        for (column, &wanted) in uses.iter().enumerate() {
            if let Use::Only(term) = wanted {
                step.constraints.push(Constraint::close(
                    Slot::Column(column),
                    Slot::Constant(term),
                    domain.unbounded(),
                ));
            }
        }
        step.head.retain(|slot| slot.column().is_some_and(|column| uses[column] == Use::Read));
        let arity = step.head.len();
        let shown = uses.iter().map(|wanted| match wanted {
            Use::Read => "*".to_owned(),
            Use::Ignored => "_".to_owned(),
            Use::Only(term) => self.terms.show(*term),
        });
        let selection = if arity == uses.len() {
            String::new()
        } else {
            format!("[{}]", shown.collect::<Vec<_>>().join(","))
        };
        let name = self.name(predicate, &selection);
        if arity == 0 { self.add_relation(name, 0, vec![step]) } else { self.expand(step, 0..arity, &name) }
    }

    /// The relation of `step`, with some columns of its head replaced by all terms that are close to them.
    pub(super) fn expand(
        &mut self,
        mut step: Intersection,
        columns: Range<usize>,
        name: &RelationName,
    ) -> RelationId {
        let (arity, domain) = (step.head.len(), &self.program.domain);
        for column in columns.clone().rev() {
            let close = Slot::Column(step.new_column());
            let exact = std::mem::replace(&mut step.head[column], close);
            step.constraints.push(Constraint::close(exact, close, domain.unbounded()));
            let name = if column == columns.start {
                name.clone()
            } else {
                name.with_suffix(&format!(".near{}", column + 1))
            };
            step = Intersection::copy_of(self.add_relation(name, arity, vec![step]), arity, domain);
        }
        step.members[0].relation
    }

    /// The relation for an atom, and the arguments to read it with. A predicate that is not printed
    /// is expanded only as far as it is read.
    pub(super) fn read_whole(&mut self, body: &Purifier, atom: &Atom) -> (RelationId, Vec<Pattern>) {
        if let Some(relation) = self.delegate(atom.predicate) {
            return (relation, atom.arguments.clone());
        }
        if self.program.best.contains_key(&atom.predicate) {
            return (self.printable(atom.predicate), atom.arguments.clone());
        }
        if !self.expands(atom.predicate) {
            return (self.stage(ProximityStage::Linked(atom.predicate)), atom.arguments.clone());
        }
        let wanted = |argument: &Pattern| match argument.as_ground() {
            _ if self.analysis.is_output[atom.predicate] => Use::Read,
            Some(term) => Use::Only(term),
            None if body.is_singleton(argument) && !self.is_tracing() => Use::Ignored,
            None => Use::Read,
        };
        let uses: Vec<Use> = atom.arguments.iter().map(wanted).collect();
        let read = atom.arguments.iter().zip(&uses).filter(|(_, wanted)| **wanted == Use::Read);
        let arguments = read.map(|(argument, _)| argument.clone()).collect();
        (self.stage(ProximityStage::Expanded(atom.predicate, uses)), arguments)
    }

    pub(super) fn note_whole(&mut self, atom: &Atom, threshold: &Threshold) {
        if self.analysis.traits[atom.predicate].has_rules {
            self.usage.whole.insert((atom.predicate, threshold.clone()));
        }
    }

    /// Adjusts the body if it is a helper's. The helper of `#W` must see each best value of its atom exactly once, and
    /// other helpers ignore values.
    pub(super) fn finish_helper(&mut self, body: &mut Purifier) {
        if !self.program.predicates.get(body.clause.head.predicate).is_some_and(|head| head.is_helper) {
            return;
        }
        if !matches!(body.clause.body.last(), Some(Literal::ReadValue(_))) {
            return body.ignore_values();
        }
        if let Some(read) = body.member_of(0).map(|at| &mut body.result.members[at].relation) {
            *read = self.without_duplicates(*read);
        }
    }

    /// Translates the clauses of a predicate that makes no calls. They must be safe, unless they are for the solver.
    pub(super) fn translate_clauses(&mut self, predicate: PredicateId, relation: RelationId) {
        for clause in self.analysis.clauses[predicate].clone() {
            let intersection = self.whole_clause(Purifier::new(clause, self.terms, &self.program.domain));
            self.relations[relation].union.extend(intersection);
        }
    }

    /// `None` if the body can never hold.
    pub(super) fn whole_clause(&mut self, mut body: Purifier) -> Option<Intersection> {
        let clause = body.clause;
        for (number, literal) in clause.body.iter().enumerate() {
            if let Literal::Atom(atom, threshold) = literal {
                let (read, arguments) = self.read_whole(&body, atom);
                self.note_whole(atom, &threshold.and(&self.threshold));
                body.add_atom(number, read, &arguments, threshold, Role::Counted);
            }
        }
        let binders = self.delegation.map(|_| body.know_all());
        body.complete(|body, _, subquery| {
            let (helper, _) = self.read_whole(body, &subquery.atom);
            add_subquery(body, subquery, helper, None, self.terms, &self.program.domain);
        });
        binders.iter().for_each(|binders| body.mark_binders(binders));
        self.finish_helper(&mut body);
        body.result.head =
            clause.head.arguments.iter().map(|argument| body.result.head_slot(argument)).collect();
        (!body.is_false).then_some(body.result)
    }
}
