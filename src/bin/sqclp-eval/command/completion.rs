//! Tab completion at the prompt: command names after a leading `:`, and predicate names elsewhere.
//! The list of commands must be kept in step with `Repl::command`.

use rustyline::completion::Completer;
use rustyline::{Context, Helper, Highlighter, Hinter, Validator};

#[derive(Default, Helper, Highlighter, Hinter, Validator)]
pub struct Names {
    pub predicates: Vec<String>,
}

const COMMANDS: [&str; 8] = ["cd", "compile", "explain", "help", "load", "model", "quit", "run"];

impl Completer for Names {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let before = line[..cursor].trim_end_matches(|each: char| each.is_alphanumeric() || each == '_');
        let typed = &line[before.len()..cursor];
        let names =
            if before.trim() == ":" { COMMANDS.map(str::to_owned).to_vec() } else { self.predicates.clone() };
        Ok((before.len(), names.into_iter().filter(|name| name.starts_with(typed)).collect()))
    }
}
