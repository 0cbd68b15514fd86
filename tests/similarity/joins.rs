//! Each way to write a similarity join gets an index, and finds every pair in batch and after each transaction.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use std::collections::BTreeSet;

use crate::reference::{Fraction, MEASURES, Measure, decimal, edit_similarity, levenshtein};
use crate::tables::{INPUTS, Row, Tables, history};
use crate::{lines, models, output};

/// Small fractions, which short texts often hit exactly.
const BOUNDS: [(i64, i64); 4] = [(1, 2), (3, 5), (3, 4), (4, 5)];

/// Rules for `q/2`, in which `MEASURE` and `BOUND` are filled in, and which rows they pair.
type Shape = (&'static str, fn(Measure, Fraction, &Row, &Row) -> bool);

const AT_LEAST: fn(Measure, Fraction, &Row, &Row) -> bool =
    |measure, bound, a, b| measure(&a.name, &b.name) >= bound;

const SHAPES: &[Shape] = &[
    ("q(I,J) <-- a(I,X,_), b(J,Y,_), MEASURE(X,Y) >= BOUND", AT_LEAST),
    ("q(I,J) <-- BOUND * 100 =< P, P = 100 * S, S = MEASURE(Y,X), a(I,X,_), b(J,Y,_)", AT_LEAST),
    ("q(I,J) <-- a(I,X,_), b(J,Y,_), 1 - MEASURE(X,Y) =< 1 - BOUND", AT_LEAST),
    ("least(BOUND); least(0.9)\nq(I,J) <-- a(I,X,_), b(J,Y,_), least(T), MEASURE(X,Y) >= T", AT_LEAST),
    ("s(I,J,MEASURE(X,Y)) <-- a(I,X,_), b(J,Y,_)\nq(I,J) <-- s(I,J,S), S >= BOUND", AT_LEAST),
    (
        "#qdom u\ns(I,J) <-S- a(I,X,_), b(J,Y,_), S = MEASURE(X,Y)\nq(I,J) <-- a(I,_,_), J in list{ K : s(I,K)#BOUND }",
        AT_LEAST,
    ),
    ("q(I,J) <-- a(I,X,T), b(J,Y,T), MEASURE(X,Y) >= BOUND", |measure, bound, a, b| {
        a.town == b.town && AT_LEAST(measure, bound, a, b)
    }),
    ("q(I,J) <-- a(I,X,_), b(J,Y,_), MEASURE(X,Y) = BOUND", |measure, bound, a, b| {
        measure(&a.name, &b.name) == bound
    }),
    (
        "q(I,J) <-- a(I,X,_), b(J,Y,_), MEASURE($lower(X),$concat($lower(Y),a)) > BOUND",
        |measure, bound, a, b| measure(&a.name.to_lowercase(), &(b.name.to_lowercase() + "a")) > bound,
    ),
    ("q(I,J) <-- a(I,X,T), b(J,Y,_), MEASURE(X,Y) >= BOUND + T / 10", |measure, bound, a, b| {
        measure(&a.name, &b.name) >= bound + Fraction::new(a.town.into(), 10)
    }),
    (
        "q(I,J) <-- a(I,X,_), b(J,Y,_), 3 * MEASURE(X,Y) + $edit_similarity(Y,X) > 4 * BOUND + 1e-9",
        |measure, bound, a, b| measure(&a.name, &b.name) * 3 + edit_similarity(&a.name, &b.name) > bound * 4,
    ),
    ("q(I,J) <-- a(I,X,_), b(J,Y,_), X @< Y, $levenshtein(X,Y) < 5 * BOUND", |_, bound, a, b| {
        a.name < b.name && levenshtein(&a.name, &b.name) < bound * 5
    }),
    ("q(I,J) <-- a(I,X,_), b(J,Y,_), D = $levenshtein(X,Y), D = 1", |_, _, a, b| {
        levenshtein(&a.name, &b.name) == 1.into()
    }),
    ("q(I,J) <-- a(I,X,_), b(J,Y,_), $levenshtein(X,Y) =< $length(X) // 4", |_, _, a, b| {
        levenshtein(&a.name, &b.name) <= (a.name.chars().count() as i64 / 4).into()
    }),
];

/// Runs the rules on a random history, with each similarity in turn. `expected` gives the lines for a state.
fn check(seed: usize, rules: &str, expected: &dyn Fn(Measure, Fraction, &Tables) -> BTreeSet<String>) {
    let mut lines_seen = 0;
    for (turn, (name, measure)) in MEASURES[1..].iter().enumerate() {
        let (states, updates) = history(&mut ChaCha8Rng::seed_from_u64((4 * seed + turn) as u64), 48);
        let (bound, workers) = (Fraction::from(BOUNDS[(seed + turn) % 4]), ["1", "3"][(seed / 4 + turn) % 2]);
        let rules = rules
            .replace("\n        ", "\n")
            .replace("MEASURE", name)
            .replace("BOUND", decimal(bound).trim_end_matches('0'));
        let (program, [a, b]) = (format!("{INPUTS}#output q/2\n{rules}"), states[0].files());
        let files = [("program.qclp", &*program), ("a.csv", &a), ("b.csv", &b), ("updates", &updates)];
        let run =
            |more: &[&str]| output(&files, &[&["--workers", workers], more].concat()).replace("#1\n", "\n");
        let plan = run(&["--emit", "plan"]);
        assert!(plan.contains(" in the range "), "{rules}\n{plan}");
        let first = lines(&run(&[]));
        let found = [vec![first.clone()], models(first, &run(&["--updates", "updates"]))].concat();
        let wanted: Vec<_> = states.iter().map(|state| expected(*measure, bound, state)).collect();
        assert_eq!(found, wanted, "{rules}");
        lines_seen += wanted[0].len();
    }
    assert!(lines_seen > 0, "{rules}");
}

fn pairs(Tables([a, b]): &Tables) -> impl Iterator<Item = (&Row, &Row)> {
    a.iter().flat_map(move |a| b.iter().map(move |b| (a, b)))
}

#[test]
fn every_pair_is_found() {
    for (seed, (rules, holds)) in SHAPES.iter().enumerate() {
        check(seed, rules, &|measure, bound, tables| {
            let found = pairs(tables).filter(|(a, b)| holds(measure, bound, a, b));
            found.map(|(a, b)| format!("q({},{})", a.id, b.id)).collect()
        });
    }
}

#[test]
fn negations_and_counts_see_every_pair() {
    let rules = "q(I,0) <-- a(I,X,_), not ( b(_,Y,_), MEASURE(X,Y) >= BOUND )
        q(I,N) <-- a(I,X,_), N = count{ J : b(J,Y,_), MEASURE(X,Y) >= BOUND }, N > 0";
    check(20, rules, &|measure, bound, Tables([left, right])| {
        let count = |a: &Row| right.iter().filter(|b| AT_LEAST(measure, bound, a, b)).count();
        left.iter().map(|a| format!("q({},{})", a.id, count(a))).collect()
    });
}

#[test]
fn a_recursion_follows_every_pair() {
    let rules = "r(I,X) <-- a(I,X,0)
        r(I,Y) <-- r(I,X), b(_,Y,_), MEASURE(X,Y) >= BOUND
        q(I,J) <-- r(I,Y), b(J,Y,_)";
    check(21, rules, &|measure, bound, Tables([left, right])| {
        let mut found = BTreeSet::new();
        for start in left.iter().filter(|a| a.town == 0) {
            let mut pending = vec![start];
            while let Some(row) = pending.pop() {
                let is_next = |b: &&Row| b.name == row.name || AT_LEAST(measure, bound, row, b);
                pending.extend(
                    right
                        .iter()
                        .filter(is_next)
                        .filter(|b| found.insert(format!("q({},{})", start.id, b.id))),
                );
            }
        }
        found
    });
}
