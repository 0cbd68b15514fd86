//! Answers a goal with `--top` by keeping only the best few atoms of each group in the recursions that build its
//! answers, as `#best` does. The routes through a graph with cycles are infinite, and far too many even under a bound.
//!
//! Pruning keeps the best values, but breaks ties by size, where answers are sorted by their bindings. So if the last
//! answer ties with the next, a short run without pruning follows, bounded by the values that were found. Its answers
//! are taken if it ends.

use super::Evaluation;
use super::dovetail::{Dovetail, is_interruption};
use crate::error::Error;
use crate::limits::Effort;
use crate::output::Answers;
use crate::program::{Checked, Goal};
use crate::qualification::{Threshold, WideGrade};
use crate::term::Terms;
use crate::translate::{Question, traits};
use std::sync::Arc;
use std::time::Instant;

/// What the run without pruning may use. More orders the ties of larger programs by their bindings, and delays all others.
const TIE_BREAKING: Effort = Effort { derivations: 100_000, ..Effort::new(2_000, 10_000) };

impl Evaluation {
    /// `None` if the goal has no `--top`, if there is nothing to prune, or if pruning does not make it finite.
    pub(super) fn pruned_answers(
        &self,
        goal: &Arc<Goal>,
        program: &Checked,
        terms: &Arc<Terms>,
    ) -> Result<Option<Answers>, Error> {
        // One more answer shows whether the last that was asked for ties with the next.
        let prune = |top: usize| Some((top, program.pruned_for(goal, top.saturating_add(1))?));
        let Some((top, pruned)) = self.top.filter(|&top| top > 0).and_then(prune) else { return Ok(None) };
        let (this, started, traits) =
            (self.asking(Question::Goal(Arc::clone(goal))), Instant::now(), traits(&pruned, terms)?);
        if goal.clause.atoms().any(|atom| traits[atom.predicate].may_be_endless)
            || !this.is_well_moded(&pruned, terms)
        {
            return Ok(None);
        }
        let answers = match (Self { top: None, ..this.clone() }).outputs(&pruned, terms) {
            Ok(outputs) => Answers::new(goal, &outputs).best(top.saturating_add(1)),
            Err(error) if is_interruption(&error) => return Err(error),
            Err(_) => return Ok(None),
        };
        let is_tied =
            answers.rows().get(top).is_some_and(|next| next.values == answers.rows()[top - 1].values);
        let answers = answers.best(top);
        let values = answers.rows().iter().map(|row| WideGrade::from_stored(&row.values));
        let Some(worst) = values.reduce(WideGrade::glb).filter(|_| is_tied) else {
            return Ok(Some(answers));
        };
        let bounded =
            this.plans(program, terms, &self.threshold.and(&Threshold::new(program.domain.value(worst.0))))?;
        let dovetail = Dovetail { evaluation: &this, program, terms, started };
        let solved = bounded.iter().find_map(|plan| dovetail.run(plan, Some(TIE_BREAKING)).ok());
        let all = solved.map(|solved| Answers::new(goal, &this.as_model(&solved, terms)).best(top));
        Ok(Some(all.filter(|all| all.len() == top).unwrap_or(answers)))
    }
}
