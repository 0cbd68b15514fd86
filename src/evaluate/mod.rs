//! Chooses the plan and the engine for a question, and runs them.
//!
//! Mostly a question has one plan, and that is run once. `dovetail` deals with several of which any may be the finite
//! one, `goal` chooses between bottom-up evaluation and the solver, `feedback` repeats a plan whose demand was cut,
//! `proof` traces an atom, and `lookup` reads what a live model already holds. No choice depends on a clock, so a run can be repeated.

mod dovetail;
mod feedback;
mod goal;
mod lookup;
mod proof;
mod pruning;
mod searches;

pub use goal::Engine;
pub(crate) use goal::{Trace, answer, collected};
pub(crate) use lookup::LiveProgram;
pub(crate) use proof::{explanation, explanation_of_goal};
pub(crate) use searches::without_searches;

use crate::cluster::Job;
use crate::error::{Diagnostic, Error, ErrorKind};
use crate::estimate::Estimator;
use crate::limits::Effort;
use crate::output::{Answers, Model};
use crate::plan::{self, Plan};
use crate::program::{Checked, Goal};
use crate::qualification::Threshold;
use crate::rewrite::{Candidate, Problem};
use crate::runtime::{Assignment, Executor, Results, Settings};
use crate::term::{Terms, composed};
use crate::translate::{Guidance, Question, translate};
use crate::{batch, live};
use dovetail::{Dovetail, is_interruption};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

/// What the program as written may use to show that it does not have the error of a rewritten plan. More clears more
/// spurious errors, and delays the report of a real one.
const CONFIRMATION: Effort = Effort { derivations: 200_000_000, ..Effort::USUAL };

/// [`Problem::rewritten`] or [`Problem::as_written`].
type Choose = fn(Problem) -> Result<Vec<Candidate>, Error>;

/// A question, with the options that it is evaluated under.
#[derive(Clone)]
pub(crate) struct Evaluation {
    pub question: Question,
    pub threshold: Threshold,
    pub top: Option<usize>,
    /// The values of some variables of a goal.
    pub bindings: Vec<(String, crate::output::Term)>,
    pub engine: Engine,
    pub trace: Option<Trace>,
    pub settings: Settings,
}

/// The plan that ended, and its outputs.
pub(crate) struct Solved {
    pub plan: Arc<Plan>,
    pub results: Results,
}

impl Evaluation {
    pub fn asking(&self, question: Question) -> Self {
        Self { question, ..self.clone() }
    }

    /// As [`Goal::parse`], with the bindings.
    pub fn goal(
        &self,
        name: &str,
        text: &str,
        program: &mut Checked,
        mut terms: &Terms,
    ) -> Result<Arc<Goal>, Error> {
        let bound = self.bindings.iter().map(|(variable, term)| {
            let refused =
                |problem| Error::usage(Diagnostic::error(format!("{variable} cannot be bound: {problem}")));
            Ok((composed(variable.into()).into_owned(), term.to_id(&mut terms).map_err(refused)?))
        });
        let bound = bound.collect::<Result<Vec<_>, Error>>()?;
        Ok(Arc::new(Goal::parse(name, text, &bound, program, terms)?))
    }

