//! Reads an update file: transactions, and goals between them.

use super::{RunOptions, Transaction};
use crate::error::{Diagnostic, Error, Source};
use crate::input::{InputFile, LineReader};
use crate::output::Term;
use crate::syntax::{self, UpdateLine};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

/// What an update file asks for next.
#[derive(Debug)]
#[non_exhaustive]
pub enum Request {
    /// The changes up to a `commit`.
    Transaction(Transaction),
    /// A line `? goal`, or its form in JSON.
    Goal(Question),
}

/// A goal with its options, as JSON gives it: `{"goal": "road(From,To)#W", "bind": {"From": "oslo"}, "top": 5,
/// "threshold": 0.8}`. Only the goal is needed.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Question {
    goal: String,
    bind: Option<BTreeMap<String, Term>>,
    top: Option<std::num::NonZeroUsize>,
    threshold: Option<WrittenValue>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "a threshold must be a number, an array of numbers or a text")]
enum WrittenValue {
    Number(f64),
    Parts(Vec<f64>),
    Text(String),
}

impl Question {
    /// The text of the goal.
    pub fn goal(&self) -> &str {
        &self.goal
    }

    /// The options with this question's bindings, and its `top` and threshold where it has them.
    pub fn options(&self, mut options: RunOptions) -> RunOptions {
        let number = |&number: &f64| Term::Decimal(number).to_string();
        options = self.top.iter().fold(options, |options, top| options.top(top.get()));
        options = self.threshold.iter().fold(options, |options, threshold| {
            options.threshold(match threshold {
                WrittenValue::Number(only) => number(only),
                WrittenValue::Parts(parts) => crate::qualification::tuple(parts.iter().map(number).collect()),
                WrittenValue::Text(text) => text.clone(),
            })
        });
        self.bind.iter().flatten().fold(options, |options, (name, term)| options.bind(name, term.clone()))
    }

    /// `None` if the line is no goal.
    fn on_line(line: &Arc<Source>) -> Option<Result<Self, Diagnostic>> {
        let text = line.text.trim_start();
        if let Some(goal) = text.strip_prefix("?-").or(text.strip_prefix('?')) {
            return Some(Ok(Self { goal: goal.trim().to_owned(), ..Self::default() }));
        }
        // The cheap test spares the lines of a large transaction a second parse.
        let keys =
            (text.starts_with('{') && text.contains("\"goal\"")).then(|| serde_json::from_str(text).ok());
        keys.flatten().filter(|keys: &BTreeMap<String, serde::de::IgnoredAny>| keys.contains_key("goal"))?;
        Some(serde_json::from_str(text).map_err(|cause| {
            Diagnostic::error(format!("bad goal: {cause}").replace(" at line 1 column", " at column"))
                .at(line.place(0..line.text.len()))
        }))
    }
}

/// The transactions of an update file, each as soon as its `commit` line has come. A line is text or JSON.
///
/// An error means that the rest cannot be read, and is the last item.
pub struct Updates {
    lines: Option<LineReader>,
    /// Whether changes after the last `commit` count.
    commits_at_end: bool,
}

impl Updates {
    /// Reads a file. Its end commits any changes after the last `commit`, unless it is a pipe or a device, which is read
    /// as by [`Self::from_stream`].
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        let lines = LineReader::open(InputFile::new(path.as_ref()))?;
        Ok(Self {
            lines: Some(lines),
            commits_at_end: path.as_ref() != Path::new("-") && path.as_ref().is_file(),
        })
    }

    /// Reads a stream such as standard input, which messages call `name`. Changes after the last
    /// `commit` make a transaction that fails, since their writer may have died.
    pub fn from_stream(name: &str, stream: impl std::io::Read + Send + 'static) -> Self {
        Self { lines: Some(LineReader::over(name, Box::new(stream))), commits_at_end: false }
    }

    /// The notes on the text so far, such as on its encoding, that were not taken before.
    pub fn take_notes(&mut self) -> Vec<Diagnostic> {
        self.lines.as_mut().map(LineReader::take_notes).unwrap_or_default()
    }
}

/// Gives only transactions, and takes a goal for a bad change. [`Updates::next_request`] gives both.
impl Iterator for Updates {
    type Item = Result<Transaction, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(self.read(false)?.map(|request| match request {
            Request::Transaction(transaction) => transaction,
            Request::Goal(_) => unreachable!("goals were not asked for"),
        }))
    }
}

impl Updates {
    /// The next transaction or goal. A goal in JSON that cannot be read is an error, but need not be the last item.
    pub fn next_request(&mut self) -> Option<Result<Request, Error>> {
        self.read(true)
    }

    fn read(&mut self, takes_goals: bool) -> Option<Result<Request, Error>> {
        let mut transaction = Transaction::default();
        while let Some(line) = self.lines.as_mut()?.next() {
            let line = match line {
                Ok(line) => line,
                Err(error) => {
                    self.lines = None;
                    return Some(Err(error.into()));
                }
            };
            if let Some(question) = takes_goals.then(|| Question::on_line(&line)).flatten() {
                if transaction.lines.is_empty() && transaction.errors.is_empty() {
                    return Some(question.map(Request::Goal).map_err(Error::from));
                }
                let error = Diagnostic::error("a goal cannot stand inside a transaction");
                transaction
                    .errors
                    .push(error.at(line.place(0..line.text.len())).hint("ask it after the `commit`"));
                continue;
            }
            match transaction.as_text(line).map(|line| (syntax::update_line(&line), line)) {
                None | Some((UpdateLine::Blank, _)) => {}
                Some((UpdateLine::Change, line)) => transaction.lines.push(line),
                Some((UpdateLine::Commit, _)) => return Some(Ok(Request::Transaction(transaction))),
            }
        }
        if transaction.lines.is_empty() && transaction.errors.is_empty() {
            return None;
        }
        if let Some(last) = transaction.lines.last().filter(|_| !self.commits_at_end) {
            let error = Diagnostic::error("the input ended before these changes were committed");
            transaction.errors.push(
                error.at(last.place(0..last.text.len())).hint("end each transaction with a line `commit`"),
            );
        }
        Some(Ok(Request::Transaction(transaction)))
    }
}

impl std::fmt::Debug for Updates {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Updates").finish_non_exhaustive()
    }
}
