//! The dataflow of a knowledge base, with what it takes to feed it a transaction.

use super::assertions::{Assertions, as_constructors};
use crate::batch;
use crate::error::Error;
use crate::evaluate::Evaluation;
use crate::live::{Dataflow, Delta, Refusal};
use crate::output::{Difference, Model};
use crate::plan::{Plan, Task};
use crate::program::{Checked, Facts, Overlay, Pair, PredicateId, Proximity, Subject};
use crate::translate::{Question, RelationId};
use foldhash::HashMap;
use std::sync::Arc;

pub(super) struct Watcher {
    /// `None` if the plan is computed anew for each transaction.
    pub dataflow: Option<Dataflow>,
    plan: Arc<Plan>,
    /// Where the facts of each predicate enter. One that the outputs do not need is missing.
    inputs: HashMap<PredicateId, RelationId>,
    /// How many predicates were known when the plan was made, if each new one would be an output.
    printed_predicates: Option<usize>,
    proximity: Arc<Proximity>,
    expands_terms: bool,
}

/// A transaction as the dataflow takes it.
pub(super) struct Feed {
    delta: Delta,
    /// The proximity relation before and after, if a `cprox` changes.
    proximity: Option<[Arc<Proximity>; 2]>,
}

impl Feed {
    pub fn reversed(self) -> Self {
        Self { delta: self.delta.reversed(), proximity: self.proximity.map(|[old, new]| [new, old]) }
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
pub(super) struct Choice {
    plan: Arc<Plan>,
    program: Checked,
}

impl Choice {
    /// Runs the batch executor only if in doubt. It finds out far sooner than a dataflow which plan is finite.
    pub fn make(evaluation: &Evaluation, assertions: &Assertions) -> Result<Self, Error> {
        let (program, terms) = (open_to_changes(assertions), &assertions.terms);
        let mut plans = evaluation.plans(&program, terms, &evaluation.threshold)?;
        if plans.len() == 1 && !plans[0].may_be_endless() && !plans[0].assumptions.is_speculative {
            return Ok(Self { plan: plans.swap_remove(0), program });
        }
        let solved = evaluation.solve_with(plans, &program, terms)?;
        Ok(Self { plan: solved.plan, program })
    }

    /// Also computes the outputs.
    pub fn with_outputs(evaluation: &Evaluation, assertions: &Assertions) -> Result<(Self, Model), Error> {
        let program = open_to_changes(assertions);
        let solved = evaluation.solve(&program, &assertions.terms)?;
        let outputs = evaluation.as_model(&solved, &assertions.terms);
        Ok((Self { plan: solved.plan, program }, outputs))
    }
}

impl Watcher {
    pub fn start(choice: Choice, evaluation: &Evaluation, assertions: &Assertions) -> Result<Self, Error> {
        let Choice { plan, program } = choice;
        let prints_all =
            matches!(evaluation.question, Question::Model) && program.declared_outputs.is_empty();
        Ok(Self {
            dataflow: (!plan.feeds_itself())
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

    /// For changes that are not made yet. `None` if they need another plan.
    pub fn feed_for(&self, changes: &Overlay, assertions: &mut Assertions) -> Option<Feed> {
        self.dataflow.as_ref()?;
        let (mut delta, mut proximity) = (Delta::default(), None);
        for (subject, new) in changes {
            let reshapes = match *subject {
                Subject::Atom(predicate, _) => {
                    let is_new = self.printed_predicates.is_some_and(|known| predicate >= known);
                    new.as_ref().is_some_and(|value| is_new || !self.plan.assumptions.allow(predicate, value))
                }
                Subject::Pair(pair @ Pair::Predicates(..)) => self.proximity.get(pair) != new.as_ref(),
                Subject::Pair(_) => !self.expands_terms && new.is_some(),
            };
            if reshapes {
                return None;
            }
            let old = assertions.values(subject);
            let values = old.iter().map(|old| (old, -1)).chain(new.iter().map(|new| (new, 1)));
            if let Subject::Atom(predicate, row) = subject {
                let Some(&input) = self.inputs.get(predicate) else { continue };
                values.for_each(|(value, change)| delta.fact(input, row, &value.0, change));
            } else if let Some((a, b, arity)) = as_constructors(subject) {
                proximity
                    .get_or_insert_with(|| Proximity::clone(&self.proximity))
                    .set(Pair::constructors(a, b, arity), new.clone());
                for (value, change) in values.filter(|_| arity == 0) {
                    delta.near(a, b, value, change);
                    delta.near(b, a, value, change);
                }
            }
        }
        Some(Feed { delta, proximity: proximity.map(|new| [Arc::clone(&self.proximity), Arc::new(new)]) })
    }

    /// `assertions` has the changes already.
    pub fn step(
        &mut self,
        feed: &Feed,
        evaluation: &Evaluation,
        assertions: &Assertions,
    ) -> Result<Difference, Refusal> {
        let new_proximity = feed.proximity.as_ref().map(|[_, new]| new);
        self.proximity = Arc::clone(new_proximity.unwrap_or(&self.proximity));
        let mut difference = Difference::default();
        let mut judge = || {
            let task = Task::new(&self.plan, &assertions.current());
            batch::run(&task, &assertions.terms, &evaluation.settings).map(drop)
        };
        self.dataflow.as_mut().expect("it gave a feed").step(
            feed.delta.clone(),
            new_proximity,
            &mut judge,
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
