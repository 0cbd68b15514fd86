//! Changes that are applied together.
//! A transaction holds its lines as text. They are parsed at the commit, against the predicates of that knowledge base.

use super::Table;
use super::assertions::Assertions;
use crate::error::{Diagnostic, Error, Severity, Source};
use crate::input::update_from_json;
use crate::output::Fact;
use crate::program::{Overlay, Subject, TableChange, leading_zero, parse_change};
use crate::syntax::{self, UpdateLine};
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
    /// One change on each line, as in an update file: `+ road(oslo,hamar,126)`, `- start(oslo)`,
    /// `+ cprox(fog,mist,0,0.9)` or a JSON object. There is no `commit` line.
    pub fn from_text(text: &str) -> Self {
        let mut transaction = Self::default();
        for (line, number) in text.lines().zip(1..) {
            let line = transaction.as_text(Source::excerpt("<transaction>", line.to_owned(), number));
            transaction.lines.extend(line.filter(|line| syntax::update_line(line) != UpdateLine::Blank));
        }
        transaction
    }

    /// A line in the language's syntax, even if it is given as JSON. One that has no such form becomes an error.
    pub(super) fn as_text(&mut self, line: Arc<Source>) -> Option<Arc<Source>> {
        match line.text.trim_start().starts_with('{') {
            true => update_from_json(&line).map_err(|error| self.errors.push(error)).ok(),
            false => Some(line),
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
                        Subject::Atom(predicate, row) if !has_warned => leading_zero(line)
                            .or_else(|| Some(base.foreign_type(*predicate, row, terms)?.at(place()))),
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
