//! `#include`: gathers the statements of a program and of the files that it names, depth first.
//!
//! A file is known by its canonical path, and is read only the first time that it is named. So a cycle is harmless.

use crate::error::{Diagnostic, Source};
use crate::input::{InputFile, as_on_disk, read_source};
use crate::limits::Alarm;
use crate::syntax::{self, Directive, Statement};
use crate::term::HostFunction;
use foldhash::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// One file of a program.
pub(super) struct ProgramFile {
    pub source: Arc<Source>,
    /// The paths in the file are relative to this.
    pub folder: PathBuf,
}

#[derive(Default)]
pub(super) struct ProgramText {
    /// Those of an included file stand in the place of its directive.
    pub statements: Vec<(Statement, Arc<ProgramFile>)>,
    pub messages: Vec<Diagnostic>,
    /// The warnings about habits.
    pub habits: Vec<Diagnostic>,
    pub included: Vec<PathBuf>,
}

impl ProgramText {
    pub fn read(source: &Arc<Source>, folder: &Path, functions: &[HostFunction], alarm: &Alarm) -> Self {
        let mut text = Self::default();
        let mut seen: HashSet<PathBuf> = Path::new(&*source.name).canonicalize().into_iter().collect();
        let mut open = vec![text.parse(Arc::clone(source), folder, functions)];
        while let Some((statements, file)) = open.last_mut() {
            match statements.next() {
                None => _ = open.pop(),
                Some(Statement::Directive(Directive::Include(name), _)) => {
                    let path = as_on_disk(file.folder.join(&name.text));
                    if path.canonicalize().is_ok_and(|canonical| !seen.insert(canonical)) {
                        continue;
                    }
                    // The prefix keeps a file named - from being taken for standard input.
                    let input =
                        InputFile::new(if path == Path::new("-") { "./-".into() } else { path.clone() });
                    match read_source(&input.watched_by(alarm), &mut text.messages) {
                        Ok(source) => {
                            open.push(text.parse(source, path.parent().unwrap_or(Path::new("")), functions))
                        }
                        Err(error) => {
                            let error = error.at(file.source.place(name.span));
                            text.messages
                                .push(error.hint("the path is relative to the file that has the #include"));
                        }
                    }
                    text.included.push(path);
                }
                Some(statement) => text.statements.push((statement, Arc::clone(file))),
            }
        }
        text
    }

    fn parse(
        &mut self,
        source: Arc<Source>,
        folder: &Path,
        functions: &[HostFunction],
    ) -> (std::vec::IntoIter<Statement>, Arc<ProgramFile>) {
        let (statements, errors) = syntax::parse_statements(&source, functions);
        self.messages.extend(errors);
        self.habits.extend(super::habits::in_statements(&statements, &source));
        (statements.into_iter(), Arc::new(ProgramFile { source, folder: folder.to_owned() }))
    }
}
