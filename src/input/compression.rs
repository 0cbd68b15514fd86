//! Undoes compression, up to a limit. A few kilobytes can expand to more than any machine holds, and no table does that.

use super::bytes::{BUFFER_BYTES, Stream};
use super::magic::Compression;
use flate2::bufread::GzDecoder;
use std::io::{self, BufRead, BufReader, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Any file may expand to this size. More admits more files of repeated rows, and refuses a harmful one later.
const FREE_BYTES: u64 = 64 << 20;
/// Past that, it may expand to this many times its size. Tables seldom reach a tenth of that.
const GREATEST_RATIO: u64 = 200;
/// The most memory that an xz file may ask for, in KB. The strongest preset needs a quarter of it.
#[cfg(feature = "archives")]
const XZ_MEMORY: u32 = 256 << 10;

/// Counts the bytes of the outermost compressed layer, which all layers inside it are measured against.
#[derive(Clone, Default)]
pub(super) struct Expansion {
    packed: Option<Arc<AtomicU64>>,
}

pub(super) fn check_ratio(packed: u64, expanded: u64) -> io::Result<()> {
    if expanded <= FREE_BYTES.max(packed.saturating_mul(GREATEST_RATIO)) {
        return Ok(());
    }
    Err(io::Error::other(format!(
        "it expands past the limit for compressed input, which is {} MB or {GREATEST_RATIO} times its size; \
         if you trust it, unpack it first",
        FREE_BYTES >> 20
    )))
}

impl Expansion {
    pub fn unpack(&mut self, compression: Compression, mut stream: Stream) -> io::Result<Stream> {
        if self.packed.is_none() {
            stream = Box::new(Counted(stream, Arc::clone(self.packed.insert(Arc::default()))));
        }
        let packed = BufReader::with_capacity(BUFFER_BYTES, stream);
        let unpacked: Stream = match compression {
            Compression::Gzip => Box::new(GzipMembers(Some(GzDecoder::new(packed)))),
            #[cfg(feature = "archives")]
            Compression::Zstd => Box::new(zstd::Decoder::with_buffer(packed)?),
            #[cfg(feature = "archives")]
            Compression::Xz => Box::new(lzma_rust2::XzReader::new_mem_limit(packed, true, XZ_MEMORY)),
            #[cfg(feature = "archives")]
            Compression::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(packed)),
            #[cfg(not(feature = "archives"))]
            _ => return Err(io::Error::other("this build lacks the feature `archives`")),
        };
        Ok(Box::new(self.limited(unpacked)))
    }

    /// Notes the size of an archive, which counts if it is the outermost layer.
    #[cfg(feature = "archives")]
    pub fn start_at(&mut self, packed: u64) {
        self.packed.get_or_insert_with(|| Arc::new(packed.into()));
    }

    /// A stream that fails past the limit.
    pub fn limited<R: Read>(&self, unpacked: R) -> impl Read + use<R> {
        let packed = self.packed.clone().unwrap_or_default();
        Limited { unpacked, packed, expanded: 0 }
    }
}

struct Counted(Stream, Arc<AtomicU64>);

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&length| _ = self.1.fetch_add(length as u64, Relaxed))
    }
}

struct Limited<R> {
    unpacked: R,
    packed: Arc<AtomicU64>,
    expanded: u64,
}

impl<R: Read> Read for Limited<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.unpacked.read(buffer)?;
        self.expanded += length as u64;
        check_ratio(self.packed.load(Relaxed), self.expanded).map(|()| length)
    }
}

/// All members of a gzip file. Tapes and some tools pad a member with zero bytes, which `gzip` passes over too.
struct GzipMembers(Option<GzDecoder<BufReader<Stream>>>);

impl Read for GzipMembers {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let length = member.read(buffer)?;
            if length > 0 || buffer.is_empty() {
                return Ok(length);
            }
            let rest = member.get_mut().fill_buf()?;
            match (rest.is_empty(), rest.iter().take_while(|&&byte| byte == 0).count()) {
                (true, _) => self.0 = None,
                (_, 0) => self.0 = self.0.take().map(|done| GzDecoder::new(done.into_inner())),
                (_, zeros) => member.get_mut().consume(zeros),
            }
        }
        Ok(0)
    }
}
