//! Runs on exact bytes, and the assertions that all modules share.

use std::fs;

use crate::support::{BINARY, Folder, Outcome, PATIENCE};

pub const KNOWS: &str = "#input knows(who, whom)#confidence 't.csv'";
/// What most tables in these tests mean.
pub const KNOWN: &str = "knows(ann,bo)#0.85\nknows(bo,cy)#0.5\n";

/// A folder with the program `p.qclp` and one other file.
pub fn folder(program: &str, name: &str, bytes: impl AsRef<[u8]>) -> Folder {
    let folder = Folder::with([("p.qclp", program)]);
    write(&folder, name, bytes);
    folder
}

pub fn write(folder: &Folder, name: &str, bytes: impl AsRef<[u8]>) {
    fs::write(folder.0.path().join(name), bytes).expect("a writable file");
}

pub fn run(program: &str, options: &[&str]) -> Outcome {
    Folder::with([("p.qclp", program)]).run(&[&["p.qclp"], options].concat())
}

/// Runs a program of the domain `u` beside the file `t.csv`.
pub fn load(program: &str, table: impl AsRef<[u8]>, options: &[&str]) -> Outcome {
    folder(&format!("#qdom u\n{program}"), "t.csv", table).run(&[&["p.qclp"], options].concat())
}

/// Runs the one directive `#input DECLARATION` beside a file, which it names as `FILE`.
pub fn input(declaration: &str, name: &str, bytes: impl AsRef<[u8]>) -> Outcome {
    folder(&format!("#input {}", declaration.replace("FILE", &format!("'{name}'"))), name, bytes)
        .run(&["p.qclp"])
}

/// A file that `samples/write.py` has made.
#[cfg(any(feature = "archives", feature = "arrow"))]
pub fn sample(name: &str) -> Vec<u8> {
    fs::read(format!("{}/tests/files/samples/{name}", env!("CARGO_MANIFEST_DIR"))).expect("a sample")
}

pub fn run_with_input(program: &str, options: &[&str], input: impl Into<Vec<u8>>) -> Outcome {
    let folder = Folder::with([("p.qclp", program)]);
    let output = assert_cmd::Command::new(BINARY)
        .current_dir(folder.0.path())
        .arg("p.qclp")
        .args(options)
        .write_stdin(input)
        .timeout(PATIENCE)
        .output()
        .expect("the binary starts");
    let text = |bytes| String::from_utf8(bytes).expect("UTF-8 output");
    Outcome { exit: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
}

/// The output of a run that succeeds, whatever it remarks.
#[track_caller]
pub fn printed(outcome: Outcome) -> String {
    assert_eq!(outcome.exit, Some(0), "{:.2000}", outcome.stderr);
    outcome.stdout
}

/// The output of a run that succeeds without a note or a warning.
#[track_caller]
pub fn quiet(outcome: Outcome) -> String {
    assert!(outcome.stderr.is_empty(), "{:.2000}", outcome.stderr);
    printed(outcome)
}

/// The output of a run that succeeds with a message that has all these texts.
#[track_caller]
pub fn remarked(outcome: Outcome, texts: &[&str]) -> String {
    assert_says(&outcome, texts);
    printed(outcome)
}

#[track_caller]
pub fn assert_refused(outcome: Outcome, texts: &[&str]) {
    assert_eq!(outcome.exit, Some(1), "{:.2000}{:.2000}", outcome.stdout, outcome.stderr);
    assert_says(&outcome, texts);
    assert_eq!(outcome.stdout, "", "a failed run printed a model");
}

#[track_caller]
fn assert_says(outcome: &Outcome, texts: &[&str]) {
    for text in texts {
        assert!(outcome.stderr.contains(text), "no {text:?} in: {:.2000}", outcome.stderr);
    }
}
