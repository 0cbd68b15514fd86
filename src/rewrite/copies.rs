//! Copy propagation. The readers of a relation that only copies another read the original instead. Negations and
//! demands make many such copies. A bypassed relation keeps its id and loses its equation, and the planner leaves it
//! out.

use crate::qualification::Domain;
use crate::translate::{Constraint, Equations, Intersection, Relation, RelationId, Role, Slot};
use foldhash::HashSet;

pub(super) fn bypass(equations: &mut Equations, domain: &Domain) {
    let relations = &mut equations.relations;
    let mut sources: Vec<Option<RelationId>> = vec![None; relations.len()];
    let resolve = |sources: &[Option<RelationId>], relation| {
        std::iter::successors(Some(relation), |&it| sources[it]).last().unwrap_or(relation)
    };
    // An output keeps its relation, so that the plan names it.
    let outputs: HashSet<RelationId> = equations.outputs.iter().map(|output| output.relation).collect();
    for id in (0..relations.len()).filter(|id| !outputs.contains(id) && !equations.best.contains_key(id)) {
        // Facts may repeat a row, which a copy does not. And a cycle of copies must keep one of them.
        let source = copied(&relations[id], domain).filter(|&source| relations[source].stored.is_none());
        sources[id] = source.map(|source| resolve(&sources, source)).filter(|&source| source != id);
    }
    for (id, relation) in relations.iter_mut().enumerate() {
        if sources[id].is_some() {
            relation.union.clear();
        }
        for Intersection { members, constraints, .. } in &mut relation.union {
            let lookups = constraints.iter_mut().filter_map(|constraint| match constraint {
                Constraint::Lookup(member, _) => Some(member),
                _ => None,
            });
            members
                .iter_mut()
                .chain(lookups)
                .for_each(|member| member.relation = resolve(&sources, member.relation));
        }
    }
}

/// The relation that this one repeats, with the same columns and values, if that is all it does.
fn copied(relation: &Relation, domain: &Domain) -> Option<RelationId> {
    let [Intersection { head, members, constraints, attenuation, .. }] = &relation.union[..] else {
        return None;
    };
    let [member] = &members[..] else { return None };
    let is_distinct = |(at, slot): (usize, &Slot)| slot.column().is_some() && !head[..at].contains(slot);
    let keeps_values = member.role == Role::Counted && member.threshold.is_unbounded();
    (member.arguments == *head
        && head.iter().enumerate().all(is_distinct)
        && constraints.is_empty()
        && attenuation.is_top()
        && (keeps_values || domain.width() == 0))
        .then_some(member.relation)
}
