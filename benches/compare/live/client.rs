//! Drives `sqclp-eval --updates -` through pipes, and times its answers.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::time::Instant;

use tempfile::NamedTempFile;
use wait4::Wait4;

use crate::Result;
use crate::process::Output;

pub struct Client {
    child: Child,
    output: Output,
    errors: NamedTempFile,
    /// The hashes of the lines that entered the model, less those of the lines that left it.
    drift: u64,
}

pub struct Answer {
    /// From writing the transaction to reading its `commit` line.
    pub seconds: f64,
    pub changed_lines: usize,
}

impl Client {
    /// Returns when the model is loaded, which the answer to an empty transaction shows.
    pub fn start(mut command: Command) -> Result<Self> {
        let errors = NamedTempFile::new()?;
        command
            .args(["--updates", "-"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(errors.reopen()?);
        let mut child = command.spawn().map_err(|error| format!("cannot start {command:?}: {error}"))?;
        let output = BufReader::new(child.stdout.take().expect("standard output is piped"));
        let mut client = Self { child, output, errors, drift: 0 };
        client.commit("")?;
        Ok(client)
    }

    pub fn commit(&mut self, changes: &str) -> Result<Answer> {
        let (request, mut answer) = (format!("{changes}\ncommit\n"), String::new());
        let start = Instant::now();
        self.child.stdin.as_mut().expect("standard input is piped").write_all(request.as_bytes())?;
        let last_line = loop {
            let line = answer.len();
            self.output.read_line(&mut answer)?;
            if !answer[line..].starts_with(['+', '-']) {
                break line;
            }
        };
        let seconds = start.elapsed().as_secs_f64();

        let (changed, end) = answer.split_at(last_line);
        if !end.starts_with("commit ") {
            let errors = std::fs::read_to_string(self.errors.path())?;
            return Err(format!("`{changes}` was not committed\n{errors}").into());
        }
        for (sign, line) in changed.lines().map(|line| line.split_at(1)) {
            let mut hasher = DefaultHasher::new();
            line.hash(&mut hasher);
            let hash = hasher.finish();
            self.drift = self.drift.wrapping_add(if sign == "+" { hash } else { hash.wrapping_neg() });
        }
        Ok(Answer { seconds, changed_lines: changed.lines().count() })
    }

    pub fn resident_megabytes(&self) -> Result<f64> {
        let id = self.child.id().to_string();
        let kibibytes = match std::fs::read_to_string(format!("/proc/{id}/status")) {
            Ok(status) => status.split_once("VmRSS:").ok_or("sqclp-eval has ended")?.1.to_owned(),
            Err(_) => String::from_utf8(Command::new("ps").args(["-o", "rss=", "-p", &id]).output()?.stdout)?,
        };
        Ok(kibibytes.split_whitespace().next().unwrap_or_default().parse::<f64>()? * 1024.0 / 1e6)
    }

    /// Gives the peak memory in MB. Every change must have been undone, which checks the answers.
    pub fn finish(mut self) -> Result<f64> {
        drop(self.child.stdin.take());
        let usage = self.child.wait4()?;
        if !usage.status.success() {
            return Err(format!("sqclp-eval ended with {}", usage.status).into());
        }
        if self.drift != 0 {
            return Err("every change was undone, but the model is not as it was".into());
        }
        Ok(usage.rusage.maxrss as f64 / 1e6)
    }
}
