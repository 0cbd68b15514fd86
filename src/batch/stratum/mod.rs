//! One worker's part in evaluating one stratum: first the rules that read finished relations, then
//! the recursion, in rounds between which the workers swap rows.

mod recursion;
mod rounds;

use super::evaluate::Evaluator;
use super::exchange::Exchange;
use super::pairing::Pairs;
use super::parcel::{Opened, Parcel};
use super::queue::Queue;
use super::shared::Shared;
use super::sink::Sink;
use super::table::{PIECE, Table};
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
                    sink.insert_members(table, run.key(), run.rows, |row| run.member(row));
                    self.tally.charge(address, mark, sink);
                }
            }
        }
    }
}
