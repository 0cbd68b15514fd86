//! Detects a delimited table's separator, header and columns from its first rows (dialect sniffing).
//!
//! The rows are split with each candidate separator, and the [`Fitness`] of the results decides. Columns are matched by
//! name if a header is found, and by position otherwise. A first row that may be an unrecognized header is reported.

use super::cell::{declared_number, plain_number};
use super::layout::{Layout, Selection};
use super::split::{Record, Separator};
use super::table::normalized;
use super::{InputFile, Shape};
use crate::error::Severity;
use crate::syntax::ColumnKind;
use crate::term::quoted;
use std::borrow::Cow;

/// How many rows are searched for a header. More allows longer titles above it, and risks taking a data row for it.
const HEADER_ROWS: usize = 10;
/// How many rows are split with each separator. More makes detection surer, and costs time for each file.
const SAMPLE_ROWS: usize = 200;
/// Words that are far more often the name of a column than a cell in it.
const USUAL_NAMES: &str = "id name from to source target src dst head tail subject object relation label key value weight score \
    confidence certainty cost distance parent child origin destination type node user item word first second";
const MISSING_VALUES: [&str; 8] = ["n/a", "#n/a", "na", "nan", "null", "none", "nil", "unknown"];
const HEADER_HINT: &str = "to skip it, add header=yes to the directive (or give --header yes), or declare the names that it has; \
    to keep it as data, add header=no";

/// A first row that cannot, or perhaps should not, be taken as data.
pub(super) struct HeaderDoubt {
    pub severity: Severity,
    pub record: Record,
    pub message: String,
    pub hint: &'static str,
}

/// The first rows that are not blank, as one candidate separator splits them.
struct Sample<'t> {
    text: &'t str,
    separator: Separator,
    records: Vec<Record>,
    shape: &'t Shape<'t>,
    has_header: Option<bool>,
    decimal_comma: bool,
}

/// How well a separator suits the sample. Greater is better, and the fields are compared in this order. The counts are
/// 0 for a consistent sample; among the others they pick the separator that will give the best error message.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
struct Fitness {
    has_header: bool,
    /// Whether all rows have the same number of cells, and enough of them.
    is_consistent: bool,
    declared_names_in_first_row: usize,
    rows_wide_enough: usize,
    cells_in_first_row: usize,
}

