//! RDFS entailment. The triples of the schema are copied to relations of their own by hand.

use std::path::Path;

use crate::run::{total_of_relation, Mode, Total};
use crate::table::{self, Names};

pub fn run(data: &Path, mode: Mode) -> Result<Total, String> {
    let mut names = Names::default();
    let mut triples = table::interned::<3>(data, "triple.tsv", &mut names)?;
    // Ascent keeps the repetitions among the rows that a relation starts with.
    triples.sort_unstable();
    triples.dedup();
    let [is_a, by_class, by_property, by_domain, by_range] =
        ["type", "subclass", "subproperty", "domain", "range"].map(|name| names.id(name));
    Ok(total_of_relation! {
        mode, holds,

        relation holds(u32, u32, u32) = triples.iter().map(|&row| row.into()).collect();
        relation subclass(u32, u32);
        relation subproperty(u32, u32);
        relation domain(u32, u32);
        relation range(u32, u32);

        subclass(a, b) <-- holds(a, p, b), if *p == by_class;
        subproperty(a, b) <-- holds(a, p, b), if *p == by_property;
        domain(a, b) <-- holds(a, p, b), if *p == by_domain;
        range(a, b) <-- holds(a, p, b), if *p == by_range;
        holds(a, by_class, c) <-- subclass(a, b), subclass(b, c);
        holds(p, by_property, r) <-- subproperty(p, q), subproperty(q, r);
        holds(s, q, o) <-- holds(s, p, o), subproperty(p, q);
        holds(s, is_a, b) <-- holds(s, p, a), subclass(a, b), if *p == is_a;
        holds(s, is_a, c) <-- holds(s, p, _), domain(p, c);
        holds(o, is_a, c) <-- holds(_, p, o), range(p, c);
    })
}
