//! The proximity that one `#prox $measure >= Q on …` gives: which constants take part, and which of them are close.
//!
//! No pair is listed here. A constant takes part while it occurs in a named column, in a clause or in the goal, so its
//! occurrences are counted. The counts lie in layers that add up, and a copy shares the large one with its index. That
//! makes a new version for a transaction or a goal cheap.

use super::population::{Criterion, Member, Population, Similar, each_constant};
use super::{Facts, PredicateId, Row};
use crate::term::{Term, Terms};
use foldhash::{HashMap, HashSet};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// The recent layer is merged into the settled one when it has this many constants, and
/// [`RECENT_PER_ROOT`] more for the square root of those. More makes merges rarer, and each version dearer to copy.
const FEWEST_TO_SETTLE: usize = 256;
const RECENT_PER_ROOT: usize = 4;

/// The facts that are written in the program. They are clauses, so all their constants take part while they hold.
pub(super) type WrittenFacts = HashMap<PredicateId, HashSet<Row>>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct MeasuredProximity {
    pub criterion: Criterion,
    pub columns: Vec<(PredicateId, usize)>,
    #[serde(skip)]
    written: Arc<WrittenFacts>,
    settled: Arc<Population>,
    /// What changes have added to the counts since.
    recent: Arc<Population>,
    /// The constants of the goal.
    asked: Arc<Population>,
}

impl MeasuredProximity {
    /// `in_rules` are the ground terms of the clauses that are no facts.
    pub(super) fn new(
        (criterion, columns): (Criterion, Vec<(PredicateId, usize)>),
        (in_rules, written): (&[Term], &Arc<WrittenFacts>),
        facts: &HashMap<PredicateId, Facts>,
        terms: &Terms,
    ) -> Self {
        let (settled, recent, asked) = Default::default();
        let this = Self { criterion, columns, written: Arc::clone(written), settled, recent, asked };
        let mut population = population_of(in_rules, terms);
        let mut predicates: Vec<_> = facts.iter().filter(|(predicate, _)| this.reads(**predicate)).collect();
        predicates.sort_by_key(|(predicate, _)| **predicate);
        for (&predicate, facts) in predicates {
            for row in (0..facts.len()).map(|row| facts.terms(row)) {
                this.each_in(predicate, row, terms, &mut |term, text| population.add(term, text, 1));
            }
        }
        Self { settled: Arc::new(population), ..this }
    }

    /// Whether the facts of a predicate can bring constants.
    pub fn reads(&self, predicate: PredicateId) -> bool {
        self.columns.iter().any(|column| column.0 == predicate) || self.written.contains_key(&predicate)
    }

    /// Visits the constants that a fact brings.
    pub(super) fn each_in(
        &self,
        predicate: PredicateId,
        row: &[Term],
        terms: &Terms,
        visit: &mut dyn FnMut(Term, &str),
    ) {
        let is_written = self.written.get(&predicate).is_some_and(|rows| rows.contains(row));
        let cells =
            row.iter().enumerate().filter(|&(at, _)| is_written || self.columns.contains(&(predicate, at)));
        cells.for_each(|(_, &cell)| each_constant(cell, terms, visit));
    }

    /// Notes that there are `count` more rows of a fact, or fewer. Adds its constants to `touched`.
    pub(super) fn count(
        &mut self,
        (predicate, row): (PredicateId, &[Term]),
        count: i64,
        terms: &Terms,
        touched: &mut Vec<Term>,
    ) {
        let mut recent = std::mem::take(&mut self.recent);
        self.each_in(predicate, row, terms, &mut |term, text| {
            Arc::make_mut(&mut recent).add(term, text, count);
            touched.push(term);
        });
        self.recent = recent;
    }

    /// Merges the recent layer into the settled one, if it has grown large.
    pub(super) fn settle(&mut self) {
        let (old, recent) = (self.settled.members(), self.recent.members());
        if recent.len() < FEWEST_TO_SETTLE + RECENT_PER_ROOT * old.len().isqrt() {
            return;
        }
        let count = |term| {
            [&self.settled, &self.recent].iter().filter_map(|it| it.get(term)).map(|it| it.count).sum::<i64>()
        };
        let mut merged = Population::default();
        for member in old.iter().chain(recent).filter(|member| count(member.term) > 0) {
            merged.add(member.term, Arc::clone(&member.text), member.count);
        }
        (self.settled, self.recent) = (Arc::new(merged), Arc::default());
    }

    /// Puts the constants of these ground terms in place of those of the last goal.
    pub(super) fn ask(&mut self, in_goal: &[Term], terms: &Terms) {
        self.asked = Arc::new(population_of(in_goal, terms));
    }

    fn layers(&self) -> [&Population; 3] {
        [&self.settled, &self.recent, &self.asked]
    }

    /// `None` if the constant takes no part.
    fn member(&self, term: Term) -> Option<&Member> {
        let entries = self.layers().map(|layer| layer.get(term));
        let count: i64 = entries.iter().flatten().map(|member| member.count).sum();
        entries.into_iter().flatten().next().filter(|_| count > 0)
    }

    pub fn has(&self, term: Term) -> bool {
        self.member(term).is_some()
    }

    /// The constants that take part, some more than once.
    pub fn constants(&self) -> impl Iterator<Item = Term> + '_ {
        let members = self.layers().into_iter().flat_map(Population::members);
        members.map(|member| member.term).filter(|&term| self.has(term))
    }

    /// `None` if two different constants are not close.
    pub fn similarity(&self, left: Term, right: Term) -> Option<f64> {
        let (left, right) = (self.member(left)?, self.member(right)?);
        self.criterion.admit(self.criterion.measure.value(&left.text, &right.text))
    }

    /// Adds the constants that are close to this one to `found`, some more than once.
    pub(super) fn add_similar(&self, term: Term, found: &mut Vec<Similar>) {
        let Some(member) = self.member(term) else { return };
        let has_departures = !self.recent.members().is_empty();
        for layer in self.layers() {
            let similar = layer.similar_to(member, self.criterion);
            found.extend(similar.iter().filter(|(other, _)| !has_departures || self.has(*other)));
        }
    }
}

fn population_of(ground: &[Term], terms: &Terms) -> Population {
    let mut population = Population::default();
    ground
        .iter()
        .for_each(|&term| each_constant(term, terms, &mut |term, text| population.add(term, text, 1)));
    population
}
