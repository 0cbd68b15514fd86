//! One worker's part in evaluating one stratum: first the rules that read finished relations, then
//! the recursion, in rounds between which the workers swap rows.

mod rounds;

use super::evaluate::Evaluator;
use super::exchange::{Exchange, Report};
use super::pairing::Pairs;
use super::parcel::{Opened, Parcel};
use super::queue::{Pending, Queue};
use super::shared::Shared;
use super::sink::Sink;
use super::table::{PIECE, Row, Table};
use super::tally::Tally;
use super::wiring::{Action, Route, Wiring};
use crate::plan::Stratum;
use crate::qualification::Grade;
use crate::row::{Context, Fault};
use crate::term::Term;
use std::collections::VecDeque;
use std::sync::Arc;

/// A round ends when a worker has this many rows to send.
const PARCEL_ROWS: usize = 1 << 15;
/// A round with fewer rows than this costs more in waiting than it gains from more workers.
const THIN: u64 = 128;

pub(super) fn evaluate<const N: usize>(
    stratum: &Stratum,
    shared: &Shared<N>,
    context: &Context<N>,
    finished: &[Option<Arc<Table<N>>>],
    exchange: &mut Exchange,
) -> Result<Vec<Table<N>>, Fault> {
    let wiring = Wiring::new(stratum, shared, context, exchange.index());
    let relations = || stratum.relations.iter().map(|&relation| &shared.plan.relations[relation]);
    let sink = Sink {
        tables: relations().map(Table::new).collect(),
        partitions: relations().map(|relation| relation.partition).collect(),
        queue: Queue::default(),
        is_queueing: stratum.is_recursive,
        outgoing: vec![Parcel::default(); exchange.peers()],
        sent: 0,
        accepted: 0,
        derivations: 0,
        worker: exchange.index(),
        owners: exchange.peers(),
        round: 0,
        fault: None,
    };
    let widest = wiring.rules.iter().map(|rule| rule.body.registers).max().unwrap_or(0);
    let mut run = Run {
        stratum,
        shared,
        wiring: &wiring,
        evaluator: Evaluator { context, alarm: &shared.alarm, sink, creations: 0 },
        pairs: Pairs::new(&wiring),
        counts_rounds: wiring.rules.iter().any(|rule| rule.creates),
        registers: vec![Term::NIL; widest],
        inbox: VecDeque::new(),
        deepest_round: 0,
        atoms_reported: 0,
        tally: Tally::new(shared.settings.statistics.as_ref(), &wiring.rules, &shared.plan),
    };
    run.seed(finished, exchange)?;
    if stratum.is_separable {
        run.separately();
        run.swap(exchange, 0)?;
    } else if stratum.is_recursive {
        run.together(exchange)?;
    }
    Ok(run.evaluator.sink.tables)
}

struct Run<'a, const N: usize> {
    stratum: &'a Stratum,
    shared: &'a Shared<N>,
    wiring: &'a Wiring<'a, N>,
    evaluator: Evaluator<'a, N>,
    pairs: Pairs<'a, N>,
    /// Some rule makes terms. Each row is then paired at once, while its round is known.
    counts_rounds: bool,
    registers: Vec<Term>,
    inbox: VecDeque<Opened>,
    deepest_round: u32,
    atoms_reported: u64,
    tally: Tally<'a>,
}

