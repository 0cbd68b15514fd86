//! Proofs of an atom (why-provenance), and the reasons why an atom has none, in the user's terms.
//!
//! The executors record nothing for proofs. A traced goal lists the clause instances that it reaches, `derivations`
//! links them into a graph, `search` finds the best proofs in that graph, and `render` turns those into steps and text.
//! `why_not` explains an atom that does not hold.

mod derivations;
mod render;
mod search;
mod why_not;

pub(crate) use why_not::why_not;

use crate::output::Model;
use crate::plan::Plan;
use crate::program::{Checked, PredicateId, Row};
use crate::qualification::{Domain, Threshold};
use serde::{Deserialize, Serialize};

/// A ground atom.
pub(crate) type Ground = (PredicateId, Row);

/// Why an atom holds with each of its best values, or why it does not hold.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Explanation {
    /// The atom, as the model prints it.
    pub atom: String,
    /// The steps of all proofs. A step's premises come before it, and may be shared.
    pub steps: Vec<Step>,
    /// For each value of the atom, best first, the position of its last step.
    pub proofs: Vec<usize>,
    /// If the atom does not hold or misses its threshold, a sentence for each reason.
    pub failures: Vec<String>,
}

/// One conclusion in a proof.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Step {
    /// An atom or a constraint, without variables.
    pub conclusion: String,
    /// A number for each part of the domain. Empty in domain `b`.
    pub value: Vec<f64>,
    /// How it follows.
    pub reason: Reason,
    /// The positions of its premises, in the order of the clause's body.
    pub premises: Vec<usize>,
    /// Those of the premises, counted from 0, that set some part of the value.
    pub weakest: Vec<usize>,
}

/// How a [`Step`] follows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
#[non_exhaustive]
pub enum Reason {
    /// A fact of the program or a row of a table.
    #[non_exhaustive]
    Fact {
        /// The program or the table.
        file: String,
        /// Counted from 1.
        line: usize,
    },
    /// A fact that a transaction asserted.
    Asserted,
    /// A clause, applied to the premises.
    #[non_exhaustive]
    Clause {
        /// The program.
        file: String,
        /// Where the clause starts, counted from 1.
        line: usize,
        /// The clause as it is written, on one line.
        text: String,
        /// A number for each part of the domain.
        attenuation: Vec<f64>,
    },
    /// The conclusion is close to the one premise. Without a premise it is an `==`.
    #[non_exhaustive]
    Proximity {
        /// Each pair of symbols that differ, with their proximity.
        links: Vec<(String, String, Vec<f64>)>,
        /// For each link, the function that measured it, such as `$edit_similarity`. It is empty if all are listed.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        measures: Vec<Option<String>>,
    },
    /// A constraint that holds.
    Constraint,
}

impl Explanation {
    /// Drops the proofs whose value misses the threshold. Returns whether any proof is left.
    pub(crate) fn keep_meeting(&mut self, threshold: &Threshold, domain: &Domain) -> bool {
        let stored = |step: &Step| {
            step.value
                .iter()
                .zip(domain.parts())
                .map(|(&number, part)| part.stored(number))
                .collect::<Vec<_>>()
        };
        self.proofs.retain(|&root| threshold.admits(&stored(&self.steps[root])));
        !self.proofs.is_empty()
    }
}

/// The best proofs of `atom`. `plan` traces the goal that the atom holds, and `traced` has the outputs of that plan.
pub(crate) fn explain(atom: &Ground, program: &Checked, plan: &Plan, traced: &Model) -> Explanation {
    let graph = derivations::DerivationGraph::explore(atom, program, plan, traced);
    render::explanation(&graph, &search::best_labels(&graph))
}
