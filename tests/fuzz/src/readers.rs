//! Gives arbitrary bytes to each reader. A panic, a hang or runaway memory is a finding.

use std::fmt::Display;
use std::hint::black_box;
use std::io::Cursor;
use std::path::Path;
use std::sync::Arc;

use crate::error::Source;
use crate::input::{LineReader, update_from_json};
use crate::program::{LoadOptions, Predicates, load, parse_change};
use crate::qualification::Domain;
use crate::syntax::{self, Directive, Statement, UpdateLine};
use crate::term::Dictionary;

/// Between them they have every kind of column, every option and every text format.
const TABLE_READERS: [(&str, &str); 15] = [
    ("t.csv", "#qdom u\n#input p(who, whom)#confidence 't.csv'"),
    ("t.csv", "#input p(a, b) 't.csv'\nq(X) <-- p(X,7), p(oslo,X)"),
    ("t.csv", "#qdom (u,w)\n#input p(a:term, b:text, c:number)#(certainty,cost) 't.csv'"),
    ("t.csv", "#input p(a:term) 't.csv' separator=blanks header=no"),
    ("t.csv", "#qdom w\n#input p(a)#cost 't.csv' decimal=',' header=yes encoding='shift_jis'"),
    ("t.csv", "#qdom u\n#input p() #c 't.csv'"),
    ("t.csv", "#qdom u\n#prox 't.csv'"),
    ("t.prox", "#qdom u\n#prox t"),
    ("t.jsonl", "#qdom u\n#input p(a, b)#c 't.jsonl'"),
    ("t.csv", "#input p(a:date, b:timestamp) 't.csv'"),
    ("t.csv", "#input p(a:time, b:date) 't.csv' dates=mdy missing=skip"),
    ("t.json", "#input p(name, km) 't.json' missing='unknown'"),
    ("t", "#input p('who.id') t"),
    ("t", "#input p(a, b) t header=yes"),
    ("p.facts", "#input p(a, b)"),
];

pub fn read_program(bytes: &[u8]) {
    let source = Source::new("p.qclp", String::from_utf8_lossy(bytes).into_owned());
    let (statements, errors) = syntax::parse_statements(&source, &[]);
    let names_a_file = |it: &Statement| {
        matches!(it, Statement::Directive(Directive::Input(_) | Directive::Proximity(..), _))
    };
    // A made-up path could name any file, or standard input, so such a program is only parsed.
    if statements.iter().any(names_a_file) {
        errors.iter().for_each(render);
    } else {
        load_and_render(&source, Path::new("."));
    }
}

/// Each line is read as text or as JSON, in the domain `(u,w)`.
pub fn read_updates(bytes: &[u8]) {
    thread_local! {
        static DOMAIN: Domain = {
            let source = Source::new("p.qclp", "#qdom (u,w)".to_owned());
            load(&source, Path::new("."), &LoadOptions::default()).expect("a valid program").domain
        };
    }
    let (mut predicates, mut terms) = (Predicates::default(), Dictionary::default());
    for line in LineReader::over("changes", Box::new(Cursor::new(bytes.to_vec()))) {
        let line = match line {
            Ok(json) if json.text.trim_start().starts_with('{') => update_from_json(&json),
            Ok(text) => Ok(text),
            Err(error) => return render(&error),
        };
        let outcome = line.and_then(|line| match syntax::update_line(&line) {
            UpdateLine::Change => {
                DOMAIN.with(|domain| parse_change(&line, domain, &mut predicates, &mut terms).map(drop))
            }
            UpdateLine::Blank | UpdateLine::Commit => Ok(()),
        });
        outcome.unwrap_or_else(|error| render(&error));
    }
}

/// The first byte chooses the directive, and the rest is the file.
pub fn read_table(bytes: &[u8]) {
    let Some((&choice, table)) = bytes.split_first() else { return };
    let (file, program) = TABLE_READERS[usize::from(choice) % TABLE_READERS.len()];
    let folder = tempfile::tempdir().expect("a temporary folder");
    std::fs::write(folder.path().join(file), table).expect("a writable file");
    load_and_render(&Source::new("p.qclp", program.to_owned()), folder.path());
}

fn load_and_render(source: &Arc<Source>, folder: &Path) {
    match load(source, folder, &LoadOptions::default()) {
        Ok(checked) => checked.warnings.iter().for_each(render),
        Err(error) => render(&error),
    }
}

/// Showing a message slices the text at its spans, which panics if one is wrong.
fn render(message: &impl Display) {
    black_box(message.to_string());
}
