//! The limits on a run, and the watchdog thread that enforces those on time and memory.
//!
//! Rounds, derivations and creations (derivations by recursive rules that make terms) are counted by the executors, to
//! stop an infinite model. Time, memory and cancellation are polled by the [`Watchdog`], which only raises an
//! [`Alarm`]: a run stops when it next checks that alarm.

use crate::error::Diagnostic;
use serde::{Deserialize, Serialize};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, OnceLock};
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
    /// The tighter limits of a trial run, in which one of several plans gets a turn. `None` for any other run.
    pub effort: Option<Effort>,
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
/// How often the watchdog checks. More means fewer system calls, and a larger overshoot of time and memory.
const WATCHDOG_INTERVAL: Duration = Duration::from_millis(10);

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
        Self { rounds: DEFAULT_MAX_ROUNDS, memory: None, counts_growth: false, time: None, effort: None }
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

/// Why a run was stopped from outside.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Interruption {
    Time,
    Memory(u64),
    Cancelled,
}

impl Interruption {
    pub fn diagnostic(self) -> Diagnostic {
        match self {
            Self::Time => Diagnostic::error("the time limit was reached")
                .hint("raise --timeout, or prune the work with --threshold"),
            Self::Memory(limit) => {
                Diagnostic::error(format!("the memory limit of {} MB was reached", limit >> 20))
                    .hint("raise --max-memory, or prune the work with --threshold or #output")
            }
            Self::Cancelled => Diagnostic::error("cancelled"),
        }
    }
}

/// Lets another thread watch a run, or cancel it. Clones refer to the same run.
#[derive(Clone, Debug, Default)]
pub struct Monitor(Arc<Monitored>);

#[derive(Debug, Default)]
struct Monitored {
    atoms: AtomicU64,
    cancelled: AtomicBool,
}

impl Monitor {
    /// Roughly how many atoms have been derived so far, helper relations included.
    pub fn atoms(&self) -> u64 {
        self.0.atoms.load(Relaxed)
    }

    /// Ends the run soon, with an error of kind [`Limit`](crate::ErrorKind::Limit).
    pub fn cancel(&self) {
        self.0.cancelled.store(true, Relaxed);
    }

    /// Takes a cancellation back and starts the count anew, so that the monitor can serve another run.
    pub fn resume(&self) {
        self.0.cancelled.store(false, Relaxed);
        self.0.atoms.store(0, Relaxed);
    }

    pub(crate) fn add_atoms(&self, count: u64) {
        self.0.atoms.fetch_add(count, Relaxed);
    }
}

/// Tells a run that it must stop. A [`Watchdog`] sets it once, and it is cheap enough for inner loops to poll.
#[derive(Clone, Debug, Default)]
pub(crate) struct Alarm(Arc<OnceLock<Interruption>>);

impl Alarm {
    #[inline]
    pub fn raised(&self) -> Option<Interruption> {
        self.0.get().copied()
    }
}

/// Raises its alarm when time or memory runs out. It stops watching when dropped.
pub(crate) struct Watchdog {
    pub alarm: Alarm,
    /// The thread ends when the sender is dropped.
    thread: Option<(mpsc::Sender<()>, std::thread::JoinHandle<()>)>,
}

impl Watchdog {
    pub fn start(limits: Limits, monitor: Monitor) -> Self {
        let (alive, dropped) = mpsc::channel();
        let alarm = Alarm::default();
        let (mut meter, raise) = (Meter::start(limits), alarm.clone());
        // Check once before the thread starts, or a series of runs that each end within one interval would never be
        // stopped.
        if monitor.0.cancelled.load(Relaxed) || limits.time == Some(Duration::ZERO) {
            alarm.0.get_or_init(|| {
                limits.time.filter(Duration::is_zero).map_or(Interruption::Cancelled, |_| Interruption::Time)
            });
        }
        let watch = move || {
            while dropped.recv_timeout(WATCHDOG_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                if let Some(cause) = meter.exceeded(&monitor) {
                    raise.0.get_or_init(|| cause);
                    return;
                }
            }
        };
        Self { alarm, thread: Some((alive, std::thread::spawn(watch))) }
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        if let Some((alive, thread)) = self.thread.take() {
            drop(alive);
            drop(thread.join());
        }
    }
}

/// Measures one run against its limits on time and memory.
pub(crate) struct Meter {
    limits: Limits,
    started: Instant,
    /// The memory that does not count. It is read at the first check, so that a short run need not ask the system.
    baseline: Option<u64>,
}

impl Meter {
    pub fn start(limits: Limits) -> Self {
        Self { limits, started: Instant::now(), baseline: (!limits.counts_growth).then_some(0) }
    }

    /// Why the run must stop now. `None` if it is not cancelled and within its limits.
    pub fn exceeded(&mut self, monitor: &Monitor) -> Option<Interruption> {
        if monitor.0.cancelled.load(Relaxed) {
            return Some(Interruption::Cancelled);
        }
        if self.limits.time.is_some_and(|time| self.started.elapsed() > time) {
            return Some(Interruption::Time);
        }
        let used = memory_stats::memory_stats()?.physical_mem as u64;
        let baseline = *self.baseline.get_or_insert(used);
        let limit = self.limits.memory.or_else(|| crate::memory::default_limit(baseline))?;
        (used.saturating_sub(baseline) > limit).then_some(Interruption::Memory(limit))
    }
}
