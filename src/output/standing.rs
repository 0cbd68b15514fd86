//! A standing query: turns changes in a goal's relation into changes in its answers.
//!
//! If the goal shows several values, the answers for a binding are the Pareto front of its rows. A row that leaves can
//! uncover one that it dominated, so all rows are kept.

use super::answers::AnswerRow;
use super::{Answers, Model};
use crate::program::Goal;
use crate::qualification::keep_distinct_best;
use crate::term::Term;
use foldhash::HashMap;
use smallvec::SmallVec;
use std::sync::Arc;

pub(crate) struct StandingQuery {
    goal: Arc<Goal>,
    /// All rows, by binding. The map stays empty if the goal shows at most one value, since then no row hides another.
    rows: HashMap<SmallVec<[Term; 4]>, Vec<AnswerRow>>,
}

fn rows_of(goal: &Goal, relation: &Model) -> Vec<AnswerRow> {
    let mut rows = Vec::new();
    relation.for_each(&mut |_, row, value| {
        rows.push(AnswerRow::new(goal, row, value, relation.domain(), relation.terms()))
    });
    rows
}

impl StandingQuery {
    pub fn new(goal: &Arc<Goal>, relation: &Model) -> Self {
        let mut query = Self { goal: Arc::clone(goal), rows: HashMap::default() };
        for row in rows_of(goal, relation).into_iter().filter(|_| goal.valued.len() > 1) {
            query.rows.entry(row.terms.clone()).or_default().push(row);
        }
        query
    }

    /// The answers that leave and those that enter, given the rows that left and entered the goal's relation.
    pub fn update(&mut self, removed: &Model, added: &Model) -> [Answers; 2] {
        let [mut leaving, mut entering] = [removed, added].map(|relation| rows_of(&self.goal, relation));
        if self.goal.valued.len() > 1 {
            let best = |rows: Option<&Vec<AnswerRow>>| {
                let mut best = rows.cloned().unwrap_or_default();
                keep_distinct_best(&mut best);
                best
            };
            let touched = leaving.iter().chain(&entering);
            let before: HashMap<_, _> =
                touched.map(|row| (row.terms.clone(), best(self.rows.get(&row.terms)))).collect();
            for row in leaving.drain(..) {
                let same = self.rows.entry(row.terms.clone()).or_default();
                same.iter().position(|known| *known == row).map(|at| same.swap_remove(at));
            }
            entering.drain(..).for_each(|row| self.rows.entry(row.terms.clone()).or_default().push(row));
            for (binding, old) in before {
                let new = best(self.rows.get(&binding));
                leaving.extend(old.iter().filter(|row| !new.contains(row)).cloned());
                entering.extend(new.iter().filter(|row| !old.contains(row)).cloned());
                if new.is_empty() {
                    self.rows.remove(&binding);
                }
            }
        }
        [leaving, entering].map(|rows| Answers::of_rows(&self.goal, rows, added.domain(), added.terms()))
    }
}
