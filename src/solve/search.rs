//! Chooses the branch to rewrite next, and decides when an answer can be given out.
//!
//! The best branch goes first, but every few steps the oldest does, so that an endless good branch
//! hides no answer. An answer is final once no branch is better than it.

use super::answer::Found;
use super::branch::{Branch, Call, Frame, Scope, Task, located};
use super::heap::{Node, Ref};
use super::rewrite::{Rewriter, Rewritten};
use super::tables::{BottomUp, Computed, Table};
use super::{Halt, Value};
use crate::error::{Diagnostic, Error};
use crate::limits::{Limits, Monitor, Watchdog};
use crate::program::{Checked, Clause, Goal, Row};
use crate::qualification::{MAX_PARTS, Threshold, shown};
use crate::row::Nearness;
use crate::term::Terms;
use crate::translate::OpenEquations;
use foldhash::HashMap;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;
use std::sync::Arc;

/// Work is counted in visits to nodes, and making a branch costs this many.
const COST_OF_A_BRANCH: u64 = 40;
/// A search that ends within this much work gives all its answers at once, and so in full order.
const WORK_BEFORE_STREAMING: u64 = 400_000;
const STEPS_PER_FAIR_STEP: u64 = 4;

pub(crate) struct Search<'e> {
    pub program: &'e Checked,
    pub terms: &'e Terms,
    pub goal: &'e Goal,
    pub open: &'e OpenEquations,
    pub threshold: &'e Threshold,
    pub top: Option<usize>,
    pub limits: Limits,
    pub monitor: &'e Monitor,
    pub bottom_up: &'e BottomUp<'e>,
    pub trace: Option<&'e (dyn Fn(&str) + Send + Sync)>,
}

/// The glb of the shown values, as integers in the same order.
type Key = [u64; MAX_PARTS];

fn key(values: impl Iterator<Item = Value>) -> Key {
    values.reduce(Value::glb).map_or([0; MAX_PARTS], Value::sortable)
}

#[derive(Default)]
struct Answers {
    /// The ground ones by their terms, and under `None` those with unknowns.
    known: HashMap<Option<Row>, Vec<Found>>,
    held: Vec<(Key, Found)>,
    given: usize,
}

impl Answers {
    fn add(&mut self, key: Key, found: Found, terms: &Terms, work: &mut u64) {
        let group = (found.unknowns == 0).then(|| found.terms.clone());
        let mut rivals = [None, group.clone()].into_iter().flat_map(|group| self.known.get(&group)).flatten();
        if rivals.any(|known| known.subsumes(&found, terms, work)) {
            return;
        }
        if found.unknowns > 0 || self.known.contains_key(&group) {
            self.held.retain(|(_, held)| !found.subsumes(held, terms, work));
        }
        self.known.entry(group).or_default().push(found.clone());
        self.held.push((key, found));
    }

    /// The answers that nothing as good as `frontier` can beat.
    fn release(&mut self, frontier: Option<Key>) -> Vec<Found> {
        let ready: Vec<Found> = self
            .held
            .extract_if(.., |(key, _)| frontier.is_none_or(|best| *key <= best))
            .map(|it| it.1)
            .collect();
        self.given += ready.len();
        ready
    }
}

