//! In which order, and on which workers, the rows of a recursion are joined.

use super::{PARCEL_ROWS, Run};
use crate::batch::exchange::{Exchange, Report};
use crate::batch::multiway::DeltaJoins;
use crate::batch::pairing::Pairs;
use crate::batch::queue::{Pending, Queue};
use crate::batch::table::{PIECE, Row, Table};
use crate::row::Fault;
use crate::term::Term;

/// A round with fewer rows than this costs more in waiting than it gains from more workers.
const THIN: u64 = 128;

impl<const N: usize> Run<'_, N> {
    /// Finishes one partition before it starts the next, so that the rows in use stay in the cache.
    pub(super) fn separately(&mut self) {
        let sink = &mut self.evaluator.sink;
        let seeds = std::iter::from_fn(|| sink.queue.pop(|_| true, None)).map(|seed| {
            let table = &sink.tables[seed.table as usize];
            let mut row = table.blank_row();
            table.fill_row(seed.group as usize, seed.member, &mut row);
            (row[sink.partitions[seed.table as usize]], seed)
        });
        let mut seeds: Vec<(Term, Pending<N>)> = seeds.collect();
        seeds.sort_by_key(|(partition, _)| *partition);
        for partition in seeds.chunk_by(|a, b| a.0 == b.0) {
            self.evaluator.sink.queue.rewind();
            partition.iter().for_each(|&(_, seed)| self.evaluator.sink.queue.push(seed));
            self.drain(usize::MAX);
        }
    }

    pub(super) fn together(&mut self, exchange: &mut Exchange) -> Result<(), Fault> {
        let mut thin_rounds = 0;
        loop {
            self.open_parcels();
            // A worker that runs far ahead settles rows that a parcel on its way would have beaten.
            let sink = &self.evaluator.sink;
            self.drain(match sink.owners {
                1 if exchange.peers() == 1 => usize::MAX,
                1 => 16 * PIECE,
                _ => (sink.queue.len() / 8).max(PIECE),
            });
            let total = self.swap(exchange, self.evaluator.sink.queue.len() + self.pairs.waiting())?;
            if total.unfinished == 0 {
                return Ok(());
            }
            // Moving the rows repeats the work so far, so it must have been outweighed by waiting.
            thin_rounds += u64::from(total.unfinished < THIN);
            match self.evaluator.sink.owners {
                1 if exchange.peers() > 1 && total.unfinished > (64 * THIN).max(total.atoms / 4) => {
                    self.redistribute(exchange.peers(), total, exchange)?;
                    thin_rounds = 0;
                }
                2.. if thin_rounds > 16 + total.atoms / THIN => self.redistribute(1, total, exchange)?,
                _ => {}
            }
        }
    }

    /// Starts again from the rows known so far, now shared among this many workers.
    fn redistribute(&mut self, owners: usize, total: Report, exchange: &mut Exchange) -> Result<(), Fault> {
        // Whatever is on its way was derived from these rows, and will be derived again.
        self.inbox.clear();
        (self.pairs, self.delta_joins) = (Pairs::new(self.wiring), DeltaJoins::new(&self.wiring.inlets));
        let fresh =
            self.stratum.relations.iter().map(|&relation| Table::new(&self.shared.plan.relations[relation]));
        let sink = &mut self.evaluator.sink;
        (sink.owners, sink.round, sink.queue) = (owners, total.deepest_round, Queue::default());
        for (number, table) in std::mem::replace(&mut sink.tables, fresh.collect()).into_iter().enumerate() {
            let rule = self
                .wiring
                .rules
                .iter()
                .position(|rule| rule.target == number)
                .expect("a recursive relation has a rule");
            table.for_each_row(|row, grade| sink.offer(rule, number, row, grade));
        }
        self.swap(exchange, 0)?;
        self.open_parcels();
        Ok(())
    }

    /// Joins the best rows of the queue: `budget` of them, and any that are as good as the last.
    fn drain(&mut self, budget: usize) {
        let mut row = Row::new();
        let widen_at =
            if self.evaluator.sink.owners < self.evaluator.sink.outgoing.len() { budget } else { usize::MAX };
        for count in 0.. {
            let sink = &mut self.evaluator.sink;
            if sink.sent >= PARCEL_ROWS || count >= widen_at {
                return;
            }
            if !sink.queue.is_tied() && self.pairs.waiting() > 0 {
                self.pair();
                if self.is_stopped() {
                    return;
                }
                continue;
            }
            if count >= budget && !sink.queue.is_tied() {
                return;
            }
            let place = |row: &Pending<N>| {
                let within =
                    if self.wiring.follows_member[row.table as usize] { row.member.0 } else { row.group };
                u64::from(row.table) << 32 | u64::from(within)
            };
            // Rows without values take so little memory that sorting them costs more than it saves.
            let place =
                (N > 0 && !self.stratum.is_separable).then_some(&place as &dyn Fn(&Pending<N>) -> u64);
            let next = sink.queue.pop(
                #[inline(always)]
                |it| sink.tables[it.table as usize].still_holds(it.group as usize, it.member, it.grade),
                place,
            );
            let Some(next) = next else { return };
            let (table, readers) =
                (&sink.tables[next.table as usize], &self.wiring.readers_of_table[next.table as usize]);
            row.resize(table.arity(), Term::NIL);
            table.fill_row(next.group as usize, next.member, &mut row);
            self.deepest_round = self.deepest_round.max(next.round);
            sink.round = next.round;
            readers.for_each(|column| row[column], |reader| self.route(reader, &row, next.grade));
            if (count % PIECE == 0 || self.evaluator.creations > 0) && self.is_stopped() {
                return;
            }
        }
    }
}
