//! Random programs, run by the binary and by a naive evaluator that follows the definition of the
//! least model. The two share no code. Random transactions then change the programs, and the live model
//! must follow. Answers to goals, and proofs, are checked against the same model.
//!
//! `SQCLP_SEEDS=50 cargo test --test oracle` tries 50 times as many programs.

mod aggregates;
mod answers;
mod arithmetic;
mod ast;
mod best;
mod bindings;
mod constraints;
mod driver;
mod evaluate;
mod forms;
mod generate;
mod history;
mod parse;
mod print;
mod proof;
mod proximity;
mod questions;
mod replay;
mod rewrites;
mod strata;
#[path = "../support/mod.rs"]
mod support;
mod value;

use std::env;

use ast::Program;
use driver::Run;
use evaluate::{Model, least_model};
use generate::{Generator, Pairs, SHAPES, with_overflow_rule};
use history::History;
use value::Domain;
use value::Part::{Certainty, Cost};

const SMALL_PROGRAMS: u64 = 20;
const GRAPH_PROGRAMS: u64 = 5;
const UPDATED_SMALL_PROGRAMS: u64 = 4;
const UPDATED_GRAPH_PROGRAMS: u64 = 2;
/// Each shape with proximity and without.
const SHAPE_PROGRAMS: u64 = 2 * SHAPES.len() as u64;
/// The slower tests share the catalogue out among the seven domains.
const SHARE_OF_SHAPES: u64 = 2 * SHAPES.len().div_ceil(7) as u64;

/// The tests of one domain. Each starts at a seed of its own, so no two repeat the same shapes.
macro_rules! domain_tests {
    ($($name:ident: $parts:expr, $first_seed:expr;)*) => {$(
        mod $name {
            use super::*;

            const DOMAIN: Domain = Domain(&$parts);

            #[test]
            fn small_programs() {
                agree(DOMAIN, $first_seed, SMALL_PROGRAMS, |g| g.small_program(false));
            }

            #[test]
            fn small_programs_with_proximity() {
                agree(DOMAIN, $first_seed + 100_000, SMALL_PROGRAMS, |g| g.small_program(true));
            }

            #[test]
            fn graphs() {
                agree(DOMAIN, $first_seed + 200_000, GRAPH_PROGRAMS, |g| g.graph_program(false));
            }

            #[test]
            fn graphs_with_proximity() {
                agree(DOMAIN, $first_seed + 300_000, GRAPH_PROGRAMS, |g| g.graph_program(true));
            }

            #[test]
            fn shapes() {
                agree(DOMAIN, $first_seed + 350_000, SHAPE_PROGRAMS, Generator::alternating_shape_program);
            }

            #[test]
            fn updated_shapes() {
                let seed = share_of_shapes($first_seed, 1);
                follow(DOMAIN, seed, SHARE_OF_SHAPES, Generator::shape_program, &Pairs::of_graphs());
            }

            #[test]
            fn goals_on_shapes() {
                questions::ask(DOMAIN, share_of_shapes($first_seed, 2), SHARE_OF_SHAPES, Generator::shape_program);
            }

            #[test]
            fn standing_queries_on_shapes() {
                let seed = share_of_shapes($first_seed, 3);
                questions::watch(DOMAIN, seed, SHARE_OF_SHAPES, Generator::shape_program, &Pairs::of_graphs());
            }

            #[test]
            fn updated_small_programs() {
                let pairs = Pairs::of_small_programs();
                follow(DOMAIN, $first_seed + 400_000, UPDATED_SMALL_PROGRAMS, Generator::small_program, &pairs);
            }

            #[test]
            fn updated_graphs() {
                let pairs = Pairs::of_graphs();
                follow(DOMAIN, $first_seed + 500_000, UPDATED_GRAPH_PROGRAMS, Generator::graph_program, &pairs);
            }

            #[test]
            fn goals_on_small_programs() {
                questions::ask(DOMAIN, $first_seed + 600_000, 4, Generator::small_program);
            }

            #[test]
            fn goals_on_graphs() {
                questions::ask(DOMAIN, $first_seed + 650_000, 2, Generator::graph_program);
            }

            #[test]
            fn goals_on_structures() {
                questions::ask_about_structures(DOMAIN, $first_seed + 700_000, 6);
            }

            #[test]
            fn standing_queries() {
                let (small, graphs) = (Pairs::of_small_programs(), Pairs::of_graphs());
                questions::watch(DOMAIN, $first_seed + 800_000, 2, Generator::small_program, &small);
                questions::watch(DOMAIN, $first_seed + 830_000, 1, Generator::graph_program, &graphs);
                questions::watch(DOMAIN, $first_seed + 860_000, 2, Generator::structure_program, &small);
            }

            #[test]
            fn stratified_programs() {
                agree(DOMAIN, $first_seed + 900_000, 2, |g| {
                    let proximity = g.chance(0.5);
                    g.stratified_program(proximity)
                });
            }

            #[test]
            fn updated_stratified_programs() {
                let (seed, pairs) = ($first_seed + 920_000, Pairs::of_small_programs());
                follow(DOMAIN, seed, 1, Generator::stratified_program, &pairs);
            }

            #[test]
            fn goals_on_stratified_programs() {
                questions::ask(DOMAIN, $first_seed + 940_000, 2, Generator::stratified_program);
            }

            #[test]
            fn standing_queries_on_stratified_programs() {
                // One program each. The largest domain gets an odd seed, and so starts with proximity.
                let seed = $first_seed + if DOMAIN.0.len() == 3 { 960_003 } else { 960_000 };
                let pairs = Pairs::of_small_programs();
                questions::watch(DOMAIN, seed, 1, Generator::short_stratified_program, &pairs);
            }
        }
    )*};
}

