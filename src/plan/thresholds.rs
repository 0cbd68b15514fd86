//! Threshold pushdown. A conclusion is never better than its premises, so each relation needs only
//! the values that its least demanding reader can use.

use crate::qualification::{Domain, Threshold};
use crate::translate::{Equations, RelationId};
use std::collections::VecDeque;

pub(super) fn push_down(equations: &Equations, domain: &Domain) -> Vec<Threshold> {
    let mut needed: Vec<Option<Threshold>> = vec![None; equations.relations.len()];
    let mut asks: VecDeque<(RelationId, Threshold)> =
        equations.outputs.iter().map(|output| (output.relation, output.threshold.clone())).collect();
    // Going round a cycle only tightens a threshold, so this ends.
    while let Some((relation, asked)) = asks.pop_front() {
        let loosest = needed[relation].as_ref().map_or_else(|| asked.clone(), |known| known.or(&asked));
        if needed[relation].as_ref() == Some(&loosest) {
            continue;
        }
        for intersection in &equations.relations[relation].union {
            let floor = intersection.floor(&loosest, domain);
            asks.extend(
                intersection
                    .premises()
                    .map(|member| (member.relation, member.role.threshold(&member.threshold, &floor))),
            );
        }
        needed[relation] = Some(loosest);
    }
    needed.into_iter().map(|threshold| threshold.unwrap_or_else(|| domain.unbounded())).collect()
}
