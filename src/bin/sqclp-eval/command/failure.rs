//! How a run can fail, and the exit status of each way: 1 for a bad program, bad data or a failed write, 2 for bad
//! usage, and 3 for a limit. A closed output pipe is not a failure.

use sqclp::ErrorKind;
use std::fmt::Display;
use std::io::{self, Write};

pub enum Failure {
    Engine(sqclp::Error),
    Output(io::Error),
    /// Options that cannot be followed, with the message.
    Usage(String),
    /// A transaction was aborted, and has been reported.
    Aborted,
}

impl From<sqclp::Error> for Failure {
    fn from(error: sqclp::Error) -> Self {
        Self::Engine(error)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Output(error)
    }
}

/// Prints a line to standard error. Unlike `eprintln!`, it does not panic when that is closed.
pub fn tell(message: impl Display) {
    drop(writeln!(io::stderr(), "{message}"));
}

impl Failure {
    /// The reader has all it wants, as with `| head`.
    pub fn is_closed_pipe(&self) -> bool {
        matches!(self, Self::Output(error) if error.kind() == io::ErrorKind::BrokenPipe)
    }

    pub fn report(self) -> u8 {
        match self {
            _ if self.is_closed_pipe() => 0,
            Self::Output(error) if error.kind() == io::ErrorKind::Unsupported => {
                tell(format_args!("error: {error}"));
                2
            }
            Self::Output(error) => {
                tell(format_args!("error: cannot write the results: {error}"));
                1
            }
            Self::Usage(message) => {
                tell(format_args!("error: {message}"));
                2
            }
            Self::Aborted => 1,
            Self::Engine(error) => {
                tell(&error);
                match error.kind() {
                    ErrorKind::Usage => 2,
                    ErrorKind::Limit => 3,
                    _ => 1,
                }
            }
        }
    }
}
