//! A file that cannot be used gets a clear error, and is left as it was.

use std::fs;

use rusqlite::Connection;

use crate::client::Client;
use crate::support::Folder;
use crate::{PROGRAM, STORED, folder, printed, update};

fn assert_refused(folder: &Folder, cause: &str) {
    let bytes = || fs::read(folder.0.path().join("kb")).unwrap();
    let before = bytes();
    for action in [&["--materialize"][..], &["--check"], &["--emit", "plan"], &["--updates", "-"]] {
        let outcome = folder.run(&[&STORED, action].concat());
        assert_eq!((outcome.exit, &*outcome.stdout), (Some(1), ""), "{action:?}: {outcome:?}");
        assert!(outcome.stderr.contains(&format!("kb: {cause}")), "{action:?}: {outcome:?}");
        assert!(bytes() == before, "{action:?} changed the file");
    }
}

fn run_sql(folder: &Folder, statements: &str) {
    Connection::open(folder.0.path().join("kb")).unwrap().execute_batch(statements).unwrap();
}

#[test]
fn a_second_writer() {
    let folder = folder();
    let mut first = Client::start(&folder, &STORED);
    first.commit("- rain(oslo)");

    fs::write(folder.0.path().join("second.txt"), "+ rain(voss)\n").unwrap();
    let second = folder.run(&[&STORED[..], &["--updates", "second.txt"]].concat());
    assert_eq!((second.exit, &*second.stdout), (Some(1), ""));
    assert!(second.stderr.contains("kb: another process is writing"), "{second:?}");

    assert_eq!(first.commit("+ rain(bergen)"), ["+ wet(bergen)#0.5", "commit 2"]);
    assert_eq!(first.finish().exit, Some(0));
    assert_eq!(printed(&folder, &[]), "wet(bergen)#0.5\n");
}

#[test]
fn a_newer_version() {
    let folder = folder();
    update(&folder, "+ rain(bergen)\n");
    run_sql(&folder, "PRAGMA user_version = 99");
    assert_refused(&folder, "the store has format version 99");
}

#[test]
fn another_domain() {
    let folder = folder();
    update(&folder, "+ rain(bergen)\n");
    fs::write(folder.0.path().join("p.qclp"), PROGRAM.replace("#qdom u", "#qdom w")).unwrap();
    assert_refused(&folder, "the store has the domain u, but the program has w");
}

#[test]
fn text_of_any_length() {
    for text in ["\n", "x", "a,b\n", &"oslo,hamar,126\n".repeat(1000)] {
        let folder = Folder::with([("p.qclp", PROGRAM), ("kb", text)]);
        assert_refused(&folder, "this file is not a sqclp store");
    }
}

#[test]
fn the_database_of_another_application() {
    let folder = folder();
    run_sql(&folder, "CREATE TABLE changes (note TEXT); INSERT INTO changes VALUES ('keep me')");
    assert_refused(&folder, "this file is not a sqclp store");
}
