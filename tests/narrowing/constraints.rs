//! Random problems over four small unknowns, against a test of every assignment.

use super::{answers, narrowing};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const NAMES: [&str; 4] = ["A", "B", "C", "D"];

/// The text of an expression or a constraint, and its value under an assignment, which is `None` outside its domain.
type Written<T> = (String, Box<dyn Fn(&[i64]) -> Option<T>>);

fn list(rng: &mut ChaCha8Rng, depth: u32) -> Written<Vec<i64>> {
    let (texts, items): (Vec<_>, Vec<_>) = (0..3).map(|_| expression(rng, depth)).unzip();
    (format!("[{}]", texts.join(",")), Box::new(move |at| items.iter().map(|item| item(at)).collect()))
}

fn expression(rng: &mut ChaCha8Rng, depth: u32) -> Written<i64> {
    let (variable, constant) = (rng.random_range(0..4), rng.random_range(-3..5));
    if depth == 0 {
        return (NAMES[variable].to_owned(), Box::new(move |at| Some(at[variable])));
    }
    let ((a, left), (items, values)) = (expression(rng, depth - 1), list(rng, 0));
    let (b, right): Written<i64> = match rng.random_bool(0.4) {
        true => (format!("({constant})"), Box::new(move |_| Some(constant))),
        false => expression(rng, depth - 1),
    };
    type Operation = fn(i64, i64, Vec<i64>) -> Option<i64>;
    let forms: [(&str, Operation); 12] = [
        ("(? + !)", |a, b, _| Some(a + b)),
        ("(? - !)", |a, b, _| Some(a - b)),
        ("(? * !)", |a, b, _| Some(a * b)),
        ("(? // !)", |a, b, _| a.checked_div(b)),
        ("(? mod !)", |a, b, _| Some((a.checked_rem(b)? + b) % b)),
        ("(abs(?) + !)", |a, b, _| Some(a.abs() + b)),
        ("$min(?,!)", |a, b, _| Some(a.min(b))),
        ("$max(?,!)", |a, b, _| Some(a.max(b))),
        ("($sum(@) + ? * !)", |a, b, all| Some(all.iter().sum::<i64>() + a * b)),
        ("($count(!,@) - ?)", |a, b, all| Some(all.iter().filter(|&&it| it == b).count() as i64 - a)),
        ("($element(?,@) + !)", |a, b, all| Some(all.get(usize::try_from(a).ok()?)? + b)),
        ("$scalar_product([2,-1,3],[?,?,0+?*!])", |a, b, _| Some(a + 3 * a * b)),
    ];
    let (form, operate) = forms[rng.random_range(0..forms.len())];
    let text = form.replace('?', &a).replace('!', &b).replace('@', &items);
    (text, Box::new(move |at| operate(left(at)?, right(at)?, values(at)?)))
}

fn constraint(rng: &mut ChaCha8Rng) -> Written<bool> {
    let depths = [rng.random_range(0..3), rng.random_range(0..2)];
    let ((a, left), (b, right), (items, values)) =
        (expression(rng, depths[0]), expression(rng, depths[1]), list(rng, depths[1]));
    type Test = fn(i64, i64) -> bool;
    let forms: [(&str, Test); 7] = [
        ("? = !", |a, b| a == b),
        ("? \\= !", |a, b| a != b),
        ("? < !", |a, b| a < b),
        ("? >= !", |a, b| a >= b),
        ("0.5 * ? =< ! + 0.25", |a, b| 2 * a <= 4 * b + 1),
        ("? - ! in [-2,0,1,5]", |a, b| [-2, 0, 1, 5].contains(&(a - b))),
        ("near(?,!)", |a, b| [(0, 1), (1, 1), (1, 3), (2, 0), (-1, 2)].contains(&(a, b))),
    ];
    match forms.get(rng.random_range(0..=forms.len())) {
        Some(&(form, holds)) => {
            (form.replace('?', &a).replace('!', &b), Box::new(move |at| Some(holds(left(at)?, right(at)?))))
        }
        None => (
            format!("$all_different({items})"),
            Box::new(move |at| values(at).map(|it| it[0] != it[1] && it[0] != it[2] && it[1] != it[2])),
        ),
    }
}

#[test]
fn solutions_and_optima_are_those_of_brute_force() {
    let mut solved = 0;
    for seed in 0..1500 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let (texts, tests): (Vec<_>, Vec<_>) = (0..rng.random_range(1..4)).map(|_| constraint(rng)).unzip();
        let all = (0..6i64.pow(4)).map(|number| [216, 36, 6, 1].map(|unit| number / unit % 6 - 2));
        let mut solutions = Vec::from_iter(all.filter(|at| tests.iter().all(|test| test(at) == Some(true))));
        let (ending, shown) = match (seed % 3, expression(rng, 1)) {
            (0, (text, objective)) => {
                let best = solutions.iter().filter_map(|at| objective(at)).max();
                solutions.retain(|at| best.is_some() && objective(at) == best);
                (format!(", $label([A,B,C,D]), maximize({text})"), 4)
            }
            (kind, _) => (String::new(), if kind == 1 { 4 } else { 1 }),
        };
        let program = format!(
            "near(0,1); near(1,1); near(1,3); near(2,0); near(-1,2)\np([{}]) <-- [A,B,C,D] ins -2..3, {}{ending}",
            NAMES[..shown].join(","),
            texts.join(", ")
        );
        let mut expected = Vec::from_iter(
            solutions.iter().map(|at| format!("X = {}", format!("{:?}", &at[..shown]).replace(' ', ""))),
        );
        expected.dedup();
        assert_eq!(answers(&program, "p(X)", &narrowing()), expected, "{program}");
        solved += usize::from(!expected.is_empty());
    }
    assert!(solved > 750, "only {solved} problems have a solution");
}
