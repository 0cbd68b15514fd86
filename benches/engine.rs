//! Criterion benchmarks of the library on small generated data: `cargo bench --bench engine`.
//!
//! They use one worker, so that a change in the work done is not hidden by scheduling.

#[path = "../datasets/generators/mod.rs"]
mod generators;
#[path = "compare/workloads.rs"]
mod workloads;

use std::hint::black_box;
use std::io;
use std::time::Duration;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use sqclp::{LoadOptions, Model, Program, RunOptions};
use tempfile::TempDir;

use generators::{DEFAULT_SEED, Scale};
use workloads::{WORKLOADS, Workload};

const SCALE: Scale = Scale(0.1);
const CHAIN_LENGTH: usize = 10_000;
const RULE_COUNT: usize = 1_000;

fn generate(workload: &Workload) -> TempDir {
    let data = tempfile::tempdir().expect("a temporary folder");
    workload.dataset.generate(data.path(), SCALE, DEFAULT_SEED).expect("the data is written");
    data
}

fn load(workload: &Workload, data: &TempDir) -> Program {
    let options = LoadOptions::default().facts_dir(data.path());
    Program::from_file(workload.program(), &options).expect("the workload loads")
}

fn parse(text: &str) -> Program {
    Program::from_text(text, &LoadOptions::default()).expect("the program is valid")
}

fn materialize(program: &Program, threshold: Option<&str>) -> Model {
    let mut options = RunOptions::default().workers(1);
    if let Some(threshold) = threshold {
        options = options.threshold(threshold);
    }
    program.materialize(&options).expect("the program runs")
}

/// Each workload's three phases, apart.
fn phases(criterion: &mut Criterion) {
    for workload in WORKLOADS {
        let data = generate(workload);
        let mut group = criterion.benchmark_group(workload.name);
        group.bench_function("load", |bencher| bencher.iter(|| load(workload, &data)));

        let program = load(workload, &data);
        let model = materialize(&program, workload.threshold);
        group.throughput(Throughput::Elements(model.len() as u64));
        group.bench_function("materialize", |bencher| {
            bencher.iter(|| materialize(&program, workload.threshold));
        });

        let mut text = Vec::new();
        group.bench_function("print", |bencher| {
            bencher.iter(|| -> io::Result<()> {
                text.clear();
                model.write_text(black_box(&mut text))
            });
        });
        group.finish();
    }
}

/// A threshold prunes the work, so the time should fall as it rises.
fn thresholds(criterion: &mut Criterion) {
    let trust = WORKLOADS.iter().find(|workload| workload.name == "trust").expect("trust is a workload");
    let data = generate(trust);
    let program = load(trust, &data);
    let mut group = criterion.benchmark_group("threshold");
    for threshold in ["0.05", "0.2", "0.5"] {
        group.bench_function(threshold, |bencher| {
            bencher.iter(|| materialize(&program, Some(threshold)));
        });
    }
    group.finish();
}

/// Programs with little data, where the fixed cost of a round or of a rule is all there is.
fn overheads(criterion: &mut Criterion) {
    let mut long_chain = "#qdom w\n#output at/1\nat(0).\nat(Y) <-1- at(X), next(X,Y).\n".to_owned();
    long_chain.extend((0..CHAIN_LENGTH).map(|node| format!("next({node},{}).\n", node + 1)));

    let mut many_rules = "#qdom u\np0(a).\n".to_owned();
    many_rules.extend((0..RULE_COUNT).map(|rule| format!("p{}(X) <-0.99- p{rule}(X).\n", rule + 1)));

    let mut group = criterion.benchmark_group("overhead");
    for (name, text) in [("long_chain", long_chain), ("many_rules", many_rules)] {
        group.bench_function(name, |bencher| bencher.iter(|| materialize(&parse(&text), None)));
    }
    group.finish();
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(500))
        .measurement_time(Duration::from_secs(2));
    targets = phases, thresholds, overheads
}
criterion_main!(benches);
