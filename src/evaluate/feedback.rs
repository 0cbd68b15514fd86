//! Runs a plan whose demand depends on its own results through a negation or an aggregate.
//!
//! No stratification fits such demand, so the translation cuts the cycle and makes the demand an output. Each run gets
//! the demand of the earlier runs as facts, until that stops growing. Demand only grows, and every run starts afresh.

use crate::batch::{self};
use crate::error::{Diagnostic, Error};
use crate::plan::{Plan, Task};
use crate::program::{Checked, Facts, Row};
use crate::runtime::{Results, Settings};
use crate::term::Terms;
use foldhash::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Instant;

/// The fixed charge for one run against the limit, in atoms. More reports an endless search sooner, and allows a finite
/// one fewer runs.
const COST_OF_A_RUN: u64 = 5_000;

/// Repeats the plan until its demand stops growing. A plan whose demand was not cut is run once.
pub(super) fn run_to_fixpoint(
    plan: &Arc<Plan>,
    program: &Checked,
    terms: &Arc<Terms>,
    settings: &Settings,
) -> Result<Results, Error> {
    if !plan.feeds_itself() {
        return batch::run(&Task::new(plan, program), terms, settings);
    }
    let (mut program, started, top) = (program.clone(), Instant::now(), plan.domain.top());
    let first_feeding = plan.outputs.partition_point(|output| output.feeds.is_none());
    let mut asked: HashMap<usize, HashSet<Row>> = HashMap::default();
    let mut spent = 0;
    while spent <= settings.limits.creations(program.facts.values().map(|facts| facts.len()).sum()) {
        let settings = Settings { limits: settings.limits.left_since(started), ..settings.clone() };
        let mut results = batch::run(&Task::new(plan, &program), terms, &settings)?;
        // Until a lower helper has all its demand, what a higher one seems to want may be wrong.
        let grew = (first_feeding..plan.outputs.len()).any(|output| {
            let (Some(predicate), known) = (plan.outputs[output].feeds, asked.entry(output).or_default())
            else {
                return false;
            };
            let before = known.len();
            results[output]
                .iter()
                .for_each(|shard| shard.for_each(&mut |row, _| _ = known.insert(row.into())));
            spent += known.len() as u64;
            if known.len() == before {
                return false;
            }
            let mut facts = Facts::new(plan.outputs[output].signature.arity, plan.domain.width());
            known.iter().for_each(|row| facts.push(row, &top.0));
            program.facts.insert(predicate, Arc::new(facts));
            true
        });
        if !grew {
            results.truncate(first_feeding);
            return Ok(results);
        }
        spent += COST_OF_A_RUN;
    }
    let error = Diagnostic::error(
        "a recursion through `not` or an aggregate still makes new calls after thousands of rounds",
    );
    let clause = plan
        .rules
        .iter()
        .find(|rule| rule.target == plan.outputs[first_feeding].relation)
        .and_then(|rule| rule.origin.as_ref());
    let error = clause.into_iter().fold(error, |error, clause| error.at(clause.place.clone()));
    Err(Error::endless(
        error.hint(
            "the search may be infinite: bound it, or let it go on by giving --max-memory or --timeout",
        ),
    ))
}
