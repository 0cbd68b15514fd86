//! The state that the workers of one process share: the plan, the terms, recent versions of the proximity relation, and
//! the flags that stop a transaction.
//!
//! The first fault that halts the workers is the one that is kept. A halt is never undone.

use crate::plan::Plan;
use crate::program::Proximity;
use crate::row::Fault;
use crate::runtime::Settings;
use crate::term::Terms;
use std::any::Any;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

pub(super) struct SharedState {
    pub plan: Arc<Plan>,
    pub terms: Arc<Terms>,
    pub snapshots: Snapshots,
    pub settings: Settings,
    pub halt: Mutex<Option<Fault>>,
    pub is_halted: AtomicBool,
    /// Set when a recursion that makes terms has run for long in this transaction, to ask for a check of the limits.
    pub may_be_endless: AtomicBool,
}

impl SharedState {
    /// Why the workers have halted, if they have.
    pub fn fault(&self) -> Option<Fault> {
        *self.halt.lock().expect("no worker panicked")
    }

    pub fn halt(&self, fault: Fault) {
        self.halt.lock().expect("no worker panicked").get_or_insert(fault);
        self.is_halted.store(true, Relaxed);
    }
}

/// A version of the proximity relation, indexed when a compound term first needs it.
pub(super) struct Snapshot {
    pub proximity: Arc<Proximity>,
    pub index: OnceLock<Box<dyn Any + Send + Sync>>,
}

/// The last two versions of the proximity relation. Rows of older versions cancel each other, so they can be skipped.
pub(super) struct Snapshots(Mutex<BTreeMap<u32, Arc<Snapshot>>>);

impl Snapshots {
    pub fn new(proximity: &Arc<Proximity>) -> Self {
        let snapshots = Self(Mutex::default());
        snapshots.add(0, proximity);
        snapshots
    }

    pub fn add(&self, version: u32, proximity: &Arc<Proximity>) {
        let mut versions = self.0.lock().expect("no worker panicked");
        versions
            .insert(version, Arc::new(Snapshot { proximity: Arc::clone(proximity), index: OnceLock::new() }));
        versions.retain(|&kept, _| kept + 1 >= version);
    }

    pub fn get(&self, version: u32) -> Option<Arc<Snapshot>> {
        self.0.lock().expect("no worker panicked").get(&version).cloned()
    }
}
