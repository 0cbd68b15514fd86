//! Maintains `count`, `sum`, `min` or `max` for each group incrementally, without rescanning the group.
//!
//! A group keeps its count, its exact sum, or an ordered multiset of its numbers. Results change only at a flush, which
//! retracts the old row of each touched group and asserts the new one.

use super::packed::pack;
use super::router::RowUpdate;
use crate::expression::{Aggregate, Sum};
use crate::qualification::Value;
use crate::row::folded;
use crate::term::{ArithmeticFailure, Number, Term, Terms};
use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;
use std::collections::BTreeMap;

type GroupKey = SmallVec<[u32; 2]>;

#[derive(Default)]
struct AggregateGroup {
    tuples: i64,
    /// How many tuples start with something other than a number.
    others: i64,
    sum: Sum,
    /// For `min` and `max`, how many tuples start with each number.
    ordered: BTreeMap<Number, i64>,
    /// The result columns as of the last flush. `None` if the group was empty then.
    result: Option<[Term; 2]>,
}

impl AggregateGroup {
    fn add(&mut self, function: Aggregate, item: Option<Number>, count: i64) {
        self.tuples += count;
        match (function, item) {
            (Aggregate::Count | Aggregate::Component, _) => {}
            (_, None) => self.others += count,
            (Aggregate::Sum, Some(number)) => self.sum.add(number, count),
            (Aggregate::Min | Aggregate::Max, Some(number)) => {
                let known = self.ordered.entry(number).or_default();
                *known += count;
                if *known == 0 {
                    self.ordered.remove(&number);
                }
            }
        }
    }

    fn total(&self, function: Aggregate) -> Result<Number, ArithmeticFailure> {
        let mut numbers = self.ordered.keys().copied();
        match function {
            Aggregate::Count => Ok(Number::integer(self.tuples)),
            _ if self.others > 0 => Err(ArithmeticFailure::Undefined),
            Aggregate::Sum => self.sum.total(),
            Aggregate::Min => numbers.next().ok_or(ArithmeticFailure::Undefined),
            Aggregate::Max => numbers.next_back().ok_or(ArithmeticFailure::Undefined),
            Aggregate::Component => unreachable!("components have a node of their own"),
        }
    }
}

pub(super) struct Groups {
    function: Aggregate,
    /// How many columns name the group.
    width: usize,
    groups: HashMap<GroupKey, AggregateGroup>,
    touched: HashSet<GroupKey>,
}

impl Groups {
    pub fn new(function: Aggregate, width: usize) -> Self {
        Self { function, width, groups: HashMap::default(), touched: HashSet::default() }
    }

    pub fn has_changes(&self) -> bool {
        !self.touched.is_empty()
    }

    pub fn record(&mut self, RowUpdate { change, row, .. }: RowUpdate, terms: &Terms) {
        let (key, item) = (GroupKey::from_slice(&row[..self.width]), terms.number(Term(row[self.width])));
        self.groups.entry(key.clone()).or_default().add(self.function, item, change.count.into());
        self.touched.insert(key);
    }

    /// Emits the changes to the result rows since the last flush. Each row has the value `top`.
    pub fn flush(&mut self, terms: &Terms, top: &Value, mut emit: impl FnMut(&[u32], i32)) {
        for key in std::mem::take(&mut self.touched) {
            let group = self.groups.entry(key.clone()).or_default();
            let new = (group.tuples > 0)
                .then(|| folded(group.total(self.function), || group.sum.is_negative(), terms));
            let old = std::mem::replace(&mut group.result, new);
            for (result, count) in [(old, -1), (new, 1)].into_iter().filter(|_| old != new) {
                let row = result.map(|result| pack(key.iter().copied().map(Term).chain(result), &top.0));
                row.into_iter().for_each(|row| emit(&row, count));
            }
            if new.is_none() {
                self.groups.remove(&key);
            }
        }
    }
}
