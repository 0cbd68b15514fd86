//! Runs every `<group>/<name>.case` file beside this one, with one worker and with three.
//!
//! `cargo test --test cases tables/` runs one group. The format is described in [`case`].

mod case;
#[path = "../support/mod.rs"]
mod support;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use libtest_mimic::{Arguments, Failed, Trial};

use case::Case;
use support::Folder;

fn main() -> ExitCode {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases");
    let trials: Vec<Trial> = case_files(&root)
        .into_iter()
        .map(|path| {
            let name = path.strip_prefix(&root).expect("a path under the root");
            let name = name.with_extension("").display().to_string();
            Trial::test(name, move || run(&path))
        })
        .collect();
    assert!(!trials.is_empty(), "no cases under {}", root.display());
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

fn case_files(folder: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).expect("a readable folder") {
        let path = entry.expect("a readable entry").path();
        if path.is_dir() {
            found.extend(case_files(&path));
        } else if path.extension().is_some_and(|ending| ending == "case") {
            found.push(path);
        }
    }
    found.sort();
    found
}

fn run(path: &Path) -> Result<(), Failed> {
    let text = fs::read_to_string(path)?;
    let case = Case::parse(&text)?;
    let one = checked_stdout(&case, "1")?;
    let three = checked_stdout(&case, "3")?;
    if one != three {
        return Err(format!("one worker printed\n{one}\nbut three printed\n{three}").into());
    }
    Ok(())
}

fn checked_stdout(case: &Case, workers: &str) -> Result<String, String> {
    let mut args = vec!["--workers", workers];
    args.extend(case.args.iter().map(String::as_str));
    let outcome = Folder::with(case.files.iter().copied()).run(&args);
    match case.check(&outcome) {
        Ok(()) => Ok(outcome.stdout),
        Err(fault) => Err(format!("with --workers {workers}: {fault}\n--- stderr\n{}", outcome.stderr)),
    }
}
