//! Writes a model as a file for each predicate.
//!
//! Each file is written under a temporary name and then renamed, so it appears whole or not at all. The folder as a
//! whole is not replaced atomically.

use super::model::Extension;
use super::{Format, Model};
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
fn sync_folder(folder: &Path) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match File::open(Path::new(".").join(folder)).and_then(|folder| folder.sync_all()) {
        Err(cause) if matches!(cause.kind(), InvalidInput | PermissionDenied | Unsupported) => Ok(()),
        outcome => outcome,
    }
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
        let (folder, mut taken) = (folder.as_ref(), HashSet::default());
        let located = |path: &Path, cause: io::Error| {
            io::Error::new(cause.kind(), format!("{}: {cause}", path.display()))
        };
        let extensions = self.drawable(self.extensions.iter().collect(), format)?;
        let names: Vec<String> = extensions.iter().map(|it| self.file_name(it, format, &mut taken)).collect();
        std::fs::create_dir_all(folder).map_err(|cause| located(folder, cause))?;
        let inputs: HashSet<PathBuf> = inputs.iter().filter_map(|path| path.canonicalize().ok()).collect();
        let is_input = |path: &PathBuf| path.canonicalize().is_ok_and(|path| inputs.contains(&path));
        if let Some(path) = names.iter().map(|name| folder.join(name)).find(is_input) {
            let cause = "the run has read this file, so it is not replaced; write to another folder";
            return Err(located(&path, io::Error::new(io::ErrorKind::AlreadyExists, cause)));
        }
        for (extension, name) in extensions.into_iter().zip(names) {
            let (path, draft) =
                (folder.join(&name), folder.join(format!(".{name}.{}.part", std::process::id())));
            let write = || {
                let mut out = BufWriter::new(create_like(&draft, &path)?);
                self.write_some(&[extension], format, &mut out)?;
                out.into_inner()?.sync_all()?;
                std::fs::rename(&draft, &path)
            };
            write()
                .inspect_err(|_| drop(std::fs::remove_file(&draft)))
                .map_err(|cause| located(&path, cause))?;
        }
        sync_folder(folder).map_err(|cause| located(folder, cause))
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
