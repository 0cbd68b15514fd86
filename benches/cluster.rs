//! Measures clusters on loopback: `cargo bench --bench cluster -- --help`. It needs Linux.
//!
//! Each process has one worker. The report goes to standard output as Markdown.

#[path = "../datasets/generators/mod.rs"]
mod generators;
#[expect(dead_code, reason = "single runs need no median")]
#[path = "compare/process.rs"]
mod process;

use std::io::{BufWriter, Read, Write};
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{fs, io, thread};

use clap::Parser;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use xxhash_rust::xxh3::Xxh3;

use generators::{DEFAULT_SEED, Dataset, Scale};
use process::Cost;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The last runs have a limit on memory of this much for each edge.
const LIMIT_BYTES_PER_EDGE: u64 = 25;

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
    /// How many edges the graph with text ids has
    #[arg(long, value_name = "N", default_value_t = 12_000_000)]
    edges: u64,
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

/// A random graph with three edges for each node, whose ids are texts of 15 characters.
fn write_links(folder: &Path, edges: u64) -> io::Result<()> {
    let (mut out, mut random) = (
        BufWriter::new(fs::File::create(folder.join("links.csv"))?),
        ChaCha8Rng::seed_from_u64(DEFAULT_SEED),
    );
    writeln!(out, "from,to\nstart,page_0000000000\nstart,page_0000000001")?;
    for _ in 0..edges {
        let [from, to] = [(); 2].map(|()| random.random_range(0..edges / 3));
        writeln!(out, "page_{from:010},page_{to:010}")?;
    }
    out.flush()
}

/// A process's peak memory starts from that of its parent, so the output is not kept.
fn digest(mut output: impl Read) -> io::Result<u64> {
    let (mut hasher, mut block) = (Xxh3::new(), [0; 1 << 16]);
    loop {
        match output.read(&mut block)? {
            0 => return Ok(hasher.digest()),
            length => hasher.update(&block[..length]),
        }
    }
}

/// A hash of the output, and the cost, of each process. One alone is no cluster.
fn run(
    workload: &str,
    action: &[&str],
    facts: &Path,
    hosts: &Path,
    processes: usize,
) -> Result<Vec<(u64, Cost)>> {
    let free = (0..processes).map(|_| TcpListener::bind("127.0.0.1:0")).collect::<io::Result<Vec<_>>>()?;
    let addresses = free.into_iter().map(|listener| Ok(format!("{}\n", listener.local_addr()?)));
    fs::write(hosts, addresses.collect::<io::Result<String>>()?)?;
    let one = |process: usize| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_sqclp-eval"));
        // The data of `links` is this benchmark's own, and too large for the other benchmarks' generators.
        let folder = if workload == "links" { "benches" } else { "benches/workloads" };
        command.arg(format!("{}/{folder}/{workload}.qclp", env!("CARGO_MANIFEST_DIR"))).args(action);
        command.args(["--workers", "1"]);
        if processes > 1 {
            command.args(["--process", &process.to_string(), "--hosts"]).arg(hosts);
        }
        process::run(command.arg("--facts").arg(facts), |output| Ok(digest(output)?))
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
    write_links(scratch.path(), arguments.edges)?;
    let parts = ["--parts", "--output-dir", &format!("{}/parts", scratch.path().display())];
    println!(
        "| workload | action | processes | seconds | peak MB of each | largest over one alone | MB exchanged |\n|---|---|--:|--:|--:|--:|--:|"
    );
    for (workload, action, facts) in [
        ("links", &["--count"][..], scratch.path()),
        ("links", &["--materialize"], scratch.path()),
        ("links", &parts, scratch.path()),
        ("trust", &["--count"], facts),
        ("roads", &["--count"], facts),
        ("roads", &["--updates", "-"], facts),
    ] {
        let mut alone = None;
        for processes in 1..=3 {
            let before = loopback_bytes()?;
            let each = run(workload, action, facts, &hosts, processes)?;
            let (exchanged, (output, cost)) = ((loopback_bytes()? - before) as f64 / 1e6, &each[0]);
            let (expected, alone) = *alone.get_or_insert((*output, cost.megabytes));
            if expected != *output {
                return Err(format!("{processes} processes disagree with one on {workload}").into());
            }
            let memory: Vec<_> = each.iter().map(|(_, cost)| format!("{:.0}", cost.megabytes)).collect();
            let share = 100.0 * each.iter().map(|(_, cost)| cost.megabytes).fold(0.0, f64::max) / alone;
            let (action, seconds, memory) = (action[0], cost.seconds, memory.join(", "));
            println!(
                "| {workload} | `{action}` | {processes} | {seconds:.2} | {memory} | {share:.0}% | {exchanged:.0} |"
            );
        }
    }
    println!();
    let limit = format!("{}M", arguments.edges * LIMIT_BYTES_PER_EDGE / (1 << 20));
    for processes in [1, 3] {
        let outcome = run("links", &["--count", "--max-memory", &limit], scratch.path(), &hosts, processes);
        let outcome = outcome.map_or_else(|error| error.to_string(), |_| "it completes".to_owned());
        println!("- links on {processes} under `--max-memory {limit}`: {outcome}");
    }
    Ok(())
}