impl<'t> Sample<'t> {
    fn cells(&self, row: usize) -> Vec<Cow<'t, str>> {
        (0..self.records[row].cells.len()).map(|column| self.records[row].cell(self.text, column)).collect()
    }

    fn layout(&self, positions: Vec<usize>, skipped: usize) -> Layout {
        let names = skipped.checked_sub(1).map(|row| self.cells(row)).unwrap_or_default();
        Layout {
            separator: self.separator,
            decimal_comma: self.decimal_comma,
            width: self
                .records
                .get(skipped.saturating_sub(1))
                .map_or(0, |it| it.cells.len())
                .max(positions.iter().max().map_or(0, |last| last + 1)),
            positions,
            skipped,
            term_columns: (0..names.len()).filter(|&column| names[column].ends_with(":term")).collect(),
            selection: None,
            is_own_format: false,
        }
    }

    fn header(&self) -> Option<Layout> {
        let rows = if self.has_header == Some(false) { 0 } else { self.records.len().min(HEADER_ROWS) };
        let by_name = |row: usize| {
            let positions: Vec<usize> =
                self.shape.find_in(&self.cells(row)).into_iter().collect::<Option<_>>()?;
            (self.shape.predicate.is_some() && !positions.is_empty()).then(|| self.layout(positions, row + 1))
        };
        (0..rows)
            .take(1)
            .find_map(|_| self.own_header())
            .or_else(|| (0..rows).find_map(by_name))
            .or_else(|| self.titled_proximity_header(rows))
    }

    /// Finds the header of a table of proximities below a title. Such a table has no declared names, so the header is
    /// the row just above the first number in the value column.
    fn titled_proximity_header(&self, rows: usize) -> Option<Layout> {
        if self.shape.predicate.is_some() || self.shape.value.is_empty() {
            return None;
        }
        let (value, count) = (self.shape.arguments.len(), self.shape.columns().count());
        let first = self.records.iter().position(|row| self.is_number(row, value))?;
        let is_filled = |row: &Record| row.cells.get(value).is_some_and(|cell| !cell.span.is_empty());
        let (header, titles) = self.records[..first].split_last()?;
        let is_titled = (2..=rows).contains(&first) && is_filled(header) && !titles.iter().any(is_filled);
        (is_titled && self.records[first..].iter().all(|row| self.is_number(row, value)))
            .then(|| self.layout((0..count).collect(), first))
    }

    /// The header that `--format csv` writes: perhaps `predicate`, then `arg1` and so on, then the value.
    fn own_header(&self) -> Option<Layout> {
        let names: Vec<String> = self.cells(0).iter().map(|name| normalized(name)).collect();
        let first = usize::from(names[0] == "predicate");
        let arguments = names[first..]
            .iter()
            .zip(1..)
            .take_while(|(name, number)| **name == format!("arg{number}"))
            .count();
        let (arity, values) = (self.shape.arguments.len(), first + arguments..names.len());
        let is_value =
            |name: &String| ["certainty", "cost", "truth"].contains(&name.trim_end_matches(char::is_numeric));
        let fits = (arguments == arity || (first == 1 && arguments > arity))
            && [0, values.len()].contains(&self.shape.value.len());
        if !fits
            || !names[values.clone()].iter().all(is_value)
            || (first == 0 && self.shape.find_in(&names).iter().all(Option::is_some))
        {
            return None;
        }
        let name = self.shape.predicate.filter(|_| first == 1);
        let selection = name.map(|name| Selection {
            names: [name.to_owned(), quoted(name)],
            arity,
            argument_columns: arguments,
        });
        Some(Layout {
            selection,
            is_own_format: true,
            ..self.layout((first..first + arity).chain(values.take(self.shape.value.len())).collect(), 1)
        })
    }

    fn fitness(&self) -> Fitness {
        let header = self.header();
        let rows = &self.records[header.as_ref().map_or(0, |header| header.skipped - 1)..];
        let wide = rows.iter().filter(|row| row.cells.len() >= self.shape.columns().count()).count();
        let is_consistent =
            wide == rows.len() && rows.iter().all(|row| row.cells.len() == rows[0].cells.len());
        // Split at blanks, free text may contain a column's name by chance, so there a header counts only if the rows agree.
        let has_header = header.is_some() && (is_consistent || self.separator != Separator::Blanks);
        let Some(first) = self.records.first().filter(|_| !is_consistent) else {
            return Fitness { has_header, is_consistent, ..Fitness::default() };
        };
        Fitness {
            has_header,
            is_consistent: false,
            declared_names_in_first_row: self.shape.find_in(&self.cells(0)).into_iter().flatten().count(),
            rows_wide_enough: wide,
            cells_in_first_row: first.cells.len(),
        }
    }

    fn is_number(&self, row: &Record, column: usize) -> bool {
        let is_declared = self.shape.arguments.get(column).is_none_or(|each| each.kind == ColumnKind::Number);
        let read = if is_declared { declared_number } else { plain_number };
        column < row.cells.len() && read(&row.cell(self.text, column), self.decimal_comma).is_some()
    }

    /// The layout for a table without a recognized header, and a doubt if its first row looks like a header anyway.
    fn by_position(&self) -> (Layout, Option<HeaderDoubt>) {
        let count = self.shape.columns().count();
        let layout = |skips: bool| self.layout((0..count).collect(), usize::from(skips));
        let (Some((first, rest)), None) = (self.records.split_first(), self.has_header) else {
            return (layout(self.has_header == Some(true) && !self.records.is_empty()), None);
        };
        let cells = self.cells(0);
        // A name needs a letter: `007` above `8` is an id, whereas `km` above `8` is a name.
        let is_word = |column: usize| {
            cells.get(column).is_some_and(|cell| cell.contains(char::is_alphabetic))
                && !self.is_number(first, column)
        };
        let doubt = |severity, message: &str, hint| {
            (
                layout(false),
                Some(HeaderDoubt { severity, record: first.clone(), message: message.to_owned(), hint }),
            )
        };
        let found = self.shape.find_in(&cells);
        let missing: Vec<&str> = self
            .shape
            .columns()
            .zip(&found)
            .filter(|(_, at)| at.is_none())
            .map(|(column, _)| &*column.name)
            .collect();
        let is_text = |column: usize| {
            self.shape.arguments.get(column).is_some_and(|each| each.kind == ColumnKind::Text)
        };
        let numeric = (0..count).filter(|&column| {
            !is_text(column) && !rest.is_empty() && rest.iter().all(|row| self.is_number(row, column))
        });
        let numeric: Vec<usize> = numeric.collect();
        let usual = cells.iter().filter(|cell| {
            USUAL_NAMES
                .split_whitespace()
                .any(|name| name == normalized(cell).trim_end_matches(char::is_numeric))
        });
        let is_named = self.shape.predicate.is_some();
        let is_missing =
            |column: usize| MISSING_VALUES.contains(&cells[column].trim().to_lowercase().as_str());
        match () {
            // Any first row of proximities is a header if it has text where the value belongs.
            () if !is_named
                && (self.shape.arguments.len()..count).any(|at| is_word(at) && !is_missing(at)) =>
            {
                (layout(true), None)
            }
            () if count == 0 => doubt(
                Severity::Error,
                "the directive names no column",
                "write it as in `#input road(from, to) 'roads.csv'`",
            ),
            () if is_named && missing.len() * 2 <= count => doubt(
                Severity::Error,
                &format!("the header has no column named {}", missing.join(" or ")),
                "declare the names that it has; to take the columns by position add header=yes, or header=no if this row is data",
            ),
            () if !numeric.is_empty() && numeric.iter().all(|&column| is_word(column)) => doubt(
                Severity::Error,
                "the first row has text above columns of numbers, but it is not a header with the declared names",
                HEADER_HINT,
            ),
            () if missing.len() < count
                || numeric.iter().any(|&column| is_word(column))
                || usual.count() * 2 > cells.len() =>
            {
                doubt(
                    Severity::Warning,
                    "the first row looks like a header, but is taken as data",
                    HEADER_HINT,
                )
            }
            () => (layout(false), None),
        }
    }
}

