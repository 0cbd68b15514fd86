//! The kinds of rule in `benches/kinds` give the right number of lines, with work that grows in step with their size.
//! Work is counted in derivations, and never timed.

#[path = "../benches/kinds/mod.rs"]
mod kinds;
mod support;

use kinds::{KINDS, Kind, Task};
use support::Folder;

/// Large enough for rules to be merged, and for estimates to count.
const SIZE: usize = 1_000;

/// The sum of the derivations that `--stats` prints, or 0 for transactions, which it does not follow.
fn work(kind: &Kind, n: usize) -> u64 {
    let folder = Folder::with([]);
    let arguments = kind.prepare(n, folder.0.path()).expect("a writable folder");
    let statistics = (!matches!(kind.task, Task::Updates(_))).then_some("--stats");
    let outcome = folder.run(&arguments.iter().map(String::as_str).chain(statistics).collect::<Vec<_>>());
    assert_eq!(outcome.exit, Some(0), "{}: {}", kind.name, outcome.stderr);
    kind.check(n, &outcome.stdout).unwrap_or_else(|fault| panic!("{fault}"));
    let clauses = outcome.stderr.lines().skip_while(|line| !line.ends_with("derivations  clause")).skip(1);
    let derivations = |line: &str| line.split_whitespace().nth(2)?.parse::<u64>().ok();
    clauses.map_while(derivations).sum()
}

#[test]
fn four_times_the_size_is_about_four_times_the_work() {
    for kind in KINDS {
        let (small, large) = (work(kind, SIZE), work(kind, 4 * SIZE));
        assert_eq!(small == 0, matches!(kind.task, Task::Updates(_)), "{}", kind.name);
        assert!(large <= 5 * small, "{}: {small} derivations grow to {large}", kind.name);
    }
}
