//! Evaluates a stratum in which a relation keeps only its best rows. The first worker does it alone, in the order that
//! [`Ranking`](crate::batch::ranking::Ranking) gives.

use super::StratumRun;
use crate::batch::ranking::RankedAtom;
use crate::batch::table::{RowBuffer, Table};
use crate::qualification::Grade;
use crate::term::Term;

impl<const N: usize> StratumRun<'_, N> {
    /// Takes a candidate that this rule would copy.
    #[inline(never)]
    pub(super) fn rank(&mut self, rule: usize, row: &[Term], grade: Grade<N>) {
        let (shared, relation) = (self.shared, self.stratum.relations[self.wiring.rules[rule].target]);
        let best = shared.plan.relations[relation].best.as_ref().expect("it keeps its best rows");
        self.ranking.add(rule, best, (row, grade), self.evaluator.sink.round, &shared.terms);
    }

    pub(super) fn run_ranked(&mut self) {
        let rules = &self.wiring.rules;
        loop {
            self.drain(usize::MAX);
            if self.is_stopped() {
                return;
            }
            let sink = &mut self.evaluator.sink;
            let is_known = |atom: &RankedAtom<N>| {
                let (table, row, mut scratch) =
                    (&sink.tables[rules[atom.rule].target], atom.row(), RowBuffer::new());
                let ((key, member), mut is_covered) = (table.split(&row, &mut scratch), false);
                let group = table.find_group(key);
                group.into_iter().for_each(|it| {
                    table.for_each_value(it, member, |known| is_covered |= known.covers(atom.grade))
                });
                is_covered
            };
            let Some(atom) = self.ranking.next(is_known) else { break };
            sink.round = atom.round;
            sink.offer(atom.rule, rules[atom.rule].target, &atom.row(), atom.grade);
        }
        let Some(survivors) = self.ranking.survivors() else { return };
        let sink = &mut self.evaluator.sink;
        for (table, &relation) in sink.tables.iter_mut().zip(&self.stratum.relations) {
            let relation = &self.shared.plan.relations[relation];
            if relation.best.is_some() {
                *table = Table::new(relation);
            }
        }
        survivors.for_each(|atom| sink.offer(atom.rule, rules[atom.rule].target, &atom.row(), atom.grade));
    }
}
