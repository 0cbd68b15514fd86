//! `--limits`: how far sqclp is from the best possible, in six respects.

mod body_orders;
mod dijkstra;
mod growth;
mod kinds;
mod relaxation;
mod speed_up;
mod start_up;

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::Path;
use std::process::Command;

use crate::generators::{DEFAULT_SEED, Scale};
use crate::process::{self, Cost};
use crate::workloads::Workload;
use crate::{Result, answer};

type Section = fn(&mut dyn Write, &Setting) -> Result<()>;

pub const SECTIONS: [(&str, Section); 6] = [
    ("dijkstra", relaxation::report),
    ("speed-up", speed_up::report),
    ("start-up", start_up::report),
    ("body-orders", body_orders::report),
    ("growth", growth::report),
    ("kinds", kinds::report),
];

pub struct Setting<'a> {
    /// The public data, if any.
    pub data: Option<&'a Path>,
    /// Where generated data and programs go.
    pub scratch: &'a Path,
    pub scale: Scale,
    pub runs: NonZeroUsize,
}

pub fn compare(setting: &Setting, selects: impl Fn(&str) -> bool) -> Result<()> {
    let out = &mut io::stdout().lock();
    let Setting { data, scale: Scale(scale), runs, .. } = setting;
    match data {
        Some(_) => {
            write!(out, "Public data, and generated data for the body orders, the growth and the kinds.")?
        }
        None => write!(out, "Generated data at scale {scale}.")?,
    }
    writeln!(out, " Times of sqclp are for the whole process. Each is the median of {runs}.")?;
    SECTIONS.iter().filter(|(name, _)| selects(name)).try_for_each(|(_, report)| report(out, setting))
}

impl Setting<'_> {
    /// The public data, or else its stand-in.
    fn data_for(&self, workload: &Workload) -> Result<&Path> {
        self.data.map_or_else(|| self.generate(workload), Ok)
    }

    fn generate(&self, workload: &Workload) -> Result<&Path> {
        workload.dataset.generate(self.scratch, self.scale, DEFAULT_SEED)?;
        Ok(self.scratch)
    }

    /// The number of lines that all of `commands` must count, and the median seconds of each.
    fn time(&self, commands: &mut [Command]) -> Result<(u64, Vec<f64>)> {
        let mut expected = None;
        let mut samples = vec![Vec::new(); commands.len()];
        // The commands take turns, so that a slow spell of the machine falls on all.
        for _ in 0..self.runs.get() {
            for (command, samples) in commands.iter_mut().zip(&mut samples) {
                let (lines, cost) = process::run(command, answer::total_count)?;
                let expected = *expected.get_or_insert(lines);
                if lines != expected {
                    return Err(format!("{command:?} counts {lines} instead of {expected}").into());
                }
                samples.push(cost);
            }
        }
        let seconds = samples.iter().map(|samples| Cost::median(samples).seconds).collect();
        Ok((expected.ok_or("nothing to time")?, seconds))
    }
}

fn materializing(program: &Path, data: &Path, workers: usize) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_sqclp-eval"));
    command.arg(program).arg("--facts").arg(data).args(["--workers", &workers.to_string()]);
    command
}

fn counting(program: &Path, data: &Path, workers: usize) -> Command {
    let mut command = materializing(program, data, workers);
    command.arg("--count");
    command
}

fn named(workloads: &'static [Workload], name: &str) -> &'static Workload {
    workloads.iter().find(|workload| workload.name == name).expect("the workload is listed")
}
