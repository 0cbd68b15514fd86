//! Another program drives a knowledge base with JSON Lines.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::thread;

use serde_json::{Value, json};

use crate::checks::{quiet, run_with_input};
use crate::support::{BINARY, Folder, PATIENCE};

const SEEN: &str = "#qdom u\nseen(fog)";
const COMMIT: &str = r#"{"commit":true}"#;

fn apply(lines: &[&str]) -> String {
    quiet(run_with_input(SEEN, &["--updates", "-"], lines.join("\n")))
}

#[test]
fn each_transaction_is_answered_while_the_pipe_is_open() {
    let folder = Folder::with([("p.qclp", SEEN)]);
    let mut child = Command::new(BINARY)
        .current_dir(folder.0.path())
        .args(["p.qclp", "--updates", "-", "--format", "jsonl"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .expect("the binary starts");
    let (mut stdin, stdout) = (child.stdin.take().expect("a pipe"), child.stdout.take().expect("a pipe"));
    let (sender, lines) = mpsc::channel();
    thread::spawn(move || {
        BufReader::new(stdout).lines().map_while(Result::ok).try_for_each(|it| sender.send(it))
    });
    let answer =
        || serde_json::from_str::<Value>(&lines.recv_timeout(PATIENCE).expect("a line")).expect("JSON");

    // A change that is printed has the form of one that is read.
    let terms = json!(["7", 7, ["a\nb"], {"name": "F", "arguments": [{"items": [1], "tail": "x"}]}]);
    for (change, number) in ["add", "remove"].into_iter().zip(1..) {
        let line = json!({"change": change, "predicate": "seen", "arguments": [terms], "value": [0.5]});
        writeln!(stdin, "{line}\n{COMMIT}").expect("the binary reads");
        assert_eq!([answer(), answer()], [line, json!({"commit": number})]);
    }
    drop(stdin);
    assert!(child.wait().expect("an exit status").success());
}

#[test]
fn a_fact_without_a_value_holds_with_top_and_text_may_stand_beside_it() {
    let add = r#"{"change":"add","predicate":"seen","arguments":["rain"]}"#;
    assert_eq!(apply(&[add, "- seen(fog)", "commit"]), "- seen(fog)#1\n+ seen(rain)#1\ncommit 1\n");
}

#[test]
fn a_proximity_is_added_and_removed() {
    let add = r#"{"change":"add","predicate":"cprox","arguments":["fog","mist",0],"value":[0.8]}"#;
    let remove = r#"{"change":"remove","predicate":"cprox","arguments":["fog","mist",0]}"#;
    assert_eq!(
        apply(&[add, COMMIT, remove, COMMIT]),
        "+ seen(mist)#0.8\ncommit 1\n- seen(mist)#0.8\ncommit 2\n"
    );
}

#[test]
fn a_bad_line_aborts_only_its_transaction() {
    for (line, problem) in [
        (r#"{"change":"add","predicate":"seen""#, "bad JSON"),
        (r#"{"change":"put","predicate":"seen","arguments":["a"]}"#, r#""add" or "remove""#),
        (r#"{"change":"add","predicate":"seen","arguments":["a"],"vaule":[0.5]}"#, "\"vaule\" means nothing"),
        (r#"{"change":"add","predicate":"seen","arguments":[null]}"#, "null is not a term"),
        (r#"{"change":"add","arguments":["a"]}"#, "\"predicate\" is missing"),
    ] {
        let input = ["+ seen(lost)", line, COMMIT, "+ seen(kept)", COMMIT].join("\n");
        let outcome = run_with_input(SEEN, &["--updates", "-"], input);
        assert_eq!(
            (outcome.exit, &*outcome.stdout),
            (Some(1), "abort\n+ seen(kept)#1\ncommit 1\n"),
            "{line}"
        );
        assert!(
            outcome.stderr.contains(problem) && outcome.stderr.contains("<stdin>:2"),
            "{}",
            outcome.stderr
        );
    }
}
