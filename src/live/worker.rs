//! One worker of a live model: it feeds each transaction in, runs until that is done, and
//! reports what changed in its share of the outputs.

use super::Delta;
use super::build::build;
use super::packed::{Words, halves, pack, pack_into, unpack_fault};
use super::schedule::Schedule;
use super::shared::SharedState;
use crate::program::{Facts, Proximity};
use crate::proximity::TermProximity;
use crate::qualification::with_width;
use crate::row::{Cause, Context};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender};
use timely::worker::Worker;

#[derive(Clone)]
pub(super) struct Command {
    pub delta: Arc<Delta>,
    /// The facts of each relation, in the first command only. What they derive is not reported.
    pub load: Option<Vec<Option<Arc<Facts>>>>,
}

#[derive(serde::Serialize, serde::Deserialize)]
pub(super) struct Reply {
    /// The number of an output, a row, and the change in its count. They may cancel each other.
    pub changes: Vec<(usize, Words, i32)>,
    pub faults: Vec<(usize, Cause)>,
    pub atoms: usize,
}

pub(super) fn serve(
    worker: &mut Worker,
    shared: &SharedState,
    commands: &Receiver<Command>,
    replies: &Sender<Reply>,
) {
    with_width!(shared.plan.domain.width(), N => serve_in::<N>(worker, shared, commands, replies));
    worker.installed_dataflows().into_iter().for_each(|dataflow| worker.drop_dataflow(dataflow));
}

fn serve_in<const N: usize>(
    worker: &mut Worker,
    shared: &SharedState,
    commands: &Receiver<Command>,
    replies: &Sender<Reply>,
) {
    let no_proximity = TermProximity::<N>::new(&Arc::<Proximity>::default(), &shared.plan.domain);
    let is_halted = || shared.is_halted.load(std::sync::atomic::Ordering::Relaxed);
    let context = Context::new(&shared.terms, &shared.plan.domain, &no_proximity).stopping_when(&is_halted);
    let mut schedule = Schedule::new(shared, build(shared, &context, worker.peers()), worker);
    for command in commands {
        feed(command, shared, &mut schedule);
        let Some(outcome) = schedule.finish_transaction() else { return };
        schedule.faults.retain(|_, count| *count != 0);
        let faults = schedule.faults.keys().map(unpack_fault).collect();
        if replies.send(Reply { changes: outcome.changes, faults, atoms: schedule.atoms }).is_err() {
            return;
        }
    }
}

fn feed<const N: usize>(Command { delta, load }: Command, shared: &SharedState, schedule: &mut Schedule<N>) {
    let mut words = Vec::new();
    for (relation, facts) in load.iter().flatten().enumerate() {
        let Some(facts) = facts else { continue };
        for row in 0..facts.len() {
            pack_into(&mut words, facts.terms(row).iter().copied(), facts.value(row));
            schedule.offer(relation, &words, 1);
        }
    }
    if load.is_some() {
        schedule.offer(schedule.network.unit, &pack([], &shared.plan.domain.top().0), 1);
    }
    delta.facts.iter().for_each(|(relation, row, count)| schedule.offer(*relation, row, *count));
    let channel = schedule.network.proximity;
    for (key, row, count) in &delta.proximities {
        words = [&halves(*key), &row[..]].concat();
        // The row that holds the version has no value.
        words.resize(schedule.network.channels[channel].width, 0);
        schedule.offer(channel, &words, *count);
    }
}
