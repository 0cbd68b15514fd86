//! In a cluster, copies a finished relation to the processes that need all of it: to every one if a
//! later join looks it up, and to process 0 if it is printed. One that is only counted stays where it is.

use super::exchange::{Exchange, Report};
use super::parcel::{Label, Parcel};
use super::table::Table;
use crate::plan::Relation;
use crate::qualification::Threshold;
use crate::runtime::{Shard, Visitor};

const ROWS_PER_ROUND: usize = 1 << 16;

/// Every worker calls it. Gives the rows that this one's counterparts in the other processes hold,
/// if its process is among the first `receivers`.
pub(super) fn gather<const N: usize>(
    own: &Table<N>,
    relation: &Relation,
    receivers: usize,
    workers: usize,
    exchange: &mut Exchange,
) -> Table<N> {
    let me = exchange.index();
    let counterparts = (0..receivers).map(|process| process * workers + me % workers);
    let counterparts: Vec<usize> = counterparts.filter(|&worker| worker != me).collect();
    let (mut foreign, mut outgoing) = (Table::new(relation), vec![Parcel::default(); exchange.peers()]);
    let mut swap = |outgoing: &mut [Parcel], unfinished: u64| {
        let (parcels, total) = exchange.swap(outgoing, Report { unfinished, ..Report::default() });
        for mut parcel in parcels.into_iter().map(Parcel::open) {
            while parcel.rows_left() > 0 {
                let run = parcel.take::<N>(foreign.width());
                let group = foreign.group(run.key());
                (0..run.rows)
                    .map(|row| run.member(row))
                    .for_each(|(member, grade)| _ = foreign.improve(group, member, grade));
            }
        }
        total.unfinished
    };
    let (mut members, label) = (Vec::new(), Label { address: 0, round: 0 });
    for group in (0..own.groups()).filter(|_| !counterparts.is_empty()) {
        for piece in own.pieces(group) {
            members.clear();
            own.for_each_member_in(group, piece, |member, grade| members.push((member, grade)));
            for &worker in &counterparts {
                outgoing[worker].push_run(label, own.key(group), members.iter().copied());
            }
            if outgoing[counterparts[0]].rows() >= ROWS_PER_ROUND {
                swap(&mut outgoing, 1);
            }
        }
    }
    while swap(&mut outgoing, 0) > 0 {}
    foreign
}

/// Stands for the lines of an output that meet its threshold, in all processes.
pub(super) struct Counted(usize);

/// Every worker calls it, with the number of its own lines.
pub(super) fn count(lines: usize, exchange: &mut Exchange) -> Counted {
    let nothing = &mut vec![Parcel::default(); exchange.peers()];
    Counted(exchange.swap(nothing, Report { atoms: lines as u64, ..Report::default() }).1.atoms as usize)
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
