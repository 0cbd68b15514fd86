//! `--live`: what it costs to keep a model current, beside Ascent's time to compute it anew.

mod changes;
mod client;
mod report;

use std::num::NonZeroUsize;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use crate::Result;
use crate::answer::Summary;
use crate::comparison::Costs;
use crate::engines::{Engines, Threads};
use crate::process::{self, Cost};
use crate::workloads::Workload;
use client::Answer;

pub use changes::covers;
pub use client::Client;
pub use report::write as write_report;

/// The numbers of transactions after which the resident memory is read.
const CHECKPOINTS: [usize; 3] = [10_000, 50_000, 100_000];
const CHURN_PROGRAM: &str =
    "#qdom w\n#output at/1\nat(hub); road(hub,port,1)\nat(Y) <-K- at(X), road(X,Y,K)\n";

pub struct Measurement {
    workload: &'static Workload,
    /// In its faster mode.
    ascent: Cost,
    serial: LiveCosts,
    parallel: LiveCosts,
}

struct LiveCosts {
    /// The time until the first answer, and the peak memory of the whole run.
    load: Cost,
    /// Of all runs together.
    answers: Vec<Answer>,
}

impl Measurement {
    pub fn take(
        engines: &Engines,
        workload: &'static Workload,
        data: &Path,
        runs: NonZeroUsize,
    ) -> Result<Self> {
        let changes = changes::single_changes(workload, data)?;
        let measure = |threads| -> Result<(Cost, LiveCosts)> {
            let (mut recomputations, mut loads, mut answers) = (Vec::new(), Vec::new(), Vec::new());
            // The engines take turns, so that a slow spell of the machine falls on both.
            for run in 1..=runs.get() {
                eprintln!("{}: live run {run} of {runs}", workload.name);
                recomputations
                    .push(process::run(&mut engines.ascent(workload, data, threads), Summary::of_ascent)?.1);

                let start = Instant::now();
                let mut client = Client::start(engines.sqclp_without_action(workload, data, threads))?;
                let seconds = start.elapsed().as_secs_f64();
                for change in &changes {
                    answers.push(client.commit(change)?);
                }
                loads.push(Cost { seconds, megabytes: client.finish()? });
            }
            Ok((Cost::median(&recomputations), LiveCosts { load: Cost::median(&loads), answers }))
        };
        let (ascent_serial, serial) = measure(Threads::One)?;
        let (ascent_parallel, parallel) = measure(Threads::All)?;
        let ascent = Costs { serial: ascent_serial, parallel: ascent_parallel }.faster();
        Ok(Self { workload, ascent, serial, parallel })
    }
}

/// The resident MB at each checkpoint, while every transaction swaps one constant for a new one.
pub fn resident_under_churn() -> Result<Vec<(usize, f64)>> {
    eprintln!("memory: ever new constants");
    let folder = tempfile::tempdir()?;
    let program = folder.path().join("churn.qclp");
    std::fs::write(&program, CHURN_PROGRAM)?;
    let mut command = Command::new(env!("CARGO_BIN_EXE_sqclp-eval"));
    command.arg(program);
    let mut client = Client::start(command)?;

    let road = |number: usize| format!("road(port,place{number},1)");
    let (mut done, mut resident) = (0, Vec::new());
    for checkpoint in CHECKPOINTS {
        while done < checkpoint {
            client.commit(&format!("- {}\n+ {}", road(done), road(done + 1)))?;
            done += 1;
        }
        resident.push((done, client.resident_megabytes()?));
    }
    client.commit(&format!("- {}", road(done)))?;
    client.finish()?;
    Ok(resident)
}
