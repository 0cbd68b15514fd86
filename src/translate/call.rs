//! The equations of a predicate that is computed on demand: magic sets, extended with values.
//!
//! Each call pattern gets a demand (its magic relation), which holds the known arguments that it is called with, and a
//! relation of answers. Each clause is translated once for each pattern, with the demand as an extra premise. The value
//! of a demand row is the attenuation on the way to it, so a call that can no longer meet its threshold is never made.
//! That value must not go into the answers, so the demand is joined with [`Role::Ignored`].

use super::body::{Caller, ModeErrors};
use super::purify::Purifier;
use super::subquery::HelperDemand;
use super::whole::ProximityStage;
use super::{Adornment, Constraint, DemandedCall, Intersection, Member, RelationId, Role, Slot, Translator};
use crate::program::{Clause, PredicateId};
use crate::qualification::Threshold;
use crate::term::{Pattern, View};
use std::sync::Arc;

/// How a call treats one argument.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Mode {
    /// The caller wants the argument's value.
    Free,
    /// The caller does not care, and the answers leave it out.
    Ignored,
    /// The caller gives the argument.
    Bound,
    /// The caller gives a term that the argument must be connected to in the proximity graph, by links that meet this
    /// threshold. The answers have that term and then the argument, with [`Term::ANY`](crate::term::Term::ANY) wherever
    /// the callee did not look. So a term that is only passed on is never expanded into all that are close to it.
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

/// An adorned predicate: one way of calling it. Calls with equal patterns share their demand and their answers.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct CallPattern {
    pub predicate: PredicateId,
    pub modes: Vec<Mode>,
    pub threshold: Threshold,
    pub scope: DemandScope,
}

pub(super) fn adornment(modes: &[Mode]) -> Adornment {
    modes.iter().map(Mode::is_known).collect()
}

/// On whose behalf a call is made. Calls in different scopes share no demand and no answers, so that demand from above
/// cannot put a negation or an aggregate in a cycle with what it reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum DemandScope {
    /// The helper of one negation, aggregate or `#W`, and all that it calls.
    Helper(PredicateId),
    /// The predicates that are computed whole and have this many layers of helpers beneath them.
    Level(usize),
}

impl DemandScope {
    pub const GOAL: Self = Self::Level(usize::MAX);
}

impl CallPattern {
    /// The predicate and the symbols of its modes, which alone decide whether the call is well-moded.
    pub fn shape(&self) -> (PredicateId, String) {
        (self.predicate, self.modes.iter().map(Mode::symbol).collect())
    }

    pub fn count(&self, is_counted: fn(&Mode) -> bool) -> usize {
        self.modes.iter().filter(|mode| is_counted(mode)).count()
    }
}

/// The relations of one call pattern.
#[derive(Clone, Copy)]
pub(super) struct Callee {
    /// The known arguments, then the returned ones.
    pub answers: RelationId,
    /// `None` if no argument is known.
    pub demand: Option<RelationId>,
    /// The demand that the clauses read. It is `demand` itself, except that a helper reads a copy, which can be cut.
    pub asked: Option<RelationId>,
    /// The answers before the returned arguments are expanded by proximity.
    exact: RelationId,
    /// The call's position in [`Usage::calls`](super::Usage), if it has a demand.
    pub record: Option<usize>,
}

impl<'a> Translator<'a> {
    /// The relations of a call pattern. On first use they are created, and the clauses are queued for translation.
    pub(super) fn callee(&mut self, call: &CallPattern) -> Callee {
        if let Some(&callee) = self.callees.get(call) {
            return callee;
        }
        let name = self.name(call.predicate, &format!("[{}]", call.shape().1));
        let (known, returned) = (call.count(Mode::is_known), call.count(Mode::is_returned));
        let demand = (known > 0).then(|| self.add_relation(name.with_suffix(".demand"), known, Vec::new()));
        let expands = self.expands(call.predicate) && returned > 0;
        let exact = self.add_relation(
            if expands { name.with_suffix(".own") } else { name.clone() },
            known + returned,
            Vec::new(),
        );
        let copy = Intersection::copy_of(exact, known + returned, &self.program.domain);
        let answers = if expands { self.expand(copy, known..known + returned, &name) } else { exact };
        let answers = self.keep_best(answers, call.predicate, &call.modes);
        let mut asked = demand;
        if let Some(wanted) = demand.filter(|_| self.program.predicates[call.predicate].is_helper) {
            let all = Intersection::copy_of(wanted, known, &self.program.domain);
            let helper_demand = HelperDemand {
                helper: call.predicate,
                wanted,
                asked: self.add_relation(name.with_suffix(".asked"), known, vec![all]),
                answers,
            };
            self.helper_demands.push(helper_demand);
            asked = Some(helper_demand.asked);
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

    pub(super) fn translate_call(&mut self, call: &CallPattern) {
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
                    Err(errors) => self.reject_call(call, errors),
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
        call: &CallPattern,
        demand: Option<(RelationId, usize)>,
    ) -> Intersection {
        let mut answers = Intersection::copy_of(
            self.stage(ProximityStage::Stored(source)),
            call.modes.len(),
            &self.program.domain,
        );
        let mut asked = Vec::new();
        for (column, mode) in call.modes.iter().enumerate().filter(|(_, mode)| mode.is_known()) {
            let stored = Slot::Column(column);
            if !self.expands(source) {
                asked.push(stored);
                continue;
            }
            let wanted = Slot::Column(answers.new_column());
            asked.push(wanted);
            let facts = &self.program.facts[&source];
            let is_compound =
                |row: usize| matches!(self.terms.view(facts.terms(row)[column]), View::Compound(..));
            // A compound term can be close to very many others. So the demand and the facts are joined on the
            // representative of their component in the proximity graph, instead of listing the close terms.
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

    /// Translates a clause for a call that knows no argument, or in a program in which no two terms are close. `None`
    /// if the body can never hold.
    fn answer_exactly(
        &mut self,
        clause: &'a Arc<Clause>,
        call: &CallPattern,
        demand: Option<RelationId>,
    ) -> Result<Option<Intersection>, ModeErrors> {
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
        // A premise that is an answer or a factoring context for the same known arguments implies that they were
        // demanded. Joining the demand as well would only cost time.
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

    /// Starts the body of a clause for a call. A variable that occurs only in ignored arguments needs no value.
    pub(super) fn purifier(&self, clause: &'a Arc<Clause>, call: &CallPattern) -> Purifier<'a> {
        let mut purifier = Purifier::new(clause, self.terms, &self.program.domain);
        let ignored =
            clause.head.arguments.iter().zip(&call.modes).filter(|(_, mode)| **mode == Mode::Ignored);
        ignored
            .flat_map(|(argument, _)| argument.variables())
            .for_each(|variable| purifier.discount(variable));
        purifier
    }
}
