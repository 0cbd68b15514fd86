//! Constant propagation. Turns `kind(X,K), K = bird` into `kind(X,bird)`, so that the constant can be the key of an
//! index. Only exact equations ([`Constraint::Shape`]) are used, never the approximate `=` on numbers.

use crate::translate::{Constraint, Equations, Intersection, Slot};

pub(super) fn push_into_members(equations: &mut Equations) {
    for Intersection { members, constraints, .. } in
        equations.relations.iter_mut().flat_map(|it| &mut it.union)
    {
        for constraint in constraints {
            // The constraint stays, and gives the column its value for whatever else reads it.
            let (column, term) = match constraint {
                Constraint::Shape(Slot::Column(column), pattern) => (Some(*column), pattern.as_ground()),
                Constraint::Shape(Slot::Constant(term), pattern) => (pattern.as_variable(), Some(*term)),
                _ => continue,
            };
            let Some((column, term)) = column.zip(term) else { continue };
            let slots = members.iter_mut().flat_map(|member| &mut member.arguments);
            slots.filter(|slot| **slot == Slot::Column(column)).for_each(|slot| *slot = Slot::Constant(term));
        }
    }
}
