//! Decides when an overflow in a branch is an error: only if the rest of its body holds, as in the bottom-up engine.
//!
//! The branch is marked and the result gets an approximate stand-in. `constraints` raises the error if nothing then
//! fails.

use super::Attempt;
use super::branch::{AgendaItem, Branch, Scope};
use super::comparison::Urgency;
use super::heap::HeapCell;
use super::pending::PendingComparison;
use crate::row::Cause;
use crate::term::{Term, Terms, Variable};

impl<'e> Branch<'e> {
    /// Makes the branch end with this error, unless it has one already or the other constraints of the body fail.
    pub fn note_fault(&mut self, scope: &Scope<'e>, cause: Cause) {
        if self.fault.is_none() {
            (self.fault, self.changes) = (Some((scope.clone(), cause)), self.changes + 1);
        }
    }

    /// Handles a comparison that overflowed. Returns false if it must wait for the atoms of its body, which it does
    /// unless they need its `result`. Otherwise the branch is cut down to the constraints of that body, and ends with
    /// the error if those hold.
    pub fn overflow(
        &mut self,
        pending: &PendingComparison<'e>,
        result: Option<Variable>,
        values: &[Term],
        urgency: Urgency,
        terms: &Terms,
    ) -> Attempt<bool> {
        let scope = &pending.scope;
        let result = result.filter(|&it| self.heap.is_unknown(scope.columns[it]));
        let mut calls = self
            .agenda
            .iter()
            .filter_map(AgendaItem::as_call)
            .filter(|call| scope.is_goal() || call.depth >= scope.depth)
            .peekable();
        let unknown = result.filter(|_| urgency > Urgency::Lazy).map(|it| self.heap.get(scope.columns[it]).0);
        if calls.peek().is_some()
            && !calls.any(|call| call.arguments.iter().any(|&it| Some(self.heap.get(it).0) == unknown))
        {
            return Ok(false);
        }
        self.note_fault(scope, Cause::Overflow);
        if let Some((result, definition)) = result.and_then(|it| Some((it, pending.definition_of(it)?))) {
            let stand_in = self.heap.add(HeapCell::Ground(definition.stand_in(values, terms)));
            self.unify(vec![(scope.columns[result], stand_in)], terms)?;
        }
        Ok(true)
    }
}
