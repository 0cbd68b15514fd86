//! Measures `--serve` on the roads workload, over loopback: `cargo bench --bench server -- --help`. It needs Linux.
//!
//! Each client asks for one distance after another. A writer takes a road away and puts it back, so the right answer
//! depends only on whether the commit is odd, and two batch runs give both. The report is Markdown.

#[path = "../datasets/generators/mod.rs"]
mod generators;

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Instant;

use clap::Parser;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};
use sqclp::{Fact, LoadOptions, Program, RunOptions, Transaction, Watch};

use generators::{DEFAULT_SEED, Dataset, Scale};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

const PROGRAM: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/workloads/roads.qclp");
const CLIENTS: u64 = 8;
/// How many goals are computed anew, for comparison.
const COMPUTED_GOALS: usize = 31;
/// The resident memory is read after each of this many equal parts of the requests.
const PARTS: usize = 5;

/// Reports the time of a goal for one atom, whether any answer was wrong, and the server's memory.
#[derive(Parser)]
#[command(name = "server", bin_name = "cargo bench --bench server --")]
struct Arguments {
    /// A folder with the public data [default: generated data]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// How many goals the clients ask together, without a writer and again with one
    #[arg(long, value_name = "N", default_value_t = 100_000)]
    requests: usize,
    /// Passed by `cargo bench`
    #[arg(long, hide = true)]
    bench: bool,
}

struct Server(Child, String);

impl Server {
    fn start(facts: &Path) -> Result<Self> {
        let mut command = Command::new(env!("CARGO_BIN_EXE_sqclp-eval"));
        let mut child =
            command.args([PROGRAM, "--serve", "0", "--facts"]).arg(facts).stderr(Stdio::piped()).spawn()?;
        let mut lines =
            BufReader::new(child.stderr.take().ok_or("no pipe")?).lines().map_while(std::result::Result::ok);
        let address = lines.find_map(|line| Some(line.strip_prefix("serving on http://")?.replace('/', "")));
        Ok(Self(child, address.ok_or("the server did not start")?))
    }

    fn connect(&self) -> Result<Client> {
        let stream = TcpStream::connect(&self.1)?;
        stream.set_nodelay(true)?;
        Ok(Client(BufReader::new(stream)))
    }

    fn resident_megabytes(&self) -> Result<u64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.0.id()))?;
        let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).ok_or("no VmRSS")?;
        Ok(line.trim().trim_end_matches(" kB").parse::<u64>()? * 1024 / 1_000_000)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        drop((self.0.kill(), self.0.wait()));
    }
}

struct Client(BufReader<TcpStream>);

impl Client {
    fn post(&mut self, route: &str, body: &Value) -> Result<Vec<u8>> {
        let body = body.to_string();
        let request = format!(
            "POST /v1/{route} HTTP/1.1\r\nhost: localhost\r\ncontent-length: {}\r\n\r\n{body}",
            body.len()
        );
        self.0.get_mut().write_all(request.as_bytes())?;
        let head: Vec<String> =
            self.0.by_ref().lines().map_while(|line| line.ok().filter(|it| !it.is_empty())).collect();
        let length = head.iter().find_map(|line| line.strip_prefix("content-length: ")).ok_or("no reply")?;
        let mut reply = vec![0; length.parse()?];
        self.0.read_exact(&mut reply)?;
        if head[0].contains(" 200 ") { Ok(reply) } else { Err(String::from_utf8_lossy(&reply).into()) }
    }
}

/// An atom, with its distance when the road is there and when it is not.
struct Expected {
    goal: String,
    distances: [Option<f64>; 2],
}

/// The atoms that taking the road away changes, and a sample of the others.
fn expectations(program: &Program, road: &Fact, random: &mut ChaCha8Rng) -> Result<[Vec<Expected>; 2]> {
    let mut base = program.open(&RunOptions::default().watch(Watch::Nothing))?;
    let with = base.model()?;
    base.commit(&Transaction::default().retract(road))?;
    let entry =
        |fact: Fact| (format!("distance({},{})#W", fact.arguments[0], fact.arguments[1]), fact.value[0]);
    let without = base.model()?.facts().map(|fact| Ok(entry(fact?))).collect::<Result<HashMap<_, _>>>()?;
    let [mut changed, mut others] = [Vec::new(), Vec::new()];
    for fact in with.facts() {
        let (goal, distance) = entry(fact?);
        let distances = [Some(distance), without.get(&goal).copied()];
        if distances[0] != distances[1] {
            changed.push(Expected { goal, distances });
        } else if random.next_u32().is_multiple_of(16) {
            others.push(Expected { goal, distances });
        }
    }
    if changed.is_empty() { Err("the road is on no shortest path".into()) } else { Ok([changed, others]) }
}

