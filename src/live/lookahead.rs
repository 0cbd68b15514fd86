//! How far the workers of a recursion may run ahead of the earliest time that any of them has left.
//!
//! Waiting for each other at every value would take a round for nearly every atom. So each worker also settles its next
//! few atoms speculatively, as in Time Warp, and what a late row proves wrong is retracted like any other change. The
//! allowance grows while few of these guesses are undone, and otherwise shrinks, down to the exact order.
//!
//! The trap is a retraction in a cycle: guesses can keep deriving from the rows that it is about to remove, always one
//! step ahead of it. So outside loading, which retracts nothing, each atom gets only a few guesses.

use super::router::NodeId;
use super::time::Time;
use foldhash::{HashMap, HashSet};
use serde::{Deserialize, Serialize};
use std::hash::{BuildHasher, Hash};

/// The allowance, in atoms per round, at the start of a phase. More saves early rounds, and risks more wasted work.
const FIRST_ALLOWANCE: i64 = 64;
/// The cap on the allowance. More saves rounds, and leaves more to undo after a late row.
const GREATEST_ALLOWANCE: i64 = 1 << 14;
/// When even one guess a round is wasteful, the order stays exact for this many rounds. More wastes less, and resumes
/// speculation later.
const EXACT_ROUNDS: i64 = 8;
/// How many speculative changes one atom may have in a phase. More saves rounds, and lets guesses outrun a retraction
/// for longer.
const GUESSES_PER_ATOM: u8 = 8;
/// A round is wasteful if more than one in this many of its changes undoes a guess. More wastes less work, and takes
/// more rounds.
const TOLERATED_WASTE: u64 = 4;
/// The set of guesses is cleared at this size. More notices old guesses being undone, and costs memory. Missing one
/// affects only the allowance.
const REMEMBERED: usize = 1 << 17;
/// A wasteful round divides the allowance by this. More ends waste sooner, and takes longer to recover from.
const BACKOFF_DIVISOR: i64 = 2;
/// A good round adds one, plus the allowance divided by this. More overshoots less, and takes more rounds to grow.
const GROWTH_DIVISOR: i64 = 4;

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

/// One worker's budget for speculation. All workers adjust it by the same totals, so they have the same allowance.
pub(super) struct Lookahead {
    allowance: i64,
    /// Hashes of the changes that were made ahead of time.
    guesses: HashSet<u64>,
    /// The number of guesses for each atom, by its hash. `None` while loading, when guesses need no limit.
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

    /// Whether each of these atoms of a reduce node may be settled speculatively once more.
    pub fn admits<'a>(&self, node: NodeId, mut atoms: impl Iterator<Item = &'a [u32]>) -> bool {
        let Some(counts) = &self.counts else { return true };
        atoms.all(|atom| counts.get(&hash((node, atom))).is_none_or(|&count| count < GUESSES_PER_ATOM))
    }

    /// How many atoms a worker may settle ahead of time in this round.
    pub fn allowance(&self) -> usize {
        self.allowance.max(0) as usize
    }

    /// Records a change to an output row of a reduce node. A change to the row and time of a guess counts as undoing
    /// it.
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
            self.allowance =
                if self.allowance > 1 { self.allowance / BACKOFF_DIVISOR } else { -EXACT_ROUNDS };
        } else if total.changes > 0 {
            self.allowance =
                (self.allowance + 1 + self.allowance.max(0) / GROWTH_DIVISOR).min(GREATEST_ALLOWANCE);
        }
    }
}
