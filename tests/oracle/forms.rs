//! Random bodies with "or", negated groups, `in`, the order of terms, functions and all aggregates. Each is judged by
//! trying every term of a small universe for every variable, and every engine must agree.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::collections::{BTreeMap, BTreeSet};

use crate::seed_multiplier;
use crate::support::Folder;

const PROGRAMS: u64 = 70;
/// In the order of terms. A term is its position here, and the first [`NUMBERS`] are their own values.
const UNIVERSE: [&str; 8] = ["0", "1", "2", "3", "'Ab'", "ab", "b", "f(1)"];
const NUMBERS: usize = 4;

/// The cost of each edge.
type Edges = BTreeMap<(usize, usize), u32>;

/// Variables are numbered by depth: X, Y, and then one for each enclosing group or aggregate.
enum Formula {
    Edge(usize, usize),
    /// `e(A+1,B)`.
    EdgeFromNext(usize, usize),
    NoEdgeFromNext(usize, usize),
    Order(usize, &'static str, usize),
    InInterval(usize, usize, bool),
    InList(usize, Vec<usize>, bool),
    SameInLowerCase(usize, usize),
    Contains(usize, usize, bool),
    And(Box<[Formula; 2]>),
    Or(Box<[Formula; 2]>),
    /// `not ( e(A,New), F )`.
    NoneWith(usize, Box<Formula>),
    /// `function{ New : e(A,New), F }`, compared with B by `@=<`. A list is compared by its length.
    Aggregate(&'static str, usize, Box<Formula>, usize),
}

fn text_of(term: usize) -> Option<&'static str> {
    Some(UNIVERSE[term].trim_matches('\'')).filter(|text| !text.contains('('))
}

impl Formula {
    fn random(random: &mut ChaCha8Rng, variables: usize, depth: u32) -> Self {
        let [a, b] = [0; 2].map(|_| random.random_range(0..variables));
        let (holds, kind) =
            (random.random_bool(0.5), random.random_range(if depth == 0 { 0..8 } else { 4..16 }));
        match kind {
            0 => Self::Edge(a, b),
            1 => Self::EdgeFromNext(a, b),
            2 => Self::NoEdgeFromNext(a, b),
            3 => Self::Order(a, ["@<", "@=<", "@>", "@>="].choose(random).expect("orders"), b),
            4 => Self::InInterval(a, b, holds),
            5 => Self::InList(a, (0..UNIVERSE.len()).filter(|_| random.random_bool(0.5)).collect(), holds),
            6 => Self::SameInLowerCase(a, b),
            7 => Self::Contains(a, b, holds),
            8 => Self::And(Box::new([0; 2].map(|_| Self::random(random, variables, depth - 1)))),
            9..=10 => Self::Or(Box::new([0; 2].map(|_| Self::random(random, variables, depth - 1)))),
            11 => Self::NoneWith(a, Box::new(Self::random(random, variables + 1, depth - 1))),
            _ => {
                let inner = match holds {
                    true => Self::Order(variables, ["@<", "@>="].choose(random).expect("orders"), b),
                    false => Self::random(random, variables + 1, depth - 1),
                };
                Self::Aggregate(["avg", "least", "greatest", "list"][kind - 12], a, Box::new(inner), b)
            }
        }
    }

    fn text(&self, variables: usize) -> String {
        let name = |variable: &usize| ["X", "Y", "Z", "U", "V"][*variable];
        let (not, new) = (|holds: &bool| if *holds { "" } else { "not " }, name(&variables));
        match self {
            Self::Edge(a, b) => format!("e({},{})", name(a), name(b)),
            Self::EdgeFromNext(a, b) => format!("e({} + 1,{})", name(a), name(b)),
            Self::NoEdgeFromNext(a, b) => format!("not e({} + 1,{})", name(a), name(b)),
            Self::Order(a, order, b) => format!("{} {order} {}", name(a), name(b)),
            Self::InInterval(a, b, holds) => format!("{}{} in 1..{}", not(holds), name(a), name(b)),
            Self::InList(a, items, holds) => {
                format!(
                    "{}{} in [{}]",
                    not(holds),
                    name(a),
                    items.iter().map(|&it| UNIVERSE[it]).collect::<Vec<_>>().join(",")
                )
            }
            Self::SameInLowerCase(a, b) => format!("$lower({}) = $lower({})", name(a), name(b)),
            Self::Contains(a, b, holds) => format!("{}$contains({},{})", not(holds), name(a), name(b)),
            Self::And(both) => format!("{}, {}", both[0].text(variables), both[1].text(variables)),
            Self::Or(both) => format!("( {} ; {} )", both[0].text(variables), both[1].text(variables)),
            Self::NoneWith(a, inner) => {
                format!("not ( e({},{new}), {} )", name(a), inner.text(variables + 1))
            }
            Self::Aggregate(function, a, inner, b) => {
                let aggregate =
                    format!("{function}{{ {new} : e({},{new}), {} }}", name(a), inner.text(variables + 1));
                format!(
                    "{} @=< {}",
                    if *function == "list" { format!("$length({aggregate})") } else { aggregate },
                    name(b)
                )
            }
        }
    }

