//! Non-linear transitive closure.

use std::path::Path;

use crate::run::{total_of_relation, Mode, Total};
use crate::table;

pub fn run(data: &Path, mode: Mode) -> Result<Total, String> {
    let arcs = table::numbered_pairs(data, "arc.tsv")?;
    Ok(total_of_relation! {
        mode, path,

        relation path(u32, u32) = arcs.iter().copied().collect();

        path(x, z) <-- path(x, y), path(y, z);
    })
}
