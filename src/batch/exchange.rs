//! What the workers of a batch run tell each other in each round.

use super::parcel::Parcel;
use crate::row::Fault;
use crate::runtime::exchange;
use serde::{Deserialize, Serialize};

pub(super) type Exchange<'w> = exchange::Exchange<'w, Parcel, Report>;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Report {
    /// Rows sent or waiting. When no worker has any, the step is over.
    pub unfinished: u64,
    pub atoms: u64,
    pub creations: u64,
    pub deepest_round: u32,
    pub fault: Option<Fault>,
}

impl exchange::Report for Report {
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
