//! Where the time of a run goes.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

/// Collects the work of each clause in the runs that are given it. Clones share what is collected.
#[derive(Clone, Debug, Default)]
pub struct Statistics(Arc<Mutex<BTreeMap<String, ClauseStatistics>>>);

/// The work done for one clause, over all workers.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ClauseStatistics {
    /// Its file, line and text, or what the work was for if no clause asked for it.
    pub clause: String,
    /// With building the indexes that it was the first to need.
    pub time: Duration,
    /// How many conclusions it drew, its intermediate ones included.
    pub derivations: u64,
    /// How many of those were a new atom or a better value.
    pub facts: u64,
}

impl Statistics {
    /// The slowest first.
    pub fn clauses(&self) -> Vec<ClauseStatistics> {
        let mut all: Vec<_> = self.0.lock().expect("no worker panicked").values().cloned().collect();
        all.sort_by_key(|each| std::cmp::Reverse(each.time));
        all
    }

    pub(crate) fn add(&self, work: ClauseStatistics) {
        let mut all = self.0.lock().expect("no worker panicked");
        let total = all.entry(work.clause.clone()).or_default();
        *total = ClauseStatistics {
            time: total.time + work.time,
            derivations: total.derivations + work.derivations,
            facts: total.facts + work.facts,
            ..work
        };
    }
}
