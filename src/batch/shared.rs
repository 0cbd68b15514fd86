//! What the workers of one process have in common: the plan, the facts, and the indexes over finished relations.
//!
//! Each worker publishes its tables when it finishes a stratum. The first worker to need an index builds it, after
//! waiting for all of them to publish. Published tables are weak references, so a worker must keep its own until no
//! later stratum reads them. Indexes are dropped after the last stratum that looks them up.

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
    by_key: HashMap<IndexSpec, LazyIndex<N>>,
    by_range: HashMap<RangeSpec, LazySortedIndex<N>>,
    by_text: HashMap<SimilaritySpec, LazySimilarityIndex<N>>,
}

/// One worker's tables of a relation: its own partition, and in a cluster the rows that it gathered from other
/// processes.
type Tables<const N: usize> = Vec<Weak<Table<N>>>;

pub(super) struct Shared<const N: usize> {
    pub plan: Arc<Plan>,
    pub terms: Arc<Terms>,
    pub proximity: TermProximity<N>,
    pub settings: Settings,
    pub alarm: Alarm,
    /// The facts of each relation. `None` if it is derived or has no facts.
    pub facts: Vec<Option<Arc<Facts>>>,
    /// How many derivations a recursion that makes terms may have.
    pub creation_limit: u64,
    /// How many derivations any stratum may have on one worker.
    pub derivation_limit: u64,
    /// For each relation, each worker's tables once it is finished.
    shards: Vec<Vec<OnceLock<Tables<N>>>>,
    indexes: Vec<Mutex<Indexes<N>>>,
    /// For each stratum, the relations that no later one reads.
    retiring: Vec<Vec<RelationId>>,
    /// For each stratum, the relations that no later one looks up.
    last_lookups: Vec<Vec<RelationId>>,
    holders: Vec<Holders>,
}

/// Who needs the rows of a finished relation.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Holders {
    Owners,
    FirstProcess,
    AllProcesses,
}

impl<const N: usize> Shared<N> {
    pub fn new(task: &Task, terms: &Arc<Terms>, settings: &Settings, alarm: Alarm) -> Self {
        let Task { plan, facts, proximity } = task.clone();
        let mut retiring = vec![Vec::new(); plan.strata.len() + 1];
        for (relation, last) in plan.last_readers().into_iter().enumerate() {
            last.into_iter().for_each(|stratum| retiring[stratum].push(relation));
        }
        let mut holders = vec![Holders::Owners; plan.relations.len()];
        for output in plan.outputs.iter().filter(|output| !settings.only_counts(output)) {
            holders[output.relation] = Holders::FirstProcess;
        }
        let mut last_lookups = vec![Vec::new(); plan.strata.len()];
        for (stratum, lookups) in plan.strata.iter().zip(&mut last_lookups).rev() {
            let looked_up = stratum.rules.iter().flat_map(|&id| plan.rules[id].looks_up());
            for relation in looked_up.filter(|&relation| stratum.position(relation).is_none()) {
                if std::mem::replace(&mut holders[relation], Holders::AllProcesses) != Holders::AllProcesses {
                    lookups.push(relation);
                }
            }
        }
        let rows = facts.iter().flatten().map(|facts| facts.len()).sum();
        Self {
            terms: Arc::clone(terms),
            proximity: TermProximity::new(&proximity, &plan.domain),
            settings: settings.clone(),
            alarm,
            creation_limit: settings.limits.creations(rows),
            derivation_limit: settings.limits.derivations(rows),
            facts,
            shards: plan.relations.iter().map(|_| vec![OnceLock::new(); settings.workers]).collect(),
            indexes: plan.relations.iter().map(|_| Mutex::default()).collect(),
            retiring,
            last_lookups,
            holders,
            plan,
        }
    }

    /// How many processes, counted from process 0, must hold all rows of the relation.
    pub fn processes_that_need(&self, relation: RelationId, processes: usize) -> usize {
        match self.holders[relation] {
            Holders::Owners => 0,
            Holders::FirstProcess => 1,
            Holders::AllProcesses => processes,
        }
    }

    /// Makes one worker's finished tables available for building indexes. `worker` is its number within this process.
    pub fn publish<'t>(
        &self,
        relation: RelationId,
        worker: usize,
        tables: impl Iterator<Item = &'t Arc<Table<N>>>,
    ) {
        self.shards[relation][worker].get_or_init(|| tables.map(Arc::downgrade).collect());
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
    pub fn index(&self, relation: RelationId, spec: &IndexSpec, context: &Context<N>) -> LazyIndex<N> {
        let index = Arc::clone(self.indexes_of(relation).by_key.entry(spec.clone()).or_default());
        index.get_or_init(|| match spec.role {
            Role::Folded(function) => Index::folded(function, spec, context, &self.rows(relation)),
            _ => Index::build(spec, context, &self.rows(relation)),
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
        index.get_or_init(|| SortedIndex::build(spec, context, &self.rows(relation)));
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
        index.get_or_init(|| SimilarityIndex::build(spec, context, &self.rows(relation)));
        index
    }

    /// Waits until all workers have finished the relation, and gives a way to visit its rows.
    fn rows(&self, relation: RelationId) -> impl Fn(&mut RowVisitor<N>) + '_ {
        let is_derived = self.plan.relations[relation].stored.is_none();
        let shards = self.shards[relation].iter().filter(|_| is_derived).flat_map(OnceLock::wait);
        let tables: Vec<_> = shards.map(|table| table.upgrade().expect("it is still read")).collect();
        move |visit| {
            if let Some(facts) = &self.facts[relation] {
                (0..facts.len())
                    .for_each(|row| visit(facts.terms(row), Grade::from_stored(facts.value(row))));
            }
            tables.iter().for_each(|table| table.for_each_row(&mut *visit));
        }
    }
}
