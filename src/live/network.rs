//! What one worker holds of a live plan: a node for each ledger, join and aggregate, and who reads each relation.

use super::components::Components;
use super::delta_join::DeltaJoin;
use super::groups::Groups;
use super::hash_join::{HashJoin, INDEXED};
use super::ledger::Ledger;
use super::mail::{Change, Mail, Port, Route, terms_in};
use super::packed::{from_halves, grade, key_of, pack_into, value_start};
use super::range_join::RangeJoin;
use super::segments::carried_columns;
use super::stage::Stage;
use crate::plan::{Dispatch, Join};
use crate::qualification::{MAX_PARTS, Threshold};
use crate::term::Term;
use crate::translate::Role;
use serde::{Deserialize, Serialize};

/// Every network starts with these two nodes.
pub(super) const FAULTS: Port = Port { node: 0, tag: 0, route: Route::ByPrefix(3) };
pub(super) const ARRANGED: Port = Port { node: 1, tag: INDEXED, route: Route::Here };

pub(super) enum Node<const N: usize> {
    /// Counts the derivations of each run-time error.
    Faults,
    /// Stands for all joins by key outside recursions.
    Arranged,
    /// With the channel that takes its output.
    Ledger(Ledger<N>, usize),
    /// With what takes its results to their join.
    Groups(Groups, Reader),
    /// As `Groups`. One worker holds the whole graph.
    Components(Components, Reader),
    Hash(HashJoin),
    Range(RangeJoin<N>),
    Delta(DeltaJoin),
}

/// What a phase does, in this order. What is looked up is complete before the rules scan anything.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(super) enum Step {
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
    /// A recursion in which one worker's conclusions can be another's premises.
    pub is_entangled: bool,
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
    pub later: Vec<((usize, Step), Dispatch)>,
    /// The numbers of the plan's outputs that it is.
    pub outputs: Vec<usize>,
}

pub(super) enum Reader {
    /// The first stage of a rule.
    Scan(usize),
    /// Takes rows as they are, under the key in these columns.
    Whole(Port, Vec<usize>),
    /// Takes the side of a join that is looked up.
    Indexed(Port, IndexedSide),
    /// Takes rows of the proximity relation, whose first two words are their key.
    Proximity(Port),
}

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

impl Reader {
    #[inline]
    pub fn read<const N: usize>(
        &self,
        row: &[u32],
        change: Change,
        stages: &mut [Stage<N>],
        scratch: &mut Vec<u32>,
        mail: &mut Mail,
    ) {
        match self {
            Self::Scan(stage) => stages[*stage].scan(row, change, mail),
            Self::Whole(port, key) => mail.send(*port, key_of(terms_in(row, key)), row, change),
            Self::Proximity(port) => mail.send(*port, from_halves(row), &row[2..], change),
            Self::Indexed(port, side) => {
                let value = grade::<MAX_PARTS>(row, value_start(side.arity), side.width);
                if side.threshold.admits(&value.0) {
                    pack_into(scratch, terms_in(row, &side.carried), &side.role.weigh(value).0[..side.width]);
                    mail.send(*port, key_of(terms_in(row, &side.key)), scratch, change);
                }
            }
        }
    }
}

/// Everything that takes rows from a channel.
pub(super) struct Readers<'a, const N: usize> {
    pub all: Vec<Reader>,
    pub stages: Vec<Stage<'a, N>>,
    pub scratch: Vec<u32>,
}

impl<const N: usize> Readers<'_, N> {
    #[inline]
    pub fn dispatch(&mut self, to: &Dispatch, row: &[u32], change: Change, mail: &mut Mail) {
        let Self { all, stages, scratch } = self;
        to.for_each(
            |column| Term(row[column]),
            |reader| all[reader].read(row, change, stages, scratch, mail),
        );
    }
}

pub(super) struct Network<'a, const N: usize> {
    pub nodes: Vec<Node<N>>,
    /// How many words a row has at each node.
    pub widths: Vec<usize>,
    pub readers: Readers<'a, N>,
    /// For each stage that waits in the arrangements, the number of its index there.
    pub arranged_indexes: foldhash::HashMap<u32, u32>,
    /// One for each relation of the plan, and then the others.
    pub channels: Vec<Channel>,
    /// The channel of one row without terms, for rules that scan nothing.
    pub unit: usize,
    pub proximity: usize,
    pub phases: Vec<Phase>,
}
