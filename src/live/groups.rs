//! The tuples of an aggregate by group. A group that is touched is folded anew, so a sum cannot drift.

use super::build::Time;
use super::ledger::Ledger;
use super::packed::{Packed, pack};
use super::shared::Shared;
use crate::row::fold;
use crate::term::{Aggregate, Term};
use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;
use std::sync::Arc;

type Key = SmallVec<[u32; 2]>;

#[derive(Default)]
struct Group {
    /// How many tuples start with each term.
    items: HashMap<Term, i32>,
    result: Option<[Term; 2]>,
}

pub(super) struct Groups {
    function: Aggregate,
    /// How many columns name the group.
    width: usize,
    shared: Arc<Shared>,
    groups: HashMap<Key, Group>,
    touched: HashSet<Key>,
}

impl Groups {
    pub fn new(function: Aggregate, width: usize, shared: &Arc<Shared>) -> Self {
        Self {
            function,
            width,
            shared: Arc::clone(shared),
            groups: HashMap::default(),
            touched: HashSet::default(),
        }
    }
}

/// The tuples come from a finished relation, so their inner time is always 0.
impl<R: Packed> Ledger<R> for Groups {
    fn record(&mut self, updates: &[(R, Time, i32)]) {
        for (row, _, change) in updates {
            let (key, item) = (Key::from_slice(&row.as_ref()[..self.width]), Term(row.as_ref()[self.width]));
            *self.groups.entry(key.clone()).or_default().items.entry(item).or_default() += change;
            self.touched.insert(key);
        }
    }

    fn next_time(&self) -> Option<u32> {
        (!self.touched.is_empty()).then_some(0)
    }

    fn settle(&mut self, emit: &mut dyn FnMut(R, i32)) {
        for key in std::mem::take(&mut self.touched) {
            let group = self.groups.entry(key.clone()).or_default();
            group.items.retain(|_, count| *count != 0);
            let items =
                group.items.iter().flat_map(|(&item, &count)| std::iter::repeat_n(item, count as usize));
            let new = (!group.items.is_empty()).then(|| fold(self.function, items, &self.shared.terms));
            let old = std::mem::replace(&mut group.result, new);
            for (result, change) in [(old, -1), (new, 1)].into_iter().filter(|_| old != new) {
                let row = result.map(|result| {
                    pack(key.iter().copied().map(Term).chain(result), &self.shared.plan.domain.top().0)
                });
                row.into_iter().for_each(|row| emit(R::from_words(&row), change));
            }
            if new.is_none() {
                self.groups.remove(&key);
            }
        }
    }

    fn atoms(&self) -> usize {
        self.groups.len()
    }
}
