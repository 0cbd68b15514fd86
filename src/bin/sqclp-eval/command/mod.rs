//! The command-line client of the `sqclp` library. It uses only the public API.
//!
//! `arguments` (with `choices` and `units`) parses the command line, and this file picks the action. `updates`, `serve` and `repl` (with
//! `completion`) are the actions that keep running. `print` writes results, `progress` shows a spinner, and `failure`
//! sets the exit status. `cluster`, `secret` and `allocator` set up the process.

mod allocator;
mod arguments;
mod choices;
mod cluster;
mod completion;
mod failure;
mod print;
mod progress;
mod repl;
mod secret;
mod serve;
mod units;
mod updates;

pub use allocator::return_freed_memory_after;

use arguments::Arguments;
use clap::{CommandFactory, Parser};
use failure::{Failure, tell};
use progress::showing;
use sqclp::{Cluster, LoadOptions, Monitor, Program, RunOptions, Statistics};
use std::io::{self, Write};
use std::path::Path;
use std::time::Instant;

/// Returns the exit status. The first of the words is the command's name.
pub fn run(words: Vec<std::ffi::OsString>) -> u8 {
    let arguments = Arguments::parse_from(words);
    if let Some(conflict) = arguments.conflict() {
        Arguments::command().error(clap::error::ErrorKind::ArgumentConflict, conflict).exit();
    }
    if arguments.is_live() || arguments.hosts.is_some() {
        allocator::return_freed_memory_soon();
    }
    let outcome = match (&arguments.program, arguments.completions) {
        (_, Some(shell)) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "sqclp-eval", &mut script);
            io::stdout().write_all(&script).map_err(Failure::from)
        }
        _ if arguments.man => {
            clap_mangen::Man::new(Arguments::command()).render(&mut io::stdout()).map_err(Failure::from)
        }
        (Some(program), _) if !arguments.repl => take_part(program, &arguments),
        _ => repl::run(&arguments),
    };
    // Only a program whose `main` is in Rust flushes at its end.
    outcome
        .and_then(|()| Ok(print::standard_output(&arguments).flush()?))
        .map_or_else(Failure::report, |()| 0)
}

/// Runs alone, or as one process of a cluster.
fn take_part(path: &Path, arguments: &Arguments) -> Result<(), Failure> {
    let Some((hosts, process)) = arguments.hosts.as_ref().zip(arguments.process) else {
        return act(path, arguments, None);
    };
    let cluster = cluster::join(hosts, process, arguments.secret_file.as_deref())?;
    let outcome = match process {
        0 => act(path, arguments, Some(&cluster)),
        _ => Program::from_file(path, &arguments.load_options().cluster(&cluster))
            .and_then(|program| match &arguments.output_dir {
                Some(folder) => cluster.serve_with_folder(program, folder),
                None => cluster.serve(program),
            })
            .map_err(Failure::from),
    };
    match &outcome {
        Err(Failure::Engine(error)) => cluster.abort(error),
        Err(failure) => cluster.finish(failure.is_closed_pipe()),
        Ok(()) => cluster.finish(true),
    }
    outcome
}

fn act(path: &Path, arguments: &Arguments, cluster: Option<&Cluster>) -> Result<(), Failure> {
    let (started, monitor, statistics) = (Instant::now(), Monitor::default(), Statistics::default());
    let updates = arguments.updates.as_deref().map(updates::open).transpose()?;
    let server =
        arguments.serve.as_deref().map(|address| serve::Server::start(address, arguments)).transpose()?;
    let program = showing("loading", &monitor, || load(path, arguments, cluster))?;
    program.warnings().iter().for_each(|warning| tell(format_args!("{warning}\n")));
    let (options, loading) = (arguments.run_options(started).monitor(&monitor), started.elapsed());
    let options = if arguments.stats { options.statistics(&statistics) } else { options };
    let options = cluster.into_iter().fold(options, RunOptions::cluster);
    let out = &mut print::standard_output(arguments);
    let outcome = match (updates, server) {
        (Some(updates), _) => updates::run(&program, updates, options, &monitor, arguments, out),
        (_, Some(server)) => server.run(&program, &options, &monitor, arguments),
        _ => evaluate(&program, &options, &monitor, arguments, out),
    };
    if arguments.stats {
        print::statistics(&statistics, loading, started.elapsed() - loading);
    }
    // The system frees millions of allocations faster than we can.
    std::mem::forget(program);
    outcome
}

fn evaluate(
    program: &Program,
    options: &RunOptions,
    monitor: &Monitor,
    arguments: &Arguments,
    out: &mut impl Write,
) -> Result<(), Failure> {
    let goal = arguments.goal.as_deref();
    if let Some(form) = arguments.form() {
        out.write_all(program.emit(form, goal, options)?.as_bytes())?;
    } else if let Some(goal) = goal.filter(|_| arguments.is_binary()) {
        print::answers(
            |receive| program.ask(goal, options).map(|all| _ = receive(all)),
            monitor,
            arguments,
            out,
        )?;
    } else if let Some(goal) = goal {
        print::answers(|receive| program.ask_each(goal, options, receive), monitor, arguments, out)?;
    } else if let Some(atom) = &arguments.explain {
        print::explanation(
            &showing("searching", monitor, || program.explain(atom, options))?,
            arguments,
            out,
        )?;
    } else if !arguments.check {
        let model = showing("computing", monitor, || program.materialize(&options.clone().leave_in_place()))?;
        print::model(&model, program.files(), arguments, out)?;
        std::mem::forget(model);
    }
    Ok(out.flush()?)
}

fn load(path: &Path, arguments: &Arguments, cluster: Option<&Cluster>) -> Result<Program, sqclp::Error> {
    let options = cluster
        .into_iter()
        .filter(|_| !arguments.needs_whole_tables())
        .fold(arguments.load_options(), LoadOptions::cluster);
    let program = Program::from_file(path, &options)?;
    cluster.map(|cluster| cluster.lead(&program)).transpose()?;
    let Some(store) = arguments.store.as_ref().filter(|_| !arguments.is_live() || arguments.server.read_only)
    else {
        return Ok(program);
    };
    if !store.exists() {
        tell(format_args!("note: the store {} does not exist yet, so it adds nothing", store.display()));
    }
    program.with_store(store)
}
