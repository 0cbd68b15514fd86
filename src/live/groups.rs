//! Maintains `count`, `sum`, `min` or `max` for each group incrementally, without rescanning the group.
//!
//! A group keeps its count, its exact sum, or an ordered multiset of its numbers. Results change only at a flush, which
//! retracts the old row of each touched group and asserts the new one.

use super::packed::pack;
use super::router::RowUpdate;
use crate::expression::{Aggregate, Sum};
use crate::qualification::Value;
use crate::row::{folded, folded_term};
use crate::term::{ArithmeticFailure, Number, Term, Terms};
use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;
use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::sync::Arc;

type GroupKey = SmallVec<[u32; 2]>;

#[derive(Default)]
struct AggregateGroup {
    tuples: i64,
    /// How many tuples start with something other than a number.
    others: i64,
    sum: Sum,
    /// For the functions that go by an order, how many tuples start with each term.
    ordered: BTreeMap<OrderedTerm, i64>,
    /// The result columns as of the last flush. `None` if the group was empty then.
    result: Option<[Term; 2]>,
}

/// A term that sorts as in a printed model. That takes the store, since ids say nothing of the order.
struct OrderedTerm(Term, Arc<Terms>);

impl Ord for OrderedTerm {
    fn cmp(&self, other: &Self) -> Ordering {
        self.1.compare(self.0, other.0)
    }
}

impl PartialOrd for OrderedTerm {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for OrderedTerm {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Eq for OrderedTerm {}

impl AggregateGroup {
    fn add(&mut self, function: Aggregate, item: Term, count: i64, terms: &Arc<Terms>) {
        self.tuples += count;
        match (function, terms.number(item)) {
            (Aggregate::Count | Aggregate::Component, _) => {}
            (_, None) if function.takes_numbers() => self.others += count,
            (Aggregate::Sum | Aggregate::Mean, Some(number)) => self.sum.add(number, count),
            _ => match self.ordered.entry(OrderedTerm(item, Arc::clone(terms))) {
                Entry::Occupied(known) if known.get() + count == 0 => _ = known.remove(),
                entry => *entry.or_default() += count,
            },
        }
    }

    /// The result columns of a group that has tuples.
    fn result(&self, function: Aggregate, terms: &Terms) -> [Term; 2] {
        let mut items = self.ordered.keys().map(|item| item.0);
        let number = match function {
            Aggregate::Count => Ok(Number::integer(self.tuples)),
            _ if self.others > 0 => Err(ArithmeticFailure::Undefined),
            Aggregate::Sum => self.sum.total(),
            Aggregate::Mean => self.sum.mean(self.tuples as usize),
            Aggregate::Min | Aggregate::Least => return folded_term(items.next()),
            Aggregate::Max | Aggregate::Greatest => return folded_term(items.next_back()),
            Aggregate::List => return folded_term(Some(terms.list(&items.collect::<Vec<_>>()))),
            Aggregate::Component => unreachable!("components have a node of their own"),
        };
        folded(number, || self.sum.is_negative(), terms)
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

    pub fn record(&mut self, RowUpdate { change, row, .. }: RowUpdate, terms: &Arc<Terms>) {
        let (key, item) = (GroupKey::from_slice(&row[..self.width]), Term(row[self.width]));
        self.groups.entry(key.clone()).or_default().add(self.function, item, change.count.into(), terms);
        self.touched.insert(key);
    }

    /// Emits the changes to the result rows since the last flush. Each row has the value `top`.
    pub fn flush(&mut self, terms: &Terms, top: &Value, mut emit: impl FnMut(&[u32], i32)) {
        for key in std::mem::take(&mut self.touched) {
            let group = self.groups.entry(key.clone()).or_default();
            let new = (group.tuples > 0).then(|| group.result(self.function, terms));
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
