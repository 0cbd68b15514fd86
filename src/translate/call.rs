//! The equations of a predicate that is computed on demand.
//!
//! Each way of calling it gets a relation of the known arguments that it is called with, and one of
//! the answers. The value of a demand is the attenuation on the way to it, so a call that can no
//! longer meet its threshold is never made. That value does not go into the answers.

use super::body::{Caller, Refusal};
use super::purify::Purifier;
use super::subquery::Site;
use super::whole::Stage;
use super::{Adornment, Constraint, DemandedCall, Intersection, Member, RelationId, Role, Slot, Translator};
use crate::program::{Clause, PredicateId};
use crate::qualification::Threshold;
use crate::term::{Pattern, View};
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Mode {
    /// The caller wants its value.
    Free,
    /// The caller does not care, and the answers leave it out.
    Ignored,
    Bound,
    /// The caller knows a term that it must be akin to, by links that meet this threshold. The answers
    /// have that term and then the argument, with [`Term::ANY`](crate::term::Term::ANY) wherever it
    /// does not matter. So a term that is only passed on is never expanded into all that are close to it.
    Connected(Threshold),
}

impl Mode {
    pub fn is_known(&self) -> bool {
        matches!(self, Self::Bound | Self::Connected(_))
    }

    pub fn is_returned(&self) -> bool {
        matches!(self, Self::Free | Self::Connected(_))
    }

