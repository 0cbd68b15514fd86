//! The command line, and its translation into the library's options.
//! The doc comments on arguments and their values are the text of `--help` and of the man page.

use super::choices::{EngineArgument, FormArgument, FormatArgument};
use super::units::{size, time};
use clap::Parser;
use sqclp::{LoadOptions, RunOptions};
use std::io::IsTerminal;
use std::path::PathBuf;
use std::time::{Duration, Instant};

const EXAMPLES: &str = "\
Examples:
  sqclp-eval trust.qclp                           print the least model
  sqclp-eval trust.qclp --threshold 0.8 --count   count what is at least 0.8 certain
  sqclp-eval trust.qclp --goal 'trusted(X)#W'     answer one question
  sqclp-eval trust.qclp --explain 'trusted(a)'    show why an atom holds
  sqclp-eval routes.qclp --input road=today.csv   read one table from another file, or with - from standard input
  sqclp-eval routes.qclp --updates - --store kb   apply changes from a pipe, durably
  sqclp-eval routes.qclp --serve --store kb       serve goals, changes and a page on 127.0.0.1:7878
  sqclp-eval routes.qclp --check                  report errors and warnings only

Exit status: 0 done, 1 bad program or data, 2 bad usage, 3 a limit was reached.";

/// Datalog for knowledge that is uncertain, costs something, or is only approximately named.
#[derive(Debug, Parser)]
#[command(name = "sqclp-eval", version, after_help = EXAMPLES, arg_required_else_help = true)]
pub struct Arguments {
    /// The program, usually a .qclp file
    #[arg(required_unless_present_any = ["repl", "completions", "man"])]
    pub program: Option<PathBuf>,

