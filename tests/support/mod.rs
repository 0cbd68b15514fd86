//! Runs the binary in a folder of its own, as a user would.

use std::fs;
use std::time::Duration;

use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_sqclp-eval");

/// Only a guard against a run that never ends: no test is about speed.
pub const PATIENCE: Duration = Duration::from_secs(120);

/// A temporary working directory, removed on drop.
pub struct Folder(pub TempDir);

/// What a run left behind.
#[derive(Debug)]
pub struct Outcome {
    /// `None` if the process crashed or had to be killed.
    pub exit: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Folder {
    /// A folder holding the given `(relative path, text)` files.
    pub fn with<'a>(files: impl IntoIterator<Item = (&'a str, &'a str)>) -> Self {
        let folder = TempDir::new().expect("a temporary folder");
        for (name, text) in files {
            let path = folder.path().join(name);
            fs::create_dir_all(path.parent().expect("a parent folder")).expect("a new folder");
            fs::write(path, text).expect("a writable file");
        }
        Self(folder)
    }

    pub fn run(&self, args: &[&str]) -> Outcome {
        let output = assert_cmd::Command::new(BINARY)
            .current_dir(self.0.path())
            .args(args)
            .timeout(PATIENCE)
            .output()
            .expect("the binary starts");
        Outcome {
            exit: output.status.code(),
            stdout: String::from_utf8(output.stdout).expect("UTF-8 on standard output"),
            stderr: String::from_utf8(output.stderr).expect("UTF-8 on standard error"),
        }
    }
}
