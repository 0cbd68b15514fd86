//! The dataflow of a knowledge base: chooses its plan, and translates transactions into its input.
//!
//! A plan is valid only under its assumptions about the facts and proximities. A transaction that breaks one gets no
//! [`Feed`], and the knowledge base then plans again.

use super::assertions::Assertions;
use crate::batch;
use crate::error::Error;
use crate::evaluate::Evaluation;
use crate::live::{Dataflow, Delta, StepFailure};
use crate::output::{Difference, Model};
use crate::plan::{Plan, Task};
use crate::program::{Checked, Facts, Overlay, Pair, PredicateId, Proximity, Subject};
use crate::proximity::measured_pairs;
use crate::qualification::Value;
use crate::runtime::Settings;
use crate::term::{Term, Terms};
use crate::translate::{Question, RelationId};
use foldhash::{HashMap, HashSet};
use std::sync::Arc;

pub(super) struct Watcher {
    /// `None` if the plan is computed anew for each transaction.
    pub dataflow: Option<Dataflow>,
    plan: Arc<Plan>,
    /// The input relation of each predicate. Predicates that the outputs do not depend on are missing.
    inputs: HashMap<PredicateId, RelationId>,
    /// If every predicate is an output, how many there were when the plan was made. A later one needs a new plan.
    printed_predicates: Option<usize>,
    pub proximity: Arc<Proximity>,
    /// Whether any constants or constructors were close when the plan was made. If not, the plan ignores their
    /// proximity.
    expands_terms: bool,
}

/// A transaction as the dataflow takes it.
pub(super) struct Feed {
    delta: Delta,
    /// The proximity relation before and after.
    proximity: [Arc<Proximity>; 2],
    /// Whether the two differ in any pair, and not only in how often a constant occurs.
    changes_pairs: bool,
}

impl Feed {
    pub fn reversed(self) -> Self {
        let [old, new] = self.proximity;
        Self { delta: self.delta.reversed(), proximity: [new, old], ..self }
    }
}

/// The current program with an entry in `facts` for every predicate, since a transaction can give it some.
fn open_to_changes(assertions: &Assertions) -> Checked {
    let mut program = assertions.current();
    for (predicate, signature) in program.predicates.iter().enumerate() {
        program
            .facts
            .entry(predicate)
            .or_insert_with(|| Arc::new(Facts::new(signature.arity, program.domain.width())));
    }
    program
}

/// A plan that is known to be finite for the current facts.
pub(super) struct FinitePlan {
    plan: Arc<Plan>,
    program: Checked,
}

impl FinitePlan {
    /// Chooses a plan. If its termination or its errors are in doubt, the batch executor runs first, since it finds out
    /// far sooner than a dataflow would.
    pub fn choose(evaluation: &Evaluation, assertions: &Assertions) -> Result<Self, Error> {
        let (program, terms) = (open_to_changes(assertions), &assertions.terms);
        let mut plans = evaluation.plans(&program, terms, &evaluation.threshold)?;
        if plans.len() == 1 && !plans[0].may_be_endless() && !plans[0].assumptions.is_speculative {
            return Ok(Self { plan: plans.swap_remove(0), program });
        }
        let solved = evaluation.solve_with(plans, &program, terms)?;
        Ok(Self { plan: solved.plan, program })
    }

    /// Chooses a plan by running the batch executor, and also returns the outputs of that run.
    pub fn with_outputs(evaluation: &Evaluation, assertions: &Assertions) -> Result<(Self, Model), Error> {
        let program = open_to_changes(assertions);
        let solved = evaluation.solve(&program, &assertions.terms)?;
        let outputs = evaluation.as_model(&solved, &assertions.terms);
        Ok((Self { plan: solved.plan, program }, outputs))
    }
}

impl Watcher {
    pub fn start(
        finite_plan: FinitePlan,
        evaluation: &Evaluation,
        assertions: &Assertions,
    ) -> Result<Self, Error> {
        let FinitePlan { plan, program } = finite_plan;
        let prints_all =
            matches!(evaluation.question, Question::Model) && program.declared_outputs.is_empty();
        Ok(Self {
            dataflow: plan
                .is_incremental()
                .then(|| {
                    Dataflow::start(&Task::new(&plan, &program), &assertions.terms, &evaluation.settings)
                })
                .transpose()?,
            inputs: plan
                .relations
                .iter()
                .enumerate()
                .filter_map(|(id, relation)| Some((relation.stored?, id)))
                .collect(),
            plan,
            printed_predicates: prints_all.then_some(program.predicates.len()),
            expands_terms: program.proximity.has_constructors(),
            proximity: program.proximity,
        })
    }

