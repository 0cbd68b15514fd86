//! Bytes to text, in blocks, with compression undone. Every program, table of text and update file comes through here.
//!
//! The encoding is the one that a byte-order mark shows, or else the one given in the options. Otherwise it stays open until the
//! first line that is not ASCII, and is then guessed as UTF-8 or Windows-1252. Malformed bytes are an error, and are
//! never replaced. A block may end in the middle of a line.

use super::InputFile;
use super::bytes::{BUFFER_BYTES, Bytes};
use super::compression::Expansion;
use super::magic::{self, Magic};
use crate::error::{Diagnostic, Severity, Source};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::io::{BufRead, BufReader, Read};
use std::sync::Arc;

/// The bytes that are decoded at a time, at least. More means fewer records that span two blocks and are parsed twice,
/// and more evidence for guessing the encoding. It costs memory and cache.
const BLOCK: usize = 1 << 18;
/// The text from which the format and layout of a table are detected has more than this many line-end characters, if the
/// file does. More gives better evidence when lines are very long, and costs memory and a later first row.
const DETECTION_LINE_ENDS: usize = 40;

pub(super) struct TextStream {
    request: InputFile,
    bytes: BufReader<Box<dyn Read + Send>>,
    block: Vec<u8>,
    /// An unfinished line that is not ASCII. It waits for the next block, since the encoding is guessed from whole lines.
    held: Vec<u8>,
    /// `None` while everything so far was ASCII, which leaves the encoding open.
    decoder: Option<Decoder>,
    at_start: bool,
    waits_for_blocks: bool,
    pub finished: bool,
    pub notes: Vec<Diagnostic>,
}

impl TextStream {
    pub fn open(request: &InputFile) -> Result<Self, Diagnostic> {
        Ok(Self::over(request, Bytes::open(request)?.into_stream()))
    }

    /// The stream, and enough of its text to detect a table in.
    pub fn with_start(mut self) -> Result<(Self, String), Diagnostic> {
        let mut text = String::new();
        while !self.finished && text.matches(['\n', '\r']).nth(DETECTION_LINE_ENDS).is_none() {
            self.read_more(&mut text, 1)?;
        }
        Ok((self, text))
    }

    pub fn over(request: &InputFile, bytes: Box<dyn Read + Send>) -> Self {
        let (request, bytes) = (request.clone(), BufReader::with_capacity(BUFFER_BYTES, bytes));
        Self {
            request,
            bytes,
            block: Vec::new(),
            held: Vec::new(),
            decoder: None,
            at_start: true,
            waits_for_blocks: true,
            finished: false,
            notes: Vec::new(),
        }
    }

    /// Makes the stream return text as soon as a line has ended, for a pipe whose writer waits for an answer.
    pub fn line_by_line(self) -> Self {
        Self { waits_for_blocks: false, ..self }
    }

    fn fill_block(&mut self, wanted: usize) -> std::io::Result<()> {
        self.block.clear();
        self.block.append(&mut self.held);
        if self.at_start
            && let Some(Magic::Compressed(compression)) = magic::of(self.bytes.fill_buf()?)
        {
            let compressed = std::mem::replace(&mut self.bytes, BufReader::new(Box::new(std::io::empty())));
            self.bytes = BufReader::with_capacity(
                BUFFER_BYTES,
                Expansion::default().unpack(compression, Box::new(compressed))?,
            );
        }
        loop {
            let bytes = match self.bytes.fill_buf() {
                Err(cause) if cause.kind() == std::io::ErrorKind::Interrupted => continue,
                other => other?,
            };
            let (length, ends_line) = (bytes.len(), memchr::memchr2(b'\n', b'\r', bytes).is_some());
            self.block.extend_from_slice(bytes);
            self.bytes.consume(length);
            self.finished = length == 0;
            if self.finished || self.block.len() >= wanted || (ends_line && !self.waits_for_blocks) {
                return Ok(());
            }
        }
    }