domain_tests! {
    b: [], 0;
    u: [Certainty], 1_000_000;
    w: [Cost], 2_000_000;
    u_w: [Certainty, Cost], 3_000_000;
    u_u: [Certainty, Certainty], 4_000_000;
    w_w: [Cost, Cost], 5_000_000;
    u_w_w: [Certainty, Cost, Cost], 6_000_000;
}

/// The first seed of a domain's share of the catalogue, in the test of this number.
fn share_of_shapes(first_seed: u64, test: u64) -> u64 {
    let domain = first_seed / 1_000_000;
    (first_seed + 10_000 * test) * SHAPE_PROGRAMS + (domain + test) * SHARE_OF_SHAPES
}

fn agree(domain: Domain, first_seed: u64, seeds: u64, generate: fn(&mut Generator) -> Program) {
    let seeds = seeds * seed_multiplier();
    let mut interesting = 0;
    for seed in first_seed..first_seed + seeds {
        let mut generator = Generator::new(seed, domain);
        let program = generate(&mut generator);
        // A program that is too large counts as dull, so skipping cannot empty the test.
        let Ok(model) = least_model(&program) else {
            continue;
        };
        for run in runs(&mut generator, &program) {
            if let Err(fault) = run.check(&model) {
                panic!("seed {seed}: {fault}");
            }
        }
        interesting += u64::from(derived_atoms(&program, &model) >= 15);
    }
    assert!(2 * interesting >= seeds, "only {interesting} of {seeds} programs derive 15 atoms or more");
}

/// The program as it is, shuffled, and with the demands that let the engine skip work.
fn runs(generator: &mut Generator, program: &Program) -> [Run; 4] {
    let run = |program, threshold, workers| Run { program, threshold, workers };
    let (workers, other_workers) = generator.pick(&[(1, 3), (3, 1)]);
    let (first, second) = (generator.threshold(), generator.threshold());
    let maybe_second = generator.pick(&[None, Some(second)]);
    [
        run(program.clone(), None, 1),
        run(generator.shuffled(program), None, 3),
        run(generator.shuffled(program), Some(first), workers),
        run(generator.with_outputs(program), maybe_second, other_workers),
    ]
}

/// Every other program starts without proximity, so that a transaction brings the first.
fn follow(
    domain: Domain,
    first_seed: u64,
    seeds: u64,
    generate: fn(&mut Generator, bool) -> Program,
    pairs: &Pairs,
) {
    let seeds = seeds * seed_multiplier();
    let mut effective = 0;
    for seed in first_seed..first_seed + seeds {
        let mut generator = Generator::new(seed, domain);
        let program = generate(&mut generator, seed % 2 == 1);
        let runs = runs(&mut generator, &program);
        let Ok(history) = History::random(&mut generator, &with_overflow_rule(program), pairs) else {
            continue;
        };
        // The plain runs or those with demands: either pair has 1 and 3 workers.
        for run in runs.into_iter().skip(generator.pick(&[0, 2])).take(2) {
            let run = Run { program: with_overflow_rule(run.program), ..run };
            if let Err(fault) = replay::check(&run, &history) {
                panic!("seed {seed}: {fault}");
            }
        }
        effective += history.effective_commits();
    }
    assert!(effective >= 2 * seeds, "only {effective} commits changed the models of {seeds} programs");
}

/// How many atoms the rules add to what the facts alone give.
fn derived_atoms(program: &Program, model: &Model) -> usize {
    let atoms = |model: &Model| model.values().map(|rows| rows.len()).sum::<usize>();
    let mut facts = program.clone();
    facts.clauses.retain(|clause| clause.body.is_empty());
    atoms(model) - atoms(&least_model(&facts).expect("less work than the whole program"))
}

fn seed_multiplier() -> u64 {
    env::var("SQCLP_SEEDS").map_or(1, |text| {
        let multiplier = text.parse().ok().filter(|&multiplier| multiplier > 0);
        multiplier.expect("SQCLP_SEEDS is a positive whole number")
    })
}
