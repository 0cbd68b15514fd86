//! Reads a file or a pipe line by line, and never waits for more than the next line.
//!
//! A line ends in `\n`, `\r\n` or `\r`. After a read error the iterator returns that error for ever, so a caller must
//! stop at the first.

use super::InputFile;
use super::decode::TextStream;
use crate::error::{Diagnostic, Source};
use std::io::Read;
use std::sync::Arc;

pub(crate) struct LineReader {
    name: String,
    stream: TextStream,
    text: String,
    /// Where the next line starts in `text`, and its number.
    start: usize,
    number: usize,
    /// The last line ended in `\r`, so a `\n` that follows belongs to it.
    after_return: bool,
    /// A read error, which is returned only after the complete lines that came before it.
    failure: Option<Diagnostic>,
}

impl LineReader {
    pub fn open(request: InputFile) -> Result<Self, Diagnostic> {
        Ok(Self::resume(request.name(), TextStream::open(&request)?, String::new()))
    }

    pub fn over(name: &str, bytes: Box<dyn Read + Send>) -> Self {
        Self::resume(name.to_owned(), TextStream::over(&InputFile::new(name), bytes), String::new())
    }

    /// Continues a stream of which `text` has been read already.
    pub(super) fn resume(name: String, stream: TextStream, text: String) -> Self {
        Self {
            name,
            stream: stream.line_by_line(),
            text,
            start: 0,
            number: 1,
            after_return: false,
            failure: None,
        }
    }

    pub fn take_notes(&mut self) -> Vec<Diagnostic> {
        std::mem::take(&mut self.stream.notes)
    }
}

impl Iterator for LineReader {
    type Item = Result<Arc<Source>, Diagnostic>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if self.start < self.text.len()
                && std::mem::take(&mut self.after_return)
                && self.text[self.start..].starts_with('\n')
            {
                self.start += 1;
            }
            let rest = &self.text[self.start..];
            let is_last = self.stream.finished && self.failure.is_none() && !rest.is_empty();
            if let Some(length) = rest.find(['\n', '\r']).or(is_last.then_some(rest.len())) {
                let line = Source::excerpt(&self.name, rest[..length].to_owned(), self.number);
                self.after_return = rest[length..].starts_with('\r');
                (self.start, self.number) = (self.text.len().min(self.start + length + 1), self.number + 1);
                return Some(Ok(line));
            }
            if self.stream.finished || self.failure.is_some() {
                return self.failure.clone().map(Err);
            }
            self.text.drain(..std::mem::take(&mut self.start));
            self.failure = self.stream.read_more(&mut self.text, self.number).err();
        }
    }
}
