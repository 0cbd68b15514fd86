//! Groups the strata into phases, and decides which workers hold the rows of each.
//!
//! A step of a recursion that crosses workers costs a round in which all of them wait. So a recursion is placed
//! where it needs no such step, if the estimates say that this is affordable.

use super::router::Routing;
use crate::plan::{Plan, Stratum};
use crate::translate::RelationId;
use std::collections::BTreeMap;

/// This many rows in all may be copied to the workers, even if the recursion that looks them up has fewer. More saves
/// rounds, and costs memory.
const CHEAP_COPIES: f64 = 1e6;
/// A thin recursion that looks up at most this many rows runs on one worker. More makes the updates of large recursions
/// faster, and their loading slower.
const MOST_FOR_ONE_WORKER: f64 = 4e6;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Placement {
    /// Atoms and join keys are spread by their hashes.
    Hashed,
    /// The recursion passes one column on unchanged. Atoms are partitioned by that column, and every worker has a copy
    /// of the relations that are looked up.
    Partitioned,
    /// The recursion is thin: linear, and no larger than what it looks up, as in single-source shortest paths. So is
    /// one that looks nothing up, such as a counter.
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
        let joins_nothing = bodies().all(|body| body.joins.is_empty());
        if stratum.is_separable && looked_up * (peers - 1) as f64 <= own.max(CHEAP_COPIES) {
            Self::Partitioned
        } else if is_linear && (joins_nothing || (own..=MOST_FOR_ONE_WORKER).contains(&looked_up)) {
            Self::OneWorker
        } else {
            Self::Hashed
        }
    }

    /// Where the candidates for an atom of `words` words are counted.
    pub fn of_atoms(self, partition: usize, words: usize) -> Routing {
        match self {
            Self::Hashed => Routing::ByPrefix(words),
            Self::Partitioned => Routing::ByColumn(partition),
            Self::OneWorker => Routing::FirstWorker,
        }
    }

    /// The route to the probing side of a join.
    pub fn of_waiting_rows(self) -> Routing {
        if self == Self::Partitioned { Routing::Here } else { self.of_indexed_rows() }
    }

    /// The route to the indexed side of a join.
    pub fn of_indexed_rows(self) -> Routing {
        match self {
            Self::Hashed => Routing::ByKey,
            Self::Partitioned => Routing::Everywhere,
            Self::OneWorker => Routing::FirstWorker,
        }
    }
}

/// The strata of each phase, in an order in which each reads only earlier ones.
pub(super) fn phases(plan: &Plan) -> Vec<Vec<&Stratum>> {
    let (mut depths, mut phases) = (vec![0; plan.relations.len()], BTreeMap::<_, Vec<_>>::new());
    for (number, stratum) in plan.strata.iter().enumerate() {
        let reads = stratum.rules.iter().flat_map(|&rule| plan.rules[rule].body.reads());
        let depth = 1 + reads.map(|read| depths[read]).max().unwrap_or(0);
        stratum.relations.iter().for_each(|&relation| depths[relation] = depth);
        phases.entry((depth, stratum.is_recursive.then_some(number))).or_default().push(stratum);
    }
    phases.into_values().collect()
}