    /// Whether a run-time error may be one that the program as it is written does not have.
    pub fn is_speculative(&self) -> bool {
        self.plan.assumptions.is_speculative
    }

    /// Translates changes that `assertions` does not have yet. Returns `None` if they need another plan, or if there is
    /// no dataflow.
    pub fn feed_for(
        &self,
        changes: &Overlay,
        assertions: &mut Assertions,
        settings: &Settings,
    ) -> Option<Feed> {
        self.dataflow.as_ref()?;
        let (mut delta, mut pairs, mut counts) = (Delta::default(), Vec::new(), Vec::new());
        for (subject, new) in changes {
            let needs_new_plan = match *subject {
                Subject::Atom(predicate, _) => {
                    let is_new = self.printed_predicates.is_some_and(|known| predicate >= known);
                    new.as_ref().is_some_and(|value| is_new || !self.plan.assumptions.allow(predicate, value))
                }
                Subject::Pair(pair @ Pair::Predicates(..)) => self.proximity.get(pair) != new.as_ref(),
                Subject::Pair(_) => !self.expands_terms && new.is_some(),
            };
            if needs_new_plan {
                return None;
            }
            match *subject {
                Subject::Atom(predicate, ref row) => {
                    let old = assertions.values(subject);
                    if self.proximity.measures_facts_of(predicate) {
                        counts.push((predicate, &row[..], i64::from(new.is_some()) - old.len() as i64));
                    }
                    let Some(&input) = self.inputs.get(&predicate) else { continue };
                    let values = old.iter().map(|old| (old, -1)).chain(new.iter().map(|new| (new, 1)));
                    values.for_each(|(value, change)| delta.fact(input, row, &value.0, change));
                }
                Subject::Pair(pair @ Pair::Constructors(..)) => pairs.push((pair, new.clone())),
                Subject::Pair(Pair::Predicates(..)) => {}
            }
        }
        self.with_proximity(delta, pairs, &counts, &assertions.terms, settings)
    }

    /// Adds what changes in the proximity relation: the `listed` pairs, and those of the constants that come or go as
    /// facts gain the rows in `counts`. Returns `None` if that meets a limit, which a new plan will then report.
    fn with_proximity(
        &self,
        mut delta: Delta,
        listed: Vec<(Pair, Option<Value>)>,
        counts: &[(PredicateId, &[Term], i64)],
        terms: &Terms,
        settings: &Settings,
    ) -> Option<Feed> {
        let (domain, mut next) = (&self.plan.domain, Arc::clone(&self.proximity));
        let moved =
            if counts.is_empty() { Vec::new() } else { Arc::make_mut(&mut next).count_facts(counts, terms) };
        let given: HashSet<Pair> = listed.iter().map(|(pair, _)| *pair).collect();
        listed.into_iter().for_each(|(pair, value)| Arc::make_mut(&mut next).set(pair, value));
        let (proximity, mut changes_pairs) = ([Arc::clone(&self.proximity), next], false);
        for (version, change) in proximity.iter().zip([-1, 1]) {
            let mut pairs = measured_pairs(version, &moved, domain, settings.allowance()).ok()?;
            pairs.retain(|(pair, _)| !given.contains(pair));
            pairs.extend(given.iter().filter_map(|&pair| Some((pair, version.value(pair, domain)?))));
            changes_pairs |= !pairs.is_empty();
            pairs.iter().for_each(|(pair, value)| delta.proximity(*pair, value, change));
        }
        Some(Feed { delta, proximity, changes_pairs })
    }

    /// Applies a feed, and returns the changes to the outputs. `assertions` must already include the transaction.
    pub fn step(
        &mut self,
        feed: &Feed,
        evaluation: &Evaluation,
        assertions: &Assertions,
    ) -> Result<Difference, StepFailure> {
        self.proximity = Arc::clone(&feed.proximity[1]);
        let new_proximity = feed.changes_pairs.then_some(&feed.proximity[1]);
        let mut difference = Difference::default();
        let mut check_limits = || {
            let task = Task::new(&self.plan, &assertions.current());
            batch::run(&task, &assertions.terms, &evaluation.settings).map(drop)
        };
        self.dataflow.as_mut().expect("it gave a feed").step(
            feed.delta.clone(),
            new_proximity,
            &mut check_limits,
            &mut |output, row, value, change| {
                let output = &self.plan.outputs[output];
                if output.threshold.admits(value) {
                    difference.add(&output.signature, row, value, change);
                }
            },
        )?;
        Ok(difference)
    }
}
