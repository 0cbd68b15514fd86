//! Files to text, and tables to rows of terms and values.
//!
//! `decode` turns bytes into text, and `lines` cuts that into lines. `table` picks a reader for a file: `delimited`,
//! `json` or `sqlite`. The first of these uses `split` to cut records, and `detect` to find the `layout` of the columns.
//! Every reader hands its rows to the `Batcher` in `batch`, which types the cells with the rules in `cell`.
//! `options` holds what the user can set instead of detection. Nothing here interns a term; the caller does that.

mod batch;
mod cell;
mod decode;
mod delimited;
mod detect;
mod json;
mod layout;
mod lines;
mod options;
mod split;
mod sqlite;
mod table;

pub(crate) use batch::{Batch, looks_like_term};
pub(crate) use cell::plain_number;
pub(crate) use decode::read_source;
pub(crate) use json::update_from_json;
pub(crate) use lines::LineReader;
pub(crate) use options::TableOptions;
pub(crate) use table::{Shape, read_table};

use crate::error::{Diagnostic, Place};
use std::path::PathBuf;

/// A file to read, and the directive that asks for it.
#[derive(Clone, Debug)]
pub(crate) struct InputFile {
    pub path: PathBuf,
    pub asked_at: Option<Place>,
    pub options: TableOptions,
}

impl InputFile {
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), asked_at: None, options: TableOptions::default() }
    }

    pub fn is_standard_input(&self) -> bool {
        self.path.as_os_str() == "-"
    }

    pub fn name(&self) -> String {
        if self.is_standard_input() { "<stdin>".to_owned() } else { self.path.display().to_string() }
    }

    /// Whether the file name ends in this extension, ignoring letter case and a final `.gz`.
    pub fn has_extension(&self, extension: &str) -> bool {
        self.name().to_lowercase().trim_end_matches(".gz").ends_with(&format!(".{extension}"))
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
