//! Measures a whole process: wall time and peak resident memory.

use std::io::BufReader;
use std::process::{ChildStdout, Command, Stdio};
use std::time::Instant;

use wait4::Wait4;

use crate::Result;

pub type Output = BufReader<ChildStdout>;

#[derive(Clone, Copy)]
pub struct Cost {
    pub seconds: f64,
    pub megabytes: f64,
}

impl Cost {
    /// The median of each measure, taken separately. There must be at least one run.
    pub fn median(runs: &[Self]) -> Self {
        let median = |measure: fn(&Self) -> f64| median(runs.iter().map(measure).collect());
        Self { seconds: median(|run| run.seconds), megabytes: median(|run| run.megabytes) }
    }
}

/// There must be at least one value.
pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[(values.len() - 1) / 2].midpoint(values[values.len() / 2])
}

/// Runs `command` to its end, while `read` takes its standard output.
///
/// On Linux a child's peak memory starts from its parent's, so the caller must not hold a whole model.
pub fn run<T>(command: &mut Command, read: impl FnOnce(&mut Output) -> Result<T>) -> Result<(T, Cost)> {
    // With standard error in a file there is no progress display to pay for, and no pipe to fill.
    let errors = tempfile::NamedTempFile::new()?;
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(errors.reopen()?);

    // This makes Linux forget our own peak, such as that of generating the data.
    drop(std::fs::write("/proc/self/clear_refs", "5"));
    let start = Instant::now();
    let mut child = command.spawn().map_err(|error| format!("cannot start {command:?}: {error}"))?;
    let stdout = child.stdout.take().expect("standard output is piped");
    // The pipe closes here, so a child whose output was rejected does not wait for a reader.
    let result = read(&mut BufReader::new(stdout));
    let usage = child.wait4()?;
    let cost = Cost { seconds: start.elapsed().as_secs_f64(), megabytes: usage.rusage.maxrss as f64 / 1e6 };

    if !usage.status.success() {
        let errors = std::fs::read_to_string(errors.path())?;
        return Err(format!("{command:?} ended with {}\n{errors}", usage.status).into());
    }
    let result = result.map_err(|error| format!("unexpected output from {command:?}: {error}"))?;
    Ok((result, cost))
}
