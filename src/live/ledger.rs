//! The histories of all atoms of one relation, and the inner times at which each must be reviewed.
//!
//! This is the state of a differential `reduce`, specialized. Since transactions do not overlap,
//! earlier outer times are summed into one. Since a covered candidate cannot change the output,
//! it is recorded without a look at the others, and that is the fate of nearly all.

use super::atoms::{AtomMap, GROUP};
use super::build::Time;
use super::history::{History, NEVER, Reviewer};
use super::packed::{Packed, grade, pack_into, value_start};
use crate::qualification::Grade;
use crate::term::{Aggregate, Term};
use std::collections::BTreeMap;

/// Inner times per bucket. A bucket that needs more rounds runs on into the next, which is harmless.
const ROUNDS_PER_BUCKET: u32 = 1 << 14;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// Candidates are delayed to the bucket of their value.
    Recursion,
    Plain,
    /// Values that only rounding keeps alive are dropped too.
    Printing,
    /// Not the best values are kept, but the aggregate of each group.
    Folding(Aggregate),
}

pub(super) trait Ledger<R> {
    /// Takes rows, each with its time and the change in its count.
    fn record(&mut self, updates: &[(R, Time, i32)]);

    /// The first inner time at which the output may have to change.
    fn next_time(&self) -> Option<u32>;

    /// Gives the changes of the output at [`Self::next_time`]. Nothing more may come for that time.
    fn settle(&mut self, emit: &mut dyn FnMut(R, i32));

    fn atoms(&self) -> usize;
}

pub(super) struct Histories<const N: usize> {
    arity: usize,
    width: usize,
    is_recursive: bool,
    /// By the atom's row without its value.
    atoms: AtomMap<History<N>>,
    /// The atoms, one after another, that may need a review at each time.
    reviews: BTreeMap<u32, Vec<u32>>,
    reviewer: Reviewer<N>,
}

impl<const N: usize> Histories<N> {
    pub fn new(arity: usize, width: usize, purpose: Purpose) -> Self {
        Self {
            arity,
            width,
            is_recursive: purpose == Purpose::Recursion,
            atoms: AtomMap::new(value_start(arity)),
            reviews: BTreeMap::new(),
            reviewer: Reviewer::new(purpose == Purpose::Printing),
        }
    }
}

/// Sixteen buckets for each factor of two, in each part.
#[inline]
fn bucket<const N: usize>(grade: Grade<N>) -> u32 {
    const SMALLEST_COST: f64 = 1.0 / (1u64 << 16) as f64;
    let floored = Grade(grade.0.map(|part| if part < 0.0 { part } else { part.max(SMALLEST_COST) }));
    let costs = grade.0.iter().filter(|&&part| part >= 0.0).count() as u64;
    ((floored.rank() - costs * Grade([SMALLEST_COST]).rank()) >> 16).min(1 << 16) as u32
}

impl<R: Packed, const N: usize> Ledger<R> for Histories<N> {
    fn record(&mut self, updates: &[(R, Time, i32)]) {
        let words = value_start(self.arity);
        for some in updates.chunks(GROUP) {
            let guesses =
                self.atoms.find_all(some.iter().map(|(row, ..)| &row.as_ref()[..words]), History::touch);
            for ((row, time, derivations), guess) in some.iter().zip(guesses) {
                let (atom, grade) =
                    (&row.as_ref()[..words], grade::<N>(row.as_ref(), self.arity, self.width));
                let time =
                    time.inner.max(if self.is_recursive { bucket(grade) * ROUNDS_PER_BUCKET } else { 0 });
                if self.atoms.entry(atom, guess).record(grade, time, *derivations) {
                    self.reviews.entry(time).or_default().extend(atom.iter().copied());
                }
            }
        }
    }

    fn next_time(&self) -> Option<u32> {
        self.reviews.keys().next().copied()
    }

    fn settle(&mut self, emit: &mut dyn FnMut(R, i32)) {
        let Some((now, atoms)) = self.reviews.pop_first() else { return };
        let (words, mut row) = (value_start(self.arity), Vec::new());
        for some in atoms.chunks(GROUP * words) {
            let guesses = self.atoms.find_all(some.chunks_exact(words), History::touch);
            for (atom, guess) in some.chunks_exact(words).zip(guesses) {
                self.atoms.update(atom, guess, |history| {
                    if history.review_at != now {
                        return true;
                    }
                    history.review(&mut self.reviewer, |grade, change| {
                        pack_into(
                            &mut row,
                            atom[..self.arity].iter().copied().map(Term),
                            &grade.0[..self.width],
                        );
                        emit(R::from_words(&row), change);
                    });
                    if history.review_at != NEVER {
                        self.reviews.entry(history.review_at).or_default().extend_from_slice(atom);
                    }
                    !history.is_empty()
                });
            }
        }
    }

    fn atoms(&self) -> usize {
        self.atoms.len()
    }
}
