//! Writes a model whose lines have stayed in the processes of a cluster.
//!
//! Each process sorts and spells its own lines. For one ordered output they stream to process 0, each with a key, and are
//! merged there, so that it holds only a chunk of each. Or each process writes files of its own, and process 0 a manifest.

use super::files::{WrittenFile, located, prepare_folder, sync_folder, write_whole};
use super::format::{Sign, Syntax};
use super::model::Extension;
use super::sorted::{Lines, Spellings};
use super::write::Columns;
use super::{Format, Model};
use crate::cluster::Link;
use crate::program::Facts;
use crate::runtime::{ResultRequest, send_rows};
use serde::{Deserialize, Serialize};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

const MANIFEST: &str = "manifest.json";
/// How many lines travel in one message. More means fewer messages, and more memory for each process that is merged.
const LINES_PER_CHUNK: usize = 4096;

#[derive(Serialize, Deserialize)]
enum PartRequest {
    /// [`Model::term_columns`] of the output with this number.
    TermColumns(usize),
    /// The lines of an output, in chunks of which the last is empty.
    Lines(usize, Syntax, Columns),
    /// Writes the files of a part, given its number and how many there are.
    Files(Format, usize, usize),
}

#[derive(Default, Serialize, Deserialize)]
struct Chunk {
    keys: Vec<u8>,
    text: String,
    /// Where each line ends in both.
    ends: Vec<[u32; 2]>,
}

/// The lines of one process that have not been written yet.
struct Stream<'a> {
    chunks: Box<dyn Iterator<Item = Chunk> + 'a>,
    chunk: Chunk,
    line: usize,
}

impl<'a> Stream<'a> {
    fn new(chunks: impl Iterator<Item = Chunk> + 'a) -> Self {
        let mut chunks = Box::new(chunks);
        Self { chunk: chunks.next().unwrap_or_default(), chunks, line: 0 }
    }

    /// The key and the text of the next line.
    fn head(&self) -> Option<(&[u8], &str)> {
        let [key_end, text_end] = self.chunk.ends.get(self.line)?.map(|end| end as usize);
        let [key, text] =
            self.line.checked_sub(1).map_or([0; 2], |before| self.chunk.ends[before].map(|end| end as usize));
        Some((&self.chunk.keys[key..key_end], &self.chunk.text[text..text_end]))
    }

    fn advance(&mut self) {
        self.line += 1;
        if self.line == self.chunk.ends.len() {
            (self.chunk, self.line) = (self.chunks.next().unwrap_or_default(), 0);
        }
    }
}

#[derive(Serialize)]
struct Part {
    folder: String,
    files: Vec<WrittenFile>,
}

fn part_name(part: usize, parts: usize) -> String {
    format!("part-{part}-of-{parts}")
}