/// The milliseconds of each request, and whether its answer was right.
fn ask(server: &Server, atoms: &[Vec<Expected>; 2], requests: usize, seed: u64) -> Result<Vec<(f64, bool)>> {
    let (mut client, mut random) = (server.connect()?, ChaCha8Rng::seed_from_u64(seed));
    let one = |number: usize| {
        let (expected, started) = (atoms[number % 2].choose(&mut random).ok_or("no atom")?, Instant::now());
        let reply = client.post("goals", &json!({ "goal": expected.goal }))?;
        let (time, reply) = (started.elapsed(), serde_json::from_slice::<Value>(&reply)?);
        let right = expected.distances[reply["commit"].as_u64().ok_or("no commit")? as usize % 2];
        let found: Vec<_> =
            reply["answers"].as_array().ok_or("no answers")?.iter().map(|it| it["W"][0].as_f64()).collect();
        Ok((time.as_secs_f64() * 1e3, found == Vec::from_iter(right.map(Some))))
    };
    (0..requests).map(one).collect()
}

/// Commits until `is_done`, and gives the number of commits.
fn write(server: &Server, road: &Fact, is_done: &AtomicBool) -> Result<usize> {
    let mut client = server.connect()?;
    let signs = ["-", "+"].into_iter().cycle().take_while(|_| !is_done.load(Relaxed));
    signs
        .map(|sign| client.post("transactions", &json!({ "changes": [format!("{sign} {road}")] })).map(|_| 1))
        .sum()
}

fn quantile(numbers: &mut [f64], share: f64) -> f64 {
    numbers.sort_by(f64::total_cmp);
    numbers[((numbers.len() - 1) as f64 * share) as usize]
}

fn main() -> Result<()> {
    let (arguments, folder) = (Arguments::parse(), tempfile::tempdir()?);
    // `cargo test --all-targets` runs benchmarks too, unoptimized and without `--bench`.
    if !arguments.bench {
        return Ok(());
    }
    if arguments.data.is_none() {
        Dataset::Roads.generate(folder.path(), "1".parse::<Scale>()?, DEFAULT_SEED)?;
    }
    let facts = arguments.data.as_deref().unwrap_or(folder.path());
    let program = Program::from_file(PROGRAM, &LoadOptions::default().facts_dir(facts))?;
    let roads = program.ask("segment(I,A,B,L), A = 400", &RunOptions::default())?;
    let road =
        Fact::new("segment", roads.iter().next().ok_or("no road")??.bindings.into_iter().map(|it| it.1));
    let mut random = ChaCha8Rng::seed_from_u64(DEFAULT_SEED);
    let atoms = expectations(&program, &road, &mut random)?;
    let anew = |expected: &Expected| {
        let started = Instant::now();
        program.ask(&expected.goal, &RunOptions::default()).map(|_| started.elapsed().as_secs_f64() * 1e3)
    };
    let mut computed =
        atoms[1].sample(&mut random, COMPUTED_GOALS).map(anew).collect::<std::result::Result<Vec<_>, _>>()?;
    let (computed, server) = (quantile(&mut computed, 0.5), Server::start(facts)?);
    println!(
        "Computing one distance anew takes {computed:.1} ms. The writer's road changes {} distances.\n",
        atoms[0].len()
    );
    println!(
        "| commits meanwhile | goals | wrong | median ms | ratio | 99th percentile ms | MB after each fifth |\n|--:|--:|--:|--:|--:|--:|---|"
    );
    for has_writer in [false, true] {
        let (is_done, mut outcomes, mut memory) = (AtomicBool::new(!has_writer), Vec::new(), Vec::new());
        let each = arguments.requests / PARTS / CLIENTS as usize;
        let commits = thread::scope(|scope| {
            let (server, atoms, writer) = (&server, &atoms, scope.spawn(|| write(&server, &road, &is_done)));
            let asked = (0..PARTS as u64).try_for_each(|part| -> Result<()> {
                let start = |client| scope.spawn(move || ask(server, atoms, each, part * CLIENTS + client));
                for client in Vec::from_iter((0..CLIENTS).map(start)) {
                    outcomes.extend(client.join().expect("no panic")?);
                }
                server.resident_megabytes().map(|now| memory.push(now.to_string()))
            });
            is_done.store(true, Relaxed);
            asked.and(writer.join().expect("no panic"))
        })?;
        let (wrong, mut times) =
            (outcomes.iter().filter(|it| !it.1).count(), Vec::from_iter(outcomes.iter().map(|it| it.0)));
        let [median, high] = [0.5, 0.99].map(|share| quantile(&mut times, share));
        println!(
            "| {commits} | {} | {wrong} | {median:.2} | {:.0} | {high:.2} | {} |",
            times.len(),
            computed / median,
            memory.join(", ")
        );
    }
    Ok(())
}
