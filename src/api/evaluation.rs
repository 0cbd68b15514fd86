//! What is asked of a program, and the way from there to a result.
//!
//! Mostly that is one plan and one run. But it cannot always be known which plan is finite, and
//! `--top` can be answered from a finite part of an infinite model. Then the candidates take turns,
//! each time with more room, so the wasted work stays in proportion.

use super::RunOptions;
use super::feedback::run_to_rest;
use crate::batch::{Results, Settings};
use crate::error::{Error, ErrorKind};
use crate::estimate::Estimator;
use crate::limits::Effort;
use crate::output::{Answers, Model};
use crate::plan::{self, Plan};
use crate::program::{Checked, Goal};
use crate::qualification::{Threshold, Value};
use crate::rewrite::{Candidate, Problem};
use crate::term::Terms;
use crate::translate::{Guidance, Question, translate};
use std::sync::Arc;
use std::time::Instant;

/// What each turn may use before the last, which has the user's limits.
const EFFORTS: [Effort; 3] =
    [Effort::new(2_000, 50_000), Effort::new(16_000, 400_000), Effort::new(128_000, 3_200_000)];
/// What the other plans may use before one that is presumed finite gets all the usual room.
const GLANCE: Effort = Effort { derivations: 100_000, ..EFFORTS[0] };
/// What the program as it is written may use to show that it does not have the error of a rewritten plan.
const CONFIRMATION: Effort = Effort { derivations: 200_000_000, ..Effort::USUAL };
/// How many thresholds are tried in one turn.
const STEPS_PER_TURN: usize = 200;

/// [`Problem::rewritten`] or [`Problem::as_written`].
type Choose = fn(Problem) -> Result<Vec<Candidate>, Error>;

#[derive(Clone)]
pub(super) struct Evaluation {
    pub question: Question,
    pub threshold: Threshold,
    pub top: Option<usize>,
    pub settings: Settings,
}

pub(super) struct Solved {
    pub plan: Arc<Plan>,
    pub results: Results,
}

impl Evaluation {
    pub fn new(program: &Checked, options: &RunOptions) -> Result<Self, Error> {
        let threshold = options.threshold_in(&program.domain)?;
        Ok(Self { question: Question::Model, threshold, top: options.top, settings: options.settings() })
    }

