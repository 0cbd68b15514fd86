//! `X in Items` with X unknown: a branch for each item.
//!
//! An interval may be huge, so it waits for an atom that gives X, and is otherwise spread a few items at a time.

use super::Attempt;
use super::branch::{AgendaItem, Branch, Waiting};
use super::heap::{HeapCell, Ref};
use super::pending::PendingComparison;
use super::rewrite::Rewriter;
use crate::expression::{Comparison, Expression, Items};
use crate::row::Cause;
use crate::term::{Term, Terms};

/// How many items become branches in one step. More takes fewer steps, and more memory before a limit is checked.
const ITEMS_PER_STEP: u64 = 256;

impl Branch<'_> {
    /// The terms of an expression's variables, by variable. `None` unless all are known.
    pub fn known_values(&self, expression: &Expression, columns: &[Ref], terms: &Terms) -> Option<Vec<Term>> {
        let mut values = vec![Term::NIL; columns.len()];
        for variable in expression.variables() {
            values[variable] = self.heap.ground(columns[variable], terms)?;
        }
        Some(values)
    }
}

impl<'e> Rewriter<'e> {
    /// The position of a waiting `in` that is ready to be spread, and the values that its items depend on.
    pub fn ready_membership(&self, branch: &Branch) -> Option<(usize, Vec<Term>)> {
        branch.waiting.iter().enumerate().find_map(|(position, waiting)| {
            let Waiting::Compare(PendingComparison { comparison: Comparison::In, sides, scope, .. }) =
                waiting
            else {
                return None;
            };
            let item = branch.heap.get(scope.columns[sides[0].as_variable()?]).0;
            let mut calls = branch.agenda.iter().filter_map(AgendaItem::as_call);
            let is_given_later = calls.any(|call| {
                !self.open.is_recursive[call.member.relation]
                    && self.open.delegated.get(&call.member.relation) != Some(&false)
                    && call.arguments.iter().any(|&it| branch.heap.get(it).0 == item)
            });
            let waits = sides[1].as_interval().is_some() && is_given_later;
            Some((position, branch.known_values(&sides[1], &scope.columns, self.terms).filter(|_| !waits)?))
        })
    }

    pub fn spread_items(
        &self,
        mut branch: Branch<'e>,
        position: usize,
        values: &[Term],
    ) -> Vec<Attempt<Branch<'e>>> {
        let Waiting::Compare(mut pending) = branch.waiting.remove(position) else {
            unreachable!("it is an `in`")
        };
        let items: Items = match pending.sides[1].items(values, self.terms).map_err(Cause::of) {
            Ok(items) => items,
            Err(None) => return Vec::new(),
            Err(Some(cause)) => {
                branch.note_fault(&pending.scope, cause);
                return vec![self.settle(branch)];
            }
        };
        let item = pending.scope.columns[pending.sides[0].as_variable().expect("a variable")];
        let choose = |term: Term| {
            let mut branch = branch.clone();
            let cell = branch.heap.add(HeapCell::Ground(term));
            branch.unify(vec![(item, cell)], self.terms)?;
            self.settle(branch)
        };
        let positions = pending.taken..pending.taken + ITEMS_PER_STEP;
        let mut branches: Vec<_> = positions.map_while(|at| items.get(at, self.terms)).map(choose).collect();
        pending.taken += ITEMS_PER_STEP;
        if items.get(pending.taken, self.terms).is_some() {
            branch.waiting.insert(0, Waiting::Compare(pending));
            branches.push(Ok(branch));
        }
        branches
    }
}
