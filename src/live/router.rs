//! Routes updates between the nodes of the network, on this worker or to its peers.
//!
//! An update is a header and a row, padded to the width of its node, in a flat buffer of words. Updates are delivered
//! in no particular order, which is sound because only their sums matter.

use super::packed::{from_halves, halves};
use super::time::Time;
use crate::term::Term;

/// The words before a row: two for the time, one for the change in count, one for the tag, and two for the key.
const HEADER: usize = 6;
/// A node handles this many updates before those that they cause are handled. More spreads the cost of a dispatch, and
/// lets more updates pile up in between.
const BATCH: usize = 256;
/// The capacity that an emptied inbox keeps. More saves reallocations, and costs idle memory for each node.
const RETAINED_WORDS: usize = 64 * BATCH;

pub(super) type NodeId = usize;

/// What happens to the count of a row, and when.
#[derive(Clone, Copy)]
pub(super) struct CountChange {
    pub time: Time,
    pub count: i32,
}

impl CountChange {
    /// The change to the join of two rows: the product of their counts, at the later of their times.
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
pub(super) enum Routing {
    Here,
    Everywhere,
    FirstWorker,
    ByKey,
    ByColumn(usize),
    /// By the hash of this many leading words.
    ByPrefix(usize),
}

/// An input of a node. The tag tells the inputs of one node apart.
#[derive(Clone, Copy)]
pub(super) struct Port {
    pub node: NodeId,
    pub tag: u32,
    pub route: Routing,
}

/// A change to one row, as a node receives it.
#[derive(Clone, Copy)]
pub(super) struct RowUpdate<'a> {
    pub change: CountChange,
    pub tag: u32,
    pub key: u64,
    /// Padded with zeros to the width of the node.
    pub row: &'a [u32],
}

/// Decodes a batch from [`Router::take`], for a node whose rows have `width` words.
pub(super) fn updates(batch: &[u32], width: usize) -> impl Iterator<Item = RowUpdate<'_>> + Clone {
    batch.chunks_exact(HEADER + width).map(move |words| RowUpdate {
        change: CountChange { time: from_halves(words), count: words[2] as i32 },
        tag: words[3],
        key: from_halves(&words[4..]),
        row: &words[HEADER..],
    })
}

pub(super) struct Router {
    pub worker: usize,
    /// How many words a row has at each node.
    pub widths: Vec<usize>,
    inboxes: Vec<Vec<u32>>,
    /// The nodes whose inboxes are not empty. The latest is served first.
    ready: Vec<NodeId>,
    /// The message for each worker: a sequence of updates, each preceded by the number of its node.
    pub outgoing: Vec<Vec<u32>>,
}

impl Router {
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
    pub fn send(&mut self, port: Port, key: u64, row: &[u32], change: CountChange) {
        let (time, key) = (halves(change.time), halves(key));
        let header = [time[0], time[1], change.count as u32, port.tag, key[0], key[1]];
        let owner = match port.route {
            Routing::Here => self.worker,
            Routing::FirstWorker => 0,
            Routing::ByKey => self.owner(&key),
            Routing::ByColumn(column) => self.owner(&row[column..=column]),
            Routing::ByPrefix(words) => self.owner(&row[..words]),
            Routing::Everywhere => {
                return (0..self.outgoing.len())
                    .for_each(|worker| self.enqueue(worker, port.node, &header, row));
            }
        };
        self.enqueue(owner, port.node, &header, row);
    }

    #[inline(always)]
    fn enqueue(&mut self, worker: usize, node: NodeId, header: &[u32; HEADER], row: &[u32]) {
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

    /// Distributes a message from another worker's `outgoing` over the inboxes.
    pub fn receive(&mut self, mut message: &[u32]) {
        while let Some((&node, rest)) = message.split_first() {
            let update;
            (update, message) = rest.split_at(HEADER + self.widths[node as usize]);
            self.inbox(node as usize).extend_from_slice(update);
        }
    }

    /// Replaces `batch` with some updates for one node, and returns that node. Returns `None` if all inboxes are empty.
    #[inline]
    pub fn take(&mut self, batch: &mut Vec<u32>) -> Option<NodeId> {
        let node = *self.ready.last()?;
        let inbox = &mut self.inboxes[node];
        let start = inbox.len().saturating_sub(BATCH * (HEADER + self.widths[node]));
        batch.clear();
        batch.extend_from_slice(&inbox[start..]);
        inbox.truncate(start);
        if start == 0 {
            inbox.shrink_to(RETAINED_WORDS);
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
