//! One worker's part in the semi-naive evaluation of one stratum.
//!
//! `seeds` feeds the finished relations to the rules that scan them. `recursion` then joins the new rows until there
//! are none. Both work in rounds, which `rounds` ends by checking the limits and exchanging packets. This file holds
//! their common state, and hands each row to its consumer. Every worker must take part in every exchange.
//!
//! The `round` of a row is something else: the number of applications of term-making rules behind it, which is limited
//! so that an infinite model ends with an error.

mod ranked;
mod recursion;
mod rounds;
mod seeds;

use super::evaluate::Evaluator;
use super::exchange::BatchExchange;
use super::multiway::DeltaJoins;
use super::packet::{Packet, PacketReader};
use super::pairing::Pairs;
use super::queue::Queue;
use super::ranking::Ranking;
use super::shared::Shared;
use super::sink::Sink;
use super::table::{ROWS_PER_CHECK, Table};
use super::tally::Tally;
use super::walk::Walk;
use super::wiring::{Action, Destination, Wiring};
use crate::plan::Stratum;
use crate::qualification::Grade;
use crate::row::{Context, Fault, State};
use crate::term::Term;
use std::collections::VecDeque;
use std::sync::Arc;

/// A round ends when a worker has this many rows to send. More means fewer exchanges, but larger buffers and more work
/// on rows that a packet still to be sent would dominate.
const SENT_ROWS_PER_ROUND: usize = 1 << 15;

/// Evaluates the stratum to its fixpoint, and returns this worker's table for each of its relations.
pub(super) fn evaluate<const N: usize>(
    stratum: &Stratum,
    shared: &Shared<N>,
    context: &Context<N>,
    finished: &[Option<Arc<Table<N>>>],
    exchange: &mut BatchExchange,
) -> Result<Vec<Table<N>>, Fault> {
    let wiring = Wiring::new(stratum, shared, context, exchange.index());
    let relations = || stratum.relations.iter().map(|&relation| &shared.plan.relations[relation]);
    let sink = Sink {
        tables: relations().map(Table::new).collect(),
        partitions: relations().map(|relation| relation.partition).collect(),
        queue: Queue::default(),
        wanted: wiring.wanted.clone(),
        outgoing: vec![Packet::default(); exchange.peers()],
        sent: 0,
        accepted: 0,
        derivations: 0,
        worker: exchange.index(),
        owners: if shared.plan.ranks(stratum) { 1 } else { exchange.peers() },
        round: 0,
        fault: None,
    };
    let widest = wiring.rules.iter().map(|rule| rule.body.registers).max().unwrap_or(0);
    let mut run = StratumRun {
        stratum,
        shared,
        wiring: &wiring,
        evaluator: Evaluator {
            context,
            alarm: &shared.alarm,
            distribution: &shared.distribution,
            sink,
            creations: 0,
        },
        walks: relations().enumerate().map(|(table, relation)| Walk::of(table, relation, &wiring)).collect(),
        pairs: Pairs::new(&wiring),
        ranking: Ranking::default(),
        delta_joins: DeltaJoins::new(&wiring.delta_inputs),
        counts_rounds: wiring.rules.iter().any(|rule| rule.creates),
        registers: vec![Term::NIL; widest],
        inbox: VecDeque::new(),
        deepest_round: 0,
        atoms_reported: 0,
        tally: Tally::new(shared.settings.statistics.as_ref(), &wiring.rules, &shared.plan),
    };
    let outcome = run.run_to_fixpoint(finished, exchange);
    // The sizes are recorded even if the run hit a limit, to show how far its relations had grown.
    if let Some(statistics) = &shared.settings.statistics {
        let tables = stratum.relations.iter().zip(&run.evaluator.sink.tables);
        tables.for_each(|(&relation, table)| statistics.add_rows(relation, table.atoms()));
    }
    outcome.map(|()| run.evaluator.sink.tables)
}

struct StratumRun<'a, const N: usize> {
    stratum: &'a Stratum,
    shared: &'a Shared<N>,
    wiring: &'a Wiring<'a, N>,
    evaluator: Evaluator<'a, N>,
    /// For each table, the walk that is all that reads it.
    walks: Vec<Option<Walk<'a, N>>>,
    pairs: Pairs<'a, N>,
    ranking: Ranking<'a, N>,
    delta_joins: DeltaJoins<'a, N>,
    /// Whether some recursive rule makes terms. Each row is then paired at once, since a join side does not store its
    /// round.
    counts_rounds: bool,
    registers: Vec<Term>,
    inbox: VecDeque<PacketReader>,
    deepest_round: u32,
    /// How much of [`Sink::accepted`] the monitor has been told about.
    atoms_reported: u64,
    tally: Tally<'a>,
}

