//! Where a worker's conclusions go: into its own tables, or into a packet for the worker that owns them.
//!
//! A row's owner is decided by a hash of its partition column. Only a row that improves its table enters the queue,
//! which is what makes the evaluation semi-naive.

use super::packet::{Packet, RunHeader};
use super::queue::{Pending, Queue};
use super::table::{RowBuffer, Table};
use crate::qualification::Grade;
use crate::row::{Fault, State};
use crate::term::Term;

pub(super) struct Sink<const N: usize> {
    pub tables: Vec<Table<N>>,
    /// The partition column of each table.
    pub partitions: Vec<usize>,
    pub queue: Queue<N>,
    /// For each table, the bound that a new row must meet to be queued, since no rule would read a worse one. `None` if
    /// no rule of the stratum reads the table.
    pub wanted: Vec<Option<Grade<N>>>,
    pub outgoing: Vec<Packet>,
    /// How many rows are in `outgoing`.
    pub sent: usize,
    pub derivations: u64,
    /// How many conclusions were a new atom or a better value.
    pub accepted: u64,
    pub worker: usize,
    /// How many workers the rows are partitioned over. With 1, worker 0 holds them all.
    pub owners: usize,
    /// How many applications of term-making rules lie behind the rows being concluded.
    pub round: u32,
    pub fault: Option<Fault>,
}

/// The one of so many workers that a term belongs to.
#[inline(always)]
pub(super) fn owner_among(term: Term, workers: usize) -> usize {
    // The multiplier differs from that of the hash tables, or each worker's terms would crowd into a part of their
    // slots.
    ((u64::from(term.0.wrapping_mul(0x6a09_e667)) * workers as u64) >> 32) as usize
}

impl<const N: usize> Sink<N> {
    #[inline(always)]
    pub fn owner(&self, term: Term) -> usize {
        owner_among(term, self.owners)
    }

    #[inline(always)]
    fn header(&self, address: usize) -> RunHeader {
        RunHeader { address: address as u32, round: self.round }
    }

    /// Sends a row to be joined on another worker. See [`RunHeader::address`].
    #[inline]
    pub fn send(&mut self, worker: usize, address: usize, row: &[Term], grade: Grade<N>) {
        let header = self.header(address);
        self.outgoing[worker].push(header, row, grade);
        self.sent += 1;
    }

    /// Lets another worker go on with a rule, at the join whose detour has this address.
    #[inline(never)]
    pub fn send_registers(&mut self, worker: usize, address: usize, registers: &[Term], state: State<N>) {
        self.send(worker, address, registers, state.grade);
        state.fault.into_iter().for_each(|cause| self.outgoing[worker].mark(cause));
    }

    /// Adds a conclusion of `rule` to `table`, or sends it to its owner if that is another worker.
    #[inline]
    pub fn offer(&mut self, rule: usize, table: usize, row: &[Term], grade: Grade<N>) {
        if self.tables[table].admits(grade) {
            let owner = row.get(self.partitions[table]).map_or(0, |&term| self.owner(term));
            let mut scratch = RowBuffer::new();
            let (key, member) = self.tables[table].split(row, &mut scratch);
            self.offer_members(owner, rule, table, key, 1, |_| (member, grade));
        }
    }

    /// As [`Self::offer`], for `count` conclusions that share a group and an owner. `member` gives each one by its
    /// number.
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
        let (header, rows) = (self.header(rule), &self.tables[table]);
        let members = (0..count).map(member).filter(|&(_, grade)| rows.admits(grade));
        self.sent += self.outgoing[owner].push_run(header, key, members);
    }

    /// Adds conclusions to one group of this worker's table, and queues those that improve it. This is the innermost
    /// loop of most programs. It takes a function and not an iterator, since a chain of iterators is not always
    /// inlined.
    #[inline(always)]
    pub fn insert_members(
        &mut self,
        table: usize,
        key: &[Term],
        count: usize,
        member: impl Fn(usize) -> (Term, Grade<N>),
    ) {
        let group = self.tables[table].group(key);
        self.insert_in_group(table, group, count, member);
    }

    /// As [`Self::insert_members`], for the group with this number.
    #[inline(always)]
    pub fn insert_in_group(
        &mut self,
        table: usize,
        group: usize,
        count: usize,
        member: impl Fn(usize) -> (Term, Grade<N>),
    ) {
        let rows = &mut self.tables[table];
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
