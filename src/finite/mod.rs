//! A store of constraints on integer unknowns, which prunes their domains by propagation.
//!
//! Each unknown has a watch list of the propagators that a change to it may concern, and those run from a queue until
//! none changes anything. A [`Mark`] is a point to return to, and a clone is an independent store. `domains` has the
//! values and the trail, and `linear`, `arithmetic` and `global` the propagators.
//!
//! Propagation may leave values that no solution has. Once all unknowns are fixed, every constraint has been checked.

mod arithmetic;
mod domains;
mod global;
mod linear;

pub(crate) use arithmetic::Operation;
pub(crate) use linear::Relation;

use domains::{Change, Domains, Heights};
use std::collections::VecDeque;

pub(crate) type Var = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Conflict {
    /// A domain has no value left.
    Empty,
    /// An unknown would need more than 64 bits.
    Overflow,
}

pub(crate) type Pruned = Result<(), Conflict>;

/// Which changes to a domain wake a propagator.
#[derive(Clone, Copy)]
enum Trigger {
    Fixed,
    Bounds,
    Any,
    /// The domain has lost this value, or has no other.
    Decided(i64),
}

#[derive(Clone)]
enum Propagator {
    Linear(linear::Linear),
    Offset(linear::Offset),
    Arithmetic(arithmetic::Arithmetic),
    AllDifferent(global::AllDifferent),
    Count(global::Count),
    Element(global::Element),
    Table(global::Table),
}

#[derive(Clone, Default)]
struct WatchList {
    propagators: Vec<(u32, Trigger)>,
    /// Each other unknown must differ from this one plus an offset. These are too many and too small for the queue.
    differences: Vec<(Var, i64)>,
}

#[derive(Clone, Copy)]
enum Watch {
    Propagator(Var),
    Difference(Var),
}

#[derive(Clone, Copy)]
pub(crate) struct Mark {
    domains: Heights,
    propagators: u32,
    watches: u32,
}

#[derive(Clone, Default)]
pub(crate) struct Store {
    pub domains: Domains,
    watch_lists: Vec<WatchList>,
    /// The additions to the watch lists, in order.
    watches: Vec<Watch>,
    /// Each with whether it is in the queue.
    propagators: Vec<(Propagator, bool)>,
    queue: VecDeque<u32>,
    /// The unknowns that propagation has seen fixed, for the owner to take.
    pub fixed: Vec<Var>,
}

impl Store {
    /// An unknown that may be any integer.
    pub fn add_var(&mut self) -> Var {
        self.watch_lists.push(WatchList::default());
        self.domains.add()
    }

    pub fn constant(&mut self, value: i64) -> Result<Var, Conflict> {
        let var = self.add_var();
        self.domains.fix(var, value).map(|()| var)
    }

    fn add(&mut self, propagator: Propagator, watched: impl IntoIterator<Item = (Var, Trigger)>) {
        let number = self.propagators.len() as u32;
        for (var, trigger) in watched.into_iter().filter(|it| self.domains.value(it.0).is_none()) {
            self.watch_lists[var as usize].propagators.push((number, trigger));
            self.watches.push(Watch::Propagator(var));
        }
        self.propagators.push((propagator, true));
        self.queue.push_back(number);
    }

    #[inline]
    pub fn is_at_fixpoint(&self) -> bool {
        self.queue.is_empty() && self.domains.changes.is_empty()
    }

    /// Propagates until a fixpoint, or until `work` has grown to `until`.
    pub fn propagate(&mut self, work: &mut u64, until: u64) -> Pruned {
        loop {
            while let Some(change) = self.domains.changes.pop() {
                *work += self.notify(change)?;
            }
            let Some(number) = self.queue.pop_front() else { return Ok(()) };
            let (propagator, is_queued) = &mut self.propagators[number as usize];
            *is_queued = false;
            let (domains, mut steps) = (&mut self.domains, 0);
            let outcome = match propagator {
                Propagator::Linear(it) => it.propagate(domains, &mut steps),
                Propagator::Offset(it) => it.propagate(domains, &mut steps),
                Propagator::Arithmetic(it) => it.propagate(domains),
                Propagator::AllDifferent(it) => it.propagate(domains, &mut steps),
                Propagator::Count(it) => it.propagate(domains, &mut steps),
                Propagator::Element(it) => it.propagate(domains, &mut steps),
                Propagator::Table(it) => it.propagate(domains, &mut steps),
            };
            *work += 1 + steps as u64 / STEPS_PER_WORK;
            if outcome.is_err() || *work >= until {
                return outcome;
            }
        }
    }

    /// Wakes what watches a change, and returns the work of that.
    #[inline]
    fn notify(&mut self, Change { var, min, max }: Change) -> Result<u64, Conflict> {
        let (list, domains) = (&self.watch_lists[var as usize], &mut self.domains);
        let (value, has_moved) = (domains.value(var), (min, max) != (domains.min(var), domains.max(var)));
        for &(number, trigger) in &list.propagators {
            let wakes = match trigger {
                Trigger::Fixed => value.is_some(),
                Trigger::Bounds => has_moved,
                Trigger::Any => true,
                Trigger::Decided(it) => {
                    min <= it && it <= max && (value.is_some() || !domains.contains(var, it))
                }
            };
            if wakes && !std::mem::replace(&mut self.propagators[number as usize].1, true) {
                self.queue.push_back(number);
            }
        }
        let Some(value) = value else { return Ok(list.propagators.len() as u64 / STEPS_PER_WORK) };
        self.fixed.push(var);
        for &(other, offset) in &list.differences {
            value.checked_add(offset).map_or(Ok(()), |excluded| domains.remove(other, excluded))?;
        }
        Ok(1 + (list.propagators.len() + list.differences.len()) as u64 / STEPS_PER_WORK)
    }

    /// The store must be at its fixpoint.
    #[inline]
    pub fn mark(&mut self) -> Mark {
        Mark {
            domains: self.domains.mark(),
            propagators: self.propagators.len() as u32,
            watches: self.watches.len() as u32,
        }
    }

    #[inline]
    pub fn restore(&mut self, mark: Mark) {
        self.queue.drain(..).for_each(|number| self.propagators[number as usize].1 = false);
        for watch in self.watches.drain(mark.watches as usize..) {
            match watch {
                Watch::Propagator(var) => _ = self.watch_lists[var as usize].propagators.pop(),
                Watch::Difference(var) => _ = self.watch_lists[var as usize].differences.pop(),
            }
        }
        self.propagators.truncate(mark.propagators as usize);
        self.domains.restore(mark.domains);
        self.watch_lists.truncate(self.domains.len());
        self.fixed.clear();
    }

    /// A measure of what a clone costs.
    pub fn size(&self) -> usize {
        self.watches.len() + self.propagators.len() + self.watch_lists.len()
    }
}

/// How many looks at a domain count as one unit of work, which is about one step of the search.
const STEPS_PER_WORK: u64 = 4;
