//! Finds the constructors of a program, for which the proximity of terms needs a clause each.

use crate::expression::Expression;
use crate::program::{Checked, Goal, Literal};
use crate::term::{Pattern, Piece, Term, Terms, View};
use foldhash::HashSet;
use std::collections::BTreeSet;

/// Every constructor with arguments that a term of the program can have.
pub(super) fn constructors(program: &Checked, terms: &Terms, goal: Option<&Goal>) -> BTreeSet<(Term, usize)> {
    let mut patterns: Vec<&Pattern> = Vec::new();
    for clause in program.clauses.iter().chain(goal.map(|goal| &goal.clause)) {
        patterns.extend(clause.atoms().chain([&clause.head]).flat_map(|atom| &atom.arguments));
        for literal in &clause.body {
            match literal {
                Literal::Close(left, right, _) => patterns.extend([left, right]),
                Literal::Compare(_, left, right) => patterns.extend(
                    [left, right].into_iter().flat_map(Expression::parts).filter_map(Expression::as_pattern),
                ),
                _ => {}
            }
        }
    }
    let mut found: BTreeSet<_> = program
        .proximity
        .constructor_links()
        .filter(|link| link.2 > 0)
        .map(|link| (link.0, link.2))
        .collect();
    // Some functions and aggregates give lists where no term of the program is one.
    let gives_list = |literal: &Literal| match literal {
        Literal::Compare(_, left, right) => left.gives_other_term() || right.gives_other_term(),
        Literal::Subquery(subquery) => subquery.aggregate.is_some_and(|it| it.0.takes_whole_tuples()),
        _ => false,
    };
    let mut literals =
        program.clauses.iter().chain(goal.map(|goal| &goal.clause)).flat_map(|clause| &clause.body);
    found.extend(literals.any(gives_list).then_some((Term::CONS, 2)));
    let mut pending: Vec<Term> = program
        .facts
        .values()
        .flat_map(|facts| (0..facts.len()).flat_map(|row| facts.terms(row)))
        .copied()
        .collect();
    for piece in patterns.into_iter().flat_map(Pattern::pieces) {
        match *piece {
            Piece::Apply(functor, arity) => _ = found.insert((functor, arity)),
            Piece::Ground(term) => pending.push(term),
            Piece::Variable(_) => {}
        }
    }
    let mut seen = HashSet::default();
    while let Some(term) = pending.pop() {
        if let View::Compound(functor, arguments) = terms.view(term)
            && seen.insert(term)
        {
            found.insert((functor, arguments.len()));
            pending.extend(arguments);
        }
    }
    found
}
