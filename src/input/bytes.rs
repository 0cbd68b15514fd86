//! The bytes of a file, a pipe or a member of an archive. Every reader but SQLite's opens its file here.

use super::InputFile;
use crate::database::is_database;
use crate::error::Diagnostic;
use crate::limits::Alarm;
use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Write};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::time::Duration;

/// The size of a read buffer. More means fewer system calls, and costs memory.
pub(super) const BUFFER_BYTES: usize = 1 << 16;
/// How many writes a thread may be ahead of its reader. More evens out their speeds, and costs memory.
const QUEUED_WRITES: usize = 8;
/// How long a reader waits for a thread between checks of the limits. Longer means fewer wake-ups, and a later stop.
const POLL_INTERVAL: Duration = Duration::from_millis(20);

pub(crate) type Stream = Box<dyn Read + Send>;

pub(super) enum Bytes {
    /// A regular file, at its start.
    File(File),
    Stream(Stream),
}

impl Bytes {
    pub fn open(request: &InputFile) -> Result<Self, Diagnostic> {
        if let Some(content) = &request.content {
            return Ok(Self::Stream((content.open)()));
        }
        if request.is_on_disk() && is_database(&request.path) {
            return Err(request.error("this is an SQLite database, and not text"));
        }
        let (path, is_standard_input) = (request.path.clone(), request.is_standard_input());
        let may_block = is_standard_input || std::fs::metadata(&path).is_ok_and(|file| !file.is_file());
        if !may_block {
            return File::open(path).map(Self::File).map_err(|cause| request.unreadable(&cause));
        }
        let open = move || -> io::Result<Stream> {
            Ok(if is_standard_input { Box::new(io::stdin()) } else { Box::new(File::open(path)?) })
        };
        // Opening a pipe and reading it can both wait for ever.
        Ok(Self::Stream(match &request.alarm {
            Some(alarm) => from_thread(alarm, move |out| copy(open()?, out)),
            None => open().map_err(|cause| request.unreadable(&cause))?,
        }))
    }

    /// The first `length` bytes, or all if there are fewer, and the same bytes from their start.
    pub fn peek(self, length: u64) -> io::Result<(Vec<u8>, Self)> {
        let mut head = Vec::new();
        match self {
            Self::File(mut file) => {
                (&file).take(length).read_to_end(&mut head)?;
                io::Seek::seek_relative(&mut file, -(head.len() as i64))?;
                Ok((head, Self::File(file)))
            }
            Self::Stream(mut stream) => {
                (&mut stream).take(length).read_to_end(&mut head)?;
                Ok((head.clone(), Self::Stream(Box::new(Cursor::new(head).chain(stream)))))
            }
        }
    }

    pub fn into_stream(self) -> Stream {
        match self {
            Self::File(file) => Box::new(file),
            Self::Stream(stream) => stream,
        }
    }

    /// For a format whose directory is at its end. A stream is read into memory for that.
    #[cfg(any(feature = "archives", feature = "arrow"))]
    pub fn into_seekable(self) -> io::Result<Box<dyn Seekable>> {
        match self {
            Self::File(file) => Ok(Box::new(BufReader::with_capacity(BUFFER_BYTES, file))),
            Self::Stream(mut stream) => {
                let mut all = Vec::new();
                stream.read_to_end(&mut all)?;
                Ok(Box::new(Cursor::new(all)))
            }
        }
    }
}

#[cfg(any(feature = "archives", feature = "arrow"))]
pub(super) trait Seekable: Read + io::Seek + Send {}

#[cfg(any(feature = "archives", feature = "arrow"))]
impl<T: Read + io::Seek + Send> Seekable for T {}

pub(super) fn copy(from: impl Read, to: &mut dyn Write) -> io::Result<()> {
    io::copy(&mut BufReader::with_capacity(BUFFER_BYTES, from), to).map(drop)
}

/// A stream of what `produce` writes on a thread of its own. Reading it fails once the alarm is raised. The thread ends
/// at its next write after the stream is dropped.
pub(super) fn from_thread(
    alarm: &Alarm,
    produce: impl FnOnce(&mut dyn Write) -> io::Result<()> + Send + 'static,
) -> Stream {
    let (sender, chunks) = mpsc::sync_channel(QUEUED_WRITES);
    std::thread::spawn(move || {
        let outcome = produce(&mut ChunkWriter(&sender));
        drop(sender.send(outcome.map(|()| None)));
    });
    Box::new(ChunkReader { chunks, current: Some(Cursor::default()), alarm: alarm.clone() })
}

/// `None` marks the end, so that a thread which dies is not taken for a short file.
type Chunk = io::Result<Option<Vec<u8>>>;

struct ChunkWriter<'a>(&'a SyncSender<Chunk>);

impl Write for ChunkWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0
            .send(Ok(Some(bytes.to_vec())))
            .map(|()| bytes.len())
            .map_err(|_| io::ErrorKind::BrokenPipe.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct ChunkReader {
    chunks: Receiver<Chunk>,
    /// `None` after the end.
    current: Option<Cursor<Vec<u8>>>,
    alarm: Alarm,
}

impl Read for ChunkReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(current) = &mut self.current {
            if current.position() < current.get_ref().len() as u64 {
                return current.read(buffer);
            }
            match self.chunks.recv_timeout(POLL_INTERVAL) {
                _ if self.alarm.raised().is_some() => return Err(io::ErrorKind::TimedOut.into()),
                Ok(chunk) => self.current = chunk?.map(Cursor::new),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Err(io::Error::other("it is damaged")),
            }
        }
        Ok(0)
    }
}
