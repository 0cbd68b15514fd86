//! Writes a model as a file for each predicate.
//!
//! Each file is written under a temporary name and then renamed, so it appears whole or not at all. The folder as a
//! whole is not replaced atomically.

use super::model::Extension;
use super::{Format, Model};
use crate::program::Signature;
use foldhash::HashSet;
use std::fs::File;
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};

/// How many bytes of a predicate's name go into its file name. More keeps long names apart, but escaping can triple the
/// length, and file systems allow 255 bytes.
const NAME_BYTES: usize = 60;

/// Whether Windows takes a file with this stem for a device, whatever its extension.
fn is_device(stem: &str) -> bool {
    matches!(
        stem.to_ascii_lowercase().as_bytes(),
        b"con" | b"prn" | b"aux" | b"nul" | [b'c', b'o', b'm', b'0'..=b'9'] | [b'l', b'p', b't', b'0'..=b'9']
    )
}

/// A new file with the permissions of the one that it will replace. It is never open to more people than that one.
fn create_like(draft: &Path, old: &Path) -> io::Result<File> {
    let mut options = File::options();
    options.write(true).create_new(true);
    let Some(old) = old.metadata().ok().filter(|old| old.is_file()) else { return options.open(draft) };
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let file = options.open(draft)?;
    // Only a member of the old group can give it that group, and any other writer's file keeps its own.
    #[cfg(unix)]
    drop(std::os::unix::fs::fchown(&file, None, Some(std::os::unix::fs::MetadataExt::gid(&old))));
    file.set_permissions(old.permissions())?;
    Ok(file)
}

/// Makes the new names last through a power failure. Some file systems cannot sync a folder, and need not.
pub(super) fn sync_folder(folder: &Path) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match File::open(Path::new(".").join(folder)).and_then(|folder| folder.sync_all()) {
        Err(cause) if matches!(cause.kind(), InvalidInput | PermissionDenied | Unsupported) => Ok(()),
        outcome => outcome.map_err(|cause| located(folder, cause)),
    }
}

pub(super) fn located(path: &Path, cause: io::Error) -> io::Error {
    io::Error::new(cause.kind(), format!("{}: {cause}", path.display()))
}

/// Creates the folder, and fails if a file with one of these names in it is among the `inputs`.
pub(super) fn prepare_folder(folder: &Path, names: &[String], inputs: &[PathBuf]) -> io::Result<()> {
    std::fs::create_dir_all(folder).map_err(|cause| located(folder, cause))?;
    let inputs: HashSet<PathBuf> = inputs.iter().filter_map(|path| path.canonicalize().ok()).collect();
    let is_input = |path: &PathBuf| path.canonicalize().is_ok_and(|path| inputs.contains(&path));
    names.iter().map(|name| folder.join(name)).find(is_input).map_or(Ok(()), |path| {
        let cause = "the run has read this file, so it is not replaced; write to another folder";
        Err(located(&path, io::Error::new(io::ErrorKind::AlreadyExists, cause)))
    })
}

/// Writes a file that appears whole or not at all.
pub(super) fn write_whole(
    folder: &Path,
    name: &str,
    content: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> io::Result<()> {
    let (path, draft) = (folder.join(name), folder.join(format!(".{name}.{}.part", std::process::id())));
    let write = || {
        let mut out = BufWriter::new(create_like(&draft, &path)?);
        content(&mut out)?;
        out.into_inner()?.sync_all()?;
        std::fs::rename(&draft, &path)
    };
    write().inspect_err(|_| drop(std::fs::remove_file(&draft))).map_err(|cause| located(&path, cause))
}

#[derive(serde::Serialize, serde::Deserialize)]
pub(super) struct WrittenFile {
    file: String,
    predicate: String,
    arity: usize,
    lines: usize,
}

impl Model {
    /// Writes a file for each predicate into a folder, which is created if need be. Each file appears
    /// whole or not at all, and replaces any of its name. If that would be one of `inputs`, such as
    /// [`Program::files`](crate::Program::files), it is an error and nothing is written.
    pub fn write_files(
        &self,
        format: Format,
        folder: impl AsRef<Path>,
        inputs: &[PathBuf],
    ) -> io::Result<()> {
        self.write_named_files(format, folder.as_ref(), inputs).map(drop)
    }

    /// As [`Self::write_files`], and describes each file.
    pub(super) fn write_named_files(
        &self,
        format: Format,
        folder: &Path,
        inputs: &[PathBuf],
    ) -> io::Result<Vec<WrittenFile>> {
        let (extensions, mut taken) =
            (self.drawable(self.extensions.iter().collect(), format)?, HashSet::default());
        let names: Vec<String> = extensions.iter().map(|it| self.file_name(it, format, &mut taken)).collect();
        prepare_folder(folder, &names, inputs)?;
        let write = |(extension, file): (&Extension, String)| {
            write_whole(folder, &file, |out| self.write_some(&[extension], format, out))?;
            let Signature { name, arity, .. } = extension.signature.clone();
            Ok(WrittenFile { file, predicate: name, arity, lines: extension.len() })
        };
        let written = extensions.into_iter().zip(names).map(write).collect::<io::Result<_>>()?;
        sync_folder(folder).map(|()| written)
    }

    /// A file name that is not in `taken`, even on a file system that ignores case. All but letters, digits and `_` is
    /// percent-encoded, so no name leads out of the folder.
    fn file_name(&self, extension: &Extension, format: Format, taken: &mut HashSet<String>) -> String {
        let signature = &extension.signature;
        let escaped = |byte: u8| {
            if byte.is_ascii_alphanumeric() || byte == b'_' {
                char::from(byte).to_string()
            } else {
                format!("%{byte:02X}")
            }
        };
        let mut stem: String = signature.name.bytes().take(NAME_BYTES).map(escaped).collect();
        if is_device(&stem) {
            stem = format!("%{:02X}{}", stem.as_bytes()[0], &stem[1..]);
        }
        if stem.is_empty()
            || self.extensions.iter().filter(|other| other.signature.name == signature.name).count() > 1
        {
            stem = format!("{stem}-{}", signature.arity);
        }
        let mut stems =
            (1..).map(|number| if number == 1 { stem.clone() } else { format!("{stem}~{number}") });
        let stem = stems.find(|stem| taken.insert(stem.to_lowercase())).expect("endlessly many");
        let suffix = match format {
            Format::Text => "qclp",
            Format::Csv | Format::PlainCsv => "csv",
            Format::Parquet => "parquet",
            Format::Arrow => "arrows",
            Format::JsonLines => "jsonl",
            Format::Dot => "dot",
        };
        format!("{stem}.{suffix}")
    }
}
