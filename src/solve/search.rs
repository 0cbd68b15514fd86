//! Best-first search over the branches, made fair, and the decision when an answer can be given out.
//!
//! The best branch goes first, but every few steps the oldest does, so that an endless good branch hides no answer.
//! Values only get worse along a branch, so an answer is final once no branch is better than it. Branches that a known
//! answer subsumes are pruned. Work is counted in visits to heap cells and not in time, so a run can be repeated.

use super::answer::{Detail, OpenAnswer};
use super::answer_set::{AnswerSet, Priority};
use super::branch::{AgendaItem, Branch, Call, Frame, Scope, located};
use super::heap::{HeapCell, Ref};
use super::rewrite::{LOOKAHEAD, Rewriter, Rewritten};
use super::tables::BottomUp;
use super::{Attempt, Halt};
use crate::error::{Diagnostic, Error};
use crate::limits::{Limits, Monitor, Watchdog};
use crate::program::{Checked, Clause, Goal};
use crate::qualification::{Threshold, WideGrade, shown};
use crate::term::Terms;
use crate::translate::OpenEquations;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;
use std::sync::Arc;

/// The work charged for making a branch. More stops an endless wide search sooner, but may also stop a finite one.
const COST_OF_A_BRANCH: u64 = 40;
/// A search that ends within this much work gives all its answers at once, and so in full order. More keeps that order
/// for longer searches, and delays the first answer.
const WORK_BEFORE_STREAMING: u64 = 400_000;
/// The work between two batches of answers. More sorts larger batches, and makes each answer wait longer.
const WORK_BETWEEN_RELEASES: u64 = WORK_BEFORE_STREAMING / 10;
/// The work charged for each cell of an answer. More stops a search with ever larger answers sooner, finite or not.
const COST_OF_A_SHOWN_CELL: u64 = 4;
/// One step in this many takes the oldest branch. More reaches the best answers sooner, and those behind an endless
/// branch later.
const STEPS_PER_FAIR_STEP: u64 = 4;
/// With enough answers for `--top` in hand, the search for better ones may go on to this many times the work so far.
/// More misses fewer of them, and makes an endless search take longer.
const PATIENCE: u64 = 10;
/// The search does this much work for each unit spent on pruning. More wastes less where nothing can be pruned, and
/// lets subsumed branches run longer.
const SEARCH_PER_PRUNING: u64 = 10;
/// The work allowed for each term that a bottom-up run may create. More ends longer searches, and reports endless ones later.
const WORK_PER_CREATION: u64 = 2;

/// A goal for the solver, with its program, limits and access to the bottom-up engine.
pub(crate) struct SolverQuery<'e> {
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

/// Takes a batch of answers, which is yet to be sorted.
type Give<'a> = dyn FnMut(Vec<OpenAnswer>) -> ControlFlow<()> + 'a;

