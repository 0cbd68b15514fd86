//! Ordinary ways to write a rule, whose input and answer both grow in step with a size `n`. A plan that takes the
//! rule literally needs quadratic or cubic time for each. The benchmark times them, and a test counts their work.

mod catalogue;

use std::fmt::Write;
use std::path::Path;
use std::{fs, io};

pub use catalogue::KINDS;

/// The columns of each table, and the row with a number below `n`.
type Table = (&'static str, &'static str, fn(usize, usize) -> Vec<usize>);

const TABLES: &[Table] = &[
    ("step", "from, to", |_, at| vec![at, at + 1]),
    ("ring", "from, to", |n, at| vec![at, (at + 1) % n]),
    ("leg", "from, to, km", |n, at| vec![at, (at + 1) % n, at % 9 + 1]),
    ("even", "node", |n, at| vec![at * 2 % n]),
    ("score", "points", |_, at| vec![7 * at]),
    ("block", "id, low, high", |_, at| vec![at, 7 * at, 7 * at + 9]),
    ("event", "id, kind, time, amount", |_, at| vec![at, at % 3, 10 * at, at % 5 + 1]),
];

pub struct Kind {
    pub name: &'static str,
    /// It reads the tables that it names, and prints `q` unless it has a goal. `{n}` stands for the size, and a
    /// line with `{i}` is repeated for each tenth number below it.
    pub rules: &'static str,
    pub task: Task,
    /// How many lines it prints, or would with `--count`.
    pub lines: fn(usize) -> usize,
}

pub enum Task {
    Model,
    Goal(&'static str),
    /// One transaction for each tenth number `{i}`. The lines are the changes to `q`.
    Updates(&'static str),
}

impl Kind {
    /// Writes the files into `folder`, and gives the arguments of the run. `n` is a multiple of 10.
    pub fn prepare(&self, n: usize, folder: &Path) -> io::Result<Vec<String>> {
        let expanded = |text: &str| -> String {
            let copies = |line: &str| if line.contains("{i}") { n / 10 } else { 1 };
            let lines = text.lines().flat_map(|line| (0..copies(line)).map(move |at| (line, 10 * at)));
            lines
                .map(|(line, i)| {
                    line.trim().replace("{i}", &i.to_string()).replace("{n}", &n.to_string()) + "\n"
                })
                .collect()
        };
        let mut program = expanded(self.rules);
        for (name, columns, row) in
            TABLES.iter().filter(|table| self.rules.contains(&format!(" {}(", table.0)))
        {
            let line = |at| row(n, at).iter().map(usize::to_string).collect::<Vec<_>>().join("\t") + "\n";
            fs::write(folder.join(format!("{name}.facts")), (0..n).map(line).collect::<String>())?;
            writeln!(program, "#input {name}({columns})").expect("a string takes any text");
        }
        fs::write(folder.join("kind.qclp"), program)?;
        let action = match self.task {
            Task::Model => vec!["--count".to_owned()],
            Task::Goal(goal) => vec!["--count".to_owned(), "--goal".to_owned(), expanded(goal)],
            Task::Updates(change) => {
                fs::write(folder.join("changes.txt"), expanded(change).replace('\n', "\ncommit\n"))?;
                vec!["--updates".to_owned(), "changes.txt".to_owned()]
            }
        };
        Ok(["kind.qclp", "--workers", "1"].map(str::to_owned).into_iter().chain(action).collect())
    }

    /// The error tells how the output of the run differs from what it should be.
    pub fn check(&self, n: usize, output: &str) -> Result<(), String> {
        let lines = match self.task {
            Task::Updates(_) => Some(output.lines().filter(|line| line.starts_with(['+', '-'])).count()),
            _ => output.split_whitespace().last().and_then(|count| count.parse().ok()),
        };
        let expected = (self.lines)(n);
        (lines == Some(expected))
            .then_some(())
            .ok_or_else(|| format!("{} gives {lines:?} lines for n = {n}, not {expected}", self.name))
    }
}
