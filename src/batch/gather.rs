//! In a cluster, copies a printed relation to process 0, and counts the rows of a relation.
//!
//! Both functions are collective: every worker must call them in the same order, or the others wait for ever.

use super::exchange::{BatchExchange, RoundReport};
use super::packet::{Packet, RunHeader};
use super::table::Table;
use crate::plan::Relation;

/// How many rows are collected for each receiver before they are sent. More means fewer rounds, and more memory in
/// buffers.
const GATHERED_ROWS_PER_ROUND: usize = 1 << 16;

/// Sends `own` to the worker with the same local number in process 0. Returns the rows that this worker received in turn.
pub(super) fn gather<const N: usize>(
    own: &Table<N>,
    relation: &Relation,
    workers: usize,
    exchange: &mut BatchExchange,
) -> Table<N> {
    let receiver = Some(exchange.index() % workers).filter(|&it| it != exchange.index());
    let (mut foreign, mut outgoing) = (Table::new(relation), vec![Packet::default(); exchange.peers()]);
    let mut swap = |outgoing: &mut [Packet], unfinished: u64| {
        let (packets, total) = exchange.swap(outgoing, RoundReport { unfinished, ..RoundReport::default() });
        for mut packet in packets.into_iter().map(Packet::into_reader) {
            while packet.rows_left() > 0 {
                let run = packet.take::<N>(foreign.width());
                let group = foreign.group(run.key());
                (0..run.rows)
                    .map(|row| run.member(row))
                    .for_each(|(member, grade)| _ = foreign.improve(group, member, grade));
            }
        }
        total.unfinished
    };
    let (mut members, header) = (Vec::new(), RunHeader { address: 0, round: 0 });
    for (receiver, group) in
        receiver.into_iter().flat_map(|it| (0..own.groups()).map(move |group| (it, group)))
    {
        for chunk in own.chunks(group) {
            members.clear();
            own.for_each_member_in(group, chunk, |member, grade| members.push((member, grade)));
            outgoing[receiver].push_run(header, own.key(group), members.iter().copied());
            if outgoing[receiver].rows() >= GATHERED_ROWS_PER_ROUND {
                swap(&mut outgoing, 1);
            }
        }
    }
    while swap(&mut outgoing, 0) > 0 {}
    foreign
}

/// Sums `rows` over all workers.
pub(super) fn count(rows: usize, exchange: &mut BatchExchange) -> usize {
    let nothing = &mut vec![Packet::default(); exchange.peers()];
    exchange.swap(nothing, RoundReport { atoms: rows as u64, ..RoundReport::default() }).1.atoms as usize
}
