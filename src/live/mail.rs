//! Differences on their way from one node of the network to another, on this worker or to its peers.

use super::packed::{from_halves, halves};
use super::time::Time;
use crate::term::Term;

/// The time in two words, the change, the tag, and the key in two words.
const HEADER: usize = 6;
/// A node handles this many differences before those that they cause, which bounds what waits in between.
const BATCH: usize = 256;

pub(super) type NodeId = usize;

/// What happens to the count of a row, and when.
#[derive(Clone, Copy)]
pub(super) struct Change {
    pub time: Time,
    pub count: i32,
}

impl Change {
    /// The change to a pair of rows.
    #[inline]
    pub fn joined(self, other: Self) -> Self {
        Self { time: self.time.max(other.time), count: self.count * other.count }
    }

    pub fn negated(self) -> Self {
        Self { count: -self.count, ..self }
    }
}

/// Which worker gets a row. It depends on nothing but the row, so a retraction follows its assertion.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Route {
    Here,
    Everywhere,
    FirstWorker,
    ByKey,
    ByColumn(usize),
    /// By so many of the first words.
    ByPrefix(usize),
}

/// An input of a node. The tag tells the node which.
#[derive(Clone, Copy)]
pub(super) struct Port {
    pub node: NodeId,
    pub tag: u32,
    pub route: Route,
}

#[derive(Clone, Copy)]
pub(super) struct Difference<'a> {
    pub change: Change,
    pub tag: u32,
    pub key: u64,
    /// Padded with zeros to the width of the node.
    pub row: &'a [u32],
}

/// The differences in a batch that [`Mail::take`] gave, for a node of this width.
pub(super) fn differences(batch: &[u32], width: usize) -> impl Iterator<Item = Difference<'_>> + Clone {
    batch.chunks_exact(HEADER + width).map(move |words| Difference {
        change: Change { time: from_halves(words), count: words[2] as i32 },
        tag: words[3],
        key: from_halves(&words[4..]),
        row: &words[HEADER..],
    })
}

pub(super) struct Mail {
    pub worker: usize,
    /// How many words a row has at each node.
    pub widths: Vec<usize>,
    inboxes: Vec<Vec<u32>>,
    /// The nodes whose inboxes are not empty. The latest is served first.
    ready: Vec<NodeId>,
    /// For each worker, differences that each come after the number of their node.
    pub outgoing: Vec<Vec<u32>>,
}

impl Mail {
    pub fn new(worker: usize, peers: usize, widths: Vec<usize>) -> Self {
        let (inboxes, outgoing) = (vec![Vec::new(); widths.len()], vec![Vec::new(); peers]);
        Self { worker, widths, inboxes, ready: Vec::new(), outgoing }
    }

    /// The worker for rows that start with these words.
    #[inline]
    pub fn owner(&self, words: &[u32]) -> usize {
        let hash =
            words.iter().fold(0u32, |hash, &word| (hash.rotate_left(15) ^ word).wrapping_mul(0x6a09_e667));
        ((u64::from(hash) * self.outgoing.len() as u64) >> 32) as usize
    }

    #[inline]
    pub fn send(&mut self, port: Port, key: u64, row: &[u32], change: Change) {
        let (time, key) = (halves(change.time), halves(key));
        let header = [time[0], time[1], change.count as u32, port.tag, key[0], key[1]];
        let owner = match port.route {
            Route::Here => self.worker,
            Route::FirstWorker => 0,
            Route::ByKey => self.owner(&key),
            Route::ByColumn(column) => self.owner(&row[column..=column]),
            Route::ByPrefix(words) => self.owner(&row[..words]),
            Route::Everywhere => {
                return (0..self.outgoing.len())
                    .for_each(|worker| self.post(worker, port.node, &header, row));
            }
        };
        self.post(owner, port.node, &header, row);
    }

    #[inline(always)]
    fn post(&mut self, worker: usize, node: NodeId, header: &[u32; HEADER], row: &[u32]) {
        let width = self.widths[node];
        let words = if worker == self.worker {
            self.inbox(node)
        } else {
            self.outgoing[worker].push(node as u32);
            &mut self.outgoing[worker]
        };
        words.extend_from_slice(header);
        words.extend((0..width).map(|at| row.get(at).copied().unwrap_or(0)));
    }

    #[inline(always)]
    fn inbox(&mut self, node: NodeId) -> &mut Vec<u32> {
        if self.inboxes[node].is_empty() {
            self.ready.push(node);
        }
        &mut self.inboxes[node]
    }

    /// Takes in what another worker had in `outgoing`.
    pub fn receive(&mut self, mut letter: &[u32]) {
        while let Some((&node, rest)) = letter.split_first() {
            let difference;
            (difference, letter) = rest.split_at(HEADER + self.widths[node as usize]);
            self.inbox(node as usize).extend_from_slice(difference);
        }
    }

    /// Moves some differences for one node into `batch`. They come in any order, since only their sums matter.
    #[inline]
    pub fn take(&mut self, batch: &mut Vec<u32>) -> Option<NodeId> {
        let node = *self.ready.last()?;
        let inbox = &mut self.inboxes[node];
        let start = inbox.len().saturating_sub(BATCH * (HEADER + self.widths[node]));
        batch.clear();
        batch.extend_from_slice(&inbox[start..]);
        inbox.truncate(start);
        if start == 0 {
            inbox.shrink_to(64 * BATCH);
            self.ready.pop();
        }
        Some(node)
    }

    pub fn has_unread(&self) -> bool {
        !self.ready.is_empty()
    }

    pub fn unsent_words(&self) -> usize {
        self.outgoing.iter().map(Vec::len).sum()
    }
}

/// The terms in some columns of a row.
pub(super) fn terms_in<'a>(row: &'a [u32], columns: &'a [usize]) -> impl ExactSizeIterator<Item = Term> + 'a {
    columns.iter().map(|&column| Term(row[column]))
}
