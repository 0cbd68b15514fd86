//! Syntactic termination tests for a recursive clause. A recursion can have an infinite model only if it makes new
//! terms or numbers. [`makes_terms`] errs on the side of yes, and [`looks_bounded`] is only a guess.

use crate::expression::{Comparison, Expression};
use crate::program::{Atom, Best, Clause, Literal};
use crate::term::{Pattern, Variable};

/// Whether the clause's head can have a term or a number that no premise has. What it builds in the ranked arguments of
/// a `#best` does not count, since each group keeps only a few atoms.
pub(super) fn makes_terms(clause: &Clause, best: Option<&Best>) -> bool {
    let is_given = |argument: &Pattern| {
        argument.as_ground().is_some() || argument.as_variable().is_some_and(|it| clause.matches(it))
    };
    if best.is_some_and(|best| {
        clause.head.arguments.iter().zip(&best.is_ranked).all(|(it, &is_ranked)| is_ranked || is_given(it))
    }) {
        return false;
    }
    let is_computed = |side: &Expression| side.as_pattern().is_none_or(Pattern::is_built);
    clause.head.arguments.iter().any(Pattern::is_built)
        || clause.body.iter().any(|literal| match literal {
            Literal::Compare(Comparison::In, item, items) => {
                is_computed(items) && item.variables().iter().any(|&it| !clause.matches(it))
            }
            Literal::Close(left, right, _) => left.is_built() || right.is_built(),
            Literal::Compare(Comparison::Equal, left, right) => {
                // A result that goes only into the attenuation makes no atom new.
                let is_factor = |variable| {
                    clause.attenuation.variables.iter().any(|it| it.1 == variable)
                        && clause.occurrences()[variable] == 2
                };
                let gives_factor = |side: &Expression| {
                    side.as_pattern().and_then(Pattern::as_variable).is_some_and(is_factor)
                };
                (is_computed(left) || is_computed(right)) && !gives_factor(left) && !gives_factor(right)
            }
            _ => false,
        })
}

/// Guesses whether the clause makes only finitely many terms: each number is computed under a comparison, and each
/// compound term is built from what atoms outside the recursion give. It only decides which plan is tried first.
pub(super) fn looks_bounded(clause: &Clause, is_recursive: &dyn Fn(&Atom) -> bool) -> bool {
    let given: Vec<Variable> =
        clause.positive_atoms().filter(|atom| !is_recursive(atom)).flat_map(Atom::variables).collect();
    let comparisons =
        clause.body.iter().filter(|it| matches!(it, Literal::Compare(order, ..) if order.is_order()));
    let compared: Vec<Variable> = comparisons.flat_map(Literal::variables).collect();
    let is_bounded = |literal: &Literal| {
        let (variables, mut concluded) = (literal.variables(), clause.head.variables());
        match literal {
            Literal::Compare(Comparison::Equal | Comparison::In, ..) | Literal::Close(..) => {
                variables.iter().any(|it| compared.contains(it))
                    || concluded.all(|it| given.contains(&it) || !variables.contains(&it))
            }
            _ => true,
        }
    };
    let mut built = clause.head.arguments.iter().filter(|it| it.is_built()).flat_map(Pattern::variables);
    built.all(|variable| given.contains(&variable)) && clause.body.iter().all(is_bounded)
}
