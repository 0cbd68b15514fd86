//! Chooses the engine for a goal: bottom-up if the goal is well-moded, and otherwise the top-down solver.
//!
//! A goal whose bottom-up evaluation does not end is also tried on the solver. The solver in turn calls back into
//! bottom-up evaluation for subqueries and finite predicates. With function rules or finite domains, `searches` runs
//! the narrowing engine in the solver's place.

use super::{Evaluation, searches};
use crate::error::{Diagnostic, Error, ErrorKind, Source};
use crate::limits::Effort;
use crate::narrow;
use crate::output::Answers;
use crate::program::{Atom, Checked, Facts, Goal, PredicateId, Row};
use crate::solve::{OpenAnswer, SolverQuery, search};
use crate::term::{Pattern, Term, Terms};
use crate::translate::{Delegation, Question, open};
use std::ops::ControlFlow;
use std::sync::Arc;

/// What the solver may use on a goal whose bottom-up evaluation did not end. More answers more such goals, and delays
/// the error for the rest.
const SHORT_SEARCH: Effort = Effort::new(16_000, 1_000_000);

/// What answers a goal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Bottom-up evaluation if the goal is well-moded, and otherwise rewriting.
    #[default]
    Automatic,
    /// A goal that is not well-moded is an error.
    BottomUp,
    /// Only negation, aggregates and `#W` are evaluated bottom-up.
    Rewriting,
}

/// Takes each line of the solver's trace.
#[derive(Clone)]
pub(crate) struct Trace(pub std::sync::Arc<dyn Fn(&str) + Send + Sync>);

impl std::fmt::Debug for Trace {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str("Trace")
    }
}

pub(crate) type Receiver<'a> = dyn FnMut(Answers) -> ControlFlow<()> + 'a;

/// Answers the goal in `text`. `receive` gets at least one batch, unless there is an error.
pub(crate) fn answer(
    program: &Checked,
    text: &str,
    evaluation: &Evaluation,
    receive: &mut Receiver,
) -> Result<(), Error> {
    let parse = |program: &Checked| {
        let (mut program, terms) = (program.clone(), Arc::new(Terms::over(&program.dictionary)));
        evaluation.goal("<goal>", text, &mut program, &terms).map(|goal| (goal, program, terms))
    };
    // Only bottom-up evaluation can do with the shares of a table. The solvers need all of it in this process.
    if evaluation.runs_spread(program) && evaluation.engine != Engine::Rewriting {
        let (goal, program, terms) = parse(program)?;
        if evaluation.is_plainly_bottom_up(&goal, &program, &terms) {
            match evaluation.answers(&goal, &program, &terms) {
                Err(error) if error.is_endless() && evaluation.engine == Engine::Automatic => {}
                outcome => return outcome.map(|answers| _ = receive(answers)),
            }
        }
    }
    let (goal, program, terms) = parse(program.whole()?)?;
    answer_parsed(goal, program, &terms, evaluation, receive)
}

impl Evaluation {
    /// Whether the goal is well-moded, and has nothing that narrowing might have to take.
    pub(super) fn is_plainly_bottom_up(&self, goal: &Arc<Goal>, program: &Checked, terms: &Terms) -> bool {
        let usage = narrow::Usage::of_goal(goal, program);
        !usage.prefers_narrowing()
            && !usage.needs_narrowing()
            && self.asking(Question::Goal(Arc::clone(goal))).is_well_moded(program, terms)
    }
}

pub(super) fn answer_parsed(
    goal: Arc<Goal>,
    program: Checked,
    terms: &Arc<Terms>,
    evaluation: &Evaluation,
    receive: &mut Receiver,
) -> Result<(), Error> {
    let usage = narrow::Usage::of_goal(&goal, &program);
    if evaluation.engine != Engine::BottomUp && usage.prefers_narrowing() {
        return searches::answer_lazily(&goal, usage, evaluation, &program, terms, receive);
    }
    let is_well_moded =
        || evaluation.asking(Question::Goal(Arc::clone(&goal))).is_well_moded(&program, terms);
    if evaluation.engine == Engine::BottomUp || (evaluation.engine == Engine::Automatic && is_well_moded()) {
        match evaluation.answers(&goal, &program, terms) {
            // Deepening cannot cut off a finite part where endlessly many answers are equally good, but the solver can
            // stop after `top` of them.
            Err(error)
                if error.is_endless()
                    && evaluation.top.is_some()
                    && evaluation.engine == Engine::Automatic => {}
            // A function that is computed for all arguments may overflow before it meets a limit.
            Err(error)
                if (error.is_endless() || (usage.needs_narrowing() && error.kind() != ErrorKind::Limit))
                    && evaluation.engine == Engine::Automatic =>
            {
                return short_search(&goal, evaluation, &program, terms)
                    .map(|all| _ = receive(all))
                    .ok_or(error);
            }
            outcome => return outcome.map(|answers| _ = receive(answers)),
        }
    }
    rewrite(&goal, evaluation, &program, terms, receive)
}

