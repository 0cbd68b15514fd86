//! Profiling: the time and the derivations of each clause, and the actual and estimated size of each relation.
//!
//! The work of a clause is summed over all workers and all runs that share the [`Statistics`]. The sizes are those of
//! the latest run only, since each plan numbers its relations anew.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

/// Collects the work of each clause in the runs that are given it. Clones share what is collected.
#[derive(Clone, Debug, Default)]
pub struct Statistics(Arc<Mutex<Collected>>);

#[derive(Debug, Default)]
struct Collected {
    /// By the text of each clause: its work, and the relations of the latest plan that it adds to.
    clauses: BTreeMap<String, (ClauseStatistics, BTreeSet<usize>)>,
    /// The relations of the latest plan, by number, each with whether the run got to it.
    relations: Vec<(RelationStatistics, bool)>,
}

/// The size of one relation of a plan, beside what the planner expected.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RelationStatistics {
    /// Its name and arity, as [`Form::Plan`](crate::Form::Plan) shows them.
    pub relation: String,
    /// How many rows the plan was made for.
    pub estimated_rows: u64,
    /// How many rows it had in the run.
    pub rows: u64,
}

/// The work done for one clause, over all workers.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ClauseStatistics {
    /// Its file, line and text, or what the work was for if no clause asked for it.
    pub clause: String,
    /// The time spent on the clause, including that for building the indexes that it was the first to need.
    pub time: Duration,
    /// How many conclusions it drew, its intermediate ones included.
    pub derivations: u64,
    /// How many of those were a new atom or a better value.
    pub facts: u64,
    /// Of the relations that it added to in the latest run, intermediate ones included, the one with the most rows.
    pub largest: Option<RelationStatistics>,
}

impl Statistics {
    /// The work of each clause, the slowest first.
    pub fn clauses(&self) -> Vec<ClauseStatistics> {
        let Collected { clauses, relations } = &*self.collected();
        let complete = |(work, targets): &(ClauseStatistics, BTreeSet<usize>)| {
            let sizes = targets.iter().filter_map(|&target| relations.get(target)).map(|(size, _)| size);
            ClauseStatistics { largest: sizes.max_by_key(|size| size.rows).cloned(), ..work.clone() }
        };
        let mut all: Vec<_> = clauses.values().map(complete).collect();
        all.sort_by_key(|each| std::cmp::Reverse(each.time));
        all
    }

    /// The size of each relation of the latest plan, by its number. `None` for one that the run did not reach.
    pub(crate) fn actual_rows(&self) -> Vec<Option<u64>> {
        self.collected().relations.iter().map(|(each, is_reached)| is_reached.then_some(each.rows)).collect()
    }

    /// Forgets the sizes of the previous run. `relations` gives the name and the estimated size of each relation of the
    /// new plan.
    pub(crate) fn start_run(&self, relations: impl Iterator<Item = (String, f64)>) {
        let start = |(relation, estimate): (String, f64)| {
            (RelationStatistics { relation, estimated_rows: estimate.round() as u64, rows: 0 }, false)
        };
        let mut collected = self.collected();
        collected.relations = relations.map(start).collect();
        collected.clauses.values_mut().for_each(|(_, targets)| targets.clear());
    }

    pub(crate) fn add_rows(&self, relation: usize, rows: usize) {
        // Another run that shares these statistics may have started since, with fewer relations.
        if let Some((each, is_reached)) = self.collected().relations.get_mut(relation) {
            (each.rows, *is_reached) = (each.rows + rows as u64, true);
        }
    }

    fn collected(&self) -> MutexGuard<'_, Collected> {
        self.0.lock().expect("no worker panicked")
    }

    /// Adds the work of one rule to the total of its clause. `target` is the relation of the rule's head.
    pub(crate) fn add(&self, work: ClauseStatistics, target: usize) {
        let mut all = self.collected();
        let (total, targets) = all.clauses.entry(work.clause.clone()).or_default();
        targets.insert(target);
        *total = ClauseStatistics {
            time: total.time + work.time,
            derivations: total.derivations + work.derivations,
            facts: total.facts + work.facts,
            ..work
        };
    }
}
