//! The first step of semi-naive evaluation: feeds the finished relations to the rules of a stratum that scan them.
//!
//! Where every worker can see all stored facts or indexed rows, each picks its own and none is sent. Rows of a derived
//! relation, and of one that a cluster has spread, are routed. When seeding returns, no packet is on its way.

use super::{SENT_ROWS_PER_ROUND, StratumRun};
use crate::batch::exchange::BatchExchange;
use crate::batch::table::{ROWS_PER_CHECK, RowBuffer, Table};
use crate::batch::wiring::{Action, Destination};
use crate::qualification::Grade;
use crate::row::{Fault, Matches};
use crate::term::Term;
use std::sync::Arc;

impl<'a, const N: usize> StratumRun<'a, N> {
    pub(super) fn seed(
        &mut self,
        finished: &[Option<Arc<Table<N>>>],
        exchange: &mut BatchExchange,
    ) -> Result<(), Fault> {
        for &(source, consumer) in &self.wiring.seeds {
            let Some(source) = source else {
                if exchange.index() == 0 {
                    self.read(consumer, &[], Grade::from_stored(&self.shared.plan.domain.top().0));
                }
                continue;
            };
            let is_share = self.shared.distribution.is_partitioned(source);
            if let Some(Matches { terms, grades }) = self.selection(consumer) {
                let arity = self.wiring.consumers[consumer].arity;
                self.read_own(
                    consumer,
                    is_share,
                    grades.len(),
                    |row| (&terms[row * arity..][..arity], grades[row]),
                    exchange,
                )?;
            } else if let Some(facts) = &self.shared.facts[source] {
                let row = |row| (facts.terms(row), Grade::from_stored(facts.value(row)));
                self.read_own(consumer, is_share, facts.len(), row, exchange)?;
            } else if let Some(table) = &finished[source] {
                self.read_table(consumer, table, exchange)?;
            }
        }
        while self.swap(exchange, 0)?.unfinished > 0 {
            self.read_packets();
        }
        Ok(())
    }

    /// Routes this worker's share of a derived relation.
    fn read_table(
        &mut self,
        consumer: usize,
        table: &Table<N>,
        exchange: &mut BatchExchange,
    ) -> Result<(), Fault> {
        let (mut row, mut unchecked) = (table.blank_row(), 0);
        let row = &mut row[..];
        for group in 0..table.groups() {
            for chunk in table.chunks(group) {
                unchecked += chunk.len();
                table.for_each_row_in(group, chunk, row, |row, grade| self.route(consumer, row, grade));
                // Many groups hold one row, and checking after each would cost as much as the row does.
                if unchecked >= ROWS_PER_CHECK || self.evaluator.sink.sent >= SENT_ROWS_PER_ROUND {
                    unchecked = 0;
                    self.pause(exchange)?;
                }
            }
        }
        Ok(())
    }

    /// The rows that match the constants of the consumer's scan. `None` if the scan does not use an index.
    fn selection(&self, consumer: usize) -> Option<Matches<'a, N>> {
        let Action::RunRule(rule) = self.wiring.consumers[consumer].action else { return None };
        let rule = &self.wiring.rules[rule];
        let index = rule.selection.as_ref()?.get()?;
        let key: RowBuffer = rule.body.scan.as_ref()?.constants().map(|(_, term)| term).collect();
        Some(index.matches(index.find(&key)))
    }

    /// Feeds the consumer this worker's part of `count` rows. Every worker can see them, or if they are a share, every
    /// worker of this process.
    fn read_own<'r>(
        &mut self,
        consumer: usize,
        is_share: bool,
        count: usize,
        row: impl Fn(usize) -> (&'r [Term], Grade<N>),
        exchange: &mut BatchExchange,
    ) -> Result<(), Fault> {
        let workers = if is_share { self.shared.settings.workers } else { 1 };
        for start in (exchange.index() % workers * ROWS_PER_CHECK..count).step_by(workers * ROWS_PER_CHECK) {
            for (terms, grade) in (start..count.min(start + ROWS_PER_CHECK)).map(&row) {
                if is_share {
                    self.route(consumer, terms, grade);
                    continue;
                }
                let owner = match self.wiring.consumers[consumer].destination {
                    Destination::OwnerOf(column) => self.evaluator.sink.owner(terms[column]),
                    _ => start / ROWS_PER_CHECK % exchange.peers(),
                };
                if owner == exchange.index() {
                    self.read(consumer, terms, grade);
                }
            }
            self.pause(exchange)?;
        }
        Ok(())
    }

    /// Ends a round in the middle of a scan, if there are enough rows to send or the run must stop.
    #[inline]
    fn pause(&mut self, exchange: &mut BatchExchange) -> Result<(), Fault> {
        while self.evaluator.sink.sent >= SENT_ROWS_PER_ROUND || self.is_stopped() {
            self.swap(exchange, 1)?;
            self.read_packets();
        }
        Ok(())
    }
}
