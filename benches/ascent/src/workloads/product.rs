//! Every best trade-off between certainty and cost.

use std::path::Path;

use crate::run::{total_of_lattice, Mode, Total};
use crate::table::{self, number};
use crate::value::{bits, real, TradeOffs};

pub fn run(data: &Path, mode: Mode) -> Result<Total, String> {
    let links: Vec<_> = table::read(data, "link.tsv", '\t')?
        .iter()
        .map(|row| {
            (number(row[0]) as u32, number(row[1]) as u32, bits(number(row[2])), number(row[3]) as u32)
        })
        .collect();
    Ok(total_of_lattice! {
        mode, route, measure,

        relation link(u32, u32, u64, u32) = links.iter().copied().collect();
        lattice route(u32, u32, TradeOffs);

        route(s, s, TradeOffs(vec![(bits(1.0), 0)])) <-- link(s, _, _, _), if s % 40 == 0;
        route(s, b, extended(best, real(*certainty), *cost)) <-- route(s, a, best), link(a, b, certainty, cost);
    })
}

fn extended(routes: &TradeOffs, certainty: f64, cost: u32) -> TradeOffs {
    TradeOffs(routes.0.iter().map(|&(u, w)| (bits(real(u) * certainty), w + cost)).collect())
}

fn measure(routes: &TradeOffs) -> Total {
    routes.0.iter().map(|&(u, w)| Total::one(real(u) + f64::from(w))).sum()
}
