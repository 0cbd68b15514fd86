//! Is-a chains modulo synonyms. Proximity is applied one column at a time, and the threshold is
//! pushed into every rule.

use std::path::Path;

use crate::run::{total_of_lattice, Mode, Total};
use crate::table::{self, number, Names};
use crate::value::{bits, real};

const THRESHOLD: f64 = 0.85;

pub fn run(data: &Path, mode: Mode) -> Result<Total, String> {
    let mut names = Names::default();
    let statements: Vec<_> = table::read(data, "cn15k.tsv", '\t')?
        .iter()
        .filter(|row| row[1] == "isa")
        .map(|row| (names.id(row[0]), names.id(row[2]), bits(number(row[3]))))
        .collect();
    let mut proximity: Vec<_> = table::read(data, "synonyms.tsv", '\t')?[1..]
        .iter()
        .map(|row| (names.id(row[0]), names.id(row[1]), bits(number(row[2]))))
        .flat_map(|(a, b, degree)| [(a, b, degree), (b, a, degree)])
        .collect();
    proximity.extend((0..names.count()).map(|word| (word, word, bits(1.0))));
    Ok(total_of_lattice! {
        mode, kind, |certainty: &u64| Total::one(real(*certainty)),

        relation said(u32, u32, u64) = statements.iter().copied().collect();
        relation near(u32, u32, u64) = proximity.iter().copied().collect();
        lattice isa_left(u32, u32, u64);
        lattice isa(u32, u32, u64);
        lattice core(u32, u32, u64);
        lattice left(u32, u32, u64);
        lattice kind(u32, u32, u64);

        isa_left(a, y, *p.min(q)) <-- said(x, y, p), near(x, a, q), if real(*p.min(q)) >= THRESHOLD;
        isa(x, b, *p.min(q)) <-- isa_left(x, y, p), near(y, b, q), if real(*q) >= THRESHOLD;
        core(x, y, *p) <-- isa(x, y, p);
        core(x, z, bits(r)) <--
            kind(x, y, p), if 0.9 * real(*p) >= THRESHOLD,
            isa(y, z, q), let r = 0.9 * real(*p.min(q)), if r >= THRESHOLD;
        left(a, y, *p.min(q)) <-- core(x, y, p), near(x, a, q), if real(*q) >= THRESHOLD;
        kind(x, b, *p.min(q)) <-- left(x, y, p), near(y, b, q), if real(*q) >= THRESHOLD;
    })
}
