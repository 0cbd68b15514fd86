//! Talks to `--updates -` through pipes, one transaction at a time.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;

use tempfile::NamedTempFile;

use crate::support::{BINARY, Folder, Outcome, PATIENCE};

/// A running binary. It is killed on drop, so that a failed test leaves no process.
pub struct Client {
    pub child: Child,
    lines: Receiver<String>,
    errors: NamedTempFile,
}

impl Client {
    pub fn start(folder: &Folder, args: &[&str]) -> Self {
        let errors = NamedTempFile::new().expect("a temporary file");
        let mut child = Command::new(BINARY)
            .current_dir(folder.0.path())
            .args(args)
            .args(["--updates", "-"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(errors.reopen().expect("a writable file"))
            .spawn()
            .expect("the binary starts");
        let stdout = BufReader::new(child.stdout.take().expect("a pipe"));
        let (sender, lines) = mpsc::channel();
        thread::spawn(move || stdout.lines().map_while(Result::ok).try_for_each(|line| sender.send(line)));
        Self { child, lines, errors }
    }

    pub fn send(&mut self, text: &str) {
        self.child.stdin.as_mut().expect("a pipe").write_all(text.as_bytes()).expect("the binary reads");
    }

    /// Waits for the lines up to the next `commit N` or `abort`.
    pub fn answer(&mut self) -> Vec<String> {
        let mut answer: Vec<String> = Vec::new();
        while !answer.last().is_some_and(|line| line == "abort" || line.starts_with("commit ")) {
            let line = self.lines.recv_timeout(PATIENCE);
            answer.push(line.unwrap_or_else(|cause| panic!("no answer ({cause}): {}", self.stderr())));
        }
        answer
    }

    pub fn commit(&mut self, changes: &str) -> Vec<String> {
        self.send(&format!("{changes}\ncommit\n"));
        self.answer()
    }

    /// Ends the input. The outcome has only the lines that no answer took.
    pub fn finish(mut self) -> Outcome {
        drop(self.child.stdin.take());
        let rest = std::iter::from_fn(|| self.lines.recv_timeout(PATIENCE).ok());
        let stdout = rest.map(|line| line + "\n").collect();
        let exit = self.child.wait().expect("an exit status").code();
        Outcome { exit, stdout, stderr: self.stderr() }
    }

    fn stderr(&self) -> String {
        std::fs::read_to_string(self.errors.path()).expect("UTF-8 on standard error")
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
