//! Value flow and aliases. The closure is made linear by hand, and `crosses` splits the longest join.

use std::path::Path;

use crate::run::{total_of_relation, Mode, Total};
use crate::table;

pub fn run(data: &Path, mode: Mode) -> Result<Total, String> {
    let assignments = table::numbered_pairs(data, "assign.tsv")?;
    let dereferences = table::numbered_pairs(data, "dereference.tsv")?;
    Ok(total_of_relation! {
        mode, alias,

        relation assign(u32, u32) = assignments.iter().copied().collect();
        relation dereference(u32, u32) = dereferences.iter().copied().collect();
        relation step(u32, u32);
        relation flows(u32, u32);
        relation memory(u32, u32);
        relation crosses(u32, u32);
        relation alias(u32, u32);

        step(x, y), flows(x, x), flows(y, y), memory(x, x), memory(y, y) <-- assign(x, y);
        step(x, y) <-- assign(x, z), memory(z, y);
        flows(x, y) <-- flows(x, z), step(z, y);
        memory(x, w) <-- alias(y, z), dereference(y, x), dereference(z, w);
        alias(x, y) <-- flows(z, x), flows(z, y);
        crosses(x, w) <-- flows(z, x), memory(z, w);
        alias(x, y) <-- crosses(x, w), flows(w, y);
    })
}
