//! Reads a table of any format, block by block, so that memory grows with the facts and not with the text.
//!
//! One thread parses while the caller's thread takes the rows, through a bounded channel. The format is chosen here:
//! by the file's first bytes, then by its extension or its first line, and delimited text otherwise.

use super::batch::{Batch, Batcher};
use super::bytes::Bytes;
use super::compression::Expansion;
use super::decode::TextStream;
use super::magic::{self, HEAD_BYTES, Magic};
use super::{InputFile, delimited, json, sqlite};
use crate::database::is_database;
use crate::error::{Diagnostic, Severity};
use crate::limits::Alarm;
use crate::qualification::Domain;
use crate::syntax::Column;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc;

/// Reading stops after this many bad rows. More shows more mistakes in one run, but mostly repeats the same one.
const MOST_ERRORS: usize = 5;
/// How many layers of compression and archives are opened. An archive can hold itself.
const MOST_LAYERS: usize = 4;
/// Formats of text that have no reader, by extension.
const FOREIGN_TEXT: [(&str, &str); 6] = [
    ("trig", "TriG"),
    ("n3", "Notation3"),
    ("jsonld", "JSON-LD"),
    ("yaml", "YAML"),
    ("yml", "YAML"),
    ("sql", "SQL"),
];
/// Up to this many rows from the host are read without a second thread. More spares larger commits its start.
const FEW_ROWS: usize = 1000;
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

    /// Where each declared column stands among these names. A name that is declared again goes on to its next match, if
    /// it has one.
    pub(super) fn find_in(&self, names: &[impl AsRef<str>]) -> Vec<Option<usize>> {
        let mut found = Vec::new();
        for column in self.columns() {
            let matches = matching(&column.name, names);
            let free = matches.iter().find(|&&at| !found.contains(&Some(at)));
            found.push(free.or(matches.first()).copied());
        }
        found
    }
}

/// The positions of the names that are exactly the wanted one, or else of those that match it loosely.
pub(super) fn matching(wanted: &str, names: &[impl AsRef<str>]) -> Vec<usize> {
    let exact = Vec::from_iter((0..names.len()).filter(|&at| names[at].as_ref() == wanted));
    if !exact.is_empty() {
        return exact;
    }
    let wanted = normalized(wanted);
    (0..names.len()).filter(|&at| normalized(names[at].as_ref()) == wanted).collect()
}

/// A column name for loose matching: in lower case, and without blanks, underscores or the type that a written model has after it.
pub(super) fn normalized(name: &str) -> String {
    let name = crate::term::composed(
        [":term", ":text", ":number"].iter().find_map(|it| name.strip_suffix(it)).unwrap_or(name).into(),
    );
    name.chars().filter(|each| !each.is_whitespace() && *each != '_').flat_map(char::to_lowercase).collect()
}

