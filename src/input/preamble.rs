//! Finds the lines before a delimited table that are no part of it: Excel's `sep=;`, and comments.
//!
//! Data may start with `#` or `%` too, so such a line is a comment only if it does not fit the rows below it.

use super::sample::Sample;
use super::split::{Record, Separator};

/// The separator that a first line such as `sep=;` names, and the length of that line.
pub(super) fn separator_line(text: &str) -> Option<(Separator, usize)> {
    let line = lines(text).next()?;
    let content = line.trim_end_matches(['\n', '\r']).trim_start_matches('"');
    let (&separator, rest) = content
        .get(..4)
        .filter(|it| it.eq_ignore_ascii_case("sep="))
        .and(content.get(4..))?
        .as_bytes()
        .split_first()?;
    let is_alone = rest.iter().all(|&byte| byte == separator || byte == b'"');
    let is_mark = separator.is_ascii() && !separator.is_ascii_alphanumeric() && separator != b'"';
    (is_alone && is_mark).then_some((Separator::Byte(separator), line.len()))
}

/// Each line with its end.
fn lines(text: &str) -> impl Iterator<Item = &str> {
    let is_return_alone = text
        .find(['\n', '\r'])
        .is_some_and(|at| text[at..].starts_with('\r') && !text[at..].starts_with("\r\n"));
    text.split_inclusive(if is_return_alone { '\r' } else { '\n' })
}

/// Where the table starts, and how many comments stand before that. If the last comment is the header, the table starts
/// after its mark.
pub(super) fn comments<'t>(text: &'t str, sample: &dyn Fn(&'t str) -> Sample<'t>) -> (usize, usize) {
    let (mut starts, mut end) = (Vec::new(), 0);
    for line in lines(text).take_while(|line| line.starts_with(['#', '%']) || line.trim().is_empty()) {
        starts.extend(line.starts_with(['#', '%']).then_some(end));
        end += line.len();
    }
    let Some(&last) = starts.last() else { return (0, 0) };
    let rows = sample(&text[end..]);
    let Some(width) = rows.records.first().map(|row| row.cells.len()) else { return (0, 0) };
    if rows.header().is_some() {
        return (end, starts.len());
    }
    let unmarked = text.len() - text[last..].trim_start_matches(['#', '%']).trim_start_matches(' ').len();
    let is_header = |&start: &usize| {
        sample(&text[start..]).header().is_some_and(|it| it.skipped == 1 && it.width == width)
    };
    let split = |start: usize| {
        let mut record = Record::default();
        record
            .read(text, start, rows.separator, true)
            .is_ok()
            .then_some(record)
            .filter(|it| it.cells.len() == width)
    };
    let is_said_to_be_header =
        |&start: &usize| rows.has_header == Some(true) && split(start).is_some() && !rows.starts_with_names();
    if let Some(start) = [last, unmarked]
        .into_iter()
        .find(is_header)
        .or([unmarked, last].into_iter().find(is_said_to_be_header))
    {
        return (start, starts.len() - 1);
    }
    let fits = |&&start: &&usize| {
        let is_prose = rows.separator != Separator::BareTab
            && text[start..].trim_start_matches(['#', '%']).starts_with(char::is_whitespace);
        let has_number =
            |record: &Record, column: usize| rows.is_number_in(&record.cell(text, column), column);
        let agrees =
            |record: Record| (0..width).all(|it| !rows.has_numbers_from(0, it) || has_number(&record, it));
        !is_prose && split(start).is_some_and(agrees)
    };
    let skipped = starts.len() - starts.iter().rev().take_while(fits).count();
    (if skipped == 0 { 0 } else { starts.get(skipped).copied().unwrap_or(end) }, skipped)
}
