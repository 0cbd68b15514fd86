//! Rows on their way to another worker. Those that differ only in their last term travel as one run,
//! so the receiver can add them in the same tight loop as its own.

use crate::qualification::Grade;
use crate::term::Term;
use serde::{Deserialize, Serialize};

/// What the receiver does with a run.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Label {
    /// The number of a rule, or that of a reader plus the number of rules.
    pub address: u32,
    pub round: u32,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Parcel {
    /// With the number of rows in each.
    runs: Vec<(Label, u32)>,
    terms: Vec<Term>,
    values: Vec<f64>,
    rows: usize,
}

impl Parcel {
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// A run of one row.
    #[inline]
    pub fn push<const N: usize>(&mut self, label: Label, row: &[Term], grade: Grade<N>) {
        self.runs.push((label, 1));
        row.iter().for_each(|&term| self.terms.push(term));
        self.values.extend_from_slice(&grade.0);
        self.rows += 1;
    }

    /// A row for each member, all with the same key before it. Gives how many there were.
    #[inline]
    pub fn push_run<const N: usize>(
        &mut self,
        label: Label,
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
            _ => self.runs.push((label, rows as u32)),
        }
        self.rows += rows;
        rows
    }

    pub fn open(self) -> Opened {
        Opened { parcel: self, run: 0, term: 0, row: 0 }
    }
}

/// A parcel, with how much of it has been taken out.
pub(super) struct Opened {
    parcel: Parcel,
    run: usize,
    term: usize,
    row: usize,
}

pub(super) struct Run<'a, const N: usize> {
    /// The first row, and then the last term of each other one.
    pub terms: &'a [Term],
    pub rows: usize,
    values: &'a [f64],
}

impl Opened {
    pub fn rows_left(&self) -> usize {
        self.parcel.rows - self.row
    }

    #[inline]
    pub fn next_label(&self) -> Option<Label> {
        self.parcel.runs.get(self.run).map(|run| run.0)
    }

    /// The run that [`Self::next_label`] is for. Its rows have this many terms.
    #[inline]
    pub fn take<const N: usize>(&mut self, width: usize) -> Run<'_, N> {
        let rows = self.parcel.runs[self.run].1 as usize;
        let terms = &self.parcel.terms[self.term..][..width + rows - 1];
        let values = &self.parcel.values[self.row * N..][..rows * N];
        (self.run, self.term, self.row) = (self.run + 1, self.term + terms.len(), self.row + rows);
        Run { terms, rows, values }
    }
}

impl<const N: usize> Run<'_, N> {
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
