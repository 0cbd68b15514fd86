//! A spinner for work that takes more than a moment.
//! It runs on a thread of its own, and only if standard error is a terminal.

use indicatif::{HumanCount, ProgressBar};
use sqclp::Monitor;
use std::io::IsTerminal;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// How long work runs before the spinner appears. Longer spares short runs a flicker, and leaves long ones silent for
/// longer.
const QUIET_FOR: Duration = Duration::from_millis(700);
/// The time between redraws. Longer means fewer wake-ups, and a jerkier spinner.
const REDRAW_INTERVAL: Duration = Duration::from_millis(100);

/// A running spinner, which clears its line when it is stopped or dropped.
pub struct Spinner(Option<(Sender<()>, JoinHandle<()>)>);

impl Spinner {
    pub fn start(activity: &'static str, monitor: &Monitor) -> Self {
        let ((working, done), monitor) = (mpsc::channel(), monitor.clone());
        let spin = move || {
            let (started, spinner) = (Instant::now(), ProgressBar::new_spinner());
            while done.recv_timeout(REDRAW_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                if started.elapsed() > QUIET_FOR {
                    let atoms = Some(monitor.atoms()).filter(|&atoms| atoms > 0);
                    let atoms = atoms.map_or(String::new(), |atoms| format!(", {} atoms", HumanCount(atoms)));
                    spinner.set_message(format!("{activity}: {} s{atoms}", started.elapsed().as_secs()));
                    spinner.tick();
                }
            }
            spinner.finish_and_clear();
        };
        Self(std::io::stderr().is_terminal().then(|| (working, std::thread::spawn(spin))))
    }

    pub fn stop(&mut self) {
        if let Some((working, thread)) = self.0.take() {
            drop(working);
            thread.join().expect("the spinner did not panic");
        }
    }
}

impl Drop for Spinner {
    fn drop(&mut self) {
        self.stop();
    }
}

pub fn showing<T>(activity: &'static str, monitor: &Monitor, work: impl FnOnce() -> T) -> T {
    let _spinner = Spinner::start(activity, monitor);
    work()
}
