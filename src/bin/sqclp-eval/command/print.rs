//! Writes each kind of result in the format that the options ask for.
//! Results are flushed at once, so that a reader at the end of a pipe need not wait. Notes go to standard error.

use super::arguments::Arguments;
use super::failure::{Failure, tell};
use super::progress::Spinner;
use sqclp::{Answers, Changes, Error, Explanation, Format, Model, Monitor, Statistics};
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Duration;

/// `files` are the files that the program was read from, which `--output-dir` must not overwrite.
pub fn model(
    model: &Model,
    files: &[PathBuf],
    arguments: &Arguments,
    out: &mut impl Write,
) -> Result<(), Failure> {
    let format = arguments.format();
    for (name, arity) in model.predicates().filter(|&(_, arity)| format == Format::Dot && arity != 2) {
        tell(format_args!("note: {name}/{arity} is not drawn, since it is not binary"));
    }
    match &arguments.output_dir {
        Some(folder) => {
            let others = [&arguments.updates, &arguments.store, &arguments.hosts, &arguments.secret_file]
                .into_iter()
                .flatten();
            let inputs: Vec<PathBuf> = files.iter().chain(others).cloned().collect();
            match arguments.parts {
                true => model.write_parts(format, folder, &inputs)?,
                false => model.write_files(format, folder, &inputs)?,
            }
        }
        None if arguments.count => model.counts().write(format, out)?,
        None => model.write(format, out)?,
    }
    Ok(out.flush()?)
}

/// `ask` hands each batch of answers to the function that it is given.
pub fn answers(
    ask: impl FnOnce(&mut dyn FnMut(Answers) -> ControlFlow<()>) -> Result<(), Error>,
    monitor: &Monitor,
    arguments: &Arguments,
    out: &mut impl Write,
) -> Result<(), Failure> {
    let (mut count, mut written) = (0, Ok(()));
    let mut spinner = Spinner::start("searching", monitor);
    let outcome = ask(&mut |answers| {
        spinner.stop();
        answers.warnings().iter().for_each(tell);
        count += answers.len();
        written = if arguments.count {
            Ok(())
        } else {
            answers.write(arguments.format(), out).and_then(|()| out.flush())
        };
        if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    written?;
    outcome?;
    if arguments.count {
        writeln!(out, "{count}")?;
    }
    Ok(out.flush()?)
}

pub fn changes(changes: &Changes, arguments: &Arguments, out: &mut impl Write) -> Result<(), Failure> {
    changes.warnings().iter().for_each(tell);
    changes.write(arguments.format(), out)?;
    Ok(out.flush()?)
}

/// Ends the answers to a goal between transactions, and says which commit they are of.
pub fn answered(commit: u64, arguments: &Arguments, out: &mut impl Write) -> Result<(), Failure> {
    match arguments.format() {
        Format::JsonLines => writeln!(out, r#"{{"answered":{commit}}}"#)?,
        Format::Text => writeln!(out, "answered {commit}")?,
        _ => writeln!(out, "answered,{commit}")?,
    }
    Ok(out.flush()?)
}

/// Reports an aborted transaction. In JSON the `abort` line includes the cause, for a program that reads the output.
pub fn abort(error: &Error, arguments: &Arguments, out: &mut impl Write) -> Result<(), Failure> {
    tell(error);
    match arguments.format() {
        Format::JsonLines => writeln!(out, "{}", serde_json::json!({ "abort": error.to_string() }))?,
        _ => writeln!(out, "abort")?,
    }
    Ok(out.flush()?)
}

pub fn explanation(
    explanation: &Explanation,
    arguments: &Arguments,
    out: &mut impl Write,
) -> Result<(), Failure> {
    match arguments.format() {
        Format::Dot => explanation.write_dot(out)?,
        Format::JsonLines => {
            writeln!(out, "{}", serde_json::to_string(explanation).map_err(io::Error::from)?)?
        }
        _ => explanation.write_text(out)?,
    }
    Ok(out.flush()?)
}

pub fn statistics(statistics: &Statistics, loading: Duration, rest: Duration) {
    tell(format_args!(
        "loading took {:.3} s, and the rest {:.3} s",
        loading.as_secs_f64(),
        rest.as_secs_f64()
    ));
    tell(format_args!("{:>9} {:>12} {:>13}  clause", "seconds", "facts", "derivations"));
    for work in statistics.clauses() {
        let size = work.largest.map_or(String::new(), |size| {
            format!("  % rows of {}: estimated {}, actual {}", size.relation, size.estimated_rows, size.rows)
        });
        let seconds = work.time.as_secs_f64();
        tell(format_args!(
            "{seconds:>9.3} {:>12} {:>13}  {}{size}",
            work.facts, work.derivations, work.clause
        ));
    }
}

/// Standard output. While changes go to a store, a reader that leaves, as `head` does, must not cost the later ones.
pub fn standard_output(arguments: &Arguments) -> impl Write + use<> {
    let is_storing = arguments.store.is_some() && (arguments.updates.is_some() || arguments.repl);
    io::BufWriter::new(Output { stdout: io::stdout().lock(), outlives_reader: is_storing })
}

struct Output {
    stdout: io::StdoutLock<'static>,
    outlives_reader: bool,
}

impl Output {
    fn unless_unread<T>(&self, outcome: io::Result<T>, unread: T) -> io::Result<T> {
        match outcome {
            Err(cause) if self.outlives_reader && cause.kind() == io::ErrorKind::BrokenPipe => Ok(unread),
            outcome => outcome,
        }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let outcome = self.stdout.write(bytes);
        self.unless_unread(outcome, bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let outcome = self.stdout.flush();
        self.unless_unread(outcome, ())
    }
}
