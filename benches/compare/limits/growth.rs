//! Whether time and memory grow faster than the work and the result, when the input grows tenfold.

use std::io::Write;

use super::{Setting, counting};
use crate::generators::{DEFAULT_SEED, Scale};
use crate::process::{self, Cost};
use crate::shapes::SHAPES;
use crate::workloads::{WORKLOADS, Workload};
use crate::{Result, answer, engines};

/// Their models grow with the square of the input, and would not fit at ten times the usual size.
const QUADRATIC: [&str; 7] = ["trust", "roads", "flights", "reach", "generation", "closure", "product"];
const QUADRATIC_START: f64 = 0.3;

struct Sample {
    lines: u64,
    derivations: u64,
    cost: Cost,
}

pub fn report(out: &mut dyn Write, setting: &Setting) -> Result<()> {
    writeln!(out, "\n### Ten times the input, on 2 workers\n")?;
    writeln!(
        out,
        "| workload | scales | lines | seconds | MB | × derivations | × seconds | × lines | × MB |"
    )?;
    writeln!(out, "|---|{}", "--:|".repeat(8))?;
    for workload in WORKLOADS.iter().chain(SHAPES) {
        let start = setting.scale.0 * if QUADRATIC.contains(&workload.name) { QUADRATIC_START } else { 1.0 };
        let (small, large) = (sample(workload, start, setting)?, sample(workload, 10.0 * start, setting)?);
        let Cost { seconds, megabytes } = large.cost;
        write!(out, "| {} | {start}, {} | {} ", workload.name, 10.0 * start, large.lines)?;
        writeln!(
            out,
            "| {seconds:.1} | {megabytes:.0} | {:.1} | {:.1} | {:.1} | {:.1} |",
            large.derivations as f64 / small.derivations as f64,
            seconds / small.cost.seconds,
            large.lines as f64 / small.lines as f64,
            megabytes / small.cost.megabytes
        )?;
    }
    Ok(())
}

fn sample(workload: &Workload, scale: f64, setting: &Setting) -> Result<Sample> {
    let data = tempfile::tempdir_in(setting.scratch)?;
    workload.dataset.generate(data.path(), Scale(scale), DEFAULT_SEED)?;
    let mut command = counting(&workload.program(), data.path(), 2);
    command.args(engines::options(workload));
    let runs = (0..setting.runs.get()).map(|_| process::run(&mut command, answer::total_count));
    let (lines, costs): (Vec<u64>, Vec<Cost>) = runs.collect::<Result<_>>()?;
    // Counting slows a run, so it gets one of its own.
    let statistics = command.arg("--stats").stderr(std::process::Stdio::piped()).output()?.stderr;
    let derivations = answer::total_derivations(&String::from_utf8(statistics)?)?;
    Ok(Sample { lines: lines[0], derivations, cost: Cost::median(&costs) })
}
