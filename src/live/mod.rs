//! Keeps a model current by differential computation: every collection is a sum of changes to the counts of rows.
//!
//! One transaction is finished before the next begins. Its changes go through a network that has a ledger of
//! candidate values for each relation, and a node for each join. Joins outside recursions use differential
//! dataflow's arrangements. Inside a recursion a change also has a logical time that follows its value, so the best
//! come first and most of the rest never change the output.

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
mod ledger;
mod lookahead;
mod mail;
mod network;
mod packed;
mod placement;
mod range_join;
mod remote;
mod schedule;
mod segments;
mod shared;
mod stage;
mod time;
mod worker;

pub(crate) use remote::follow;

use crate::cluster::Link;
use crate::error::Error;
use crate::limits::exceeded;
use crate::plan::Task;
use crate::program::Proximity;
use crate::qualification::Value;
use crate::row::{Cause, Fault};
use crate::runtime::Settings;
use crate::runtime::{Executor, WorkerGroup};
use crate::term::{Term, Terms};
use crate::translate::RelationId;
use packed::Words;
use serde::{Deserialize, Serialize};
use shared::{Shared, Snapshots};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use worker::{Command, Reply};

/// What a transaction adds to the inputs (+1) and takes from them (-1).
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Delta {
    facts: Vec<(RelationId, Words, i32)>,
    /// A constant, and one close to it with their proximity.
    near: Vec<(u64, Words, i32)>,
}

impl Delta {
    pub fn fact(&mut self, relation: RelationId, row: &[Term], value: &[f64], change: i32) {
        self.facts.push((relation, packed::pack(row.iter().copied(), value), change));
    }

    /// One direction of the proximity between two constants.
    pub fn near(&mut self, from: Term, to: Term, value: &Value, change: i32) {
        self.near.push((from.0.into(), packed::pack([to], &value.0), change));
    }

    pub fn reversed(mut self) -> Self {
        self.facts.iter_mut().for_each(|fact| fact.2 = -fact.2);
        self.near.iter_mut().for_each(|pair| pair.2 = -pair.2);
        self
    }
}

/// Why a step gave no changes.
pub(crate) enum Refusal {
    /// The new model has a run-time error. The step was made, and the reverse step undoes it.
    Faulty(Error),
    /// The step was cut short, and the dataflow is of no further use.
    Halted(Error),
}

/// Takes the number of an output, a row, its value, and whether the line enters (+1) or leaves (-1).
pub(crate) type ChangeVisitor<'a> = dyn FnMut(usize, &[Term], &[f64], i32) + 'a;

pub(crate) struct Dataflow {
    shared: Arc<Shared>,
    commands: Vec<Sender<Command>>,
    replies: Receiver<Reply>,
    /// The other processes of a cluster, if this one is process 0.
    followers: Vec<Arc<Link>>,
    /// Counts the transactions that changed `cprox`.
    version: u32,
    /// How many atoms the derived relations hold.
    pub atoms: usize,
    /// Dropped after `commands`, which ends the workers that it waits for.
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
        let shared = Arc::new(Shared {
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
        let group = WorkerGroup::start(Executor::Live, task, terms, settings);
        let mut dataflow = Self::spawn(group, task, terms, settings)?;
        let mut delta = Delta::default();
        delta.near.push((continuation::COMPOUND, [0].into_iter().collect(), 1));
        let constants = task.proximity.constructor_links().filter(|&(_, _, arity, _)| arity == 0);
        constants.for_each(|(from, to, _, value)| delta.near(from, to, value, 1));
        let command = Command { delta: Arc::new(delta), load: Some(task.facts.clone()) };
        match dataflow.execute(&command, None, &mut || Ok(()), &mut |_, _, _, _| {}) {
            Ok(()) => Ok(dataflow),
            Err(Refusal::Faulty(error) | Refusal::Halted(error)) => Err(error),
        }
    }

    /// Applies a transaction. `proximity` is the new relation if a `cprox` changed.
    ///
    /// Rounds of a dataflow are slow and do not match those of the language. So when a recursion that
    /// makes terms goes on for long, `judge` is asked once whether the new model is within the limits.
    pub fn step(
        &mut self,
        mut delta: Delta,
        proximity: Option<&Arc<Proximity>>,
        judge: &mut dyn FnMut() -> Result<(), Error>,
        visit: &mut ChangeVisitor,
    ) -> Result<(), Refusal> {
        if let Some(proximity) = proximity {
            self.add_version(proximity);
            let versions = [(self.version - 1, -1), (self.version, 1)];
            delta.near.extend(
                versions.map(|(version, change)| {
                    (continuation::COMPOUND, [version].into_iter().collect(), change)
                }),
            );
        }
        self.execute(&Command { delta: Arc::new(delta), load: None }, proximity.map(|it| &**it), judge, visit)
    }

    fn add_version(&mut self, proximity: &Arc<Proximity>) {
        self.version += 1;
        self.shared.snapshots.add(self.version, proximity);
    }

    fn execute(
        &mut self,
        command: &Command,
        proximity: Option<&Proximity>,
        judge: &mut dyn FnMut() -> Result<(), Error>,
        visit: &mut ChangeVisitor,
    ) -> Result<(), Refusal> {
        let (shared, started) = (&*self.shared, Instant::now());
        shared.may_be_endless.store(false, Relaxed);
        // A worker that has halted takes no command, and the loop below finds out why.
        self.commands.iter().for_each(|worker| drop(worker.send(command.clone())));
        self.followers.iter().for_each(|link| link.send(&(&*command.delta, proximity)));
        let (mut replies, mut judge) = (Vec::new(), Some(judge));
        while replies.len() < self.commands.len() * (1 + self.followers.len()) {
            match self.replies.recv_timeout(Duration::from_millis(10)) {
                Ok(reply) => replies.push(reply),
                Err(RecvTimeoutError::Disconnected) => assert!(shared.fault().is_some(), "a worker panicked"),
                Err(RecvTimeoutError::Timeout) => {
                    if let Some(cause) = exceeded(shared.settings.limits, started, &shared.settings.monitor) {
                        shared.halt(Fault::Interrupted(None, cause));
                    }
                }
            }
            if let Some(Err(error)) =
                judge.take_if(|_| shared.may_be_endless.load(Relaxed)).map(|judge| judge())
            {
                shared.is_halted.store(true, Relaxed);
                return Err(Refusal::Halted(error));
            }
            if let Some(fault) = shared.fault() {
                return Err(Refusal::Halted(fault.into_error(&shared.plan, &shared.terms)));
            }
        }
        self.atoms = replies.iter().map(|reply| reply.atoms).sum();
        if let Some(&(rule, cause)) =
            replies.iter().flat_map(|reply| &reply.faults).min_by_key(|(rule, _): &&(usize, Cause)| *rule)
        {
            return Err(Refusal::Faulty(Fault::In(rule, cause).into_error(&shared.plan, &shared.terms)));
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
