//! The global constraints.
//!
//! Those that are done with an unknown move it behind the open ones, and keep the number of those on the trail. That is
//! a sparse set: the order of the open ones does not matter, so restoring the number restores the set.

use super::domains::{Domains, INFINITY};
use super::{Conflict, Propagator, Pruned, Store, Trigger, Var};
use std::sync::Arc;

/// A [`Table`] removes single values from a domain up to this size, and otherwise moves only its bounds.
const LARGEST_FILTERED: u64 = 1 << 16;

#[derive(Clone)]
pub(super) struct AllDifferent {
    vars: Vec<Var>,
    /// The counter of those whose value has not been removed from the others.
    open: usize,
    /// The least of all values, if the others lie within 64 of it.
    base: Option<i64>,
}

#[derive(Clone)]
pub(super) struct Count {
    value: i64,
    vars: Vec<Var>,
    result: Var,
    /// The counters of those that may or may not have the value, and of those that have it.
    open: usize,
    matched: usize,
}

#[derive(Clone)]
pub(super) struct Element {
    index: Var,
    items: Arc<[Var]>,
    result: Var,
}

/// The unknowns have the values of one of the rows. This is simple tabular reduction.
#[derive(Clone)]
pub(super) struct Table {
    vars: Arc<[Var]>,
    cells: Arc<[i64]>,
    rows: Vec<u32>,
    /// The counter of the rows that are still possible.
    open: usize,
}

impl Store {
    pub fn post_all_different(&mut self, vars: Vec<Var>) {
        let least = vars.iter().map(|&var| self.domains.min(var)).min().unwrap_or(0);
        let base = vars.iter().all(|&var| self.domains.max(var).abs_diff(least) < 64).then_some(least);
        let trigger = if base.is_some() { Trigger::Any } else { Trigger::Fixed };
        let propagator =
            AllDifferent { open: self.domains.add_counter(vars.len()), vars: vars.clone(), base };
        self.add(Propagator::AllDifferent(propagator), vars.into_iter().map(|var| (var, trigger)));
    }

    /// The unknown for how many of `vars` have the value.
    pub fn post_count(&mut self, value: i64, vars: Vec<Var>) -> Var {
        let (result, open, matched) =
            (self.add_var(), self.domains.add_counter(vars.len()), self.domains.add_counter(0));
        let watched = Vec::from_iter(
            vars.iter().map(|&var| (var, Trigger::Decided(value))).chain([(result, Trigger::Bounds)]),
        );
        self.add(Propagator::Count(Count { value, vars, result, open, matched }), watched);
        result
    }

    /// The unknown for the item at an index from 0.
    pub fn post_element(&mut self, index: Var, items: Vec<Var>) -> Var {
        let result = self.add_var();
        let watched = Vec::from_iter(items.iter().chain([&index, &result]).map(|&var| (var, Trigger::Any)));
        self.add(Propagator::Element(Element { index, items: items.into(), result }), watched);
        result
    }

    /// `cells` has the rows one after another. There must be at least one unknown.
    pub fn post_table(&mut self, vars: Vec<Var>, cells: Vec<i64>) {
        let count = cells.len() / vars.len();
        let table = Table {
            vars: vars[..].into(),
            cells: cells.into(),
            rows: (0..count as u32).collect(),
            open: self.domains.add_counter(count),
        };
        self.add(Propagator::Table(table), vars.into_iter().map(|var| (var, Trigger::Any)));
    }
}

impl AllDifferent {
    pub fn propagate(&mut self, domains: &mut Domains, steps: &mut usize) -> Pruned {
        let (mut open, mut at) = (domains.counter(self.open), 0);
        while at < open {
            let Some(value) = domains.value(self.vars[at]) else {
                at += 1;
                continue;
            };
            open -= 1;
            self.vars.swap(at, open);
            // A wide domain keeps no holes, so one that was fixed earlier may have the same value.
            let (before, after) =
                (&self.vars[..open], if self.base.is_some() { &[] } else { &self.vars[open + 1..] });
            before.iter().chain(after).try_for_each(|&other| domains.remove(other, value))?;
            *steps += self.vars.len();
        }
        domains.set_counter(self.open, open);
        *steps += 2 * open;
        self.base.map_or(Ok(()), |base| Self::pigeonhole(&self.vars[..open], base, domains))
    }

