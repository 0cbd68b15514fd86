//! In a cluster, copies a finished relation to the processes that need all of it: to every one if a
//! later join looks it up, and to process 0 if it is printed.

use super::exchange::{Exchange, Parcel, Report};
use super::table::Table;
use crate::plan::Relation;
use crate::qualification::Grade;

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
        for parcel in parcels {
            for row in 0..parcel.headers.len() {
                let (group, member) = foreign.locate(&parcel.terms[row * relation.arity..][..relation.arity]);
                foreign.improve(group, member, Grade::from_stored(&parcel.values[row * N..][..N]));
            }
        }
        total.unfinished
    };
    if let Some(&first) = counterparts.first() {
        own.for_each_row(|row, grade| {
            counterparts.iter().for_each(|&worker| outgoing[worker].push(0, 0, row, grade));
            if outgoing[first].headers.len() >= ROWS_PER_ROUND {
                swap(&mut outgoing, 1);
            }
        });
    }
    while swap(&mut outgoing, 0) > 0 {}
    foreign
}