impl<const N: usize> Run<'_, N> {
    /// Feeds the finished relations to the rules that scan them.
    fn seed(&mut self, finished: &[Option<Arc<Table<N>>>], exchange: &mut Exchange) -> Result<(), Fault> {
        let (worker, peers) = (exchange.index(), exchange.peers());
        for &(source, reader) in &self.wiring.seeds {
            let Some(source) = source else {
                if worker == 0 {
                    self.read(reader, &[], Grade::from_stored(&self.shared.plan.domain.top().0));
                }
                continue;
            };
            // Every worker has all the facts, so each takes its own and none is sent.
            if let Some(facts) = &self.shared.facts[source] {
                for start in (0..facts.len()).step_by(PIECE) {
                    for row in start..facts.len().min(start + PIECE) {
                        let owner = match self.wiring.readers[reader].route {
                            Route::OwnerOf(column) => self.evaluator.sink.owner(facts.terms(row)[column]),
                            _ => start / PIECE % peers,
                        };
                        if owner == worker {
                            self.read(reader, facts.terms(row), Grade::from_stored(facts.value(row)));
                        }
                    }
                    self.pause(exchange)?;
                }
            }
            for table in finished[source].iter() {
                for group in 0..table.groups() {
                    for piece in table.pieces(group) {
                        table.for_each_row_in(group, piece, |row, grade| self.route(reader, row, grade));
                        self.pause(exchange)?;
                    }
                }
            }
        }
        while self.swap(exchange, 0)?.unfinished > 0 {
            self.open_parcels();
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

    /// Finishes one partition before it starts the next, so that the rows in use stay in the cache.
    fn separately(&mut self) {
        let sink = &mut self.evaluator.sink;
        let seeds = std::iter::from_fn(|| sink.queue.pop()).map(|seed| {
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

    fn together(&mut self, exchange: &mut Exchange) -> Result<(), Fault> {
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
        self.pairs = Pairs::new(self.wiring);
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
            let Some(next) = sink.queue.pop() else { return };
            let table = &sink.tables[next.table as usize];
            if table.still_holds(next.group as usize, next.member, next.grade) {
                let readers = &self.wiring.readers_of_table[next.table as usize];
                row.resize(self.wiring.readers[readers[0]].arity, Term::NIL);
                table.fill_row(next.group as usize, next.member, &mut row);
                self.deepest_round = self.deepest_round.max(next.round);
                sink.round = next.round;
                readers.iter().for_each(|&reader| self.route(reader, &row, next.grade));
            }
            if (count % PIECE == 0 || self.evaluator.creations > 0) && self.is_stopped() {
                return;
            }
        }
    }

    #[inline]
    fn route(&mut self, reader: usize, row: &[Term], grade: Grade<N>) {
        let sink = &mut self.evaluator.sink;
        let worker = match self.wiring.readers[reader].route {
            Route::Here => sink.worker,
            Route::OwnerOf(column) => sink.owner(row[column]),
            Route::First => 0,
        };
        if worker == sink.worker {
            self.read(reader, row, grade)
        } else {
            sink.send(worker, self.wiring.rules.len() + reader, row, grade)
        }
    }

    #[inline]
    fn read(&mut self, reader: usize, row: &[Term], grade: Grade<N>) {
        match self.wiring.readers[reader].action {
            Action::Run(rule) => {
                let mark = self.tally.mark(&self.evaluator.sink);
                self.evaluator.run(&self.wiring.rules[rule], row, grade, &mut self.registers);
                self.tally.charge(rule, mark, &self.evaluator.sink);
            }
            Action::Arrange(side) => {
                self.pairs.add(side, row, grade);
                if self.counts_rounds {
                    self.pair();
                }
            }
        }
    }

    fn pair(&mut self) {
        self.pairs.step(&mut self.evaluator, &mut self.tally, &mut self.registers);
    }

    /// Handles the rows that other workers sent, until there are enough to send in turn.
    fn open_parcels(&mut self) {
        while let Some(mut parcel) = self.inbox.pop_front() {
            for count in 0.. {
                let Some(label) = parcel.next_label() else { break };
                if self.evaluator.sink.sent >= PARCEL_ROWS || (count % PIECE == 0 && self.is_stopped()) {
                    return self.inbox.push_front(parcel);
                }
                let (sink, address) = (&mut self.evaluator.sink, label.address as usize);
                sink.round = label.round;
                if let Some(reader) = address.checked_sub(self.wiring.rules.len()) {
                    let run = parcel.take(self.wiring.readers[reader].arity);
                    self.read(reader, run.terms, run.grade(0));
                } else {
                    let (table, mark) = (self.wiring.rules[address].target, self.tally.mark(sink));
                    let run = parcel.take(sink.tables[table].width());
                    sink.insert_members(table, run.key(), run.members());
                    self.tally.charge(address, mark, sink);
                }
            }
        }
    }
}
