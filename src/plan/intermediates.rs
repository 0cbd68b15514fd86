//! Decides between a tree of binary joins and one [`Multiway`](super::Multiway) join.
//!
//! Inside a recursion a tree stores its inner nodes. One that projects down to the width of the growing atoms
//! is worth that, as it merges rows. A wider one can hold far more rows than the model, and on skewed keys no
//! estimate shows it. So a body that would store such a node is joined at once instead.

use super::draft::Draft;
use super::pipeline::Pipeline;
use super::{NARROW_WIDTH, Planner};
use crate::estimate::Extent;
use crate::expression::Comparison;
use crate::term::Variable;
use crate::translate::Constraint;

/// The most atoms that a multiway join may have. More spares longer bodies their wide intermediate results, but each
/// atom can need an index for each other one.
const MOST_ATOMS: usize = 12;
/// Two finished atoms are joined beforehand if that is expected to give at most this many times their rows. More saves
/// a lookup for each new row in more cases, and stores larger results.
const TOLERATED_GROWTH: f64 = 8.0;

/// What partitioning a multiway join by one column saves. The fields are compared in this order.
#[derive(Default, PartialEq, PartialOrd)]
struct PartitionBenefit {
    /// The growing atoms that have the column. The rows of the others are copied to every worker.
    atoms: usize,
    /// The sum of their distinct terms in the column. More spread better over the workers.
    terms: f64,
}

impl Planner<'_> {
    /// Joins all parts. Some constraints may be left waiting.
    pub(super) fn join_all(&mut self, draft: &mut Draft) -> Pipeline {
        let growing = draft.parts.iter().filter(|part| part.is_growing);
        if growing.clone().count() < 2 || !(3..=MOST_ATOMS).contains(&draft.parts.len()) {
            return self.join_in_pairs(draft);
        }
        draft.apply_early_constraints();
        // A tree tests an equation between atoms as soon as it has them, and a multiway join only at its end.
        if draft.waiting.iter().any(|it| matches!(it, Constraint::Test(Comparison::Equal, ..))) {
            return self.join_in_pairs(draft);
        }
        let narrowest =
            draft.parts.iter().filter(|part| part.is_growing).map(|part| part.columns().count()).min();
        // The tree is planned on trial, and its helpers are taken back if it loses.
        let (untouched, relations, rules) = (draft.clone(), self.relations.len(), self.rules.len());
        let tree = self.join_in_pairs(draft);
        let stores_wide_rows = self.rules[rules..].iter().any(|rule| {
            self.is_growing[rule.target]
                && rule.body.reads().count() > 1
                && Some(rule.body.head.len()) > narrowest.max(Some(NARROW_WIDTH))
        });
        if !stores_wide_rows || !is_connected(&untouched.parts) {
            return tree;
        }
        self.rules.drain(rules..).for_each(|rule| _ = self.shared.remove(&rule.body));
        self.relations.truncate(relations);
        self.sizes.truncate(relations);
        self.is_growing.truncate(relations);
        *draft = untouched;
        self.join_at_once(draft)
    }

    fn join_at_once(&mut self, draft: &mut Draft) -> Pipeline {
        while let Some(pair) = cheap_finished_pair(draft) {
            self.join_pair(draft, pair);
            draft.apply_early_constraints();
        }
        let mut parts = Vec::new();
        while let Some(part) = draft.parts.pop() {
            let needed = draft.needed_columns();
            let is_wanted =
                |it: &Variable| needed.contains(it) || parts.iter().any(|part: &Pipeline| part.has(*it));
            let wanted: Vec<Variable> = part.columns().filter(is_wanted).collect();
            let is_ready = part.is_plain() && wanted.len() == part.columns().count();
            parts.push(if is_ready { part } else { self.materialize(draft, &part, &wanted) });
        }
        let benefit = |&column: &Variable| {
            let having = parts.iter().filter(|part| part.is_growing && part.has(column));
            having.fold(PartitionBenefit::default(), |sum, part| PartitionBenefit {
                atoms: sum.atoms + 1,
                terms: sum.terms + part.extent.terms_in(column),
            })
        };
        let shared = parts.iter().flat_map(Pipeline::columns);
        let shared = shared.filter(|&column| parts.iter().filter(|part| part.has(column)).count() > 1);
        let partition = shared.max_by(|a, b| benefit(a).partial_cmp(&benefit(b)).expect("no NaN"));
        let extent = parts.iter().fold(Extent::unit(), |joined, part| joined.join(&part.extent));
        let atoms =
            parts.into_iter().map(|part| (part.scan.expect("a plain part scans a relation"), part.extent));
        let multiway = Some((atoms.collect(), partition.expect("the parts are connected")));
        Pipeline { multiway, extent, is_growing: true, ..Pipeline::unit() }
    }
}

fn cheap_finished_pair(draft: &Draft) -> Option<(usize, usize)> {
    let growth = |(first, second): (usize, usize)| {
        let (a, b) = (&draft.parts[first], &draft.parts[second]);
        let growth = a.extent.joined_rows(&b.extent) / (a.extent.rows + b.extent.rows);
        (!a.is_growing && !b.is_growing && a.shares_column_with(b) && growth <= TOLERATED_GROWTH)
            .then_some((growth.to_bits(), (first, second)))
    };
    draft.pairs().filter_map(growth).min().map(|(_, pair)| pair)
}

fn is_connected(parts: &[Pipeline]) -> bool {
    let (mut reached, mut rest) = (vec![&parts[0]], Vec::from_iter(&parts[1..]));
    while let Some(part) = reached.pop() {
        reached.extend(rest.extract_if(.., |other| part.shares_column_with(other)));
    }
    rest.is_empty()
}
