//! A copy of a live model that goals can look atoms up in, on any thread. It follows the model through the changes that
//! each commit reports, and a clone stays as it was.

use super::{Counts, Difference, Model, SortedRuns};
use crate::program::{Facts, Signature};
use crate::qualification::{Domain, Threshold};
use crate::term::{Term, Terms};
use rpds::RedBlackTreeMapSync;
use std::sync::Arc;

#[derive(Clone)]
pub(crate) struct MaintainedModel {
    /// A persistent map, so that a commit costs nothing for the predicates that it leaves alone.
    predicates: RedBlackTreeMapSync<Signature, SortedRuns>,
    /// Lines that miss this are not held.
    threshold: Threshold,
}

impl MaintainedModel {
    pub fn new(model: &Model, threshold: Threshold) -> Self {
        let sorted = model.extensions.iter().map(|extension| {
            let lines = model.lines(extension);
            let sorted = lines.to_facts(lines.order());
            (extension.signature.clone(), SortedRuns::new(sorted))
        });
        Self { predicates: sorted.collect(), threshold }
    }

    pub fn update(&mut self, difference: &Difference, terms: &Terms) {
        for (signature, lines) in difference.net(|exact| exact) {
            let mut runs = self.predicates.get(signature).cloned().unwrap_or_default();
            runs.update(&lines, terms);
            self.predicates.insert_mut(signature.clone(), runs);
        }
    }

    /// The atoms of a predicate, if all that meet `threshold` are held.
    pub fn atoms(&self, signature: &Signature, threshold: &Threshold) -> Option<&SortedRuns> {
        self.predicates.get(signature).filter(|_| threshold.and(&self.threshold) == *threshold)
    }

    pub fn counts(&self) -> Counts {
        Counts(self.predicates.iter().map(|(signature, runs)| (signature.clone(), runs.len())).collect())
    }

    /// The first `atoms` atoms of a predicate after the one with these arguments. `None` if it is not in the model.
    pub fn page(
        &self,
        signature: Signature,
        after: Option<&[Term]>,
        atoms: usize,
        domain: &Domain,
        terms: &Arc<Terms>,
    ) -> Option<Model> {
        let mut lines = Facts::new(signature.arity, domain.width());
        self.predicates.get(&signature)?.page(after, atoms, terms, &mut lines);
        Some(Model::of_lines(vec![(signature, lines)], domain, terms, 1))
    }
}
