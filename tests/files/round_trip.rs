//! Whatever is printed reads back to the same facts, for seeded models of awkward terms.

use std::fs;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::checks::{printed, write};
use crate::support::Folder;

const SEEDS: u64 = 40;
/// Pieces of constants, as they stand between single quotes.
#[rustfmt::skip]
const PIECES: &[&str] = &[
    "", " ", "a", "Z", "_", ",", ";", "\\t", "\\n", "\\r", "\\r\\n", "\"", "\\'", "\\\\", "=1+1", "+", "-", "@", "%",
    "#", "|", "7", "007", "1,5", "1.234", "1e3", "85%", "NaN", "null", "true", "[]", "[", "f(a)", "{}", "{\"a\":1}",
    "arg1", "predicate", ":term", "é", "e\u{301}", "😀", "\u{feff}", "\u{a0}", "\u{2028}", "\u{1}",
];
#[rustfmt::skip]
const NUMBERS: &[&str] = &[
    "0", "-1", "7", "2147483648", "9007199254740993", "9223372036854775807", "-9223372036854775807", "0.1", "-2.5",
    "1.234", "0.30000000000000004", "1e-9", "1e21", "1e300", "5e-324",
];
const CERTAINTIES: &[&str] = &["1", "0.5", "0.001", "0.123456789", "1e-9"];
const COSTS: &[&str] = &["0", "2", "0.1", "1234.5", "1e15"];

struct Model {
    seed: u64,
    has_values: bool,
    /// Those of `p0`, `p1` and so on.
    arities: Vec<usize>,
    folder: Folder,
}

fn pick(rng: &mut ChaCha8Rng, choices: &[&'static str]) -> &'static str {
    choices.choose(rng).expect("a choice")
}

fn constant(rng: &mut ChaCha8Rng) -> String {
    format!("'{}'", (0..rng.random_range(1..4)).map(|_| pick(rng, PIECES)).collect::<String>())
}

fn terms(rng: &mut ChaCha8Rng, count: usize, depth: usize) -> String {
    let term = |_| match rng.random_range(0..if depth < 2 { 12 } else { 9 }) {
        0..6 => constant(rng),
        6..8 => pick(rng, NUMBERS).to_owned(),
        8 => "[]".to_owned(),
        9 => format!("[{}]", terms(rng, 2, depth + 1)),
        10 => format!("[{}|{}]", terms(rng, 1, depth + 1), terms(rng, 1, depth + 1)),
        _ => format!("{}({})", constant(rng), terms(rng, 2, depth + 1)),
    };
    (0..count).map(term).collect::<Vec<_>>().join(",")
}

impl Model {
    fn generate(seed: u64) -> Self {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let arities = (0..rng.random_range(1..4)).map(|_| rng.random_range(1..4)).collect();
        let model = Self { seed, has_values: rng.random_bool(0.5), arities, folder: Folder::with([]) };
        let mut program = model.domain().to_owned();
        for (number, &arity) in model.arities.iter().enumerate() {
            // Few rows leave some columns without `:term`, and give detection little to go by.
            for _ in 0..*[1, 2, 30].choose(rng).expect("a choice") {
                program += &format!("p{number}({})", terms(rng, arity, 0));
                if model.has_values {
                    program += &format!("#({},{})", pick(rng, CERTAINTIES), pick(rng, COSTS));
                }
                program += "\n";
            }
        }
        write(&model.folder, "p.qclp", program);
        model
    }

    fn domain(&self) -> &'static str {
        if self.has_values { "#qdom (u,w)\n" } else { "" }
    }

    fn print(&self, options: &[&str]) -> String {
        printed(self.folder.run(&[&["p.qclp"], options].concat()))
    }

    /// A program that reads each predicate from its file.
    fn inputs(&self, file: impl Fn(usize) -> String) -> String {
        let value = if self.has_values { "#(certainty,cost)" } else { "" };
        let input = |(number, &arity): (usize, &usize)| {
            format!("#input p{number}({}){value} '{}'\n", ["x", "y", "z"][..arity].join(","), file(number))
        };
        self.arities.iter().enumerate().map(input).collect()
    }

    #[track_caller]
    fn assert_same_as(&self, statements: &str) {
        write(&self.folder, "back.qclp", format!("{}{statements}", self.domain()));
        let back = self.folder.run(&["back.qclp"]);
        assert_eq!((back.stdout, &*back.stderr), (self.print(&[]), ""), "seed {}", self.seed);
    }
}

fn models() -> impl Iterator<Item = Model> {
    (0..SEEDS).map(Model::generate)
}

fn assert_tables_read_back(format: &str) {
    for model in models() {
        let name = format!("all.{format}");
        write(&model.folder, &name, model.print(&["--format", format]));
        model.assert_same_as(&model.inputs(|_| name.clone()));
        model.print(&["--format", format, "--output-dir", "out"]);
        model.assert_same_as(&model.inputs(|number| format!("out/p{number}.{format}")));
    }
}

#[test]
fn text_reads_back() {
    for model in models() {
        model.assert_same_as(&model.print(&[]));
        model.print(&["--output-dir", "out"]);
        let read = |number| fs::read_to_string(model.folder.0.path().join(format!("out/p{number}.qclp")));
        model.assert_same_as(
            &(0..model.arities.len()).map(read).collect::<Result<String, _>>().expect("files"),
        );
    }
}

#[test]
fn csv_reads_back() {
    assert_tables_read_back("csv");
}

#[test]
fn json_lines_read_back() {
    assert_tables_read_back("jsonl");
}

#[test]
fn no_text_cell_starts_like_a_formula() {
    for model in models() {
        let (csv, mut is_quoted) = (model.print(&["--format", "csv"]), false);
        // A spreadsheet may split at a semicolon or a tab too, depending on its language.
        let ends_cell = |each: char| {
            is_quoted ^= each == '"';
            !is_quoted && ",;\t\r\n".contains(each)
        };
        for cell in csv.split(ends_cell) {
            let is_risky = cell.trim_start_matches(['"', ' ']).starts_with(['=', '+', '-', '@', '\t', '\r']);
            let is_formula = is_risky && !cell.starts_with("\"\"\"") && cell.parse::<f64>().is_err();
            assert!(!is_formula, "seed {}: {cell:?}", model.seed);
        }
    }
}
