//! Writes generated data for the programs in `benches/workloads`.

#[path = "../generators/mod.rs"]
mod generators;
#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, ValueEnum};

use generators::{DEFAULT_SEED, Dataset, Scale};

/// Writes seeded data sets with the file names and formats of the public benchmark data.
#[derive(Parser)]
#[command(name = "generate")]
struct Arguments {
    /// Where to write; files of the same names are replaced
    folder: PathBuf,
    /// Which data sets to write [default: all]
    datasets: Vec<Dataset>,
    /// The size, as a multiple of the public data's
    #[arg(long, default_value = "1")]
    scale: Scale,
    /// The same seed and scale give the same bytes
    #[arg(long, default_value_t = DEFAULT_SEED)]
    seed: u64,
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let datasets = match arguments.datasets.as_slice() {
        [] => Dataset::value_variants(),
        chosen => chosen,
    };
    for dataset in datasets {
        if let Err(error) = dataset.generate(&arguments.folder, arguments.scale, arguments.seed) {
            eprintln!("error: cannot write to {}: {error}", arguments.folder.display());
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}
