//! What one derivation costs on `roads`, beside a hand-written Dijkstra.

use std::io::Write;
use std::time::Instant;

use super::{Setting, counting, dijkstra, materializing, named};
use crate::Result;
use crate::answer::Summary;
use crate::process::{self, median};
use crate::workloads::WORKLOADS;

pub fn report(out: &mut dyn Write, setting: &Setting) -> Result<()> {
    let roads = named(WORKLOADS, "roads");
    let (program, data) = (roads.program(), setting.data_for(roads)?);
    let (expected, relaxations) = dijkstra::run(data)?;
    let (printed, _) = process::run(&mut materializing(&program, data, 1), Summary::of_model)?;
    if !printed.agrees_with(expected) {
        return Err("roads: sqclp-eval's distances differ from Dijkstra's".into());
    }

    let mut samples = Vec::new();
    for _ in 0..setting.runs.get() {
        let start = Instant::now();
        std::hint::black_box(dijkstra::run(data)?);
        samples.push(start.elapsed().as_secs_f64());
    }
    let by_hand = median(samples);
    let (lines, seconds) = setting.time(&mut [counting(&program, data, 1)])?;

    writeln!(out, "\n### Cost of a derivation\n")?;
    writeln!(out, "On `roads`, {lines} distances take {relaxations} edge relaxations; both times are")?;
    writeln!(out, "divided by that number, and include reading the data. Counts and sums agree.\n")?;
    writeln!(out, "| program | seconds | ns per relaxation | over Dijkstra |\n|---|--:|--:|--:|")?;
    for (name, seconds) in [("Dijkstra, by hand", by_hand), ("sqclp, 1 worker", seconds[0])] {
        let each = seconds * 1e9 / relaxations as f64;
        writeln!(out, "| {name} | {seconds:.3} | {each:.1} | {:.2} |", seconds / by_hand)?;
    }
    Ok(())
}