    /// Appends the next block to `text`, whose first line has the number `first_line`. After an
    /// error, `text` has what came before the fault.
    pub fn read_more(&mut self, text: &mut String, first_line: usize) -> Result<(), Diagnostic> {
        if self.request.alarm.as_ref().is_some_and(|alarm| alarm.raised().is_some()) {
            return Err(self.request.unreadable(&std::io::ErrorKind::TimedOut.into()));
        }
        // A record longer than a block is parsed again after each read, so the reads must grow.
        let wanted = BLOCK.max(text.len()).max(2 * self.held.len());
        self.fill_block(wanted).map_err(|cause| self.request.unreadable(&cause))?;
        if std::mem::take(&mut self.at_start) {
            let marked = Encoding::for_bom(&self.block).map(|(encoding, _)| encoding);
            let encoding = marked.or(self.request.options.encoding).or(unmarked_utf_16(&self.block));
            self.decoder = encoding.map(Encoding::new_decoder_with_bom_removal);
        }
        if self.decoder.is_none() && !self.block.is_ascii() {
            // A block may end inside a character, so only whole lines tell the encoding.
            let last_break = memchr::memrchr2(b'\n', b'\r', &self.block);
            let whole_lines =
                if self.finished { self.block.len() } else { last_break.map_or(0, |at| at + 1) };
            if self.block[..whole_lines].is_ascii() {
                self.held = self.block.split_off(whole_lines);
            } else {
                self.decoder = Some(self.guess_encoding(whole_lines).new_decoder_without_bom_handling());
            }
        }
        let mut ascii = UTF_8.new_decoder_without_bom_handling();
        let decoder = self.decoder.as_mut().unwrap_or(&mut ascii);
        let start = text.len();
        text.reserve(decoder.max_utf8_buffer_length_without_replacement(self.block.len()).unwrap_or(0));
        let (result, _) = decoder.decode_to_string_without_replacement(&self.block, text, self.finished);
        let (fault, what) = match (result, memchr::memchr(0, &text.as_bytes()[start..])) {
            (_, Some(zero)) => (start + zero, "a zero byte, so it is not a text file".to_owned()),
            (DecoderResult::InputEmpty, None) => return Ok(()),
            _ => (text.len(), format!("bytes that are not {}", decoder.encoding().name())),
        };
        text.truncate(fault);
        let line = first_line + text.matches('\n').count();
        let error = Diagnostic::error(format!("{}:{line}: the file has {what}", self.request.name()));
        Err(self.request.locate(error).hint("save it as text in UTF-8, or name its encoding with --encoding"))
    }

    /// Chooses between UTF-8 and Windows-1252 by the first `length` bytes of the block.
    fn guess_encoding(&mut self, length: usize) -> &'static Encoding {
        let (mut valid, mut invalid) = (0, 0);
        for chunk in self.block[..length].utf8_chunks() {
            valid += chunk.valid().chars().filter(|each| !each.is_ascii()).count();
            invalid += usize::from(!chunk.invalid().is_empty());
        }
        // Mostly good UTF-8 with a stray byte is a damaged file, and is reported as such.
        if valid >= invalid {
            return UTF_8;
        }
        let note = format!("{} is not UTF-8, and is read as Windows-1252", self.request.name());
        self.notes.push(
            Diagnostic::new(Severity::Note, note)
                .hint("if its letters come out wrong, name its encoding with --encoding"),
        );
        WINDOWS_1252
    }
}

/// UTF-16, if the text starts with the zero bytes that ASCII has in it.
fn unmarked_utf_16(start: &[u8]) -> Option<&'static Encoding> {
    match start {
        [1..128, 0, 1..128, 0, ..] => Some(UTF_16LE),
        [0, 1..128, 0, 1..128, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// A whole program or proximity file, with every kind of line end turned into `\n`.
pub(crate) fn read_source(
    request: &InputFile,
    notes: &mut Vec<Diagnostic>,
) -> Result<Arc<Source>, Diagnostic> {
    let mut stream = TextStream::open(request)?;
    let mut text = String::new();
    while !stream.finished {
        stream.read_more(&mut text, 1)?;
    }
    notes.append(&mut stream.notes);
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    Ok(Source::new(&request.name(), text))
}
