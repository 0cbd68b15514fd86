//! The `--updates` action: commits each transaction of a file or stream, and prints what it changes. It
//! also answers the goals between them.
//! An aborted transaction does not stop the later ones, but makes the exit status 1.

use super::arguments::Arguments;
use super::failure::{Failure, tell};
use super::print;
use sqclp::{KnowledgeBase, Monitor, Program, Request, RunOptions, Updates, Watch};
use std::io::{self, Write};
use std::path::Path;

pub fn open(path: &Path) -> Result<Updates, Failure> {
    Ok(if path == Path::new("-") {
        Updates::from_stream("<stdin>", io::stdin())
    } else {
        Updates::from_file(path)?
    })
}

pub fn run(
    program: &Program,
    updates: Updates,
    options: RunOptions,
    monitor: &Monitor,
    arguments: &Arguments,
    out: &mut impl Write,
) -> Result<(), Failure> {
    let options = options.watch(arguments.goal.clone().map_or(Watch::Model, Watch::Goal));
    let mut base = super::progress::showing("computing", monitor, || match &arguments.store {
        Some(store) => program.open_store(store, &options),
        None => program.open(&options),
    })?;
    match &arguments.goal {
        _ if !arguments.materialize => {}
        Some(goal) => {
            print::answers(|receive| base.ask_each(goal, &options, receive), monitor, arguments, out)?
        }
        None => print::model(&base.model()?, program.files(), arguments, out)?,
    }
    apply(&mut base, updates, &options, monitor, arguments, out)
}

/// Commits each transaction and answers each goal in turn. One that fails does not stop the others.
fn apply(
    base: &mut KnowledgeBase,
    mut updates: Updates,
    options: &RunOptions,
    monitor: &Monitor,
    arguments: &Arguments,
    out: &mut impl Write,
) -> Result<(), Failure> {
    let mut outcome = Ok(());
    while let Some(request) = updates.next_request() {
        updates.take_notes().iter().for_each(tell);
        let done = request.map_err(Failure::from).and_then(|request| match request {
            Request::Transaction(transaction) => print::changes(&base.commit(&transaction)?, arguments, out),
            Request::Goal(question) => {
                let options = question.options(options.clone());
                print::answers(
                    |receive| base.ask_each(question.goal(), &options, receive),
                    monitor,
                    arguments,
                    out,
                )?;
                print::answered(base.commits(), arguments, out)
            }
            _ => unreachable!("the command knows every request of its own library"),
        });
        match done {
            Err(Failure::Engine(error)) => {
                print::abort(&error, arguments, out)?;
                super::return_freed_memory_after(&error);
                outcome = Err(Failure::Aborted);
            }
            other => other?,
        }
    }
    outcome
}
