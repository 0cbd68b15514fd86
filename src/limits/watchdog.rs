//! Stops a run from outside: when it is cancelled, or has used up its time or memory.

use super::Limits;
use crate::error::{Diagnostic, Error};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

/// How often the watchdog checks. More means fewer system calls, and a larger overshoot of time and memory.
const WATCHDOG_INTERVAL: Duration = Duration::from_millis(10);

/// Why a run was stopped from outside.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Interruption {
    Time,
    Memory(u64),
    Cancelled,
    Terms(usize),
    Rows(usize),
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
            Self::Terms(limit) => {
                Diagnostic::error(format!("the limit of {limit} distinct terms was reached"))
                    .hint("integers from 0 to 2 billion do not count, so number the things that you name")
            }
            Self::Rows(limit) => Diagnostic::error(format!(
                "the limit of {limit} rows of a relation in one process was reached"
            ))
            .hint("use more processes, or prune the work with --threshold or #output"),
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

    /// Fails with the error for its cause, if it is raised.
    #[inline]
    pub fn check(&self) -> Result<(), Error> {
        self.raised().map_or(Ok(()), |cause| Err(Error::limit(cause.diagnostic())))
    }

    /// The first cause stays.
    pub fn raise(&self, cause: Interruption) {
        self.0.get_or_init(|| cause);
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
                    raise.raise(cause);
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
