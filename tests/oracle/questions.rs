//! Asks random goals, proofs and standing queries of random programs.

use crate::ast::Program;
use crate::driver::Run;
use crate::evaluate::{Model, least_model};
use crate::generate::{Generator, Pairs, without_guards};
use crate::history::History;
use crate::value::Domain;
use crate::{answers, proof, seed_multiplier};

const GOALS_PER_PROGRAM: u64 = 5;
const STANDING_GOALS_PER_PROGRAM: u64 = 2;
const PROOFS_PER_PROGRAM: u64 = 2;
/// More would only slow down the comparison after each commit.
const MOST_STANDING_ANSWERS: usize = 300;

/// Makes a program, with proximity or without.
type Generate = fn(&mut Generator, bool) -> Program;

/// Every other program has proximity.
pub fn ask(domain: Domain, first_seed: u64, seeds: u64, generate: Generate) {
    for_seeds(domain, first_seed, seeds, |generator, seed| {
        let program = generate(generator, seed % 2 == 1);
        let Ok(model) = least_model(&program) else { return Ok(0) };
        let shuffled = generator.shuffled(&program);
        question(generator, &shuffled, &model, false)
    });
}

/// Most programs have proximity, and lose their guards, so that their models are infinite.
pub fn ask_about_structures(domain: Domain, first_seed: u64, seeds: u64) {
    for_seeds(domain, first_seed, seeds, |generator, seed| {
        let program = generator.structure_program(seed % 4 != 0);
        let Ok(model) = least_model(&program) else { return Ok(0) };
        match seed % 3 {
            0 => question(generator, &program, &model, false),
            _ => question(generator, &without_guards(&program), &model, true),
        }
    });
}

pub fn watch(domain: Domain, first_seed: u64, seeds: u64, generate: Generate, pairs: &Pairs) {
    for_seeds(domain, first_seed, seeds, |generator, seed| {
        let program = generate(generator, seed % 2 == 1);
        let Ok(mut history) = History::random(generator, &program, pairs) else { return Ok(0) };
        // A goal need not meet the run-time error that would abort a transaction.
        history.steps.retain(|step| step.result.is_some());
        let later =
            history.steps.iter().flat_map(|step| &step.result).map(|(program, model)| (program, model));
        let states: Vec<_> = [(&program, &history.first_model)].into_iter().chain(later).collect();
        let mut answered = 0;
        for draw in 0..20 * STANDING_GOALS_PER_PROGRAM {
            // Further goals are drawn only to find one that has answers.
            let is_extra = draw >= STANDING_GOALS_PER_PROGRAM;
            if is_extra && answered > 0 {
                break;
            }
            let (run, goal) =
                (run(generator, &program), generator.goal(&program, &history.first_model, false));
            let expected = states.iter().map(|(program, model)| {
                let answers = answers::expected(program, model, &goal, run.threshold.as_ref());
                answers.ok().filter(|answers| answers.len() <= MOST_STANDING_ANSWERS)
            });
            let Some(expected) = expected.collect::<Option<Vec<_>>>() else { continue };
            let has_answers = expected.iter().any(|answers| !answers.is_empty());
            if has_answers || !is_extra {
                answers::check_standing(&run, &goal, history.update_file(), &expected)?;
                answers::check_between_commits(&run, &goal, &history.update_file(), &expected)?;
            }
            answered += u64::from(has_answers);
        }
        Ok(answered)
    });
}

/// `check` tells how many of its goals had answers, so that skipping cannot empty a test.
fn for_seeds(
    domain: Domain,
    first_seed: u64,
    seeds: u64,
    check: impl Fn(&mut Generator, u64) -> Result<u64, String>,
) {
    let seeds = seeds * seed_multiplier();
    let run = |seed| {
        check(&mut Generator::new(seed, domain), seed).unwrap_or_else(|it| panic!("seed {seed}: {it}"))
    };
    let answered: u64 = (first_seed..first_seed + seeds).map(run).sum();
    assert!(2 * answered >= seeds, "only {answered} goals on {seeds} programs have answers");
}

fn run(generator: &mut Generator, program: &Program) -> Run {
    let threshold = generator.chance(0.2).then(|| generator.threshold());
    Run { program: program.clone(), threshold, workers: generator.pick(&[1, 3]) }
}

fn question(
    generator: &mut Generator,
    program: &Program,
    model: &Model,
    needs_inputs: bool,
) -> Result<u64, String> {
    let mut answered = 0;
    for _ in 0..GOALS_PER_PROGRAM {
        let (run, goal) = (run(generator, program), generator.goal(program, model, needs_inputs));
        let Ok(expected) = answers::expected(program, model, &goal, run.threshold.as_ref()) else { continue };
        let top = generator.pick(&[None, None, None, Some(1), Some(3)]);
        answers::check(&run, &goal, top, &expected)?;
        answered += u64::from(!expected.is_empty());
    }
    for _ in 0..PROOFS_PER_PROGRAM {
        let (mut run, atom) = (run(generator, program), generator.true_atom(program, model));
        let mut best = model[&atom.predicate][&atom.args].clone();
        // A threshold that some value meets leaves the proofs of just those that do.
        run.threshold.take_if(|least| !best.iter().any(|value| program.domain.meets(value, least)));
        best.retain(|value| run.threshold.iter().all(|least| program.domain.meets(value, least)));
        proof::check(&run, model, &atom, &best)?;
    }
    Ok(answered)
}
