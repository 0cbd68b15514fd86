//! Files to text, and tables to rows of terms and values.
//!
//! `bytes` opens a file, `magic` tells its format, and `compression` and `archive` unpack it. `decode` turns bytes into
//! text, and `lines` cuts that into lines. `table` picks a reader: `delimited`, `json`, `rdf`, `xlsx`, `arrow` or `sqlite`.
//! The first of these uses `split` to cut records, and `preamble`, `sample` and `detect` to find their `layout`; the others
//! use `columns`. Every reader hands its `raw` cells to the `Batcher` in `batch`, which types them with the rules in `cell`
//! and `dates`, and keeps a `survey` of each column. `options` holds what the user can set instead of detection. Nothing
//! here interns a term; the caller does that.

#[cfg(feature = "archives")]
mod archive;
#[cfg(feature = "arrow")]
mod arrow;
mod batch;
mod bytes;
mod cell;
mod columns;
mod compression;
mod dates;
mod decode;
mod delimited;
mod detect;
mod json;
mod layout;
mod lines;
mod magic;
mod options;
mod preamble;
mod raw;
#[cfg(feature = "rdf")]
mod rdf;
mod sample;
mod split;
mod sqlite;
mod survey;
mod table;
#[cfg(feature = "archives")]
mod xlsx;

pub(crate) use batch::Batch;
pub(crate) use cell::{looks_like_term, needs_apostrophe, plain_number};
pub(crate) use decode::read_source;
pub(crate) use json::update_from_json;
pub(crate) use lines::LineReader;
pub(crate) use options::TableOptions;
pub(crate) use table::{Shape, read_table};

use crate::error::{Diagnostic, Place};
use crate::limits::Alarm;
use crate::term::composed;
use std::fmt::Display;
use std::path::PathBuf;

const COMPRESSED_EXTENSIONS: [&str; 6] = [".gz", ".zst", ".zstd", ".xz", ".bz2", ".zip"];

/// A file to read, and the directive that asks for it.
#[derive(Clone, Debug)]
pub(crate) struct InputFile {
    pub path: PathBuf,
    pub asked_at: Option<Place>,
    pub options: TableOptions,
    /// With it, waiting for a pipe ends when a limit is reached.
    pub alarm: Option<Alarm>,
    /// The member of an archive that is being read.
    member: Option<String>,
    /// Set if there is no file, and the path is only a name.
    content: Option<Content>,
}

/// A table that the host supplies.
#[derive(Clone)]
pub(crate) struct Content {
    pub open: std::sync::Arc<dyn Fn() -> bytes::Stream + Send + Sync>,
    /// If it was given row by row, how many rows and columns it has. Its bytes are then JSON Lines.
    pub rows: Option<(usize, usize)>,
}

// It is only ever called to read, so a panic cannot leave a table half changed.
impl std::panic::UnwindSafe for Content {}
impl std::panic::RefUnwindSafe for Content {}

impl std::fmt::Debug for Content {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Content").field("rows", &self.rows).finish_non_exhaustive()
    }
}

/// The path as the file system spells it. A name in a program has composed accents, and a file's may not.
pub(crate) fn as_on_disk(path: PathBuf) -> PathBuf {
    if path.as_os_str().is_ascii() || path.exists() {
        return path;
    }
    let mut found = PathBuf::new();
    for part in path.iter() {
        let entries =
            std::fs::read_dir(std::path::Path::new(".").join(&found)).into_iter().flatten().flatten();
        let is_alike =
            |name: &std::ffi::OsString| composed(name.to_string_lossy()) == composed(part.to_string_lossy());
        let other =
            (!found.join(part).exists()).then(|| entries.map(|entry| entry.file_name()).find(is_alike));
        found.push(other.flatten().as_deref().unwrap_or(part));
    }
    found
}

impl InputFile {
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self {
            path: path.into(),
            asked_at: None,
            options: TableOptions::default(),
            alarm: None,
            member: None,
            content: None,
        }
    }

    pub fn in_memory(name: &str, content: &Content) -> Self {
        Self { content: Some(content.clone()), ..Self::new(format!("<table {name}>")) }
    }

    /// Whether the path names a file.
    pub fn is_on_disk(&self) -> bool {
        self.content.is_none() && !self.is_standard_input()
    }

    pub fn watched_by(self, alarm: &Alarm) -> Self {
        Self { alarm: Some(alarm.clone()), ..self }
    }

    pub fn is_standard_input(&self) -> bool {
        self.path.as_os_str() == "-"
    }

    pub fn name(&self) -> String {
        let file =
            if self.is_standard_input() { "<stdin>".to_owned() } else { self.path.display().to_string() };
        self.member.as_ref().map(|member| format!("{file}/{member}")).unwrap_or(file)
    }

    /// Whether the file name ends in this extension, ignoring letter case and that of a compression.
    pub fn has_extension(&self, extension: &str) -> bool {
        if self.content.as_ref().is_some_and(|content| content.rows.is_some()) {
            return extension == "jsonl";
        }
        let name = self.name().to_lowercase();
        let plain = COMPRESSED_EXTENSIONS.iter().find_map(|it| name.strip_suffix(it)).unwrap_or(&name);
        plain.ends_with(&format!(".{extension}"))
    }

    fn error(&self, problem: impl Display) -> Diagnostic {
        self.locate(Diagnostic::error(format!("{}: {problem}", self.name())))
    }

    fn damaged(&self, cause: impl Display) -> Diagnostic {
        self.error(format!("it is damaged or cut short: {cause}"))
    }

    /// The error for a format that has no reader. `what` completes "this is".
    fn foreign(&self, what: &str) -> Diagnostic {
        self.error(format!("this is {what}, which is not read"))
            .hint("tables are CSV and other delimited text, JSON, Parquet, Arrow, xlsx, SQLite, N-Triples, N-Quads or Turtle")
    }

    /// Places a message at the directive that asked for the file, if there is one.
    fn locate(&self, diagnostic: Diagnostic) -> Diagnostic {
        self.asked_at.iter().cloned().fold(diagnostic, Diagnostic::at)
    }

    fn unreadable(&self, cause: &std::io::Error) -> Diagnostic {
        let error = self.locate(Diagnostic::error(format!("cannot read {}: {cause}", self.name())));
        match (cause.kind(), &self.asked_at) {
            (std::io::ErrorKind::NotFound, Some(_)) => {
                error.hint("paths are relative to the program, or to the folder given with --facts")
            }
            _ => error,
        }
    }
}
