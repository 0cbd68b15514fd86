//! The histories of all atoms of one relation, and the agenda of the times at which each must be reviewed.
//!
//! This is the state of a differential `reduce`, specialized. Since transactions do not overlap, earlier ones are
//! summed into one. Since a covered candidate cannot change the output, it is recorded without a look at the
//! others, and that is the fate of nearly all.

use super::atoms::{AtomMap, GROUP};
use super::history::{History, Reserve, Reviewer};
use super::mail::{Difference, NodeId};
use super::packed::{grade, pack_into, value_start};
use super::time::{Time, moment};
use crate::term::Term;
use foldhash::HashMap;
use smallvec::SmallVec;
use std::collections::BTreeMap;

/// The atoms of each ledger, one after another, that may need a review at each time.
pub(super) type Agenda = BTreeMap<(Time, NodeId), SmallVec<[u32; 4]>>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// Candidates are delayed to the moment of their value.
    Recursion,
    Plain,
    /// Values that only rounding keeps alive are dropped too.
    Printing,
}

pub(super) struct Ledger<const N: usize> {
    node: NodeId,
    arity: usize,
    width: usize,
    is_recursive: bool,
    /// By the atom's row without its value.
    atoms: AtomMap<History<N>>,
    reserves: HashMap<Vec<u32>, Reserve<N>>,
    reviewer: Reviewer<N>,
    row: Vec<u32>,
}

impl<const N: usize> Ledger<N> {
    pub fn new(node: NodeId, arity: usize, width: usize, purpose: Purpose) -> Self {
        Self {
            node,
            arity,
            width,
            is_recursive: purpose == Purpose::Recursion,
            atoms: AtomMap::new(value_start(arity)),
            reserves: HashMap::default(),
            reviewer: Reviewer::new(purpose == Purpose::Printing),
            row: Vec::new(),
        }
    }

    /// How many words name an atom.
    pub fn atom_words(&self) -> usize {
        value_start(self.arity)
    }

    pub fn atoms(&self) -> usize {
        self.atoms.len()
    }

    pub fn record<'a>(
        &mut self,
        mut candidates: impl Iterator<Item = Difference<'a>> + Clone,
        agenda: &mut Agenda,
    ) {
        let words = self.atom_words();
        while candidates.clone().next().is_some() {
            let guesses = self
                .atoms
                .find_all(candidates.clone().take(GROUP).map(|it| &it.row[..words]), History::touch);
            for (guess, Difference { change, row, .. }) in guesses.into_iter().zip(candidates.by_ref()) {
                let (atom, grade) = (&row[..words], grade::<N>(row, words, self.width));
                let time = if self.is_recursive { change.time.max(moment(grade)) } else { 0 };
                if self.atoms.entry(atom, guess).record(grade, time, change.count) {
                    agenda.entry((time, self.node)).or_default().extend_from_slice(atom);
                }
            }
        }
    }

    /// Gives the changes to the best values of some atoms at a time for which they were on the agenda.
    pub fn settle(
        &mut self,
        now: Time,
        atoms: &[u32],
        agenda: &mut Agenda,
        mut emit: impl FnMut(&[u32], i32),
    ) {
        let words = self.atom_words();
        for some in atoms.chunks(GROUP * words) {
            let guesses = self.atoms.find_all(some.chunks_exact(words), History::touch);
            for (atom, guess) in some.chunks_exact(words).zip(guesses) {
                self.atoms.update(atom, guess, |history| {
                    if history.next_review() != Some(now) {
                        return true;
                    }
                    let mut reserve =
                        history.has_reserve.then(|| self.reserves.remove(atom)).flatten().unwrap_or_default();
                    history.review(&mut self.reviewer, &mut reserve, |grade, count| {
                        pack_into(
                            &mut self.row,
                            atom[..self.arity].iter().copied().map(Term),
                            &grade.0[..self.width],
                        );
                        emit(&self.row, count);
                    });
                    if history.has_reserve {
                        self.reserves.insert(atom.to_vec(), reserve);
                    }
                    if let Some(later) = history.next_review() {
                        agenda.entry((later, self.node)).or_default().extend_from_slice(atom);
                    }
                    !history.is_empty()
                });
            }
        }
    }
}
