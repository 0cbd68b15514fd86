//! Runs the commands in the README and in docs/, and the examples.
//!
//! In a `console` block, a line that starts with `$ ` is a command, and the lines below it are its
//! standard output. A block with `file=NAME` after its language is saved under that name.

mod support;

use std::fs;
use std::path::{Path, PathBuf};

use support::Folder;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const COMMANDS: [&str; 2] = ["sqclp-eval ", "cargo run --quiet --release -- "];

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).expect("a folder").map(|entry| entry.expect("an entry").path())
}

fn files_in(folder: &str, extension: &str) -> Vec<PathBuf> {
    let all = entries(&Path::new(ROOT).join(folder));
    let files: Vec<_> = all.filter(|path| path.extension().is_some_and(|it| it == extension)).collect();
    assert!(!files.is_empty(), "{folder} has no .{extension} file");
    files
}

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir(to).expect("a new folder");
    for path in entries(from) {
        let copy = to.join(path.file_name().expect("a name"));
        if path.is_dir() {
            copy_folder(&path, &copy);
        } else {
            fs::copy(&path, &copy).expect("a copy");
        }
    }
}

/// Each fenced block: what follows its opening fence, and its lines.
fn blocks(page: &str) -> Vec<(&str, String)> {
    let (mut lines, mut blocks) = (page.lines(), Vec::new());
    while let Some(info) = lines.find_map(|line| line.strip_prefix("```")) {
        let body = lines.by_ref().take_while(|line| *line != "```");
        blocks.push((info, body.flat_map(|line| [line, "\n"]).collect()));
    }
    blocks
}

/// Each command of a `console` block, with its output.
fn commands(block: &str) -> Vec<(&str, String)> {
    let mut commands: Vec<(&str, String)> = Vec::new();
    for line in block.lines() {
        match line.strip_prefix("$ ") {
            Some(command) => commands.push((command, String::new())),
            None => commands.last_mut().expect("a console block starts with `$ `").1.extend([line, "\n"]),
        }
    }
    commands
}

/// Follows a page from top to bottom in one folder, and returns how many commands it has.
fn follow(page: &Path) -> usize {
    let (folder, mut count) = (Folder::with([]), 0);
    for name in ["examples", "datasets"] {
        copy_folder(&Path::new(ROOT).join(name), &folder.0.path().join(name));
    }
    for (info, block) in blocks(&fs::read_to_string(page).expect("a readable page")) {
        if let Some((_, name)) = info.split_once(" file=") {
            fs::write(folder.0.path().join(name), &block).expect("a writable file");
        } else if info == "console" {
            for (command, expected) in commands(&block) {
                let place = format!("{}: $ {command}", page.display());
                let args =
                    COMMANDS.iter().find_map(|start| command.strip_prefix(start)).and_then(shlex::split);
                let args = args.unwrap_or_else(|| panic!("{place}\nis not a run of sqclp-eval"));
                let outcome = folder.run(&args.iter().map(String::as_str).collect::<Vec<_>>());
                assert_eq!(outcome.exit, Some(0), "{place}\n{}", outcome.stderr);
                assert_eq!(outcome.stdout, expected, "{place}");
                count += 1;
            }
        }
    }
    count
}

#[test]
fn the_readme_shows_what_its_commands_print() {
    assert!(follow(&Path::new(ROOT).join("README.md")) > 0, "no command was found");
}

#[test]
fn the_docs_show_what_their_commands_print() {
    assert!(
        files_in("docs", "md").iter().map(|page| follow(page)).sum::<usize>() > 0,
        "no command was found"
    );
}

#[test]
fn every_example_runs_without_a_warning() {
    for example in files_in("examples", "qclp") {
        let outcome = Folder::with([]).run(&[example.to_str().expect("a UTF-8 path")]);
        assert_eq!((outcome.exit, &*outcome.stderr), (Some(0), ""), "{}", example.display());
        assert!(!outcome.stdout.is_empty(), "{} has an empty model", example.display());
    }
}
