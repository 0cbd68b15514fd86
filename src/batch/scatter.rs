//! Before a stratum of a cluster begins, brings each process the rows that its indexes will cover and that it lacks.
//!
//! This is collective: every worker must take part, or the others wait for ever.

use super::distribution::Holding;
use super::exchange::{BatchExchange, RoundReport};
use super::packet::{Packet, RunHeader};
use super::shared::Shared;
use super::table::Table;
use crate::plan::Stratum;
use crate::program::Facts;
use crate::qualification::Grade;
use crate::term::Term;
use crate::translate::RelationId;
use foldhash::HashSet;
use std::sync::Arc;

/// How many rows a worker sends in one round. More means fewer rounds, and more memory in buffers.
const SCATTERED_ROWS_PER_ROUND: usize = 1 << 15;

/// `done` has what earlier strata have brought.
pub(super) fn bring_lookups<const N: usize>(
    stratum: &Stratum,
    shared: &Shared<N>,
    finished: &[Option<Arc<Table<N>>>],
    done: &mut HashSet<(RelationId, Holding)>,
    exchange: &mut BatchExchange,
) {
    let before = done.len();
    for (relation, holding) in
        shared.distribution.needs(stratum, &shared.plan).filter(|&need| done.insert(need))
    {
        shared.receive(
            relation,
            holding,
            scatter(relation, holding, shared, finished[relation].as_deref(), exchange),
        );
    }
    if done.len() > before {
        // No index may be built before all workers of the process have handed in their rows.
        exchange.swap(&mut vec![Packet::default(); exchange.peers()], RoundReport::default());
    }
}

/// Sends this worker's rows to the other processes that need them, and returns those that it received.
fn scatter<const N: usize>(
    relation: RelationId,
    holding: Holding,
    shared: &Shared<N>,
    table: Option<&Table<N>>,
    exchange: &mut BatchExchange,
) -> Facts {
    let (worker, workers, arity) =
        (exchange.index(), shared.settings.workers, shared.plan.relations[relation].arity);
    let (mut received, mut outgoing, mut sent) =
        (Facts::new(arity, N), vec![Packet::default(); exchange.peers()], 0);
    let mut swap = |outgoing: &mut [Packet], unfinished: u64| {
        let (packets, total) = exchange.swap(outgoing, RoundReport { unfinished, ..RoundReport::default() });
        for mut packet in packets.into_iter().map(Packet::into_reader) {
            while packet.rows_left() > 0 {
                let run = packet.take::<N>(arity);
                received.push(run.terms, &run.grade(0).0);
            }
        }
        total.unfinished
    };
    let mut send = |row: &[Term], grade: Grade<N>| {
        let mut push = |to: usize| {
            outgoing[to].push(RunHeader { address: 0, round: 0 }, row, grade);
            sent += 1;
        };
        match holding {
            Holding::ByColumn(column) => {
                shared.distribution.foreign_owner(row[column]).into_iter().for_each(push)
            }
            _ => shared.distribution.counterparts(worker).for_each(&mut push),
        }
        if sent >= SCATTERED_ROWS_PER_ROUND {
            sent = 0;
            swap(&mut outgoing, 1);
        }
    };
    if let Some(facts) = &shared.facts[relation] {
        (worker % workers..facts.len())
            .step_by(workers)
            .for_each(|row| send(facts.terms(row), Grade::from_stored(facts.value(row))));
    }
    table.iter().for_each(|table| table.for_each_row(&mut send));
    while swap(&mut outgoing, 0) > 0 {}
    received
}