/// All answers, if the solver finds them within [`SHORT_SEARCH`]. With one known argument less the goal might have gone
/// to the solver at once, and a more specific goal should end whenever that one does.
fn short_search(
    goal: &Arc<Goal>,
    evaluation: &Evaluation,
    program: &Checked,
    terms: &Arc<Terms>,
) -> Option<Answers> {
    let mut evaluation = Evaluation { trace: None, ..evaluation.clone() };
    evaluation.settings.limits = evaluation.settings.limits.for_trial(SHORT_SEARCH);
    collected(|receive| rewrite(goal, &evaluation, program, terms, receive)).ok()
}

/// Answers the goal with the solver.
fn rewrite(
    goal: &Arc<Goal>,
    evaluation: &Evaluation,
    program: &Checked,
    terms: &Arc<Terms>,
    receive: &mut Receiver,
) -> Result<(), Error> {
    if narrow::Usage::of_goal(goal, program).needs_narrowing() {
        return searches::give(
            searches::narrow(goal, None, evaluation, program, terms)?,
            goal,
            evaluation,
            program,
            terms,
            receive,
        );
    }
    let delegation = if evaluation.engine == Engine::Rewriting {
        Delegation::Nothing
    } else {
        Delegation::FinitePredicates
    };
    let query = SolverQuery {
        program,
        terms,
        goal,
        open: &open(program, terms, Some(goal), delegation)?,
        threshold: &evaluation.threshold,
        top: evaluation.top,
        limits: evaluation.settings.limits,
        monitor: &evaluation.settings.monitor,
        bottom_up: &|predicate, known| {
            atoms(predicate, known, &goal.clause.place.source, evaluation, program, terms)
        },
        trace: evaluation.trace.as_ref().map(|trace| &*trace.0),
    };
    let (mut given, most) = (0, evaluation.top.unwrap_or(usize::MAX));
    let batch = |found: Vec<OpenAnswer>, given: usize, note: Option<Diagnostic>| {
        Answers::open(goal, found, given, note, &program.domain, terms).best(most - given)
    };
    let note = search(&query, &mut |found| {
        if found.is_empty() {
            return ControlFlow::Continue(());
        }
        let answers = batch(found, given, None);
        given += answers.len();
        receive(answers)
    })?;
    if given == 0 || note.is_some() {
        _ = receive(batch(Vec::new(), given, note));
    }
    Ok(())
}

/// The atoms of a predicate that have the known arguments, in order, if they can be computed from those.
pub(super) fn atoms(
    predicate: PredicateId,
    known: &[Option<Term>],
    source: &Arc<Source>,
    evaluation: &Evaluation,
    program: &Checked,
    terms: &Arc<Terms>,
) -> Result<Option<Facts>, Error> {
    let mut unknowns = 0..;
    let arguments: Vec<Pattern> = known
        .iter()
        .filter_map(|term| term.map(Pattern::ground).or_else(|| unknowns.next().map(Pattern::variable)))
        .collect();
    let domain = &program.domain;
    let atom = Atom { predicate, arguments: arguments.clone(), span: 0..0 };
    let goal = Arc::new(Goal::holds(atom, unknowns.start, source, domain));
    let evaluation = Evaluation {
        threshold: domain.unbounded(),
        top: None,
        ..evaluation.asking(Question::Goal(Arc::clone(&goal)))
    };
    let mut rows: Vec<(Row, Vec<f64>)> = Vec::new();
    let mut add = |row: &[Term], value: &[f64]| {
        rows.push((arguments.iter().map(|it| it.build(row, terms)).collect(), value.to_vec()))
    };
    let (usage, is_well_moded) =
        (narrow::Usage::of_goal(&goal, program), evaluation.is_well_moded(program, terms));
    if narrow::can_unfold(predicate, program)
        && (usage.has_search() || (!is_well_moded && usage.needs_narrowing()))
    {
        let found = searches::narrow(&goal, Some(predicate), &evaluation, program, terms)?;
        found.ending?;
        if found.answers.iter().any(|answer| answer.unknowns > 0) {
            return Ok(None);
        }
        found.answers.iter().for_each(|answer| add(&answer.terms, &answer.values));
    } else if is_well_moded {
        evaluation.outputs(program, terms)?.for_each_in(0, &mut add);
    } else {
        return Ok(None);
    }
    // The order of a search must not depend on which worker found a row first.
    rows.sort_by(|a, b| terms.compare_rows(&a.0, &b.0).then(a.1.partial_cmp(&b.1).expect("numbers")));
    let mut facts = Facts::new(known.len(), domain.width());
    rows.iter().for_each(|(row, value)| facts.push(row, value));
    Ok(Some(facts))
}

/// All batches that `run` gives, joined into one.
pub(crate) fn collected(run: impl FnOnce(&mut Receiver) -> Result<(), Error>) -> Result<Answers, Error> {
    let mut batches = Vec::new();
    run(&mut |batch| {
        batches.push(batch);
        ControlFlow::Continue(())
    })?;
    Ok(batches.into_iter().reduce(Answers::followed_by).expect("at least one batch"))
}
