//! One worker's part in evaluating one stratum: first the rules that read finished relations, then
//! the recursion, in rounds between which the workers swap rows.

mod recursion;
mod rounds;
mod seeds;

use super::evaluate::Evaluator;
use super::exchange::Exchange;
use super::multiway::DeltaJoins;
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
        wanted: wiring.wanted.clone(),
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
        delta_joins: DeltaJoins::new(&wiring.inlets),
        counts_rounds: wiring.rules.iter().any(|rule| rule.creates),
        registers: vec![Term::NIL; widest],
        inbox: VecDeque::new(),
        deepest_round: 0,
        atoms_reported: 0,
        tally: Tally::new(shared.settings.statistics.as_ref(), &wiring.rules, &shared.plan),
    };
    let outcome = run.all(finished, exchange);
    // Also a run that hit a limit tells how far its relations had grown.
    if let Some(statistics) = &shared.settings.statistics {
        let tables = stratum.relations.iter().zip(&run.evaluator.sink.tables);
        tables.for_each(|(&relation, table)| statistics.add_rows(relation, table.atoms()));
    }
    outcome.map(|()| run.evaluator.sink.tables)
}

struct Run<'a, const N: usize> {
    stratum: &'a Stratum,
    shared: &'a Shared<N>,
    wiring: &'a Wiring<'a, N>,
    evaluator: Evaluator<'a, N>,
    pairs: Pairs<'a, N>,
    delta_joins: DeltaJoins<'a, N>,
    /// Some rule makes terms. Each row is then paired at once, while its round is known.
    counts_rounds: bool,
    registers: Vec<Term>,
    inbox: VecDeque<Opened>,
    deepest_round: u32,
    atoms_reported: u64,
    tally: Tally<'a>,
}

impl<const N: usize> Run<'_, N> {
    fn all(&mut self, finished: &[Option<Arc<Table<N>>>], exchange: &mut Exchange) -> Result<(), Fault> {
        self.seed(finished, exchange)?;
        if self.stratum.is_separable {
            self.separately();
            self.swap(exchange, 0)?;
        } else if self.stratum.is_recursive {
            self.together(exchange)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn route(&mut self, reader: usize, row: &[Term], grade: Grade<N>) {
        let sink = &mut self.evaluator.sink;
        let worker = match self.wiring.readers[reader].route {
            Route::Here => sink.worker,
            Route::OwnerOf(column) => sink.owner(row[column]),
            Route::First => 0,
            Route::Everywhere => {
                let (own, address) = (sink.worker, self.wiring.rules.len() + reader);
                (0..sink.owners)
                    .filter(|&it| it != own)
                    .for_each(|worker| sink.send(worker, address, row, grade));
                own
            }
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
            Action::JoinAtOnce(inlet) => {
                let Self { delta_joins, wiring, evaluator, tally, registers, .. } = self;
                delta_joins.insert(inlet, row, grade);
                delta_joins.join(inlet, (row, grade), &wiring.rules, evaluator, tally, registers);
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
