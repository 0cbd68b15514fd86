//! Points-to analysis. `reads` and `writes` split the longer joins into shared binary ones.

use std::path::Path;

use crate::run::{total_of_relation, Mode, Total};
use crate::table::{self, Names};

pub fn run(data: &Path, mode: Mode) -> Result<Total, String> {
    let mut names = Names::default();
    let mut facts =
        |name: &str| table::read(data, &format!("hmmer/{name}.facts"), '\t').map(|rows| names.pairs(&rows));
    let (flows, loads, stores) = (facts("DirectFlow")?, facts("Load")?, facts("Store")?);
    let allocations = [facts("HeapAlloc")?, facts("StackAlloc")?, facts("Global")?].concat();
    Ok(total_of_relation! {
        mode, feeds,

        relation flow(u32, u32) = flows.iter().copied().collect();
        relation load(u32, u32) = loads.iter().copied().collect();
        relation store(u32, u32) = stores.iter().copied().collect();
        relation points(u32, u32) = allocations.iter().copied().collect();
        relation holds(u32, u32);
        relation reads(u32, u32);
        relation writes(u32, u32);
        relation feeds(u32, u32);

        points(p, o) <-- flow(q, p), points(q, o);
        reads(p, cell) <-- load(p, a), points(a, cell);
        points(p, o) <-- reads(p, cell), holds(cell, o);
        writes(p, cell) <-- store(p, a), points(a, cell);
        holds(cell, o) <-- writes(p, cell), points(p, o);
        feeds(p, q) <-- writes(p, cell), reads(q, cell);
    })
}
