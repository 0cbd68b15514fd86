//! What a host program can supply: tables from memory, and functions of its own.

use crate::input::Content;
use crate::output::Term;
use crate::program::LoadOptions;
use crate::term::{HostError, HostFunction};
use std::io::{Cursor, Read};
use std::sync::Arc;

/// A table that is no file. It is read as a file would be, under the columns and options of its `#input`.
#[derive(Clone, Debug)]
pub struct Table(pub(super) Content);

impl Table {
    /// The bytes of any format that is known by its content, such as CSV, JSON, Parquet or Arrow IPC.
    pub fn from_bytes(bytes: impl Into<Arc<[u8]>>) -> Self {
        let bytes = bytes.into();
        Self::from_reader(move || Cursor::new(Arc::clone(&bytes)))
    }

    /// As [`Self::from_bytes`], for bytes that are made as they are read. `open` is called for each reading.
    pub fn from_reader<R: Read + Send + 'static>(open: impl Fn() -> R + Send + Sync + 'static) -> Self {
        Self(Content { open: Arc::new(move || Box::new(open())), rows: None })
    }

    /// Rows with a cell for each declared column, in order. `None` is a missing cell.
    pub fn from_rows<R: IntoIterator<Item = Option<Term>>>(rows: impl IntoIterator<Item = R>) -> Self {
        let (mut lines, mut size) = (Vec::new(), (0, 0));
        for row in rows {
            let row = Vec::from_iter(row);
            size = (size.0 + 1, row.len());
            super::with_stack(|| serde_json::to_writer(&mut lines, &row)).expect("a vector takes all");
            lines.push(b'\n');
        }
        Self(Content { rows: Some(size), ..Self::from_bytes(lines).0 })
    }
}

impl LoadOptions {
    /// Reads the `#input` of the predicate with this name from a table, and not from a file.
    pub fn table(mut self, predicate: impl Into<String>, table: Table) -> Self {
        self.tables.insert(predicate.into(), table.0);
        self
    }

    /// Adds proximities of constants, as `#prox` does from a table: two constants, and then the parts of the value.
    pub fn proximities(mut self, table: Table) -> Self {
        self.proximities.push(table.0);
        self
    }

    /// Lets the program and its goals call `$name(…)`, in place of any built-in function of that name.
    ///
    /// The function must be pure, and is called from any thread. It gives `None` outside its domain. As a literal, a call
    /// holds unless it gives that, 0 or the constant `false`. An error ends the run or aborts the transaction, and is the
    /// [`source`](std::error::Error::source) of the [`Error`](crate::Error) for that.
    pub fn function(
        mut self,
        name: &str,
        function: impl Fn(&[Term]) -> Result<Option<Term>, Box<dyn std::error::Error + Send + Sync>>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        let name = format!("${}", name.trim_start_matches('$'));
        self.functions.retain(|earlier| earlier.name != name);
        let call = move |operands: &[crate::term::Term],
                         mut terms: &crate::term::Terms|
              -> Result<_, HostError> {
            let operands = operands.iter().map(|&it| Term::from_id(it, terms)).collect::<Result<Vec<_>, _>>();
            let result = function(&operands.map_err(|error| Arc::new(error) as HostError)?)?;
            let id = result.map(|term| term.to_id(&mut terms)).transpose();
            id.map_err(|problem| Box::<dyn std::error::Error + Send + Sync>::from(problem).into())
        };
        self.functions.push(HostFunction { name, call: Arc::new(call) });
        self
    }
}
