//! What a second worker gains.

use std::io::Write;

use super::{Setting, counting, named};
use crate::Result;
use crate::workloads::WORKLOADS;

pub fn report(out: &mut dyn Write, setting: &Setting) -> Result<()> {
    writeln!(out, "\n### Speed-up of a second worker\n")?;
    writeln!(out, "| workload | lines | seconds, 1 worker | seconds, 2 workers | speed-up |")?;
    writeln!(out, "|---|--:|--:|--:|--:|")?;
    for name in ["trust", "roads", "flights", "reach"] {
        let workload = named(WORKLOADS, name);
        let data = setting.data_for(workload)?;
        let mut commands = [1, 2].map(|workers| counting(&workload.program(), data, workers));
        let (lines, seconds) = setting.time(&mut commands)?;
        let (one, two) = (seconds[0], seconds[1]);
        writeln!(out, "| {name} | {lines} | {one:.2} | {two:.2} | {:.2} |", one / two)?;
    }
    Ok(())
}
