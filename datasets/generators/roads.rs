//! A road map: a grid of crossings with gaps, joined by long chains of short segments.
//!
//! The chains matter. They make shortest paths hundreds of segments long, as on a real map, which
//! is what slows round-by-round evaluation down.

use std::io::{self, Write};
use std::path::Path;

use super::{Random, Scale, write_table};

const CROSSINGS: usize = 900;
const MOST_SEGMENTS_PER_ROAD: usize = 28;
/// The share of north-south roads that exist.
const BUILT: f64 = 0.7;

pub fn generate(folder: &Path, scale: Scale, random: &mut Random) -> io::Result<()> {
    let crossings = scale.of(CROSSINGS);
    let roads = roads_between(crossings, random);
    write_table(&folder.join("cal.cedge"), |table| {
        let mut next_junction = crossings;
        let mut id = 0;
        for (start, end) in roads {
            let bends = next_junction..next_junction + random.within(0..MOST_SEGMENTS_PER_ROAD);
            next_junction = bends.end;
            let mut from = start;
            for to in bends.chain([end]) {
                let length = 0.001 + 0.03 * random.fraction();
                writeln!(table, "{id} {from} {to} {length:.6}")?;
                from = to;
                id += 1;
            }
        }
        Ok(())
    })
}

/// Every east-west road exists, and so does the first column, which keeps the map connected.
fn roads_between(crossings: usize, random: &mut Random) -> Vec<(usize, usize)> {
    let width = crossings.isqrt();
    let mut roads = Vec::new();
    for crossing in 0..crossings {
        let in_first_column = crossing % width == 0;
        if !in_first_column {
            roads.push((crossing - 1, crossing));
        }
        if crossing >= width && (in_first_column || random.chance(BUILT)) {
            roads.push((crossing - width, crossing));
        }
    }
    roads
}
