//! Negation and aggregates, as joins with a finished relation: an anti-join, and a lookup of the group's folded row.
//!
//! A folded row is the key of a group and two more columns, the result and an overflow flag. Stratification ensures
//! that the relation is complete before it is read.

use crate::expression::Aggregate;
use crate::plan::Join;
use crate::term::{ArithmeticFailure, Number, Term, Terms, View};
use crate::translate::Role;

/// Aggregates the items of a group into the last two columns of its folded row: the result, and 1 if it overflowed or
/// else 0. A group whose aggregate is undefined gets [`Term::ANY`], which keeps it apart from a group without rows.
pub(crate) fn fold(
    function: Aggregate,
    items: impl Iterator<Item = Term> + Clone,
    terms: &Terms,
) -> [Term; 2] {
    if function.takes_whole_tuples() {
        return folded_term(function.over_terms(items, terms));
    }
    let numbers = items.map(|item| terms.number(item));
    let is_negative = || numbers.clone().flatten().map(Number::to_f64).sum::<f64>() < 0.0;
    folded(function.over(numbers.clone()), is_negative, terms)
}

/// As [`fold`], for a result that is known already. `is_negative` gives the sign of a result that overflowed.
pub(crate) fn folded(
    result: Result<Number, ArithmeticFailure>,
    is_negative: impl FnOnce() -> bool,
    terms: &Terms,
) -> [Term; 2] {
    let numbers = match result {
        Ok(result) => [result, Number::integer(0)],
        // The extreme of the same sign stands in for the result, so that later comparisons can still reject the row.
        Err(ArithmeticFailure::Overflow) => {
            [if is_negative() { i64::MIN } else { i64::MAX }, 1].map(Number::integer)
        }
        Err(_) => return [Term::ANY; 2],
    };
    numbers.map(|number| terms.make(View::Number(number)))
}

/// As [`folded`], for a result that may be any term and cannot overflow.
pub(crate) fn folded_term(result: Option<Term>) -> [Term; 2] {
    result.map_or([Term::ANY; 2], |result| [result, Term::small(0).expect("a small integer")])
}

impl Join {
    /// Applies a negation or an aggregate, and returns whether the row goes on. `found` is the payload of the join's
    /// one match, if it has one. The result of an aggregate is written to the registers.
    pub fn apply_subquery(&self, found: Option<&[Term]>, registers: &mut [Term]) -> bool {
        let zeros = [Term::small(0).expect("a small integer"); 2];
        let payload = match (self.role, found) {
            (Role::Folded(_), Some(payload)) => payload,
            (Role::Folded(Aggregate::Count | Aggregate::Sum), None) => &zeros,
            (Role::Folded(Aggregate::List), None) => &[Term::NIL, zeros[0]],
            // A node without links is in no component, and this term is never a label.
            (Role::Folded(Aggregate::Component), None) => &[Term::CONS; 2],
            (role, _) => return role == Role::Absent && found.is_none(),
        };
        self.payload.iter().zip(payload).for_each(|(&(_, register), &term)| registers[register] = term);
        !payload.contains(&Term::ANY)
    }
}
