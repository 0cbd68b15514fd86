//! Ratings between traders: a few busy ones, mostly low scores, and most ratings returned.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::Path;

use super::{Random, Scale, write_table};

const TRADERS: usize = 3_800;
const TRADES_PER_TRADER: f64 = 3.7;
const RETURNED: f64 = 0.75;
/// Each score with its weight.
const SCORES: [(i32, usize); 9] =
    [(-10, 4), (-1, 2), (1, 57), (2, 17), (3, 8), (4, 3), (5, 4), (8, 3), (10, 2)];
/// Unix times. No workload reads them, but they have to be parsed or skipped.
const TIMES: std::ops::Range<usize> = 1_290_000_000..1_450_000_000;

pub fn generate(folder: &Path, scale: Scale, random: &mut Random) -> io::Result<()> {
    let traders = scale.of(TRADERS);
    let mut ratings = BTreeSet::new();
    for _ in 0..(traders as f64 * TRADES_PER_TRADER) as usize {
        let (source, target) = (random.within(0..traders), random.popular(traders));
        if source != target {
            ratings.insert((source, target));
            if random.chance(RETURNED) {
                ratings.insert((target, source));
            }
        }
    }
    write_table(&folder.join("soc-sign-bitcoinalpha.csv"), |table| {
        for (source, target) in ratings {
            let (score, time) = (random.weighted(&SCORES), random.within(TIMES));
            writeln!(table, "{source},{target},{score},{time}")?;
        }
        Ok(())
    })
}
