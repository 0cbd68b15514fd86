//! The equation of a goal.
//!
//! The answer relation has a column for each shown variable. If the goal shows one value, that is the row's own value.
//! If it shows several, the parts of each follow as further columns of numbers.

use super::body::{Caller, ModeErrors};
use super::purify::Purifier;
use super::{Constraint, Intersection, Member, RelationId, RelationName, Role, Slot, Translator};
use crate::program::{Goal, Literal};
use crate::term::Pattern;

impl Translator<'_> {
    pub(super) fn goal(&mut self, goal: &Goal) -> Result<RelationId, ModeErrors> {
        let domain = &self.program.domain;
        let start = Purifier::new(&goal.clause, self.terms, domain).ignoring_closeness();
        let Some(mut body) = self.body(start, &Caller::goal(&self.threshold.clone()))? else {
            return Ok(self.add_relation(RelationName::new("answer"), goal.columns(domain), Vec::new()));
        };
        for member in &mut body.result.members {
            (member.role, member.threshold) = (Role::Ignored, member.threshold.and(&self.threshold));
        }
        for constraint in &mut body.result.constraints {
            if let Constraint::Close { threshold, .. } = constraint {
                *threshold = threshold.and(&self.threshold);
            }
        }
        let shown: Vec<Slot> = goal.shown.iter().copied().map(Slot::Column).collect();
        let mut rest = body.result.clone();
        if let [only] = goal.valued[..]
            && let Some(member) = body.member_of(only)
        {
            rest.members[member].role = Role::Counted;
            rest.head = shown;
            return Ok(self.add_relation(RelationName::new("answer"), rest.head.len(), vec![rest]));
        }

        // Each valued literal is evaluated once more on the bindings, to read its value alone.
        let in_head = goal.clause.head.variables().map(Slot::Column);
        let in_members = goal
            .valued
            .iter()
            .filter_map(|&literal| body.member_of(literal))
            .flat_map(|at| rest.members[at].arguments.clone());
        let mut columns: Vec<Slot> =
            in_head.chain(in_members).filter(|slot| slot.column().is_some()).collect();
        columns.sort_by_key(|slot| slot.column());
        columns.dedup();
        let mut values = Vec::new();
        for &literal in &goal.valued {
            rest.head = [&columns[..], &values].concat();
            let bindings = Member {
                role: Role::Ignored,
                ..Member::counted(self.relations.len(), rest.head.clone(), domain)
            };
            let next = Intersection {
                columns: rest.columns,
                members: vec![bindings],
                ..Intersection::empty(domain)
            };
            let earlier = std::mem::replace(&mut rest, next);
            self.add_relation(RelationName::new("bindings"), earlier.head.len(), vec![earlier]);
            match &goal.clause.body[literal] {
                Literal::Close(left, right, _) => {
                    let [left, right] = [left, right].map(|side: &Pattern| rest.slot(side));
                    rest.constraints.push(Constraint::close(left, right, domain.unbounded()));
                }
                _ => rest.members.extend(
                    body.member_of(literal)
                        .map(|at| Member { role: Role::Counted, ..body.result.members[at].clone() }),
                ),
            }
            if goal.valued.len() > 1 {
                let parts: Vec<_> = (0..domain.width()).map(|_| rest.new_column()).collect();
                values.extend(parts.iter().copied().map(Slot::Column));
                rest.constraints.push(Constraint::ReadValue(parts));
            }
        }
        rest.head = [shown, values].concat();
        Ok(self.add_relation(RelationName::new("answer"), rest.head.len(), vec![rest]))
    }
}