impl Model {
    /// The lines of this process, in order.
    fn chunks<'a>(
        &'a self,
        extension: &Extension,
        lines: &'a Lines,
        format: Syntax,
        columns: Columns,
    ) -> impl Iterator<Item = Chunk> + use<'a> {
        let write = self.line_writer(lines, &extension.signature, format, Sign::None, columns);
        let keys = Spellings::new(&lines.terms, |term, key| self.terms().write_sort_key(term, key));
        let mut order = lines.order();
        std::iter::from_fn(move || {
            let (mut chunk, mut text) = (Chunk::default(), Vec::new());
            for (ranks, value) in order.by_ref().take(LINES_PER_CHUNK).map(|line| lines.line(line)) {
                ranks.iter().for_each(|&rank| chunk.keys.extend_from_slice(keys.get(rank)));
                write(ranks, value, &mut text);
                chunk.ends.push(
                    [chunk.keys.len(), text.len()]
                        .map(|end| u32::try_from(end).expect("a chunk is under 4 GB")),
                );
            }
            (!text.is_empty())
                .then(|| Chunk { text: String::from_utf8(text).expect("terms are UTF-8"), ..chunk })
        })
    }

    pub(super) fn term_columns_of_each_process(&self, extension: &Extension) -> Vec<Vec<bool>> {
        let asked: Vec<_> = extension
            .remote_shards()
            .map(|it| it.ask(&ResultRequest::Other(PartRequest::TermColumns(it.output))))
            .collect();
        [self.term_columns(extension)].into_iter().chain(asked.iter().map(|link| link.expect())).collect()
    }

    /// A k-way merge. All values of an atom are in one process, so no two streams have the same key.
    pub(super) fn write_merged(
        &self,
        extension: &Extension,
        format: Syntax,
        columns: Columns,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let asked: Vec<_> = extension
            .remote_shards()
            .map(|it| it.ask(&ResultRequest::Other(PartRequest::Lines(it.output, format, columns))))
            .collect();
        let lines = self.lines(&extension.local());
        let remote = asked.iter().map(|link| Stream::new(std::iter::repeat_with(|| link.expect::<Chunk>())));
        let mut streams: Vec<Stream> = [Stream::new(self.chunks(extension, &lines, format, columns))]
            .into_iter()
            .chain(remote)
            .collect();
        loop {
            let heads = streams.iter().enumerate().filter_map(|(at, stream)| Some((stream.head()?, at)));
            let Some(((_, text), least)) = heads.min() else { return Ok(()) };
            // What is left of the streams must not be taken for the response to a later request.
            out.write_all(text.as_bytes()).inspect_err(|_| asked.iter().for_each(|link| link.hang_up()))?;
            streams[least].advance();
        }
    }

    /// Lets each process of a cluster write its own lines, as [`Self::write_files`] does, into `part-I-of-N` in its own
    /// folder. Then `manifest.json` in this `folder` lists the parts; while it is missing, the result is not whole. The
    /// lines must have been [left in place](crate::RunOptions::leave_in_place), or there is only one part.
    pub fn write_parts(
        &self,
        format: Format,
        folder: impl AsRef<Path>,
        inputs: &[PathBuf],
    ) -> io::Result<()> {
        let (folder, manifest) = (folder.as_ref(), folder.as_ref().join(MANIFEST));
        prepare_folder(folder, &[MANIFEST.to_owned()], inputs)?;
        if manifest.exists() {
            std::fs::remove_file(&manifest).map_err(|cause| located(&manifest, cause))?;
            sync_folder(folder)?;
        }
        let others: Vec<_> = self.extensions.iter().take(1).flat_map(Extension::remote_shards).collect();
        let count = others.len() + 1;
        let asked: Vec<_> = (1..)
            .zip(others)
            .map(|(part, it)| it.ask(&ResultRequest::Other(PartRequest::Files(format, part, count))))
            .collect();
        let mut written =
            vec![self.local().write_named_files(format, &folder.join(part_name(0, count)), inputs)];
        written.extend(asked.iter().map(|link| {
            link.expect::<Result<_, String>>()
                .map_err(|cause| io::Error::other(format!("{}: {cause}", link.name())))
        }));
        let part = |(part, files): (usize, io::Result<_>)| {
            Ok(Part { folder: part_name(part, count), files: files? })
        };
        let parts = written.into_iter().enumerate().map(part).collect::<io::Result<Vec<_>>>()?;
        write_whole(folder, MANIFEST, |out| writeln!(out, "{:#}", serde_json::json!({ "parts": parts })))?;
        sync_folder(folder)
    }

    /// Answers the requests of process 0 for a follower's lines, until it closes the link. A follower writes only into
    /// the `folder` that it was given itself.
    pub(crate) fn serve_part(&self, link: &Link, folder: Option<&Path>, inputs: &[PathBuf]) {
        link.send(&Vec::from_iter(self.extensions.iter().map(Extension::len)));
        let extension = |output: usize| self.extensions.get(output).unwrap_or_else(|| link.reject());
        while let Some(request) = link.receive() {
            match request {
                ResultRequest::Rows(output) => {
                    let empty = Facts::new(extension(output).signature.arity, self.domain().width());
                    send_rows(link, &empty, |visit| extension(output).for_each(visit));
                }
                ResultRequest::Other(PartRequest::TermColumns(output)) => {
                    link.send(&self.term_columns(extension(output)))
                }
                ResultRequest::Other(PartRequest::Lines(output, format, columns)) => {
                    let lines = self.lines(extension(output));
                    let chunks = self.chunks(extension(output), &lines, format, columns);
                    chunks.chain([Chunk::default()]).for_each(|chunk| link.send(&chunk));
                }
                ResultRequest::Other(PartRequest::Files(format, part, parts)) => {
                    let folder =
                        folder.ok_or_else(|| io::Error::other("it was given no folder for its part"));
                    let written = folder.and_then(|it| {
                        self.write_named_files(format, &it.join(part_name(part, parts)), inputs)
                    });
                    link.send(&written.map_err(|cause| cause.to_string()));
                }
            }
        }
    }
}
