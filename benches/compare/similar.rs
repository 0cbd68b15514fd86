//! `--similar`: every pair of alike texts in one table, beside rapidfuzz's `cdist` on all cores.

use std::io::Read;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use crate::Result;
use crate::generators::{DEFAULT_SEED, Dataset, Scale};
use crate::live::Client;
use crate::process::{self, Cost, median};

/// Each measure with its bound, and whether rapidfuzz has it.
const JOINS: [(&str, &str, bool); 5] = [
    ("$edit_similarity", "0.85", true),
    ("$levenshtein", "1", true),
    ("$jaro_winkler", "0.95", true),
    ("$word_similarity", "0.6", false),
    ("$trigram_similarity", "0.7", false),
];
/// rapidfuzz compares all of a table up to this size. Of a larger one it compares a sample that takes about as long.
const MOST_FOR_PEER: f64 = 200_000.0;
/// How many texts are added to the live model, and taken away again.
const ADDITIONS: usize = 100;

pub fn compare(data: Option<&Path>, scratch: &Path, scale: Scale, runs: NonZeroUsize) -> Result<()> {
    if data.is_none() {
        Dataset::Lemmas.generate(scratch, scale, DEFAULT_SEED)?;
    }
    Dataset::Names.generate(scratch, scale, DEFAULT_SEED)?;
    println!(
        "Medians of {runs} runs. A ratio is rapidfuzz's time over ours, and * marks a time that is scaled up from a sample.\n"
    );
    println!("| table | bound | pairs | s | MB | s, rapidfuzz | ratio |\n|---|---|{}", "--:|".repeat(5));
    let (lemmas, mut first_peer) = (data.unwrap_or(scratch).join("lemmas.facts"), None);
    for table in [&lemmas, &scratch.join("names.facts")] {
        for join in JOINS {
            first_peer = first_peer.or(compare_join(table, join, scratch, runs)?);
        }
    }
    let (measure, bound, _) = JOINS[0];
    let started = Instant::now();
    let mut client = Client::start(sqclp(&lemmas, measure, bound, scratch)?)?;
    let (load, mut seconds) = (started.elapsed().as_secs_f64(), Vec::new());
    let known = std::fs::read_to_string(&lemmas)?;
    let plain = known.lines().filter(|text| text.bytes().all(|it| it.is_ascii_lowercase()));
    for text in plain.clone().step_by((plain.count() / ADDITIONS).max(1)) {
        seconds.push(client.commit(&format!("+ text('{text}#')"))?.seconds);
        client.commit(&format!("- text('{text}#')"))?;
    }
    let (slowest, megabytes) = (seconds.iter().copied().fold(0.0, f64::max), client.finish()?);
    let (middle, peer) = (median(seconds), first_peer.expect("rapidfuzz has the first measure"));
    println!(
        "\nLive, the first row loads in {load:.2} s and {megabytes:.0} MB. A new text takes {:.2} ms at the median \
         and {:.2} ms at most, which are ratios of {:.0} and {:.0}.",
        middle * 1e3,
        slowest * 1e3,
        peer / middle,
        peer / slowest
    );
    Ok(())
}

fn sqclp(table: &Path, measure: &str, bound: &str, scratch: &Path) -> Result<Command> {
    let (program, order) = (scratch.join("alike.qclp"), if measure == "$levenshtein" { "=<" } else { ">=" });
    let rule = format!("alike(A,B) <-- text(A), text(B), A @< B, {measure}(A,B) {order} {bound}");
    std::fs::write(&program, format!("#input text(spelling:text)\n#output alike/2\n{rule}\n"))?;
    let mut command = Command::new(env!("CARGO_BIN_EXE_sqclp-eval"));
    command.arg(program).arg("--input").arg(format!("text={}", table.display()));
    Ok(command)
}

/// The words that a command prints, and what it cost.
fn words_of(command: &mut Command) -> Result<(Vec<String>, Cost)> {
    process::run(command, |output| {
        let mut text = String::new();
        output.read_to_string(&mut text)?;
        Ok(text.split_whitespace().map(str::to_owned).collect())
    })
}

/// Prints one row, and returns rapidfuzz's seconds.
fn compare_join(
    table: &Path,
    (measure, bound, has_peer): (&str, &str, bool),
    scratch: &Path,
    runs: NonZeroUsize,
) -> Result<Option<f64>> {
    let name = table.file_stem().unwrap_or_default().display();
    let rows = std::fs::read_to_string(table)?.lines().count();
    let stride = (rows as f64 / MOST_FOR_PEER).powi(2).ceil();
    let script: PathBuf = [env!("CARGO_MANIFEST_DIR"), "benches", "rapidfuzz", "pairs.py"].iter().collect();
    let (mut pairs, mut costs, mut peers) = (String::new(), Vec::new(), Vec::new());
    for run in 1..=runs.get() {
        eprintln!("{name}, {measure}: run {run} of {runs}");
        let (mut printed, cost) = words_of(sqclp(table, measure, bound, scratch)?.arg("--count"))?;
        pairs = printed.pop().ok_or("no count")?;
        costs.push(cost);
        if has_peer {
            let mut peer = Command::new("python3");
            let (printed, _) =
                words_of(peer.arg(&script).arg(table).args([measure, bound, &stride.to_string()]))?;
            let [found, seconds] = &printed[..] else {
                return Err(format!("rapidfuzz printed {printed:?}").into());
            };
            if stride == 1.0 && *found != pairs {
                return Err(format!("{measure}: rapidfuzz finds {found} pairs, and sqclp {pairs}").into());
            }
            peers.push(seconds.parse::<f64>()? * stride);
        }
    }
    let (Cost { seconds, megabytes }, peer) = (Cost::median(&costs), has_peer.then(|| median(peers)));
    let mark = if stride > 1.0 { "*" } else { "" };
    let beside = peer.map_or("|".to_owned(), |peer| format!("{peer:.1}{mark} | {:.0}", peer / seconds));
    println!("| {rows} {name} | `{measure}` {bound} | {pairs} | {seconds:.2} | {megabytes:.0} | {beside} |");
    Ok(peer)
}
