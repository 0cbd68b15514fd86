//! Descendants of one ancestor. Some have two parents, so a pair can be related in several ways.

use std::io::{self, Write};
use std::path::Path;

use super::{Random, Scale, write_table};

const PEOPLE: usize = 4_500;
const WITH_TWO_PARENTS: f64 = 0.3;

pub fn generate(folder: &Path, scale: Scale, random: &mut Random) -> io::Result<()> {
    let mut depths = vec![0];
    let mut generations = vec![vec![0]];
    write_table(&folder.join("parent.tsv"), |table| {
        for child in 1..scale.of(PEOPLE) {
            let parent = random.within(0..child);
            let depth = depths[parent];
            writeln!(table, "{child}\t{parent}")?;
            // Parents of different depths would soon make everybody one generation.
            let partner = generations[depth][random.within(0..generations[depth].len())];
            if partner != parent && random.chance(WITH_TWO_PARENTS) {
                writeln!(table, "{child}\t{partner}")?;
            }
            depths.push(depth + 1);
            generations.resize(generations.len().max(depth + 2), Vec::new());
            generations[depth + 1].push(child);
        }
        Ok(())
    })
}
