//! Decides which processes of a cluster hold the rows that a rule looks up.
//!
//! A small relation is copied to all (a broadcast join). A large one is split by a column of the join's key, and a row that
//! reaches the join is sent to the process that has its matches (a partitioned join). The choice depends only on the plan
//! and on counts that all workers agree on, so they all make it alike.

use super::sink::owner_among;
use crate::expression::Aggregate;
use crate::plan::{Join, Plan, Relation, Rule, Stratum, Task};
use crate::program::Facts;
use crate::term::Term;
use crate::translate::{RelationId, Role};
use std::sync::{Arc, OnceLock};

/// Which rows of a relation an index of this process covers.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Holding {
    All,
    /// Those whose term in this column belongs to one of its workers.
    ByColumn(usize),
    /// Those that happen to be here.
    Local,
}

/// A relation of which no process has all rows.
struct Partitioned {
    /// How many rows all have together, once it is finished.
    size: OnceLock<usize>,
    /// For each column, how good it is to split by.
    merits: Vec<f64>,
    is_looked_up: bool,
}

pub(super) struct Distribution {
    process: usize,
    processes: usize,
    workers: usize,
    copied_rows: usize,
    relations: Vec<Option<Partitioned>>,
}

impl Distribution {
    pub fn new(task: &Task, (process, processes): (usize, usize), workers: usize) -> Self {
        let partitioned = |(relation, facts): (&Relation, &Option<Arc<Facts>>)| {
            let (size, merits) = match facts {
                _ if processes == 1 => return None,
                // The rows of a derived relation mostly lie by its partition column already.
                None if relation.stored.is_none() => (
                    OnceLock::new(),
                    (0..relation.arity).map(|column| f64::from(column == relation.partition)).collect(),
                ),
                // The column with the most terms spreads the rows most evenly.
                Some(facts) => (facts.total_rows().into(), facts.remainder.as_ref()?.distinct.clone()),
                None => return None,
            };
            Some(Partitioned { size, merits, is_looked_up: false })
        };
        let mut relations: Vec<_> = task.plan.relations.iter().zip(&task.facts).map(partitioned).collect();
        for relation in task.plan.rules.iter().flat_map(Rule::looks_up) {
            relations[relation].iter_mut().for_each(|it| it.is_looked_up = true);
        }
        Self { process, processes, workers, copied_rows: task.copied_rows, relations }
    }

    pub fn is_partitioned(&self, relation: RelationId) -> bool {
        self.relations[relation].is_some()
    }

    /// Whether the workers must count the relation when it is finished.
    pub fn needs_size(&self, relation: RelationId) -> bool {
        self.relations[relation].as_ref().is_some_and(|it| it.is_looked_up)
    }

    pub fn set_size(&self, relation: RelationId, rows: usize) {
        self.relations[relation].iter().for_each(|it| _ = it.size.set(rows));
    }

    /// The worker that a term belongs to, if that is one of another process.
    #[inline]
    pub fn foreign_owner(&self, term: Term) -> Option<usize> {
        Some(owner_among(term, self.processes * self.workers))
            .filter(|worker| worker / self.workers != self.process)
    }

    /// The worker with the same local number as this one in each other process.
    pub fn counterparts(&self, worker: usize) -> impl Iterator<Item = usize> + '_ {
        (0..self.processes)
            .filter(|&it| it != self.process)
            .map(move |it| it * self.workers + worker % self.workers)
    }

    /// How a join of this stratum finds its finished relation.
    pub fn holding(&self, join: &Join, stratum: &Stratum, plan: &Plan) -> Holding {
        let Some(Partitioned { size, merits, .. }) = &self.relations[join.relation] else {
            return Holding::All;
        };
        // With a copy, a separable recursion sends no row at all. That is worth as much memory as its own rows take.
        let own = stratum
            .relations
            .iter()
            .filter(|_| stratum.is_separable)
            .map(|&it| plan.relations[it].estimated_rows);
        let most_copied = self.copied_rows.max((own.sum::<f64>() / self.processes as f64) as usize);
        let can_split = join.range.is_none()
            && join.role != Role::Folded(Aggregate::Component)
            && stratum.position(join.relation).is_none()
            && !plan.ranks(stratum)
            && size.get().is_some_and(|&rows| rows > most_copied);
        let column =
            join.key.iter().map(|&(column, _)| column).max_by(|&a, &b| merits[a].total_cmp(&merits[b]));
        column.filter(|_| can_split).map_or(Holding::All, Holding::ByColumn)
    }

    /// The partitioned relations that the stratum looks up, each with the rows that this process needs of it.
    pub fn needs<'a>(
        &'a self,
        stratum: &'a Stratum,
        plan: &'a Plan,
    ) -> impl Iterator<Item = (RelationId, Holding)> + 'a {
        let of_rule = move |rule: &'a Rule| {
            let atoms =
                rule.body.multiway.iter().flat_map(|it| &it.atoms).map(|atom| (atom.relation, Holding::All));
            atoms.chain(
                rule.body.joins.iter().map(move |join| (join.relation, self.holding(join, stratum, plan))),
            )
        };
        let all = stratum.rules.iter().flat_map(move |&rule| of_rule(&plan.rules[rule]));
        all.filter(|&(relation, _)| self.is_partitioned(relation) && stratum.position(relation).is_none())
    }
}
