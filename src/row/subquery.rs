//! Negation and aggregates, as joins with a finished relation.

use crate::expression::Aggregate;
use crate::plan::Join;
use crate::term::{ArithmeticFailure, Number, Term, Terms, View};
use crate::translate::Role;

/// The last two columns of a folded row: the result, and 1 if it overflowed. A group that has no
/// result gets [`Term::ANY`], which keeps it apart from a group that has no rows.
pub(crate) fn fold(
    function: Aggregate,
    items: impl Iterator<Item = Term> + Clone,
    terms: &Terms,
) -> [Term; 2] {
    let numbers = items.map(|item| terms.number(item));
    let is_negative = || numbers.clone().flatten().map(Number::to_f64).sum::<f64>() < 0.0;
    folded(function.over(numbers.clone()), is_negative, terms)
}

/// Those two columns, for a result that is known already.
pub(crate) fn folded(
    result: Result<Number, ArithmeticFailure>,
    is_negative: impl FnOnce() -> bool,
    terms: &Terms,
) -> [Term; 2] {
    let numbers = match result {
        Ok(result) => [result, Number::integer(0)],
        // Far out on the right side, so that the literals after it can still say no.
        Err(ArithmeticFailure::Overflow) => {
            [if is_negative() { i64::MIN } else { i64::MAX }, 1].map(Number::integer)
        }
        Err(_) => return [Term::ANY; 2],
    };
    numbers.map(|number| terms.make(View::Number(number)))
}

impl Join {
    /// For a summary: whether the row goes on, given the payload of its one match if it has any.
    pub fn apply_subquery(&self, found: Option<&[Term]>, registers: &mut [Term]) -> bool {
        let zeros = [Term::small(0).expect("a small integer"); 2];
        let payload = match (self.role, found) {
            (Role::Folded(_), Some(payload)) => payload,
            (Role::Folded(Aggregate::Count | Aggregate::Sum), None) => &zeros,
            // A node without links is in no component, and this term is never a label.
            (Role::Folded(Aggregate::Component), None) => &[Term::CONS; 2],
            (role, _) => return role == Role::Absent && found.is_none(),
        };
        self.payload.iter().zip(payload).for_each(|(&(_, register), &term)| registers[register] = term);
        !payload.contains(&Term::ANY)
    }
}
