//! Chooses how each relation is stored and spread over workers: the column that varies within a group of rows, the
//! column that partitions them, and which scans share an index.
//!
//! If every recursive rule of a stratum copies one column from its premise, that column partitions the stratum. The
//! recursion is then separable, and needs no exchange between workers.

use super::{MANY_READERS, Plan, Rule, Stratum};
use crate::estimate::Size;
use foldhash::HashMap;

/// A guess at which rule derives most rows of a relation. The fields are compared in this order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct RuleActivity {
    is_recursive: bool,
    joins: usize,
}

pub(super) fn choose(plan: &mut Plan, sizes: &[Size]) {
    for stratum in &mut plan.strata {
        let mut rules_of: Vec<Vec<&Rule>> = vec![Vec::new(); stratum.relations.len()];
        for rule in stratum.rules.iter().map(|&id| &plan.rules[id]) {
            rules_of[stratum.position(rule.target).expect("a rule of the stratum")].push(rule);
        }
        let first = stratum.relations[0];
        let options = (0..plan.relations[first].arity).filter(|_| stratum.is_recursive);
        let kept = options
            .filter_map(|column| kept_columns(stratum, &rules_of, column))
            .max_by(|a, b| sizes[first].distinct[a[0]].total_cmp(&sizes[first].distinct[b[0]]));
        stratum.is_separable = kept.is_some();
        for (position, &id) in stratum.relations.iter().enumerate() {
            let (relation, kept) = (&mut plan.relations[id], kept.as_ref().map(|kept| kept[position]));
            // The column that the busiest rule sets last changes fastest.
            let busiest = rules_of[position].iter().max_by_key(|it| RuleActivity {
                is_recursive: reads_itself(stratum, it),
                joins: it.body.joins.len(),
            });
            let set_at = |column: usize| busiest.and_then(|rule| rule.body.head[column].column());
            let free = (0..relation.arity).filter(|&column| Some(column) != kept);
            relation.member = free.max_by_key(|&column| set_at(column)).unwrap_or(0);
            let others = (0..relation.arity).rev().filter(|&column| column != relation.member);
            let widest = others.max_by(|&a, &b| sizes[id].distinct[a].total_cmp(&sizes[id].distinct[b]));
            relation.partition = kept.or(widest).unwrap_or(0);
        }
    }
}

/// Lets scans use an index where many pick rows of one finished relation by constants in the same columns.
pub(super) fn share_selections(plan: &mut Plan) {
    let mut selections: HashMap<_, Vec<usize>> = HashMap::default();
    for (stratum, &id) in
        plan.strata.iter().flat_map(|stratum| stratum.rules.iter().map(move |id| (stratum, id)))
    {
        let Some(scan) = &plan.rules[id].body.scan else { continue };
        let columns: Vec<usize> = scan.constants().map(|(column, _)| column).collect();
        if !columns.is_empty() && stratum.position(scan.relation).is_none() {
            selections.entry((scan.relation, columns)).or_default().push(id);
        }
    }
    let shared = selections.into_values().filter(|rules| rules.len() >= MANY_READERS);
    shared.flatten().for_each(|id| plan.rules[id].has_indexed_scan = true);
}

fn reads_itself(stratum: &Stratum, rule: &Rule) -> bool {
    rule.body.reads().any(|read| stratum.position(read).is_some())
}

/// For each relation of the stratum, a column that every recursive rule copies from its premise, given that of the
/// first relation. `None` if some rule does not, or reads the stratum twice.
fn kept_columns(stratum: &Stratum, rules_of: &[Vec<&Rule>], column: usize) -> Option<Vec<usize>> {
    let mut kept = vec![None; stratum.relations.len()];
    let mut pending = vec![(0, column)];
    while let Some((position, column)) = pending.pop() {
        match kept[position].replace(column) {
            Some(earlier) if earlier == column => continue,
            Some(_) => return None,
            None => {}
        }
        for rule in rules_of[position].iter().filter(|rule| reads_itself(stratum, rule)) {
            if rule.body.joins.iter().any(|join| stratum.position(join.relation).is_some()) {
                return None;
            }
            pending
                .push((stratum.position(rule.body.scan.as_ref()?.relation)?, rule.body.source_of(column)?));
        }
    }
    kept.into_iter().collect()
}
