//! A network whose more certain links tend to cost more, so that routes have real trade-offs.

use std::io::{self, Write};
use std::path::Path;

use super::{Random, Scale, write_table};

const NODES: usize = 2_500;
const LINKS_PER_NODE: usize = 5;
const LEAST_PERCENT: usize = 70;

pub fn generate(folder: &Path, scale: Scale, random: &mut Random) -> io::Result<()> {
    let nodes = scale.of(NODES);
    write_table(&folder.join("link.tsv"), |table| {
        (0..nodes * LINKS_PER_NODE).try_for_each(|link| {
            let (from, to) = (link / LINKS_PER_NODE, random.within(0..nodes));
            let percent = random.within(LEAST_PERCENT..100);
            let cost = 2 * (percent - LEAST_PERCENT) + random.within(1..30);
            writeln!(table, "{from}\t{to}\t0.{percent}\t{cost}")
        })
    })
}
