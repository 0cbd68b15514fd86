//! Brings one worker's network to rest after a change.
//!
//! The workers go in rounds. In each they swap differences and say what they have to do next, and all then do the
//! earliest thing that any of them has: by phase, by step, and by time. A phase that no change reaches is never
//! visited, so a transaction costs nothing for the rules that it does not concern.

mod nodes;
mod settle;

use super::arranged::{self, Arrangements};
use super::ledger::Agenda;
use super::lookahead::{Lookahead, Progress};
use super::mail::{Change, Mail, NodeId};
use super::network::{ARRANGED, Network, Step};
use super::packed::Words;
use super::shared::Shared;
use super::time::Time;
use crate::runtime::exchange::{self, Exchange};
use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::atomic::Ordering::Relaxed;
use timely::worker::Worker;

/// A round ends when a worker has this many words to send.
const ROUND_WORDS: usize = 1 << 18;
/// How many rows start on their way before the differences that they cause are followed up.
const PIECE: usize = 512;

/// The phase, the step and the time.
type Turn = (usize, Step, Time);

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Report {
    next: Option<Turn>,
    /// Differences are on their way, which may bring an earlier turn.
    is_sending: bool,
    progress: Progress,
}

impl exchange::Report for Report {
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
    /// The position of those readers in the channel.
    readers: usize,
    /// Each is a change in count and then a row.
    rows: Rc<Vec<u32>>,
    read: usize,
}

/// What a transaction has done so far on one worker.
#[derive(Default)]
pub(super) struct Outcome {
    /// The number of an output, a row, and the change in its count. They may cancel each other.
    pub changes: Vec<(usize, Words, i32)>,
    /// The work of the recursions that make terms.
    times: u32,
    candidates: usize,
}

pub(super) struct Schedule<'a, 'w, const N: usize> {
    shared: &'a Shared,
    pub network: Network<'a, N>,
    pub mail: Mail,
    exchange: Exchange<'w, Vec<u32>, Report>,
    arrangements: Option<Box<dyn Arrangements>>,
    is_unsealed: bool,
    phase: usize,
    backlogs: BTreeMap<(usize, Step), Vec<Backlog>>,
    /// The changes of each channel in this phase, in the form of a backlog.
    fresh: HashMap<usize, Vec<u32>>,
    /// The nodes that wait for a step in which they are flushed.
    unflushed: BTreeMap<Step, Vec<NodeId>>,
    agenda: Agenda,
    lookahead: Lookahead,
    /// How many derivations each run-time error has.
    pub faults: HashMap<[u32; 3], i64>,
    pub atoms: usize,
    /// The first transaction brings the facts. It retracts nothing, and what it derives is not reported.
    is_loading: bool,
    outcome: Outcome,
    batch: Vec<u32>,
}

impl<'a, 'w, const N: usize> Schedule<'a, 'w, N> {
    pub fn new(shared: &'a Shared, network: Network<'a, N>, worker: &'w mut Worker) -> Self {
        let width = network.widths[ARRANGED.node];
        Self {
            shared,
            mail: Mail::new(worker.index(), worker.peers(), network.widths.clone()),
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
            outcome: Outcome::default(),
            batch: Vec::new(),
        }
    }

    /// Takes a change to a channel that no rule concludes. Every worker is shown it, and one keeps it.
    #[inline]
    pub fn offer(&mut self, channel: usize, row: &[u32], count: i32) {
        if self.mail.owner(row) == self.mail.worker {
            let rows = self.fresh.entry(channel).or_default();
            rows.push(count as u32);
            rows.extend_from_slice(row);
        }
    }

    /// Works until all that was offered has had its effect. `None` if the workers were halted first.
    pub fn finish_transaction(&mut self) -> Option<Outcome> {
        let mut latest = None;
        loop {
            self.publish();
            let is_sending = self.mail.has_unread() || self.mail.unsent_words() > 0;
            let own = Report {
                next: self.next_turn(),
                is_sending,
                progress: std::mem::take(&mut self.lookahead.progress),
            };
            let is_halted = || self.shared.is_halted.load(Relaxed);
            let (letters, total) = self.exchange.swap_unless(&mut self.mail.outgoing, own, is_halted)?;
            letters.iter().for_each(|letter| self.mail.receive(letter));
            self.lookahead.adjust(total.progress);
            let is_free = self.follow_up();
            let Some((phase, step, time)) = total.next else {
                if total.is_sending {
                    continue;
                }
                self.is_loading = false;
                return Some(std::mem::take(&mut self.outcome));
            };
            // What is on its way cannot bring an earlier step than the one that sent it.
            let goes_on = latest == Some((phase, step)) && step != Step::SealArranged;
            if total.is_sending && !goes_on {
                continue;
            }
            if latest.replace((phase, step)).is_none_or(|(earlier, _)| earlier != phase) {
                (self.phase, self.lookahead) = (phase, Lookahead::new(!self.is_loading));
            }
            match step {
                Step::SealArranged => self.seal(),
                _ if !is_free => {}
                Step::ReadIndexed | Step::ReadScanned => self.read_backlog(step),
                Step::FlushGroups | Step::FlushRanges => self.flush(step),
                Step::AwaitArranged => self.take_arranged(),
                Step::Settle => self.settle((!total.is_sending).then_some(time)),
            }
        }
    }

    fn next_turn(&self) -> Option<Turn> {
        let is_awaiting = self.arrangements.as_ref().is_some_and(|it| it.is_busy());
        let steps = [
            self.unflushed.keys().next().copied(),
            is_awaiting.then_some(Step::AwaitArranged),
            self.is_unsealed.then_some(Step::SealArranged),
        ];
        let own = steps.into_iter().flatten().map(|step| (self.phase, step, 0));
        let settling = self.agenda.keys().next().map(|&(time, _)| (self.phase, Step::Settle, time));
        own.chain(settling).chain(self.backlogs.keys().next().map(|&(phase, step)| (phase, step, 0))).min()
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

    fn read_backlog(&mut self, step: Step) {
        let Some(mut backlogs) = self.backlogs.remove(&(self.phase, step)) else { return };
        backlogs.reverse();
        while let Some(backlog) = backlogs.last_mut() {
            let Network { channels, readers, .. } = &mut self.network;
            let channel = &channels[backlog.channel];
            for row in backlog.rows[backlog.read..].chunks_exact(1 + channel.width).take(PIECE) {
                let change = Change { time: 0, count: row[0] as i32 };
                readers.dispatch(&channel.later[backlog.readers].1, &row[1..], change, &mut self.mail);
                backlog.read += row.len();
            }
            backlogs.pop_if(|backlog| backlog.read == backlog.rows.len());
            if !self.follow_up() {
                break;
            }
        }
        backlogs.reverse();
        self.backlogs.extend((!backlogs.is_empty()).then_some(((self.phase, step), backlogs)));
    }
}
