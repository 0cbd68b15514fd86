//! From clauses to one variable-free equation for each relation, with proximity made explicit and
//! demand added. Only what the question reaches is translated, and only that must be safe.

mod analysis;
mod body;
mod call;
mod constraint;
mod equation;
mod goal;
mod guidance;
mod head;
mod open;
mod purify;
mod stratify;
mod subquery;
mod termination;
mod whole;

pub(crate) use analysis::{Saving, Traits, is_safe, traits};
pub(crate) use constraint::{Constraint, Likeness};
pub(crate) use equation::*;
pub(crate) use guidance::{Adornment, DemandedCall, GoalArgument, Guidance, Strategy, Usage};
pub(crate) use open::{Delegation, OpenEquations, open};

use crate::error::Error;
use crate::program::{Checked, Clause, Goal, PredicateId, Signature};
use crate::qualification::Threshold;
use crate::term::{Terms, quoted};
use analysis::Analysis;
use body::Refusal;
use call::{Call, Callee, Mode, Scope};
use foldhash::HashMap;
use std::cell::Cell;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(crate) enum Question {
    /// One output for each predicate that the program prints.
    Model,
    /// One output, of the answers.
    Goal(Arc<Goal>),
    /// As for the goal, and then an output for the instances of each clause that it reaches.
    Trace(Arc<Goal>),
}

/// The error says that the question is not well-moded.
pub(crate) fn translate(
    program: &Checked,
    terms: &Terms,
    question: &Question,
    threshold: &Threshold,
    guidance: &Guidance,
) -> Result<Equations, Error> {
    let printed = if let Question::Model = question { program.outputs() } else { Vec::new() };
    let analysis = Analysis::checked(program, terms, &printed, guidance)?;
    // Every call is taken to work until one of its clauses shows otherwise. Then its callers must choose anew.
    let mut refused = HashMap::default();
    loop {
        let mut translator = Translator::new(program, terms, &analysis, &refused, question, threshold);
        let outputs = match question {
            Question::Model => translator.model(&printed),
            Question::Goal(goal) | Question::Trace(goal) => {
                translator.goal(goal).map(|it| vec![translator.helper_output(it, threshold)])
            }
        };
        let equations = translator.finish(outputs.map_err(refusal_error)?);
        match equations {
            Ok(equations) => return Ok(equations),
            Err(newly_refused) => refused.extend(newly_refused),
        }
    }
}

fn refusal_error(mut refusal: Refusal) -> Error {
    refusal.sort_by_key(|error| (error.location().map(|(_, line)| line), error.message().to_owned()));
    refusal.dedup_by(|a, b| a.location() == b.location() && a.message() == b.message());
    Error::invalid(refusal)
}

type Refusals = HashMap<(PredicateId, String), Refusal>;

struct Translator<'a> {
    program: &'a Checked,
    terms: &'a Terms,
    analysis: &'a Analysis<'a>,
    threshold: Threshold,
    guidance: &'a Guidance,
    is_for_model: bool,
    usage: Usage,
    had_choice: Cell<bool>,
    refused: &'a Refusals,
    newly_refused: Refusals,
    relations: Vec<Relation>,
    stages: HashMap<whole::Stage, RelationId>,
    callees: HashMap<Call, Callee>,
    /// Relations and calls that exist but whose clauses are not translated yet.
    pending: Vec<(PredicateId, RelationId)>,
    pending_calls: Vec<Call>,
    sites: Vec<subquery::Site>,
    /// Set when the equations are for the solver.
    delegation: Option<Delegation>,
    delegated: HashMap<PredicateId, RelationId>,
    /// While tracing: each clause, the relation of its instances, and their threshold.
    witnesses: Option<Vec<(Arc<Clause>, RelationId, Threshold)>>,
}

impl<'a> Translator<'a> {
    fn new(
        program: &'a Checked,
        terms: &'a Terms,
        analysis: &'a Analysis<'a>,
        refused: &'a Refusals,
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
            refused,
            newly_refused: HashMap::default(),
            relations: Vec::new(),
            stages: HashMap::default(),
            callees: HashMap::default(),
            pending: Vec::new(),
            pending_calls: Vec::new(),
            sites: Vec::new(),
            delegation: None,
            delegated: HashMap::default(),
            witnesses: matches!(question, Question::Trace(_)).then(Vec::new),
        }
    }

    fn add_relation(&mut self, name: String, arity: usize, union: Vec<Intersection>) -> RelationId {
        self.relations.push(Relation { name, arity, stored: None, union });
        self.relations.len() - 1
    }

    fn name(&self, predicate: PredicateId, suffix: &str) -> String {
        let signature = &self.program.predicates[predicate];
        if signature.is_helper {
            format!("`{}`{suffix}", signature.name)
        } else {
            format!("{}{suffix}", quoted(&signature.name))
        }
    }

    /// Whether the atoms of a predicate come with all that are close to them.
    fn expands(&self, predicate: PredicateId) -> bool {
        self.program.proximity.has_constructors() && !self.program.predicates[predicate].is_helper
    }

    fn is_tracing(&self) -> bool {
        self.witnesses.is_some()
    }

    fn refuse(&mut self, call: &Call, refusal: Refusal) {
        // A refusal is handed up through every caller, and must not double on the way.
        let causes = self.newly_refused.entry(call.shape()).or_default();
        causes.extend(refusal);
        causes.truncate(50);
    }

    fn model(&mut self, printed: &[PredicateId]) -> Result<Vec<Output>, Refusal> {
        let (mut outputs, mut refusal) = (Vec::new(), Refusal::new());
        for &predicate in printed {
            let signature = self.program.predicates[predicate].clone();
            let call = Call {
                predicate,
                modes: vec![Mode::Free; signature.arity],
                threshold: self.threshold.clone(),
                scope: self.analysis.scope_of_whole(predicate, Scope::GOAL),
            };
            let relation = match self.refused.get(&call.shape()) {
                Some(causes) => {
                    refusal.extend_from_slice(causes);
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
        if refusal.is_empty() { Ok(outputs) } else { Err(refusal) }
    }

    fn helper_output(&self, relation: RelationId, threshold: &Threshold) -> Output {
        let signature = Signature {
            name: self.relations[relation].name.clone(),
            arity: self.relations[relation].arity,
            is_helper: true,
        };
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

    fn finish(mut self, mut outputs: Vec<Output>) -> Result<Equations, Refusals> {
        self.translate_pending();
        if !self.newly_refused.is_empty() {
            return Err(self.newly_refused);
        }
        for (clause, relation, threshold) in self.witnesses.take().unwrap_or_default() {
            outputs.push(Output { clause: Some(clause), ..self.helper_output(relation, &threshold) });
        }
        outputs.extend(self.cut_cycles());
        let usage =
            Usage { traits: self.analysis.traits.clone(), had_choice: self.had_choice.get(), ..self.usage };
        Ok(Equations { relations: self.relations, outputs, tables: HashMap::default(), usage })
    }
}
