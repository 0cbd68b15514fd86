//! The ground facts of one predicate, row by row in two flat arrays: one of terms and one of values.
//!
//! The file and line of each row are run-length encoded. `push` records none, so a row added with it appears to continue
//! the last run; use `push_from` for all rows if origins matter.

use crate::term::Term;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// A bag of rows: an atom may be there more than once, with any values.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Facts {
    arity: usize,
    width: usize,
    len: usize,
    terms: Vec<Term>,
    values: Vec<f64>,
    /// For each run of rows from consecutive lines, its first row with that row's file and line. A table is usually one run.
    #[serde(skip)]
    origins: Vec<(usize, Option<FileLine>)>,
    /// Set if these are only the first rows, and the processes of a cluster hold all rows between them.
    pub remainder: Option<Remainder>,
}

/// What a planner must know of the rows that follow the first ones. None has a compound term.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Remainder {
    /// The position of the table among those of the [`Share`](super::Share).
    pub table: usize,
    pub rows: usize,
    /// About how many terms each column has.
    pub distinct: Vec<f64>,
    /// For each part of the value, whether some row does not have top in it.
    pub is_graded: Vec<bool>,
    /// The sum of the rows' digests.
    pub digest: u64,
}

type FileLine = (Arc<str>, usize);

/// By what factor the arrays of a table grow while it is read. More copies them less often, and takes more address space,
/// which costs no memory until it is written.
const GROWTH: usize = 4;

fn append<T: Copy>(all: &mut Vec<T>, more: &[T]) {
    if all.capacity() - all.len() < more.len() {
        // If the system refuses so much, the vector grows by its own rule.
        _ = all.try_reserve_exact((GROWTH - 1) * all.len() + more.len());
    }
    all.extend_from_slice(more);
}

impl Facts {
    /// `width` is the number of stored parts in a value.
    pub fn new(arity: usize, width: usize) -> Self {
        Self { arity, width, ..Self::default() }
    }

    /// No rows, with the same number of arguments and parts.
    pub fn emptied(&self) -> Self {
        Self::new(self.arity, self.width)
    }

    pub fn arity(&self) -> usize {
        self.arity
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// How many rows there are in all processes.
    pub fn total_rows(&self) -> usize {
        self.len + self.remainder.as_ref().map_or(0, |rest| rest.rows)
    }

    /// Whether some row has another number than `top` in this part of its value.
    pub fn is_graded(&self, part: usize, top: f64) -> bool {
        (0..self.len).any(|row| self.value(row)[part] != top)
            || self.remainder.as_ref().is_some_and(|rest| rest.is_graded[part])
    }

    /// The terms of all rows, one row after another.
    pub fn cells_mut(&mut self) -> &mut [Term] {
        &mut self.terms
    }

    #[inline]
    pub fn push(&mut self, terms: &[Term], value: &[f64]) {
        self.terms.extend_from_slice(terms);
        self.values.extend_from_slice(&value[..self.width]);
        self.len += 1;
    }

    /// Adds a row, and records the file and line that it came from.
    #[inline]
    pub fn push_from(&mut self, terms: &[Term], value: &[f64], origin: Option<(&Arc<str>, usize)>) {
        self.note_origin(origin);
        self.push(terms, value);
    }

    /// Adds one row for each of these lines of a file.
    pub fn extend_from(&mut self, terms: &[Term], values: &[f64], file: &Arc<str>, lines: &[usize]) {
        for run in lines.chunk_by(|line, next| line + 1 == *next) {
            self.note_origin(Some((file, run[0])));
            self.len += run.len();
        }
        append(&mut self.terms, terms);
        append(&mut self.values, values);
    }

    /// Records where the next row comes from.
    #[inline]
    fn note_origin(&mut self, origin: Option<(&Arc<str>, usize)>) {
        let continues = match (self.origins.last(), origin) {
            (Some((start, Some((file, first)))), Some((other, line))) => {
                Arc::ptr_eq(file, other) && first + self.len - start == line
            }
            (Some((_, None)), None) => true,
            _ => false,
        };
        if !continues {
            self.origins.push((self.len, origin.map(|(file, line)| (Arc::clone(file), line))));
        }
    }

    pub fn origin(&self, row: usize) -> Option<(&Arc<str>, usize)> {
        let (start, origin) = self.origins[..self.origins.partition_point(|run| run.0 <= row)].last()?;
        origin.as_ref().map(|(file, first)| (file, first + row - start))
    }

    #[inline]
    pub fn terms(&self, row: usize) -> &[Term] {
        &self.terms[row * self.arity..][..self.arity]
    }

    #[inline]
    pub fn value(&self, row: usize) -> &[f64] {
        &self.values[row * self.width..][..self.width]
    }
}