/// Runs the search and passes the answers to `give` in batches. If a limit ends it, the answers found so far are given
/// before the error. Returns a warning if the last batch may not be the best.
pub(crate) fn search(query: &SolverQuery, give: &mut Give) -> Result<Option<Diagnostic>, Error> {
    let SolverQuery { program, limits, .. } = *query;
    let (rewriter, mut frontier) = (Rewriter::new(query), Frontier::new(query));
    let watchdog = Watchdog::start(limits, query.monitor.clone());
    let most_work = limits
        .creations(program.facts.values().map(|facts| facts.len()).sum())
        .saturating_mul(WORK_PER_CREATION);
    let (mut next_release, mut enough_since) = (WORK_BEFORE_STREAMING, None);
    for step in 1u64.. {
        frontier.prune_when_due();
        let Some(&BranchRank { priority: best, .. }) = frontier.by_value.first() else { break };
        let Frontier { answers, work, .. } = &mut frontier;
        if *work >= next_release {
            next_release = *work + WORK_BETWEEN_RELEASES + answers.held() as u64;
            if give(answers.release(Some(best))).is_break()
                || query.top.is_some_and(|top| answers.given >= top)
            {
                return Ok(None);
            }
            let has_enough = query.top.is_some_and(|top| answers.given + answers.held() >= top);
            if has_enough && *work > PATIENCE * *enough_since.get_or_insert(*work) {
                let _ = give(answers.release(None));
                return Ok(Some(Diagnostic::warning(
                    "the search does not end, so better answers than these may exist",
                )));
            }
        }
        let mut branch = frontier.take(step % STEPS_PER_FAIR_STEP == 0);
        let mut calls = branch.agenda.iter().take(LOOKAHEAD).filter_map(AgendaItem::as_call);
        let call = calls.find_map(|call| call.caller.intersection.origin.as_ref().zip(Some(call.depth)));
        let is_endless = frontier.work > most_work || call.is_some_and(|(_, depth)| depth > limits.depth());
        if is_endless && frontier.is_subsumed(&branch) {
            continue;
        }
        let interruption = watchdog.alarm.check().err();
        if let Some(error) = interruption.or_else(|| is_endless.then(|| endless(call.map(|it| it.0)))) {
            let _ = give(frontier.answers.release(None));
            return Err(error);
        }
        branch.heap.visits = 0;
        match rewriter.step(branch) {
            Ok(Rewritten::Solved(branch)) => {
                rewriter.log(|| "m1  I(K(ψ)): an answer".to_owned());
                frontier.add_answer(&branch);
            }
            Ok(Rewritten::Union(alternatives)) => frontier.spread(alternatives, &rewriter)?,
            Err(halt) => frontier.spread(vec![Err(halt)], &rewriter)?,
        }
    }
    let _ = give(frontier.answers.release(None));
    Ok(None)
}

/// The order of best-first search: by value, and then the older branch first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct BranchRank {
    priority: Priority,
    age: u64,
}

/// The branches that are yet to be rewritten, and the answers so far.
struct Frontier<'t, 'e> {
    query: &'t SolverQuery<'e>,
    /// The cells of the variables that the goal shows.
    shown: Vec<Ref>,
    by_value: BTreeSet<BranchRank>,
    by_age: BTreeMap<u64, Branch<'e>>,
    made: u64,
    answers: AnswerSet,
    work: u64,
    next_pruning: u64,
}

impl<'t, 'e> Frontier<'t, 'e> {
    fn new(query: &'t SolverQuery<'e>) -> Self {
        let ((first, shown), answers) = (start(query), AnswerSet::default());
        let (by_value, by_age) = Default::default();
        let mut this = Self { query, shown, by_value, by_age, made: 0, answers, work: 0, next_pruning: 0 };
        this.add(first);
        this
    }

    /// The values of the literals that the goal shows. They can only get worse as the branch goes on.
    fn values(&self, branch: &Branch) -> impl Iterator<Item = WideGrade> {
        self.query.goal.valued.iter().map(|&literal| branch.frames[literal].premises)
    }

    fn priority(&self, branch: &Branch) -> Priority {
        self.values(branch).reduce(WideGrade::glb).map_or(Priority::default(), WideGrade::sortable)
    }

    fn add(&mut self, branch: Branch<'e>) {
        self.by_value.insert(BranchRank { priority: self.priority(&branch), age: self.made });
        self.by_age.insert(self.made, branch);
        self.made += 1;
    }

