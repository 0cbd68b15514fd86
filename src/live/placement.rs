//! Decides which workers hold the rows of a phase.
//!
//! A step of a recursion that crosses workers costs a round in which all of them wait. So a recursion is placed
//! where it needs no such step, if the estimates say that this is affordable.

use super::mail::Route;
use crate::plan::{Plan, Stratum};
use crate::translate::RelationId;

/// So many rows may be copied to the workers together, even if the recursion that looks them up has fewer.
/// More trades memory for fewer rounds.
const CHEAP_COPIES: f64 = 1e6;
/// One worker takes a thin recursion that looks up at most so many rows. More trades the time to load for that of updates.
const MOST_FOR_ONE_WORKER: f64 = 4e6;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Placement {
    /// Atoms and join keys are spread by their hashes.
    Hashed,
    /// The recursion keeps a column. Each worker has its own values of it, and a copy of all that is looked up.
    Partitioned,
    /// The recursion is linear and no larger than what it walks over, as the distances from one place are.
    OneWorker,
}

impl Placement {
    pub fn of(stratum: &Stratum, plan: &Plan, peers: usize) -> Self {
        if !stratum.is_recursive {
            return Self::Hashed;
        }
        let rows = |relation: RelationId| plan.relations[relation].estimated_rows;
        let bodies = || stratum.rules.iter().map(|&rule| &plan.rules[rule].body);
        let looked_up: f64 = bodies().flat_map(|body| &body.joins).map(|join| rows(join.relation)).sum();
        let own: f64 = stratum.relations.iter().copied().map(rows).sum();
        let is_linear =
            bodies().all(|body| body.reads().filter(|&it| stratum.position(it).is_some()).count() < 2);
        if stratum.is_separable && looked_up * (peers - 1) as f64 <= own.max(CHEAP_COPIES) {
            Self::Partitioned
        } else if is_linear && (own..=MOST_FOR_ONE_WORKER).contains(&looked_up) {
            Self::OneWorker
        } else {
            Self::Hashed
        }
    }

    /// Where the candidates for an atom of `words` words are counted.
    pub fn of_atoms(self, partition: usize, words: usize) -> Route {
        match self {
            Self::Hashed => Route::ByPrefix(words),
            Self::Partitioned => Route::ByColumn(partition),
            Self::OneWorker => Route::FirstWorker,
        }
    }

    /// Where the rows go that look something up.
    pub fn of_waiting_rows(self) -> Route {
        if self == Self::Partitioned { Route::Here } else { self.of_indexed_rows() }
    }

    /// Where the rows go that are looked up.
    pub fn of_indexed_rows(self) -> Route {
        match self {
            Self::Hashed => Route::ByKey,
            Self::Partitioned => Route::Everywhere,
            Self::OneWorker => Route::FirstWorker,
        }
    }
}
