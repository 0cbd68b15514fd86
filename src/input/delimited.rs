//! Reads tables whose cells stand between separators, such as CSV, TSV and Soufflé's `.facts` files.
//!
//! The layout is detected once, from the text that has been read at the start. Only the current block is kept: a record
//! that runs past its end is split again after the next read. A bad row is reported and skipped, while an unclosed quote
//! ends the reading.

use super::cell::{needs_apostrophe, plain_number};
use super::decode::TextStream;
use super::detect::{Detection, detect};
use super::layout::Layout;
use super::raw::RawCell;
use super::split::{Record, SplitError, line_breaks};
use super::table::TableReader;
use crate::error::{Diagnostic, Place, Severity, Source, Span, counted};
use crate::syntax::ColumnKind;

/// Reads all rows. `text` is what has been read of the stream so far. With `is_sheet`, each record counts as one line.
pub(super) fn read(
    reader: &mut TableReader,
    mut stream: TextStream,
    text: String,
    is_sheet: bool,
) -> Result<(), Diagnostic> {
    let mut cursor = RecordCursor {
        name: reader.request.name(),
        text,
        record: Record::default(),
        line: 1,
        is_sheet,
        mark_lines: [None; 2],
        has_warned: false,
        escaped: Vec::new(),
    };
    let layout = cursor.detect_layout(reader, stream.finished)?;
    let (mut start, mut to_skip) = (0, layout.skipped);
    while reader.should_continue() {
        match cursor.record.read(&cursor.text, start, layout.separator, stream.finished) {
            Ok(()) => {}
            Err(_) if !stream.finished => {
                cursor.text.drain(..std::mem::take(&mut start));
                stream.read_more(&mut cursor.text, cursor.line)?;
                continue;
            }
            Err(SplitError::Exhausted) => break,
            Err(SplitError::UnclosedQuote(at)) => {
                cursor.record.span = start..cursor.text.len();
                return Err(Diagnostic::error("this quote is not closed")
                    .at(cursor.place(at..at + 1))
                    .hint("a cell that starts with a quote ends with one, and doubles those inside it"));
            }
        }
        if !cursor.record.is_blank() {
            match to_skip {
                0 => cursor.take_row(&layout, reader).unwrap_or_else(|error| reader.bad_row(error)),
                _ => to_skip -= 1,
            }
        }
        (start, cursor.line) =
            (cursor.record.span.end, cursor.line + if is_sheet { 1 } else { cursor.record.lines });
    }
    reader.messages.append(&mut stream.notes);
    Ok(())
}

struct RecordCursor {
    name: String,
    /// The current block of text, which starts at the start of a record.
    text: String,
    record: Record,
    /// The line on which `record` starts.
    line: usize,
    is_sheet: bool,
    /// The first line with a decimal comma, and then the first with a point that may separate thousands.
    mark_lines: [Option<usize>; 2],
    /// Whether a number that stayed text has been warned of. That is done once for each file.
    has_warned: bool,
    /// The declared columns whose name in the header ends in `:text`, and whose cells may have an apostrophe before them.
    escaped: Vec<usize>,
}

impl RecordCursor {
    fn detect_layout(&mut self, reader: &mut TableReader, is_final: bool) -> Result<Layout, Diagnostic> {
        let Detection { start, layout, doubt, notes } =
            detect(&self.text, is_final, reader.rows.shape, &reader.request);
        self.line += line_breaks(&self.text[..start]);
        self.text.drain(..start);
        if let Some(doubt) = doubt {
            let line = self.line + self.text[..doubt.record.span.start].matches('\n').count();
            let source = Source::excerpt(&self.name, self.text[doubt.record.span].to_owned(), line);
            let message =
                Diagnostic::new(doubt.severity, doubt.message).at(source.place(0..source.text.len()));
            let message = reader.request.locate(message).hint(doubt.hint);
            if doubt.severity == Severity::Error {
                return Err(message);
            }
            reader.messages.push(message);
        }
        let notes =
            notes.into_iter().map(|note| Diagnostic::new(Severity::Note, format!("{}: {note}", self.name)));
        reader.messages.extend(notes);
        reader.warn_of_namesakes(&layout.names, &layout.positions);
        reader.rows.decimal_comma = layout.decimal_comma;
        let names = || layout.positions.iter().map(|&at| layout.names.get(at).map_or("", String::as_str));
        reader.rows.take_marks(names());
        self.escaped =
            names().enumerate().filter(|(_, name)| name.ends_with(":text")).map(|it| it.0).collect();
        Ok(layout)
    }

