//! `#best` and `--top` on random graphs with cycles and ties, against a list of every route up to a length.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::collections::{BTreeMap, BTreeSet};

use crate::forms::final_lines;
use crate::seed_multiplier;
use crate::support::Folder;

const GRAPHS: u64 = 16;
const TOWNS: u32 = 4;
const MOST_KEPT: usize = 3;
/// The k-th best route to a town repeats none more than k times.
const LONGEST: usize = TOWNS as usize * MOST_KEPT;
const RULES: &str = "#qdom w\n#output route/3\nroute(S,S,[S]) <-- start(S)\n\
    route(S,B,[B|Way]) <-Km- route(S,A,Way), road(A,B,Km)\nstart(0); start(1)\n";

type Roads = BTreeMap<(u32, u32), u32>;
/// Its cost, its length and its towns from the last to the first. The fields are in the order in which routes rank.
type Route = (u32, usize, Vec<u32>);

/// The best `count` routes for each start and end.
fn best_routes(roads: &Roads, count: usize) -> BTreeMap<(u32, u32), Vec<Route>> {
    let (mut all, mut pending) = (BTreeMap::<_, Vec<Route>>::new(), vec![(0, 1, vec![0]), (0, 1, vec![1])]);
    while let Some((cost, length, way)) = pending.pop() {
        let onward = roads.iter().filter(|((from, _), _)| *from == way[0] && length < LONGEST);
        pending.extend(onward.map(|((_, to), km)| (cost + km, length + 1, [&[*to], &way[..]].concat())));
        all.entry((way[length - 1], way[0])).or_default().push((cost, length, way));
    }
    for routes in all.values_mut() {
        routes.sort();
        routes.truncate(count);
    }
    all
}

fn list(way: &[u32]) -> String {
    format!("{way:?}").replace(' ', "")
}

fn model(roads: &Roads, count: usize) -> BTreeSet<String> {
    let lines = |((start, end), routes): ((u32, u32), Vec<Route>)| {
        routes.into_iter().map(move |(cost, _, way)| format!("route({start},{end},{})#{cost}", list(&way)))
    };
    best_routes(roads, count).into_iter().flat_map(lines).collect()
}

#[test]
fn the_best_routes_are_the_same_in_every_mode() {
    let mut lines_seen = 0;
    for seed in 0..GRAPHS * seed_multiplier() {
        let (mut random, count) = (ChaCha8Rng::seed_from_u64(seed), 1 + seed as usize % MOST_KEPT);
        let mut below = |bound| random.random_range(0..bound);
        let roads: Roads = (0..8).map(|_| ((below(TOWNS), below(TOWNS)), below(4))).collect();
        let facts: Vec<String> =
            roads.iter().map(|((from, to), km)| format!("road({from},{to},{km})\n")).collect();
        let plain = format!("{RULES}{}", facts.concat());
        let program = format!("#best {count} route(Start,End,_)\n{plain}");
        let updates = format!("- {}commit\n", facts[0]);
        let folder =
            Folder::with([("best.qclp", &*program), ("plain.qclp", &*plain), ("updates", &*updates)]);

        let (whole, to_two) =
            (model(&roads, count), best_routes(&roads, count).remove(&(0, 2)).unwrap_or_default());
        let answers = to_two.iter().map(|(cost, _, way)| format!("P = {}, W = {cost}", list(way))).collect();
        let fewer_roads = roads.clone().into_iter().skip(1).collect();
        let checks: [(&[&str], &BTreeSet<String>); 5] = [
            (&["best.qclp", "--workers", "1"], &whole),
            (&["best.qclp", "--workers", "3"], &whole),
            (&["best.qclp", "--materialize", "--updates", "updates"], &model(&fewer_roads, count)),
            (&["best.qclp", "--goal", "route(0,2,P)#W"], &answers),
            (&["best.qclp", "--goal", "route(0,2,P)#W", "--engine", "rewrite"], &answers),
        ];
        for (args, expected) in checks {
            assert_eq!(&final_lines(&folder, args), expected, "seed {seed}: {args:?}\n{program}");
        }
        let last = whole.last().expect("a start");
        let proof = folder.run(&["best.qclp", "--explain", last.split('#').next().expect("an atom")]);
        assert!(proof.stdout.starts_with(last), "seed {seed}: {proof:?}\n{program}");

        // Without the directive the ties may go either way, but the costs are the same.
        let top =
            final_lines(&folder, &["plain.qclp", "--goal", "route(0,2,P)#W", "--top", &count.to_string()]);
        let mut costs: Vec<u32> =
            top.iter().filter_map(|line| line.rsplit(' ').next()?.parse().ok()).collect();
        costs.sort_unstable();
        assert_eq!(costs, to_two.iter().map(|route| route.0).collect::<Vec<_>>(), "seed {seed}\n{plain}");
        lines_seen += whole.len() as u64;
    }
    assert!(lines_seen > 6 * GRAPHS, "only {lines_seen} routes");
}
