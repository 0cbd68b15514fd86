//! A small uniform directed graph, just dense enough for most nodes to reach each other.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::Path;

use super::{Random, Scale, write_table};

const NODES: usize = 480;
const ARCS_PER_NODE: usize = 2;

pub fn generate(folder: &Path, scale: Scale, random: &mut Random) -> io::Result<()> {
    let nodes = scale.of(NODES);
    // Without repeats, which Ascent would count in a relation that it starts from.
    let arcs: BTreeSet<_> =
        (0..nodes * ARCS_PER_NODE).map(|_| (random.within(0..nodes), random.within(0..nodes))).collect();
    write_table(&folder.join("arc.tsv"), |table| {
        arcs.iter().try_for_each(|(from, to)| writeln!(table, "{from}\t{to}"))
    })
}
