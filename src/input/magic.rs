//! Tells a file's format by its first bytes. Text can start with any letters, so each mark includes a byte that is rare
//! in text, or is too long to be chance.

/// How many first bytes are looked at. The mark of a tar archive is the furthest in.
pub(super) const HEAD_BYTES: u64 = 512;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Compression {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Magic {
    Compressed(Compression),
    /// An archive, or an xlsx workbook.
    Zip,
    Parquet,
    ArrowFile,
    ArrowStream,
    /// What to call a format that has no reader.
    Other(&'static str),
}

/// Each format without a reader, with the place and the bytes of its mark.
const OTHERS: &[(usize, &[u8], &str)] = &[
    (0, b"SQLite format 3\0", "an SQLite database that is compressed, piped or cut short"),
    (0, b"\xd0\xcf\x11\xe0", "an old Excel workbook (xls), or an Office file with a password"),
    (0, b"%PDF-", "a PDF document"),
    (257, b"ustar\0", "a tar archive"),
    (257, b"ustar  \0", "a tar archive"),
    (0, b"7z\xbc\xaf", "a 7z archive"),
    (0, b"Rar!\x1a", "a RAR archive"),
    (0, b"\x04\x22\x4d\x18", "compressed with LZ4"),
    (0, b"Obj\x01", "an Avro file"),
    (0, b"\x89HDF", "an HDF5 file"),
    (0, b"\x93NUMPY", "a NumPy array"),
    (0, b"\x80\x02", "a Python pickle"),
    (0, b"\x80\x03", "a Python pickle"),
    (0, b"\x80\x04", "a Python pickle"),
    (0, b"\x80\x05", "a Python pickle"),
    (0, b"FEA1\0", "a Feather file of version 1"),
    (0, b"X\n\0\0\0", "an R object"),
    (0, b"RDX3\nX", "an R workspace"),
    (0, b"$FL2@(#)", "an SPSS file"),
    (0, b"<stata_dta>", "a Stata file"),
    (4, b"Standard Jet DB", "an Access database"),
    (4, b"Standard ACE DB", "an Access database"),
    (0, b"\x89PNG", "a PNG image"),
    (0, b"\xff\xd8\xff", "a JPEG image"),
    (0, b"version https://git-lfs", "a Git LFS pointer, and not the data"),
];

pub(super) fn of(head: &[u8]) -> Option<Magic> {
    let is_binary = || head.iter().any(|&byte| byte < b'\t');
    let markup = head.strip_prefix(b"\xef\xbb\xbf").unwrap_or(head).trim_ascii_start().to_ascii_lowercase();
    Some(match head {
        [0x1f, 0x8b, ..] => Magic::Compressed(Compression::Gzip),
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            Magic::Compressed(Compression::Zstd)
        }
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Magic::Compressed(Compression::Xz),
        [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..]
            if rest.starts_with(b"1AY&SY") || rest.starts_with(b"\x17rE8P") =>
        {
            Magic::Compressed(Compression::Bzip2)
        }
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Magic::Zip,
        [b'P', b'A', b'R', b'1', ..] if is_binary() => Magic::Parquet,
        [b'A', b'R', b'R', b'O', b'W', b'1', 0, ..] => Magic::ArrowFile,
        [0xff, 0xff, 0xff, 0xff, ..] => Magic::ArrowStream,
        [b'O', b'R', b'C', ..] if is_binary() => Magic::Other("an ORC file"),
        _ if head.get(8..12) == Some(b"DUCK") && is_binary() => Magic::Other("a DuckDB database"),
        _ if markup.starts_with(b"<?xml") || markup.starts_with(b"<rdf:rdf") => Magic::Other("XML"),
        _ if markup.starts_with(b"<!doctype html") || markup.starts_with(b"<html") => {
            Magic::Other("an HTML page")
        }
        _ => Magic::Other(
            OTHERS.iter().find(|(at, mark, _)| head.get(*at..).is_some_and(|it| it.starts_with(mark)))?.2,
        ),
    })
}
