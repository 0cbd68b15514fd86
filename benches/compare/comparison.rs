//! Measures one workload on both engines, and checks that they agree.

use std::num::NonZeroUsize;
use std::path::Path;

use crate::Result;
use crate::answer::{self, Summary};
use crate::engines::{Engines, Threads};
use crate::process::{self, Cost};
use crate::workloads::Workload;

/// One engine's costs on one thread and on all.
pub struct Costs {
    pub serial: Cost,
    pub parallel: Cost,
}

impl Costs {
    pub fn faster(&self) -> Cost {
        if self.serial.seconds <= self.parallel.seconds { self.serial } else { self.parallel }
    }
}

pub struct Comparison {
    pub workload: &'static Workload,
    /// Ascent's result, whose count every run has matched.
    pub expected: Summary,
    pub sqclp: Costs,
    pub ascent: Costs,
}

impl Comparison {
    pub fn measure(
        engines: &Engines,
        workload: &'static Workload,
        data: &Path,
        runs: NonZeroUsize,
    ) -> Result<Self> {
        let name = workload.name;
        let mut expected = None;
        let (mut sqclp, mut ascent) = (Samples::default(), Samples::default());
        // The engines take turns, so that a slow spell of the machine falls on both.
        for run in 1..=runs.get() {
            eprintln!("{name}: run {run} of {runs}");
            for threads in [Threads::One, Threads::All] {
                let mut command = engines.ascent(workload, data, threads);
                let (summary, cost) = process::run(&mut command, Summary::of_ascent)?;
                ascent.add(threads, cost);
                if !summary.agrees_with(*expected.get_or_insert(summary)) {
                    return Err(format!("{name}: Ascent's runs disagree with each other").into());
                }

                let mut command = engines.sqclp(workload, data, threads);
                let (lines, cost) = process::run(command.arg("--count"), answer::total_count)?;
                sqclp.add(threads, cost);
                if lines != summary.lines {
                    let theirs = summary.lines;
                    return Err(
                        format!("{name}: Ascent counts {theirs}, but {command:?} counts {lines}").into()
                    );
                }
            }
        }
        Ok(Self {
            workload,
            expected: expected.expect("there is at least one run"),
            sqclp: sqclp.medians(),
            ascent: ascent.medians(),
        })
    }

    /// Compares the printed model with Ascent's result: a count alone misses wrong values.
    pub fn verify(&self, engines: &Engines, data: &Path) -> Result<()> {
        let name = self.workload.name;
        eprintln!("{name}: verifying");
        let mut command = engines.sqclp(self.workload, data, Threads::All);
        let (printed, _) = process::run(&mut command, Summary::of_model)?;
        if printed.agrees_with(self.expected) {
            return Ok(());
        }
        Err(format!(
            "{name}: Ascent has {} lines with sum {}, but sqclp-eval prints {} with sum {}",
            self.expected.lines, self.expected.sum, printed.lines, printed.sum
        )
        .into())
    }
}

#[derive(Default)]
struct Samples {
    serial: Vec<Cost>,
    parallel: Vec<Cost>,
}

impl Samples {
    fn add(&mut self, threads: Threads, cost: Cost) {
        match threads {
            Threads::One => self.serial.push(cost),
            Threads::All => self.parallel.push(cost),
        }
    }

    fn medians(&self) -> Costs {
        Costs { serial: Cost::median(&self.serial), parallel: Cost::median(&self.parallel) }
    }
}
