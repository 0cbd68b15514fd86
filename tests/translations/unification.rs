//! The goal `T1 == T2` gives the most general unifier.

use crate::generate::Generator;
use crate::samples::{Sample, seeds};
use crate::tree::{CONS, NIL, Tree, answer, unify};
use crate::value::Domain;

fn random_tree(generator: &mut Generator, depth: usize) -> Tree {
    if depth == 0 || generator.chance(0.15) {
        return match generator.chance(0.75) {
            true => Tree::Variable(generator.pick(&["U", "V", "X", "Y", "Z"]).into()),
            false => Tree::constant(generator.pick(&["a", "f", "1", NIL])),
        };
    }
    let (name, arity) = generator.pick(&[("f", 1), ("f", 2), ("g", 3), (CONS, 2)]);
    Tree::Apply(name.into(), (0..arity).map(|_| random_tree(generator, depth - 1)).collect())
}

/// Unrelated terms nearly always clash at once, so each side is a variation on one term.
fn varied(generator: &mut Generator, tree: &Tree) -> Tree {
    match tree {
        _ if generator.chance(0.2) => random_tree(generator, 0),
        Tree::Apply(name, parts) => {
            Tree::Apply(name.clone(), parts.iter().map(|part| varied(generator, part)).collect())
        }
        Tree::Variable(_) => tree.clone(),
    }
}

fn agree(sample: &Sample, count: u64) {
    let mut unified = 0;
    for seed in seeds(count) {
        let mut generator = Generator::new(seed, Domain(&[]));
        let common = random_tree(&mut generator, 3);
        let [left, right] = [(); 2].map(|()| varied(&mut generator, &common));
        let mut names = Vec::new();
        for name in [left.variables(), right.variables()].concat() {
            if !names.contains(&name) {
                names.push(name);
            }
        }
        let expected = unify(&left, &right).map_or("no".into(), |unifier| {
            let value = |name: &String| Tree::Variable(name.clone()).substituted(&unifier);
            answer(&names, &names.iter().map(value).collect::<Vec<_>>())
        });
        unified += u64::from(sample.assert_prints(&["--goal", &format!("{left} == {right}")], &expected));
    }
    let total = seeds(count).end;
    assert!((total / 5..total * 9 / 10).contains(&unified), "{unified} of {total} pairs unify");
}

pub fn random_terms() {
    agree(&Sample::new("", &[]), 80);
}

/// Any `cprox` makes equations wait and unfold level by level, which must come to the same.
pub fn random_terms_beside_unrelated_proximity() {
    let proximity = "cprox(near,close,0,0.5).\n".into();
    agree(&Sample { proximity, ..Sample::new("#qdom u\n#prox near\n", &[]) }, 60);
}
