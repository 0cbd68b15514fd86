//! Translates clauses to one variable-free equation for each relation, with proximity made explicit and demand (magic
//! sets) added. Only what the question reaches is translated, and only that must be safe.
//!
//! `equation`, `constraint` and `name` define the result, and `guidance` is the interface to the `rewrite` stage.
//! `analysis` classifies the predicates first, with the help of `termination` and `stratify`. A predicate is then
//! translated for all arguments (`whole`) or for one call pattern (`call`, and `head` where terms can be close). `body`
//! orders the literals of a clause, `purify` turns them into an intersection, and `subquery` adds negation and
//! aggregates. `goal` translates a goal, and `open` gives the solver its equations without demand.

mod analysis;
mod best;
mod body;
mod call;
mod constraint;
mod equation;
mod goal;
mod guidance;
mod head;
mod name;
mod open;
mod optimization;
mod purify;
mod stratify;
mod subquery;
mod termination;
mod whole;

pub(crate) use analysis::{Saving, Traits, is_safe, traits};
pub(crate) use constraint::{Constraint, Likeness};
pub(crate) use equation::*;
pub(crate) use guidance::{Adornment, DemandedCall, GoalArgument, Guidance, Strategy, Usage};
pub(crate) use name::RelationName;
pub(crate) use open::{Delegation, OpenEquations, open};

use crate::error::Error;
use crate::program::{Best, Checked, Clause, Goal, PredicateId, Signature};
use crate::qualification::Threshold;
use crate::term::{Terms, quoted};
use analysis::Analysis;
use body::ModeErrors;
use call::{CallPattern, Callee, DemandScope, Mode};
use foldhash::HashMap;
use std::cell::Cell;
use std::sync::Arc;

/// How many errors are kept for one ill-moded call. More give a fuller report, but each caller copies them, so without
/// a limit they could double at every level.
const MOST_MODE_ERRORS: usize = 50;

#[derive(Clone, Debug)]
pub(crate) enum Question {
    /// One output for each predicate that the program prints.
    Model,
    /// One output, which holds the answers to the goal.
    Goal(Arc<Goal>),
    /// As for the goal, and then an output for the instances of each clause that it reaches.
    Trace(Arc<Goal>),
}

/// Fails if the program cannot be stratified or the question is not well-moded.
pub(crate) fn translate(
    program: &Checked,
    terms: &Terms,
    question: &Question,
    threshold: &Threshold,
    guidance: &Guidance,
) -> Result<Equations, Error> {
    optimization::check(program, question)?;
    let printed = if let Question::Model = question { program.outputs() } else { Vec::new() };
    let analysis = Analysis::checked(program, terms, &printed, guidance)?;
    // Every call pattern is assumed to be well-moded until one of its clauses shows otherwise. The translation then
    // starts again, so that its callers can choose another order or other modes.
    let mut ill_moded = HashMap::default();
    loop {
        let mut translator = Translator::new(program, terms, &analysis, &ill_moded, question, threshold);
        let outputs = match question {
            Question::Model => translator.model(&printed),
            Question::Goal(goal) | Question::Trace(goal) => {
                translator.goal(goal).map(|it| vec![translator.helper_output(it, threshold)])
            }
        };
        let equations = translator.finish(outputs.map_err(not_well_moded)?);
        match equations {
            Ok(equations) => return Ok(equations),
            Err(newly_ill_moded) => ill_moded.extend(newly_ill_moded),
        }
    }
}

fn not_well_moded(mut errors: ModeErrors) -> Error {
    errors.sort_by_key(|error| (error.location().map(|(_, line)| line), error.message().to_owned()));
    errors.dedup_by(|a, b| a.location() == b.location() && a.message() == b.message());
    Error::invalid(errors)
}

/// The errors of each call that is known to be ill-moded, by [`CallPattern::shape`].
type IllModedCalls = HashMap<(PredicateId, String), ModeErrors>;

struct Translator<'a> {
    program: &'a Checked,
    terms: &'a Terms,
    analysis: &'a Analysis<'a>,
    threshold: Threshold,
    guidance: &'a Guidance,
    is_for_model: bool,
    usage: Usage,
    /// Becomes [`Usage::had_choice`].
    had_choice: Cell<bool>,
    ill_moded: &'a IllModedCalls,
    /// The ill-moded calls that this attempt found. If there are any, its equations are thrown away.
    newly_ill_moded: IllModedCalls,
    relations: Vec<Relation>,
    /// Becomes [`Equations::best`].
    best: HashMap<RelationId, Best>,
    stages: HashMap<whole::ProximityStage, RelationId>,
    callees: HashMap<CallPattern, Callee>,
    /// Relations and calls that exist but whose clauses are not translated yet.
    pending: Vec<(PredicateId, RelationId)>,
    pending_calls: Vec<CallPattern>,
    helper_demands: Vec<subquery::HelperDemand>,
    /// Set when the equations are for the solver.
    delegation: Option<Delegation>,
    delegated: HashMap<PredicateId, RelationId>,
    /// While tracing: each clause, the relation of its instances, and their threshold.
    traced_clauses: Option<Vec<(Arc<Clause>, RelationId, Threshold)>>,
}

