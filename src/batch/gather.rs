//! In a cluster, copies a finished relation to the processes that need all of it: to every process if a later join
//! looks it up (an all-gather), and to process 0 if it is printed. Of a relation that is only counted, only the count
//! travels.
//!
//! Both functions are collective: every worker must call them in the same order, or the others wait for ever.

use super::exchange::{BatchExchange, RoundReport};
use super::packet::{Packet, RunHeader};
use super::table::Table;
use crate::plan::Relation;
use crate::qualification::Threshold;
use crate::runtime::{Shard, Visitor};

/// How many rows are collected for each receiver before they are sent. More means fewer rounds, and more memory in
/// buffers.
const GATHERED_ROWS_PER_ROUND: usize = 1 << 16;

/// Sends `own` to the worker with the same local number in each of the first `receivers` processes. Returns the rows
/// that this worker received in turn, which are none if its process is not a receiver.
pub(super) fn gather<const N: usize>(
    own: &Table<N>,
    relation: &Relation,
    receivers: usize,
    workers: usize,
    exchange: &mut BatchExchange,
) -> Table<N> {
    let me = exchange.index();
    let counterparts = (0..receivers).map(|process| process * workers + me % workers);
    let counterparts: Vec<usize> = counterparts.filter(|&worker| worker != me).collect();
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
    for group in (0..own.groups()).filter(|_| !counterparts.is_empty()) {
        for chunk in own.chunks(group) {
            members.clear();
            own.for_each_member_in(group, chunk, |member, grade| members.push((member, grade)));
            for &worker in &counterparts {
                outgoing[worker].push_run(header, own.key(group), members.iter().copied());
            }
            if outgoing[counterparts[0]].rows() >= GATHERED_ROWS_PER_ROUND {
                swap(&mut outgoing, 1);
            }
        }
    }
    while swap(&mut outgoing, 0) > 0 {}
    foreign
}

/// A shard without rows, which only knows how many lines of an output meet its threshold over all processes.
pub(super) struct Counted(usize);

/// Sums `lines` over all workers.
pub(super) fn count(lines: usize, exchange: &mut BatchExchange) -> Counted {
    let nothing = &mut vec![Packet::default(); exchange.peers()];
    Counted(
        exchange.swap(nothing, RoundReport { atoms: lines as u64, ..RoundReport::default() }).1.atoms
            as usize,
    )
}

impl Shard for Counted {
    fn lines(&self) -> usize {
        self.0
    }

    fn lines_within(&self, _: &Threshold) -> usize {
        self.0
    }

    fn for_each(&self, _: &mut Visitor) {
        unreachable!("the run was told that it would only be counted")
    }
}
