//! The most certain chain of positive ratings between any two traders.

use std::path::Path;

use crate::run::{total_of_lattice, Mode, Total};
use crate::table::{self, number, Names};
use crate::value::{bits, real};

pub fn run(data: &Path, mode: Mode) -> Result<Total, String> {
    let mut names = Names::default();
    let ratings: Vec<_> = table::read(data, "soc-sign-bitcoinalpha.csv", ',')?
        .iter()
        .filter(|row| number(row[2]) > 0.0)
        .map(|row| (names.id(row[0]), names.id(row[1]), bits(number(row[2]) / 10.0)))
        .collect();
    Ok(total_of_lattice! {
        mode, trusts, |certainty: &u64| Total::one(real(*certainty)),

        relation rates(u32, u32, u64) = ratings.iter().copied().collect();
        lattice trusts(u32, u32, u64);

        trusts(x, y, *q) <-- rates(x, y, q);
        trusts(x, z, bits(0.9 * real(*p.min(q)))) <-- trusts(x, y, p), rates(y, z, q);
    })
}