/// `give` takes the answers in batches, each to be sorted. If a limit ends the search, all that were found come first.
/// The result is a note if the last batch may not be the best.
pub(crate) fn search(
    task: &Search,
    give: &mut dyn FnMut(Vec<Found>) -> ControlFlow<()>,
) -> Result<Option<Diagnostic>, Error> {
    let Search { program, terms, goal, limits, .. } = *task;
    let rewriter = Rewriter {
        program,
        terms,
        open: task.open,
        nearness: Nearness::new(&program.proximity, &program.domain),
        stored: program
            .facts
            .iter()
            .map(|(&predicate, facts)| (predicate, Table::new(Arc::clone(facts))))
            .collect(),
        computed: Computed { bottom_up: task.bottom_up, asked: Default::default() },
        trace: task.trace,
    };
    let (first, shown_nodes) = start(task);
    let values = |branch: &Branch| {
        goal.valued.iter().map(|&literal| branch.frames[literal].premises).collect::<Vec<_>>()
    };
    let mut by_value = BTreeSet::from([(key(values(&first).into_iter()), 0)]);
    let mut by_age = BTreeMap::from([(0u64, first)]);
    let watchdog = Watchdog::start(limits, task.monitor.clone());
    let most_work = limits.creations(program.facts.values().map(|facts| facts.len()).sum()).saturating_mul(2);
    let (mut answers, mut work, mut made, mut next_release, mut enough_since) =
        (Answers::default(), 0, 0, WORK_BEFORE_STREAMING, None);
    for step in 1u64.. {
        let Some(&(frontier, best)) = by_value.first() else { break };
        if work >= next_release {
            next_release = work + WORK_BEFORE_STREAMING / 10 + answers.held.len() as u64;
            if give(answers.release(Some(frontier))).is_break()
                || task.top.is_some_and(|top| answers.given >= top)
            {
                return Ok(None);
            }
            // With enough answers in hand, better ones get ten times the work so far to turn up.
            let has_enough = task.top.is_some_and(|top| answers.given + answers.held.len() >= top);
            if has_enough && work > 10 * *enough_since.get_or_insert(work) {
                let _ = give(answers.release(None));
                return Ok(Some(Diagnostic::warning(
                    "the search does not end, so better answers than these may exist",
                )));
            }
        }
        let age =
            if step % STEPS_PER_FAIR_STEP == 0 { *by_age.keys().next().expect("a branch") } else { best };
        let mut branch = by_age.remove(&age).expect("a branch");
        by_value.remove(&(key(values(&branch).into_iter()), age));
        let call = branch.agenda.iter().take(8).find_map(|task| {
            if let Task::Call(call) = task {
                call.caller.intersection.origin.as_ref().zip(Some(call.depth))
            } else {
                None
            }
        });
        let is_endless = work > most_work || call.is_some_and(|(_, depth)| depth > limits.depth());
        if let Some(error) = watchdog
            .alarm
            .raised()
            .map(|cause| Error::limit(cause.diagnostic()))
            .or_else(|| is_endless.then(|| endless(call.map(|it| it.0))))
        {
            let _ = give(answers.release(None));
            return Err(error);
        }
        branch.heap.visits = 0;
        let alternatives = match rewriter.step(branch) {
            Ok(Rewritten::Union(alternatives)) => alternatives,
            Ok(Rewritten::Solved(branch)) => {
                let stored = values(&branch)
                    .into_iter()
                    .flat_map(|value| value.0.into_iter().take(program.domain.width()))
                    .map(shown)
                    .collect();
                let (found, size) = Found::new(&branch, &shown_nodes, stored, terms);
                rewriter.log(|| "m1  I(K(ψ)): an answer".to_owned());
                work += 4 * size as u64;
                answers.add(key(values(&branch).into_iter()), found, terms, &mut work);
                continue;
            }
            Err(halt) => vec![Err(halt)],
        };
        let (count, before) = (alternatives.len(), made);
        work += COST_OF_A_BRANCH * (1 + count as u64);
        for alternative in alternatives {
            match alternative {
                Ok(branch) => {
                    (made, work) = (made + 1, work + branch.heap.visits);
                    by_value.insert((key(values(&branch).into_iter()), made));
                    by_age.insert(made, branch);
                }
                Err(Halt::Fails) => {}
                Err(Halt::Error(error)) => return Err(error),
            }
        }
        rewriter.log(|| {
            format!(
                "p3-p7 p9 m3  spread the union and conjoin: {} of {count} can hold; p1 p2 drop the rest",
                made - before
            )
        });
    }
    let _ = give(answers.release(None));
    Ok(None)
}

fn endless(clause: Option<&Arc<Clause>>) -> Error {
    let hint = "ask for some answers with --top, bound the search with a threshold, or let it go on by giving --max-memory or --timeout";
    Error::endless(located(Diagnostic::error("the search for answers does not end"), clause).hint(hint))
}

/// The branch of the goal, with a frame for each literal, and the nodes of the variables that it shows.
fn start<'e>(task: &Search<'e>) -> (Branch<'e>, Vec<Ref>) {
    let (mut branch, intersection) = (Branch::default(), &task.open.goal);
    let top = Value::from_stored(&task.program.domain.top().0);
    let columns: std::rc::Rc<[Ref]> =
        (0..intersection.columns).map(|_| branch.heap.add(Node::Unknown)).collect();
    let mut order: Vec<usize> = (0..intersection.members.len()).collect();
    // Constraints go first, since they prune, and a `maximize` last.
    order.sort_by_key(|&literal| match &task.goal.clause.body[literal] {
        crate::program::Literal::Maximize(_) => 2,
        crate::program::Literal::Atom(..) => 1,
        _ => 0,
    });
    for _ in &order {
        branch.frames.push_back_mut(Frame {
            parent: None,
            factor: top,
            premises: top,
            bound: Value::bound(task.threshold),
        });
    }
    for &frame in order.iter().rev() {
        let (member, caller) =
            (&intersection.members[frame], Scope { intersection, columns: columns.clone(), frame });
        let arguments =
            member.arguments.iter().filter_map(|slot| slot.column()).map(|column| columns[column]).collect();
        branch.agenda.push_front_mut(Task::Call(Call {
            member,
            arguments,
            caller,
            depth: 0,
            ancestors: Default::default(),
        }));
    }
    (branch, task.goal.shown.iter().map(|&variable| columns[variable]).collect())
}
