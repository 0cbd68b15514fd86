//! Plain transitive closure.

use std::path::Path;

use crate::run::{total_of_relation, Mode, Total};
use crate::table::{self, Names};

pub fn run(data: &Path, mode: Mode) -> Result<Total, String> {
    let ratings = Names::default().pairs(&table::read(data, "soc-sign-bitcoinalpha.csv", ',')?);
    Ok(total_of_relation! {
        mode, reach,

        relation rating(u32, u32) = ratings.iter().copied().collect();
        relation reach(u32, u32);

        reach(x, y) <-- rating(x, y);
        reach(x, z) <-- reach(x, y), rating(y, z);
    })
}