    #[inline]
    fn take_row(&mut self, layout: &Layout, reader: &mut TableReader) -> Result<(), Diagnostic> {
        self.check_width(layout)?;
        if layout
            .selection
            .as_ref()
            .is_some_and(|selection| !selection.takes_record(&self.record, &self.text))
        {
            reader.has_other_rows = true;
            return Ok(());
        }
        if layout.decimal_comma {
            self.check_decimal_mark(layout, reader)?;
        }
        let raw_cell = |column: usize| match self.record.cell(&self.text, layout.positions[column]) {
            cell if self.escaped.contains(&column) && cell.starts_with('\'') && needs_apostrophe(&cell) => {
                RawCell::Text(cell[1..].to_owned().into())
            }
            cell => RawCell::Untyped(cell),
        };
        reader.rows.push(self.line, raw_cell).map_err(|bad| {
            let position = layout.positions[bad.column];
            Diagnostic::error(format!(
                "column {} ({}): {}",
                position + 1,
                reader.rows.column(bad.column).name,
                bad.problem
            ))
            .at(self.place(self.record.cells[position].span.clone()))
            .hint(bad.hint)
        })?;
        if let Some(column) = reader.rows.number_as_text {
            self.warn_of_text(column, layout, reader);
        }
        Ok(())
    }

    fn warn_of_text(&mut self, column: usize, layout: &Layout, reader: &mut TableReader) {
        let is_meant = layout.is_own_format || reader.request.options.decimal_comma == Some(false);
        reader.rows.surveys[column].is_silent |= is_meant || !self.has_warned;
        if is_meant || std::mem::replace(&mut self.has_warned, true) {
            return;
        }
        let (name, position) = (&reader.rows.column(column).name, layout.positions[column]);
        let warning = Diagnostic::warning(format!("column {} ({name}): this looks like a number, but is taken as text", position + 1))
            .at(self.place(self.record.cells[position].span.clone()))
            .hint("write numbers without separators of thousands; for a decimal comma add decimal=',' to the directive, or give --decimal-mark; to keep it as text add decimal='.'");
        reader.messages.push(warning);
    }

    /// Rejects a number such as `1.234` where the decimal mark is known to be a comma, since it may mean 1234.
    /// The mark is known if the options give it, or if a cell has used it.
    fn check_decimal_mark(&mut self, layout: &Layout, reader: &TableReader) -> Result<(), Diagnostic> {
        let numeric = layout
            .positions
            .iter()
            .enumerate()
            .filter(|(column, _)| reader.rows.kinds.get(*column) != Some(&ColumnKind::Text));
        for (_, &position) in numeric {
            let cell = self.record.cell(&self.text, position);
            let groups_thousands = cell.split_once('.').is_some_and(|(whole, rest)| {
                rest.len() == 3 && (1..=3).contains(&whole.len()) && whole != "0"
            });
            if (groups_thousands || cell.contains(',')) && plain_number(&cell, true).is_some() {
                self.mark_lines[usize::from(groups_thousands)].get_or_insert(self.line);
                if self.mark_lines[1].is_some()
                    && (self.mark_lines[0].is_some() || reader.request.options.decimal_comma.is_some())
                {
                    let line = self.mark_lines[1].take().expect("it was just seen");
                    return Err(Diagnostic::error(format!("the decimal mark is a comma, so the point on line {line} may separate thousands"))
                        .at(self.place(self.record.cells[position].span.clone()))
                        .hint("write the numbers one way, or add decimal='.' to the directive (or give --decimal-mark) to keep those with a comma as text"));
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn check_width(&self, layout: &Layout) -> Result<(), Diagnostic> {
        let cells = &self.record.cells;
        let (span, problem) = match cells.get(layout.width..) {
            None => (self.record.span.clone(), format!("column {} is missing", cells.len() + 1)),
            Some(extra) => match extra.iter().find(|cell| !cell.span.is_empty()) {
                Some(cell) => (cell.span.clone(), format!("column {} is one too many", layout.width + 1)),
                None => return Ok(()),
            },
        };
        let (count, separator) = (counted(cells.len(), "cell"), layout.separator.name());
        Err(Diagnostic::error(format!("this row has {count} instead of {}: {problem}", layout.width)).at(self.place(span)).hint(format!(
            "cells are taken to be separated by {separator}; quote a cell that holds one, or add separator='|' to the directive, or give --separator"
        )))
    }

    /// The place of a span within the current record, in an excerpt that holds enough of the record to show it.
    fn place(&self, span: Span) -> Place {
        let start = self.record.span.start;
        let end = self.text[span.start..].find(['\n', '\r']).map_or(self.text.len(), |at| span.start + at);
        let mut excerpt = self.text[start..end].to_owned();
        if self.is_sheet {
            // A line break inside a cell must not move the place to the next row.
            excerpt = excerpt.replace(['\n', '\r'], " ");
        }
        let source = Source::excerpt(&self.name, excerpt, self.line);
        source.place(span.start - start..span.end.min(end) - start)
    }
}
