//! Runs the goals that an explanation needs, for a program as it was loaded or as transactions have left it.
//!
//! The atom is traced with its threshold first, and then without, to show a proof that is too weak. If the atom has no
//! proof at all, `explain::why_not` finds where each clause fails.

use super::Evaluation;
use crate::error::{Diagnostic, Error};
use crate::explain::{self, Explanation};
use crate::program::{Atom, Checked, Clause, Goal, Literal, Row};
use crate::qualification::Threshold;
use crate::term::{Pattern, Terms};
use crate::translate::Question;
use std::sync::Arc;

pub(crate) fn explanation(
    mut program: Checked,
    terms: &Arc<Terms>,
    text: &str,
    evaluation: &Evaluation,
) -> Result<Explanation, Error> {
    let goal = evaluation.goal("<atom>", text, &mut program, terms)?;
    let (atom, own_threshold) = match &goal.clause.body[..] {
        [Literal::Atom(atom, threshold)] if atom.variables().next().is_none() => (atom, threshold),
        _ => {
            let error = Diagnostic::error("only one atom without variables can be explained")
                .at(goal.clause.place.clone());
            return Err(error.hint("ask a goal for the answers first, and then explain one of them").into());
        }
    };
    explain_atom(atom, own_threshold, &goal, &program, terms, evaluation)
}

/// A proof of one answer to a goal whose variables are bound, or of any one if some are not. Several literals become the
/// body of a clause whose head is the goal's text.
pub(crate) fn explanation_of_goal(
    mut program: Checked,
    terms: &Arc<Terms>,
    text: &str,
    evaluation: &Evaluation,
) -> Result<Explanation, Error> {
    let goal = evaluation.goal("<goal>", text, &mut program, terms)?;
    if let [Literal::Atom(atom, threshold)] = &goal.clause.body[..]
        && atom.variables().next().is_none()
        && program.predicates[atom.predicate].is_ordinary()
    {
        return explain_atom(atom, threshold, &goal, &program, terms, evaluation);
    }
    let predicate = program.predicates.inline(goal.clause.place.one_line(), 0);
    let head = Atom { predicate, arguments: Vec::new(), span: 0..0 };
    program.clauses.push(Arc::new(Clause { head: head.clone(), ..Clause::clone(&goal.clause) }));
    explain_atom(&head, &program.domain.unbounded(), &goal, &program, terms, evaluation)
}

fn explain_atom(
    atom: &Atom,
    own_threshold: &Threshold,
    goal: &Goal,
    program: &Checked,
    terms: &Arc<Terms>,
    evaluation: &Evaluation,
) -> Result<Explanation, Error> {
    let ground = (atom.predicate, atom.arguments.iter().filter_map(Pattern::as_ground).collect::<Row>());
    let evaluation = Evaluation { top: None, ..evaluation.clone() };
    let (threshold, unbounded) = (evaluation.threshold.and(own_threshold), program.domain.unbounded());
    let trace = |threshold| {
        let goal = Goal::holds(atom.clone(), 0, &goal.clause.place.source, &program.domain);
        let tracing = Evaluation { threshold, ..evaluation.asking(Question::Trace(Arc::new(goal))) };
        let solved = tracing.solve(program, terms)?;
        Ok::<_, Error>(explain::explain(&ground, program, &solved.plan, &tracing.as_model(&solved, terms)))
    };

    let mut explanation = trace(threshold.clone())?;
    if explanation.keep_meeting(&threshold, &program.domain) {
        return Ok(explanation);
    }
    let shown = program.domain.show_threshold(&threshold);
    if !threshold.is_unbounded() {
        match trace(unbounded.clone()) {
            Ok(weaker) if !weaker.proofs.is_empty() => {
                let has_marks = weaker.steps.iter().any(|step| !step.weakest.is_empty());
                let advice = if has_marks { ": see the premises marked *" } else { "" };
                let failure = format!("{} misses the threshold {shown}{advice}", weaker.atom);
                return Ok(Explanation { failures: vec![failure], ..weaker });
            }
            Ok(_) => {}
            // The threshold may be all that keeps the search finite.
            Err(error) if error.is_endless() => {
                explanation.failures.push(format!(
                    "{} does not meet the threshold {shown}, and without it the search does not end",
                    explanation.atom
                ));
                return Ok(explanation);
            }
            Err(error) => return Err(error),
        }
    }
    let without_threshold = Evaluation { threshold: unbounded.clone(), ..evaluation.clone() };
    let first_answer = |goal: Goal| {
        Ok(without_threshold
            .answers(&Arc::new(goal), program, terms)?
            .rows()
            .first()
            .map(|row| row.terms.clone()))
    };
    explanation.failures.push(format!("{} does not hold", explanation.atom));
    explanation.failures.extend(explain::why_not(&ground, program, terms, &first_answer)?);
    Ok(explanation)
}
