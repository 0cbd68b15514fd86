//! Flights between airports on a flat map: short ones nearby, and long ones to hubs.
//!
//! Having both is what gives a trip several best trade-offs between legs and kilometres.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::Path;

use super::{Random, Scale, write_table};

const AIRPORTS: usize = 3_200;
const ROUTES_PER_AIRPORT: usize = 6;
const LONG_HAUL: f64 = 0.3;
/// A short route goes to the nearest of this many random airports.
const NEARBY_CANDIDATES: usize = 40;
const MAP_KM: (f64, f64) = (16_000.0, 8_000.0);
const MOST_CARRIERS: u32 = 6;
/// Each number of carriers with its weight.
const CARRIERS: [(u32, usize); 5] = [(1, 650), (2, 250), (3, 91), (4, 6), (MOST_CARRIERS, 3)];

struct Airport {
    x: f64,
    y: f64,
}

impl Airport {
    fn km_to(&self, other: &Self) -> u32 {
        let (dx, dy) = (self.x - other.x, self.y - other.y);
        ((dx * dx + dy * dy).sqrt().round() as u32).max(1)
    }
}

pub fn generate(folder: &Path, scale: Scale, random: &mut Random) -> io::Result<()> {
    let airports: Vec<_> = (0..scale.of(AIRPORTS))
        .map(|_| Airport { x: MAP_KM.0 * random.fraction(), y: MAP_KM.1 * random.fraction() })
        .collect();
    let routes = routes_between(&airports, random);
    write_table(&folder.join("flights.csv"), |table| {
        writeln!(table, "origin,destination,km,carriers")?;
        for (index, (a, b)) in routes.into_iter().enumerate() {
            let km = airports[a].km_to(&airports[b]);
            // The workload starts from busy routes, so even the smallest map needs one.
            let carriers = match index {
                0 => MOST_CARRIERS,
                _ => random.weighted(&CARRIERS),
            };
            writeln!(table, "A{a},A{b},{km},{carriers}")?;
            writeln!(table, "A{b},A{a},{km},{carriers}")?;
        }
        Ok(())
    })
}

fn routes_between(airports: &[Airport], random: &mut Random) -> BTreeSet<(usize, usize)> {
    let mut routes = BTreeSet::new();
    for (origin, airport) in airports.iter().enumerate() {
        for _ in 0..ROUTES_PER_AIRPORT {
            let candidates = if random.chance(LONG_HAUL) { 1 } else { NEARBY_CANDIDATES };
            let nearest = (0..candidates)
                .map(|_| random.popular(airports.len()))
                .filter(|&other| other != origin)
                .min_by_key(|&other| airport.km_to(&airports[other]));
            routes.extend(nearest.map(|other| (origin.min(other), origin.max(other))));
        }
    }
    routes
}
