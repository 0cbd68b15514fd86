//! Runs the binary on a program and compares what it prints with the naive model.

use std::collections::{BTreeMap, BTreeSet};

use crate::ast::{Atom, Program};
use crate::evaluate::Model;
use crate::print;
use crate::support::{Folder, Outcome};
use crate::value::Value;

/// The values of each atom, under the atom's text.
pub type Listing = BTreeMap<String, Vec<Vec<f64>>>;

/// One invocation of the binary.
pub struct Run {
    pub program: Program,
    pub threshold: Option<Value>,
    pub workers: usize,
}

impl Run {
    /// Compares the run with `model`, the whole least model of its program. An error holds all
    /// that is needed to repeat the run, as a `.case` file.
    pub fn check(&self, model: &Model) -> Result<(), String> {
        self.judge_output(&["--materialize"], None, |stdout| compare(&self.expected(model), stdout))
    }

    /// Runs the binary, with the text of an update file if there is one, and adds the `.case` file
    /// to any fault that `verdict` finds.
    pub fn judge(
        &self,
        action: &[&str],
        updates: Option<String>,
        verdict: impl FnOnce(&Outcome) -> Result<(), String>,
    ) -> Result<(), String> {
        let mut files = print::files(&self.program).to_vec();
        let (workers, threshold) = (self.workers.to_string(), self.threshold.as_deref().map(print::tuple));
        let mut args = [&[files[0].0, "--workers", &workers], action].concat();
        args.extend(threshold.iter().flat_map(|threshold| ["--threshold", threshold]));
        if let Some(updates) = updates {
            args.extend(["--updates", "changes.txt"]);
            files.push(("changes.txt", updates));
        }
        let folder = Folder::with(files.iter().map(|(name, text)| (*name, text.as_str())));
        verdict(&folder.run(&args)).map_err(|fault| {
            let args = shlex::try_join(args).expect("no NUL in an argument");
            let files: Vec<_> = files.iter().map(|(name, text)| format!("--- {name}\n{text}")).collect();
            format!("{fault}\n--- args\n{args}\n{}", files.concat())
        })
    }

    /// Judges the standard output of a run that must succeed.
    pub fn judge_output(
        &self,
        action: &[&str],
        updates: Option<String>,
        verdict: impl FnOnce(&str) -> Result<(), String>,
    ) -> Result<(), String> {
        self.judge(action, updates, |outcome| match outcome.exit {
            Some(0) => verdict(&outcome.stdout),
            exit => Err(format!("exit {exit:?}\n{}", outcome.stderr)),
        })
    }

    /// The part of the model that `#output` and `--threshold` ask for.
    pub fn expected(&self, model: &Model) -> Listing {
        let (domain, outputs) = (self.program.domain, &self.program.outputs);
        let wanted = |value: &&Value| self.threshold.iter().all(|t| domain.meets(value, t));
        let mut listing = Listing::new();
        for (&predicate, rows) in model {
            if !(outputs.is_empty() || outputs.contains(&predicate)) {
                continue;
            }
            for (args, values) in rows {
                let args = args.clone();
                let atom = Atom { predicate, args }.to_string();
                for value in values.iter().filter(wanted) {
                    let parts = value.iter().map(|part| part.as_f64()).collect();
                    listing.entry(atom.clone()).or_default().push(parts);
                }
            }
        }
        listing
    }
}

pub fn compare(expected: &Listing, lines: &str) -> Result<(), String> {
    let printed = parse(lines)?;
    let atoms: BTreeSet<&String> = expected.keys().chain(printed.keys()).collect();
    let faults: Vec<String> = (atoms.into_iter())
        .map(|atom| (atom, expected.get(atom), printed.get(atom)))
        .filter(|(_, want, got)| !want.zip(*got).is_some_and(|(a, b)| same_values(a, b)))
        .map(|(atom, want, got)| format!("{atom}: expected {want:?}, printed {got:?}"))
        .collect();
    match faults.len() {
        0 => Ok(()),
        count => {
            let shown = faults[..count.min(10)].join("\n");
            Err(format!("{count} atoms differ:\n{shown}"))
        }
    }
}

pub fn parse(stdout: &str) -> Result<Listing, String> {
    let mut listing = Listing::new();
    for line in stdout.lines() {
        let (atom, parts) = match line.split_once('#') {
            None => (line, Ok(Vec::new())),
            Some((atom, value)) => {
                let parts = value.trim_matches(['(', ')']).split(',');
                (atom, parts.map(str::parse).collect())
            }
        };
        let parts = parts.map_err(|_| format!("no value in the line {line}"))?;
        listing.entry(atom.into()).or_default().push(parts);
    }
    Ok(listing)
}

/// Whether the two sets agree to 9 significant digits, with no value printed twice.
fn same_values(expected: &[Vec<f64>], printed: &[Vec<f64>]) -> bool {
    let agree = |want: &Vec<f64>, got: &Vec<f64>| {
        want.len() == got.len() && want.iter().zip(got).all(|(a, b)| (a - b).abs() <= 1e-9 * a)
    };
    expected.len() == printed.len()
        && (expected.iter()).all(|want| printed.iter().any(|got| agree(want, got)))
}

/// Whether `text` is `value` to 9 significant digits. The one value of `b` is `1`.
pub fn shows(text: &str, value: &Value) -> bool {
    let parts: Result<Vec<f64>, _> = text.trim_matches(['(', ')']).split(',').map(str::parse).collect();
    let expected = value.iter().map(|part| part.as_f64()).collect();
    if value.is_empty() { text == "1" } else { parts.is_ok_and(|parts| same_values(&[expected], &[parts])) }
}
