//! The batch executor: computes a least model from scratch by semi-naive evaluation, stratum by stratum, best rows
//! first.
//!
//! Each timely worker owns a hash partition of every derived relation. A finished relation that a join looks up is
//! indexed once for each process, and read by all its workers. In a cluster, a large one is split among the processes.
//!
//! - Preparation: `shared` holds what a process's workers share; `wiring` and `wired_rule` bind a stratum's rules to
//!   it.
//! - Control: `stratum` takes rows from the `queue`, `evaluate` runs a rule on each, and the `sink` takes the
//!   conclusions.
//! - Special joins: `walk` (one step along an edge), `pairing` (two growing relations), `multiway` (more), `intersect`
//!   (sorted lists), `selective` (ranges).
//! - Storage: `table` and `index`, built from `keys` and `members`. `tally` counts the work for the statistics.
//! - Between workers: `packet` and `exchange`. Between processes: `distribution`, `scatter` and `gather`.

mod distribution;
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
mod scatter;
mod selective;
mod shared;
mod similar;
mod sink;
mod stratum;
mod table;
mod tally;
mod walk;
mod wired_rule;
mod wiring;

use crate::error::Error;
use crate::limits::Watchdog;
use crate::plan::Task;
use crate::qualification::with_width;
use crate::row::{Context, Fault};
use crate::runtime::{Executor, Results, Settings, Shard, WorkerGroup, add_remote_shards};
use crate::term::Terms;
use exchange::BatchExchange;
use shared::Shared;
use std::sync::Arc;
use table::Table;

pub(crate) fn run(task: &Task, terms: &Arc<Terms>, settings: &Settings) -> Result<Results, Error> {
    let group = WorkerGroup::start(Executor::Batch, task, terms, settings);
    let followers = group.links.clone();
    let mut results = run_with(group, task, terms, settings)?;
    add_remote_shards(&mut results, followers, &task.plan, settings);
    // Gathered results must be readable after the cluster has ended.
    let gathered = results.iter().flatten().filter(|_| !settings.leaves_results);
    terms.fetch_texts(|fetch| gathered.for_each(|shard| shard.for_each(&mut |row, _| fetch(row))));
    Ok(results)
}

/// Runs a task on a group of workers that the caller has set up. The results are those that end up in this process.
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
        let shared = Shared::<N>::new(task, terms, settings, group.place(), watchdog.alarm.clone());
        run_workers(group, Arc::new(shared))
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
    let mut scattered = foldhash::HashSet::default();
    for (number, stratum) in plan.strata.iter().enumerate() {
        scatter::bring_lookups(stratum, shared, &finished, &mut scattered, &mut exchange);
        let tables = stratum::evaluate(stratum, shared, &context, &finished, &mut exchange)?;
        for (&relation, table) in stratum.relations.iter().zip(tables) {
            if shared.distribution.needs_size(relation) {
                shared.distribution.set_size(relation, gather::count(table.atoms(), &mut exchange));
            }
            shared.publish(relation, exchange.index() % workers, finished[relation].insert(Arc::new(table)));
        }
        shared.retire_after(number).for_each(|relation| finished[relation] = None);
    }
    let mut shards = OutputShards::new();
    for (number, output) in plan.outputs.iter().enumerate() {
        let Some(own) = &finished[output.relation] else { continue };
        shards.push((number, Arc::clone(own) as _));
        if exchange.peers() > workers && !shared.settings.leaves_in_place(output) {
            shards.push((
                number,
                Arc::new(gather::gather(own, &plan.relations[output.relation], workers, &mut exchange)),
            ));
        }
    }
    Ok(shards)
}
