//! Triangles of a graph with hubs.

use std::path::Path;

use crate::run::{total_of_relation, Mode, Total};
use crate::table;

pub fn run(data: &Path, mode: Mode) -> Result<Total, String> {
    let edges = table::numbered_pairs(data, "edge.tsv")?;
    Ok(total_of_relation! {
        mode, triangle,

        relation edge(u32, u32) = edges.iter().copied().collect();
        relation triangle(u32, u32, u32);

        // Edges lead away from the hubs, so starting with two edges out of `x` would pair far more.
        triangle(x, y, z) <-- edge(x, y), edge(y, z), edge(x, z);
    })
}