    /// Print the least model (the default action)
    #[arg(long, help_heading = "Actions", conflicts_with_all = ["check", "emit"])]
    pub materialize: bool,
    /// Print all answers to a goal; with --updates, print how they change
    #[arg(
        long,
        help_heading = "Actions",
        value_name = "GOAL",
        allow_hyphen_values = true,
        conflicts_with = "check"
    )]
    pub goal: Option<String>,
    /// Print a best proof for each value of an atom, or say why it does not hold
    #[arg(long, help_heading = "Actions", value_name = "ATOM", conflicts_with_all = ["materialize", "goal", "updates", "check", "emit", "count", "top"])]
    pub explain: Option<String>,
    /// Ask goals and make changes at a prompt
    #[arg(long, help_heading = "Actions", conflicts_with_all = ["materialize", "goal", "explain", "updates", "check", "emit"])]
    pub repl: bool,
    /// Apply the transactions in a file, or in standard input if it is -, and print what changes
    #[arg(long, help_heading = "Actions", value_name = "FILE", conflicts_with_all = ["check", "emit"])]
    pub updates: Option<PathBuf>,
    /// Answer goals and take transactions over HTTP, with a page to explore the model [default: 127.0.0.1:7878]
    #[arg(long, help_heading = "Actions", value_name = "ADDRESS", num_args = 0..=1, default_missing_value = "127.0.0.1:7878", conflicts_with_all = ["materialize", "goal", "explain", "repl", "updates", "check", "emit", "top", "count", "format", "output_dir", "stats"])]
    pub serve: Option<String>,
    /// Check the program and its tables, and compute nothing
    #[arg(long, help_heading = "Actions", conflicts_with = "emit")]
    pub check: bool,
    /// Print a translation of the program
    #[arg(long, help_heading = "Actions", value_name = "FORM")]
    emit: Option<FormArgument>,
    /// What answers goals [default: bottom-up if the goal is well-moded, and otherwise rewrite]
    #[arg(long, help_heading = "Actions", conflicts_with_all = ["materialize", "updates", "explain", "check", "emit"])]
    engine: Option<EngineArgument>,
    /// Print each step of rewriting to standard error; it implies --engine rewrite
    #[arg(long, help_heading = "Actions", conflicts_with_all = ["materialize", "updates", "explain", "check", "emit"])]
    trace: bool,

    /// Keep only results that meet this value, such as 0.8 or '(0.8,10)'
    #[arg(long, help_heading = "Results", value_name = "Q", allow_negative_numbers = true)]
    threshold: Option<String>,
    /// Keep the N best answers, by the values that the goal names with #W, or lines of each predicate
    #[arg(long, help_heading = "Results", value_name = "N", conflicts_with = "updates", value_parser = clap::value_parser!(u32).range(1..))]
    top: Option<u32>,
    /// How to print the results
    #[arg(long, help_heading = "Results", value_enum, default_value_t = FormatArgument::Text)]
    format: FormatArgument,
    /// Write a file for each predicate into this folder, instead of printing the model
    #[arg(long, help_heading = "Results", value_name = "DIR", conflicts_with_all = ["goal", "explain", "repl", "check", "emit", "count"])]
    pub output_dir: Option<PathBuf>,
    /// Print the work of each clause, and the estimated and actual rows of each relation, to standard error
    #[arg(long, help_heading = "Results", conflicts_with_all = ["updates", "repl", "check"])]
    pub stats: bool,
    /// Print how many lines each predicate has, instead of the lines
    #[arg(long, help_heading = "Results")]
    pub count: bool,

    /// Look for tables in this folder instead of beside the program
    #[arg(long, help_heading = "Data", value_name = "DIR")]
    facts: Option<PathBuf>,
    /// Read the #input of a predicate from another file
    #[arg(long, help_heading = "Data", value_name = "PREDICATE=FILE", value_parser = replacement)]
    input: Vec<(String, PathBuf)>,

    /// What separates the cells of tables: tab, blanks or a character [default: detected]
    #[arg(long, help_heading = "Data", value_name = "SEPARATOR")]
    separator: Option<String>,
    /// Whether tables start with a header [default: detected]
    #[arg(long, help_heading = "Data", value_parser = ["yes", "no"])]
    header: Option<String>,
    /// The encoding of tables, such as windows-1251 [default: detected]
    #[arg(long, help_heading = "Data")]
    encoding: Option<String>,
    /// The decimal mark of tables [default: a point, and between semicolons also a comma]
    #[arg(long, help_heading = "Data", value_name = "MARK", value_parser = [".", ","])]
    decimal_mark: Option<String>,
    /// Keep what --updates, --repl or --serve commits in this SQLite file; every action sees what is in it
    #[arg(long, help_heading = "Data", value_name = "FILE")]
    pub store: Option<PathBuf>,

    /// How many threads compute [default: all cores]
    #[arg(long, help_heading = "Resources", value_name = "N", value_parser = clap::value_parser!(u16).range(1..=512))]
    workers: Option<u16>,
    /// Stop a recursion that still makes new terms or numbers after N rounds [default: 500000]
    #[arg(long, help_heading = "Resources", value_name = "N")]
    max_rounds: Option<u64>,
    /// Stop when the process uses more memory than this, such as 500M or 8G [default: 3/4 of the machine's]
    #[arg(long, help_heading = "Resources", value_name = "SIZE", value_parser = size)]
    max_memory: Option<u64>,
    /// Stop after this many seconds, or a time such as 500ms, 10m or 2h
    #[arg(long, help_heading = "Resources", value_name = "TIME", value_parser = time)]
    pub timeout: Option<Duration>,

    #[command(flatten)]
    pub server: super::serve::ServerArguments,

    /// Compute together with other processes; the file has the host:port of each, one on each line
    #[arg(long, help_heading = "Cluster", value_name = "FILE", requires = "process", conflicts_with_all = ["repl", "check", "emit", "stats"])]
    pub hosts: Option<PathBuf>,
    /// Which line of --hosts this process is, from 0; process 0 reads the updates and prints
    #[arg(long, help_heading = "Cluster", value_name = "I", requires = "hosts")]
    pub process: Option<usize>,
    /// Connect only with processes that have the secret in this file [default: the variable SQCLP_SECRET]
    #[arg(long, help_heading = "Cluster", value_name = "FILE", requires = "hosts")]
    pub secret_file: Option<PathBuf>,
    /// Let each process write its own lines into its --output-dir, and process 0 a manifest
    #[arg(long, help_heading = "Cluster", requires = "output_dir", conflicts_with_all = ["updates", "top"])]
    pub parts: bool,
    /// Copy relations of up to N rows to every process, and spread larger ones [default: 100000]
    #[arg(long, help_heading = "Cluster", value_name = "N", requires = "hosts")]
    copied_rows: Option<usize>,

    /// Print a script that completes these options in a shell
    #[arg(long, help_heading = "Installing", value_name = "SHELL", exclusive = true)]
    pub completions: Option<clap_complete::Shell>,
    /// Print the man page
    #[arg(long, help_heading = "Installing", exclusive = true)]
    pub man: bool,
}

