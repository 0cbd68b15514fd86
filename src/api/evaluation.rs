//! What is asked of a program, and the way from there to a result.
//!
//! Mostly that is one plan and one run. But it cannot always be known which plan is finite, and
//! `--top` can be answered from a finite part of an infinite model. Then the candidates take turns,
//! each time with more room, so the wasted work stays in proportion.

use super::RunOptions;
use super::feedback::run_to_rest;
use crate::batch::{Results, Settings};
use crate::error::{Error, ErrorKind};
use crate::output::{Answers, Model};
use crate::plan::{self, Plan};
use crate::program::{Checked, Goal};
use crate::qualification::{Threshold, Value};
use crate::term::Terms;
use crate::translate::{Question, Strategy, translate};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The rounds and creations that each turn may use before the last, which has the user's limits.
const EFFORTS: [(u32, u64); 3] = [(2_000, 50_000), (16_000, 400_000), (128_000, 3_200_000)];
/// How many thresholds are tried in one turn.
const STEPS_PER_TURN: usize = 200;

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
    pub time: Duration,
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
        translate(program, terms, &self.question, &self.threshold, Strategy::Cautious).is_ok()
    }

    /// One plan, or two of which either may be the finite one.
    pub fn plans(
        &self,
        program: &Checked,
        terms: &Terms,
        threshold: &Threshold,
    ) -> Result<Vec<Arc<Plan>>, Error> {
        let mut all = vec![translate(program, terms, &self.question, threshold, Strategy::Cautious)?];
        if all[0].had_choice {
            all.push(translate(program, terms, &self.question, threshold, Strategy::Eager)?);
        }
        Ok(all.into_iter().map(|equations| Arc::new(plan::plan(equations, program))).collect())
    }

    pub fn solve(&self, program: &Checked, terms: &Arc<Terms>) -> Result<Solved, Error> {
        self.solve_with(self.plans(program, terms, &self.threshold)?, program, terms)
    }

    /// `plans` is what [`Self::plans`] gave for the question's own threshold.
    pub fn solve_with(
        &self,
        mut plans: Vec<Arc<Plan>>,
        program: &Checked,
        terms: &Arc<Terms>,
    ) -> Result<Solved, Error> {
        let mut ladders = match self.top {
            Some(_) if plans.iter().any(|plan| plan.may_be_endless()) => Ladder::all(program),
            _ => Vec::new(),
        };
        let (started, mut errors) = (Instant::now(), Vec::new());
        for effort in EFFORTS.map(Some).into_iter().chain([None]) {
            let run = |plan: &Arc<Plan>, effort: Option<(u32, u64)>| {
                let left = self.settings.limits.left_since(started);
                let limits = effort.map_or(left, |effort| left.for_trial(effort));
                let settings = Settings { limits, ..self.settings.clone() };
                run_to_rest(plan, program, terms, &settings).map(|results| Solved {
                    plan: Arc::clone(plan),
                    results,
                    time: started.elapsed(),
                })
            };
            // With nothing else to try, a plan gets all the room at once.
            let effort = effort.filter(|_| plans.len() > 1 || !ladders.is_empty());
            for plan in std::mem::take(&mut plans) {
                match run(&plan, effort) {
                    Ok(solved) => return Ok(solved),
                    Err(error) if error.is_endless() && effort.is_some() => plans.push(plan),
                    Err(error) if error.kind() == ErrorKind::Limit && !error.is_endless() => {
                        return Err(error);
                    }
                    Err(error) => errors.push(error),
                }
            }
            for ladder in &mut ladders {
                for _ in 0..STEPS_PER_TURN {
                    let bounded = self.plans(program, terms, &self.threshold.and(&ladder.threshold()))?;
                    let Some(solved) = bounded.iter().find_map(|plan| run(plan, effort).ok()) else { break };
                    if self.top.is_some_and(|top| self.count(&solved, terms) >= top) {
                        return Ok(solved);
                    }
                    ladder.climb();
                }
            }
        }
        Err(errors.swap_remove(0))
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
