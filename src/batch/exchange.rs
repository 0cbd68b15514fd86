//! What the workers of a batch run tell each other in each round: a [`Packet`] of rows and a [`RoundReport`].
//!
//! Every worker receives the same merged report, so all of them agree on when to stop and when to repartition.

use super::packet::Packet;
use crate::row::Fault;
use crate::runtime::exchange;
use serde::{Deserialize, Serialize};

pub(super) type BatchExchange<'w> = exchange::Exchange<'w, Packet, RoundReport>;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct RoundReport {
    /// How many rows were sent or still wait to be joined. The workers go on until the sum over all of them is 0.
    pub unfinished: u64,
    /// How many atoms the stratum's tables hold.
    pub atoms: u64,
    /// The work of the rules that make terms, which counts against the limit on creations.
    pub creations: u64,
    /// The longest chain of term-making rule applications behind any row so far.
    pub deepest_round: u32,
    pub fault: Option<Fault>,
}

impl exchange::Report for RoundReport {
    fn merge(self, other: Self) -> Self {
        Self {
            unfinished: self.unfinished + other.unfinished,
            atoms: self.atoms + other.atoms,
            creations: self.creations + other.creations,
            deepest_round: self.deepest_round.max(other.deepest_round),
            fault: self.fault.or(other.fault),
        }
    }
}
