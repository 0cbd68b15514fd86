//! Decides whether the text of a cell is a number.
//!
//! The rule is strict in an untyped column, so that an id such as `007` stays text, and lenient in a column that is
//! declared to hold numbers. A third test finds cells that only look like numbers, for a warning.

use crate::term::Number;
use std::borrow::Cow;

/// The number in a cell of the form `-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][-+]?[0-9]+)?`, unless it is out of range.
#[inline]
pub(crate) fn plain_number(cell: &str, decimal_comma: bool) -> Option<Number> {
    let unsigned = cell.strip_prefix('-').unwrap_or(cell).as_bytes();
    let whole = unsigned.iter().take_while(|byte| byte.is_ascii_digit()).count();
    if whole == 0 || (whole > 1 && unsigned[0] == b'0') {
        return None;
    }
    match unsigned[whole..] {
        [] | [b'.', b'0'..=b'9', ..] | [b'e' | b'E', ..] => Number::parse(cell),
        [b',', b'0'..=b'9', ..] if decimal_comma => Number::parse(&cell.replacen(',', ".", 1)),
        _ => None,
    }
}

/// The number in a cell of a column that must hold numbers, where `+5`, `.5` and `85%` are accepted too.
#[inline]
pub(super) fn declared_number(cell: &str, decimal_comma: bool) -> Option<Number> {
    let cell = match decimal_comma && cell.contains(',') {
        true => Cow::Owned(cell.trim().replacen(',', ".", 1)),
        false => Cow::Borrowed(cell.trim()),
    };
    match cell.strip_suffix('%') {
        Some(percent) => Number::parse(percent.trim_end())?.divided_by(Number::integer(100)).ok(),
        None => Number::parse(&cell),
    }
}

/// Whether a cell that is no plain number is one to a person: `0,5`, `1,250.5` or `1.250,5`.
#[inline]
pub(super) fn looks_like_number(cell: &str) -> bool {
    let cell = cell.strip_prefix('-').unwrap_or(cell);
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let is_written_with = |mark: char, between_groups: &[char]| {
        let (whole, fraction) = cell.split_once(mark).unwrap_or((cell, "0"));
        let mut groups = whole.split(between_groups);
        groups.next().is_some_and(is_digits)
            && groups.all(|group| group.len() == 3 && is_digits(group))
            && is_digits(fraction)
    };
    // Points or plain blanks alone are more often in an address or a telephone number.
    cell.starts_with(|first: char| first.is_ascii_digit())
        && cell.contains([',', '\u{a0}', '\u{202f}'])
        && (is_written_with('.', &[',']) || is_written_with(',', &['.', ' ', '\u{a0}', '\u{202f}']))
}

/// Whether a cell of a `:term` column is in the language's syntax, and not plain text.
pub(crate) fn looks_like_term(cell: &str) -> bool {
    let after_name = cell.trim_start_matches(|each: char| each.is_ascii_alphanumeric() || each == '_');
    let is_compound = cell.starts_with(|first: char| first.is_ascii_lowercase())
        && after_name.starts_with('(')
        && cell.ends_with(')');
    is_compound || cell.starts_with(['\'', '['])
}

/// Whether a cell under a header that ends in `:text` is written with an apostrophe before it. That keeps a spreadsheet
/// from taking it for a formula, and tells the empty text from no cell.
pub(crate) fn needs_apostrophe(text: &str) -> bool {
    let rest = text.trim_start_matches('\'');
    let is_formula = rest.starts_with(['\t', '\r']) || rest.trim_start().starts_with(['=', '+', '-', '@']);
    rest.is_empty() || (is_formula && plain_number(rest, false).is_none())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_plain_numbers_are_retyped() {
        for text in
            ["007", "1_000", "NaN", "+5", ".5", "5.", "1,5", "1e", "1e999", "-", "1234567890123456789012345"]
        {
            assert_eq!(plain_number(text, false), None, "{text}");
        }
        assert_eq!(plain_number("-1,5e1", true), Some(Number::integer(-15)));
        assert_eq!(declared_number("85,5 %", true), Number::parse("0.855"));
    }
}
