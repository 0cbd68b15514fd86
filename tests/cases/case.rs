//! The `.case` format: an optional comment, then sections, each under a line `--- name`.
//!
//! | section | holds |
//! |---|---|
//! | `args` | the command line |
//! | `stdout` | the expected lines, in any order within a transaction; none if left out |
//! | `stdout-ordered` | the same, in order |
//! | `exit` | the status, if not 0 |
//! | `stderr` | texts that standard error must contain, one a line |
//! | any other | a file of that name |
//!
//! Decimals are compared to 9 significant digits.

use std::sync::LazyLock;

use regex::{Captures, Regex};

use crate::support::Outcome;

static HEADING: LazyLock<Regex> = LazyLock::new(|| regex(r"(?m)^--- (.+)\n"));
static TRANSACTION_END: LazyLock<Regex> = LazyLock::new(|| regex(r"^(commit [0-9]+|abort)$"));
static DECIMAL: LazyLock<Regex> =
    LazyLock::new(|| regex(r"(^|[^\w.'])([0-9]+(?:\.[0-9]+(?:[eE][-+]?[0-9]+)?|[eE][-+]?[0-9]+))"));

fn regex(pattern: &str) -> Regex {
    Regex::new(pattern).expect("a valid pattern")
}

#[derive(Default)]
pub struct Case<'a> {
    pub args: Vec<String>,
    pub files: Vec<(&'a str, &'a str)>,
    stdout: &'a str,
    ordered: bool,
    exit: i32,
    stderr: &'a str,
}

impl<'a> Case<'a> {
    pub fn parse(text: &'a str) -> Result<Self, String> {
        let mut case = Self::default();
        let names = HEADING.captures_iter(text).map(|found| found.extract().1);
        for ([name], body) in names.zip(HEADING.split(text).skip(1)) {
            match name {
                "args" => case.args = shlex::split(body).ok_or("bad quoting in `args`")?,
                "stdout" => case.stdout = body,
                "stdout-ordered" => (case.stdout, case.ordered) = (body, true),
                "exit" => case.exit = body.trim().parse().map_err(|_| "`exit` is no number")?,
                "stderr" => case.stderr = body,
                _ => case.files.push((name, body)),
            }
        }
        if case.args.is_empty() {
            return Err("the case has no `args`".into());
        }
        Ok(case)
    }

    pub fn check(&self, outcome: &Outcome) -> Result<(), String> {
        match outcome.exit {
            None => return Err("the run crashed or did not end".into()),
            Some(exit) if exit != self.exit => {
                return Err(format!("exit status {exit}, expected {}", self.exit));
            }
            Some(_) => {}
        }
        let mut texts = self.stderr.lines();
        if let Some(text) = texts.find(|text| !outcome.stderr.contains(text)) {
            return Err(format!("standard error lacks {text:?}"));
        }
        if self.canonical(self.stdout) != self.canonical(&outcome.stdout) {
            return Err(format!("wrong output\n--- expected\n{}--- stdout\n{}", self.stdout, outcome.stdout));
        }
        Ok(())
    }

    /// The lines of `text`, without the differences that a case does not care about.
    fn canonical(&self, text: &str) -> Vec<String> {
        let mut lines: Vec<String> = text.lines().map(round_decimals).collect();
        if !self.ordered {
            for transaction in lines.split_mut(|line| TRANSACTION_END.is_match(line)) {
                transaction.sort();
            }
        }
        lines
    }
}

fn round_decimals(line: &str) -> String {
    let parse = |text: &str| text.parse::<f64>().expect("the pattern matches only decimals");
    let round = |found: &Captures| {
        let nine_digits = format!("{:.8e}", parse(&found[2]));
        format!("{}{}", &found[1], parse(&nine_digits))
    };
    DECIMAL.replace_all(line, round).into_owned()
}