impl Arguments {
    /// The message for a combination of options that is invalid but that clap's attributes cannot rule out.
    pub fn conflict(&self) -> Option<&'static str> {
        if self.materialize && self.goal.is_some() && self.updates.is_none() {
            return Some("--materialize and --goal are two actions; give one of them");
        }
        if (self.engine.is_some() || self.trace) && self.goal.is_none() && !self.repl {
            return Some("--engine and --trace are about goals; give --goal or --repl");
        }
        if self.stats && self.form().is_some_and(|form| form != sqclp::Form::Plan) {
            return Some("--stats measures a run; of the forms of --emit, only plan has one");
        }
        let reads_input = |path: &PathBuf| path.as_os_str() == "-";
        let readers = self
            .program
            .iter()
            .chain(&self.updates)
            .chain(self.input.iter().map(|(_, file)| file))
            .filter(|path| reads_input(path));
        if readers.count() + usize::from(self.repl) > 1 {
            return Some("standard input can be read only once");
        }
        if self.output_dir.is_some() && self.updates.is_some() && !self.materialize {
            return Some("--output-dir takes a model; with --updates, add --materialize for the initial one");
        }
        match self.format {
            FormatArgument::Dot
                if self.goal.is_some() || self.updates.is_some() || self.count || self.repl =>
            {
                Some("--format dot draws a model or a proof")
            }
            _ if self.is_binary()
                && (self.explain.is_some() || self.updates.is_some() || self.count || self.repl) =>
            {
                Some("--format parquet and arrow hold a model or the answers to a goal")
            }
            _ if self.is_binary() && self.output_dir.is_none() && std::io::stdout().is_terminal() => {
                Some("this format is not for a terminal; add `> FILE` or --output-dir")
            }
            FormatArgument::Csv | FormatArgument::PlainCsv if self.explain.is_some() => {
                Some("a proof is written as text, jsonl or dot")
            }
            _ => None,
        }
    }

    /// Whether the model is kept current for as long as changes come.
    pub fn is_live(&self) -> bool {
        self.updates.is_some() || self.serve.is_some()
    }

    /// Whether the action needs all facts in process 0 of a cluster.
    pub fn needs_whole_tables(&self) -> bool {
        self.is_live() || self.explain.is_some() || self.store.is_some()
    }

    pub fn is_binary(&self) -> bool {
        matches!(self.format, FormatArgument::Parquet | FormatArgument::Arrow)
    }

    pub fn form(&self) -> Option<sqclp::Form> {
        self.emit.map(Into::into)
    }

    pub fn format(&self) -> sqclp::Format {
        self.format.into()
    }

    pub fn load_options(&self) -> LoadOptions {
        let needs_model = self.goal.is_none()
            && self.explain.is_none()
            && !self.repl
            && self.serve.is_none()
            && self.emit.is_none();
        let mut options =
            if needs_model { LoadOptions::default().require_safety() } else { LoadOptions::default() };
        let of_tables = [
            ("separator", &self.separator),
            ("header", &self.header),
            ("encoding", &self.encoding),
            ("decimal", &self.decimal_mark),
        ];
        for (name, value) in of_tables {
            options = value.iter().fold(options, |options, value| options.table_option(name, value));
        }
        options = self.copied_rows.into_iter().fold(options, LoadOptions::copied_rows);
        options = self.facts.iter().fold(options, LoadOptions::facts_dir);
        options =
            self.input.iter().fold(options, |options, (predicate, file)| options.input(predicate, file));
        options = self.max_memory.into_iter().fold(options, LoadOptions::max_memory);
        self.timeout.into_iter().fold(options, LoadOptions::timeout)
    }

    /// The time since `started` counts against the timeout, unless that is for each transaction.
    pub fn run_options(&self, started: Instant) -> RunOptions {
        let mut options = self.threshold.iter().fold(RunOptions::default(), RunOptions::threshold);
        options = self.top.into_iter().fold(options, |options, count| options.top(count as usize));
        options = match (self.engine, self.trace) {
            (Some(EngineArgument::BottomUp), _) => options.engine(sqclp::Engine::BottomUp),
            (_, true) => options.engine(sqclp::Engine::Rewriting).trace(|line| super::failure::tell(line)),
            (Some(EngineArgument::Rewrite), _) => options.engine(sqclp::Engine::Rewriting),
            (None, false) => options,
        };
        options = self.workers.map(usize::from).into_iter().fold(options, RunOptions::workers);
        options = self
            .max_rounds
            .map(|it| it.try_into().unwrap_or(u32::MAX))
            .into_iter()
            .fold(options, RunOptions::max_rounds);
        options = self.max_memory.into_iter().fold(options, RunOptions::max_memory);
        let spent = if self.is_live() { Duration::ZERO } else { started.elapsed() };
        self.timeout.map(|time| time.saturating_sub(spent)).into_iter().fold(options, RunOptions::timeout)
    }
}

fn replacement(text: &str) -> Result<(String, PathBuf), &'static str> {
    match text.split_once('=') {
        Some((predicate, file)) if !predicate.is_empty() && !file.is_empty() => {
            Ok((predicate.into(), file.into()))
        }
        _ => Err("write it as in road=roads.csv"),
    }
}
