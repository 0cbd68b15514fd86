//! Refuses a search for an optimum, which only the narrowing engine makes. Bottom-up, each labelling would be a proof of
//! its own, and so count as optimal.

use super::Question;
use crate::error::Diagnostic;
use crate::program::{Checked, Clause, Literal};

fn optimizes(clause: &Clause) -> bool {
    clause.body.iter().any(|it| matches!(it, Literal::Maximize(_)))
        && clause.body.iter().any(|it| it.labelled().is_some())
}

/// An error for the first such clause that the question depends on.
pub(super) fn check(program: &Checked, question: &Question) -> Result<(), Diagnostic> {
    let goal =
        if let Question::Goal(goal) | Question::Trace(goal) = question { Some(&goal.clause) } else { None };
    let clauses = || program.clauses.iter().chain(goal);
    if !clauses().any(|clause| optimizes(clause)) {
        return Ok(());
    }
    let mut pending = if goal.is_some() { vec![Clause::GOAL] } else { program.outputs() };
    let mut seen = foldhash::HashSet::default();
    while let Some(predicate) = pending.pop() {
        if !seen.insert(predicate) {
            continue;
        }
        pending.extend(
            program.proximity.predicate_links().filter(|link| link.0 == predicate).map(|link| link.1),
        );
        for clause in clauses().filter(|clause| clause.head.predicate == predicate) {
            if optimizes(clause) {
                let error = Diagnostic::error("a search for an optimum cannot be evaluated bottom-up")
                    .at(clause.place.clone());
                return Err(error.hint("ask a goal for it; it cannot be explained or kept current, and with proximity not printed in a model"));
            }
            pending.extend(clause.atoms().map(|atom| atom.predicate));
        }
    }
    Ok(())
}