    /// There must be as many values as unknowns. If there are no more, a value that only one can have is that one's.
    fn pigeonhole(vars: &[Var], base: i64, domains: &mut Domains) -> Pruned {
        let (once, twice) = vars
            .iter()
            .map(|&var| domains.bits(var, base))
            .fold((0, 0), |(once, twice), bits| (once | bits, twice | once & bits));
        match (once.count_ones() as usize).cmp(&vars.len()) {
            std::cmp::Ordering::Less => Err(Conflict::Empty),
            std::cmp::Ordering::Equal if once != twice => {
                vars.iter().try_for_each(|&var| match domains.bits(var, base) & !twice {
                    0 => Ok(()),
                    own if own.is_power_of_two() => domains.fix(var, base + i64::from(own.trailing_zeros())),
                    _ => Err(Conflict::Empty),
                })
            }
            _ => Ok(()),
        }
    }
}

impl Count {
    pub fn propagate(&mut self, domains: &mut Domains, steps: &mut usize) -> Pruned {
        let (mut open, mut matched) = (domains.counter(self.open), domains.counter(self.matched));
        *steps += open;
        for at in (0..open).rev() {
            let may_match = domains.contains(self.vars[at], self.value);
            if !may_match || domains.spread(self.vars[at]) == 0 {
                (open, matched) = (open - 1, matched + usize::from(may_match));
                self.vars.swap(at, open);
            }
        }
        domains.set_counter(self.open, open);
        domains.set_counter(self.matched, matched);
        domains.narrow(self.result, matched as i128, (matched + open) as i128)?;
        let mut undecided = self.vars[..open].iter();
        match domains.value(self.result).map(|count| count as usize) {
            Some(count) if count == matched => undecided.try_for_each(|&var| domains.remove(var, self.value)),
            Some(count) if count == matched + open => {
                undecided.try_for_each(|&var| domains.fix(var, self.value))
            }
            _ => Ok(()),
        }
    }
}

impl Element {
    pub fn propagate(&self, domains: &mut Domains, steps: &mut usize) -> Pruned {
        domains.narrow(self.index, 0, self.items.len() as i128 - 1)?;
        *steps += domains.spread(self.index) as usize;
        let ((least, greatest), mut hull) = (domains.wide(self.result), (INFINITY, -INFINITY));
        domains.retain(self.index, |domains, index| {
            let item = self.items[index as usize];
            let (min, max) = domains.wide(item);
            let excludes = |one, other| domains.value(one).is_some_and(|it| !domains.contains(other, it));
            let fits = min <= greatest
                && least <= max
                && !excludes(item, self.result)
                && !excludes(self.result, item);
            hull = if fits { (hull.0.min(min), hull.1.max(max)) } else { hull };
            fits
        })?;
        domains.narrow(self.result, hull.0, hull.1)?;
        let (min, max) = domains.wide(self.result);
        domains.value(self.index).map_or(Ok(()), |index| domains.narrow(self.items[index as usize], min, max))
    }
}

impl Table {
    pub fn propagate(&mut self, domains: &mut Domains, steps: &mut usize) -> Pruned {
        let (mut open, width) = (domains.counter(self.open), self.vars.len());
        *steps += 4 * open * width;
        for at in (0..open).rev() {
            let row = &self.cells[self.rows[at] as usize * width..][..width];
            if !self.vars.iter().zip(row).all(|(&var, &value)| domains.contains(var, value)) {
                open -= 1;
                self.rows.swap(at, open);
            }
        }
        domains.set_counter(self.open, open);
        for (column, &var) in self.vars.iter().enumerate() {
            let mut values = Vec::from_iter(
                self.rows[..open].iter().map(|&row| self.cells[row as usize * width + column]),
            );
            values.sort_unstable();
            let (&min, &max) = values.first().zip(values.last()).ok_or(Conflict::Empty)?;
            domains.narrow(var, min.into(), max.into())?;
            if max.abs_diff(min) < LARGEST_FILTERED {
                domains.retain(var, |_, value| values.binary_search(&value).is_ok())?;
            }
        }
        Ok(())
    }
}