impl<const N: usize> StratumRun<'_, N> {
    fn run_to_fixpoint(
        &mut self,
        finished: &[Option<Arc<Table<N>>>],
        exchange: &mut BatchExchange,
    ) -> Result<(), Fault> {
        self.seed(finished, exchange)?;
        if self.shared.plan.ranks(self.stratum) {
            self.run_ranked();
            self.swap(exchange, 0)?;
        } else if self.stratum.is_separable && !self.wiring.recursion_detours(self.stratum) {
            self.run_by_partition();
            self.swap(exchange, 0)?;
        } else if self.stratum.is_recursive {
            self.run_in_rounds(exchange)?;
        }
        Ok(())
    }

    /// Hands a row to a consumer, on this worker or on those that the consumer's destination names.
    #[inline(always)]
    fn route(&mut self, consumer: usize, row: &[Term], grade: Grade<N>) {
        let sink = &mut self.evaluator.sink;
        let worker = match self.wiring.consumers[consumer].destination {
            Destination::Here => sink.worker,
            Destination::OwnerOf(column) => sink.owner(row[column]),
            Destination::First => 0,
            Destination::Everywhere => {
                let (own, address) = (sink.worker, self.wiring.rules.len() + consumer);
                (0..sink.owners)
                    .filter(|&it| it != own)
                    .for_each(|worker| sink.send(worker, address, row, grade));
                own
            }
        };
        if worker == sink.worker {
            self.read(consumer, row, grade)
        } else {
            sink.send(worker, self.wiring.rules.len() + consumer, row, grade)
        }
    }

    /// Applies a consumer's action to a row, on this worker.
    #[inline]
    fn read(&mut self, consumer: usize, row: &[Term], grade: Grade<N>) {
        match self.wiring.consumers[consumer].action {
            Action::RunRule(rule) => {
                let mark = self.tally.mark(&self.evaluator.sink);
                self.evaluator.run(&self.wiring.rules[rule], row, grade, &mut self.registers);
                self.tally.charge(rule, mark, &self.evaluator.sink);
            }
            Action::DeltaJoin(input) => {
                let Self { delta_joins, wiring, evaluator, tally, registers, .. } = self;
                delta_joins.insert(input, row, grade);
                delta_joins.join(input, (row, grade), &wiring.rules, evaluator, tally, registers);
            }
            Action::Rank(rule) => self.rank(rule, row, grade),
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

    /// Handles the rows that other workers sent. Stops early if this worker has a round's worth of rows to send, or the
    /// run must end.
    fn read_packets(&mut self) {
        while let Some(mut packet) = self.inbox.pop_front() {
            for count in 0.. {
                let Some(header) = packet.next_header() else { break };
                if self.evaluator.sink.sent >= SENT_ROWS_PER_ROUND
                    || (count % ROWS_PER_CHECK == 0 && self.is_stopped())
                {
                    return self.inbox.push_front(packet);
                }
                let (sink, address) = (&mut self.evaluator.sink, header.address as usize);
                sink.round = header.round;
                if let Some(detour) =
                    address.checked_sub(self.wiring.rules.len() + self.wiring.consumers.len())
                {
                    let (rule, join) = self.wiring.detours[detour];
                    let (rule, fault) = (&self.wiring.rules[rule], packet.take_fault());
                    let run = packet.take(rule.body.registers);
                    self.registers[..run.terms.len()].copy_from_slice(run.terms);
                    self.evaluator.operate(
                        rule,
                        &[],
                        join,
                        &mut self.registers,
                        State { grade: run.grade(0), fault },
                    );
                } else if let Some(consumer) = address.checked_sub(self.wiring.rules.len()) {
                    let run = packet.take(self.wiring.consumers[consumer].arity);
                    self.read(consumer, run.terms, run.grade(0));
                } else {
                    let (table, mark) = (self.wiring.rules[address].target, self.tally.mark(sink));
                    let run = packet.take(sink.tables[table].width());
                    sink.insert_members(table, run.key(), run.rows, |row| run.member(row));
                    self.tally.charge(address, mark, sink);
                }
            }
        }
    }
}
