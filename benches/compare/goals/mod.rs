//! `--goals`: classic Prolog programs beside SWI-Prolog, and a goal beside the whole model.

mod classics;
mod trust;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::Path;
use std::process::Command;

use crate::Result;
use crate::generators::{DEFAULT_SEED, Dataset, Scale};

/// `data` has the public data. Without it, trust data is generated at `scale`.
pub fn compare(data: Option<&Path>, scale: Scale, runs: NonZeroUsize) -> Result<()> {
    let (scratch, out) = (tempfile::tempdir()?, &mut io::stdout().lock());
    let prolog = classics::prolog_version()?;
    writeln!(out, "{prolog}. One worker; seconds for the whole process, the median of {runs}.")?;
    classics::compare(out, scratch.path(), runs)?;
    if data.is_none() {
        Dataset::Trust.generate(scratch.path(), scale, DEFAULT_SEED)?;
    }
    trust::compare(out, data.unwrap_or(scratch.path()), runs)
}

fn sqclp(program: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_sqclp-eval"));
    command.arg(program).args(["--workers", "1"]);
    command
}

/// Stands for some lines, in any order.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Digest {
    lines: u64,
    sum_of_hashes: u64,
}

impl Digest {
    fn add(&mut self, line: &str) {
        let mut hasher = DefaultHasher::new();
        line.hash(&mut hasher);
        self.lines += 1;
        self.sum_of_hashes = self.sum_of_hashes.wrapping_add(hasher.finish());
    }

    fn of(lines: impl Iterator<Item = io::Result<String>>) -> Result<Self> {
        let mut digest = Self::default();
        for line in lines {
            digest.add(&line?);
        }
        Ok(digest)
    }
}
