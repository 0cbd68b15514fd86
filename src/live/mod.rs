//! Incremental view maintenance by differential computation: every collection is a sum of changes to the counts of
//! rows. One transaction finishes before the next begins. In a recursion each change also has a logical `time`.
//!
//! `build` turns a plan into a `network`, with rules cut into `segments` that `stage` and `continuation` run, and with
//! rows spread by `placement`. The nodes are `reduce` (with `atoms` and `history`), the joins (`arranged` outside
//! recursions, and `hash_join`, `delta_join`, `range_join` and `similarity_join` over `bag`), and the aggregates `groups` and
//! `components`. Rows are `packed` into words, and `router` carries them between nodes. Each `worker` runs a
//! `schedule`, which `lookahead` lets speculate. `shared` holds the state of one process, and `remote` links the
//! processes of a cluster. This file holds [`Dataflow`], the handle through which callers apply transactions.

mod arranged;
mod atoms;
mod bag;
mod build;
mod components;
mod continuation;
mod delta_join;
mod groups;
mod hash_join;
mod history;
mod lookahead;
mod network;
mod packed;
mod placement;
mod range_join;
mod reduce;
mod remote;
mod router;
mod schedule;
mod segments;
mod shared;
mod similarity_join;
mod stage;
mod time;
mod worker;

pub(crate) use remote::follow;

use crate::cluster::Link;
use crate::error::Error;
use crate::limits::Meter;
use crate::plan::Task;
use crate::program::{Pair, Proximity};
use crate::proximity::measured_pairs;
use crate::qualification::Value;
use crate::row::{Cause, Fault};
use crate::runtime::Settings;
use crate::runtime::{Executor, WorkerGroup};
use crate::term::{Term, Terms};
use crate::translate::RelationId;
use packed::Words;
use serde::{Deserialize, Serialize};
use shared::{SharedState, Snapshots};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::time::Duration;
use worker::{Command, Reply};

/// How long to wait for a reply between checks of the limits. Longer means fewer wake-ups, but a later stop.
const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// What a transaction adds to the inputs (+1) and takes from them (-1).
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Delta {
    facts: Vec<(RelationId, Words, i32)>,
    /// Changes to the proximity relation: a constant as the key, and a row with a close constant and their degree.
    proximities: Vec<(u64, Words, i32)>,
}

impl Delta {
    pub fn fact(&mut self, relation: RelationId, row: &[Term], value: &[f64], change: i32) {
        self.facts.push((relation, packed::pack(row.iter().copied(), value), change));
    }

    /// Adds a change to the proximity of a pair. Only pairs of constants are rows of the dataflow.
    pub fn proximity(&mut self, pair: Pair, value: &Value, change: i32) {
        if let Pair::Constructors(a, b, 0) = pair {
            let row = |(from, to): (Term, Term)| (from.0.into(), packed::pack([to], &value.0), change);
            self.proximities.extend([(a, b), (b, a)].map(row));
        }
    }

    pub fn reversed(mut self) -> Self {
        self.facts.iter_mut().for_each(|fact| fact.2 = -fact.2);
        self.proximities.iter_mut().for_each(|pair| pair.2 = -pair.2);
        self
    }
}

/// Why a step gave no changes.
pub(crate) enum StepFailure {
    /// The new model has a run-time error. The step was applied, and the caller undoes it with the reversed delta.
    Faulty(Error),
    /// The step was cut short, and the dataflow is of no further use.
    Halted(Error),
}

/// Takes the number of an output, a row, its value, and whether the line enters (+1) or leaves (-1).
pub(crate) type ChangeVisitor<'a> = dyn FnMut(usize, &[Term], &[f64], i32) + 'a;

pub(crate) struct Dataflow {
    shared: Arc<SharedState>,
    commands: Vec<Sender<Command>>,
    replies: Receiver<Reply>,
    /// The other processes of a cluster, if this one is process 0.
    followers: Vec<Arc<Link>>,
    /// Counts the transactions that changed `cprox`.
    version: u32,
    /// How many atoms the derived relations hold.
    pub atoms: usize,
    /// Joins the worker threads when dropped. It must come after `commands`, since closing those ends the workers.
    _workers: timely::communication::WorkerGuards<()>,
}

impl Dataflow {
    /// Starts this process's workers, which build the dataflow.
    fn spawn(
        mut group: WorkerGroup,
        task: &Task,
        terms: &Arc<Terms>,
        settings: &Settings,
    ) -> Result<Self, Error> {
        let shared = Arc::new(SharedState {
            plan: Arc::clone(&task.plan),
            terms: Arc::clone(terms),
            snapshots: Snapshots::new(&task.proximity),
            settings: settings.clone(),
            halt: Mutex::new(None),
            is_halted: AtomicBool::new(false),
            may_be_endless: AtomicBool::new(false),
        });
        let (commands, inboxes): (Vec<_>, Vec<_>) = (0..settings.workers).map(|_| mpsc::channel()).unzip();
        let inboxes: Vec<Mutex<Receiver<Command>>> = inboxes.into_iter().map(Mutex::new).collect();
        let ((outbox, replies), for_workers) = (mpsc::channel(), Arc::clone(&shared));
        let followers = std::mem::take(&mut group.links);
        for link in &followers {
            let (link, shared, outbox) = (Arc::clone(link), Arc::clone(&shared), outbox.clone());
            std::thread::spawn(move || remote::relay(&link, &shared, &outbox));
        }
        let _workers = group.execute(settings, move |worker| {
            let inbox = inboxes[worker.index() % inboxes.len()].lock().expect("each worker has its own");
            worker::serve(worker, &for_workers, &inbox, &outbox);
        })?;
        Ok(Self { shared, commands, replies, followers, version: 0, atoms: 0, _workers })
    }

