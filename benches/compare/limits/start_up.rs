//! The time that does not depend on data: starting, checking and planning.

use std::fs;
use std::io::Write;

use super::{Setting, counting};
use crate::Result;

/// The nodes of a ring, which is all the data.
const NODES: usize = 5;
const RULES_PER_LAYER: usize = 4;

pub fn report(out: &mut dyn Write, setting: &Setting) -> Result<()> {
    writeln!(out, "\n### Programs on tiny data\n")?;
    writeln!(out, "| rules | lines | ms, 1 worker | ms, 2 workers |\n|--:|--:|--:|--:|")?;
    for rules in [4, 4_000] {
        let path = setting.scratch.join(format!("rules-{rules}.qclp"));
        let layers = rules / RULES_PER_LAYER;
        fs::write(&path, program(layers))?;
        let mut commands = [1, 2].map(|workers| counting(&path, setting.scratch, workers));
        let (lines, seconds) = setting.time(&mut commands)?;
        // Every layer connects all pairs of the ring.
        let expected = NODES + layers * NODES * NODES;
        if lines != expected as u64 {
            return Err(format!("{rules} rules give {lines} lines instead of {expected}").into());
        }
        writeln!(out, "| {rules} | {lines} | {:.1} | {:.1} |", seconds[0] * 1e3, seconds[1] * 1e3)?;
    }
    Ok(())
}

/// Each layer is a recursive predicate over earlier ones. All are output, so no rule can be dropped.
fn program(layers: usize) -> String {
    let ring = (0..NODES).map(|node| format!("p0({node},{}) <-0.9-\n", (node + 1) % NODES));
    let rules = (1..=layers).map(|layer| {
        let (previous, earlier) = (layer - 1, layer / 2);
        format!(
            "p{layer}(X,Y) <-0.99- p{previous}(X,Y)\n\
             p{layer}(X,Y) <-0.8- p{previous}(Y,X), X < Y\n\
             p{layer}(X,Z) <-0.9- p{previous}(X,Y), p{earlier}(Y,Z)\n\
             p{layer}(X,Z) <-0.95- p{layer}(X,Y), p0(Y,Z)\n"
        )
    });
    ["#qdom u\n".to_owned()].into_iter().chain(ring).chain(rules).collect()
}
