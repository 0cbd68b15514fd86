//! A plan with the data that it reads: all that an executor needs of a program. It can be serialized, so that other
//! processes run the same plan without seeing the program.

use super::Plan;
use crate::program::{Checked, Facts, Proximity};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Task {
    pub plan: Arc<Plan>,
    /// The facts of each relation. `None` for a derived relation, and for a stored one without facts.
    pub facts: Vec<Option<Arc<Facts>>>,
    /// This process's rows of the tables that are spread, by the number in their remainders.
    #[serde(skip)]
    pub shares: Vec<Arc<Facts>>,
    /// See [`Checked::copied_rows`].
    pub copied_rows: usize,
    pub proximity: Arc<Proximity>,
}

impl Task {
    pub fn new(plan: &Arc<Plan>, program: &Checked) -> Self {
        let facts_of = |predicate| program.facts.get(&predicate).or_else(|| plan.tables.get(&predicate));
        Self {
            plan: Arc::clone(plan),
            facts: plan.relations.iter().map(|relation| facts_of(relation.stored?).cloned()).collect(),
            shares: program.shares(),
            copied_rows: program.copied_rows,
            proximity: Arc::clone(&program.proximity),
        }
    }
}
