//! The form of a message on a link: bincode, cut into frames of a bounded size.
//!
//! No length in a message is trusted. Memory is taken only for bytes that have come, and a message that claims more than
//! its frames hold is an error at once.

use bincode::BincodeRead;
use serde::Serialize;
use serde::de::{DeserializeOwned, Visitor};
use std::io::{self, Read, Write};

/// A frame is sent once it has this many bytes. More means fewer system calls, and larger buffers.
const FRAME_BYTES: usize = 1 << 16;
/// A header is the length, with this bit set in the last frame of a message, and then the complement of that.
const LAST: u32 = 1 << 31;
const HEADER_BYTES: usize = 8;

/// Why no message could be read.
pub(super) enum Failure {
    Closed,
    Malformed,
}

struct FrameWriter<W> {
    out: W,
    /// Room for the header, and then the bytes so far.
    frame: Vec<u8>,
}

impl<W: Write> FrameWriter<W> {
    fn send(&mut self, flag: u32) -> io::Result<()> {
        let word = (self.frame.len() - HEADER_BYTES) as u32 | flag;
        self.frame[..HEADER_BYTES].copy_from_slice([word, !word].map(u32::to_le_bytes).as_flattened());
        self.out.write_all(&self.frame).map(|()| self.frame.truncate(HEADER_BYTES))
    }
}

impl<W: Write> Write for FrameWriter<W> {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.frame.len() == FRAME_BYTES {
            self.send(0)?;
        }
        self.frame.write(&bytes[..bytes.len().min(FRAME_BYTES - self.frame.len())])
    }

    fn flush(&mut self) -> io::Result<()> {
        self.send(LAST)
    }
}

pub(super) fn write(out: impl Write, message: &impl Serialize) -> io::Result<()> {
    let mut writer = FrameWriter { out, frame: vec![0; HEADER_BYTES] };
    bincode::serialize_into(&mut writer, message).map_err(io::Error::other)?;
    writer.flush()
}

/// The bytes of one message.
struct FrameReader<R> {
    input: R,
    left_in_frame: usize,
    is_last: bool,
    /// Whether the connection failed, as opposed to the message.
    is_closed: bool,
}

impl<R: Read> Read for &mut FrameReader<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        while self.left_in_frame == 0 && !self.is_last {
            let mut header = [[0; 4]; 2];
            self.input.read_exact(header.as_flattened_mut()).inspect_err(|_| self.is_closed = true)?;
            let [word, complement] = header.map(u32::from_le_bytes);
            (self.left_in_frame, self.is_last) = ((word & !LAST) as usize, word & LAST != 0);
            if word != !complement || self.left_in_frame > FRAME_BYTES {
                return Err(io::ErrorKind::InvalidData.into());
            }
        }
        let count = bytes.len().min(self.left_in_frame);
        self.input.read_exact(&mut bytes[..count]).inspect_err(|_| self.is_closed = true)?;
        self.left_in_frame -= count;
        Ok(count)
    }
}

impl<'de, R: Read> BincodeRead<'de> for &mut FrameReader<R> {
    fn get_byte_buffer(&mut self, length: usize) -> bincode::Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(length.min(FRAME_BYTES));
        match self.take(length as u64).read_to_end(&mut bytes)? == length {
            true => Ok(bytes),
            false => Err(io::Error::from(io::ErrorKind::UnexpectedEof).into()),
        }
    }

    fn forward_read_bytes<V: Visitor<'de>>(
        &mut self,
        length: usize,
        visitor: V,
    ) -> bincode::Result<V::Value> {
        visitor.visit_byte_buf(self.get_byte_buffer(length)?)
    }

    fn forward_read_str<V: Visitor<'de>>(&mut self, length: usize, visitor: V) -> bincode::Result<V::Value> {
        let text = String::from_utf8(self.get_byte_buffer(length)?);
        visitor
            .visit_string(text.map_err(|cause| bincode::ErrorKind::InvalidUtf8Encoding(cause.utf8_error()))?)
    }
}

pub(super) fn read<T: DeserializeOwned>(input: impl Read) -> Result<T, Failure> {
    let mut reader = FrameReader { input, left_in_frame: 0, is_last: false, is_closed: false };
    let message = bincode::deserialize_from_custom(&mut reader).ok();
    let message = message.filter(|_| (&mut reader).read(&mut [0]).is_ok_and(|more| more == 0));
    message.ok_or(if reader.is_closed { Failure::Closed } else { Failure::Malformed })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn framed(message: &impl Serialize) -> Vec<u8> {
        let mut bytes = Vec::new();
        write(&mut bytes, message).unwrap();
        bytes
    }

    #[test]
    fn messages_of_any_size_come_back() {
        for length in [0, 1, FRAME_BYTES - 17, FRAME_BYTES - 16, FRAME_BYTES - 15, 3 * FRAME_BYTES] {
            let text = "x".repeat(length);
            let bytes = [framed(&text), framed(&())].concat();
            let mut input = &bytes[..];
            assert!(read::<String>(&mut input).is_ok_and(|found| found == text));
            assert!(read::<()>(&mut input).is_ok());
            assert!(matches!(read::<()>(&mut input), Err(Failure::Closed)));
        }
    }

    #[test]
    fn no_length_is_trusted() {
        for length in [9, 1 << 40, u64::MAX] {
            assert!(matches!(read::<String>(&framed(&length)[..]), Err(Failure::Malformed)));
            assert!(matches!(read::<Vec<u64>>(&framed(&length)[..]), Err(Failure::Malformed)));
        }
        assert!(matches!(read::<u32>(&framed(&0u64)[..]), Err(Failure::Malformed)));
        assert!(matches!(read::<u8>(&[3; 100][..]), Err(Failure::Malformed)));
    }
}
