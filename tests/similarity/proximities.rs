//! `#prox $measure` gives what the table of all its pairs gives: as a model, to a goal, and after each transaction.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use std::collections::BTreeSet;

use crate::reference::{Fraction, MEASURES, Measure, decimal};
use crate::tables::{INPUTS, Tables, history};
use crate::{lines, models, output};

const RULES: &str = "#output both/1, tagged/1, anna/1, alone/1
both(X) <-- a(_,X,_), b(_,X,_)
tagged(tag(X)) <-- b(_,X,0)
anna(I) <-- a(I,'Anna ab',_)
alone(I) <-- a(I,X,1), not b(_,X,_)
written('björn anne')
";
const IN_CLAUSES: [&str; 2] = ["Anna ab", "björn anne"];
const MISSPELT: &str = "anne Bäar";

/// Each domain, with the form of a similarity in it.
const DOMAINS: [(&str, &str); 3] = [("u", "SIMILARITY"), ("(w,u)", "(0,SIMILARITY)"), ("b", "1")];

fn listed(tables: &Tables, in_goal: &[&str], (measure, bound): (Measure, Fraction), form: &str) -> String {
    let names = tables.0.iter().flatten().map(|row| &*row.name);
    let all: BTreeSet<&str> = names.chain(IN_CLAUSES).chain(in_goal.iter().copied()).collect();
    let pairs = all.iter().flat_map(|a| all.iter().map(move |b| (a, b, measure(a, b))));
    let close = pairs.filter(|&(a, b, value)| a < b && value >= bound);
    close
        .map(|(a, b, value)| {
            format!("cprox('{a}','{b}',0,{})\n", form.replace("SIMILARITY", &decimal(value)))
        })
        .collect()
}

#[test]
fn a_measure_means_the_table_of_its_pairs() {
    let mut answers_seen = 0;
    for seed in 0..12 {
        let ((name, measure), (domain, form)) = (MEASURES[1 + seed % 4], DOMAINS[seed % 3]);
        let bound = Fraction::from([(3, 5), (17, 20), (1, 2), (1, 2)][seed % 4]);
        let (states, updates) = history(&mut ChaCha8Rng::seed_from_u64(seed as u64), 20);
        let run = |directive: &str, state: &Tables, in_goal: &[&str], arguments: &[&str]| {
            let (program, [a, b]) = (format!("#qdom {domain}\n{directive}\n{INPUTS}{RULES}"), state.files());
            let pairs = listed(state, in_goal, (measure, bound), form);
            let files = [
                ("program.qclp", &*program),
                ("a.csv", &a),
                ("b.csv", &b),
                ("pairs.prox", &pairs),
                ("updates", &updates),
            ];
            output(&files, arguments)
        };
        let directive = format!("#prox {name} >= {} on a(name), b(name)", decimal(bound));
        let measured = |arguments: &[&str]| run(&directive, &states[0], &[], arguments);
        let wanted: Vec<_> = states.iter().map(|state| lines(&run("#prox pairs", state, &[], &[]))).collect();
        assert_eq!(lines(&measured(&[])), wanted[0], "{directive}");
        assert_eq!(
            models(wanted[0].clone(), &measured(&["--updates", "updates"])),
            wanted[1..],
            "{directive}"
        );

        let goal = format!("both('{MISSPELT}')#W, a(I,'{MISSPELT}',_)");
        for engine in ["bottom-up", "rewrite"] {
            let arguments = ["--goal", &goal, "--engine", engine];
            let answers = run("#prox pairs", &states[0], &[MISSPELT], &arguments);
            assert_eq!(measured(&arguments), answers, "{directive}");
            answers_seen += answers.matches("I = ").count();
        }
        let goal = format!("b(J,'{MISSPELT}',_)");
        let answers =
            |state| lines(&run("#prox pairs", state, &[MISSPELT], &["--goal", &goal]).replace("no\n", ""));
        let standing = models(answers(&states[0]), &measured(&["--goal", &goal, "--updates", "updates"]));
        assert_eq!(standing, Vec::from_iter(states[1..].iter().map(answers)), "{directive}");

        let emitted = measured(&["--emit", "qclp"]);
        let ([a, b], is_own) = (states[0].files(), |line: &String| wanted[0].contains(line));
        let model = lines(&output(&[("program.qclp", &emitted), ("a.csv", &a), ("b.csv", &b)], &[]));
        assert_eq!(BTreeSet::from_iter(model.into_iter().filter(is_own)), wanted[0], "{directive}");
    }
    assert!(answers_seen > 0);
}
