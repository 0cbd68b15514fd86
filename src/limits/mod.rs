//! The limits on a run. `watchdog` enforces those on time and memory.
//!
//! Rounds, derivations and creations (derivations by recursive rules that make terms) are counted by the executors, to
//! stop an infinite model. Time, memory and cancellation are polled by the [`Watchdog`], which only raises an
//! [`Alarm`]: a run stops when it next checks that alarm.

mod watchdog;

pub use watchdog::Monitor;
pub(crate) use watchdog::{Alarm, Interruption, Meter, Watchdog};

use serde::{Deserialize, Serialize};
use std::time::{Duration, Instant};

/// How many rounds a recursion that makes terms may have by default. More admits deeper finite recursions, and reports
/// an infinite one later.
pub(crate) const DEFAULT_MAX_ROUNDS: u32 = 500_000;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Limits {
    pub rounds: u32,
    pub memory: Option<u64>,
    /// Whether the limit on memory is on what a run adds to the process, and not on all of that.
    pub counts_growth: bool,
    pub time: Option<Duration>,
    pub capacity: Capacity,
    /// The tighter limits of a trial run, in which one of several plans gets a turn. `None` for any other run.
    pub effort: Option<Effort>,
}

/// How much the 32-bit ids and positions can number. Each bound leaves room for what is added between two checks.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Capacity {
    /// The distinct terms that are no small integers, in all processes together.
    pub terms: usize,
    /// The rows of one table or stratum in one process.
    pub rows: usize,
}

impl Capacity {
    const FULL: Self = Self { terms: 2_000_000_000, rows: 4_000_000_000 };

    pub fn exceeded(self, terms: usize, rows: usize) -> Option<Interruption> {
        let too_many_terms = (terms > self.terms).then_some(Interruption::Terms(self.terms));
        too_many_terms.or((rows > self.rows).then_some(Interruption::Rows(self.rows)))
    }
}

/// How many creations are allowed for each allowed round. More admits wider finite recursions, and spends more time and
/// memory on an infinite one.
const CREATIONS_PER_ROUND: u64 = 40;
/// How many more creations are allowed for each fact. More admits more work on large inputs, and stops an infinite
/// model over them later.
const CREATIONS_PER_FACT: u64 = 100;
/// How many more derivations a trial run may have for each fact. More lets a trial finish on large inputs, and wastes
/// more on a plan that loses.
const TRIAL_DERIVATIONS_PER_FACT: u64 = 4;
/// A trial's own limit on rounds applies only after this many derivations for each allowed creation. More lets longer
/// chains finish in an early trial, and wastes more on an infinite one.
const THIN_DERIVATIONS_PER_CREATION: u64 = 4;

/// How much work a trial run may do. It is counted and not timed, so the same plan wins in every run.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Effort {
    /// The limit on rounds. It applies only once the run has more derivations than [`Effort::thin_derivations`].
    pub rounds: u32,
    /// The limit on creations, in place of the usual one. One more is allowed for each fact.
    pub creations: u64,
    /// The limit on derivations for each stratum and worker, whether or not its rules make terms. A few more are
    /// allowed for each fact.
    pub derivations: u64,
}

impl Effort {
    pub const UNLIMITED: Self = Self { rounds: u32::MAX, creations: u64::MAX, derivations: u64::MAX };
    /// What a run gets when the user has set no limit.
    pub const USUAL: Self = Self::new(DEFAULT_MAX_ROUNDS, CREATIONS_PER_ROUND * DEFAULT_MAX_ROUNDS as u64);

    pub const fn new(rounds: u32, creations: u64) -> Self {
        Self { rounds, creations, ..Self::UNLIMITED }
    }

    /// Up to this many derivations, the trial's limit on rounds does not apply, since a round with few rows costs next
    /// to nothing.
    fn thin_derivations(self) -> u64 {
        self.creations.saturating_mul(THIN_DERIVATIONS_PER_CREATION)
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            rounds: DEFAULT_MAX_ROUNDS,
            memory: None,
            counts_growth: false,
            time: None,
            capacity: Capacity::FULL,
            effort: None,
        }
    }
}

impl Limits {
    /// These limits, less the time that has passed since `started`, for one of several runs that share a time limit.
    pub fn left_since(self, started: Instant) -> Self {
        Self { time: self.time.map(|time| time.saturating_sub(started.elapsed())), ..self }
    }

    pub fn for_trial(self, effort: Effort) -> Self {
        Self { effort: Some(effort), ..self }
    }

    /// The limit on rounds that a stratum has exceeded with these counts on one worker. `None` if it is within the
    /// limit.
    #[inline]
    pub fn passed_rounds(&self, rounds: u32, derivations: u64) -> Option<u32> {
        let is_thin = self.effort.is_some_and(|effort| derivations <= effort.thin_derivations());
        Some(if is_thin { self.rounds } else { self.depth() }).filter(|&most| rounds > most)
    }

    /// How many rounds a wide recursion may have, and how deep the solver may call.
    #[inline]
    pub fn depth(&self) -> u32 {
        self.effort.map_or(self.rounds, |effort| effort.rounds.min(self.rounds))
    }

    /// How many derivations any one stratum may have on one worker.
    pub fn derivations(&self, facts: usize) -> u64 {
        self.effort.map_or(u64::MAX, |effort| {
            effort.derivations.saturating_add(TRIAL_DERIVATIONS_PER_FACT * facts as u64)
        })
    }

    /// How many derivations a recursion that makes terms may have. An infinite model that grows
    /// wide never reaches the limit on rounds, and would take minutes to fill the memory. A user
    /// who set a limit on time or memory has said how long to go on.
    pub fn creations(&self, facts: usize) -> u64 {
        if let Some(effort) = self.effort {
            return effort.creations.saturating_add(facts as u64);
        }
        if self.memory.is_some() || self.time.is_some() {
            return u64::MAX;
        }
        CREATIONS_PER_ROUND * u64::from(self.rounds.max(DEFAULT_MAX_ROUNDS))
            + CREATIONS_PER_FACT * facts as u64
    }
}
