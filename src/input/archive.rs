//! Reads one member of a zip archive. A workbook is such an archive too, and goes to `xlsx`.

use super::bytes::{Bytes, Seekable, copy, from_thread};
use super::table::TableReader;
use super::xlsx;
use crate::error::Diagnostic;
use std::io::{self, Seek};
use zip::ZipArchive;

type Archive = ZipArchive<Box<dyn Seekable>>;

/// Archives that are documents of another program, by a member that they have.
const DOCUMENTS: [(&str, &str); 4] = [
    ("xl/workbook.bin", "a binary Excel workbook (xlsb)"),
    ("META-INF/manifest.xml", "an OpenDocument file"),
    ("word/document.xml", "a Word document"),
    ("Index/Document.iwa", "a Numbers document"),
];

pub(super) fn read(reader: &mut TableReader, bytes: Bytes) -> Result<(), Diagnostic> {
    let request = reader.request.clone();
    let open = || -> io::Result<(u64, Archive, Vec<String>)> {
        let mut bytes = bytes.into_seekable()?;
        let (size, archive) = (bytes.seek(io::SeekFrom::End(0))?, ZipArchive::new(bytes)?);
        let names = archive.file_names().map(|name| name.map(String::from)).collect::<Result<_, _>>()?;
        Ok((size, archive, names))
    };
    let (size, mut archive, names) = open().map_err(|cause| request.unreadable(&cause))?;
    reader.expansion.start_at(size);
    if let Some((_, document)) = DOCUMENTS.iter().find(|(member, _)| names.iter().any(|name| name == member))
    {
        return Err(request.foreign(document));
    }
    if names.iter().any(|name| name.eq_ignore_ascii_case("xl/workbook.xml")) {
        check_members(reader, &mut archive, size).map_err(|cause| request.unreadable(&cause))?;
        return xlsx::read(reader, archive.into_inner());
    }
    // macOS adds a hidden twin of each file.
    let is_data = |name: &&String| {
        !(name.ends_with('/') || name.starts_with("__MACOSX/") || name.ends_with(".DS_Store"))
    };
    let members: Vec<String> = names.iter().filter(is_data).cloned().collect();
    let member = members[reader.choose(&members, "member", &["/", "."])?].clone();
    let (expansion, number) =
        (reader.expansion.clone(), names.iter().position(|it| *it == member).expect("a listed member"));
    let unpack = move |out: &mut dyn io::Write| copy(expansion.limited(archive.by_index(number)?), out);
    (reader.request.member, reader.request.options.table) = (Some(member), None);
    reader.read_bytes(Bytes::Stream(from_thread(reader.alarm, unpack)))
}

/// The reader of workbooks unpacks by itself and without a limit, and the sizes that an archive states may be false.
fn check_members(reader: &TableReader, archive: &mut Archive, size: u64) -> io::Result<()> {
    let mut expanded = 0;
    for number in (0..archive.len()).take_while(|_| reader.alarm.raised().is_none()) {
        expanded += io::copy(&mut reader.expansion.limited(archive.by_index(number)?), &mut io::sink())?;
        super::compression::check_ratio(size, expanded)?;
    }
    Ok(())
}
