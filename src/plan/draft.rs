//! An intersection on its way to a rule: the parts that are not joined yet, and the constraints that wait for them.
//!
//! This file decides which pair is joined next, and when each constraint is applied. Filters are pushed down to the
//! parts. One that can raise an error waits until all are joined, so that the error counts only where the rest of the
//! body holds.

use super::pipeline::Pipeline;
use crate::estimate::similar_pairs;
use crate::qualification::Threshold;
use crate::term::{Terms, Variable};
use crate::translate::{Constraint, Intersection, RelationId, Slot};
use std::collections::BTreeSet;

#[derive(Clone)]
pub(super) struct Draft<'a> {
    pub intersection: &'a Intersection,
    pub target: RelationId,
    /// The threshold that the counted premises must meet.
    pub floor: Threshold,
    pub parts: Vec<Pipeline>,
    pub waiting: Vec<Constraint>,
    /// Tests that follow from the threshold. An index may use them, but they are never applied.
    pub implied: Vec<Constraint>,
    pub terms: &'a Terms,
}

/// Why a constraint is applied before a join, from the most urgent reason to the least.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum PushdownReason {
    /// It drops rows, or gives the representative on which connected terms meet.
    Immediate,
    /// It takes a known term apart.
    Destructures,
    /// It gives a column that leads to another part.
    GivesJoinKey,
}

/// The pair with the least cost is joined next. The fields are compared in this order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct JoinCost {
    /// A similarity join counts as sharing one.
    shares_no_column: bool,
    /// No inequality links the two parts either.
    is_cross_product: bool,
    /// The bits of the estimate, which are ordered as positive floats are.
    rows: u64,
}

/// After the last join, the ready constraint with the least rank goes next. The fields are compared in this order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ConstraintRank {
    reads_value: bool,
    can_fault: bool,
    solves: bool,
    adds_columns: bool,
}

impl Draft<'_> {
    /// The columns that the head, a waiting constraint or another part mentions.
    pub fn needed_columns(&self) -> BTreeSet<Variable> {
        let head = self.intersection.head.iter().filter_map(|slot| slot.column());
        head.chain(self.intersection.attenuation.variables.iter().map(|&(_, column)| column))
            .chain(self.waiting.iter().flat_map(Constraint::columns))
            .chain(self.parts.iter().flat_map(Pipeline::columns))
            .collect()
    }

    /// Whether keeping only `wanted` can make two rows alike. Dropping a term whose parts are kept cannot.
    pub fn can_merge_rows(&self, part: &Pipeline, wanted: &[Variable]) -> bool {
        let is_implied = |column: Variable| {
            self.intersection.constraints.iter().any(|it| match it {
                Constraint::Shape(whole, _) => *whole == Slot::Column(column),
                Constraint::Bucket { column: bucket, .. } | Constraint::Representative(bucket, ..) => {
                    *bucket == column
                }
                _ => false,
            })
        };
        part.columns().any(|column| !wanted.contains(&column) && !is_implied(column))
    }

    /// Applies, before any join, the constraints that drop rows or that give a join its key.
    pub fn apply_early_constraints(&mut self) {
        self.parts.sort_by(|a, b| a.extent.rows.total_cmp(&b.extent.rows));
        loop {
            let options = self.waiting.iter().enumerate().flat_map(|(at, constraint)| {
                let this = &*self;
                (0..self.parts.len())
                    .filter_map(move |part| Some((this.pushdown_reason(at, constraint, part)?, part, at)))
            });
            let Some((_, part, at)) = options.min() else { return };
            self.parts[part].apply(self.waiting.remove(at));
        }
    }

    /// Why the waiting constraint at `at` should be applied to a part now. `None` if it should wait.
    fn pushdown_reason(&self, at: usize, constraint: &Constraint, part: usize) -> Option<PushdownReason> {
        let gain = self.parts[part].would_gain(constraint)?;
        match constraint {
            Constraint::ReadValue(_) => None,
            Constraint::Representative(..) => Some(PushdownReason::Immediate),
            // Terms that meet on a key are compared afterwards, not enumerated before.
            Constraint::Close { left, .. }
                if !gain.is_empty()
                    && self
                        .intersection
                        .constraints
                        .iter()
                        .any(|it| matches!(it, Constraint::Representative(_, of, _) if of == left)) =>
            {
                None
            }
            _ if gain.is_empty() => (!constraint.can_fault()).then_some(PushdownReason::Immediate),
            Constraint::Shape(Slot::Column(whole), _) if self.parts[part].has(*whole) => {
                Some(PushdownReason::Destructures)
            }
            _ => (self.gives_index_key(constraint, &self.parts[part]) || self.leads_to_join(gain, at, part))
                .then_some(PushdownReason::GivesJoinKey),
        }
    }

    /// Whether another part has one of these columns, or would meet it through waiting constraints.
    fn leads_to_join(&self, mut reached: Vec<Variable>, at: usize, part: usize) -> bool {
        let mut unused: Vec<&Constraint> = self.waiting.iter().collect();
        unused.remove(at);
        unused.retain(|constraint| !matches!(constraint, Constraint::Test(..)));
        while let Some(column) = reached.pop() {
            if self.parts.iter().enumerate().any(|(other, it)| other != part && it.has(column)) {
                return true;
            }
            let linked = unused.extract_if(.., |constraint| constraint.columns().contains(&column));
            reached.extend(linked.flat_map(Constraint::columns).filter(|&it| !self.parts[part].has(it)));
        }
        false
    }

    /// The positions of the two parts to join next, the smaller position first.
    pub fn cheapest_pair(&self) -> (usize, usize) {
        let cost = |&(first, second): &(usize, usize)| {
            let (a, b) = (&self.parts[first], &self.parts[second]);
            let shares_no_column = !a.shares_column_with(b);
            let matches_texts = self.matches_texts(a, b);
            let most_rows =
                if matches_texts { similar_pairs(a.extent.rows + b.extent.rows) } else { f64::INFINITY };
            JoinCost {
                shares_no_column: shares_no_column && !matches_texts,
                is_cross_product: shares_no_column && !matches_texts && !self.compares(a, b),
                rows: a.extent.joined_rows(&b.extent).min(most_rows).to_bits(),
            }
        };
        self.pairs().min_by_key(cost).expect("two parts")
    }

    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        (0..self.parts.len()).flat_map(|second| (0..second).map(move |first| (first, second)))
    }

    /// Whether a waiting inequality links the two parts and needs no other.
    fn compares(&self, a: &Pipeline, b: &Pipeline) -> bool {
        self.waiting.iter().filter(|it| it.is_inequality()).map(Constraint::columns).any(|columns| {
            [a, b].iter().all(|part| columns.iter().any(|&it| part.has(it)))
                && columns.iter().all(|&it| a.has(it) || b.has(it))
        })
    }

    /// Applies the remaining constraints to the join of all parts. Those that can raise an error come late, so that it
    /// counts only where the other literals hold.
    pub fn apply_rest(&mut self, last: &mut Pipeline) {
        let rank = |it: &Constraint, gain: Vec<Variable>| ConstraintRank {
            reads_value: matches!(it, Constraint::ReadValue(_)),
            can_fault: it.can_fault(),
            solves: matches!(it, Constraint::Solve(..)),
            adds_columns: !gain.is_empty(),
        };
        while !self.waiting.is_empty() {
            let all = self.waiting.iter().enumerate();
            let ready = all.filter_map(|(at, it)| Some((rank(it, last.would_gain(it)?), at)));
            last.apply(self.waiting.remove(ready.min().expect("the clause is safe").1));
        }
    }
}
