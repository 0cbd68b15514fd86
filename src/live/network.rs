//! One worker's copy of the dataflow graph: a node for each reduce, join and aggregate, and a channel for each
//! relation.
//!
//! A channel hands each change to its readers, which turn it into updates for nodes. The nodes are grouped into phases,
//! and a phase reads only earlier phases or, if it is a recursion, itself. Node numbers are the same on all workers.

use super::components::DynamicComponents;
use super::delta_join::DeltaJoin;
use super::groups::Groups;
use super::hash_join::{HashJoin, INDEXED};
use super::packed::{from_halves, grade, key_of, pack_into, value_start};
use super::range_join::RangeJoin;
use super::reduce::Reduce;
use super::router::{CountChange, Port, Router, Routing, terms_in};
use super::segments::carried_columns;
use super::similarity_join::SimilarityJoin;
use super::stage::RuleStage;
use crate::plan::{Dispatch, Join};
use crate::qualification::{MAX_PARTS, Threshold};
use crate::term::Term;
use crate::translate::Role;
use serde::{Deserialize, Serialize};

/// Every network starts with these two nodes.
pub(super) const FAULTS: Port = Port { node: 0, tag: 0, route: Routing::ByPrefix(3) };
pub(super) const ARRANGED: Port = Port { node: 1, tag: INDEXED, route: Routing::Here };

pub(super) enum NetworkNode<const N: usize> {
    /// Counts the derivations of each run-time error.
    Faults,
    /// Stands for all equi-joins outside recursions, which share one differential join operator.
    Arranged,
    /// The best values of a relation, and the number of the channel that takes their changes.
    Reduce(Reduce<N>, usize),
    /// An aggregate, and the reader that passes its results to the join that looks them up.
    Groups(Groups, ChannelReader),
    /// The connected components of a graph, with a reader as for `Groups`. One worker holds the whole graph.
    DynamicComponents(DynamicComponents, ChannelReader),
    Hash(HashJoin),
    Range(RangeJoin<N>),
    Similarity(SimilarityJoin),
    Delta(DeltaJoin),
}

/// The steps of a phase, in order. The indexed side of every join is complete before the rules scan anything.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(super) enum PhaseStep {
    ReadIndexed,
    FlushGroups,
    FlushRanges,
    ReadScanned,
    AwaitArranged,
    SealArranged,
    Settle,
}

/// One recursion, or all the other strata that are equally far from the facts.
#[derive(Clone, Copy, Default)]
pub(super) struct Phase {
    /// Whether the phase is a recursion in which one worker's conclusions can be another's premises.
    pub crosses_workers: bool,
    pub makes_terms: bool,
}

/// Carries the changes of one relation.
#[derive(Default)]
pub(super) struct Channel {
    /// How many words a row has.
    pub width: usize,
    /// The readers in the relation's own recursion.
    pub feedback: Dispatch,
    /// The readers in later phases, with the phase and the step in which they read.
    pub later: Vec<((usize, PhaseStep), Dispatch)>,
    /// The positions in `Plan::outputs` of the outputs that print this relation.
    pub outputs: Vec<usize>,
}

/// A subscriber of a channel.
pub(super) enum ChannelReader {
    /// Runs the first stage of a rule, which has this number.
    Scan(usize),
    /// Sends each row unchanged, with the terms in these columns as its key.
    Whole(Port, Vec<usize>),
    /// Filters and projects each row for the indexed side of a join.
    Indexed(Port, IndexedSide),
    /// Sends rows of the proximity relation, whose first two words are their key.
    Proximity(Port),
}

/// How a join filters and projects the relation that it looks up. Joins that agree on this share an index.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct IndexedSide {
    pub key: Vec<usize>,
    carried: Vec<usize>,
    threshold: Threshold,
    role: Role,
    arity: usize,
    width: usize,
}

impl IndexedSide {
    /// `arity` is that of the joined relation, and `width` that of a value.
    pub fn new(join: &Join, arity: usize, width: usize) -> Self {
        let key = join.key_columns();
        let arity = if let Role::Folded(_) = join.role { key.len() + 2 } else { arity };
        Self {
            key,
            carried: carried_columns(join),
            threshold: join.threshold.clone(),
            role: join.role,
            arity,
            width,
        }
    }

    pub fn row_words(&self) -> usize {
        value_start(self.carried.len()) + 2 * self.width
    }
}

impl ChannelReader {
    #[inline]
    pub fn read<const N: usize>(
        &self,
        row: &[u32],
        change: CountChange,
        stages: &mut [RuleStage<N>],
        scratch: &mut Vec<u32>,
        router: &mut Router,
    ) {
        match self {
            Self::Scan(stage) => stages[*stage].scan(row, change, router),
            Self::Whole(port, key) => router.send(*port, key_of(terms_in(row, key)), row, change),
            Self::Proximity(port) => router.send(*port, from_halves(row), &row[2..], change),
            Self::Indexed(port, side) => {
                let value = grade::<MAX_PARTS>(row, value_start(side.arity), side.width);
                if side.threshold.admits(&value.0) {
                    pack_into(scratch, terms_in(row, &side.carried), &side.role.weigh(value).0[..side.width]);
                    router.send(*port, key_of(terms_in(row, &side.key)), scratch, change);
                }
            }
        }
    }
}

/// Everything that takes rows from a channel.
pub(super) struct Readers<'a, const N: usize> {
    pub all: Vec<ChannelReader>,
    pub stages: Vec<RuleStage<'a, N>>,
    pub scratch: Vec<u32>,
}

impl<const N: usize> Readers<'_, N> {
    #[inline]
    pub fn dispatch(&mut self, to: &Dispatch, row: &[u32], change: CountChange, router: &mut Router) {
        let Self { all, stages, scratch } = self;
        to.for_each(
            |column| Term(row[column]),
            |reader| all[reader].read(row, change, stages, scratch, router),
        );
    }
}

pub(super) struct OperatorNetwork<'a, const N: usize> {
    pub nodes: Vec<NetworkNode<N>>,
    /// How many words a row has at each node.
    pub widths: Vec<usize>,
    pub readers: Readers<'a, N>,
    /// For each stage that follows a join in the arrangements, the number of the index that it looks up.
    pub arranged_indexes: foldhash::HashMap<u32, u32>,
    /// One for each relation of the plan, then `unit`, `proximity`, and one for each output that has its own reduce.
    pub channels: Vec<Channel>,
    /// The channel of one row without terms, for rules that scan nothing.
    pub unit: usize,
    pub proximity: usize,
    pub phases: Vec<Phase>,
}
