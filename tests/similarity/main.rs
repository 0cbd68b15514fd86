//! The measures, similarity joins and measured proximities on seeded random texts, against a comparison of all pairs.

mod joins;
mod proximities;
mod reference;
#[path = "../support/mod.rs"]
mod support;
mod tables;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use std::collections::BTreeSet;

use reference::{MEASURES, decimal};
use support::Folder;

/// What a run prints. It must succeed.
fn output(files: &[(&str, &str)], arguments: &[&str]) -> String {
    let outcome = Folder::with(files.iter().copied()).run(&[&["program.qclp"], arguments].concat());
    assert_eq!(outcome.exit, Some(0), "{files:?} {arguments:?}\n{}", outcome.stderr);
    outcome.stdout
}

fn lines(text: &str) -> BTreeSet<String> {
    text.lines().map(str::to_owned).collect()
}

/// The model after each commit that `--updates` printed, given the one before the first.
fn models(mut model: BTreeSet<String>, changes: &str) -> Vec<BTreeSet<String>> {
    let mut all = Vec::new();
    for line in changes.lines() {
        match line.split_at(2) {
            ("+ ", atom) => assert!(model.insert(atom.to_owned()), "{line}"),
            ("- ", atom) => assert!(model.remove(atom), "{line}"),
            _ => all.push(model.clone()),
        }
    }
    all
}

#[test]
fn the_measures_are_as_defined() {
    let random = &mut ChaCha8Rng::seed_from_u64(0);
    let texts = [tables::texts(random, 40, 3), tables::texts(random, 12, 30)].concat();
    let facts: Vec<String> =
        texts.iter().enumerate().map(|(at, text)| format!("t({at},'{text}')\n")).collect();
    for (name, measure) in MEASURES {
        let program = format!("#output q/3\nq(I,J,{name}(A,B)) <-- t(I,A), t(J,B)\n{}", facts.concat());
        let printed = output(&[("program.qclp", &program)], &[]);
        assert_eq!(printed.lines().count(), texts.len().pow(2));
        for line in printed.lines() {
            let cells: Vec<f64> = line[2..line.len() - 1].split(',').map(|it| it.parse().unwrap()).collect();
            let (a, b) = (&texts[cells[0] as usize], &texts[cells[1] as usize]);
            let wanted: f64 = decimal(measure(a, b)).parse().unwrap();
            assert!((cells[2] - wanted).abs() < 1e-11, "{name}('{a}','{b}') is {wanted}, not {}", cells[2]);
        }
    }
}
