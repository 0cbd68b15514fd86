//! Finds or builds the two executables, and knows their command lines.

use std::env::consts::EXE_SUFFIX;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::Result;
use crate::workloads::Workload;

#[derive(Clone, Copy)]
pub enum Threads {
    One,
    All,
}

pub struct Engines {
    ascent: PathBuf,
    pub cores: usize,
}

impl Engines {
    /// Builds the Ascent programs under the target directory. Cargo has already built sqclp-eval.
    pub fn build() -> Result<Self> {
        let manifest = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/ascent/Cargo.toml");
        let target = Path::new(env!("CARGO_TARGET_TMPDIR")).with_file_name("ascent");
        let status = Command::new(env!("CARGO"))
            .args(["build", "--release", "--locked", "--manifest-path"])
            .arg(manifest)
            .arg("--target-dir")
            .arg(&target)
            .status()?;
        if !status.success() {
            return Err("the Ascent programs did not build".into());
        }
        Ok(Self {
            ascent: target.join(format!("release/ascent-baseline{EXE_SUFFIX}")),
            cores: std::thread::available_parallelism()?.get(),
        })
    }

    /// The command that prints the workload's model.
    pub fn sqclp(&self, workload: &Workload, data: &Path, threads: Threads) -> Command {
        let mut command = self.sqclp_without_action(workload, data, threads);
        command.arg("--materialize");
        command
    }

    pub fn sqclp_without_action(&self, workload: &Workload, data: &Path, threads: Threads) -> Command {
        let workers = match threads {
            Threads::One => 1,
            Threads::All => self.cores,
        };
        let mut command = Command::new(env!("CARGO_BIN_EXE_sqclp-eval"));
        command.arg(workload.program()).arg("--facts").arg(data);
        command.args(["--workers", &workers.to_string()]);
        command.args(options(workload));
        command
    }

    pub fn ascent(&self, workload: &Workload, data: &Path, threads: Threads) -> Command {
        let mut command = Command::new(&self.ascent);
        command.arg(workload.name).arg(data);
        if let Threads::All = threads {
            command.arg("par").env("RAYON_NUM_THREADS", self.cores.to_string());
        }
        command
    }
}

/// The options that sqclp-eval must run the workload with.
pub fn options(workload: &Workload) -> impl Iterator<Item = &'static str> {
    workload.threshold.into_iter().flat_map(|threshold| ["--threshold", threshold])
}
