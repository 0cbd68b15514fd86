//! Random functions on small integers, which may overlap, have no result, or ignore an argument.
//!
//! The rewriter here follows the logic CRWL: an argument is any of its results, or else is left unevaluated.

use super::{answers, narrowing};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sqclp::{Engine, RunOptions};
use std::collections::BTreeMap;

const FUNCTIONS: usize = 4;

enum Expression {
    Number(i64),
    Argument(usize),
    Sum(Box<[Self; 2]>),
    Call(usize, Box<[Self; 2]>),
}

struct Rule {
    /// `None` is a variable.
    patterns: [Option<i64>; 2],
    cost: u32,
    result: Expression,
    /// This must be above 0.
    condition: Option<Expression>,
}

/// Each result with its least cost.
type Results = BTreeMap<i64, u32>;

impl Expression {
    /// It calls only functions below `function`, so every evaluation ends.
    fn random(rng: &mut ChaCha8Rng, depth: u32, function: usize, patterns: [Option<i64>; 2]) -> Self {
        let (kind, at) = (rng.random_range(0..if depth == 0 { 3 } else { 8 }), rng.random_range(0..2));
        let callee = rng.random_range(0..function.max(1));
        let mut parts = || Box::new([(); 2].map(|()| Self::random(rng, depth - 1, function, patterns)));
        match kind {
            1 | 2 if patterns[at].is_none() => Self::Argument(at),
            3 if patterns[at].is_none() => {
                Self::Sum(Box::new([Self::Argument(at), Self::random(rng, depth - 1, function, patterns)]))
            }
            4.. if function > 0 => Self::Call(callee, parts()),
            _ => Self::Number(rng.random_range(0..3)),
        }
    }

    fn show(&self) -> String {
        match self {
            Self::Number(number) => number.to_string(),
            Self::Argument(at) => format!("_X{at}"),
            Self::Sum(parts) => format!("({} + {})", parts[0].show(), parts[1].show()),
            Self::Call(function, parts) => format!("f{function}({},{})", parts[0].show(), parts[1].show()),
        }
    }

    fn results(&self, arguments: [Option<i64>; 2], rules: &[Vec<Rule>]) -> Results {
        let (Self::Sum(parts) | Self::Call(_, parts)) = self else {
            let value = if let Self::Argument(at) = self { arguments[*at] } else { self.show().parse().ok() };
            return value.map(|it| (it, 0)).into_iter().collect();
        };
        let [lefts, rights] = parts.each_ref().map(|part| {
            Vec::from_iter(
                part.results(arguments, rules).into_iter().map(|it| (Some(it.0), it.1)).chain([(None, 0)]),
            )
        });
        let mut best = Results::new();
        for (&(a, left), &(b, right)) in
            lefts.iter().flat_map(|left| rights.iter().map(move |right| (left, right)))
        {
            let results: Vec<(i64, u32)> = match self {
                Self::Call(function, _) => {
                    rules[*function].iter().flat_map(|rule| rule.apply([a, b], rules)).collect()
                }
                _ => a.zip(b).map(|(a, b)| (a + b, 0)).into_iter().collect(),
            };
            for (result, cost) in results {
                let least = best.entry(result).or_insert(u32::MAX);
                *least = cost.max(left).max(right).min(*least);
            }
        }
        best
    }
}

impl Rule {
    fn apply(&self, arguments: [Option<i64>; 2], rules: &[Vec<Rule>]) -> Results {
        let matches = self
            .patterns
            .iter()
            .zip(arguments)
            .all(|(pattern, argument)| pattern.is_none() || *pattern == argument);
        let holds = |condition: &Expression| {
            condition.results(arguments, rules).into_iter().filter(|it| it.0 > 0).map(|it| it.1).min()
        };
        let Some(least) = matches.then(|| self.condition.as_ref().map_or(Some(0), holds)).flatten() else {
            return Results::new();
        };
        self.result
            .results(arguments, rules)
            .into_iter()
            .map(|(result, cost)| (result, self.cost + cost.max(least)))
            .collect()
    }

    fn show(&self, function: usize) -> String {
        let [a, b] = [0, 1].map(|at| self.patterns[at].map_or(format!("_X{at}"), |it| it.to_string()));
        let condition = self.condition.as_ref().map_or(String::new(), |it| format!(" <== {} > 0", it.show()));
        format!("f{function}({a},{b}) -{}-> {}{condition}\n", self.cost, self.result.show())
    }
}

#[test]
fn both_engines_give_the_results_and_values_of_the_rewriter() {
    let mut with_results = 0;
    for seed in 0..200 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut rule = |function| {
            let patterns = [(); 2].map(|()| rng.random_bool(0.3).then(|| rng.random_range(0..3)));
            let condition = rng.random_bool(0.3).then(|| Expression::random(rng, 1, function, patterns));
            Rule {
                patterns,
                cost: rng.random_range(0..3),
                result: Expression::random(rng, 2, function, patterns),
                condition,
            }
        };
        let rules = Vec::from_iter((0..FUNCTIONS).map(|function| vec![rule(function), rule(function)]));
        let texts = rules
            .iter()
            .enumerate()
            .flat_map(|(function, all)| all.iter().map(move |rule| rule.show(function)));
        let call = Expression::Call(
            FUNCTIONS - 1,
            Box::new([Expression::Argument(0), Expression::random(rng, 1, FUNCTIONS, [None, Some(0)])]),
        );
        let program = format!("#qdom w\n{}p(_X0,{}) <-- _X0 in 0..2", String::from_iter(texts), call.show());

        let mut rows = Vec::from_iter((0..3).flat_map(|x| {
            call.results([Some(x), None], &rules).into_iter().map(move |(y, cost)| (cost, x, y))
        }));
        rows.sort_unstable();
        let expected =
            Vec::from_iter(rows.iter().map(|(cost, x, y)| format!("X = {x}, Y = {y}, W = {cost}")));
        for options in [narrowing(), RunOptions::default().engine(Engine::BottomUp).workers(1)] {
            assert_eq!(answers(&program, "p(X,Y)#W", &options), expected, "{program}\n{options:?}");
        }
        with_results += usize::from(!expected.is_empty());
    }
    assert!(with_results > 100, "only {with_results} calls have a result");
}
