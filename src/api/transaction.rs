//! Changes that are applied together, and the reader of update files.
//! A transaction holds its lines as text. They are parsed at the commit, against the predicates of that knowledge base.

use super::Table;
use super::assertions::Assertions;
use crate::error::{Diagnostic, Error, Severity, Source};
use crate::input::{InputFile, LineReader, update_from_json};
use crate::output::Fact;
use crate::program::{Overlay, Subject, TableChange, leading_zero, parse_change};
use crate::syntax::{self, UpdateLine};
use std::path::Path;
use std::sync::Arc;

/// Assertions and retractions that succeed or fail together. They are checked when they are committed.
#[derive(Clone, Debug, Default)]
pub struct Transaction {
    pub(super) lines: Vec<Arc<Source>>,
    /// Each table, with the number of lines that come before it.
    pub(super) tables: Vec<(usize, TableChange)>,
    /// Errors found while reading the transaction, which will abort its commit.
    pub(super) errors: Vec<Diagnostic>,
}

impl Transaction {
    /// One change on each line, as in an update file: `+ road(oslo,hamar,126)`, `- start(oslo)` or
    /// `+ cprox(fog,mist,0,0.9)`. There is no `commit` line.
    pub fn from_text(text: &str) -> Self {
        let lines = text
            .lines()
            .enumerate()
            .map(|(number, line)| Source::excerpt("<transaction>", line.to_owned(), number + 1));
        Self {
            lines: lines.filter(|line| syntax::update_line(line) != UpdateLine::Blank).collect(),
            ..Self::default()
        }
    }

    /// Asserts a fact, in place of any value that its atom was asserted with. A proximity is the
    /// fact `cprox(c,d,Arity)` or `pprox(p,q,Arity)` with its value.
    pub fn assert(self, fact: &Fact) -> Self {
        self.with(fact.change_line(true))
    }

    /// Retracts a fact's atom, whatever its value. That it is absent is no error.
    pub fn retract(self, fact: &Fact) -> Self {
        self.with(fact.change_line(false))
    }

    /// Asserts each row of a table. It has the columns of the predicate's `#input`, and is typed as that says. Without an
    /// `#input` they go by position: the arguments, and then perhaps the parts of the value.
    pub fn assert_table(self, predicate: impl Into<String>, table: Table) -> Self {
        self.with_table(TableChange { predicate: predicate.into(), content: table.0, asserts: true })
    }

    /// Retracts the atom of each row of such a table, which needs no columns for the value.
    pub fn retract_table(self, predicate: impl Into<String>, table: Table) -> Self {
        self.with_table(TableChange { predicate: predicate.into(), content: table.0, asserts: false })
    }

    fn with_table(mut self, change: TableChange) -> Self {
        self.tables.push((self.lines.len(), change));
        self
    }

    fn with(mut self, line: String) -> Self {
        self.lines.push(Source::excerpt("<transaction>", line, self.lines.len() + 1));
        self
    }
}

impl Transaction {
    /// The changes, of which the last for each subject counts, and the warnings.
    pub(super) fn parse(&self, assertions: &mut Assertions) -> Result<(Overlay, Vec<Diagnostic>), Error> {
        let Assertions { base, terms, .. } = assertions;
        let (mut changes, mut messages, mut tables) =
            (Overlay::default(), self.errors.clone(), self.tables.iter().peekable());
        let mut has_warned = false;
        for position in 0..=self.lines.len() {
            while let Some((_, table)) = tables.next_if(|(before, _)| *before == position) {
                messages.extend(table.read(base, terms, &mut changes));
            }
            let Some(line) = self.lines.get(position) else { break };
            let (known, place) = (base.predicates.len(), || line.place(0..line.text.len()));
            match parse_change(line, &base.domain, &mut base.predicates, &mut &**terms) {
                Ok((subject, value)) => {
                    let warning = match &subject {
                        Subject::Atom(predicate, _) if *predicate >= known => {
                            Some(base.unknown_predicate(known, place()))
                        }
                        // One such warning is enough for a transaction, which may have millions of lines.
                        Subject::Atom(predicate, row) if !has_warned => {
                            leading_zero(line).or_else(|| base.foreign_type(*predicate, row, terms, place()))
                        }
                        _ => None,
                    };
                    has_warned |= warning.is_some();
                    messages.extend(warning);
                    changes.insert(subject, value);
                }
                Err(error) => messages.push(error),
            }
        }
        let (errors, warnings): (Vec<_>, _) =
            messages.into_iter().partition(|it| it.severity() == Severity::Error);
        if errors.is_empty() { Ok((changes, warnings)) } else { Err(Error::invalid(errors)) }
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

impl Iterator for Updates {
    type Item = Result<Transaction, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut transaction = Transaction::default();
        while let Some(line) = self.lines.as_mut()?.next() {
            let line = match line {
                Ok(json) if json.text.trim_start().starts_with('{') => match update_from_json(&json) {
                    Ok(line) => Ok(line),
                    Err(error) => {
                        transaction.errors.push(error);
                        continue;
                    }
                },
                other => other,
            };
            match line.map(|line| (syntax::update_line(&line), line)) {
                Ok((UpdateLine::Blank, _)) => {}
                Ok((UpdateLine::Change, line)) => transaction.lines.push(line),
                Ok((UpdateLine::Commit, _)) => return Some(Ok(transaction)),
                Err(error) => {
                    self.lines = None;
                    return Some(Err(error.into()));
                }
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
        Some(Ok(transaction))
    }
}

impl std::fmt::Debug for Updates {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Updates").finish_non_exhaustive()
    }
}