impl<'a> Translator<'a> {
    fn new(
        program: &'a Checked,
        terms: &'a Terms,
        analysis: &'a Analysis<'a>,
        ill_moded: &'a IllModedCalls,
        question: &Question,
        threshold: &Threshold,
    ) -> Self {
        Self {
            program,
            terms,
            analysis,
            threshold: threshold.clone(),
            guidance: analysis.guidance,
            is_for_model: matches!(question, Question::Model),
            usage: Usage::default(),
            had_choice: Cell::new(false),
            ill_moded,
            newly_ill_moded: HashMap::default(),
            relations: Vec::new(),
            best: HashMap::default(),
            stages: HashMap::default(),
            callees: HashMap::default(),
            pending: Vec::new(),
            pending_calls: Vec::new(),
            helper_demands: Vec::new(),
            delegation: None,
            delegated: HashMap::default(),
            traced_clauses: matches!(question, Question::Trace(_)).then(Vec::new),
        }
    }

    fn add_relation(&mut self, name: RelationName, arity: usize, union: Vec<Intersection>) -> RelationId {
        self.relations.push(Relation { name, arity, stored: None, union });
        self.relations.len() - 1
    }

    fn name(&self, predicate: PredicateId, suffix: &str) -> RelationName {
        let Signature { name, is_helper, .. } = &self.program.predicates[predicate];
        let shown = if *is_helper { format!("`{name}`") } else { quoted(name) };
        RelationName::new(shown).with_suffix(suffix)
    }

    /// Whether each atom of the predicate also holds, more weakly, for the terms that are close to its arguments.
    fn expands(&self, predicate: PredicateId) -> bool {
        self.program.proximity.has_constructors() && self.program.predicates[predicate].is_ordinary()
    }

    fn is_tracing(&self) -> bool {
        self.traced_clauses.is_some()
    }

    fn reject_call(&mut self, call: &CallPattern, errors: ModeErrors) {
        // The errors are handed up through every caller.
        let causes = self.newly_ill_moded.entry(call.shape()).or_default();
        causes.extend(errors);
        causes.truncate(MOST_MODE_ERRORS);
    }

    fn model(&mut self, printed: &[PredicateId]) -> Result<Vec<Output>, ModeErrors> {
        let (mut outputs, mut errors) = (Vec::new(), ModeErrors::new());
        for &predicate in printed {
            let signature = self.program.predicates[predicate].clone();
            let call = CallPattern {
                predicate,
                modes: vec![Mode::Free; signature.arity],
                threshold: self.threshold.clone(),
                scope: self.analysis.scope_of_whole(predicate, DemandScope::GOAL),
            };
            let relation = match self.ill_moded.get(&call.shape()) {
                Some(causes) => {
                    errors.extend_from_slice(causes);
                    continue;
                }
                None if self.analysis.traits[predicate].makes_calls => self.callee(&call).answers,
                None => self.printable(predicate),
            };
            outputs.push(Output {
                signature,
                relation,
                threshold: call.threshold,
                clause: None,
                feeds: None,
            });
        }
        if errors.is_empty() { Ok(outputs) } else { Err(errors) }
    }

    fn helper_output(&self, relation: RelationId, threshold: &Threshold) -> Output {
        let Relation { name, arity, .. } = &self.relations[relation];
        let signature = Signature { is_helper: true, ..Signature::new(name.to_string(), *arity) };
        Output { signature, relation, threshold: threshold.clone(), clause: None, feeds: None }
    }

    fn translate_pending(&mut self) {
        loop {
            if let Some(call) = self.pending_calls.pop() {
                self.translate_call(&call);
            } else if let Some((predicate, relation)) = self.pending.pop() {
                self.translate_clauses(predicate, relation);
            } else {
                break;
            }
        }
    }

    fn finish(mut self, mut outputs: Vec<Output>) -> Result<Equations, IllModedCalls> {
        self.translate_pending();
        if !self.newly_ill_moded.is_empty() {
            return Err(self.newly_ill_moded);
        }
        for (clause, relation, threshold) in self.traced_clauses.take().unwrap_or_default() {
            outputs.push(Output { clause: Some(clause), ..self.helper_output(relation, &threshold) });
        }
        outputs.extend(self.cut_cycles());
        let usage =
            Usage { traits: self.analysis.traits.clone(), had_choice: self.had_choice.get(), ..self.usage };
        Ok(Equations {
            relations: self.relations,
            outputs,
            tables: HashMap::default(),
            best: self.best,
            usage,
        })
    }
}
