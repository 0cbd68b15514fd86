//! The layout of a delimited table: its separator, the rows to skip, and where each declared column stands.
//!
//! `detect` finds the layout from the first rows, and `delimited` then holds every row of the file to it.

use super::split::{Record, Separator};

pub(super) struct Layout {
    pub separator: Separator,
    pub decimal_comma: bool,
    /// Where each declared column stands in a record: the arguments, then the value's parts.
    pub positions: Vec<usize>,
    /// How many cells a record has.
    pub width: usize,
    /// How many records that are not blank come before the data, the header included.
    pub skipped: usize,
    /// The cells of the header, if there is one.
    pub names: Vec<String>,
    pub selection: Option<Selection>,
    /// Whether the header is one that `--format csv` writes.
    pub is_own_format: bool,
}

/// Picks one predicate from a table of several, as `--format csv` writes it.
pub(super) struct Selection {
    /// The predicate's name, plain, quoted as a term, and after an apostrophe.
    pub names: [String; 3],
    pub arity: usize,
    /// How many `argN` columns the table has. A predicate of lower arity leaves the last ones empty.
    pub argument_columns: usize,
}

impl Selection {
    /// Whether a row with this predicate and so many arguments is wanted.
    pub fn takes(&self, predicate: &str, arity: usize) -> bool {
        arity == self.arity && self.names.iter().any(|name| name == predicate)
    }

    pub fn takes_record(&self, record: &Record, text: &str) -> bool {
        let arguments = record.cells[1..=self.argument_columns].iter();
        self.takes(&record.cell(text, 0), arguments.filter(|cell| !cell.span.is_empty()).count())
    }
}
