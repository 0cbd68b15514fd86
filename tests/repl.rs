//! The prompt, fed through a pipe.

mod support;

use support::{BINARY, Folder, Outcome, PATIENCE};

const LANES: &str = "#qdom w\n#output at/1\nat(quay); lane(quay,mill,4)\nat(Y) <-K- at(X), lane(X,Y,K)\n";

fn folder() -> Folder {
    Folder::with([
        ("lanes.qclp", LANES),
        ("count.qclp", "count(0)\ncount(N) <-- count(M), N = M + 1\n"),
        ("broken.qclp", "at(quay,,mill)\n"),
        ("far away/Island.qclp", "at(reef)\n"),
    ])
}

/// Types the lines at the prompt of `lanes.qclp`. No input may make it fail.
fn typing(lines: &[&str]) -> Outcome {
    let folder = folder();
    let output = assert_cmd::Command::new(BINARY)
        .current_dir(folder.0.path())
        .args(["lanes.qclp", "--repl"])
        .write_stdin(lines.join("\n") + "\n")
        .timeout(PATIENCE)
        .output()
        .expect("the binary starts");
    let [stdout, stderr] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).expect("UTF-8"));
    let outcome = Outcome { exit: output.status.code(), stdout, stderr };
    assert_eq!(outcome.exit, Some(0), "{outcome:?}");
    outcome
}

#[test]
fn goals_are_answered_as_on_the_command_line() {
    let outcome = typing(&["at(X)#W.", "", "% a remark", "at(farm)", "-(5,3,X)"]);
    let direct = folder().run(&["lanes.qclp", "--goal", "at(X)#W"]).stdout;
    assert_eq!(direct, "X = quay, W = 0\nX = mill, W = 4\n");
    assert_eq!((outcome.stdout, outcome.stderr), (direct + "no\nX = 2\n", String::new()));
}

#[test]
fn a_change_prints_its_effect_and_later_goals_see_it() {
    let outcome = typing(&["+ lane(mill,farm,3)", "at(farm)#W", "- at(quay)", "at(X)"]);
    let retraction = "- at(farm)#7\n- at(mill)#4\n- at(quay)#0\ncommit 2\n";
    assert_eq!(outcome.stdout, format!("+ at(farm)#7\ncommit 1\nW = 7\n{retraction}no\n"));
}

#[test]
fn explain_knows_what_was_asserted() {
    let outcome = typing(&["+ at(farm)#2", ":explain at(farm)"]);
    assert_eq!(outcome.stdout, "+ at(farm)#2\ncommit 1\nat(farm)#2  % asserted\n");
}

#[test]
fn help_lists_every_command() {
    let help = typing(&[":help"]).stdout;
    for command in [":explain", ":model", ":run", ":load", ":compile", ":cd", ":quit"] {
        assert!(help.contains(command), "{command} is not in\n{help}");
    }
}

#[test]
fn run_and_load_switch_programs_and_drop_the_changes() {
    let outcome = typing(&["+ at(farm)", ":run('far away/Island').", "at(X)", ":load(lanes).", ":model"]);
    assert_eq!(outcome.stdout, "+ at(farm)#0\ncommit 1\nyes\nX = reef\nyes\nat(mill)#4\nat(quay)#0\n");
}

#[test]
fn compile_checks_without_switching() {
    let outcome = typing(&[":compile(count).", ":compile(broken).", "at(mill)#W"]);
    assert_eq!(outcome.stdout, "yes\nW = 4\n");
    assert!(outcome.stderr.contains("broken.qclp:1"), "{outcome:?}");
}

#[test]
fn cd_changes_where_programs_are_found() {
    assert_eq!(typing(&[":cd('far away').", ":run('Island').", "at(X)"]).stdout, "yes\nyes\nX = reef\n");
}

#[test]
fn an_error_keeps_the_prompt_and_the_program() {
    for faulty in
        ["at(X", "+ at(X)", ":explain at(X)", ":fly", ":run(absent).", ":run(broken).", ":cd(absent)."]
    {
        let outcome = typing(&[faulty, "at(mill)#W"]);
        assert_eq!(outcome.stdout, "W = 4\n", "{faulty}");
        assert!(outcome.stderr.contains("error"), "{faulty}: {outcome:?}");
    }
}

#[test]
fn nothing_is_read_after_quit() {
    assert_eq!(typing(&["at(mill)", ":quit", "at(farm)"]).stdout, "yes\n");
}

#[cfg(unix)]
#[test]
fn an_interrupt_cancels_the_goal_and_the_next_is_answered() {
    use std::io::{BufRead, BufReader, Write};
    use std::process::{Command, Stdio};
    use std::sync::mpsc;
    use std::time::Duration;

    let (folder, patience) = (folder(), PATIENCE.as_secs().to_string());
    let mut child = Command::new(BINARY)
        .current_dir(folder.0.path())
        .args(["count.qclp", "--repl", "--max-rounds", "2000000000", "--timeout", &patience])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let mut answers = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    let mut errors = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);

    // The first answer shows that the handler is installed.
    writeln!(stdin, "X = 1\ncount(N)").unwrap();
    assert_eq!(answers.next().unwrap(), "X = 1");
    // A signal that comes before the goal starts cancels nothing, so it is repeated.
    let (done, waiting) = mpsc::channel::<()>();
    let process = child.id().to_string();
    let interrupter = std::thread::spawn(move || {
        while waiting.recv_timeout(Duration::from_millis(100)) == Err(mpsc::RecvTimeoutError::Timeout) {
            assert!(Command::new("sh").args(["-c", "kill -INT $0", &process]).status().unwrap().success());
        }
    });
    let error = errors.next().unwrap();
    drop(done);
    interrupter.join().unwrap();
    assert!(error.contains("cancel"), "{error}");

    writeln!(stdin, "X = 2").unwrap();
    drop(stdin);
    assert_eq!(answers.collect::<Vec<_>>(), ["X = 2"]);
    assert!(child.wait().unwrap().success());
}
