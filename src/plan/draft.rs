//! An intersection on its way to a rule: the parts that are not joined yet, and the constraints that wait for them.

use super::pipeline::Pipeline;
use crate::qualification::Threshold;
use crate::term::Variable;
use crate::translate::{Constraint, Intersection, RelationId, Slot};
use std::collections::BTreeSet;

#[derive(Clone)]
pub(super) struct Draft<'a> {
    pub intersection: &'a Intersection,
    pub target: RelationId,
    pub floor: Threshold,
    pub parts: Vec<Pipeline>,
    pub waiting: Vec<Constraint>,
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
                    .filter_map(move |part| Some((this.urgency(at, constraint, part)?, part, at)))
            });
            let Some((_, part, at)) = options.min() else { return };
            self.parts[part].apply(self.waiting.remove(at));
        }
    }

    /// Lower goes first; `None` if the constraint should wait.
    fn urgency(&self, at: usize, constraint: &Constraint, part: usize) -> Option<u8> {
        let gain = self.parts[part].would_gain(constraint)?;
        match constraint {
            Constraint::ReadValue(_) => None,
            Constraint::Representative(..) => Some(0),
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
            _ if gain.is_empty() => (!constraint.can_fault()).then_some(0),
            Constraint::Shape(Slot::Column(whole), _) if self.parts[part].has(*whole) => Some(1),
            _ => self.leads_to_join(gain, at, part).then_some(2),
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

    /// The smaller index comes first. Parts that share a column go first, then those that an inequality links.
    pub fn cheapest_pair(&self) -> (usize, usize) {
        let cost = |&(first, second): &(usize, usize)| {
            let (a, b) = (&self.parts[first], &self.parts[second]);
            let is_product = !a.shares_column_with(b);
            (is_product, is_product && !self.compares(a, b), a.extent.joined_rows(&b.extent).to_bits())
        };
        self.pairs().min_by_key(cost).expect("two parts")
    }

    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        (0..self.parts.len()).flat_map(|second| (0..second).map(move |first| (first, second)))
    }

    fn compares(&self, a: &Pipeline, b: &Pipeline) -> bool {
        self.waiting.iter().filter(|it| it.is_inequality()).map(Constraint::columns).any(|columns| {
            [a, b].iter().all(|part| columns.iter().any(|&it| part.has(it)))
                && columns.iter().all(|&it| a.has(it) || b.has(it))
        })
    }

    /// Applies the constraints that are left to the one part that is. Errors come last, so that they count
    /// only where the other literals hold.
    pub fn apply_rest(&mut self, last: &mut Pipeline) {
        let lateness = |it: &Constraint, gain: Vec<Variable>| {
            (
                matches!(it, Constraint::ReadValue(_)),
                it.can_fault(),
                matches!(it, Constraint::Solve(..)),
                !gain.is_empty(),
            )
        };
        while !self.waiting.is_empty() {
            let all = self.waiting.iter().enumerate();
            let ready = all.filter_map(|(at, it)| Some((lateness(it, last.would_gain(it)?), at)));
            last.apply(self.waiting.remove(ready.min().expect("the clause is safe").1));
        }
    }
}
