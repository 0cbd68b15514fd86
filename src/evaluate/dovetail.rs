//! Dovetailing: runs several plans in turns, each time with higher limits, until one ends.
//!
//! It cannot always be known which plan is finite, and `--top` can be answered from a finite part of an infinite model
//! by iterative deepening of the threshold. Each turn starts afresh, but the limits grow geometrically, so the wasted
//! work stays in proportion.

use super::feedback::run_to_fixpoint;
use super::{Choose, Evaluation, Solved};
use crate::error::{Error, ErrorKind};
use crate::limits::Effort;
use crate::plan::Plan;
use crate::program::Checked;
use crate::qualification::Deepening;
use crate::runtime::Settings;
use crate::term::Terms;
use std::sync::Arc;
use std::time::Instant;

/// The limits of each turn before the last, which has the user's limits. Higher ones restart a long finite plan less
/// often, and waste more on an endless one.
const EFFORTS: [Effort; 3] =
    [Effort::new(2_000, 50_000), Effort::new(16_000, 400_000), Effort::new(128_000, 3_200_000)];
/// What the other plans may use before one that is presumed finite gets the usual limits. More catches a wrong
/// presumption more often, and delays every right one.
const BRIEF_TRIAL: Effort = Effort { derivations: 100_000, ..EFFORTS[0] };
/// How many thresholds are tried in one turn. More reaches weak answers sooner, and delays the next turn of the plans.
const STEPS_PER_TURN: usize = 200;

/// Whether the run met a limit of the machine or of the user, so that no other plan should be tried.
pub(super) fn is_interruption(error: &Error) -> bool {
    error.kind() == ErrorKind::Limit && !error.is_endless()
}

/// Runs the plans for one question, within one time limit.
pub(super) struct Dovetail<'a> {
    pub evaluation: &'a Evaluation,
    pub program: &'a Checked,
    pub terms: &'a Arc<Terms>,
    pub started: Instant,
}

impl Dovetail<'_> {
    pub fn run(&self, plan: &Arc<Plan>, effort: Option<Effort>) -> Result<Solved, Error> {
        let left = self.evaluation.settings.limits.left_since(self.started);
        let limits = effort.map_or(left, |effort| left.for_trial(effort));
        let settings = Settings { limits, ..self.evaluation.settings.clone() };
        Ok(Solved {
            plan: Arc::clone(plan),
            results: run_to_fixpoint(plan, self.program, self.terms, &settings)?,
        })
    }

    /// Runs a plan that is presumed finite ahead of its turn, since restarts would repeat most of its work. The other
    /// plans get only a brief trial. `None` if there is no such plan, or if no trial ended or was interrupted.
    fn presume(&self, plans: &[Arc<Plan>]) -> Option<Result<Solved, Error>> {
        let (presumed_finite, others) =
            plans.split_first().filter(|(first, _)| first.assumptions.presumes_finite)?;
        let brief_trials = others.iter().map(|plan| (plan, BRIEF_TRIAL));
        let turns = [(presumed_finite, EFFORTS[0])]
            .into_iter()
            .chain(brief_trials)
            .chain([(presumed_finite, Effort::USUAL)]);
        let mut outcomes = turns.map(|(plan, effort)| self.run(plan, Some(effort)));
        outcomes.find(|outcome| outcome.as_ref().err().is_none_or(is_interruption))
    }

    /// The result of the first plan that ends. `last` limits the last turn further than the user does.
    pub fn run_in_turns(
        &self,
        mut plans: Vec<Arc<Plan>>,
        choose: Choose,
        last: Option<Effort>,
    ) -> Result<Solved, Error> {
        let Self { evaluation, program, terms, .. } = *self;
        let mut deepenings = match evaluation.top {
            Some(_) if plans.iter().any(|plan| plan.may_be_endless()) => Deepening::of_each_part(
                &program.domain,
                program.clauses.iter().map(|it| &it.attenuation.constant),
            ),
            _ => Vec::new(),
        };
        if deepenings.is_empty()
            && let Some(outcome) = self.presume(&plans)
        {
            return outcome;
        }
        // A plan that is presumed finite has had its chance, so the others come first from now on.
        let presumed = usize::from(plans[0].assumptions.presumes_finite);
        plans.rotate_left(presumed);
        let mut errors = Vec::new();
        for trial in EFFORTS.map(Some).into_iter().chain([None]) {
            // With nothing else to try, a plan gets the full limits at once.
            let trial = trial.filter(|_| plans.len() > 1 || !deepenings.is_empty());
            for plan in std::mem::take(&mut plans) {
                match self.run(&plan, trial.or(last)) {
                    Ok(solved) => return Ok(solved),
                    Err(error) if error.is_endless() && trial.is_some() => plans.push(plan),
                    Err(error) if is_interruption(&error) => return Err(error),
                    Err(error) => errors.push(error),
                }
            }
            for deepening in &mut deepenings {
                for _ in 0..STEPS_PER_TURN {
                    let threshold = evaluation.threshold.and(&deepening.threshold());
                    let bounded = evaluation.plans_by(choose, program, terms, &threshold)?;
                    let Some(solved) = bounded.iter().find_map(|plan| self.run(plan, trial.or(last)).ok())
                    else {
                        break;
                    };
                    if evaluation.top.is_some_and(|top| evaluation.count(&solved, terms) >= top) {
                        return Ok(solved);
                    }
                    deepening.deepen();
                }
            }
        }
        Err(errors.swap_remove(0))
    }
}
