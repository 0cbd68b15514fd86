//! Reads a table of any format, block by block, so that memory follows the facts and not the text.
//! One thread parses while the caller's takes the rows.

use super::batch::{Batch, Batcher};
use super::decode::TextStream;
use super::{Request, delimited, json, sqlite};
use crate::error::{Diagnostic, Severity};
use crate::limits::Alarm;
use crate::qualification::Domain;
use crate::syntax::Column;
use std::sync::mpsc;

/// After this many bad rows the rest of a file says nothing new.
const MOST_ERRORS: usize = 5;

/// The columns that a reader wants.
pub(crate) struct Shape<'a> {
    /// `None` for a table of proximities, whose column names are not the user's.
    pub predicate: Option<&'a str>,
    pub arguments: &'a [Column],
    /// One for each part of the domain, or none if every row holds with top.
    pub value: &'a [Column],
    pub domain: &'a Domain,
}

impl Shape<'_> {
    pub(super) fn columns(&self) -> impl Iterator<Item = &Column> {
        self.arguments.iter().chain(self.value)
    }

    /// Where each declared column stands among these names. An exact match goes before a loose one.
    pub(super) fn find_in(&self, names: &[impl AsRef<str>]) -> Vec<Option<usize>> {
        let find = |wanted: &String| {
            let loose = || names.iter().position(|name| normalized(name.as_ref()) == normalized(wanted));
            names.iter().position(|name| name.as_ref() == wanted).or_else(loose)
        };
        self.columns().map(|column| find(&column.name)).collect()
    }
}

pub(super) fn normalized(name: &str) -> String {
    let name = crate::term::composed(name.strip_suffix(":term").unwrap_or(name).into());
    name.chars().filter(|each| !each.is_whitespace() && *each != '_').flat_map(char::to_lowercase).collect()
}

/// What a format's reader works with.
pub(super) struct Reading<'a> {
    pub request: &'a Request,
    pub rows: Batcher<'a>,
    pub messages: Vec<Diagnostic>,
    /// Some rows were passed over, since they belong to other predicates.
    pub has_other_rows: bool,
    alarm: &'a Alarm,
    errors: usize,
}

impl Reading<'_> {
    pub fn bad_row(&mut self, error: Diagnostic) {
        self.messages.push(error);
        self.errors += 1;
    }

    #[inline]
    pub fn goes_on(&self) -> bool {
        self.errors < MOST_ERRORS && self.alarm.raised().is_none()
    }

    fn read(&mut self) -> Result<(), Diagnostic> {
        if sqlite::is_database(&self.request.path) {
            return sqlite::read(self);
        }
        let (mut stream, mut text) = (TextStream::open(self.request)?, String::new());
        while !stream.finished && text.matches(['\n', '\r']).nth(40).is_none() {
            stream.read_more(&mut text, 1)?;
        }
        if json::is_json_lines(self.request, &text) {
            json::read(self, stream, text)
        } else {
            delimited::read(self, stream, text)
        }
    }
}

/// Gives the rows to `accept`, and returns errors and notes. Stops early if the alarm is raised.
pub(crate) fn read_table(
    request: &Request,
    shape: &Shape,
    alarm: &Alarm,
    mut accept: impl FnMut(&Batch),
) -> Vec<Diagnostic> {
    let (full, batches) = mpsc::sync_channel(8);
    std::thread::scope(|scope| {
        let parser = scope.spawn(move || {
            let mut reading = Reading {
                request,
                rows: Batcher::new(shape, full),
                messages: Vec::new(),
                has_other_rows: false,
                alarm,
                errors: 0,
            };
            let outcome = reading.read();
            reading.rows.flush();
            reading.messages.extend(outcome.err());
            (reading.messages, reading.has_other_rows)
        });
        let rows: usize = batches.into_iter().inspect(&mut accept).map(|batch| batch.lines.len()).sum();
        let (mut messages, has_other_rows) = parser.join().expect("the parser did not panic");
        if let Some(name) = shape.predicate.filter(|_| rows == 0 && has_other_rows) {
            let (file, arity) = (request.name(), shape.arguments.len());
            messages.push(Diagnostic::new(
                Severity::Note,
                format!("{file}: all rows are of other predicates than {name}/{arity}"),
            ));
        }
        messages
    })
}
