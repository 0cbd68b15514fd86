//! An undirected graph with skewed degrees. Each edge is written once, from its lower end.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::Path;

use super::{Random, Scale, write_table};

const NODES: usize = 35_000;
const EDGES_PER_NODE: usize = 20;

pub fn generate(folder: &Path, scale: Scale, random: &mut Random) -> io::Result<()> {
    let nodes = scale.of(NODES);
    let edges: BTreeSet<_> = (0..nodes * EDGES_PER_NODE)
        .map(|_| (random.popular(nodes), random.popular(nodes)))
        .filter(|(a, b)| a != b)
        .map(|(a, b)| (a.min(b), a.max(b)))
        .collect();
    write_table(&folder.join("edge.tsv"), |table| {
        edges.iter().try_for_each(|(low, high)| writeln!(table, "{low}\t{high}"))
    })
}
