//! Runs one worker's network to its fixpoint after a transaction.
//!
//! The workers go in synchronous rounds. In each round they exchange updates and report their next [`Turn`], and then
//! all take the earliest turn that any of them has. A phase that no change reaches is never visited, so a transaction
//! costs nothing for the rules that it does not affect.
//!
//! This file holds the loop of rounds. `nodes` delivers updates to nodes, and `settle` works through the agenda.

mod nodes;
mod settle;

use super::arranged::{self, Arrangements};
use super::lookahead::{Lookahead, Progress};
use super::network::{ARRANGED, OperatorNetwork, PhaseStep};
use super::packed::Words;
use super::reduce::Agenda;
use super::router::{CountChange, NodeId, Router};
use super::shared::SharedState;
use super::time::Time;
use crate::runtime::exchange::{self, Exchange};
use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::atomic::Ordering::Relaxed;
use timely::worker::Worker;

/// A round ends when a worker has this many words to send. More means fewer rounds, and larger buffers.
const ROUND_WORDS: usize = 1 << 18;
/// How many rows are dispatched before the updates that they cause are handled. More gives the nodes fuller batches,
/// and lets more updates pile up in the inboxes.
const CHUNK_ROWS: usize = 512;

/// A position in the order of work. The order of the fields is the order of comparison.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Turn {
    phase: usize,
    step: PhaseStep,
    /// Zero in every step but `Settle`.
    time: Time,
}

/// What a worker tells the others in each round, or the merge of what all of them told.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct RoundStatus {
    next: Option<Turn>,
    /// Whether updates are still in transit, which may lead to an earlier turn than `next`.
    is_sending: bool,
    progress: Progress,
}

impl exchange::Report for RoundStatus {
    fn merge(self, other: Self) -> Self {
        Self {
            next: self.next.into_iter().chain(other.next).min(),
            is_sending: self.is_sending || other.is_sending,
            progress: self.progress.merge(other.progress),
        }
    }
}

/// Changes of a channel that the readers of one turn have yet to see.
struct Backlog {
    channel: usize,
    /// The position of those readers in `Channel::later`.
    readers: usize,
    /// A sequence of records, each a change in count followed by a row.
    rows: Rc<Vec<u32>>,
    /// How many words of `rows` have been dispatched.
    read: usize,
}

/// What a transaction has done so far on one worker.
#[derive(Default)]
pub(super) struct TransactionOutcome {
    /// The number of an output, a row, and the change in its count. They may cancel each other.
    pub changes: Vec<(usize, Words, i32)>,
    /// How many times were settled, and how many candidates recorded, in recursions that make terms.
    times: u32,
    candidates: usize,
}

pub(super) struct Schedule<'a, 'w, const N: usize> {
    shared: &'a SharedState,
    pub network: OperatorNetwork<'a, N>,
    pub router: Router,
    exchange: Exchange<'w, Vec<u32>, RoundStatus>,
    arrangements: Option<Box<dyn Arrangements>>,
    /// Whether the arrangements have had updates since they were last sealed.
    is_unsealed: bool,
    phase: usize,
    backlogs: BTreeMap<(usize, PhaseStep), Vec<Backlog>>,
    /// The changes of each channel that later phases have not been given yet, laid out as `Backlog::rows`.
    fresh: HashMap<usize, Vec<u32>>,
    /// The nodes that wait for a step in which they are flushed.
    unflushed: BTreeMap<PhaseStep, Vec<NodeId>>,
    agenda: Agenda,
    lookahead: Lookahead,
    /// How many derivations each run-time error has.
    pub faults: HashMap<[u32; 3], i64>,
    pub atoms: usize,
    /// Whether this is the first transaction, which loads the facts. It retracts nothing and reports no changes.
    is_loading: bool,
    outcome: TransactionOutcome,
    batch: Vec<u32>,
}

impl<'a, 'w, const N: usize> Schedule<'a, 'w, N> {
    pub fn new(shared: &'a SharedState, network: OperatorNetwork<'a, N>, worker: &'w mut Worker) -> Self {
        let width = network.widths[ARRANGED.node];
        Self {
            shared,
            router: Router::new(worker.index(), worker.peers(), network.widths.clone()),
            network,
            arrangements: (width > 0).then(|| arranged::install(worker, width)),
            exchange: Exchange::new(worker),
            is_unsealed: false,
            phase: 0,
            backlogs: BTreeMap::new(),
            fresh: HashMap::default(),
            unflushed: BTreeMap::new(),
            agenda: Agenda::new(),
            lookahead: Lookahead::new(false),
            faults: HashMap::default(),
            atoms: 0,
            is_loading: true,
            outcome: TransactionOutcome::default(),
            batch: Vec::new(),
        }
    }

