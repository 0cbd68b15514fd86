//! Shortest distances from every 200th junction.

use std::path::Path;

use ascent::Dual;

use crate::run::{total_of_lattice, Mode, Total};
use crate::table::{self, number};
use crate::value::{bits, real};

pub fn run(data: &Path, mode: Mode) -> Result<Total, String> {
    let roads: Vec<_> = table::read(data, "cal.cedge", ' ')?
        .iter()
        .map(|row| (number(row[1]) as u32, number(row[2]) as u32, bits(number(row[3]))))
        .flat_map(|(a, b, length)| [(a, b, length), (b, a, length)])
        .collect();
    Ok(total_of_lattice! {
        mode, distance, |cost: &Dual<u64>| Total::one(real(cost.0)),

        relation road(u32, u32, u64) = roads.iter().copied().collect();
        lattice distance(u32, u32, Dual<u64>);

        distance(s, s, Dual(0)) <-- road(s, _, _), if s % 200 == 0;
        distance(s, b, Dual(bits(real(d.0) + real(*l)))) <-- distance(s, a, d), road(a, b, l);
    })
}
