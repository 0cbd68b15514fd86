//! Every best trade-off between legs and kilometres.

use std::path::Path;

use crate::run::{total_of_lattice, Mode, Total};
use crate::table::{self, number, Names};
use crate::value::Frontier;

pub fn run(data: &Path, mode: Mode) -> Result<Total, String> {
    let mut names = Names::default();
    let flights: Vec<_> = table::read(data, "flights.csv", ',')?[1..]
        .iter()
        .map(|row| {
            let (km, carriers) = (number(row[2]) as u32, number(row[3]) as u32);
            (names.id(row[0]), names.id(row[1]), km, carriers)
        })
        .collect();
    Ok(total_of_lattice! {
        mode, trip, measure,

        relation flight(u32, u32, u32, u32) = flights.iter().copied().collect();
        lattice trip(u32, u32, Frontier);

        trip(a, a, Frontier(vec![(0, 0)])) <-- flight(a, _, _, carriers), if *carriers >= 4;
        trip(a, c, with_leg(best, *km)) <-- trip(a, b, best), flight(b, c, km, _);
    })
}

fn with_leg(trips: &Frontier, leg_km: u32) -> Frontier {
    Frontier(trips.0.iter().map(|(legs, km)| (legs + 1, km + leg_km)).collect())
}

fn measure(trips: &Frontier) -> Total {
    trips.0.iter().map(|(legs, km)| Total::one(f64::from(legs + km))).sum()
}