    /// Removes the best branch, or the oldest. The frontier must not be empty.
    fn take(&mut self, oldest: bool) -> Branch<'e> {
        let age = if oldest { self.by_age.keys().next() } else { self.by_value.first().map(|it| &it.age) };
        self.remove(*age.expect("a branch"))
    }

    fn remove(&mut self, age: u64) -> Branch<'e> {
        let branch = self.by_age.remove(&age).expect("a branch");
        self.by_value.remove(&BranchRank { priority: self.priority(&branch), age });
        branch
    }

    fn spread(&mut self, alternatives: Vec<Attempt<Branch<'e>>>, rewriter: &Rewriter) -> Result<(), Error> {
        let (count, before) = (alternatives.len(), self.made);
        self.work += COST_OF_A_BRANCH * (1 + count as u64);
        for alternative in alternatives {
            match alternative {
                Ok(branch) => {
                    self.work += branch.heap.visits;
                    self.add(branch);
                }
                Err(Halt::Fails) => {}
                Err(Halt::Error(error)) => return Err(error),
            }
        }
        let left = self.made - before;
        rewriter.log(|| {
            format!(
                "p3-p7 p9 m3  spread the union and conjoin: {left} of {count} can hold; p1 p2 drop the rest"
            )
        });
        Ok(())
    }

    /// The branch so far as an answer, and the work of reading it. Every answer of the branch is an instance of this
    /// one.
    fn outline(&self, branch: &Branch, detail: Detail) -> (OpenAnswer, u64) {
        let width = self.query.program.domain.width();
        let values =
            self.values(branch).flat_map(|value| value.0.into_iter().take(width)).map(shown).collect();
        let (answer, size) = OpenAnswer::new(branch, &self.shown, values, detail, self.query.terms);
        (answer, COST_OF_A_SHOWN_CELL * size as u64)
    }

    fn add_answer(&mut self, branch: &Branch) {
        let (answer, work) = self.outline(branch, Detail::All);
        self.work += work;
        self.answers.add(self.priority(branch), answer, self.query.terms, &mut self.work);
    }

    /// Whether a known answer subsumes all that the branch can give, and the work of finding that out.
    fn subsumption(&self, branch: &Branch) -> (bool, u64) {
        let detail =
            if self.answers.has_linear_constraints { Detail::LinearConstraints } else { Detail::Terms };
        let (outline, mut work) = self.outline(branch, detail);
        // Projecting substitutes each constraint into the others.
        work +=
            if detail == Detail::Terms { 0 } else { COST_OF_A_BRANCH * (branch.store.size() as u64).pow(2) };
        (self.answers.subsumes(&outline, self.query.terms, &mut work), work + COST_OF_A_BRANCH)
    }

    fn is_subsumed(&self, branch: &Branch) -> bool {
        self.subsumption(branch).0
    }

    /// Drops the branches whose answers could not differ from those that are known. So a goal ends once it has its
    /// answers, even if they have endlessly many proofs.
    fn prune_when_due(&mut self) {
        if self.work < self.next_pruning || self.answers.given + self.answers.held() == 0 {
            return;
        }
        let (mut spent, mut subsumed) = (0, Vec::new());
        for (&age, branch) in &self.by_age {
            let (is_subsumed, work) = self.subsumption(branch);
            spent += work;
            subsumed.extend(is_subsumed.then_some(age));
        }
        subsumed.into_iter().for_each(|age| _ = self.remove(age));
        self.next_pruning = self.work + SEARCH_PER_PRUNING * spent;
    }
}

pub(crate) fn endless(clause: Option<&Arc<Clause>>) -> Error {
    let hint = "ask for some answers with --top, bound the search with a threshold, or let it go on by giving --max-memory or --timeout";
    Error::endless(located(Diagnostic::error("the search for answers does not end"), clause).hint(hint))
}

/// The branch of the goal, with a frame for each literal, and the cells of the variables that it shows.
fn start<'e>(query: &SolverQuery<'e>) -> (Branch<'e>, Vec<Ref>) {
    let (mut branch, intersection) = (Branch::default(), &query.open.goal);
    let top = WideGrade::from_stored(&query.program.domain.top().0);
    let columns: std::rc::Rc<[Ref]> =
        (0..intersection.columns).map(|_| branch.heap.add(HeapCell::Unknown)).collect();
    let mut order: Vec<usize> = (0..intersection.members.len()).collect();
    // Constraints go first, since they prune, and a `maximize` last.
    order.sort_by_key(|&literal| match &query.goal.clause.body[literal] {
        crate::program::Literal::Maximize(_) => 2,
        crate::program::Literal::Atom(..) => 1,
        _ => 0,
    });
    for _ in &order {
        branch.frames.push_back_mut(Frame {
            parent: None,
            factor: top,
            premises: top,
            bound: WideGrade::bound(query.threshold),
        });
    }
    for &frame in order.iter().rev() {
        let (member, caller) =
            (&intersection.members[frame], Scope { intersection, columns: columns.clone(), frame, depth: 0 });
        let arguments =
            member.arguments.iter().filter_map(|slot| slot.column()).map(|column| columns[column]).collect();
        branch.agenda.push_front_mut(AgendaItem::Call(Call {
            member,
            arguments,
            caller,
            depth: 0,
            ancestors: Default::default(),
        }));
    }
    (branch, query.goal.shown.iter().map(|&variable| columns[variable]).collect())
}
