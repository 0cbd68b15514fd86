//! The workloads, compiled ahead of time with Ascent: `ascent-baseline NAME DATA_DIR [par]`.
//!
//! Prints the number of results and the sum of all parts of their values. Proximity, thresholds
//! and shared joins are factored out in the source, so Ascent is measured at its best.

mod run;
mod table;
mod value;
mod workloads;

use std::path::Path;
use std::process::ExitCode;

use run::{Mode, Total};

// The allocator that sqclp-eval uses, so that the comparison is between the engines.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let result = match arguments.as_slice() {
        [name, data] => workloads::run(name, Path::new(data), Mode::Serial),
        [name, data, mode] if mode == "par" => workloads::run(name, Path::new(data), Mode::Parallel),
        _ => Err("usage: ascent-baseline NAME DATA_DIR [par]".to_owned()),
    };
    match result {
        Ok(Total { count, sum }) => {
            println!("{count} {sum:.6}");
            ExitCode::SUCCESS
        }
        Err(message) => {
            eprintln!("error: {message}");
            ExitCode::FAILURE
        }
    }
}
