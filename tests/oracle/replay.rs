//! Adds up the changes that the binary prints, and compares the sum after each commit with the
//! naive model and with the batch model of the edited program.

use std::collections::BTreeSet;

use sqclp::{LoadOptions, RunOptions};

use crate::ast::Program;
use crate::driver::{Run, compare, parse};
use crate::history::{History, Step};
use crate::print;
use crate::support::Folder;

pub fn check(run: &Run, history: &History) -> Result<(), String> {
    run.judge(&["--materialize"], Some(history.update_file()), |outcome| {
        let aborts = history.steps.iter().any(|step| step.result.is_none());
        if outcome.exit != Some(aborts.into()) {
            return Err(format!("exit {:?}\n{}", outcome.exit, outcome.stderr));
        }
        let lines: Vec<&str> = outcome.stdout.lines().collect();
        let is_change = |line: &str| line.starts_with(['+', '-']) || ends_transaction(line);
        let (first, rest) = lines.split_at(lines.iter().take_while(|line| !is_change(line)).count());
        compare(&run.expected(&history.first_model), &first.join("\n"))?;

        let answers: Vec<_> = rest.split_inclusive(|line| ends_transaction(line)).collect();
        if answers.len() != history.steps.len() {
            return Err(format!("{} answers to {} transactions", answers.len(), history.steps.len()));
        }
        let mut replica = Replica { lines: first.iter().copied().collect(), commits: 0 };
        for (number, (step, answer)) in (1..).zip(history.steps.iter().zip(answers)) {
            replica.follow(run, step, answer).map_err(|fault| format!("transaction {number}: {fault}"))?;
        }
        Ok(())
    })
}

fn ends_transaction(line: &str) -> bool {
    line == "abort" || line.starts_with("commit ")
}

/// What a client knows who has only read the output.
struct Replica<'a> {
    lines: BTreeSet<&'a str>,
    commits: u64,
}

impl<'a> Replica<'a> {
    fn follow(&mut self, run: &Run, step: &Step, answer: &[&'a str]) -> Result<(), String> {
        let Some((program, model)) = &step.result else {
            return if answer == ["abort"] { Ok(()) } else { Err(format!("expected abort, not {answer:?}")) };
        };
        self.apply(answer)?;
        let live = Vec::from_iter(self.lines.iter().copied()).join("\n");
        compare(&run.expected(model), &live).map_err(|fault| format!("against the naive model, {fault}"))?;
        compare(&parse(&batch_model(run, program)?)?, &live)
            .map_err(|fault| format!("against the batch model, {fault}"))
    }

    fn apply(&mut self, answer: &[&'a str]) -> Result<(), String> {
        self.commits += 1;
        let (end, changes) = answer.split_last().expect("an answer has a line");
        if *end != format!("commit {}", self.commits) {
            return Err(format!("expected commit {}, not {end}", self.commits));
        }
        let mut touched = BTreeSet::new();
        for change in changes {
            let is_news = match change.split_once(' ') {
                Some(("+", line)) => touched.insert(line) && self.lines.insert(line),
                Some(("-", line)) => touched.insert(line) && self.lines.remove(line),
                _ => false,
            };
            if !is_news {
                return Err(format!("`{change}` is no change to the model"));
            }
        }
        Ok(())
    }
}

/// Through the library, which saves a process for each commit.
fn batch_model(run: &Run, program: &Program) -> Result<String, String> {
    let files = print::files(&Program { outputs: run.program.outputs.clone(), ..program.clone() });
    let folder = Folder::with(files.iter().map(|(name, text)| (*name, text.as_str())));
    let mut options = RunOptions::default().workers(1);
    if let Some(threshold) = &run.threshold {
        options = options.threshold(print::tuple(threshold));
    }
    let model = sqclp::Program::from_file(folder.0.path().join(files[0].0), &LoadOptions::default())
        .and_then(|program| program.materialize(&options))
        .map_err(|error| error.to_string())?;
    let mut text = Vec::new();
    model.write_text(&mut text).expect("a vector takes any text");
    Ok(String::from_utf8(text).expect("UTF-8"))
}
