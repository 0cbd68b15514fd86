//! How far the workers of a recursion may run ahead of the earliest time that any of them has left.
//!
//! Waiting for each other at every value would take a round for nearly every atom. So each worker also settles its
//! next few atoms optimistically, as in Time Warp, and what a late row proves wrong is taken back like any other
//! change. The allowance grows while little is taken back, and otherwise falls as far as the exact order.
//!
//! The trap is a retraction in a cycle: guesses can keep concluding from what it is about to remove, always one step
//! ahead of it. So outside loading, which retracts nothing, each atom may only be guessed about a few times.

use super::mail::NodeId;
use super::time::Time;
use foldhash::{HashMap, HashSet};
use serde::{Deserialize, Serialize};
use std::hash::{BuildHasher, Hash};

const FIRST_ALLOWANCE: i64 = 64;
const GREATEST_ALLOWANCE: i64 = 1 << 14;
/// When even one guess a round is wasted, the order stays exact for this many rounds.
const PAUSE: i64 = 8;
const GUESSES_PER_ATOM: u8 = 8;
/// A round is wasteful if more than one in this many of its changes undoes a guess.
const TOLERATED_WASTE: u64 = 4;
/// Older guesses are forgotten. They are rarely undone, and missing that costs only time.
const REMEMBERED: usize = 1 << 17;

/// What one worker, or all, did in one round.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Progress {
    changes: u64,
    undone: u64,
}

impl Progress {
    pub fn merge(self, other: Self) -> Self {
        Self { changes: self.changes + other.changes, undone: self.undone + other.undone }
    }
}

/// All workers adjust it by the same totals, so they have the same allowance.
pub(super) struct Lookahead {
    allowance: i64,
    /// Hashes of the changes that were made ahead of time.
    guesses: HashSet<u64>,
    /// By the hash of an atom, unless guesses need no limit.
    counts: Option<HashMap<u64, u8>>,
    pub progress: Progress,
}

fn hash(value: impl Hash) -> u64 {
    foldhash::fast::FixedState::default().hash_one(value)
}

impl Lookahead {
    pub fn new(may_retract: bool) -> Self {
        let (guesses, counts) = (HashSet::default(), may_retract.then(HashMap::default));
        Self { allowance: FIRST_ALLOWANCE, guesses, counts, progress: Progress::default() }
    }

    /// Whether all these atoms of a ledger may be guessed about once more.
    pub fn admits<'a>(&self, node: NodeId, mut atoms: impl Iterator<Item = &'a [u32]>) -> bool {
        let Some(counts) = &self.counts else { return true };
        atoms.all(|atom| counts.get(&hash((node, atom))).is_none_or(|&count| count < GUESSES_PER_ATOM))
    }

    /// How many atoms a worker may settle ahead of time in this round.
    pub fn allowance(&self) -> usize {
        self.allowance.max(0) as usize
    }

    /// Takes a change to a row of a ledger, which starts with `atom`.
    pub fn note(&mut self, node: NodeId, atom: &[u32], row: &[u32], time: Time, is_guess: bool) {
        if let Some(counts) = self.counts.as_mut().filter(|_| is_guess) {
            let count = counts.entry(hash((node, atom))).or_default();
            *count = count.saturating_add(1);
        }
        let hash = hash((node, row, time));
        self.progress.changes += 1;
        if self.guesses.remove(&hash) {
            self.progress.undone += 1;
        } else if is_guess {
            if self.guesses.len() == REMEMBERED {
                self.guesses.clear();
            }
            self.guesses.insert(hash);
        }
    }

    pub fn adjust(&mut self, total: Progress) {
        if total.undone * TOLERATED_WASTE > total.changes {
            self.allowance = if self.allowance > 1 { self.allowance / 2 } else { -PAUSE };
        } else if total.changes > 0 {
            self.allowance = (self.allowance + 1 + self.allowance.max(0) / 4).min(GREATEST_ALLOWANCE);
        }
    }
}
