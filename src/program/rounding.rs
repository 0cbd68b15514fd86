//! Marks the variables of `=` and `\=` that may hold a rounded result, since only those are compared with a tolerance.
//!
//! This is a data-flow analysis over the columns of predicates, by a work list. A number is rounded where arithmetic,
//! a sum or a value makes it, and stays so wherever it is passed on. A variable that must also match a column without
//! rounded numbers counts as exact. The marks are made before any rewrite, so no plan can change what is equal.

use super::{Clause, Literal, PredicateId};
use crate::expression::{Aggregate, Comparison, Expression};
use crate::term::Variable;
use foldhash::{HashMap, HashSet};
use std::sync::Arc;

pub(super) type Column = (PredicateId, usize);

#[derive(Default)]
struct RoundedColumns {
    /// The columns in which a clause may conclude a rounded number.
    concluded: HashSet<Column>,
    /// The columns of a subquery's helper to which the enclosing clause may pass a rounded number.
    passed_in: HashSet<Column>,
}

/// Returns the columns in which a clause may conclude a rounded number.
pub(super) fn mark(clauses: &mut [Arc<Clause>]) -> HashSet<Column> {
    let mut clauses_mentioning: HashMap<PredicateId, Vec<usize>> = HashMap::default();
    for (number, clause) in clauses.iter().enumerate() {
        clause
            .atoms()
            .chain([&clause.head])
            .for_each(|it| clauses_mentioning.entry(it.predicate).or_default().push(number));
    }
    let mut columns = RoundedColumns::default();
    let mut pending: Vec<usize> = (0..clauses.len()).collect();
    while let Some(number) = pending.pop() {
        let rounded = columns.variables(&clauses[number]);
        if !rounded.is_empty() {
            pending.extend(
                columns.propagate(&clauses[number], &rounded).iter().flat_map(|it| &clauses_mentioning[it]),
            );
            mark_variables(Arc::make_mut(&mut clauses[number]), &rounded);
        }
    }
    columns.concluded
}

impl RoundedColumns {
    /// The variables of a clause that may be rounded, given the columns found so far.
    fn variables(&self, clause: &Clause) -> HashSet<Variable> {
        let (mut rounded, mut exact) = (HashSet::default(), HashSet::default());
        for atom in clause.positive_atoms() {
            for (at, argument) in atom.arguments.iter().enumerate() {
                let is_rounded = self.concluded.contains(&(atom.predicate, at));
                if is_rounded { &mut rounded } else { &mut exact }.extend(argument.variables());
            }
        }
        let passed_in = (0..).zip(&clause.head.arguments);
        let passed_in = passed_in.filter(|&(at, _)| self.passed_in.contains(&(clause.head.predicate, at)));
        rounded.extend(passed_in.flat_map(|(_, argument)| argument.variables()));
        rounded.retain(|variable| !exact.contains(variable));
        loop {
            let before = rounded.len();
            for literal in &clause.body {
                let made = self.made_by(literal, &rounded);
                rounded.extend(made.into_iter().filter(|variable| !exact.contains(variable)));
            }
            if rounded.len() == before {
                return rounded;
            }
        }
    }

    /// The variables that a literal may give a rounded number.
    fn made_by(&self, literal: &Literal, rounded: &HashSet<Variable>) -> Vec<Variable> {
        let rounds = |side: &Expression| side.calls(|function| function.can_round);
        match literal {
            Literal::Compare(Comparison::Equal, left, right) if rounds(left) || rounds(right) => {
                literal.variables()
            }
            Literal::Compare(Comparison::Equal | Comparison::In, ..) | Literal::Close(..) => {
                Some(literal.variables())
                    .filter(|all| all.iter().any(|it| rounded.contains(it)))
                    .unwrap_or_default()
            }
            Literal::ReadValue(parts) => parts.clone(),
            Literal::Subquery(subquery) => {
                let has_rounded_items =
                    self.concluded.contains(&(subquery.atom.predicate, subquery.atom.arguments.len()));
                let is_rounded = |function| {
                    matches!(function, Aggregate::Sum | Aggregate::Mean)
                        || (function != Aggregate::Count && has_rounded_items)
                };
                subquery.aggregate.filter(|it| is_rounded(it.0)).map(|it| it.1).into_iter().collect()
            }
            _ => Vec::new(),
        }
    }

    /// Records the columns that the rounded variables of a clause flow into. Returns the predicates that gained a column.
    fn propagate(&mut self, clause: &Clause, rounded: &HashSet<Variable>) -> Vec<PredicateId> {
        let mut changed = Vec::new();
        let mut note = |columns: &mut HashSet<Column>, atom: &super::Atom| {
            for (at, argument) in atom.arguments.iter().enumerate() {
                if argument.variables().any(|it| rounded.contains(&it))
                    && columns.insert((atom.predicate, at))
                {
                    changed.push(atom.predicate);
                }
            }
        };
        note(&mut self.concluded, &clause.head);
        for literal in &clause.body {
            if let Literal::Subquery(subquery) = literal {
                note(&mut self.passed_in, &subquery.atom);
            }
        }
        changed
    }
}

fn mark_variables(clause: &mut Clause, rounded: &HashSet<Variable>) {
    for literal in &mut clause.body {
        let Literal::Compare(Comparison::Equal | Comparison::Different, left, right) = literal else {
            continue;
        };
        for side in [left, right] {
            side.for_each_pattern(&mut |it| {
                it.may_be_rounded = it.as_variable().is_some_and(|it| rounded.contains(&it))
            });
        }
    }
}
