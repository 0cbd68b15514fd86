//! The public options for loading a program: where its tables are, how to read them, and limits on time and memory.
//!
//! The setters check nothing. A bad table option or input name is reported when the program is loaded.

use crate::error::{Diagnostic, Error};
use crate::input::{Content, TableOptions};
use crate::limits::{Limits, Monitor};
use crate::term::HostFunction;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

/// Where a program's files are, and how long reading them may take.
#[derive(Clone, Debug, Default)]
pub struct LoadOptions {
    pub(super) facts_dir: Option<PathBuf>,
    pub(super) inputs: BTreeMap<String, PathBuf>,
    pub(crate) tables: BTreeMap<String, Content>,
    pub(crate) proximities: Vec<Content>,
    pub(crate) functions: Vec<HostFunction>,
    pub(crate) limits: Limits,
    pub(crate) monitor: Monitor,
    table_options: Vec<(String, String)>,
    pub(crate) requires_safety: bool,
    /// The number of this process and how many there are, if it is to keep only its share of large tables.
    pub(crate) share: Option<(usize, usize)>,
    copied_rows: Option<usize>,
}

/// Up to this many rows, a relation is copied to every process of a cluster. More saves sending rows to be joined, and
/// costs each process memory.
const DEFAULT_COPIED_ROWS: usize = 100_000;

impl LoadOptions {
    /// Looks for tables in this folder instead of beside the program.
    pub fn facts_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.facts_dir = Some(folder.into());
        self
    }

    /// Reads the `#input` of the predicate with this name from another file, or with `-` from standard input.
    pub fn input(mut self, predicate: impl Into<String>, file: impl Into<PathBuf>) -> Self {
        self.inputs.insert(predicate.into(), file.into());
        self
    }

    /// Also refuses a program that cannot be materialized because a variable gets no value, so that
    /// such errors are reported together with all others.
    pub fn require_safety(mut self) -> Self {
        self.requires_safety = true;
        self
    }

    /// Sets `separator`, `header`, `encoding`, `decimal`, `dates` or `missing` for every table whose directive does not.
    pub fn table_option(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.table_options.push((name.into(), value.into()));
        self
    }

    pub(super) fn table_defaults(&self) -> Result<TableOptions, Error> {
        let mut options = TableOptions::default();
        for (name, value) in &self.table_options {
            options.set(name, value).map_err(|hint| {
                Error::usage(Diagnostic::error(format!("{value} will not do as {name}")).hint(hint))
            })?;
        }
        Ok(options)
    }

    /// In a cluster, copies tables and relations of up to this many rows to every process, and spreads larger ones.
    pub fn copied_rows(mut self, rows: usize) -> Self {
        self.copied_rows = Some(rows.max(1));
        self
    }

    pub(super) fn most_copied_rows(&self) -> usize {
        self.copied_rows.unwrap_or(DEFAULT_COPIED_ROWS)
    }

    /// Lets this monitor cancel the loading.
    pub fn monitor(mut self, monitor: &Monitor) -> Self {
        self.monitor = monitor.clone();
        self
    }

    /// As [`RunOptions::beside_host`](crate::RunOptions::beside_host).
    pub fn beside_host(mut self) -> Self {
        self.limits.counts_growth = true;
        self
    }

    /// Gives up after this long.
    pub fn timeout(mut self, time: Duration) -> Self {
        self.limits.time = Some(time);
        self
    }

    /// Gives up when the whole process uses more than this many bytes.
    pub fn max_memory(mut self, bytes: u64) -> Self {
        self.limits.memory = Some(bytes);
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Source;
    use crate::limits::Capacity;

    #[test]
    fn a_table_with_more_terms_or_rows_than_can_be_numbered_is_refused() {
        let (folder, source) =
            (tempfile::tempdir().unwrap(), Source::new("p.qclp", "#input p(name)".to_owned()));
        let names: String = (0..10_000).map(|number| format!("name{number}\n")).collect();
        std::fs::write(folder.path().join("p.facts"), names).unwrap();
        for share in [None, Some((0, 2))] {
            for (terms, rows, cause) in
                [(2000, usize::MAX, "2000 distinct terms"), (usize::MAX, 2000, "2000 rows")]
            {
                let mut options = LoadOptions { share, ..LoadOptions::default().copied_rows(10) };
                options.limits.capacity = Capacity { terms, rows };
                let error = crate::program::load(&source, folder.path(), &options).unwrap_err();
                assert!(error.to_string().contains(cause), "{error}");
            }
        }
    }
}