    /// The program to compute the model of. It is the spread one if the batch executor of the cluster does all the work.
    pub fn for_model<'p>(&self, program: &'p Checked) -> Result<&'p Checked, Error> {
        let has_search = || crate::narrow::Usage::of_each(program).iter().any(|usage| usage.has_search());
        if self.runs_spread(program) && !has_search() { Ok(program) } else { program.whole() }
    }

    fn runs_spread(&self, program: &Checked) -> bool {
        self.settings.cluster.is_some() && !program.shares().is_empty()
    }

    pub fn is_well_moded(&self, program: &Checked, terms: &Terms) -> bool {
        translate(program, terms, &self.question, &self.threshold, &Guidance::default()).is_ok()
    }

    /// One plan, or several of which any may be the finite one.
    pub fn plans(
        &self,
        program: &Checked,
        terms: &Terms,
        threshold: &Threshold,
    ) -> Result<Vec<Arc<Plan>>, Error> {
        self.plans_by(|problem| problem.rewritten(), program, terms, threshold)
    }

    fn plans_by(
        &self,
        choose: Choose,
        program: &Checked,
        terms: &Terms,
        threshold: &Threshold,
    ) -> Result<Vec<Arc<Plan>>, Error> {
        let estimator = &Estimator::new(program);
        let problem = Problem { program, terms, question: &self.question, threshold, estimator };
        Ok(choose(problem)?.into_iter().map(|candidate| Arc::new(plan::plan(candidate, problem))).collect())
    }

    pub fn solve(&self, program: &Checked, terms: &Arc<Terms>) -> Result<Solved, Error> {
        self.solve_with(self.plans(program, terms, &self.threshold)?, program, terms)
    }

    /// Runs `plans`, which [`Self::plans`] gave for the question's own threshold. A speculative plan may evaluate
    /// instances that the program as written does not, so its error is checked against the written program.
    pub fn solve_with(
        &self,
        plans: Vec<Arc<Plan>>,
        program: &Checked,
        terms: &Arc<Terms>,
    ) -> Result<Solved, Error> {
        let is_speculative = plans.iter().any(|plan| plan.assumptions.is_speculative);
        let dovetail = Dovetail { evaluation: self, program, terms, started: Instant::now() };
        match dovetail.run_in_turns(plans, |problem| problem.rewritten(), None) {
            Err(error) if is_speculative && !is_interruption(&error) => {
                let as_written: Choose = |problem| problem.as_written();
                let plans = self.plans_by(as_written, program, terms, &self.threshold)?;
                let confirmed = dovetail.run_in_turns(plans, as_written, Some(CONFIRMATION));
                confirmed.map_err(|other| if other.kind() == ErrorKind::Limit { error } else { other })
            }
            outcome => outcome,
        }
    }

    fn count(&self, solved: &Solved, terms: &Arc<Terms>) -> usize {
        match &self.question {
            Question::Goal(goal) => Answers::new(goal, &self.as_model(solved, terms)).len(),
            _ => self.as_model(solved, terms).len(),
        }
    }

    pub fn as_model(&self, solved: &Solved, terms: &Arc<Terms>) -> Model {
        Model::new(&solved.plan, solved.results.clone(), Arc::clone(terms), self.settings.workers)
    }

    /// The outputs of the question, without regard to `top`.
    pub fn outputs(&self, program: &Checked, terms: &Arc<Terms>) -> Result<Model, Error> {
        Ok(self.as_model(&self.solve(program, terms)?, terms))
    }

    pub fn model(&self, program: &Checked, terms: &Arc<Terms>) -> Result<Model, Error> {
        let (this, program) =
            (self.asking(Question::Model), &*searches::with_searches_done(self, program, terms)?);
        let Some(top) = self.top else { return this.outputs(program, terms) };
        let outputs = program.outputs();
        if outputs.len() < 2 || !this.plans(program, terms, &self.threshold)?[0].may_be_endless() {
            return Ok(this.outputs(program, terms)?.best(top));
        }
        // Each predicate needs a threshold of its own.
        let alone =
            |output| this.outputs(&Checked { declared_outputs: vec![output], ..program.clone() }, terms);
        let models = outputs
            .into_iter()
            .map(|output| Ok(alone(output)?.best(top)))
            .collect::<Result<Vec<_>, Error>>()?;
        Ok(models.into_iter().reduce(Model::followed_by).expect("two outputs"))
    }

    pub fn answers(&self, goal: &Arc<Goal>, program: &Checked, terms: &Arc<Terms>) -> Result<Answers, Error> {
        if let Some(answers) = self.pruned_answers(goal, program, terms)? {
            return Ok(answers);
        }
        let answers =
            Answers::new(goal, &self.asking(Question::Goal(Arc::clone(goal))).outputs(program, terms)?);
        Ok(answers.best(self.top.unwrap_or(usize::MAX)))
    }
}

/// Does this process's part of a job that process 0 has planned. Errors of the run are for process 0 to report.
/// `program` is as for [`Assignment::receive`], and `folder` and `inputs` as for [`Model::serve_part`].
pub(crate) fn follow(job: Job, program: Option<&Checked>, folder: Option<&Path>, inputs: &[PathBuf]) {
    let Assignment { executor, group, task, terms, settings } = Assignment::receive(job, program);
    let leader = Arc::clone(&group.links[0]);
    match executor {
        Executor::Live => drop(live::follow(group, &task, &terms, &settings)),
        Executor::Batch => {
            if let Ok(mut results) = batch::run_with(group, &task, &terms, &settings)
                && settings.leaves_results
            {
                results
                    .truncate(task.plan.outputs.partition_point(|output| settings.leaves_in_place(output)));
                Model::new(&task.plan, results, terms, settings.workers).serve_part(&leader, folder, inputs);
            }
        }
    }
}
