//! Where a worker's conclusions go: into its own tables and queue, or into a parcel for their owner.

use super::parcel::{Label, Parcel};
use super::queue::{Pending, Queue};
use super::table::{Row, Table};
use crate::qualification::Grade;
use crate::row::Fault;
use crate::term::Term;

pub(super) struct Sink<const N: usize> {
    pub tables: Vec<Table<N>>,
    /// The partition column of each table.
    pub partitions: Vec<usize>,
    pub queue: Queue<N>,
    /// For each table, what a new row must cover to go in the queue. No rule would read the others.
    pub wanted: Vec<Option<Grade<N>>>,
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

    #[inline(always)]
    fn label(&self, address: usize) -> Label {
        Label { address: address as u32, round: self.round }
    }

    #[inline]
    pub fn send(&mut self, worker: usize, address: usize, row: &[Term], grade: Grade<N>) {
        let label = self.label(address);
        self.outgoing[worker].push(label, row, grade);
        self.sent += 1;
    }

    /// Takes a conclusion, whoever owns it. It is addressed by the number of its rule.
    #[inline]
    pub fn offer(&mut self, rule: usize, table: usize, row: &[Term], grade: Grade<N>) {
        if self.tables[table].admits(grade) {
            let owner = row.get(self.partitions[table]).map_or(0, |&term| self.owner(term));
            let mut scratch = Row::new();
            let (key, member) = self.tables[table].split(row, &mut scratch);
            self.offer_members(owner, rule, table, key, 1, |_| (member, grade));
        }
    }

    /// Takes conclusions that share a group, and so an owner.
    #[inline(always)]
    pub fn offer_members(
        &mut self,
        owner: usize,
        rule: usize,
        table: usize,
        key: &[Term],
        count: usize,
        member: impl Fn(usize) -> (Term, Grade<N>),
    ) {
        if owner == self.worker {
            return self.insert_members(table, key, count, member);
        }
        let (label, rows) = (self.label(rule), &self.tables[table]);
        let members = (0..count).map(member).filter(|&(_, grade)| rows.admits(grade));
        self.sent += self.outgoing[owner].push_run(label, key, members);
    }

    /// The innermost loop of most programs. It takes no iterator, since a chain of them is not always inlined.
    #[inline(always)]
    pub fn insert_members(
        &mut self,
        table: usize,
        key: &[Term],
        count: usize,
        member: impl Fn(usize) -> (Term, Grade<N>),
    ) {
        let rows = &mut self.tables[table];
        let group = rows.group(key);
        for at in 0..count {
            let (member, grade) = member(at);
            let Some(grade) = rows.improve(group, member, grade) else { continue };
            self.accepted += 1;
            if self.wanted[table].is_some_and(|bound| grade.covers(bound)) {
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
