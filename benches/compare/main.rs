//! Runs the workloads beside their Ascent versions: `cargo bench --bench compare -- --help`.
//!
//! Whole processes are measured, reading the data included. The report goes to standard output as
//! Markdown, and progress to standard error.

mod answer;
mod comparison;
mod engines;
#[path = "../../datasets/generators/mod.rs"]
mod generators;
mod goals;
#[path = "../kinds/mod.rs"]
mod kinds;
mod limits;
mod live;
mod process;
mod report;
mod shapes;
mod similar;
mod workloads;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use clap::builder::PossibleValuesParser;

use comparison::Comparison;
use engines::Engines;
use generators::{DEFAULT_SEED, Scale};
use shapes::SHAPES;
use workloads::{WORKLOADS, Workload};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Compares the time and peak memory of sqclp-eval and Ascent, and fails if their results differ.
#[derive(Parser)]
#[command(name = "compare", bin_name = "cargo bench --bench compare --")]
struct Arguments {
    /// The workloads to run, or the sections of --limits [default: all]
    #[arg(value_name = "NAME", value_parser = all_names())]
    names: Vec<String>,
    /// A folder with the public data [default: generated data]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// The size of the generated data, as a multiple of the public data's
    #[arg(long, value_name = "X", default_value = "1", conflicts_with = "data")]
    scale: Scale,
    /// Run each process this many times, and report the median
    #[arg(long, value_name = "N", default_value = "1")]
    runs: NonZeroUsize,
    /// Also print each model, untimed, and compare the sum of its values with Ascent's
    #[arg(long)]
    verify: bool,
    /// Measure live updates instead: loading, single changes, and memory over many transactions
    #[arg(long, conflicts_with = "verify")]
    live: bool,
    /// Measure goals instead: classic programs beside SWI-Prolog, and one trader's trust beside the whole model
    #[arg(long, conflicts_with_all = ["verify", "live", "names"])]
    goals: bool,
    /// Run other shapes of rule instead, on generated data: generation, closure, triangles, wide, product, chain, aliases, schema
    #[arg(long, conflicts_with_all = ["data", "live", "goals"])]
    shapes: bool,
    /// Measure the distance to the best possible instead: dijkstra, speed-up, start-up, body-orders, growth, kinds
    #[arg(long, conflicts_with_all = ["verify", "live", "goals", "shapes"])]
    limits: bool,
    /// Measure similarity joins instead, beside Python's rapidfuzz
    #[arg(long, conflicts_with_all = ["verify", "live", "goals", "shapes", "limits", "names"])]
    similar: bool,
    /// Leave the generated data and programs in this folder, for profiling
    #[arg(long, value_name = "DIR", conflicts_with = "goals")]
    keep: Option<PathBuf>,
    /// Passed by `cargo bench`, and not by `cargo test`
    #[arg(long, hide = true)]
    bench: bool,
}

impl Arguments {
    fn selects(&self, name: &str) -> bool {
        self.names.is_empty() || self.names.iter().any(|selected| selected == name)
    }

    fn workloads(&self) -> &'static [Workload] {
        if self.shapes { SHAPES } else { WORKLOADS }
    }

    /// The names that go with the chosen flags.
    fn choices(&self) -> Vec<&'static str> {
        if self.limits {
            return limits::SECTIONS.map(|(name, _)| name).into();
        }
        self.workloads().iter().map(|workload| workload.name).collect()
    }
}

fn all_names() -> PossibleValuesParser {
    let workloads = WORKLOADS.iter().chain(SHAPES).map(|workload| workload.name);
    PossibleValuesParser::new(workloads.chain(limits::SECTIONS.map(|(name, _)| name)))
}

fn main() -> ExitCode {
    // `cargo test --all-targets` runs this too, unoptimized and with the test harness's options.
    if !std::env::args().any(|argument| argument == "--bench") {
        return ExitCode::SUCCESS;
    }
    match compare(&Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn compare(arguments: &Arguments) -> Result<()> {
    if let Some(folder) = arguments.data.as_ref().filter(|folder| !folder.is_dir()) {
        return Err(format!("{} is not a folder", folder.display()).into());
    }
    let choices = arguments.choices();
    if let Some(name) = arguments.names.iter().find(|name| !choices.contains(&name.as_str())) {
        return Err(format!("with these flags, {name} is no choice: take {}", choices.join(", ")).into());
    }
    if arguments.live
        && let Some(name) = arguments.names.iter().find(|name| !live::covers(name))
    {
        return Err(format!("--live has no changes for {name}").into());
    }
    if arguments.goals {
        return goals::compare(arguments.data.as_deref(), arguments.scale, arguments.runs);
    }
    let temporary = tempfile::tempdir()?;
    let scratch = arguments.keep.as_deref().unwrap_or(temporary.path());
    std::fs::create_dir_all(scratch)?;
    if arguments.similar {
        return similar::compare(arguments.data.as_deref(), scratch, arguments.scale, arguments.runs);
    }
    if arguments.limits {
        let &Arguments { scale, runs, .. } = arguments;
        let setting = limits::Setting { data: arguments.data.as_deref(), scratch, scale, runs };
        return limits::compare(&setting, |name| arguments.selects(name));
    }
    let engines = Engines::build()?;
    let data = arguments.data.as_deref().unwrap_or(scratch);

    let (mut comparisons, mut live_runs) = (Vec::new(), Vec::new());
    for workload in arguments.workloads().iter().filter(|workload| arguments.selects(workload.name)) {
        if arguments.live && !live::covers(workload.name) {
            continue;
        }
        if arguments.data.is_none() {
            workload.dataset.generate(data, arguments.scale, DEFAULT_SEED)?;
        }
        if arguments.live {
            live_runs.push(live::Measurement::take(&engines, workload, data, arguments.runs)?);
            continue;
        }
        let comparison = Comparison::measure(&engines, workload, data, arguments.runs)?;
        if arguments.verify {
            comparison.verify(&engines, data)?;
        }
        comparisons.push(comparison);
    }

    let setting = report::Setting {
        data: match &arguments.data {
            Some(_) => "Public data".to_owned(),
            None => format!("Generated data at scale {}", arguments.scale.0),
        },
        cores: engines.cores,
        runs: arguments.runs,
        verified: arguments.verify,
    };
    if arguments.live {
        let resident = live::resident_under_churn()?;
        return Ok(live::write_report(&mut std::io::stdout().lock(), &setting, &live_runs, &resident)?);
    }
    Ok(report::write(&mut std::io::stdout().lock(), &setting, &comparisons)?)
}
