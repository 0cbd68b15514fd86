//! Computes a least model from nothing, stratum by stratum, best first, on timely's workers.
//!
//! Each worker holds a share of every derived relation. Finished relations that a join looks up are
//! indexed once for the whole process and read by all its workers.

mod evaluate;
mod exchange;
mod gather;
mod index;
mod intersect;
mod keys;
mod members;
mod multiway;
mod pairing;
mod parcel;
mod queue;
mod selective;
mod shared;
mod sink;
mod stratum;
mod table;
mod tally;
mod wired_rule;
mod wiring;

use crate::cluster::{Cluster, Crew, Executor};
use crate::error::Error;
use crate::limits::{Limits, Monitor, Watchdog};
use crate::plan::Task;
use crate::qualification::{Threshold, with_width};
use crate::row::{Context, Fault};
use crate::statistics::Statistics;
use crate::term::{Term, Terms};
use crate::translate::Output;
use exchange::Exchange;
use shared::Shared;
use std::sync::Arc;
use std::time::Duration;
use table::Table;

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
    fn only_counts(&self, output: &Output) -> bool {
        self.is_counting && output.feeds.is_none()
    }

    pub fn timely(&self) -> timely::Config {
        let mut config = timely::Config::process(self.workers);
        // A round often takes less time than waking a thread does.
        config.worker = config.worker.idle_spin(Duration::from_micros(50));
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

pub(crate) fn run(task: &Task, terms: &Arc<Terms>, settings: &Settings) -> Result<Results, Error> {
    run_with(Crew::recruit(Executor::Batch, task, terms, settings), task, terms, settings)
}

/// In a cluster, only process 0 gets the whole results.
pub(crate) fn run_with(
    crew: Crew,
    task: &Task,
    terms: &Arc<Terms>,
    settings: &Settings,
) -> Result<Results, Error> {
    if let Some(statistics) = &settings.statistics {
        statistics.start_run(task.plan.relations.iter().map(|it| (it.to_string(), it.estimated_rows)));
    }
    let watchdog = Watchdog::start(settings.limits, settings.monitor.clone());
    with_width!(task.plan.domain.width(), N => {
        run_workers(crew, Arc::new(Shared::<N>::new(task, terms, settings, watchdog.alarm.clone())))
    })
}

fn run_workers<const N: usize>(crew: Crew, shared: Arc<Shared<N>>) -> Result<Results, Error> {
    let for_workers = Arc::clone(&shared);
    let workers = crew.execute(&shared.settings, move |worker| work(&for_workers, Exchange::new(worker)))?;
    let mut results: Results = vec![Vec::new(); shared.plan.outputs.len()];
    for outcome in workers.join() {
        let shards = outcome
            .expect("no worker panicked")
            .map_err(|fault| fault.into_error(&shared.plan, &shared.terms))?;
        shards.into_iter().for_each(|(output, shard)| results[output].push(shard));
    }
    Ok(results)
}

/// One worker's shards, each with the number of its output.
type Share = Vec<(usize, Arc<dyn Shard>)>;

/// One worker's whole run.
fn work<const N: usize>(shared: &Shared<N>, mut exchange: Exchange) -> Result<Share, Fault> {
    let (plan, workers) = (&*shared.plan, shared.settings.workers);
    let context = Context::new(&shared.terms, &plan.domain, &shared.nearness);
    let mut finished: Vec<Option<Arc<Table<N>>>> = vec![None; plan.relations.len()];
    let (mut foreign, processes) = (finished.clone(), exchange.peers() / workers);
    for (number, stratum) in plan.strata.iter().enumerate() {
        let tables = stratum::evaluate(stratum, shared, &context, &finished, &mut exchange)?;
        for (&relation, table) in stratum.relations.iter().zip(tables) {
            let receivers = shared.processes_that_need(relation, processes);
            foreign[relation] = (processes > 1 && receivers > 0).then(|| {
                Arc::new(gather::gather(&table, &plan.relations[relation], receivers, workers, &mut exchange))
            });
            finished[relation] = Some(Arc::new(table));
            shared.publish(
                relation,
                exchange.index() % workers,
                finished[relation].iter().chain(&foreign[relation]),
            );
        }
        for relation in shared.retire_after(number) {
            (finished[relation], foreign[relation]) = (None, None);
        }
    }
    let mut shards = Share::new();
    for (number, output) in plan.outputs.iter().enumerate() {
        let own = &finished[output.relation];
        if processes > 1 && shared.settings.only_counts(output) {
            let lines = own.as_ref().map_or(0, |table| table.lines_within(&output.threshold));
            let total = gather::count(lines, &mut exchange);
            shards.extend((exchange.index() == 0).then(|| (number, Arc::new(total) as _)));
        } else {
            shards
                .extend(own.iter().chain(&foreign[output.relation]).map(|it| (number, Arc::clone(it) as _)));
        }
    }
    Ok(shards)
}
