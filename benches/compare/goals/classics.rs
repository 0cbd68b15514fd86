//! The programs of `benches/goals`, in two domains, with and without an empty proximity. Each
//! defines `answer(Size, X)`, and has a Prolog version of the same name.

use std::fs;
use std::io::{BufRead, Write};
use std::num::NonZeroUsize;
use std::path::Path;
use std::process::Command;

use super::{Digest, sqclp};
use crate::Result;
use crate::process::{self, Cost};

const SIZES: [(&str, u32); 4] =
    [("reverse", 500), ("quicksort", 6_000), ("derivative", 15_000), ("population", 1_500)];

/// The directives of each variant, in the order of the report's columns.
const VARIANTS: [&str; 4] = ["#qdom b", "#qdom b\n#prox empty", "#qdom u", "#qdom u\n#prox empty"];

pub fn prolog_version() -> Result<String> {
    let output = Command::new("swipl").arg("--version").output().map_err(|error| {
        format!("--goals needs SWI-Prolog (Debian's swi-prolog-nox), but swipl does not start: {error}")
    })?;
    Ok(String::from_utf8(output.stdout)?.trim().to_owned())
}

pub fn compare(out: &mut impl Write, scratch: &Path, runs: NonZeroUsize) -> Result<()> {
    fs::write(scratch.join("empty.prox"), "")?;
    writeln!(
        out,
        "\n### Classic programs\n\n\"Empty\" has an empty proximity file. All answers are SWI-Prolog's.\n"
    )?;
    writeln!(
        out,
        "| program | size | SWI-Prolog | b | b, empty | u | u, empty | empty/none, b | empty/none, u | u/b |"
    )?;
    writeln!(out, "|---|{}", "--:|".repeat(9))?;
    for (name, size) in SIZES {
        let seconds @ [_, b, b_empty, u, u_empty] = measure(name, size, scratch, runs)?;
        let figures = seconds.into_iter().chain([b_empty / b, u_empty / u, u / b]);
        let cells: Vec<_> = figures.map(|figure| format!("{figure:.2}")).collect();
        writeln!(out, "| {name} | {size} | {} |", cells.join(" | "))?;
    }
    Ok(())
}

/// The seconds of SWI-Prolog, and then of each variant.
fn measure(name: &str, size: u32, scratch: &Path, runs: NonZeroUsize) -> Result<[f64; 5]> {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/goals").join(name);
    let (clauses, goal) = (fs::read_to_string(source.with_extension("qclp"))?, format!("answer({size},X)"));
    let mut prolog = Command::new("swipl");
    prolog.args(["-O", "-q", "-f", "none", "-t", "halt", "-g"]);
    prolog.arg(format!("forall({goal}, format('X = ~w~n', [X]))")).arg(source.with_extension("pl"));
    let mut commands = vec![prolog];
    for (number, directives) in VARIANTS.iter().enumerate() {
        let program = scratch.join(format!("{name}-{number}.qclp"));
        fs::write(&program, format!("{directives}\n{clauses}"))?;
        let mut command = sqclp(&program);
        command.args(["--goal", &goal]);
        commands.push(command);
    }

    let (mut samples, mut expected) = (<[Vec<Cost>; 5]>::default(), None);
    // The commands take turns, so that a slow spell of the machine falls on all.
    for run in 1..=runs.get() {
        eprintln!("{name}: run {run} of {runs}");
        for (command, costs) in commands.iter_mut().zip(&mut samples) {
            let (answers, cost) = process::run(command, |output| Digest::of(output.lines()))?;
            if answers != *expected.get_or_insert(answers) {
                return Err(format!("{name}: the answers of {command:?} are not SWI-Prolog's").into());
            }
            costs.push(cost);
        }
    }
    Ok(samples.map(|costs| Cost::median(&costs).seconds))
}
