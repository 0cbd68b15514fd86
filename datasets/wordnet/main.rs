//! Converts the nouns of WordNet 3.0 into an is-a table and a proximity table.

mod database;
mod tables;
#[cfg(test)]
mod tests;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;

use database::Nouns;

/// Converts WordNet's nouns into is_a.tsv and synonyms.tsv, and copies its licence beside them.
#[derive(Parser)]
#[command(name = "wordnet")]
struct Arguments {
    /// Where to write; files of the same names are replaced
    folder: PathBuf,
    /// Keep only these words, their synonyms, and all that they are kinds of [default: all nouns]
    words: Vec<String>,
    /// The folder with data.noun, index.noun and cntlist.rev
    #[arg(long, value_name = "DIR", default_value = "/usr/share/wordnet")]
    database: PathBuf,
}

fn main() -> ExitCode {
    match convert(&Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(message) => {
            eprintln!("error: {message}");
            ExitCode::FAILURE
        }
    }
}

fn convert(arguments: &Arguments) -> Result<(), String> {
    let read = |file| read_database_file(&arguments.database.join(file));
    let data = read("data.noun")?;
    let nouns = Nouns::parse(&data, &read("index.noun")?, &read("cntlist.rev")?)?;
    let words = tables::select_words(&nouns, &arguments.words)?;
    for (file, text) in [
        ("is_a.tsv", tables::is_a(&nouns, &words)),
        ("synonyms.tsv", tables::synonyms(&nouns, &words)),
        ("LICENSE", database::licence(&data)),
    ] {
        let path = arguments.folder.join(file);
        fs::create_dir_all(&arguments.folder)
            .and_then(|()| fs::write(&path, text))
            .map_err(|error| format!("cannot write {}: {error}", path.display()))?;
    }
    Ok(())
}

fn read_database_file(path: &Path) -> Result<String, String> {
    fs::read_to_string(path).map_err(|error| {
        format!(
            "cannot read {}: {error}\nhint: install Debian's wordnet-base, or pass --database DIR",
            path.display()
        )
    })
}
