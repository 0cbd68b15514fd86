//! A process that is killed, or runs out of disk, loses nothing that it acknowledged.

use std::collections::BTreeSet;
use std::thread;
use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::client::Client;
use crate::support::Folder;
use crate::{STORED, printed, update};

const PROGRAM: &str = "#output part/2\n#output last/1\npart(0,0); last(0)\n";
const PARTS: u64 = 30;

/// Both asserts and retracts, so that the model tells which transactions are in it, and how far.
fn transaction(number: u64) -> String {
    let parts: String = (0..PARTS).map(|part| format!("+ part({number},{part})\n")).collect();
    format!("- last({})\n{parts}+ last({number})\ncommit\n", number - 1)
}

/// How many transactions the store holds, all of them whole.
fn whole_transactions(folder: &Folder) -> u64 {
    let model = printed(folder, &[]);
    let last = model.lines().find_map(|line| line.strip_prefix("last(")?.strip_suffix(')')?.parse().ok());
    let last: u64 = last.expect("one transaction is the last");
    let parts = (1..=last).flat_map(|number| (0..PARTS).map(move |part| format!("part({number},{part})")));
    let expected: BTreeSet<String> = parts.chain(["part(0,0)".into(), format!("last({last})")]).collect();
    let found: BTreeSet<String> = model.lines().map(String::from).collect();
    assert_eq!(found.symmetric_difference(&expected).next(), None, "after {last} transactions");
    last
}

fn last_acknowledged(stdout: &str) -> Option<u64> {
    stdout.lines().rev().find_map(|line| line.strip_prefix("commit ")?.parse().ok())
}

#[test]
fn a_kill_leaves_every_acknowledged_transaction_and_none_by_half() {
    for seed in 0..6 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let folder = Folder::with([("p.qclp", PROGRAM)]);
        let mut stored = 0;
        for life in 0..8 {
            let mut writer = Client::start(&folder, &STORED);
            writer.send(&(stored + 1..=stored + 40).map(transaction).collect::<String>());
            // The first life is not waited for, so it may end while the store is being created.
            let awaited = if life == 0 { 0 } else { rng.random_range(0..10) };
            for number in stored + 1..=stored + awaited {
                assert_eq!(writer.answer().pop(), Some(format!("commit {number}")), "seed {seed}");
            }
            thread::sleep(Duration::from_micros(rng.random_range(0..12_000)));
            writer.child.kill().unwrap();

            let acknowledged = last_acknowledged(&writer.finish().stdout).unwrap_or(stored + awaited);
            stored = whole_transactions(&folder);
            // One more may have become durable just before its answer was due.
            assert!(
                (acknowledged..=acknowledged + 1).contains(&stored),
                "seed {seed}: {acknowledged} acknowledged, {stored} stored"
            );
        }
        assert_eq!(update(&folder, "commit\n"), format!("commit {}\n", stored + 1));
    }
}

/// A limit on the size of files stands in for the disk.
#[cfg(unix)]
#[test]
fn a_full_disk_aborts_the_transaction_that_does_not_fit() {
    let large: String = (0..30_000).map(|part| format!("+ part(too_large_for_the_disk,{part})\n")).collect();
    let changes = transaction(1) + &large + "commit\n" + &transaction(2);
    let folder = Folder::with([("p.qclp", PROGRAM), ("large.txt", &changes)]);
    let output = assert_cmd::Command::new("sh")
        .current_dir(folder.0.path())
        .args(["-c", r#"trap '' XFSZ; ulimit -f 256; exec "$@""#, "sh", crate::support::BINARY])
        .args(STORED)
        .args(["--updates", "large.txt"])
        .timeout(crate::support::PATIENCE)
        .output()
        .unwrap();
    let [stdout, stderr] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));

    assert_eq!(output.status.code(), Some(1), "{stderr}");
    assert!(
        stderr.contains("kb: cannot write to the store") && stderr.contains("disk may be full"),
        "{stderr}"
    );
    let ends: Vec<&str> = stdout.lines().filter(|line| !line.starts_with(['+', '-'])).collect();
    assert_eq!(ends, ["commit 1", "abort", "commit 2"]);
    assert!(!stdout.contains("too_large"));
    assert_eq!(whole_transactions(&folder), 2);
}
