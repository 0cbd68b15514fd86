//! One long path from node 0, in shuffled order so that a single pass over the table cannot follow it.

use std::io::{self, Write};
use std::path::Path;

use super::{Random, Scale, write_table};

const STEPS: usize = 1_000_000;

pub fn generate(folder: &Path, scale: Scale, random: &mut Random) -> io::Result<()> {
    // Sattolo's shuffle gives a single cycle. Without the step back to 0 it is a path.
    let mut next: Vec<_> = (0..=scale.of(STEPS)).collect();
    for node in (1..next.len()).rev() {
        next.swap(node, random.within(0..node));
    }
    write_table(&folder.join("step.tsv"), |table| {
        let mut steps = next.iter().enumerate().filter(|(_, to)| **to != 0);
        steps.try_for_each(|(from, to)| writeln!(table, "{from}\t{to}"))
    })
}
