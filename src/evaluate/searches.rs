//! Runs the narrowing engine: for a goal, or for the printed predicates of a model that search finite domains.

use super::goal::{Receiver, atoms};
use super::{Engine, Evaluation};
use crate::error::{Diagnostic, Error, Source};
use crate::narrow::{self, Found, Query, Usage};
use crate::output::Answers;
use crate::program::{Checked, Facts, Goal, PredicateId};
use crate::term::Terms;
use std::borrow::Cow;
use std::sync::Arc;

/// `unfolded` is a predicate that must not be handed back to bottom-up evaluation.
pub(super) fn narrow(
    goal: &Goal,
    unfolded: Option<PredicateId>,
    evaluation: &Evaluation,
    program: &Checked,
    terms: &Arc<Terms>,
) -> Result<Found, Error> {
    narrow::search(&Query {
        program,
        terms,
        goal,
        unfolded,
        delegates: evaluation.engine != Engine::Rewriting,
        threshold: &evaluation.threshold,
        top: evaluation.top,
        settings: &evaluation.settings,
        bottom_up: &|predicate, known| {
            atoms(predicate, known, &goal.clause.place.source, evaluation, program, terms)
        },
        trace: evaluation.trace.as_ref().map(|trace| &*trace.0),
    })
}

/// Passes the answers on. Those that were found before a limit go before its error.
pub(super) fn give(
    found: Found,
    goal: &Arc<Goal>,
    evaluation: &Evaluation,
    program: &Checked,
    terms: &Arc<Terms>,
    receive: &mut Receiver,
) -> Result<(), Error> {
    if found.ending.is_ok() || !found.answers.is_empty() {
        let note = found.ending.as_ref().ok().cloned().flatten();
        _ = receive(
            Answers::open(goal, found.answers, 0, note, &program.domain, terms)
                .best(evaluation.top.unwrap_or(usize::MAX)),
        );
    }
    found.ending.map(drop)
}

/// Answers a goal that prefers narrowing. That keeps no table of calls, so on a cycle in the data it may not end where
/// bottom-up evaluation does.
pub(super) fn answer_lazily(
    goal: &Arc<Goal>,
    usage: Usage,
    evaluation: &Evaluation,
    program: &Checked,
    terms: &Arc<Terms>,
    receive: &mut Receiver,
) -> Result<(), Error> {
    let found = narrow(goal, None, evaluation, program, terms)?;
    if found.ending.as_ref().is_err_and(Error::is_endless)
        && evaluation.engine == Engine::Automatic
        && !usage.has_search()
        && let Ok(answers) = evaluation.answers(goal, program, terms)
    {
        _ = receive(answers);
        return Ok(());
    }
    give(found, goal, evaluation, program, terms, receive)
}

/// The printed predicates that search finite domains. As facts they would take a second step of proximity, so there are
/// none in a program that has any.
fn searched_outputs(program: &Checked) -> Vec<PredicateId> {
    if program.proximity.has_constructors() || program.proximity.predicate_links().next().is_some() {
        return Vec::new();
    }
    let usages = Usage::of_each(program);
    program
        .outputs()
        .into_iter()
        .filter(|&it| usages[it].has_search() && narrow::can_unfold(it, program))
        .collect()
}

fn with_facts(program: &Checked, tables: Vec<(PredicateId, Facts)>) -> Cow<'_, Checked> {
    let mut program = Cow::Borrowed(program);
    for (predicate, facts) in tables {
        program.to_mut().clauses.retain(|clause| clause.head.predicate != predicate);
        program.to_mut().facts.insert(predicate, Arc::new(facts));
    }
    program
}

/// The part of a program that must be safe for it to have a model.
pub(crate) fn without_searches(program: &Checked) -> Cow<'_, Checked> {
    let empty = |predicate: PredicateId| {
        (predicate, Facts::new(program.predicates[predicate].arity, program.domain.width()))
    };
    with_facts(program, searched_outputs(program).into_iter().map(empty).collect())
}

/// The program with the solutions of those predicates as their facts.
pub(super) fn with_searches_done<'p>(
    evaluation: &Evaluation,
    program: &'p Checked,
    terms: &Arc<Terms>,
) -> Result<Cow<'p, Checked>, Error> {
    let source = Source::new("<model>", String::new());
    let solutions = |predicate: PredicateId| {
        let signature = &program.predicates[predicate];
        let open = || {
            Diagnostic::error(format!("some arguments of {signature} stay unknown, so it cannot be printed"))
                .hint("name what to print with #output, or ask a goal")
        };
        Ok((
            predicate,
            atoms(predicate, &vec![None; signature.arity], &source, evaluation, program, terms)?
                .ok_or_else(open)?,
        ))
    };
    Ok(with_facts(
        program,
        searched_outputs(program).into_iter().map(solutions).collect::<Result<_, Error>>()?,
    ))
}
