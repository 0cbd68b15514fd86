//! The fixpoint loop of a recursive stratum: in which order, and on which workers, its new rows are joined.
//!
//! A separable recursion keeps its partition column, so each worker finishes one partition at a time and exchanges
//! nothing. Any other runs in rounds on all workers. While it is thin, with few rows in each round, all rows move to
//! worker 0, and they are spread again when it widens. That choice depends only on the merged report, so all workers
//! make it alike.

use super::{SENT_ROWS_PER_ROUND, StratumRun};
use crate::batch::exchange::{BatchExchange, RoundReport};
use crate::batch::multiway::DeltaJoins;
use crate::batch::pairing::Pairs;
use crate::batch::queue::{Pending, Queue};
use crate::batch::table::{ROWS_PER_CHECK, RowBuffer, Table};
use crate::row::Fault;
use crate::term::Term;

/// A round with fewer rows than this is thin: it costs more in waiting than it gains from more workers. More moves
/// wider recursions to one worker, which saves exchanges and gives up parallelism.
const THIN_ROUND: u64 = 128;
/// The rows move to one worker only after more thin rounds than this. More avoids moves for a brief narrowing, and
/// waits longer in a recursion that stays thin.
const MIN_THIN_ROUNDS: u64 = 16;
/// The rows are spread again only when more than this many wait. More avoids moving back and forth, and leaves workers
/// idle for longer.
const WIDE_ROUND: u64 = 64 * THIN_ROUND;
/// Spreading the rows also needs one waiting row for this many atoms, since all atoms are joined again. More spreads
/// sooner, and repeats more work for less gain.
const ATOMS_PER_WAITING_ROW: u64 = 4;
/// How many rows worker 0 joins in a round while it holds them all. More means fewer exchanges, and notices later that
/// the recursion has widened.
const SOLE_OWNER_BUDGET: usize = 16 * ROWS_PER_CHECK;
/// With several owners, a worker joins 1 / this of its queue in a round. More keeps closer to best-first order, and
/// takes more rounds.
const QUEUE_SHARE_DIVISOR: usize = 8;

impl<const N: usize> StratumRun<'_, N> {
    /// Runs a separable recursion. Finishes one partition before it starts the next, so that the rows in use stay in
    /// the cache.
    pub(super) fn run_by_partition(&mut self) {
        let sink = &mut self.evaluator.sink;
        let seeds = std::iter::from_fn(|| sink.queue.pop(|_| true, None)).map(|seed| {
            let table = &sink.tables[seed.table as usize];
            let mut row = table.blank_row();
            table.fill_row(seed.group as usize, seed.member, &mut row);
            (row[sink.partitions[seed.table as usize]], seed)
        });
        let mut seeds: Vec<(Term, Pending<N>)> = seeds.collect();
        seeds.sort_by_key(|(partition, _)| *partition);
        let mut previous: Option<Pending<N>> = None;
        for partition in seeds.chunk_by(|a, b| a.0 == b.0) {
            let (sink, first) = (&mut self.evaluator.sink, partition[0].1);
            let (table, group) = (first.table as usize, first.group as usize);
            // Partitions tend to reach the same terms. A wrong guess costs no more than the previous partition did.
            let model = previous.replace(first).filter(|it| it.table == first.table);
            let expected = model.map_or(0, |it| sink.tables[table].expect_like(group, it.group as usize));
            sink.queue.rewind();
            partition.iter().for_each(|&(_, seed)| sink.queue.push(seed));
            self.drain(usize::MAX);
            let table = &mut self.evaluator.sink.tables[table];
            if table.members_in(group) < expected / 2 {
                table.shrink(group);
            }
        }
    }

    /// Runs the recursion in rounds with the other workers, until none of them has a row left.
    pub(super) fn run_in_rounds(&mut self, exchange: &mut BatchExchange) -> Result<(), Fault> {
        // One worker would still have to wait for the matches of each row.
        let (mut thin_rounds, may_gather) = (0, !self.wiring.recursion_detours(self.stratum));
        loop {
            self.read_packets();
            // The budget keeps a worker from running far ahead, where it would join rows that a packet on its way
            // dominates.
            let sink = &self.evaluator.sink;
            self.drain(match sink.owners {
                1 if exchange.peers() == 1 => usize::MAX,
                1 => SOLE_OWNER_BUDGET,
                _ => (sink.queue.len() / QUEUE_SHARE_DIVISOR).max(ROWS_PER_CHECK),
            });
            let total = self.swap(exchange, self.evaluator.sink.queue.len() + self.pairs.waiting())?;
            if total.unfinished == 0 {
                return Ok(());
            }
            // Moving the rows repeats the work so far, so it pays only once the thin rounds have cost about as much.
            thin_rounds += u64::from(total.unfinished < THIN_ROUND);
            match self.evaluator.sink.owners {
                1 if exchange.peers() > 1
                    && total.unfinished > WIDE_ROUND.max(total.atoms / ATOMS_PER_WAITING_ROW) =>
                {
                    self.redistribute(exchange.peers(), total, exchange)?;
                    thin_rounds = 0;
                }
                2.. if may_gather && thin_rounds > MIN_THIN_ROUNDS + total.atoms / THIN_ROUND => {
                    self.redistribute(1, total, exchange)?
                }
                _ => {}
            }
        }
    }

    /// Restarts the recursion from the rows known so far, partitioned over `owners` workers.
    fn redistribute(
        &mut self,
        owners: usize,
        total: RoundReport,
        exchange: &mut BatchExchange,
    ) -> Result<(), Fault> {
        // Whatever is on its way was derived from these rows, and will be derived again.
        self.inbox.clear();
        (self.pairs, self.delta_joins) =
            (Pairs::new(self.wiring), DeltaJoins::new(&self.wiring.delta_inputs));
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
        self.read_packets();
        Ok(())
    }

    /// Joins the best `budget` rows of the queue, and any that tie with the last. Ties get no extension while one
    /// worker of several holds all rows, so that a widening is noticed. Stops early when there are enough rows to send.
    pub(super) fn drain(&mut self, budget: usize) {
        let mut row = RowBuffer::new();
        let widen_at =
            if self.evaluator.sink.owners < self.evaluator.sink.outgoing.len() { budget } else { usize::MAX };
        for count in 0.. {
            let sink = &mut self.evaluator.sink;
            if sink.sent >= SENT_ROWS_PER_ROUND || count >= widen_at {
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
            self.deepest_round = self.deepest_round.max(next.round);
            sink.round = next.round;
            if let Some(walk) = self.walks[next.table as usize].as_ref().filter(|walk| walk.stays_with(sink))
            {
                let mark = self.tally.mark(sink);
                walk.step(next, sink);
                self.tally.charge(walk.rule, mark, sink);
            } else {
                let table = &sink.tables[next.table as usize];
                row.resize(table.arity(), Term::NIL);
                table.fill_row(next.group as usize, next.member, &mut row);
                self.wiring.consumers_of_table[next.table as usize]
                    .for_each(|column| row[column], |consumer| self.route(consumer, &row, next.grade));
            }
            if (count % ROWS_PER_CHECK == 0 || self.evaluator.creations > 0) && self.is_stopped() {
                return;
            }
        }
    }
}
