//! What both executors run on: the settings of a run, its group of timely workers, the exchange of rows between
//! those, and the form of the results.

pub(crate) mod exchange;
mod group;

pub(crate) use group::{Assignment, Executor, WorkerGroup};

use crate::cluster::Cluster;
use crate::limits::{Limits, Monitor};
use crate::qualification::Threshold;
use crate::statistics::Statistics;
use crate::term::Term;
use crate::translate::Output;
use std::sync::Arc;
use std::time::Duration;

/// How long an idle worker spins before it sleeps. A round often takes less time than waking a thread does.
const IDLE_SPIN: Duration = Duration::from_micros(50);

/// How to run, as opposed to what.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub workers: usize,
    pub limits: Limits,
    pub monitor: Monitor,
    pub statistics: Option<Statistics>,
    /// `workers` is then the number in each process.
    pub cluster: Option<Cluster>,
    /// Nothing but the number of lines will be asked of the results, so they can stay in their processes.
    pub is_counting: bool,
}

impl Settings {
    pub fn only_counts(&self, output: &Output) -> bool {
        self.is_counting && output.feeds.is_none()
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
    /// How many times [`Self::for_each`] visits.
    fn lines(&self) -> usize;

    /// Visits each atom once for each of its best values, in a row and best first.
    fn for_each(&self, visit: &mut Visitor);

    /// How many of the lines meet the threshold of the output.
    fn lines_within(&self, threshold: &Threshold) -> usize {
        let mut count = 0;
        self.for_each(&mut |_, value| count += usize::from(threshold.admits(value)));
        count
    }
}

/// The shards of each output of a plan.
pub(crate) type Results = Vec<Vec<Arc<dyn Shard>>>;