/// The state that the readers of all formats work on: the file, where its rows go, and the messages so far.
pub(super) struct TableReader<'a> {
    pub request: InputFile,
    pub rows: Batcher<'a>,
    pub messages: Vec<Diagnostic>,
    /// Whether some rows were skipped because they belong to other predicates.
    pub has_other_rows: bool,
    pub alarm: &'a Alarm,
    pub expansion: Expansion,
    layers: usize,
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
        if self.request.is_on_disk() && is_database(&self.request.path) {
            return sqlite::read(self);
        }
        self.read_bytes(Bytes::open(&self.request)?)
    }

    pub fn read_bytes(&mut self, bytes: Bytes) -> Result<(), Diagnostic> {
        let (head, bytes) = bytes.peek(HEAD_BYTES).map_err(|cause| self.request.unreadable(&cause))?;
        self.layers += 1;
        match magic::of(&head) {
            None => self.read_text(&head, bytes),
            Some(Magic::Other(what)) => Err(self.request.foreign(what)),
            Some(_) if self.layers > MOST_LAYERS => {
                Err(self.request.error(format!("it is packed more than {MOST_LAYERS} times")))
            }
            Some(Magic::Compressed(compression)) => {
                let unpacked = self.expansion.unpack(compression, bytes.into_stream());
                self.read_bytes(Bytes::Stream(unpacked.map_err(|cause| self.request.unreadable(&cause))?))
            }
            #[cfg(feature = "archives")]
            Some(Magic::Zip) => super::archive::read(self, bytes),
            #[cfg(not(feature = "archives"))]
            Some(Magic::Zip) => Err(self.request.error("this build lacks the feature `archives`")),
            #[cfg(feature = "arrow")]
            Some(magic) => super::arrow::read(self, magic, bytes),
            #[cfg(not(feature = "arrow"))]
            Some(_) => Err(self.request.error("this build lacks the feature `arrow`")),
        }
    }

    fn read_text(&mut self, head: &[u8], bytes: Bytes) -> Result<(), Diagnostic> {
        let is_delimited = self.request.options.separator.is_some();
        if let Some((_, what)) =
            FOREIGN_TEXT.iter().find(|it| self.request.has_extension(it.0) && !is_delimited)
        {
            return Err(self.request.foreign(what));
        }
        let is_rdf = !is_delimited && ["nt", "nq", "ttl"].iter().any(|it| self.request.has_extension(it));
        // These formats are in Unicode by their definitions, so an encoding is meant for the other tables.
        if is_rdf || json::is_json(self, &String::from_utf8_lossy(head), head.len() < HEAD_BYTES as usize) {
            self.request.options.encoding = None;
        }
        let (stream, text) = TextStream::over(&self.request, bytes.into_stream()).with_start()?;
        match () {
            #[cfg(feature = "rdf")]
            () if is_rdf => super::rdf::read(self, stream, text),
            #[cfg(not(feature = "rdf"))]
            () if is_rdf => Err(self.request.error("this build lacks the feature `rdf`")),
            () if json::is_json(self, &text, stream.finished) => json::read(self, stream, text),
            () if !is_delimited && looks_like_rdf(&text) => Err(self
                .request
                .error("this looks like RDF, which is known only by its extension")
                .hint("name the file .nt, .nq or .ttl; to read it as delimited text, give a separator")),
            () => delimited::read(self, stream, text, false),
        }
    }
}

/// Split at its blanks, a statement would lose all but the first word of a literal.
fn looks_like_rdf(text: &str) -> bool {
    let Some(line) = text.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with('#'))
    else {
        return false;
    };
    let words: Vec<&str> = line.split_whitespace().collect();
    let is_iri = |word: &str| word.starts_with('<') && word.ends_with('>');
    match words[..] {
        ["@prefix", _, iri, "."] | ["@base", iri, "."] => is_iri(iri),
        [subject, predicate, _, .., "."] => {
            (is_iri(subject) || subject.starts_with("_:")) && is_iri(predicate)
        }
        _ => false,
    }
}

/// Gives the rows to `accept`, and returns errors and notes. Stops early if the alarm is raised.
pub(crate) fn read_table(
    request: &InputFile,
    shape: &Shape,
    alarm: &Alarm,
    mut accept: impl FnMut(&Batch),
) -> Vec<Diagnostic> {
    let parse = |sender| {
        let mut reader = TableReader {
            request: request.clone(),
            rows: Batcher::new(shape, &request.options, sender),
            messages: Vec::new(),
            has_other_rows: false,
            alarm,
            expansion: Expansion::default(),
            layers: 0,
            errors: 0,
        };
        // The decoders of binary formats trust some of the lengths that they read, and panic on a false one.
        let outcome = catch_unwind(AssertUnwindSafe(|| reader.read()));
        let outcome = outcome.unwrap_or_else(|_| Err(reader.request.damaged("its decoder gave up")));
        let is_whole = outcome.is_ok() && reader.should_continue();
        let verdicts = reader.rows.finish(&reader.request.name());
        reader.messages.extend(outcome.err().into_iter().chain(verdicts.into_iter().filter(|_| is_whole)));
        (reader.messages, reader.has_other_rows)
    };
    let (sender, batches) = mpsc::sync_channel(QUEUED_BATCHES);
    let take = || batches.into_iter().inspect(&mut accept).map(|batch| batch.lines.len()).sum::<usize>();
    let ((mut messages, has_other_rows), rows) =
        match request.content.as_ref().and_then(|content| content.rows) {
            // They make one batch, which the channel holds.
            Some((..=FEW_ROWS, _)) => (parse(sender), take()),
            _ => std::thread::scope(|scope| {
                let (parser, rows) = (scope.spawn(|| parse(sender)), take());
                (parser.join().expect("the parser did not panic"), rows)
            }),
        };
    if let Some(name) = shape.predicate.filter(|_| rows == 0 && has_other_rows) {
        let (file, arity) = (request.name(), shape.arguments.len());
        messages.push(Diagnostic::new(
            Severity::Note,
            format!("{file}: all rows are of other predicates than {name}/{arity}"),
        ));
    }
    messages
}