    /// The least cost with which it holds.
    fn cost(&self, terms: &[usize], edges: &Edges) -> Option<u32> {
        let is_number = |variable: &usize| terms[*variable] < NUMBERS;
        let next_edge = |a: &usize, b: &usize| {
            edges.get(&(terms[*a] + 1, terms[*b])).filter(|_| terms[*a] + 1 < NUMBERS).copied()
        };
        let texts = |a: &usize, b: &usize| text_of(terms[*a]).zip(text_of(terms[*b]));
        let found = |a: &usize, inner: &Self| -> Vec<usize> {
            let holds = |new: &usize| {
                edges.contains_key(&(terms[*a], *new))
                    && inner.cost(&[terms, &[*new]].concat(), edges).is_some()
            };
            (0..UNIVERSE.len()).filter(holds).collect()
        };
        let holds = match self {
            Self::Edge(a, b) => return edges.get(&(terms[*a], terms[*b])).copied(),
            Self::EdgeFromNext(a, b) => return next_edge(a, b),
            Self::And(both) => return Some(both[0].cost(terms, edges)?.max(both[1].cost(terms, edges)?)),
            Self::Or(both) => return both.iter().filter_map(|it| it.cost(terms, edges)).min(),
            Self::NoEdgeFromNext(a, b) => is_number(a) && next_edge(a, b).is_none(),
            Self::Order(a, order, b) => match terms[*a].cmp(&terms[*b]) {
                std::cmp::Ordering::Less => order.contains('<'),
                std::cmp::Ordering::Equal => order.contains('='),
                std::cmp::Ordering::Greater => order.contains('>'),
            },
            Self::InInterval(a, b, holds) => (is_number(b) && (1..=terms[*b]).contains(&terms[*a])) == *holds,
            Self::InList(a, items, holds) => items.contains(&terms[*a]) == *holds,
            Self::SameInLowerCase(a, b) => texts(a, b).is_some_and(|(a, b)| a.eq_ignore_ascii_case(b)),
            Self::Contains(a, b, holds) => texts(a, b).is_some_and(|(a, b)| a.contains(b)) == *holds,
            Self::NoneWith(a, inner) => found(a, inner).is_empty(),
            Self::Aggregate(function, a, inner, b) => match (*function, &found(a, inner)[..]) {
                ("list", all) => !is_number(b) || all.len() <= terms[*b],
                (_, []) => false,
                ("least", all) => all[0] <= terms[*b],
                ("greatest", all) => all[all.len() - 1] <= terms[*b],
                (_, all) => {
                    all.iter().all(|&it| it < NUMBERS) && all.iter().sum::<usize>() <= terms[*b] * all.len()
                }
            },
        };
        holds.then_some(0)
    }

