//! A solved branch as an open answer, and the subsumption test between two answers.
//!
//! Unknowns are numbered in order of appearance, so answers that differ only by a renaming have equal terms. The test
//! is one-way matching plus entailment of the linear constraints. It is incomplete: other constraints are compared as
//! text.

use super::branch::{Branch, Waiting};
use super::heap::Ref;
use super::linear::Linear;
use super::linear_store::LinearStore;
use super::pending::PendingComparison;
use super::project::Projection;
use crate::program::Row;
use crate::term::{Term, Terms, View};
use foldhash::HashMap;
use smallvec::SmallVec;
use std::cell::RefCell;

#[derive(Clone)]
pub(crate) struct OpenAnswer {
    /// Unknowns are numbered in order of appearance.
    pub terms: Row,
    /// The shown values in stored form, one after another.
    pub values: SmallVec<[f64; 2]>,
    pub unknowns: usize,
    linear: Projection,
    /// The constraints that are not linear, as text.
    others: Vec<String>,
}

/// How much of a branch is read into an answer.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Detail {
    Terms,
    LinearConstraints,
    All,
}

impl OpenAnswer {
    /// Reads an answer off a branch, and counts the heap cells that were read. With less `detail`, constraints are left
    /// out, so the answer is more general than the branch.
    pub(super) fn new(
        branch: &Branch,
        shown: &[Ref],
        values: SmallVec<[f64; 2]>,
        detail: Detail,
        terms: &Terms,
    ) -> (Self, usize) {
        let state = RefCell::new((Vec::new(), HashMap::default()));
        let term = |at: Ref| {
            let (unknowns, done) = &mut *state.borrow_mut();
            let mut number = |unknown: Ref| {
                unknowns.push(unknown);
                Some(terms.unknown(unknowns.len() - 1))
            };
            branch.heap.term(at, terms, &mut number, done).expect("every number was checked when it was made")
        };
        let row = shown.iter().copied().map(term).collect();
        let mut others: Vec<String> = Vec::new();
        for waiting in branch.waiting.iter().filter(|_| detail == Detail::All) {
            let text = match waiting {
                Waiting::Compare(PendingComparison { comparison, sides, scope, .. }) => {
                    let name = |column| terms.show(term(scope.columns[column]));
                    comparison.show(&sides[0], &sides[1], &|side| side.show(terms, &name))
                }
                Waiting::Differ(left, right) => {
                    format!("{} \\= {}", terms.show(term(*left)), terms.show(term(*right)))
                }
                _ => continue,
            };
            others.extend(Some(text).filter(|text| !others.contains(text)));
        }
        let (unknowns, done) = state.into_inner();
        (
            Self {
                terms: row,
                values,
                unknowns: unknowns.len(),
                linear: if detail >= Detail::LinearConstraints {
                    Projection::new(&branch.store, &unknowns)
                } else {
                    Projection::default()
                },
                others,
            },
            done.len(),
        )
    }

    /// An answer of another engine. `unknowns` has the number in the store of each unknown of the terms.
    pub fn of_parts(
        terms: Row,
        values: SmallVec<[f64; 2]>,
        unknowns: &[usize],
        store: &LinearStore,
        others: Vec<String>,
    ) -> Self {
        Self { terms, values, unknowns: unknowns.len(), linear: Projection::new(store, unknowns), others }
    }

    pub(super) fn has_linear_constraints(&self) -> bool {
        !self.linear.is_empty()
    }

    /// The constraints on the unknowns, in the language's syntax.
    pub fn constraints(&self) -> Vec<String> {
        self.linear.show().chain(self.others.iter().cloned()).collect()
    }

    /// Whether every instance of `other` is an instance of `self`, with values that are no better. The steps of the
    /// test are added to `work`.
    pub(super) fn subsumes(&self, other: &Self, terms: &Terms, work: &mut u64) -> bool {
        if !self.values.iter().zip(&other.values).all(|(own, others)| own <= others) {
            return false;
        }
        let mut instance: HashMap<usize, Term> = HashMap::default();
        let mut pending: Vec<(Term, Term)> =
            self.terms.iter().copied().zip(other.terms.iter().copied()).collect();
        while let Some((own, others)) = pending.pop() {
            *work += 1;
            match (terms.as_unknown(own), terms.view(own), terms.view(others)) {
                (Some(unknown), ..) if *instance.entry(unknown).or_insert(others) == others => {}
                (None, View::Compound(f, a), View::Compound(g, b)) if f == g && a.len() == b.len() => {
                    pending.extend(a.iter().copied().zip(b.iter().copied()));
                }
                (None, ..) if own == others => {}
                _ => return false,
            }
        }
        if !self.others.is_empty() {
            return self.terms == other.terms && self.others == other.others && self.linear == other.linear;
        }
        let value = |unknown: usize| {
            let term = *instance.get(&unknown)?;
            terms
                .as_unknown(term)
                .map(Linear::unknown)
                .or_else(|| Some(terms.number(term)?.to_rational().into()))
        };
        self.linear.is_empty() || self.linear.follows_from(&other.linear, value)
    }
}
