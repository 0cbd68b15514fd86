//! The trace of one writer, who types runs of characters at random places and removes some runs again.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use super::{Random, Scale, write_table};

const INSERTIONS: usize = 182_000;
const LONGEST_RUN: usize = 100;
const REMOVED_RUNS: f64 = 0.42;

pub fn generate(folder: &Path, scale: Scale, random: &mut Random) -> io::Result<()> {
    let folder = folder.join("editor");
    fs::create_dir_all(&folder)?;
    let (insertions, mut removed) = (scale.of(INSERTIONS), vec![1]);
    write_table(&folder.join("insert.txt"), |table| {
        let mut time = 1;
        while time <= insertions {
            let (mut after, is_removed) = (random.within(0..time), random.chance(REMOVED_RUNS));
            for _ in 0..random.within(1..LONGEST_RUN).min(insertions + 1 - time) {
                writeln!(table, "{time} 0 {after} 0")?;
                removed.extend((is_removed && time > 1).then_some(time));
                (after, time) = (time, time + 1);
            }
        }
        Ok(())
    })?;
    write_table(&folder.join("remove.txt"), |table| {
        removed.iter().try_for_each(|time| writeln!(table, "{time} 0"))
    })
}
