//! Same generation: the recursive atom is joined on both of its columns.

use std::path::Path;

use crate::run::{total_of_relation, Mode, Total};
use crate::table;

pub fn run(data: &Path, mode: Mode) -> Result<Total, String> {
    let parents = table::numbered_pairs(data, "parent.tsv")?;
    Ok(total_of_relation! {
        mode, peer,

        relation parent(u32, u32) = parents.iter().copied().collect();
        relation peer(u32, u32);

        peer(x, y) <-- parent(x, p), parent(y, p), if x != y;
        peer(x, y) <-- peer(a, b), parent(x, a), parent(y, b);
    })
}
