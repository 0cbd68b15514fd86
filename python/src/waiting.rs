//! Runs the engine on a thread of its own, while the caller waits without the GIL.
//!
//! Python handles a signal only on its main thread, and only when asked. So the caller wakes now and then to ask, and to
//! show progress. If either raises an exception, it cancels the run and waits for its end.

use crate::errors::raised;
use pyo3::prelude::*;
use sqclp::{Error, Monitor};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{Builder, JoinHandle};
use std::time::Duration;

/// How often a waiting thread wakes. Longer takes the GIL less often, and answers Ctrl-C later.
pub const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// As much as a main thread has. The engine needs it for deep terms.
const STACK_BYTES: usize = 8 << 20;

type Outcome<T> = std::thread::Result<Result<T, Error>>;

/// `progress` is called with the number of atoms so far. The GIL must not be held.
pub fn wait<T: Send>(
    monitor: &Monitor,
    progress: &Py<PyAny>,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> PyResult<T> {
    let (sender, outcome) = mpsc::channel();
    std::thread::scope(|scope| {
        let run = move || drop(sender.send(catch_unwind(AssertUnwindSafe(work))));
        Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, run)?;
        wait_for(&outcome, monitor, progress)
    })
}

fn wait_for<T>(outcome: &Receiver<Outcome<T>>, monitor: &Monitor, progress: &Py<PyAny>) -> PyResult<T> {
    let mut interruption = None;
    let outcome = loop {
        match outcome.recv_timeout(POLL_INTERVAL) {
            Err(RecvTimeoutError::Timeout) if interruption.is_none() => {
                interruption = Python::attach(|py| {
                    py.check_signals().and_then(|()| progress.call1(py, (monitor.atoms(),))).err()
                });
                interruption.iter().for_each(|_| monitor.cancel());
            }
            Err(RecvTimeoutError::Timeout) => {}
            sent => {
                break sent.expect("the work sends its outcome").unwrap_or_else(|panic| resume_unwind(panic));
            }
        }
    };
    outcome.as_ref().err().into_iter().for_each(crate::command::return_freed_memory_after);
    interruption.map_or_else(|| outcome.map_err(|error| Python::attach(|py| raised(py, &error))), Err)
}

type Job<S> = Box<dyn FnOnce(&mut S) + Send>;

/// A thread that keeps a value and works on it, since starting a thread would take longer than a small commit.
pub struct Resident<S> {
    thread: Option<(Sender<Job<S>>, JoinHandle<()>)>,
    process: u32,
}

impl<S: Send + 'static> Resident<S> {
    pub fn start(mut value: S) -> std::io::Result<Self> {
        let (sender, jobs) = mpsc::channel::<Job<S>>();
        let serve = move || jobs.into_iter().for_each(|job| job(&mut value));
        let thread = Builder::new().stack_size(STACK_BYTES).spawn(serve)?;
        Ok(Self { thread: Some((sender, thread)), process: std::process::id() })
    }

    /// As [`wait`].
    pub fn wait<T: Send + 'static>(
        &self,
        monitor: &Monitor,
        progress: &Py<PyAny>,
        work: impl FnOnce(&mut S) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let (sender, outcome) = mpsc::channel();
        let job = move |value: &mut S| drop(sender.send(catch_unwind(AssertUnwindSafe(|| work(value)))));
        self.thread.as_ref().expect("it is not dropped").0.send(Box::new(job)).expect("the thread waits");
        wait_for(&outcome, monitor, progress)
    }
}

impl<S> Drop for Resident<S> {
    fn drop(&mut self) {
        match self.thread.take() {
            Some((jobs, thread)) if self.process == std::process::id() => {
                drop(jobs);
                drop(thread.join());
            }
            // A forked child does not have the thread.
            other => std::mem::forget(other),
        }
    }
}