    /// Adds a change to an input channel. Every worker is offered every change, and only the owner of the row keeps it.
    #[inline]
    pub fn offer(&mut self, channel: usize, row: &[u32], count: i32) {
        if self.router.owner(row) == self.router.worker {
            let rows = self.fresh.entry(channel).or_default();
            rows.push(count as u32);
            rows.extend_from_slice(row);
        }
    }

    /// Runs rounds until no worker has anything left to do. Returns `None` if the workers were halted first.
    pub fn finish_transaction(&mut self) -> Option<TransactionOutcome> {
        let mut latest = None;
        loop {
            self.publish();
            let is_sending = self.router.has_unread() || self.router.unsent_words() > 0;
            let own = RoundStatus {
                next: self.next_turn(),
                is_sending,
                progress: std::mem::take(&mut self.lookahead.progress),
            };
            let is_halted = || self.shared.is_halted.load(Relaxed);
            let (messages, total) = self.exchange.swap_unless(&mut self.router.outgoing, own, is_halted)?;
            messages.iter().for_each(|message| self.router.receive(message));
            self.lookahead.adjust(total.progress);
            let is_drained = self.drain_inboxes();
            let Some(Turn { phase, step, time }) = total.next else {
                if total.is_sending {
                    continue;
                }
                self.is_loading = false;
                return Some(std::mem::take(&mut self.outcome));
            };
            // Updates in transit cannot lead to a step before the one that sent them, so that step may continue.
            // Any other step has to wait until they have arrived.
            let goes_on = latest == Some((phase, step)) && step != PhaseStep::SealArranged;
            if total.is_sending && !goes_on {
                continue;
            }
            if latest.replace((phase, step)).is_none_or(|(earlier, _)| earlier != phase) {
                (self.phase, self.lookahead) = (phase, Lookahead::new(!self.is_loading));
            }
            match step {
                PhaseStep::SealArranged => self.seal(),
                _ if !is_drained => {}
                PhaseStep::ReadIndexed | PhaseStep::ReadScanned => self.read_backlog(step),
                PhaseStep::FlushGroups | PhaseStep::FlushRanges => self.flush(step),
                PhaseStep::AwaitArranged => self.take_arranged(),
                PhaseStep::Settle => self.settle((!total.is_sending).then_some(time)),
            }
        }
    }

    fn next_turn(&self) -> Option<Turn> {
        let is_awaiting = self.arrangements.as_ref().is_some_and(|it| it.is_busy());
        let steps = [
            self.unflushed.keys().next().copied(),
            is_awaiting.then_some(PhaseStep::AwaitArranged),
            self.is_unsealed.then_some(PhaseStep::SealArranged),
        ];
        let own = steps.into_iter().flatten().map(|step| Turn { phase: self.phase, step, time: 0 });
        let settling = self.agenda.keys().next().map(|&(time, _)| Turn {
            phase: self.phase,
            step: PhaseStep::Settle,
            time,
        });
        let reading = self.backlogs.keys().next().map(|&(phase, step)| Turn { phase, step, time: 0 });
        own.chain(settling).chain(reading).min()
    }

    /// Hands the changes that have been made to the later phases that read them.
    fn publish(&mut self) {
        for (channel, rows) in std::mem::take(&mut self.fresh) {
            let rows = Rc::new(rows);
            for (readers, (turn, _)) in self.network.channels[channel].later.iter().enumerate() {
                self.backlogs.entry(*turn).or_default().push(Backlog {
                    channel,
                    readers,
                    rows: Rc::clone(&rows),
                    read: 0,
                });
            }
        }
    }

    fn read_backlog(&mut self, step: PhaseStep) {
        let Some(mut backlogs) = self.backlogs.remove(&(self.phase, step)) else { return };
        backlogs.reverse();
        while let Some(backlog) = backlogs.last_mut() {
            let OperatorNetwork { channels, readers, .. } = &mut self.network;
            let channel = &channels[backlog.channel];
            for row in backlog.rows[backlog.read..].chunks_exact(1 + channel.width).take(CHUNK_ROWS) {
                let change = CountChange { time: 0, count: row[0] as i32 };
                readers.dispatch(&channel.later[backlog.readers].1, &row[1..], change, &mut self.router);
                backlog.read += row.len();
            }
            backlogs.pop_if(|backlog| backlog.read == backlog.rows.len());
            if !self.drain_inboxes() {
                break;
            }
        }
        backlogs.reverse();
        self.backlogs.extend((!backlogs.is_empty()).then_some(((self.phase, step), backlogs)));
    }
}
