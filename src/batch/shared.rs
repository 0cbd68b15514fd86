//! What the workers of one process have in common: the plan, the facts, and the indexes over finished relations.
//!
//! Each worker publishes its tables when it finishes a stratum. The first worker to need an index builds it, after
//! waiting for all of them to publish. Published tables are weak references, so a worker must keep its own until no
//! later stratum reads them. Indexes are dropped after the last stratum that looks them up.

use super::distribution::{Distribution, Holding};
use super::index::{Index, IndexSpec, RowVisitor, SortedIndex};
use super::similar::{SimilarityIndex, SimilaritySpec};
use super::table::Table;
use crate::limits::Alarm;
use crate::plan::{Plan, Task};
use crate::program::Facts;
use crate::proximity::TermProximity;
use crate::qualification::Grade;
use crate::row::{Context, RangeSpec};
use crate::runtime::Settings;
use crate::term::Terms;
use crate::translate::{RelationId, Role};
use foldhash::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, Weak};

/// An index that is built by the first worker to need it, while the others wait.
pub(super) type LazyIndex<const N: usize> = Arc<OnceLock<Index<N>>>;
pub(super) type LazySortedIndex<const N: usize> = Arc<OnceLock<SortedIndex<N>>>;
pub(super) type LazySimilarityIndex<const N: usize> = Arc<OnceLock<SimilarityIndex<N>>>;

/// The indexes over one relation.
#[derive(Default)]
struct Indexes<const N: usize> {
    /// The rows that each worker has received from other processes.
    received: HashMap<Holding, Vec<Arc<Facts>>>,
    by_key: HashMap<(IndexSpec, Holding), LazyIndex<N>>,
    by_range: HashMap<RangeSpec, LazySortedIndex<N>>,
    by_text: HashMap<SimilaritySpec, LazySimilarityIndex<N>>,
}

pub(super) struct Shared<const N: usize> {
    pub plan: Arc<Plan>,
    pub terms: Arc<Terms>,
    pub proximity: TermProximity<N>,
    pub settings: Settings,
    pub alarm: Alarm,
    pub distribution: Distribution,
    /// The facts of each relation, or this process's share of them. `None` if it is derived or has no facts.
    pub facts: Vec<Option<Arc<Facts>>>,
    /// How many derivations a recursion that makes terms may have.
    pub creation_limit: u64,
    /// How many derivations any stratum may have on one worker.
    pub derivation_limit: u64,
    /// For each relation, each worker's table once it is finished.
    shards: Vec<Vec<OnceLock<Weak<Table<N>>>>>,
    indexes: Vec<Mutex<Indexes<N>>>,
    /// For each stratum, the relations that no later one reads.
    retiring: Vec<Vec<RelationId>>,
    /// For each stratum, the relations that no later one looks up.
    last_lookups: Vec<Vec<RelationId>>,
}

impl<const N: usize> Shared<N> {
    /// `place` is the number of this process, and how many there are.
    pub fn new(
        task: &Task,
        terms: &Arc<Terms>,
        settings: &Settings,
        place: (usize, usize),
        alarm: Alarm,
    ) -> Self {
        let Task { plan, facts, shares, proximity, .. } = task.clone();
        let mut retiring = vec![Vec::new(); plan.strata.len() + 1];
        for (relation, last) in plan.last_readers().into_iter().enumerate() {
            last.into_iter().for_each(|stratum| retiring[stratum].push(relation));
        }
        let mut is_looked_up = vec![false; plan.relations.len()];
        let mut last_lookups = vec![Vec::new(); plan.strata.len()];
        for (stratum, lookups) in plan.strata.iter().zip(&mut last_lookups).rev() {
            let looked_up = stratum.rules.iter().flat_map(|&id| plan.rules[id].looks_up());
            for relation in looked_up.filter(|&relation| stratum.position(relation).is_none()) {
                if !std::mem::replace(&mut is_looked_up[relation], true) {
                    lookups.push(relation);
                }
            }
        }
        let rows = facts.iter().flatten().map(|facts| facts.total_rows()).sum();
        let own = |facts: Arc<Facts>| {
            Arc::clone(facts.remainder.as_ref().map_or(&facts, |rest| &shares[rest.table]))
        };
        Self {
            terms: Arc::clone(terms),
            proximity: TermProximity::new(&proximity, &plan.domain),
            settings: settings.clone(),
            alarm,
            creation_limit: settings.limits.creations(rows),
            derivation_limit: settings.limits.derivations(rows),
            distribution: Distribution::new(task, place, settings.workers),
            facts: facts.into_iter().map(|facts| facts.map(own)).collect(),
            shards: plan.relations.iter().map(|_| vec![OnceLock::new(); settings.workers]).collect(),
            indexes: plan.relations.iter().map(|_| Mutex::default()).collect(),
            retiring,
            last_lookups,
            plan,
        }
    }

