//! Starts a stratum off: feeds the finished relations to the rules that scan them.

use super::{PARCEL_ROWS, Run};
use crate::batch::exchange::Exchange;
use crate::batch::table::{PIECE, Row, Table};
use crate::batch::wiring::{Action, Route};
use crate::qualification::Grade;
use crate::row::{Fault, Matches};
use crate::term::Term;
use std::sync::Arc;

impl<'a, const N: usize> Run<'a, N> {
    pub(super) fn seed(
        &mut self,
        finished: &[Option<Arc<Table<N>>>],
        exchange: &mut Exchange,
    ) -> Result<(), Fault> {
        for &(source, reader) in &self.wiring.seeds {
            let Some(source) = source else {
                if exchange.index() == 0 {
                    self.read(reader, &[], Grade::from_stored(&self.shared.plan.domain.top().0));
                }
                continue;
            };
            if let Some(Matches { terms, grades }) = self.selection(reader) {
                let arity = self.wiring.readers[reader].arity;
                self.read_own(
                    reader,
                    grades.len(),
                    |row| (&terms[row * arity..][..arity], grades[row]),
                    exchange,
                )?;
            } else if let Some(facts) = &self.shared.facts[source] {
                let row = |row| (facts.terms(row), Grade::from_stored(facts.value(row)));
                self.read_own(reader, facts.len(), row, exchange)?;
            } else if let Some(table) = &finished[source] {
                self.read_table(reader, table, exchange)?;
            }
        }
        while self.swap(exchange, 0)?.unfinished > 0 {
            self.open_parcels();
        }
        Ok(())
    }

    /// Routes this worker's share of a derived relation.
    fn read_table(&mut self, reader: usize, table: &Table<N>, exchange: &mut Exchange) -> Result<(), Fault> {
        let (mut row, mut unchecked) = (table.blank_row(), 0);
        let row = &mut row[..];
        for group in 0..table.groups() {
            for piece in table.pieces(group) {
                unchecked += piece.len();
                table.for_each_row_in(group, piece, row, |row, grade| self.route(reader, row, grade));
                // Many groups hold one row, and checking after each would cost as much as the row does.
                if unchecked >= PIECE || self.evaluator.sink.sent >= PARCEL_ROWS {
                    unchecked = 0;
                    self.pause(exchange)?;
                }
            }
        }
        Ok(())
    }

    /// The rows with the constants that the reader asks for, if it finds them in an index.
    fn selection(&self, reader: usize) -> Option<Matches<'a, N>> {
        let Action::Run(rule) = self.wiring.readers[reader].action else { return None };
        let rule = &self.wiring.rules[rule];
        let index = rule.selection.as_ref()?.get()?;
        let key: Row = rule.body.scan.as_ref()?.constants().map(|(_, term)| term).collect();
        Some(index.matches(index.find(&key)))
    }

    /// Every worker has all these rows, so each takes its own and none is sent.
    fn read_own<'r>(
        &mut self,
        reader: usize,
        count: usize,
        row: impl Fn(usize) -> (&'r [Term], Grade<N>),
        exchange: &mut Exchange,
    ) -> Result<(), Fault> {
        for start in (0..count).step_by(PIECE) {
            for (terms, grade) in (start..count.min(start + PIECE)).map(&row) {
                let owner = match self.wiring.readers[reader].route {
                    Route::OwnerOf(column) => self.evaluator.sink.owner(terms[column]),
                    _ => start / PIECE % exchange.peers(),
                };
                if owner == exchange.index() {
                    self.read(reader, terms, grade);
                }
            }
            self.pause(exchange)?;
        }
        Ok(())
    }

    /// Swaps rows in the middle of a scan, if there are enough or the run must stop.
    #[inline]
    fn pause(&mut self, exchange: &mut Exchange) -> Result<(), Fault> {
        while self.evaluator.sink.sent >= PARCEL_ROWS || self.is_stopped() {
            self.swap(exchange, 1)?;
            self.open_parcels();
        }
        Ok(())
    }
}