pub(super) fn detect(
    text: &str,
    is_final: bool,
    shape: &Shape,
    request: &InputFile,
) -> (Layout, Option<HeaderDoubt>) {
    let options = &request.options;
    let is_souffle = request.has_extension("facts") && options.separator.is_none();
    let sample = |&separator: &Separator| {
        let (mut records, mut record) = (Vec::new(), Record::default());
        while records.len() < SAMPLE_ROWS && record.read(text, record.span.end, separator, is_final).is_ok() {
            records.extend(Some(record.clone()).filter(|record| !record.is_blank()));
        }
        let decimal_comma = options.decimal_comma.unwrap_or(separator == Separator::Byte(b';'));
        Sample {
            text,
            separator,
            records,
            shape,
            has_header: options.header.or(is_souffle.then_some(false)),
            decimal_comma,
        }
    };
    let given = options.separator.or(is_souffle.then_some(Separator::BareTab));
    let candidates = if given.is_some() { given.as_slice() } else { &Separator::IN_ORDER_TRIED };
    // `max_by_key` takes the last of equally good ones, so the order is reversed to prefer the first.
    let sample = candidates.iter().rev().map(sample).max_by_key(Sample::fitness).expect("a separator");
    sample.header().map_or_else(|| sample.by_position(), |layout| (layout, None))
}
