//! Splits text into records of cells, with the quoting rules of CSV. A record holds only spans, so it is valid only
//! with the text that it was read from.
//!
//! The `csv` crate cannot say whether a cell was quoted, cannot split on runs of blanks, and takes an
//! unclosed quote for a cell that runs to the end of the file. All three matter here.

use crate::error::Span;
use std::borrow::Cow;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Separator {
    Byte(u8),
    Blanks,
    /// Tabs as Soufflé writes them: quotes and blanks are part of the text.
    BareTab,
}

impl Separator {
    pub const IN_ORDER_TRIED: [Self; 5] =
        [Self::Byte(b'\t'), Self::Byte(b';'), Self::Byte(b','), Self::Byte(b'|'), Self::Blanks];

    pub fn name(self) -> String {
        match self {
            Self::Byte(b'\t') | Self::BareTab => "tabs".to_owned(),
            Self::Byte(other) => format!("`{}`", char::from(other)),
            Self::Blanks => "blanks".to_owned(),
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct CellSpan {
    /// The cell's text, without its quotes or surrounding blanks.
    pub span: Span,
    /// Whether the cell holds doubled quotes or line ends, which `Record::cell` must convert.
    is_escaped: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Record {
    pub cells: Vec<CellSpan>,
    /// The record's text, including its line end.
    pub span: Span,
    /// How many lines the record covers, which is more than one if a quoted cell holds line ends.
    pub lines: usize,
}

/// Why no record could be taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum SplitError {
    /// The text so far ends inside the record, or there is no more.
    Exhausted,
    /// The position of a quote that the text so far does not close.
    UnclosedQuote(usize),
}

impl Record {
    pub fn is_blank(&self) -> bool {
        self.cells.iter().all(|cell| cell.span.is_empty())
    }

    #[inline]
    pub fn cell<'t>(&self, text: &'t str, column: usize) -> Cow<'t, str> {
        let cell = &self.cells[column];
        let raw = &text[cell.span.clone()];
        if !cell.is_escaped {
            return Cow::Borrowed(raw);
        }
        // Line ends inside a cell follow the file's; any other carriage return is the user's text.
        let ending = ["\r\n", "\r"].into_iter().find(|ending| text[..self.span.end].ends_with(ending));
        let is_last = !text[..self.span.end].ends_with(['\r', '\n']);
        Cow::Owned(
            raw.replace("\"\"", "\"").replace(ending.or(is_last.then_some("\r\n")).unwrap_or("\n"), "\n"),
        )
    }

    /// Reads the record that starts at `start`. `is_final` says that the file ends with `text`.
    #[inline]
    pub fn read(
        &mut self,
        text: &str,
        start: usize,
        separator: Separator,
        is_final: bool,
    ) -> Result<(), SplitError> {
        let bytes = text.as_bytes();
        if start == bytes.len() {
            return Err(SplitError::Exhausted);
        }
        let (first, second) = match separator {
            Separator::Byte(byte) => (byte, byte),
            Separator::Blanks => (b' ', b'\t'),
            Separator::BareTab => (b'\t', b'\t'),
        };
        let ends_cell = |byte: u8| byte == first || byte == second || byte == b'\n' || byte == b'\r';
        let is_bare = separator == Separator::BareTab;
        let is_padding = |byte: u8| !is_bare && (byte == b' ' || (byte == b'\t' && first != b'\t'));
        let skip = |from: usize, goes_on: &dyn Fn(u8) -> bool| {
            from + bytes[from..].iter().position(|&byte| !goes_on(byte)).unwrap_or(bytes.len() - from)
        };
        self.cells.clear();
        self.lines = 1;
        let mut at = start;
        loop {
            while bytes.get(at).is_some_and(|&byte| is_padding(byte)) {
                at += 1;
            }
            let mut quoted = None;
            if !is_bare && bytes.get(at) == Some(&b'"') {
                let (close, is_escaped) = closing_quote(bytes, at).ok_or(SplitError::UnclosedQuote(at))?;
                let after = skip(close + 1, &|byte| is_padding(byte) && !ends_cell(byte));
                let inside = at + 1..close;
                let breaks = if is_escaped { line_breaks(&text[inside.clone()]) } else { 0 };
                if bytes.get(after).is_none_or(|&byte| ends_cell(byte)) {
                    self.lines += breaks;
                    quoted = Some((CellSpan { span: inside, is_escaped }, after));
                } else if breaks > 0 {
                    return Err(SplitError::UnclosedQuote(at));
                }
                // Otherwise the quotes are part of the text, as in `"Heroes" (album)`.
            }
            let (cell, end) = quoted.unwrap_or_else(|| {
                let end =
                    at + bytes[at..].iter().position(|&byte| ends_cell(byte)).unwrap_or(bytes.len() - at);
                let padding = bytes[at..end].iter().rev().take_while(|&&byte| is_padding(byte)).count();
                (CellSpan { span: at..end - padding, is_escaped: false }, end)
            });
            if separator != Separator::Blanks || end > at {
                self.cells.push(cell);
            }
            self.span = start..match bytes[end..] {
                [] | [b'\r'] if !is_final => return Err(SplitError::Exhausted),
                [] => end,
                [b'\r', b'\n', ..] => end + 2,
                [b'\r' | b'\n', ..] => end + 1,
                _ => {
                    at = end + 1;
                    continue;
                }
            };
            return Ok(());
        }
    }
}

/// The position of the quote that closes the one at `open`, and whether the cell needs unescaping.
fn closing_quote(bytes: &[u8], open: usize) -> Option<(usize, bool)> {
    let (mut at, mut is_escaped) = (open + 1, false);
    loop {
        at += memchr::memchr3(b'"', b'\n', b'\r', &bytes[at..])?;
        at += match bytes[at..] {
            [b'"', b'"', ..] => 2,
            [b'"', ..] => return Some((at, is_escaped)),
            _ => 1,
        };
        is_escaped = true;
    }
}

pub(super) fn line_breaks(text: &str) -> usize {
    text.matches(['\n', '\r']).count() - text.matches("\r\n").count()
}
