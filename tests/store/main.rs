//! `--store`: what is committed lasts, and every action sees it.

#[path = "../support/client.rs"]
mod client;
mod crashes;
#[cfg(unix)]
mod neighbours;
mod refusals;
#[path = "../support/mod.rs"]
mod support;

use std::fs;

use client::Client;
use support::Folder;

const PROGRAM: &str = "#qdom u\n#output wet/1\nrain(oslo)\nwet(X) <-0.5- rain(X)\n";
const STORED: [&str; 3] = ["p.qclp", "--store", "kb"];

fn folder() -> Folder {
    Folder::with([("p.qclp", PROGRAM)])
}

/// What a successful run with the store prints.
fn printed(folder: &Folder, options: &[&str]) -> String {
    let outcome = folder.run(&[&STORED, options].concat());
    assert_eq!(outcome.exit, Some(0), "{outcome:?}");
    outcome.stdout
}

/// Applies an update file in a process of its own.
fn update(folder: &Folder, changes: &str) -> String {
    fs::write(folder.0.path().join("changes.txt"), changes).unwrap();
    printed(folder, &["--updates", "changes.txt"])
}

#[test]
fn numbering_continues_after_a_restart_and_skips_aborts() {
    let folder = folder();
    let mut writer = Client::start(&folder, &STORED);
    assert_eq!(writer.commit("+ rain(bergen)#0.8"), ["+ wet(bergen)#0.4", "commit 1"]);
    assert_eq!(writer.commit(""), ["commit 2"]);
    assert_eq!(writer.commit("+ rain(voss)\n+ rain(X)"), ["abort"]);
    assert_eq!(writer.finish().exit, Some(1));
    assert_eq!(update(&folder, "- rain(bergen)\n- rain(voss)\n"), "- wet(bergen)#0.4\ncommit 3\n");
}

#[test]
fn every_action_sees_the_store_also_while_a_writer_is_open() {
    let folder = folder();
    let plan_before = printed(&folder, &["--emit", "plan"]);
    let mut writer = Client::start(&folder, &STORED);
    writer.commit("- rain(oslo)\n+ snow(voss)\n+ pprox(rain,snow,1,0.8)\n+ cprox(voss,vossa,0,0.3)");
    writer.send("+ rain(uncommitted)\n");
    let model = "wet(voss)#0.4\nwet(vossa)#0.3\n";
    let assert_seen = || {
        assert_eq!(printed(&folder, &[]), model);
        assert_eq!(printed(&folder, &["--count"]), "wet/1 2\n");
        assert_eq!(printed(&folder, &["--check"]), "");
        assert!(printed(&folder, &["--emit", "plan"]).contains("snow") && !plan_before.contains("snow"));
    };
    assert_seen();
    writer.finish();
    assert_seen();
    assert_eq!(printed(&folder, &["--materialize", "--updates", "-"]), model);
}

#[test]
fn reading_a_missing_store_does_not_create_it() {
    let folder = folder();
    assert_eq!(printed(&folder, &[]), "wet(oslo)#0.5\n");
    assert!(!folder.0.path().join("kb").exists());
}

#[test]
fn size_follows_the_net_changes() {
    let folder = folder();
    let size_after = |changes: &str| {
        update(&folder, changes);
        let files = ["kb", "kb-wal"].map(|name| fs::metadata(folder.0.path().join(name)));
        files.iter().flatten().map(fs::Metadata::len).sum::<u64>()
    };
    let batch = |sign: char, round: u32| {
        (0..500).map(|n| format!("{sign} rain(place_{round}_{n})\n")).collect::<String>() + "commit\n"
    };
    let small = size_after("+ rain(bergen)\n");
    let churn: String = (0..20).map(|round| batch('+', round) + &batch('-', round)).collect();
    assert_eq!(size_after(&churn), small);
    assert!(size_after(&batch('+', 20)) > small);
    assert_eq!(size_after(&batch('-', 20)), small);
}

#[test]
fn awkward_constants_survive() {
    let terms = [
        "'New York'",
        r"'it\'s'",
        r"'a\\b'",
        r"'two\nlines'",
        "''",
        "'Tromsø 雨'",
        "'X'",
        "'12'",
        "12",
        "-0.25",
        "9223372036854775807",
        "'a#0.5'",
        "'% no comment'",
        "'a,b)'",
        "commit",
        "[]",
        "[a,'B'|c]",
        "f(g(1),[2])",
    ];
    let folder = folder();
    let changes = |line: fn(&str) -> String| terms.map(line).concat();
    let added =
        update(&folder, &(changes(|term| format!("+ rain({term})#0.123456789\n")) + "- rain(oslo)\n"));
    let lines: Vec<&str> = added.lines().filter_map(|line| line.strip_prefix("+ ")).collect();
    assert_eq!(lines.len(), terms.len());
    assert_eq!(printed(&folder, &[]).lines().collect::<Vec<_>>(), lines);

    update(&folder, &changes(|term| format!("- rain({term})\n")));
    assert_eq!(printed(&folder, &[]), "");
}

#[test]
fn a_version_1_store_opens_whole() {
    let folder = Folder::with([("p.qclp", include_str!("../stores/version-1.qclp"))]);
    fs::write(folder.0.path().join("kb"), include_bytes!("../stores/version-1.sqlite")).unwrap();
    let model =
        "at(christiania)#(0.9,0)\nat(oslo)#(1,0)\nat('Øvre Årdal')#(0.8,300.5)\nat(stop([1,2]))#(0.5,7)\n";
    let sorted = |text: &str| text.lines().map(String::from).collect::<std::collections::BTreeSet<_>>();
    assert_eq!(sorted(&printed(&folder, &[])), sorted(model));
    assert_eq!(update(&folder, "+ road(oslo,hamar,126)\n"), "+ at(hamar)#(1,126)\ncommit 4\n");
}
