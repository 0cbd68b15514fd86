//! Detects where a delimited table starts, and its separator, header and columns (dialect sniffing).
//!
//! Columns are matched by name if the best [`Sample`] has a header, and by position otherwise. A first row that may be an
//! unrecognized header is reported.

use super::layout::Layout;
use super::sample::Sample;
use super::split::{Record, Separator};
use super::table::normalized;
use super::{InputFile, Shape, preamble};
use crate::error::{Severity, counted};
use crate::syntax::ColumnKind;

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

pub(super) struct Detection {
    /// Where the table starts in the text. The spans of the doubt count from there.
    pub start: usize,
    pub layout: Layout,
    pub doubt: Option<HeaderDoubt>,
    /// What was left out.
    pub notes: Vec<String>,
}

impl Sample<'_> {
    /// The layout for a table whose first column is an index without a name, as pandas and R write it. Its header has
    /// few of the declared names, or the columns would have been found by those.
    fn after_index(&self) -> Option<Layout> {
        let (count, rest) =
            (self.shape.columns().count(), self.records.get(1..).filter(|it| !it.is_empty())?);
        let (cells, mut seen) = (self.cells(0), foldhash::HashSet::default());
        let is_name = |at: usize| {
            !cells[at].is_empty() && (!self.is_number_in(&cells[at], at) || cells[at] == (at - 1).to_string())
        };
        let is_label =
            |row: &Record| row.cell(self.text, 0).parse::<u64>().is_ok_and(|label| seen.insert(label));
        let is_by_position =
            self.shape.find_in(&cells).iter().flatten().count() * 2 < count || self.shape.predicate.is_none();
        let has_index =
            ["", "Unnamed: 0"].contains(&&*cells[0]) && cells.len() > count && rest.iter().all(is_label);
        (has_index && self.has_header.unwrap_or(is_by_position && (1..cells.len()).all(is_name)))
            .then(|| self.layout((1..=count).collect(), 1))
    }

    /// The layout for a table without a recognized header, and a doubt if its first row looks like a header anyway.
    fn by_position(&self) -> (Layout, Option<HeaderDoubt>) {
        let count = self.shape.columns().count();
        let layout = |skips: bool| self.layout((0..count).collect(), usize::from(skips));
        let (Some(first), None) = (self.records.first(), self.has_header) else {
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
        let numeric = (0..count).filter(|&column| !is_text(column) && self.has_numbers_from(1, column));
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

pub(super) fn detect(text: &str, is_final: bool, shape: &Shape, request: &InputFile) -> Detection {
    let (options, mut notes) = (&request.options, Vec::new());
    let is_souffle = request.has_extension("facts") && options.separator.is_none();
    let named = preamble::separator_line(text).filter(|_| !is_souffle);
    notes.extend(
        named.map(|(separator, _)| format!("its first line names the separator {}", separator.name())),
    );
    let given = options.separator.or(named.map(|it| it.0)).or(is_souffle.then_some(Separator::BareTab));
    let has_header = options.header.or(is_souffle.then_some(false));
    let sample = |text| Sample::best((text, is_final), given, shape, has_header, options.decimal_comma);
    let after_separator = named.map_or(0, |it| it.1);
    let (length, comments) = preamble::comments(&text[after_separator..], &sample);
    notes.extend((comments > 0).then(|| format!("skipped {} of comment", counted(comments, "line"))));
    let (start, sample) = (after_separator + length, sample(&text[after_separator + length..]));
    let note_index = |layout: &Layout| {
        notes.push(format!(
            "left out the index, and took the columns {}",
            layout.names[1..=layout.positions.len()].join(", ")
        ))
    };
    let found = sample.header().or_else(|| sample.after_index().inspect(note_index));
    let (layout, doubt) = found.map_or_else(|| sample.by_position(), |layout| (layout, None));
    if layout.skipped > 1 {
        notes.push(format!("skipped {} above the header", counted(layout.skipped - 1, "row")));
    }
    if layout.skipped == 0 && layout.width > layout.positions.len() {
        notes.push(format!(
            "took the first {} of {}",
            layout.positions.len(),
            counted(layout.width, "column")
        ));
    }
    Detection { start, layout, doubt, notes }
}
