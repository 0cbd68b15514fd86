//! The batch executor: computes a least model from scratch by semi-naive evaluation, stratum by stratum, best rows
//! first.
//!
//! Each timely worker owns a hash partition of every derived relation. A finished relation that a join looks up is
//! indexed once for each process, and read by all its workers.
//!
//! - Preparation: `shared` holds what a process's workers share; `wiring` and `wired_rule` bind a stratum's rules to
//!   it.
//! - Control: `stratum` takes rows from the `queue`, `evaluate` runs a rule on each, and the `sink` takes the
//!   conclusions.
//! - Special joins: `pairing` (two growing relations), `multiway` (more), `intersect` (sorted lists), `selective`
//!   (ranges).
//! - Storage: `table` and `index`, built from `keys` and `members`. `tally` counts the work for the statistics.
//! - Between workers: `packet`, `exchange` and `gather`.

mod evaluate;
mod exchange;
mod gather;
mod index;
mod intersect;
mod keys;
mod members;
mod multiway;
mod packet;
mod pairing;
mod queue;
mod ranking;
mod selective;
mod shared;
mod similar;
mod sink;
mod stratum;
mod table;
mod tally;
mod wired_rule;
mod wiring;

use crate::error::Error;
use crate::limits::Watchdog;
use crate::plan::Task;
use crate::qualification::with_width;
use crate::row::{Context, Fault};
use crate::runtime::{Executor, Results, Settings, Shard, WorkerGroup};
use crate::term::Terms;
use exchange::BatchExchange;
use shared::Shared;
use std::sync::Arc;
use table::Table;

pub(crate) fn run(task: &Task, terms: &Arc<Terms>, settings: &Settings) -> Result<Results, Error> {
    run_with(WorkerGroup::start(Executor::Batch, task, terms, settings), task, terms, settings)
}

/// Runs a task on a group of workers that the caller has set up. In a cluster, only process 0 gets the whole results.
pub(crate) fn run_with(
    group: WorkerGroup,
    task: &Task,
    terms: &Arc<Terms>,
    settings: &Settings,
) -> Result<Results, Error> {
    if let Some(statistics) = &settings.statistics {
        statistics.start_run(task.plan.relations.iter().map(|it| (it.to_string(), it.estimated_rows)));
    }
    let watchdog = Watchdog::start(settings.limits, settings.monitor.clone());
    with_width!(task.plan.domain.width(), N => {
        run_workers(group, Arc::new(Shared::<N>::new(task, terms, settings, watchdog.alarm.clone())))
    })
}

fn run_workers<const N: usize>(group: WorkerGroup, shared: Arc<Shared<N>>) -> Result<Results, Error> {
    let for_workers = Arc::clone(&shared);
    let workers =
        group.execute(&shared.settings, move |worker| work(&for_workers, BatchExchange::new(worker)))?;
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
type OutputShards = Vec<(usize, Arc<dyn Shard>)>;

/// Evaluates every stratum on one worker, and returns that worker's part of the outputs.
fn work<const N: usize>(shared: &Shared<N>, mut exchange: BatchExchange) -> Result<OutputShards, Fault> {
    let (plan, workers) = (&*shared.plan, shared.settings.workers);
    let is_stopped = || shared.alarm.raised().is_some();
    let context = Context::new(&shared.terms, &plan.domain, &shared.proximity).stopping_when(&is_stopped);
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
    let mut shards = OutputShards::new();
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
