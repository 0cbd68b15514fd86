//! Where a worker's conclusions go: into its own tables and queue, or into a parcel for their owner.

use super::exchange::Parcel;
use super::queue::{Pending, Queue};
use super::table::Table;
use crate::qualification::Grade;
use crate::row::Fault;
use crate::term::Term;

pub(super) struct Sink<const N: usize> {
    pub tables: Vec<Table<N>>,
    /// The partition column of each table.
    pub partitions: Vec<usize>,
    pub queue: Queue<N>,
    /// Whether new rows go in the queue. They need not if no rule will read them.
    pub is_queueing: bool,
    pub outgoing: Vec<Parcel>,
    /// How many rows are in `outgoing`.
    pub sent: usize,
    pub derivations: u64,
    /// How many values have been news.
    pub accepted: u64,
    pub worker: usize,
    /// How many workers share the rows. With 1, the first holds them all.
    pub owners: usize,
    /// The round of the rows being concluded.
    pub round: u32,
    pub fault: Option<Fault>,
}

impl<const N: usize> Sink<N> {
    #[inline(always)]
    pub fn owner(&self, term: Term) -> usize {
        // A different multiplier from the hash tables', or each worker would use only a part of them.
        ((u64::from(term.0.wrapping_mul(0x6a09_e667)) * self.owners as u64) >> 32) as usize
    }

    #[inline]
    pub fn send(&mut self, worker: usize, address: usize, row: &[Term], grade: Grade<N>) {
        self.outgoing[worker].push(address, self.round, row, grade);
        self.sent += 1;
    }

    /// Takes a conclusion, whoever owns it. It is addressed by the number of its rule.
    #[inline]
    pub fn offer(&mut self, rule: usize, table: usize, row: &[Term], grade: Grade<N>) {
        if !self.tables[table].admits(grade) {
            return;
        }
        match row.get(self.partitions[table]).map_or(0, |&term| self.owner(term)) {
            owner if owner == self.worker => self.insert(table, row, grade),
            owner => self.send(owner, rule, row, grade),
        }
    }

    #[inline]
    pub fn insert(&mut self, table: usize, row: &[Term], grade: Grade<N>) {
        let (group, member) = self.tables[table].locate(row);
        self.insert_members(table, group, std::iter::once((member, grade)));
    }

    /// The innermost loop of most programs.
    #[inline(always)]
    pub fn insert_members(
        &mut self,
        table: usize,
        group: usize,
        members: impl Iterator<Item = (Term, Grade<N>)>,
    ) {
        let rows = &mut self.tables[table];
        for (member, grade) in members {
            let Some(grade) = rows.improve(group, member, grade) else { continue };
            self.accepted += 1;
            if self.is_queueing {
                self.queue.push(Pending {
                    table: table as u32,
                    group: group as u32,
                    member,
                    round: self.round,
                    grade,
                });
            }
        }
    }

    pub fn atoms(&self) -> u64 {
        self.tables.iter().map(|table| table.atoms() as u64).sum()
    }
}