    pub fn asking(&self, question: Question) -> Self {
        Self { question, ..self.clone() }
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

    /// `plans` is what [`Self::plans`] gave for the question's own threshold.
    pub fn solve_with(
        &self,
        plans: Vec<Arc<Plan>>,
        program: &Checked,
        terms: &Arc<Terms>,
    ) -> Result<Solved, Error> {
        let is_speculative = plans.iter().any(|plan| plan.assumptions.is_speculative);
        let turns = Turns { evaluation: self, program, terms, started: Instant::now() };
        match turns.take(plans, |problem| problem.rewritten(), None) {
            Err(error) if is_speculative && !is_interruption(&error) => {
                let as_written: Choose = |problem| problem.as_written();
                let plans = self.plans_by(as_written, program, terms, &self.threshold)?;
                let confirmed = turns.take(plans, as_written, Some(CONFIRMATION));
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
        let this = self.asking(Question::Model);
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
        let answers =
            Answers::new(goal, &self.asking(Question::Goal(Arc::clone(goal))).outputs(program, terms)?);
        Ok(answers.best(self.top.unwrap_or(usize::MAX)))
    }
}

/// Whether the run met a limit of the machine or of the user, so that no other plan should be tried.
fn is_interruption(error: &Error) -> bool {
    error.kind() == ErrorKind::Limit && !error.is_endless()
}

/// Runs the plans for one question, within one time limit.
struct Turns<'a> {
    evaluation: &'a Evaluation,
    program: &'a Checked,
    terms: &'a Arc<Terms>,
    started: Instant,
}

impl Turns<'_> {
    fn run(&self, plan: &Arc<Plan>, effort: Option<Effort>) -> Result<Solved, Error> {
        let left = self.evaluation.settings.limits.left_since(self.started);
        let limits = effort.map_or(left, |effort| left.for_trial(effort));
        let settings = Settings { limits, ..self.evaluation.settings.clone() };
        Ok(Solved {
            plan: Arc::clone(plan),
            results: run_to_rest(plan, self.program, self.terms, &settings)?,
        })
    }

    /// Lets a plan that is presumed finite go ahead, since turns would repeat most of its work. The others
    /// only get the chance to end at once.
    fn presume(&self, plans: &[Arc<Plan>]) -> Option<Result<Solved, Error>> {
        let (hopeful, others) = plans.split_first().filter(|(first, _)| first.assumptions.presumes_finite)?;
        let glances = others.iter().map(|plan| (plan, GLANCE));
        let turns = [(hopeful, EFFORTS[0])].into_iter().chain(glances).chain([(hopeful, Effort::USUAL)]);
        let mut outcomes = turns.map(|(plan, effort)| self.run(plan, Some(effort)));
        outcomes.find(|outcome| outcome.as_ref().err().is_none_or(is_interruption))
    }

    /// `last` limits the last turn further than the user does.
    fn take(&self, mut plans: Vec<Arc<Plan>>, choose: Choose, last: Option<Effort>) -> Result<Solved, Error> {
        let Self { evaluation, program, terms, .. } = *self;
        let mut ladders = match evaluation.top {
            Some(_) if plans.iter().any(|plan| plan.may_be_endless()) => Ladder::all(program),
            _ => Vec::new(),
        };
        if ladders.is_empty()
            && let Some(outcome) = self.presume(&plans)
        {
            return outcome;
        }
        // It has had the usual room, so the others come first from now on.
        let presumed = usize::from(plans[0].assumptions.presumes_finite);
        plans.rotate_left(presumed);
        let mut errors = Vec::new();
        for trial in EFFORTS.map(Some).into_iter().chain([None]) {
            // With nothing else to try, a plan gets all the room at once.
            let trial = trial.filter(|_| plans.len() > 1 || !ladders.is_empty());
            for plan in std::mem::take(&mut plans) {
                match self.run(&plan, trial.or(last)) {
                    Ok(solved) => return Ok(solved),
                    Err(error) if error.is_endless() && trial.is_some() => plans.push(plan),
                    Err(error) if is_interruption(&error) => return Err(error),
                    Err(error) => errors.push(error),
                }
            }
            for ladder in &mut ladders {
                for _ in 0..STEPS_PER_TURN {
                    let threshold = evaluation.threshold.and(&ladder.threshold());
                    let bounded = evaluation.plans_by(choose, program, terms, &threshold)?;
                    let Some(solved) = bounded.iter().find_map(|plan| self.run(plan, trial.or(last)).ok())
                    else {
                        break;
                    };
                    if evaluation.top.is_some_and(|top| evaluation.count(&solved, terms) >= top) {
                        return Ok(solved);
                    }
                    ladder.climb();
                }
            }
        }
        Err(errors.swap_remove(0))
    }
}

/// Ever looser thresholds that admit a beginning of the order of results: top in the parts before
/// `part`, a bound on that one, and anything in the rest.
struct Ladder {
    bound: Value,
    part: usize,
    step: f64,
}

impl Ladder {
    fn all(program: &Checked) -> Vec<Self> {
        let top = program.domain.top();
        let ladder = |part: usize| {
            let factors = program.clauses.iter().map(|clause| clause.attenuation.constant.0[part]);
            let mildest = factors.filter(|&factor| factor != top.0[part]).reduce(f64::min);
            let mut bound = top.clone();
            bound.0[part + 1..].fill(f64::INFINITY);
            Self { bound, part, step: mildest.unwrap_or(if top.0[part] < 0.0 { -0.9 } else { 1.0 }) }
        };
        (0..top.0.len()).map(ladder).collect()
    }

    fn threshold(&self) -> Threshold {
        Threshold::new(self.bound.clone())
    }

    /// One attenuation further, or a quarter of the way so far if that is more.
    fn climb(&mut self) {
        let bound = &mut self.bound.0[self.part];
        *bound = match self.step < 0.0 {
            true => (*bound * (-self.step).min((-*bound).powf(0.25))).min(-1e-299),
            false => (*bound + self.step.max(*bound / 4.0)).min(1e290),
        };
    }
}