    pub fn symbol(&self) -> char {
        match self {
            Self::Free => '-',
            Self::Ignored => '_',
            Self::Bound | Self::Connected(_) => '+',
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Call {
    pub predicate: PredicateId,
    pub modes: Vec<Mode>,
    pub threshold: Threshold,
    pub scope: Scope,
}

pub(super) fn adornment(modes: &[Mode]) -> Adornment {
    modes.iter().map(Mode::is_known).collect()
}

/// What a call is made for. Calls in different scopes share nothing, so that no demand can put a negation or an
/// aggregate in a cycle with what it looks at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Scope {
    Helper(PredicateId),
    /// The predicates that are computed whole and have this many layers of helpers beneath them.
    Level(usize),
}

impl Scope {
    pub const GOAL: Self = Self::Level(usize::MAX);
}

impl Call {
    /// What decides whether the call gives every variable a value.
    pub fn shape(&self) -> (PredicateId, String) {
        (self.predicate, self.modes.iter().map(Mode::symbol).collect())
    }

    pub fn count(&self, is_counted: fn(&Mode) -> bool) -> usize {
        self.modes.iter().filter(|mode| is_counted(mode)).count()
    }
}

#[derive(Clone, Copy)]
pub(super) struct Callee {
    /// The known arguments, then the returned ones.
    pub answers: RelationId,
    /// `None` if no argument is known.
    pub demand: Option<RelationId>,
    /// What is computed of the demand. It differs only for a helper.
    pub asked: Option<RelationId>,
    /// The answers before the returned arguments are expanded by proximity.
    exact: RelationId,
    /// Its position in [`Usage::calls`](super::Usage), if it has a demand.
    pub record: Option<usize>,
}

impl<'a> Translator<'a> {
    pub(super) fn callee(&mut self, call: &Call) -> Callee {
        if let Some(&callee) = self.callees.get(call) {
            return callee;
        }
        let name = self.name(call.predicate, &format!("[{}]", call.shape().1));
        let (known, returned) = (call.count(Mode::is_known), call.count(Mode::is_returned));
        let demand = (known > 0).then(|| self.add_relation(format!("{name}.demand"), known, Vec::new()));
        let expands = self.expands(call.predicate) && returned > 0;
        let exact = self.add_relation(
            if expands { format!("{name}.own") } else { name.clone() },
            known + returned,
            Vec::new(),
        );
        let copy = Intersection::copy_of(exact, known + returned, &self.program.domain);
        let answers = if expands { self.expand(copy, known..known + returned, &name) } else { exact };
        let mut asked = demand;
        if let Some(wanted) = demand.filter(|_| self.program.predicates[call.predicate].is_helper) {
            let all = Intersection::copy_of(wanted, known, &self.program.domain);
            let site = Site {
                helper: call.predicate,
                wanted,
                asked: self.add_relation(format!("{name}.asked"), known, vec![all]),
                answers,
            };
            self.sites.push(site);
            asked = Some(site.asked);
        }
        let record = demand.map(|demand| {
            self.usage.calls.push(DemandedCall {
                predicate: call.predicate,
                adornment: adornment(&call.modes),
                threshold: call.threshold.clone(),
                demand,
                seeds: Vec::new(),
                returns: returned > 0,
                loses_arguments: false,
            });
            self.usage.calls.len() - 1
        });
        if call.modes.iter().all(|mode| *mode == Mode::Free) {
            self.usage.whole.insert((call.predicate, call.threshold.clone()));
        } else if demand.is_none() {
            self.usage.projected.push((call.predicate, call.threshold.clone()));
        }
        let callee = Callee { answers, demand, asked, exact, record };
        self.callees.insert(call.clone(), callee);
        self.pending_calls.push(call.clone());
        callee
    }

    pub(super) fn translate_call(&mut self, call: &Call) {
        let callee = self.callees[call];
        let demand = callee.asked.map(|relation| (relation, call.count(Mode::is_known)));
        for (source, proximity) in self.analysis.sources(call.predicate).collect::<Vec<_>>() {
            let mut union = Vec::new();
            if self.program.facts.contains_key(&source) {
                union.push(self.answer_from_facts(source, call, demand));
            }
            for clause in self.analysis.clauses[source].clone() {
                let answers = match callee.asked {
                    Some(demand) if self.expands(source) => self.answer_by_proximity(clause, call, demand),
                    demand => self.answer_exactly(clause, call, demand),
                };
                match answers {
                    Ok(answers) => union.extend(answers),
                    Err(refusal) => self.refuse(call, refusal),
                }
            }
            if let Some(proximity) = proximity {
                let arity = self.relations[callee.exact].arity;
                let theirs = self.add_relation(self.name(source, ".own"), arity, std::mem::take(&mut union));
                union.push(Intersection::copy_of(theirs, arity, &self.program.domain));
                union[0].constraints.push(Constraint::Cap(proximity.clone()));
            }
            self.relations[callee.exact].union.append(&mut union);
        }
    }

    fn answer_from_facts(
        &mut self,
        source: PredicateId,
        call: &Call,
        demand: Option<(RelationId, usize)>,
    ) -> Intersection {
        let mut answers =
            Intersection::copy_of(self.stage(Stage::Stored(source)), call.modes.len(), &self.program.domain);
        let mut asked = Vec::new();
        for (column, mode) in call.modes.iter().enumerate().filter(|(_, mode)| mode.is_known()) {
            let stored = Slot::Column(column);
            if !self.program.proximity.has_constructors() {
                asked.push(stored);
                continue;
            }
            let wanted = Slot::Column(answers.new_column());
            asked.push(wanted);
            let facts = &self.program.facts[&source];
            let is_compound =
                |row: usize| matches!(self.terms.view(facts.terms(row)[column]), View::Compound(..));
            // A compound term can be close to very many, so those meet on a key that all its kin share.
            let connection = match mode {
                Mode::Connected(threshold) => Some(threshold),
                _ => (0..facts.len()).any(is_compound).then_some(&call.threshold),
            };
            if let Some(threshold) = connection {
                let key = answers.new_column();
                answers.constraints.extend(
                    [stored, wanted].map(|of| Constraint::Representative(key, of, threshold.clone())),
                );
            }
            if *mode == Mode::Bound {
                answers.constraints.push(Constraint::close(wanted, stored, self.program.domain.unbounded()));
            }
        }
        let returned = call.modes.iter().enumerate().filter(|(_, mode)| mode.is_returned());
        answers.head =
            asked.iter().copied().chain(returned.map(|(column, _)| Slot::Column(column))).collect();
        if let Some((relation, _)) = demand {
            answers.members.push(Member {
                relation,
                arguments: asked,
                threshold: call.threshold.clone(),
                role: Role::Ignored,
            });
        }
        answers
    }

    /// For a call that knows no argument, or a program in which no two terms are close.
    fn answer_exactly(
        &mut self,
        clause: &'a Arc<Clause>,
        call: &Call,
        demand: Option<RelationId>,
    ) -> Result<Option<Intersection>, Refusal> {
        let arguments = |wanted: fn(&Mode) -> bool| {
            clause.head.arguments.iter().zip(&call.modes).filter(move |(_, mode)| wanted(mode))
        };
        let mut start = self.purifier(clause, call);
        let mut caller = Caller::new(call);
        if let Some(demand) = demand {
            let known: Vec<&Pattern> = arguments(Mode::is_known).map(|(argument, _)| argument).collect();
            start.add_member(demand, &known, &call.threshold, Role::Ignored);
            caller.demand = start.result.members.first().cloned();
        }
        let Some(mut body) = self.body(start, &caller)? else { return Ok(None) };
        let asked = caller.demand.map(|member| member.arguments).unwrap_or_default();
        // An answer to the same question shows that it was asked, and so does a context for it. Joining the demand
        // again would only cost time.
        let (answers, in_context) = (
            self.callees[call].exact,
            clause.positive_atoms().any(|it| self.guidance.contexts.contains_key(&it.predicate)),
        );
        let members = &mut body.result.members;
        let stands_in =
            |member: &Member| member.relation == answers || (in_context && Some(member.relation) != demand);
        if members.iter().any(|member| stands_in(member) && member.arguments.starts_with(&asked)) {
            members.retain(|member| Some(member.relation) != demand);
        }
        body.result.head = asked
            .into_iter()
            .chain(arguments(Mode::is_returned).map(|(argument, _)| body.result.head_slot(argument)))
            .collect();
        Ok(Some(body.result))
    }

    /// A variable that stands only in arguments which the caller ignores needs no value.
    pub(super) fn purifier(&self, clause: &'a Arc<Clause>, call: &Call) -> Purifier<'a> {
        let mut purifier = Purifier::new(clause, self.terms, &self.program.domain);
        let ignored =
            clause.head.arguments.iter().zip(&call.modes).filter(|(_, mode)| **mode == Mode::Ignored);
        ignored
            .flat_map(|(argument, _)| argument.variables())
            .for_each(|variable| purifier.discount(variable));
        purifier
    }
}
