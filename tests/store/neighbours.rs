//! No commit is lost or refused because of a reader, a pipe or an earlier transaction.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::process::{Command, Output, Stdio};

use sqclp::{LoadOptions, Program, RunOptions, Transaction};

use crate::client::Client;
use crate::support::{BINARY, Folder};
use crate::{PROGRAM, STORED, folder, printed, update};

fn set_mode(folder: &Folder, name: &str, mode: u32) {
    fs::set_permissions(folder.0.path().join(name), Permissions::from_mode(mode)).unwrap();
}

/// Permissions do not bind root, so root runs a copy of the binary as a user without rights.
fn run_unprivileged(folder: &Folder, arguments: &[&str]) -> Output {
    const NOBODY: u32 = 65_534;
    let home = Folder::with([]);
    let mut command = Command::new(BINARY);
    if home.0.path().metadata().unwrap().uid() == 0 {
        // A thread that forks while this process has the copy open would keep it from being run.
        assert!(Command::new("cp").arg(BINARY).arg(home.0.path()).status().unwrap().success());
        set_mode(&home, ".", 0o755);
        command = Command::new(home.0.path().join("sqclp-eval"));
        command.uid(NOBODY).gid(NOBODY);
    }
    command.current_dir(folder.0.path()).args(arguments).output().unwrap()
}

fn stdout_of(output: Output) -> String {
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn reading_its_own_store_does_not_cost_a_process_its_locks() {
    let (folder, options) = (folder(), LoadOptions::default());
    let store = folder.0.path().join("kb");
    let mut base =
        Program::from_text(PROGRAM, &options).unwrap().open_store(&store, &RunOptions::default()).unwrap();
    base.commit(&Transaction::from_text("+ rain(bergen)")).unwrap();
    let as_table =
        Program::from_text("#input changes(subject)", &options.clone().input("changes", &store)).unwrap();
    assert_eq!(as_table.materialize(&RunOptions::default()).unwrap().len(), 1);
    assert!(Program::from_file(&store, &options).unwrap_err().to_string().contains("SQLite database"));
    // A reader that finds no lock takes itself for the last, and deletes the log.
    printed(&folder, &[]);
    base.commit(&Transaction::from_text("+ rain(voss)")).unwrap();
    assert_eq!(printed(&folder, &["--count"]), "wet/1 3\n");
}

#[test]
fn a_reader_leaves_no_files_and_needs_no_right_to_write() {
    let folder = Folder::with([("p.qclp", PROGRAM), ("table.qclp", "#input changes(subject) kb")]);
    update(&folder, "+ rain(bergen)");
    set_mode(&folder, "kb", 0o444);
    for mode in [0o555, 0o777] {
        set_mode(&folder, ".", mode);
        assert_eq!(stdout_of(run_unprivileged(&folder, &STORED)), "wet(bergen)#0.5\nwet(oslo)#0.5\n");
        assert_eq!(stdout_of(run_unprivileged(&folder, &["table.qclp"])), "changes('rain(bergen)')\n");
        let refused = run_unprivileged(&folder, &[&STORED[..], &["--updates", "changes.txt"]].concat());
        assert!(String::from_utf8_lossy(&refused.stderr).contains("read-only"), "{refused:?}");
        assert!(!["kb-wal", "kb-shm"].iter().any(|name| folder.0.path().join(name).exists()));
    }
}

#[test]
fn a_copy_with_its_log_is_read_in_a_read_only_folder() {
    let (folder, copy) = (folder(), folder());
    let mut writer = Client::start(&folder, &STORED);
    writer.commit("- rain(oslo)\n+ rain(voss)");
    for name in ["kb", "kb-wal"] {
        fs::copy(folder.0.path().join(name), copy.0.path().join(name)).unwrap();
        set_mode(&copy, name, 0o444);
    }
    set_mode(&copy, ".", 0o555);
    assert_eq!(stdout_of(run_unprivileged(&copy, &STORED)), "wet(voss)#0.5\n");
    set_mode(&copy, ".", 0o755);
}

#[test]
fn a_writer_clears_away_what_another_program_s_reader_left() {
    let folder = folder();
    update(&folder, "+ rain(bergen)");
    fs::write(folder.0.path().join("kb-wal"), "").unwrap();
    fs::write(folder.0.path().join("kb-shm"), [0; 32_768]).unwrap();
    for (name, mode) in
        [(".", 0o777), ("kb", 0o666), ("kb-lock", 0o666), ("kb-wal", 0o444), ("kb-shm", 0o444)]
    {
        set_mode(&folder, name, mode);
    }
    assert_eq!(
        stdout_of(run_unprivileged(&folder, &[&STORED[..], &["--updates", "changes.txt"]].concat())),
        "commit 2\n"
    );
}

#[test]
fn half_a_transaction_from_any_pipe_is_aborted() {
    let folder = folder();
    let mut command = assert_cmd::Command::new(BINARY);
    command.current_dir(folder.0.path()).args(STORED).args(["--updates", "/dev/stdin"]);
    let output = command.write_stdin("+ rain(voss)\ncommit\n- rain(oslo)\n").output().unwrap();
    assert_eq!(
        (output.status.code(), &output.stdout[..]),
        (Some(1), &b"+ wet(voss)#0.5\ncommit 1\nabort\n"[..])
    );
    assert_eq!(printed(&folder, &["--count"]), "wet/1 2\n");
}

#[test]
fn all_is_stored_though_nobody_reads_the_changes() {
    let changes: String = (0..30).map(|town| format!("+ rain({town})\ncommit\n")).collect();
    let folder = Folder::with([("p.qclp", PROGRAM), ("changes.txt", &changes)]);
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = Command::new(BINARY);
    command
        .current_dir(folder.0.path())
        .args(STORED)
        .args(["--updates", "changes.txt"])
        .stdout(Stdio::from(writer));
    assert!(command.status().unwrap().success());
    assert_eq!(printed(&folder, &["--count"]), "wet/1 31\n");
}

#[test]
fn small_work_goes_on_after_the_memory_limit_was_met() {
    let program = "#output pair/1\npair(f(X,Y)) <-- size(N), X in 1..N, Y in 1..N\nhuge(f(X,Y)) <-- X in 1..99999, Y in 1..99999";
    let (folder, limit) =
        (Folder::with([("p.qclp", program)]), ["p.qclp", "--max-memory", "150M", "--workers", "2"]);
    let mut writer = Client::start(&folder, &limit);
    for number in 1..=2 {
        assert_eq!(writer.commit("+ size(99999)"), ["abort"]);
        assert_eq!(writer.commit("+ size(0)"), [format!("commit {number}")]);
    }
    let mut prompt = assert_cmd::Command::new(BINARY);
    prompt.current_dir(folder.0.path()).args(limit).args(["--repl", "--count"]);
    let output = prompt.write_stdin("huge(X)\nX in 1..200000\n").output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("memory limit"), "{output:?}");
    assert_eq!(stdout_of(output), "200000\n");
}
