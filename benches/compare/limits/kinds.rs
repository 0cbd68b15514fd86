//! Whether the time for an ordinary way to write a rule follows the size of its input and its answer.

use std::io::{Read, Write};
use std::process::Command;

use super::Setting;
use crate::Result;
use crate::kinds::{KINDS, Kind};
use crate::process::{self, Cost};

const SIZE: f64 = 10_000.0;

pub fn report(out: &mut dyn Write, setting: &Setting) -> Result<()> {
    let n = 10 * (SIZE / 10.0 * setting.scale.0).ceil() as usize;
    writeln!(out, "\n### Kinds of rule at n = {}, and their growth from n = {n}, on 1 worker\n", 10 * n)?;
    writeln!(out, "| kind | seconds | × seconds |\n|---|--:|--:|")?;
    for kind in KINDS {
        let (small, large) = (seconds(kind, n, setting)?, seconds(kind, 10 * n, setting)?);
        writeln!(out, "| {} | {large:.2} | {:.1} |", kind.name, large / small)?;
    }
    Ok(())
}

fn seconds(kind: &Kind, n: usize, setting: &Setting) -> Result<f64> {
    let folder = tempfile::tempdir_in(setting.scratch)?;
    let mut command = Command::new(env!("CARGO_BIN_EXE_sqclp-eval"));
    command.args(kind.prepare(n, folder.path())?).current_dir(folder.path());
    let check = |output: &mut process::Output| {
        let mut text = String::new();
        output.read_to_string(&mut text)?;
        Ok(kind.check(n, &text)?)
    };
    let runs = (0..setting.runs.get()).map(|_| Ok(process::run(&mut command, check)?.1));
    Ok(Cost::median(&runs.collect::<Result<Vec<_>>>()?).seconds)
}
