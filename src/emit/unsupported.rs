//! Refuses, by name, what Prolog and rewrite rules are not given a way to express.

use crate::error::Diagnostic;
use crate::expression::{Aggregate, Comparison, Expression};
use crate::program::{Checked, Goal, Literal, Subquery};

/// An error for the first such thing in the program or the goal. `form` is what the message calls the emitted form.
pub(super) fn check(program: &Checked, goal: Option<&Goal>, form: &str) -> Result<(), Diagnostic> {
    check_functions(program, goal, form)?;
    let refusal =
        |what: &str| Diagnostic::error(format!("{form} cannot express {what}")).hint("--emit qclp takes it");
    if !program.best.is_empty() {
        return Err(refusal("#best"));
    }
    for clause in program.clauses.iter().chain(goal.map(|goal| &goal.clause)) {
        if let Some(what) = clause.body.iter().find_map(unsupported) {
            return Err(refusal(&format!("`{what}`")).at(clause.place.clone()));
        }
    }
    Ok(())
}

/// As [`check`], for what no form can express.
pub(super) fn check_functions(program: &Checked, goal: Option<&Goal>, form: &str) -> Result<(), Diagnostic> {
    let is_global = |literal: &Literal| matches!(literal, Literal::Compare(_, left, right) if [left, right].iter().any(|side| side.calls(|it| it.is_global())));
    let what = match program
        .clauses
        .iter()
        .chain(goal.map(|goal| &goal.clause))
        .any(|it| it.body.iter().any(is_global))
    {
        _ if program.predicates.has_functions() => "function rules",
        true => "constraints on finite domains",
        false => return Ok(()),
    };
    Err(Diagnostic::error(format!("{form} cannot express {what}"))
        .hint("--emit relations and --emit trees take them"))
}

fn unsupported(literal: &Literal) -> Option<&'static str> {
    let function = |side: &Expression| {
        side.parts().into_iter().find_map(|part| match part {
            Expression::Apply(function, _) if function.prolog.is_none() => Some(function.name),
            _ => None,
        })
    };
    match literal {
        Literal::Compare(comparison @ (Comparison::In | Comparison::NotIn), ..) => Some(comparison.symbol()),
        Literal::Compare(comparison, ..) if comparison.is_term_order() => Some(comparison.symbol()),
        Literal::Compare(_, left, right) => function(left).or_else(|| function(right)),
        Literal::Maximize(objective) => function(objective),
        Literal::Subquery(Subquery { aggregate: Some((function, _)), .. }) => {
            (*function == Aggregate::Mean || function.takes_whole_tuples()).then(|| function.name())
        }
        _ => None,
    }
}
