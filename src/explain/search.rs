//! Finds the best proofs in a derivation graph by label setting: Knuth's generalization of Dijkstra's algorithm.
//!
//! An atom keeps a label for each value that no earlier label covers, so its Pareto front is among them. A label is
//! built only from labels that were settled before it, so a proof cannot loop.

use super::derivations::DerivationGraph;
use crate::qualification::{Factor, WideGrade};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// One value of an atom, and its proof.
pub(super) struct ProofLabel {
    pub derivation: usize,
    /// A label for each premise of the derivation.
    pub premises: Vec<usize>,
    /// The value before the proximity of the head is applied.
    pub exact: WideGrade,
    pub value: WideGrade,
    height: usize,
}

pub(super) struct ProofLabels {
    pub all: Vec<ProofLabel>,
    /// For each atom, its labels that were best when they were found.
    pub settled: Vec<Vec<usize>>,
    queue: BinaryHeap<Reverse<QueuedLabel>>,
}

/// The order in which labels are settled: the best value first, then the shallowest proof, then the oldest label.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct QueuedLabel {
    rank: u64,
    height: usize,
    label: usize,
}

pub(super) fn best_labels(graph: &DerivationGraph) -> ProofLabels {
    let mut labels = ProofLabels {
        all: Vec::new(),
        settled: vec![Vec::new(); graph.atoms.len()],
        queue: BinaryHeap::new(),
    };
    let mut readers = vec![Vec::new(); graph.atoms.len()];
    for (number, derivation) in graph.derivations.iter().enumerate() {
        derivation
            .premises
            .iter()
            .enumerate()
            .for_each(|(position, premise)| readers[premise.0].push((number, position)));
        if derivation.premises.is_empty() {
            labels.offer(graph, number, Vec::new());
        }
    }
    while let Some(Reverse(QueuedLabel { label, .. })) = labels.queue.pop() {
        let atom = graph.derivations[labels.all[label].derivation].atom;
        if labels.is_covered(atom, labels.all[label].value) {
            continue;
        }
        labels.settled[atom].push(label);
        for &(derivation, position) in &readers[atom] {
            let mut choices = vec![Vec::new()];
            for (at, &(premise, bound)) in graph.derivations[derivation].premises.iter().enumerate() {
                let options = if at == position { &[label][..] } else { &labels.settled[premise] };
                let options = options.iter().filter(|&&option| labels.all[option].value.covers(bound));
                choices = options
                    .flat_map(|&option| choices.iter().map(move |chosen| [chosen, &[option][..]].concat()))
                    .collect();
            }
            choices.into_iter().for_each(|premises| labels.offer(graph, derivation, premises));
        }
    }
    labels
}

impl ProofLabels {
    fn is_covered(&self, atom: usize, value: WideGrade) -> bool {
        self.settled[atom].iter().any(|&known| self.all[known].value.covers(value))
    }

    fn offer(&mut self, graph: &DerivationGraph, number: usize, premises: Vec<usize>) {
        let derivation = &graph.derivations[number];
        let body =
            premises.iter().fold(derivation.equations, |all, &premise| all.glb(self.all[premise].value));
        let exact = Factor::new(derivation.factor).apply(body).rounded();
        let value = exact.glb(derivation.proximity);
        if !self.is_covered(derivation.atom, value) {
            let height = premises.iter().map(|&premise| self.all[premise].height + 1).max().unwrap_or(0);
            self.queue.push(Reverse(QueuedLabel { rank: value.rank(), height, label: self.all.len() }));
            self.all.push(ProofLabel { derivation: number, premises, exact, value, height });
        }
    }
}