    /// Builds the dataflow and loads the program's facts.
    pub fn start(task: &Task, terms: &Arc<Terms>, settings: &Settings) -> Result<Self, Error> {
        let constants = task.proximity.measured_constants();
        let measured = measured_pairs(&task.proximity, &constants, &task.plan.domain, settings.allowance())?;
        let group = WorkerGroup::start(Executor::Live, task, terms, settings);
        let mut dataflow = Self::spawn(group, task, terms, settings)?;
        let mut delta = Delta::default();
        delta.proximities.push((continuation::COMPOUND, [0].into_iter().collect(), 1));
        task.proximity.listed_constructors().for_each(|(pair, value)| delta.proximity(pair, value, 1));
        measured.into_iter().for_each(|(pair, value)| delta.proximity(pair, &value, 1));
        let command = Command { delta: Arc::new(delta), load: Some(task.facts.clone()) };
        match dataflow.execute(&command, None, &mut || Ok(()), &mut |_, _, _, _| {}) {
            Ok(()) => Ok(dataflow),
            Err(StepFailure::Faulty(error) | StepFailure::Halted(error)) => Err(error),
        }
    }

    /// Applies a transaction. `proximity` is the new relation if a `cprox` changed.
    ///
    /// Rounds of a dataflow are slow, and are not the rounds that the limits count. So when a recursion that makes
    /// terms runs for long, `check_limits` is called once to decide whether the new model is within the limits.
    pub fn step(
        &mut self,
        mut delta: Delta,
        proximity: Option<&Arc<Proximity>>,
        check_limits: &mut dyn FnMut() -> Result<(), Error>,
        visit: &mut ChangeVisitor,
    ) -> Result<(), StepFailure> {
        if let Some(proximity) = proximity {
            self.add_version(proximity);
            let versions = [(self.version - 1, -1), (self.version, 1)];
            delta.proximities.extend(
                versions.map(|(version, change)| {
                    (continuation::COMPOUND, [version].into_iter().collect(), change)
                }),
            );
        }
        self.execute(
            &Command { delta: Arc::new(delta), load: None },
            proximity.map(|it| &**it),
            check_limits,
            visit,
        )
    }

    fn add_version(&mut self, proximity: &Arc<Proximity>) {
        self.version += 1;
        self.shared.snapshots.add(self.version, proximity);
    }

    /// Sends a command to all workers, waits for their replies, and passes the changes of the outputs to `visit`.
    fn execute(
        &mut self,
        command: &Command,
        proximity: Option<&Proximity>,
        check_limits: &mut dyn FnMut() -> Result<(), Error>,
        visit: &mut ChangeVisitor,
    ) -> Result<(), StepFailure> {
        let (shared, mut meter) = (&*self.shared, Meter::start(self.shared.settings.limits));
        shared.may_be_endless.store(false, Relaxed);
        // A worker that has halted takes no command, and the loop below finds out why.
        self.commands.iter().for_each(|worker| drop(worker.send(command.clone())));
        self.followers.iter().for_each(|link| link.send(&(&*command.delta, proximity)));
        let (mut replies, mut check_limits) = (Vec::new(), Some(check_limits));
        while replies.len() < self.commands.len() * (1 + self.followers.len()) {
            match self.replies.recv_timeout(POLL_INTERVAL) {
                Ok(reply) => replies.push(reply),
                Err(RecvTimeoutError::Disconnected) => assert!(shared.fault().is_some(), "a worker panicked"),
                Err(RecvTimeoutError::Timeout) => {
                    let is_full = shared.settings.limits.capacity.exceeded(shared.terms.count(), 0);
                    if let Some(cause) = is_full.or_else(|| meter.exceeded(&shared.settings.monitor)) {
                        shared.halt(Fault::Interrupted(None, cause));
                    }
                }
            }
            if let Some(Err(error)) = check_limits
                .take_if(|_| shared.may_be_endless.load(Relaxed))
                .map(|check_limits| check_limits())
            {
                shared.is_halted.store(true, Relaxed);
                return Err(StepFailure::Halted(error));
            }
            if let Some(fault) = shared.fault() {
                return Err(StepFailure::Halted(fault.into_error(&shared.plan, &shared.terms)));
            }
        }
        self.atoms = replies.iter().map(|reply| reply.atoms).sum();
        if let Some(&(rule, cause)) =
            replies.iter().flat_map(|reply| &reply.faults).min_by_key(|(rule, _): &&(usize, Cause)| *rule)
        {
            return Err(StepFailure::Faulty(Fault::In(rule, cause).into_error(&shared.plan, &shared.terms)));
        }
        for (output, words, change) in replies.iter().flat_map(|reply| &reply.changes) {
            let arity = shared.plan.outputs[*output].signature.arity;
            let (row, value) = packed::unpack(words, arity, shared.plan.domain.width());
            visit(*output, &row, &value, *change);
        }
        Ok(())
    }
}

impl Drop for Dataflow {
    fn drop(&mut self) {
        self.followers.iter().for_each(|link| link.close());
        self.shared.is_halted.store(true, Relaxed);
    }
}
