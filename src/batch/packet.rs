//! Rows on their way to another worker, packed into flat arrays.
//!
//! Rows that differ only in their last term travel as one run: the shared key once, then each last term. The receiver
//! can thus add them in the same tight loop as its own. A packet does not record the width of its rows, so the receiver
//! must work that out from each run's header.

use crate::qualification::Grade;
use crate::row::Cause;
use crate::term::Term;
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;

/// Tells the receiver what to do with a run.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct RunHeader {
    /// For conclusions, the number of the rule that drew them. For rows to be joined, the number of their consumer plus
    /// the number of rules. For registers that go on at a join, the address of its detour.
    pub address: u32,
    /// How many applications of term-making rules lie behind these rows.
    pub round: u32,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Packet {
    /// The header of each run, and its number of rows.
    runs: Vec<(RunHeader, u32)>,
    terms: Vec<Term>,
    values: Vec<f64>,
    rows: usize,
    /// The run-time errors that some registers carry, each with the number of its run.
    faults: VecDeque<(usize, Cause)>,
}

impl Packet {
    /// Attaches an error to the last run.
    pub fn mark(&mut self, cause: Cause) {
        self.faults.push_back((self.runs.len() - 1, cause));
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    /// Adds a run of one row.
    #[inline]
    pub fn push<const N: usize>(&mut self, header: RunHeader, row: &[Term], grade: Grade<N>) {
        self.runs.push((header, 1));
        row.iter().for_each(|&term| self.terms.push(term));
        self.values.extend_from_slice(&grade.0);
        self.rows += 1;
    }

    /// Adds a run with one row for each member, all with the same key. Returns the number of rows.
    #[inline]
    pub fn push_run<const N: usize>(
        &mut self,
        header: RunHeader,
        key: &[Term],
        members: impl Iterator<Item = (Term, Grade<N>)>,
    ) -> usize {
        let start = self.terms.len();
        key.iter().for_each(|&term| self.terms.push(term));
        members.for_each(|(member, grade)| {
            self.terms.push(member);
            self.values.extend_from_slice(&grade.0);
        });
        let rows = self.terms.len() - start - key.len();
        match rows {
            0 => self.terms.truncate(start),
            _ => self.runs.push((header, rows as u32)),
        }
        self.rows += rows;
        rows
    }

    pub fn into_reader(self) -> PacketReader {
        PacketReader { packet: self, run: 0, term: 0, row: 0 }
    }
}

/// A cursor that takes the runs out of a received packet, in order.
pub(super) struct PacketReader {
    packet: Packet,
    run: usize,
    term: usize,
    row: usize,
}

/// Rows of a packet that differ only in their last term.
pub(super) struct RowRun<'a, const N: usize> {
    /// The first row, and then the last term of each other one.
    pub terms: &'a [Term],
    pub rows: usize,
    values: &'a [f64],
}

impl PacketReader {
    pub fn rows_left(&self) -> usize {
        self.packet.rows - self.row
    }

    #[inline]
    pub fn next_header(&self) -> Option<RunHeader> {
        self.packet.runs.get(self.run).map(|run| run.0)
    }

    /// Takes the error that is attached to the next run, if there is one.
    pub fn take_fault(&mut self) -> Option<Cause> {
        self.packet.faults.pop_front_if(|(run, _)| *run == self.run).map(|(_, cause)| cause)
    }

    /// Takes the run whose header [`Self::next_header`] returned. `width` is the number of terms in each of its rows.
    #[inline]
    pub fn take<const N: usize>(&mut self, width: usize) -> RowRun<'_, N> {
        let rows = self.packet.runs[self.run].1 as usize;
        let terms = &self.packet.terms[self.term..][..width + rows - 1];
        let values = &self.packet.values[self.row * N..][..rows * N];
        (self.run, self.term, self.row) = (self.run + 1, self.term + terms.len(), self.row + rows);
        RowRun { terms, rows, values }
    }
}

impl<const N: usize> RowRun<'_, N> {
    #[inline(always)]
    pub fn grade(&self, row: usize) -> Grade<N> {
        Grade::from_stored(&self.values[row * N..][..N])
    }

    #[inline(always)]
    pub fn key(&self) -> &[Term] {
        &self.terms[..self.terms.len() - self.rows]
    }

    #[inline(always)]
    pub fn member(&self, row: usize) -> (Term, Grade<N>) {
        (self.terms[self.terms.len() - self.rows + row], self.grade(row))
    }
}
