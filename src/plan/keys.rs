//! Gives a column of its own to each call that an index can be built on.
//!
//! `$seconds(Leaves) > $seconds(Arrives) + 300` is monotone in no column of either atom. It is in the results of the two
//! calls, so each is computed once for each row of its atom, before the join. So are the operands of a measure, as in
//! `$levenshtein($lower(A),$lower(B))`.

use super::draft::Draft;
use super::pipeline::Pipeline;
use crate::expression::Expression;
use crate::term::Variable;
use crate::translate::{Constraint, Intersection};
use std::borrow::Cow;

/// The intersection with a `Compute` for each call on the columns of one member that an inequality between members
/// may depend on.
pub(super) fn with_index_keys(intersection: &Intersection) -> Cow<'_, Intersection> {
    let may_be_indexed = |constraint: &Constraint| constraint.is_inequality() || constraint.calls_measure();
    if intersection.members.len() < 2 || !intersection.constraints.iter().any(may_be_indexed) {
        return Cow::Borrowed(intersection);
    }
    let is_local = |variables: &[Variable]| {
        intersection
            .members
            .iter()
            .any(|member| variables.iter().all(|it| member.columns().any(|own| own == *it)))
    };
    let (mut keyed, mut keys) = (intersection.clone(), Vec::<Expression>::new());
    let mut name = |call: &Expression| {
        let known = keys.iter().position(|key| key == call);
        intersection.columns
            + known.unwrap_or_else(|| {
                keys.push(call.clone());
                keys.len() - 1
            })
    };
    for constraint in &mut keyed.constraints {
        let links_members = may_be_indexed(constraint) && !is_local(&constraint.columns());
        let sides = match constraint {
            Constraint::Test(_, left, right) if links_members => vec![left, right],
            Constraint::Compute(_, of) if !(of.needs_own_column() && is_local(&of.variables())) => vec![of],
            _ => Vec::new(),
        };
        sides.into_iter().for_each(|side| *side = side.with_calls_named(&is_local, &mut name));
    }
    for key in keys {
        let column = keyed.new_column();
        keyed.constraints.push(Constraint::Compute(column, key));
    }
    Cow::Owned(keyed)
}

impl Draft<'_> {
    /// Whether the constraint computes, from `part`, a column that an inequality compares with another part.
    pub fn gives_index_key(&self, constraint: &Constraint, part: &Pipeline) -> bool {
        let Constraint::Compute(column, of) = constraint else { return false };
        let is_elsewhere = |it: Variable| !part.has(it) && self.parts.iter().any(|other| other.has(it));
        let is_known = |it: Variable| it == *column || self.parts.iter().any(|part| part.has(it));
        let compares = |(_, left, right): (_, Expression, Expression)| {
            let read = [left.variables(), right.variables()].concat();
            read.contains(column) && read.into_iter().any(is_elsewhere)
        };
        of.needs_own_column() && self.bounds(&is_known).into_iter().any(compares)
    }
}
