//! The proximity relation, as the pairs that were given: it is reflexive and symmetric, but not transitive.
//!
//! Each pair is stored once, with the smaller id first, and reflexive pairs are implied. Build a [`Pair`] with its two
//! functions, which put the ids in that order.

use super::PredicateId;
use crate::qualification::Value;
use crate::term::Term;
use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Two symbols, the smaller id first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Pair {
    Predicates(PredicateId, PredicateId),
    /// With their arity, which is 0 for constants and numbers.
    Constructors(Term, Term, usize),
}

impl Pair {
    pub fn predicates(a: PredicateId, b: PredicateId) -> Self {
        Self::Predicates(a.min(b), a.max(b))
    }

    pub fn constructors(a: Term, b: Term, arity: usize) -> Self {
        Self::Constructors(a.min(b), a.max(b), arity)
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Proximity {
    predicates: BTreeMap<(PredicateId, PredicateId), Value>,
    constructors: HashMap<(Term, Term, usize), Value>,
}

impl Proximity {
    pub fn get(&self, pair: Pair) -> Option<&Value> {
        match pair {
            Pair::Predicates(a, b) => self.predicates.get(&(a, b)),
            Pair::Constructors(a, b, arity) => self.constructors.get(&(a, b, arity)),
        }
    }

    /// Sets the value of a pair, or removes the pair for `None`. A symbol paired with itself is ignored: that is always top.
    pub fn set(&mut self, pair: Pair, value: Option<Value>) {
        match (pair, value) {
            (Pair::Predicates(a, b), Some(value)) if a != b => self.predicates.insert((a, b), value),
            (Pair::Constructors(a, b, arity), Some(value)) if a != b => {
                self.constructors.insert((a, b, arity), value)
            }
            (Pair::Predicates(a, b), _) => self.predicates.remove(&(a, b)),
            (Pair::Constructors(a, b, arity), _) => self.constructors.remove(&(a, b, arity)),
        };
    }

    pub fn has_constructors(&self) -> bool {
        !self.constructors.is_empty()
    }

    /// Each pair both ways round.
    pub fn predicate_links(&self) -> impl Iterator<Item = (PredicateId, PredicateId, &Value)> {
        self.predicates.iter().flat_map(|(&(a, b), value)| [(a, b, value), (b, a, value)])
    }

    /// Each pair both ways round, with its arity.
    pub fn constructor_links(&self) -> impl Iterator<Item = (Term, Term, usize, &Value)> {
        self.constructors
            .iter()
            .flat_map(|(&(a, b, arity), value)| [(a, b, arity, value), (b, a, arity, value)])
    }
}
