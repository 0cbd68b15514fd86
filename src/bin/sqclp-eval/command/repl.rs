//! The `--repl` action: reads goals, changes and commands at a prompt, and runs them on a knowledge base.
//! An error from the engine is printed and the loop goes on. Only a failure of input or output ends it early.

use super::arguments::Arguments;
use super::completion::Names;
use super::failure::{Failure, tell};
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Editor};
use sqclp::{KnowledgeBase, Monitor, Program, RunOptions, Transaction, Watch};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

const HELP: &str = "\
reach(X)#W :: W >= 0.5    answer a goal
+ road(oslo,hamar)#0.9    assert a fact or a proximity, and show what changes
- road(oslo,hamar)        retract it
:explain reach(hamar)     show why an atom holds, or why not
:model                    print the whole model
:run(Program).            switch to Program.qclp; :load does the same
:compile(Program).        check Program.qclp without switching to it
:cd(Folder).              change the current folder
:help, :quit              Ctrl-C cancels a goal, and Ctrl-D quits";

struct Repl<'a> {
    arguments: &'a Arguments,
    base: KnowledgeBase,
    /// Whether a change has been entered. The model is not computed or watched until then.
    has_changed: bool,
    predicates: Vec<String>,
    /// The monitor through which Ctrl-C cancels the command in progress.
    monitor: Monitor,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let monitor = Monitor::default();
    let program = match &arguments.program {
        Some(path) => load(path, arguments)?,
        None => Program::from_text("", &arguments.load_options())?,
    };
    let base = open(
        &program,
        arguments.store.as_deref().filter(|_| arguments.program.is_some()),
        arguments,
        &monitor,
    )?;
    let mut repl = Repl {
        arguments,
        base,
        has_changed: false,
        predicates: program.predicate_names(),
        monitor: monitor.clone(),
    };
    ctrlc::set_handler(move || monitor.cancel()).map_err(io::Error::other)?;

    let config = Config::builder().auto_add_history(true).completion_type(CompletionType::List).build();
    let mut editor = Editor::<Names, FileHistory>::with_config(config).map_err(io::Error::other)?;
    let history =
        std::env::home_dir().filter(|_| io::stdin().is_terminal()).map(|home| home.join(".sqclp_history"));
    if let Some(history) = &history {
        // The history file does not exist on the first run.
        drop(editor.load_history(history));
        tell("Type a goal, or :help.");
    }
    loop {
        editor.set_helper(Some(Names { predicates: repl.predicates.clone() }));
        let line = match editor.readline(if io::stdin().is_terminal() { "?- " } else { "" }) {
            Ok(line) if matches!(line.trim().trim_end_matches('.'), ":quit" | ":q" | "halt") => return Ok(()),
            Ok(line) => line,
            Err(ReadlineError::Interrupted) => continue,
            Err(ReadlineError::Eof) => return Ok(()),
            Err(ReadlineError::Io(cause)) if cause.kind() == io::ErrorKind::InvalidData => {
                tell("error: this line is not UTF-8, and was skipped");
                continue;
            }
            Err(error) => return Err(io::Error::other(error).into()),
        };
        if let Some(history) = &history {
            // A home folder that cannot be written to is no reason to stop.
            drop(editor.append_history(history));
        }
        repl.monitor.resume();
        let mut out = super::print::standard_output(arguments);
        match repl.execute(line.trim(), &mut out) {
            Err(Failure::Engine(error)) => {
                tell(&error);
                super::return_freed_memory_after(&error);
            }
            other => other?,
        }
        out.flush()?;
    }
}

fn load(path: &Path, arguments: &Arguments) -> Result<Program, sqclp::Error> {
    let with_extension = PathBuf::from(format!("{}.qclp", path.display()));
    let program = Program::from_file(
        if with_extension.is_file() { &with_extension } else { path },
        &arguments.load_options(),
    )?;
    program.warnings().iter().for_each(tell);
    Ok(program)
}

fn open(
    program: &Program,
    store: Option<&Path>,
    arguments: &Arguments,
    monitor: &Monitor,
) -> Result<KnowledgeBase, sqclp::Error> {
    let options = arguments.run_options(Instant::now()).monitor(monitor).watch(Watch::Nothing);
    store.map_or_else(|| program.open(&options), |store| program.open_store(store, &options))
}

/// The path in `('~/my work').` or ` work`.
fn path_argument(text: &str) -> PathBuf {
    let text = text.trim();
    let bracketed = text.strip_prefix('(').and_then(|rest| rest.trim_end_matches('.').strip_suffix(')'));
    let path = Path::new(bracketed.unwrap_or(text).trim().trim_matches(['\'', '"']));
    path.strip_prefix("~")
        .ok()
        .zip(std::env::home_dir())
        .map_or_else(|| path.to_owned(), |(rest, home)| home.join(rest))
}

impl Repl<'_> {
    fn options(&self) -> RunOptions {
        self.arguments.run_options(Instant::now()).monitor(&self.monitor)
    }

    fn execute(&mut self, line: &str, out: &mut impl Write) -> Result<(), Failure> {
        if line.is_empty() || line.starts_with('%') {
            return Ok(());
        }
        if let Some(command) = line.strip_prefix(':') {
            let rest = command.trim_start_matches(char::is_alphabetic);
            return self.command(&command[..command.len() - rest.len()], rest, out);
        }
        // `-(5,3,X)` and `-1 < X` are goals.
        let is_name = |first: char| first.is_lowercase() || first == '\'' || first == '"';
        if line.strip_prefix(['+', '-']).is_some_and(|rest| rest.trim_start().starts_with(is_name)) {
            return self.change(line, out);
        }
        super::print::answers(
            |receive| self.base.ask_each(line, &self.options(), receive),
            &self.monitor,
            self.arguments,
            out,
        )
    }

    fn change(&mut self, line: &str, out: &mut impl Write) -> Result<(), Failure> {
        if !std::mem::replace(&mut self.has_changed, true)
            && let Err(error) = self.base.watch(Watch::Model)
        {
            let cause = error.diagnostics().first().map_or("", |it| it.message());
            tell(format_args!(
                "note: changes to the model are not shown, since it cannot be computed: {cause}"
            ));
            super::return_freed_memory_after(&error);
            self.monitor.resume();
        }
        super::print::changes(&self.base.commit(&Transaction::from_text(line))?, self.arguments, out)
    }

    fn command(&mut self, name: &str, rest: &str, out: &mut impl Write) -> Result<(), Failure> {
        match name {
            "help" => writeln!(out, "{HELP}")?,
            "explain" => {
                super::print::explanation(&self.base.explain(rest, &self.options())?, self.arguments, out)?
            }
            "model" => super::print::model(&self.base.model()?, &[], self.arguments, out)?,
            "cd" => match std::env::set_current_dir(path_argument(rest)) {
                Ok(()) => writeln!(out, "yes")?,
                Err(cause) => {
                    tell(format_args!("error: cannot go to {}: {cause}", path_argument(rest).display()))
                }
            },
            "compile" | "run" | "load" => {
                let program = load(&path_argument(rest), self.arguments)?;
                if name != "compile" {
                    self.base = open(&program, None, self.arguments, &self.monitor)?;
                    (self.has_changed, self.predicates) = (false, program.predicate_names());
                    self.arguments.store.iter().for_each(|_| {
                        tell("note: --store belongs to the first program; changes are no longer kept")
                    });
                }
                writeln!(out, "yes")?;
            }
            _ => tell(format_args!("error: there is no command :{name}; try :help")),
        }
        Ok(())
    }
}
