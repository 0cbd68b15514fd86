//! Whom one trader trusts, beside whom all do.

use std::fs;
use std::io::{BufRead, Write};
use std::num::NonZeroUsize;
use std::path::Path;

use super::{Digest, sqclp};
use crate::process::{self, Cost, Output};
use crate::workloads::WORKLOADS;
use crate::{Result, answer};

pub fn compare(out: &mut impl Write, data: &Path, runs: NonZeroUsize) -> Result<()> {
    let workload = WORKLOADS.iter().find(|it| it.name == "trust").expect("the trust workload");
    let trader = first_to_trust(data)?;
    let goal = format!("trusts({trader},X)#W");
    let command = |action: &[&str]| {
        let mut command = sqclp(&workload.program());
        command.arg("--facts").arg(data).args(action);
        command
    };

    eprintln!("trust: reading the answers from the model");
    let (expected, _) = process::run(&mut command(&["--materialize"]), |model| answers_in(model, &trader))?;
    let (mut goal_costs, mut model_costs, mut lines) = (Vec::new(), Vec::new(), 0);
    for run in 1..=runs.get() {
        eprintln!("trust: run {run} of {runs}");
        let (answers, cost) = process::run(&mut command(&["--goal", &goal]), |it| Digest::of(it.lines()))?;
        if answers != expected {
            return Err(format!("the answers to {goal} are not those in the model").into());
        }
        goal_costs.push(cost);
        let (count, cost) = process::run(&mut command(&["--materialize", "--count"]), answer::total_count)?;
        model_costs.push(cost);
        lines = count;
    }

    let [asked, whole] = [goal_costs, model_costs].map(|costs| Cost::median(&costs).seconds);
    writeln!(out, "\n### A goal beside the whole model\n")?;
    writeln!(out, "| goal | answers | seconds | lines of the model | seconds to count them | model/goal |")?;
    writeln!(out, "|---|{}", "--:|".repeat(5))?;
    let (answers, ratio) = (expected.lines, whole / asked);
    Ok(writeln!(out, "| `{goal}` | {answers} | {asked:.3} | {lines} | {whole:.2} | {ratio:.0} |")?)
}

/// The first trader who gives a positive rating: 7188 in the public data.
fn first_to_trust(data: &Path) -> Result<String> {
    let path = data.join("soc-sign-bitcoinalpha.csv");
    let table = fs::read_to_string(&path).map_err(|error| format!("{}: {error}", path.display()))?;
    let trader = table.lines().find_map(|row| {
        let mut cells = row.split(',');
        let (source, score) = (cells.next()?, cells.nth(1)?.parse::<i32>().ok()?);
        (score > 0).then(|| source.to_owned())
    });
    Ok(trader.ok_or("no rating is positive")?)
}

fn answers_in(model: &mut Output, trader: &str) -> Result<Digest> {
    let (start, mut digest) = (format!("trusts({trader},"), Digest::default());
    for line in model.lines() {
        if let Some((target, value)) = line?.strip_prefix(&start).and_then(|rest| rest.split_once(")#")) {
            digest.add(&format!("X = {target}, W = {value}"));
        }
    }
    Ok(digest)
}