    fn lines(&self, edges: &Edges, line: fn(&str, &str, u32) -> String) -> BTreeSet<String> {
        let pairs = (0..UNIVERSE.len()).flat_map(|x| (0..UNIVERSE.len()).map(move |y| (x, y)));
        pairs.filter_map(|(x, y)| Some(line(UNIVERSE[x], UNIVERSE[y], self.cost(&[x, y], edges)?))).collect()
    }
}

fn random_edges(random: &mut ChaCha8Rng) -> Edges {
    // Half the ends are numbers anyway; a few more give `avg` something to do.
    let mut end = |bound| random.random_range(0..bound);
    (0..20)
        .map(|at| ((end(UNIVERSE.len()), end(if at < 10 { NUMBERS } else { UNIVERSE.len() })), end(4) as u32))
        .collect()
}

fn fact(((from, to), cost): (&(usize, usize), &u32)) -> String {
    format!("e({},{})#{cost}\n", UNIVERSE[*from], UNIVERSE[*to])
}

/// The lines that a run prints, with the changes of its commits applied.
pub fn final_lines(folder: &Folder, args: &[&str]) -> BTreeSet<String> {
    let outcome = folder.run(args);
    let program = std::fs::read_to_string(folder.0.path().join(args[0])).expect("the program");
    assert!(outcome.exit == Some(0), "{args:?}\n{program}\n{}", outcome.stderr);
    let mut lines = BTreeSet::new();
    for line in outcome.stdout.lines().filter(|line| *line != "no" && !line.starts_with("commit ")) {
        match line.strip_prefix("- ") {
            Some(gone) => assert!(lines.remove(gone), "{gone} leaves without having come\n{program}"),
            None => assert!(
                lines.insert(line.trim_start_matches("+ ").to_owned()),
                "{line} comes twice\n{program}"
            ),
        }
    }
    lines
}

#[test]
fn every_engine_gives_each_form_its_meaning() {
    let (programs, mut selective) = (PROGRAMS * seed_multiplier(), 0);
    for seed in 0..programs {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let (formula, edges, later) =
            (Formula::random(random, 2, 2), random_edges(random), random_edges(random));
        let body = format!("n(X), n(Y), {}", formula.text(2));
        let facts: String =
            edges.iter().map(fact).chain(UNIVERSE.map(|term| format!("n({term})\n"))).collect();
        let program = format!("#qdom w\n#output r/2\nr(X,Y) <-- {body}\n{facts}");
        let gone = edges.keys().map(|&(from, to)| format!("- e({},{})\n", UNIVERSE[from], UNIVERSE[to]));
        let updates: Vec<String> = gone.chain(later.iter().map(|edge| format!("+ {}", fact(edge)))).collect();
        let updates: String = updates.chunks(7).map(|lines| lines.concat() + "commit\n").collect();
        let folder = Folder::with([("p.qclp", &*program), ("updates", &*updates)]);
        let emitted = folder.run(&["p.qclp", "--emit", "qclp"]).stdout;
        std::fs::write(folder.0.path().join("emitted.qclp"), emitted).expect("a writable file");

        let atom: fn(&str, &str, u32) -> String = |x, y, cost| format!("r({x},{y})#{cost}");
        let (model, answers) = (
            formula.lines(&edges, atom),
            formula.lines(&edges, |x, y, cost| format!("X = {x}, Y = {y}, W = {cost}")),
        );
        let pairs = formula.lines(&edges, |x, y, _| format!("X = {x}, Y = {y}"));
        let of_one =
            answers.iter().filter_map(|line| Some(line.strip_prefix("X = 2, ")?.to_owned())).collect();
        let checks: [(&[&str], &BTreeSet<String>); 7] = [
            (&["p.qclp", "--workers", "3"], &model),
            (&["emitted.qclp", "--workers", "1"], &model),
            (&["p.qclp", "--materialize", "--updates", "updates"], &formula.lines(&later, atom)),
            (&["p.qclp", "--goal", "r(2,Y)#W"], &of_one),
            (&["p.qclp", "--goal", "r(X,Y)#W", "--engine", "rewrite"], &answers),
            (&["p.qclp", "--goal", &body], &pairs),
            (&["p.qclp", "--goal", &body, "--engine", "rewrite"], &pairs),
        ];
        for (args, expected) in checks {
            assert_eq!(&final_lines(&folder, args), expected, "seed {seed}: {args:?}\n{program}");
        }
        for line in model.iter().take(1) {
            let proof = folder.run(&["p.qclp", "--explain", line.split('#').next().expect("an atom")]);
            assert!(proof.stdout.starts_with(line), "seed {seed}: {proof:?}\n{program}");
        }
        selective += u64::from((1..UNIVERSE.len().pow(2)).contains(&model.len()));
    }
    assert!(
        2 * selective > programs,
        "only {selective} of {programs} bodies hold for some pairs and not for all"
    );
}
