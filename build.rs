//! Hashes the library's sources. The processes of a cluster compare that hash, since the form of their messages follows
//! from those sources, and a change to it need not come with a new version.

use std::path::{Path, PathBuf};
use std::{fs, io};

/// The sources under `path`, in an order that is the same on every system. The command sends no message.
fn sources(path: PathBuf, found: &mut Vec<PathBuf>) -> io::Result<()> {
    if path.is_dir() && !path.ends_with("bin") {
        let mut entries =
            fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
        entries.sort();
        entries.into_iter().try_for_each(|entry| sources(entry, found))?;
    } else if path.extension().is_some_and(|it| it == "rs") {
        found.push(path);
    }
    Ok(())
}

fn main() -> io::Result<()> {
    let (mut files, mut hasher) = (Vec::new(), xxhash_rust::xxh3::Xxh3::new());
    sources(Path::new("src").to_owned(), &mut files)?;
    for file in files {
        println!("cargo::rerun-if-changed={}", file.display());
        // A checkout on Windows may have other line ends.
        hasher.update(fs::read_to_string(file)?.replace('\r', "").as_bytes());
    }
    println!("cargo::rustc-env=SQCLP_SOURCES={:016x}", hasher.digest());
    Ok(())
}
