//! Random arithmetic on numbers that round and overflow. Each engine must give the numbers, the truths and the errors
//! that exact fractions give when they are rounded as the manual says.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::collections::BTreeSet;

use crate::seed_multiplier;
use crate::support::Folder;

const PROGRAMS: u64 = 60;
const ROWS: usize = 6;
const OPERANDS: [&str; 14] = [
    "0",
    "1",
    "3",
    "-7",
    "10",
    "0.1",
    "-2.5",
    "0.333333333333333",
    "1700000000.001",
    "1700000000.002",
    "0.30000000000000004",
    "1e-9",
    "4611686018427387904",
    "3037000500",
];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Failure {
    Undefined,
    Overflow,
}

enum Expression {
    Variable(usize),
    Number(&'static str),
    Apply(&'static str, Box<[Expression; 2]>),
}

fn ten_to(power: i32) -> BigRational {
    BigRational::from(BigInt::from(10)).pow(power)
}

fn parse(text: &str) -> BigRational {
    let (mantissa, power) = text.split_once('e').unwrap_or((text, "0"));
    let places = mantissa.split_once('.').map_or(0, |(_, fraction)| fraction.len() as i32);
    let digits: BigInt = mantissa.replace('.', "").parse().expect("digits");
    BigRational::from(digits) * ten_to(power.parse::<i32>().expect("an exponent") - places)
}

fn is_integer(number: &BigRational) -> bool {
    number.is_integer() && number.numer().to_i64().is_some()
}

fn to_fifteen_digits(number: BigRational) -> BigRational {
    let unit = (-200..200).map(ten_to).find(|unit| number.abs() < unit * ten_to(15)).expect("a modest size");
    (number / &unit).round() * unit
}

impl Expression {
    fn random(random: &mut ChaCha8Rng, depth: u32) -> Self {
        match random.random_range(0..if depth == 0 { 3 } else { 12 }) {
            variable @ 0..2 => Self::Variable(variable),
            2 => Self::Number(OPERANDS[..7].choose(random).expect("operands")),
            _ => {
                let name = ["+", "-", "*", "*", "/", "/", "/", "//", "mod", "min", "max"].choose(random);
                Self::Apply(name.expect("names"), Box::new([0; 2].map(|_| Self::random(random, depth - 1))))
            }
        }
    }

    fn text(&self) -> String {
        match self {
            Self::Variable(at) => ["X", "Y"][*at].to_owned(),
            Self::Number(text) => format!("({text})"),
            Self::Apply(name @ ("min" | "max"), both) => {
                format!("{name}({},{})", both[0].text(), both[1].text())
            }
            Self::Apply(name, both) => format!("({} {name} {})", both[0].text(), both[1].text()),
        }
    }

    fn value(&self, row: &[BigRational]) -> Result<BigRational, Failure> {
        let (name, (a, b)) = match self {
            Self::Variable(at) => return Ok(row[*at].clone()),
            Self::Number(text) => return Ok(parse(text)),
            Self::Apply(name, both) => (*name, values(both, row)?),
        };
        let are_integers = is_integer(&a) && is_integer(&b);
        let exact = match name {
            "min" => return Ok(a.min(b)),
            "max" => return Ok(a.max(b)),
            "+" => a + b,
            "-" => a - b,
            "*" => a * b,
            _ if b.is_zero() => return Err(Failure::Undefined),
            "/" => a / b,
            _ if !are_integers => return Err(Failure::Undefined),
            "//" => (a / b).trunc(),
            _ => &a - &b * (&a / &b).floor(),
        };
        match are_integers && exact.is_integer() {
            true => Some(exact).filter(is_integer).ok_or(Failure::Overflow),
            false => Ok(to_fifteen_digits(exact)),
        }
    }
}

fn values(both: &[Expression; 2], row: &[BigRational]) -> Result<(BigRational, BigRational), Failure> {
    match both.each_ref().map(|it| it.value(row)) {
        [Ok(a), Ok(b)] => Ok((a, b)),
        failed => Err(failed.into_iter().filter_map(Result::err).min().expect("a failure")),
    }
}

/// The numbers of each line that was printed, or `None` for an overflow.
type Printed = Option<BTreeSet<Vec<BigRational>>>;

fn by_each_engine(facts: &[String], rule: &str) -> Vec<(String, Printed)> {
    let program = format!("#output r/3\n{rule}\n");
    let (whole, updates) =
        (program.clone() + &facts.join("\n"), format!("+ {}\ncommit\n", facts.join("\n+ ")));
    let folder = Folder::with([("whole.qclp", &*whole), ("rules.qclp", &*program), ("updates", &*updates)]);
    let runs: [&[&str]; 4] = [
        &["whole.qclp"],
        &["rules.qclp", "--updates", "updates"],
        &["whole.qclp", "--goal", "r(X,Y,Z)", "--engine", "bottom-up"],
        &["whole.qclp", "--goal", "r(X,Y,Z)", "--engine", "rewrite"],
    ];
    let number = regex::Regex::new(r"-?[0-9][0-9.]*(e-?[0-9]+)?").expect("a pattern");
    let run = |args: &[&str]| {
        let outcome = folder.run(args);
        let context = format!("{args:?} on\n{whole}\n{}{}", outcome.stdout, outcome.stderr);
        let lines =
            outcome.stdout.lines().map(|line| number.find_iter(line).map(|it| parse(it.as_str())).collect());
        let overflows =
            outcome.exit != Some(0) && outcome.stderr.contains("arithmetic overflow in this clause");
        assert!(overflows || outcome.exit == Some(0), "{context}");
        (context, (!overflows).then(|| lines.filter(|row: &Vec<_>| row.len() == 3).collect()))
    };
    runs.map(run).into()
}

#[test]
fn every_engine_rounds_and_overflows_alike() {
    let (mut rows_seen, mut overflows) = (0, 0);
    for seed in 0..PROGRAMS * seed_multiplier() {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let texts = [0; ROWS].map(|_| [0; 2].map(|_| *OPERANDS.choose(random).expect("operands")));
        let sides = [2, 1].map(|depth| Expression::random(random, depth));
        let [left, right] = sides.each_ref().map(Expression::text);
        let compares = seed % 2 == 1;
        let rule = match compares {
            true => format!("r(X,Y,0) <-- {left} < {right}, n(X,Y)"),
            false => format!("r(X,Y,Z) <-- Z = {left}, n(X,Y)"),
        };
        let conclude = |row: [BigRational; 2]| {
            let result = match compares {
                true => values(&sides, &row).map(|(a, b)| (a < b).then(BigRational::zero)),
                false => sides[0].value(&row).map(Some),
            };
            result.map(|result| Some([&row[..], &[result?]].concat()))
        };
        let results = texts.map(|row| conclude(row.map(parse)));
        let expected: Printed = (!results.contains(&Err(Failure::Overflow)))
            .then(|| results.into_iter().filter_map(|it| it.ok().flatten()).collect());
        for (context, printed) in by_each_engine(&texts.map(|[x, y]| format!("n({x},{y})")), &rule) {
            assert!(printed == expected, "seed {seed}: {context}");
        }
        rows_seen += expected.as_ref().map_or(0, BTreeSet::len) as u64;
        overflows += u64::from(expected.is_none());
    }
    assert!(rows_seen > 2 * PROGRAMS && overflows > 0, "{rows_seen} rows and {overflows} overflows");
}

/// Whatever rounding does on the way, going there and back gives the number again, and never its neighbour.
#[test]
fn every_engine_forgives_rounding_and_nothing_else() {
    let given = ["1", "0.7", "1700000000.001", "1700000000.002", "12345.678", "-0.001"];
    let facts = given.map(|it| format!("n({it})"));
    let expected: Printed = Some(given.iter().map(|it| vec![parse(it), parse(it), parse("0")]).collect());
    for body in [
        "X = Y",
        "X + 0 = Y",
        "X / 3 * 3 = Y",
        "X / 7 = Y / 7",
        "(X / 3 - X / 4) * 12 = Y",
        "T = X / 3, T * 3 = Y",
        "back(X,T), T = Y",
        "not apart(X,Y)",
    ] {
        let rules = format!(
            "r(X,Y,0) <-- n(X), n(Y), {body}\nback(X,T) <-- n(X), T = X / 7 * 7\napart(X,Y) <-- back(X,T), n(Y), T \\= Y"
        );
        for (context, printed) in by_each_engine(&facts, &rules) {
            assert!(printed == expected, "{context}");
        }
    }
}
