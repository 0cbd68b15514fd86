//! A comparison that waits in a branch, and what can be told of it without looking at the branch.

use super::branch::Scope;
use super::heap::Ref;
use crate::expression::{Comparison, Expression};
use crate::term::{Evaluated, Term, Terms, Variable, View};
use std::rc::Rc;

#[derive(Clone)]
pub(super) struct PendingComparison<'e> {
    pub comparison: Comparison,
    pub sides: Rc<[Expression; 2]>,
    /// The variable that the bottom-up engine computes from this equation, and then matches without a tolerance.
    pub gives: Option<Variable>,
    pub scope: Scope<'e>,
    pub variables: Rc<[Variable]>,
    /// For each side, the variable that it is, unless the other side mentions that too.
    pub defined: [Option<Variable>; 2],
    /// Two watched unknowns, as in a SAT solver. While both are unbound, the comparison is skipped unless it is to be
    /// stored.
    pub watched: Option<[Ref; 2]>,
    /// For an `in`, how many of its first items other branches have taken.
    pub taken: u64,
}

impl<'e> PendingComparison<'e> {
    pub fn new(
        comparison: Comparison,
        sides: [&Expression; 2],
        gives: Option<Variable>,
        scope: Scope<'e>,
    ) -> Self {
        let mentioned = sides.map(Expression::variables);
        let defined = [0, 1].map(|at| sides[at].as_variable().filter(|it| !mentioned[1 - at].contains(it)));
        let mut variables = mentioned.concat();
        variables.sort_unstable();
        variables.dedup();
        let (sides, variables) = (Rc::new(sides.map(Expression::clone)), variables.into());
        Self { comparison, sides, gives, scope, variables, defined, watched: None, taken: 0 }
    }

    /// Whether both sides are terms without arithmetic, so that nothing is rounded.
    pub fn is_plain(&self) -> bool {
        self.sides.iter().all(|side| side.as_pattern().is_some())
    }

    /// `E`, if one side is just `variable` and the other side `E` does not mention it.
    pub fn definition_of(&self, variable: Variable) -> Option<&Expression> {
        self.defined.iter().position(|&it| it == Some(variable)).map(|at| &self.sides[1 - at])
    }

    /// Whether the store or unification can do anything with it before its operands are known.
    pub fn is_on_numbers(&self) -> bool {
        (self.comparison.is_order() || matches!(self.comparison, Comparison::Equal | Comparison::Different))
            && !self
                .sides
                .iter()
                .any(|side| side.gives_other_term() || side.calls(|function| function.is_of_host()))
    }

    /// Solves for `variable`. `None` if the comparison is not an equation, or cannot be solved for that variable.
    pub fn solve(&self, variable: Variable, values: &[Term], terms: &Terms) -> Option<Evaluated<Term>> {
        let [left, right] = &*self.sides;
        match self.definition_of(variable) {
            _ if self.comparison != Comparison::Equal => None,
            Some(definition) => Some(definition.term(values, terms)),
            None => (left.is_linear_in(variable) && right.is_linear_in(variable))
                .then(|| Ok(terms.make(View::Number(left.solve(right, variable, values, terms)?)))),
        }
    }

    /// Whether to wait for an atom to bind the variable, because the atom's number may differ from `solution` by
    /// rounding and still satisfy `=`.
    pub fn is_better_matched(&self, variable: Variable, solution: Term, terms: &Terms) -> bool {
        let Some(number) = terms.number(solution).filter(|_| self.gives != Some(variable)) else {
            return false;
        };
        let mut members = self.scope.intersection.members.iter();
        let is_in_atom =
            self.scope.is_goal() || members.any(|it| it.columns().any(|column| column == variable));
        number.looks_rounded() || (is_in_atom && self.sides.iter().any(|side| side.may_be_rounded(variable)))
    }
}
