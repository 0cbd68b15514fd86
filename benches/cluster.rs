//! Measures clusters on loopback: `cargo bench --bench cluster -- --help`. It needs Linux.
//!
//! Each process has one worker. The report goes to standard output as Markdown.

#[path = "../datasets/generators/mod.rs"]
mod generators;
#[expect(dead_code, reason = "single runs need no median")]
#[path = "compare/process.rs"]
mod process;

use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{fs, io, thread};

use clap::Parser;

use generators::{DEFAULT_SEED, Dataset, Scale};
use process::Cost;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Reports the memory of each process of a cluster, and the bytes that they exchange.
#[derive(Parser)]
#[command(name = "cluster", bin_name = "cargo bench --bench cluster --")]
struct Arguments {
    /// A folder with the public data [default: generated data]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// The size of the generated data, as a multiple of the public data's
    #[arg(long, value_name = "X", default_value = "1", conflicts_with = "data")]
    scale: Scale,
    /// Passed by `cargo bench`
    #[arg(long, hide = true)]
    bench: bool,
}

/// All that has gone over loopback, from any process.
fn loopback_bytes() -> Result<u64> {
    let devices = fs::read_to_string("/proc/net/dev")?;
    let line =
        devices.lines().find_map(|line| line.trim().strip_prefix("lo:")).ok_or("no loopback device")?;
    Ok(line.split_whitespace().next().unwrap_or_default().parse()?)
}

/// The output and the cost of each process.
fn run(
    workload: &str,
    action: &[&str],
    facts: &Path,
    hosts: &Path,
    processes: usize,
) -> Result<Vec<(String, Cost)>> {
    let free = (0..processes).map(|_| TcpListener::bind("127.0.0.1:0")).collect::<io::Result<Vec<_>>>()?;
    let addresses = free.into_iter().map(|listener| Ok(format!("{}\n", listener.local_addr()?)));
    fs::write(hosts, addresses.collect::<io::Result<String>>()?)?;
    let one = |process: usize| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_sqclp-eval"));
        command.arg(format!("{}/benches/workloads/{workload}.qclp", env!("CARGO_MANIFEST_DIR"))).args(action);
        command.args(["--workers", "1", "--process", &process.to_string(), "--hosts"]).arg(hosts);
        process::run(command.arg("--facts").arg(facts), |output| Ok(io::read_to_string(output)?))
            .map_err(|error| error.to_string())
    };
    thread::scope(|scope| {
        let running: Vec<_> = (0..processes).map(|process| scope.spawn(move || one(process))).collect();
        running.into_iter().map(|it| Ok(it.join().expect("no panic")?)).collect()
    })
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    // `cargo test --all-targets` runs benchmarks too, unoptimized and without `--bench`.
    if !arguments.bench {
        return Ok(());
    }
    let scratch = tempfile::tempdir()?;
    for dataset in [Dataset::Trust, Dataset::Roads].into_iter().filter(|_| arguments.data.is_none()) {
        dataset.generate(scratch.path(), arguments.scale, DEFAULT_SEED)?;
    }
    let (facts, hosts) = (arguments.data.as_deref().unwrap_or(scratch.path()), scratch.path().join("hosts"));
    println!(
        "| workload | action | processes | seconds | peak MB of each | MB exchanged |\n|---|---|--:|--:|--:|--:|"
    );
    let (counting, loading): (&[&str], &[&str]) = (&["--count"], &["--updates", "-"]);
    for (workload, action) in [("trust", counting), ("roads", counting), ("roads", loading)] {
        let mut alone = None;
        for processes in 1..=3 {
            let before = loopback_bytes()?;
            let each = run(workload, action, facts, &hosts, processes)?;
            let (exchanged, (output, cost)) = ((loopback_bytes()? - before) as f64 / 1e6, &each[0]);
            if alone.get_or_insert_with(|| output.clone()) != output {
                return Err(format!("{processes} processes disagree with one on {workload}").into());
            }
            let memory: Vec<_> = each.iter().map(|(_, cost)| format!("{:.0}", cost.megabytes)).collect();
            println!(
                "| {workload} | `{}` | {processes} | {:.2} | {} | {exchanged:.0} |",
                action[0],
                cost.seconds,
                memory.join(", ")
            );
        }
    }
    Ok(())
}
