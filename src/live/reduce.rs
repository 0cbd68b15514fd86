//! The reduce operator of one relation, which keeps the Pareto front of each atom's candidate values.
//!
//! It holds a [`History`] for each atom, and puts an atom on the [`Agenda`] for the time at which its output may be
//! wrong. This is differential dataflow's `reduce`, specialized in two ways. Transactions do not overlap, so all
//! earlier ones are summed into one. A dominated candidate, as nearly all are, cannot change the output, so it is
//! recorded without a review.

use super::atoms::{AtomMap, PREFETCH_GROUP};
use super::history::{History, Replayer, Reserve};
use super::packed::{grade, pack_into, value_start};
use super::router::{NodeId, RowUpdate};
use super::time::{Time, time_of_value};
use crate::term::Term;
use foldhash::HashMap;
use smallvec::SmallVec;
use std::collections::BTreeMap;

/// For each time and reduce node, the atoms that may need a review, with their words concatenated.
pub(super) type Agenda = BTreeMap<(Time, NodeId), SmallVec<[u32; 4]>>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ReduceMode {
    /// Each candidate is delayed to the time of its value, so that the best are settled first.
    Recursion,
    /// Outside recursions, where all candidates have time 0.
    Plain,
    /// As `Plain`, but also drops values that are on the front only because of rounding.
    Printing,
}

pub(super) struct Reduce<const N: usize> {
    node: NodeId,
    arity: usize,
    width: usize,
    is_recursive: bool,
    /// The history of each atom, keyed by its row without the value.
    atoms: AtomMap<History<N>>,
    reserves: HashMap<Vec<u32>, Reserve<N>>,
    replayer: Replayer<N>,
    row: Vec<u32>,
}

impl<const N: usize> Reduce<N> {
    pub fn new(node: NodeId, arity: usize, width: usize, mode: ReduceMode) -> Self {
        Self {
            node,
            arity,
            width,
            is_recursive: mode == ReduceMode::Recursion,
            atoms: AtomMap::new(value_start(arity)),
            reserves: HashMap::default(),
            replayer: Replayer::new(mode == ReduceMode::Printing),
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
        mut candidates: impl Iterator<Item = RowUpdate<'a>> + Clone,
        agenda: &mut Agenda,
    ) {
        let words = self.atom_words();
        while candidates.clone().next().is_some() {
            let hints = self
                .atoms
                .find_all(candidates.clone().take(PREFETCH_GROUP).map(|it| &it.row[..words]), History::touch);
            for (hint, RowUpdate { change, row, .. }) in hints.into_iter().zip(candidates.by_ref()) {
                let (atom, grade) = (&row[..words], grade::<N>(row, words, self.width));
                let time = if self.is_recursive { change.time.max(time_of_value(grade)) } else { 0 };
                if self.atoms.entry(atom, hint).record(grade, time, change.count) {
                    agenda.entry((time, self.node)).or_default().extend_from_slice(atom);
                }
            }
        }
    }

    /// Reviews atoms that were on the agenda for `now`, and emits the changes to their best values. An atom whose
    /// review has since moved to another time is skipped.
    pub fn settle(
        &mut self,
        now: Time,
        atoms: &[u32],
        agenda: &mut Agenda,
        mut emit: impl FnMut(&[u32], i32),
    ) {
        let words = self.atom_words();
        for some in atoms.chunks(PREFETCH_GROUP * words) {
            let hints = self.atoms.find_all(some.chunks_exact(words), History::touch);
            for (atom, hint) in some.chunks_exact(words).zip(hints) {
                self.atoms.update(atom, hint, |history| {
                    if history.next_review() != Some(now) {
                        return true;
                    }
                    let mut reserve =
                        history.has_reserve.then(|| self.reserves.remove(atom)).flatten().unwrap_or_default();
                    history.review(&mut self.replayer, &mut reserve, |grade, count| {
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
