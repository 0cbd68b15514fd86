//! Hashes of a loaded program, which the processes of a cluster compare to check that they were given the same files.
//!
//! But for the layout, the hashes do not depend on the order of clauses or facts, on the ids of terms, or on whether a
//! table is spread.

use crate::program::Checked;
use crate::term::{Term, Terms, row_digest, stable_hash};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Serialize, Deserialize)]
pub(super) struct Fingerprint {
    program: u64,
    proximity: u64,
    /// The hash of each predicate's facts, by its name.
    facts: BTreeMap<String, u64>,
    /// That of the process's share, if it has only a share of some tables.
    pub layout: Option<u64>,
}

fn hash(value: impl Serialize) -> u64 {
    stable_hash(&value)
}

/// Combines hashes so that their order does not matter.
fn hash_of_bag(hashes: impl Iterator<Item = u64>) -> u64 {
    hashes.fold(0, u64::wrapping_add)
}

impl Fingerprint {
    /// Terms are hashed by their text, since their ids depend on the order of loading.
    pub fn of(program: &Checked) -> Self {
        let terms = Terms::over(&program.dictionary);
        let term = |term: Term| terms.digest(term);
        let name = |predicate: usize| program.predicates[predicate].to_string();
        let clauses = hash_of_bag(program.clauses.iter().map(|clause| hash(clause.place.one_line())));
        let outputs = hash_of_bag(program.declared_outputs.iter().map(|&output| hash(name(output))));
        let best = hash_of_bag(program.best.iter().map(|(&predicate, best)| hash((name(predicate), best))));
        let predicates =
            program.proximity.predicate_links().map(|(a, b, value)| hash((name(a), name(b), value)));
        let constructors = program.proximity.constructor_links();
        let measures = program.proximity.measures().iter().map(|it| {
            hash((
                it.criterion,
                hash_of_bag(it.columns.iter().map(|&(predicate, at)| hash((name(predicate), at)))),
            ))
        });
        let proximity = hash_of_bag(
            predicates
                .chain(measures)
                .chain(constructors.map(|(a, b, arity, value)| hash((term(a), term(b), arity, value)))),
        );
        let facts = program.facts.iter().map(|(&predicate, facts)| {
            let rows = (0..facts.len())
                .map(|row| row_digest(facts.terms(row).iter().copied().map(term), facts.value(row)));
            (name(predicate), hash_of_bag(rows.chain(facts.remainder.iter().map(|rest| rest.digest))))
        });
        Self {
            program: hash((program.domain.to_string(), clauses, outputs, best)),
            proximity,
            facts: facts.collect(),
            layout: program.share.as_ref().map(|share| share.layout),
        }
    }

    /// Describes the first difference from `other`, for a message. `None` if the two agree.
    pub fn difference(&self, other: &Self) -> Option<String> {
        if self.program != other.program {
            return Some("a different program".to_owned());
        }
        let mut names = self.facts.keys().chain(other.facts.keys());
        let facts = names.find(|&name| self.facts.get(name) != other.facts.get(name));
        let facts = facts.map(|name| format!("different data for {name}"));
        facts.or_else(|| (self.proximity != other.proximity).then(|| "different proximity data".to_owned()))
    }
}
