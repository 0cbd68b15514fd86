//! The live dataflow in a cluster. Process 0 sends each transaction to the other processes, its followers.
//!
//! A follower passes the transaction to its workers, and sends back their replies and any reason to halt. Only process
//! 0 checks the time limit.

use super::shared::SharedState;
use super::worker::{Command, Reply};
use super::{Dataflow, Delta, POLL_INTERVAL};
use crate::cluster::Link;
use crate::error::Error;
use crate::limits::{Limits, Meter};
use crate::plan::Task;
use crate::program::Proximity;
use crate::row::Fault;
use crate::runtime::Settings;
use crate::runtime::WorkerGroup;
use crate::term::Terms;
use serde::{Deserialize, Serialize};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Sender};

#[derive(Serialize, Deserialize)]
enum FollowerMessage {
    Done(Reply),
    Halted(Fault),
    MayBeEndless,
}

/// Passes on what another process reports, as if its workers were here.
pub(super) fn relay(link: &Link, shared: &SharedState, replies: &Sender<Reply>) {
    while let Some(message) = link.receive() {
        match message {
            FollowerMessage::Done(reply) => drop(replies.send(reply)),
            FollowerMessage::Halted(fault) => shared.halt(fault),
            FollowerMessage::MayBeEndless => shared.may_be_endless.store(true, Relaxed),
        }
    }
}

/// Runs this process's workers until process 0 drops its dataflow.
pub(crate) fn follow(
    mut group: WorkerGroup,
    task: &Task,
    terms: &Arc<Terms>,
    settings: &Settings,
) -> Result<(), Error> {
    let leader = group.links.pop().expect("a link to process 0");
    let mut dataflow = Dataflow::spawn(group, task, terms, settings)?;
    let (shared, link) = (Arc::clone(&dataflow.shared), Arc::clone(&leader));
    let replies = std::mem::replace(&mut dataflow.replies, mpsc::channel().1);
    std::thread::spawn(move || {
        let mut meter = Meter::start(Limits { time: None, counts_growth: false, ..shared.settings.limits });
        loop {
            let reply = replies.recv_timeout(POLL_INTERVAL);
            if shared.may_be_endless.swap(false, Relaxed) {
                link.send(&FollowerMessage::MayBeEndless);
            }
            match reply {
                Ok(reply) => link.send(&FollowerMessage::Done(reply)),
                Err(_) if shared.is_halted.load(Relaxed) => break,
                Err(_) => meter
                    .exceeded(&shared.settings.monitor)
                    .into_iter()
                    .for_each(|cause| shared.halt(Fault::Interrupted(None, cause))),
            }
        }
        shared.fault().into_iter().for_each(|fault| link.send(&FollowerMessage::Halted(fault)));
    });
    let mut load = Some(task.facts.clone());
    while let Some((delta, proximity)) = leader.receive::<(Delta, Option<Proximity>)>() {
        if let Some(proximity) = proximity {
            dataflow.add_version(&Arc::new(proximity));
        }
        let command = Command { delta: Arc::new(delta), load: load.take() };
        dataflow.commands.iter().for_each(|worker| drop(worker.send(command.clone())));
    }
    Ok(())
}
