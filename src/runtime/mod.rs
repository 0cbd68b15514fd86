//! What the batch and the live executor both run on. This file holds the settings of a run and the form of its results.
//!
//! `group` starts the timely workers, in one process or in a cluster, and `exchange` carries rows between them in
//! rounds. `remote` reads results that have stayed in other processes.

pub(crate) mod exchange;
mod group;
mod remote;

pub(crate) use group::{Assignment, Executor, WorkerGroup};
pub(crate) use remote::{RemoteShard, ResultRequest, add_remote_shards, send_rows};

use crate::cluster::Cluster;
use crate::limits::{Limits, Monitor};
use crate::program::Facts;
use crate::proximity::Allowance;
use crate::qualification::Threshold;
use crate::statistics::Statistics;
use crate::term::Term;
use crate::translate::Output;
use std::sync::Arc;
use std::time::Duration;

/// How long an idle worker spins before it sleeps. A round often takes less time than waking a thread does, so more
/// speeds up short rounds, and burns processor time during long waits.
const IDLE_SPIN: Duration = Duration::from_micros(50);

/// How a plan is run: on how many workers, within which limits, and who watches.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub workers: usize,
    pub limits: Limits,
    pub monitor: Monitor,
    pub statistics: Option<Statistics>,
    /// The cluster to run on, if any. `workers` is then the number of workers in each process.
    pub cluster: Option<Cluster>,
    /// In a cluster, the results stay in the processes that computed them until they are read.
    pub leaves_results: bool,
}

impl Settings {
    pub fn allowance(&self) -> Allowance<'_> {
        Allowance { workers: self.workers, limits: self.limits, monitor: &self.monitor }
    }

    /// Whether the output's rows stay where they are. Those that feed another run are always gathered.
    pub fn leaves_in_place(&self, output: &Output) -> bool {
        self.leaves_results && output.feeds.is_none()
    }

    fn timely(&self) -> timely::Config {
        let mut config = timely::Config::process(self.workers);
        config.worker = config.worker.idle_spin(IDLE_SPIN);
        config
    }
}

/// Takes an atom's arguments and one of its values, in stored form and perhaps padded.
pub(crate) type Visitor<'a> = dyn FnMut(&[Term], &[f64]) + 'a;

/// One worker's share of a finished relation, whatever the width of its values.
pub(crate) trait Shard: Send + Sync {
    /// How many calls [`Self::for_each`] makes to its visitor.
    fn lines(&self) -> usize;

    /// Visits each atom once for each of its best values. The values of an atom come one after another, best first.
    fn for_each(&self, visit: &mut Visitor);

    /// Set if the rows are in another process.
    fn as_remote(&self) -> Option<&RemoteShard> {
        None
    }

    /// How many of the lines meet the threshold of the output.
    fn lines_within(&self, threshold: &Threshold) -> usize {
        let mut count = 0;
        self.for_each(&mut |_, value| count += usize::from(threshold.admits(value)));
        count
    }
}

impl Shard for Facts {
    fn lines(&self) -> usize {
        self.len()
    }

    fn for_each(&self, visit: &mut Visitor) {
        (0..self.len()).for_each(|row| visit(self.terms(row), self.value(row)));
    }
}

/// The shards of each output of a plan.
pub(crate) type Results = Vec<Vec<Arc<dyn Shard>>>;
