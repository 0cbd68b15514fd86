//! A recursion that finds one fact in each round.

use std::path::Path;

use crate::run::{total_of_relation, Mode, Total};
use crate::table;

pub fn run(data: &Path, mode: Mode) -> Result<Total, String> {
    let steps = table::numbered_pairs(data, "step.tsv")?;
    Ok(total_of_relation! {
        mode, reached,

        relation step(u32, u32) = steps.iter().copied().collect();
        relation reached(u32);

        reached(0);
        reached(y) <-- reached(x), step(x, y);
    })
}
