//! Reads a table of any format, block by block, so that memory grows with the facts and not with the text.
//!
//! One thread parses while the caller's thread takes the rows, through a bounded channel. The format is chosen here:
//! SQLite by the file's first bytes, JSON Lines by its extension or first line, and delimited text otherwise.

use super::batch::{Batch, Batcher};
use super::decode::TextStream;
use super::{InputFile, delimited, json, sqlite};
use crate::error::{Diagnostic, Severity};
use crate::limits::Alarm;
use crate::qualification::Domain;
use crate::syntax::Column;
use std::sync::mpsc;

/// Reading stops after this many bad rows. More shows more mistakes in one run, but mostly repeats the same one.
const MOST_ERRORS: usize = 5;
/// The text from which the format and layout are detected has more than this many line-end characters, if the file does.
/// More gives better evidence when lines are very long, and costs memory and a later first row.
const DETECTION_LINE_ENDS: usize = 40;
/// How many batches the parser may be ahead of the caller. More evens out their speeds, and costs memory.
const QUEUED_BATCHES: usize = 8;

/// The columns that a directive wants from a table.
pub(crate) struct Shape<'a> {
    /// `None` for a table of proximities, whose column names are not the user's.
    pub predicate: Option<&'a str>,
    pub arguments: &'a [Column],
    /// One column for each part of the domain, or none if every row holds with top.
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

/// A column name for loose matching: in lower case, and without blanks, underscores or a final `:term`.
pub(super) fn normalized(name: &str) -> String {
    let name = crate::term::composed(name.strip_suffix(":term").unwrap_or(name).into());
    name.chars().filter(|each| !each.is_whitespace() && *each != '_').flat_map(char::to_lowercase).collect()
}

/// The state that the readers of all formats work on: the file, where its rows go, and the messages so far.
pub(super) struct TableReader<'a> {
    pub request: &'a InputFile,
    pub rows: Batcher<'a>,
    pub messages: Vec<Diagnostic>,
    /// Whether some rows were skipped because they belong to other predicates.
    pub has_other_rows: bool,
    alarm: &'a Alarm,
    errors: usize,
}

impl TableReader<'_> {
    pub fn bad_row(&mut self, error: Diagnostic) {
        self.messages.push(error);
        self.errors += 1;
    }

    #[inline]
    pub fn should_continue(&self) -> bool {
        self.errors < MOST_ERRORS && self.alarm.raised().is_none()
    }

    fn read(&mut self) -> Result<(), Diagnostic> {
        if sqlite::is_database(&self.request.path) {
            return sqlite::read(self);
        }
        let (mut stream, mut text) = (TextStream::open(self.request)?, String::new());
        while !stream.finished && text.matches(['\n', '\r']).nth(DETECTION_LINE_ENDS).is_none() {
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
    request: &InputFile,
    shape: &Shape,
    alarm: &Alarm,
    mut accept: impl FnMut(&Batch),
) -> Vec<Diagnostic> {
    let (sender, batches) = mpsc::sync_channel(QUEUED_BATCHES);
    std::thread::scope(|scope| {
        let parser = scope.spawn(move || {
            let mut reader = TableReader {
                request,
                rows: Batcher::new(shape, sender),
                messages: Vec::new(),
                has_other_rows: false,
                alarm,
                errors: 0,
            };
            let outcome = reader.read();
            reader.rows.flush();
            reader.messages.extend(outcome.err());
            (reader.messages, reader.has_other_rows)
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
