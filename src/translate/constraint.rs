//! The constraints of an intersection: all that it asks of its columns, apart from being rows of its members.
//!
//! Constraints are unordered. [`Constraint::directions`] says which columns each needs and which it gives, and the
//! planner orders them by that.

use super::{Member, Role, Slot};
use crate::expression::{Comparison, Expression, Range};
use crate::qualification::{Threshold, Value};
use crate::term::{Pattern, Variable};
use serde::{Deserialize, Serialize};

/// How the symbols of a term must relate to those of a pattern.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Likeness {
    /// The symbols must be close, and the match holds with their proximity.
    Close,
    /// The symbols must be connected by links that meet the threshold, and the match holds with top.
    Connected(Threshold),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Constraint {
    /// The slot is exactly this term. Either side gives the other.
    Shape(Slot, Pattern),
    /// Holds with the proximity of two terms. Either side gives the other.
    Close {
        left: Slot,
        right: Slot,
        threshold: Threshold,
        role: Role,
    },
    /// The term has the form of the pattern, whose variables are distinct and get its parts.
    Resembles(Slot, Pattern, Likeness),
    /// Holds with the best values with which one term is close to all of these.
    Between(Vec<Slot>),
    /// The column is any term that is connected to the slot in the proximity graph, by links that meet the threshold.
    Connected(Variable, Slot, Threshold),
    /// The column is the representative of the slot's component in that graph. Connected terms have the same one, so it
    /// serves as a join key.
    Representative(Variable, Slot, Threshold),
    /// Undoes this attenuation of the value. It restates a demand for a call that has another threshold than its
    /// caller.
    Unattenuate(Value),
    /// The columns are the parts of the value, as numbers. It is evaluated last.
    ReadValue(Vec<Variable>),
    /// A negation or an aggregate over a finished relation. The member's arguments are distinct columns.
    Lookup(Member, Option<Range>),
    /// Holds with this value, and so caps the value of the intersection.
    Cap(Value),
    Test(Comparison, Expression, Expression),
    Compute(Variable, Expression),
    /// The column is each item of a list or an interval.
    Enumerate(Variable, Expression),
    /// Only for the solver. Where the expression is known, it is its own maximum.
    Maximize(Expression),
    /// The column is what solves a linear equation.
    Solve(Variable, Expression, Expression),
    /// The column is a hash bucket of the expression's value, or with `probes` any bucket that an
    /// equal value may have. Two of these turn an `=` between two members into a join.
    Bucket {
        column: Variable,
        of: Expression,
        probes: bool,
    },
}

impl Constraint {
    pub fn close(left: Slot, right: Slot, threshold: Threshold) -> Self {
        Self::Close { left, right, threshold, role: Role::Counted }
    }

    /// Each way to evaluate the constraint: the columns that must be known, and those that it then gives.
    pub fn directions(&self) -> Vec<(Vec<Variable>, Vec<Variable>)> {
        let both_ways = |a: Vec<Variable>, b: Vec<Variable>| vec![(a.clone(), b.clone()), (b, a)];
        let of_slot = |slot: &Slot| slot.column().into_iter().collect();
        match self {
            Self::Shape(whole, pattern) => both_ways(of_slot(whole), pattern.variables().collect()),
            Self::Close { left, right, .. } => both_ways(of_slot(left), of_slot(right)),
            Self::Resembles(whole, pattern, _) => vec![(of_slot(whole), pattern.variables().collect())],
            Self::Between(all) => vec![(all.iter().flat_map(of_slot).collect(), Vec::new())],
            Self::Connected(column, of, _) | Self::Representative(column, of, _) => {
                vec![(of_slot(of), vec![*column])]
            }
            Self::Lookup(member, range) => {
                let mut known: Vec<Variable> = member.arguments.iter().flat_map(of_slot).collect();
                let given = known.split_off(known.len() - if member.role == Role::Absent { 0 } else { 2 });
                known.extend(range.iter().flat_map(|range| &range.operands));
                vec![(known, given)]
            }
            Self::Maximize(objective) => vec![(objective.variables(), Vec::new())],
            Self::ReadValue(parts) => vec![(Vec::new(), parts.clone())],
            Self::Cap(_) | Self::Unattenuate(_) => vec![(Vec::new(), Vec::new())],
            Self::Test(_, left, right) => vec![([left.variables(), right.variables()].concat(), Vec::new())],
            Self::Compute(column, of) | Self::Enumerate(column, of) | Self::Bucket { column, of, .. } => {
                vec![(of.variables(), vec![*column])]
            }
            Self::Solve(column, left, right) => {
                let mut known = [left.variables(), right.variables()].concat();
                known.retain(|other| other != column);
                vec![(known, vec![*column])]
            }
        }
    }

    pub fn columns(&self) -> Vec<Variable> {
        let (known, given) = self.directions().swap_remove(0);
        [known, given].concat()
    }

    pub fn is_inequality(&self) -> bool {
        matches!(self, Self::Test(comparison, ..) if comparison.is_inequality())
    }

    pub fn calls_measure(&self) -> bool {
        match self {
            Self::Test(_, left, right) => left.calls_measure() || right.calls_measure(),
            Self::Compute(_, of) => of.calls_measure(),
            _ => false,
        }
    }

    /// Whether evaluating the constraint can raise a run-time error.
    pub fn can_fault(&self) -> bool {
        match self {
            Self::Test(_, left, right) => left.can_fault() || right.can_fault(),
            Self::Compute(_, of) | Self::Enumerate(_, of) => of.can_fault(),
            Self::Solve(..) => true,
            Self::Lookup(_, range) => range.as_ref().is_some_and(Range::can_overflow),
            _ => false,
        }
    }
}