    /// Makes one worker's finished table available for building indexes. `worker` is its number within this process.
    pub fn publish(&self, relation: RelationId, worker: usize, table: &Arc<Table<N>>) {
        self.shards[relation][worker].get_or_init(|| Arc::downgrade(table));
    }

    /// The same for rows that have come from other processes.
    pub fn receive(&self, relation: RelationId, holding: Holding, rows: Facts) {
        self.indexes_of(relation).received.entry(holding).or_default().push(Arc::new(rows));
    }

    /// Drops the indexes that no later stratum needs, and returns the relations whose tables the caller can drop too.
    pub fn retire_after(&self, stratum: usize) -> impl Iterator<Item = RelationId> + '_ {
        for &relation in &self.last_lookups[stratum] {
            *self.indexes_of(relation) = Indexes::default();
        }
        self.retiring[stratum].iter().copied()
    }

    fn indexes_of(&self, relation: RelationId) -> MutexGuard<'_, Indexes<N>> {
        self.indexes[relation].lock().expect("no worker panicked")
    }

    /// Returns the index for `spec`, and builds it first if no worker has done so.
    pub fn index(
        &self,
        relation: RelationId,
        spec: &IndexSpec,
        holding: Holding,
        context: &Context<N>,
    ) -> LazyIndex<N> {
        let index = Arc::clone(self.indexes_of(relation).by_key.entry((spec.clone(), holding)).or_default());
        index.get_or_init(|| match spec.role {
            Role::Folded(function) => Index::folded(function, spec, context, &self.rows(relation, holding)),
            _ => Index::build(spec, context, &self.rows(relation, holding)),
        });
        index
    }

    /// As [`Self::index`], for a join by inequalities.
    pub fn sorted_index(
        &self,
        relation: RelationId,
        spec: &RangeSpec,
        context: &Context<N>,
    ) -> LazySortedIndex<N> {
        let index = Arc::clone(self.indexes_of(relation).by_range.entry(spec.clone()).or_default());
        index.get_or_init(|| SortedIndex::build(spec, context, &self.rows(relation, Holding::All)));
        index
    }

    /// As [`Self::index`], for a similarity join.
    pub fn similarity_index(
        &self,
        relation: RelationId,
        spec: &SimilaritySpec,
        context: &Context<N>,
    ) -> LazySimilarityIndex<N> {
        let index = Arc::clone(self.indexes_of(relation).by_text.entry(spec.clone()).or_default());
        index.get_or_init(|| SimilarityIndex::build(spec, context, &self.rows(relation, Holding::All)));
        index
    }

    /// Waits until all workers have finished the relation, and gives a way to visit its rows.
    fn rows(&self, relation: RelationId, holding: Holding) -> impl Fn(&mut RowVisitor<N>) + '_ {
        let is_derived = self.plan.relations[relation].stored.is_none();
        let shards = self.shards[relation].iter().filter(|_| is_derived).map(OnceLock::wait);
        let tables: Vec<_> = shards.map(|table| table.upgrade().expect("it is still read")).collect();
        let received = self.indexes_of(relation).received.get(&holding).cloned().unwrap_or_default();
        let all = move |visit: &mut RowVisitor<N>| {
            for facts in self.facts[relation].iter().chain(&received) {
                (0..facts.len())
                    .for_each(|row| visit(facts.terms(row), Grade::from_stored(facts.value(row))));
            }
            tables.iter().for_each(|table| table.for_each_row(&mut *visit));
        };
        move |visit| match holding {
            Holding::ByColumn(column) => all(&mut |row, grade| {
                if self.distribution.foreign_owner(row[column]).is_none() {
                    visit(row, grade);
                }
            }),
            Holding::All | Holding::Local => all(visit),
        }
    }
}
