//! The EL calculus, with the order of each body chosen by hand.

use std::path::Path;

use crate::run::{total_of_relation, Mode, Total};
use crate::table::{self, Names};

pub fn run(data: &Path, mode: Mode) -> Result<Total, String> {
    let mut names = Names::default();
    let top = names.id("top");
    let mut read = |name: &str| -> Result<Vec<Vec<u32>>, String> {
        let rows = table::read(data, &format!("galen/{name}.csv"), ',')?;
        Ok(rows.iter().map(|row| row.iter().map(|cell| names.id(cell)).collect()).collect())
    };
    let (classes, negatives, conjunctions) = (read("isMainClass")?, read("isSubClass")?, read("conj")?);
    let (restrictions, subclasses, subroles) = (read("exists")?, read("subClassOf")?, read("subProp")?);
    Ok(total_of_relation! {
        mode, subsumed,

        relation named(u32) = classes.iter().map(|row| (row[0],)).collect();
        relation negative(u32) = negatives.iter().map(|row| (row[0],)).collect();
        relation both(u32, u32, u32) = conjunctions.iter().map(|row| (row[0], row[1], row[2])).collect();
        relation some(u32, u32, u32) = restrictions.iter().map(|row| (row[0], row[1], row[2])).collect();
        relation told(u32, u32) = subclasses.iter().map(|row| (row[0], row[1])).collect();
        relation narrower(u32, u32) = subroles.iter().map(|row| (row[0], row[1])).collect();
        relation needed(u32);
        relation under(u32, u32);
        relation link(u32, u32, u32);
        relation subsumed(u32, u32);

        needed(c) <-- named(c);
        needed(c) <-- link(_, _, c);
        under(c, c) <-- needed(c);
        under(c, top) <-- named(c);
        under(c, l), under(c, r) <-- under(c, y), both(y, l, r);
        under(c, y) <-- under(c, l), both(y, l, r), under(c, r), negative(y);
        link(e, r, c) <-- under(e, y), some(y, r, c);
        under(e, y) <-- link(e, r, c), under(c, d), some(y, s, d), narrower(r, s), negative(y);
        under(c, e) <-- under(c, d), told(d, e);
        subsumed(a, b) <-- under(a, b), named(a), named(b);
    })
}
