//! The proximity relation, as the pairs that were given and the measures that give more: it is reflexive and symmetric, but not transitive.
//!
//! Each pair is stored once, with the smaller id first, and reflexive pairs are implied. Build a [`Pair`] with its two
//! functions, which put the ids in that order.

use super::PredicateId;
use super::measured::MeasuredProximity;
use super::population::Similar;
use crate::qualification::{Domain, Value};
use crate::similarity::Measure;
use crate::term::{Term, Terms};
use foldhash::{HashMap, HashSet};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::sync::Arc;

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
    constructors: Arc<HashMap<(Term, Term, usize), Value>>,
    measures: Vec<MeasuredProximity>,
    /// The pairs of constants that were retracted or given no proximity, so that no measure may give them one.
    denied: Arc<HashSet<(Term, Term)>>,
}

impl Proximity {
    pub(super) fn measured_by(measures: Vec<MeasuredProximity>) -> Self {
        Self { measures, ..Self::default() }
    }

    /// The listed value of a pair.
    pub fn get(&self, pair: Pair) -> Option<&Value> {
        match pair {
            Pair::Predicates(a, b) => self.predicates.get(&(a, b)),
            Pair::Constructors(a, b, arity) => self.constructors.get(&(a, b, arity)),
        }
    }

    /// Sets the value of a pair, or removes the pair for `None`. A symbol paired with itself is ignored: that is always top.
    pub fn set(&mut self, pair: Pair, value: Option<Value>) {
        if let Pair::Constructors(a, b, 0) = pair
            && value.is_none()
            && !self.measures.is_empty()
        {
            Arc::make_mut(&mut self.denied).insert((a, b));
        }
        match (pair, value) {
            (Pair::Predicates(a, b), Some(value)) if a != b => self.predicates.insert((a, b), value),
            (Pair::Constructors(a, b, arity), Some(value)) if a != b => {
                Arc::make_mut(&mut self.constructors).insert((a, b, arity), value)
            }
            (Pair::Predicates(a, b), _) => self.predicates.remove(&(a, b)),
            (Pair::Constructors(a, b, arity), _) => {
                Arc::make_mut(&mut self.constructors).remove(&(a, b, arity))
            }
        };
    }

    /// Whether any terms may be close.
    pub fn has_constructors(&self) -> bool {
        !self.constructors.is_empty() || !self.measures.is_empty()
    }

    pub fn listed_constructors(&self) -> impl Iterator<Item = (Pair, &Value)> {
        self.constructors.iter().map(|(&(a, b, arity), value)| (Pair::Constructors(a, b, arity), value))
    }

    /// Each pair both ways round.
    pub fn predicate_links(&self) -> impl Iterator<Item = (PredicateId, PredicateId, &Value)> {
        self.predicates.iter().flat_map(|(&(a, b), value)| [(a, b, value), (b, a, value)])
    }

    /// Each listed pair both ways round, with its arity.
    pub fn constructor_links(&self) -> impl Iterator<Item = (Term, Term, usize, &Value)> {
        self.constructors
            .iter()
            .flat_map(|(&(a, b, arity), value)| [(a, b, arity, value), (b, a, arity, value)])
    }
}

/// The measured pairs. One that is listed or denied is none of them, and one that several measures give has their best.
impl Proximity {
    pub fn measures(&self) -> &[MeasuredProximity] {
        &self.measures
    }

    pub fn without_measures(&self) -> Self {
        Self { measures: Vec::new(), denied: Arc::default(), ..self.clone() }
    }

    fn is_overridden(&self, a: Term, b: Term) -> bool {
        let (a, b) = (a.min(b), a.max(b));
        a == b || self.constructors.contains_key(&(a, b, 0)) || self.denied.contains(&(a, b))
    }

    /// The similarity of two constants, and the measure that gives it.
    pub fn measured_pair(&self, a: Term, b: Term) -> Option<(Measure, f64)> {
        let all = self.measures.iter().filter_map(|it| Some((it.criterion.measure, it.similarity(a, b)?)));
        all.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|_| !self.is_overridden(a, b))
    }

    /// The value of a pair, whether it is listed or measured.
    pub fn value(&self, pair: Pair, domain: &Domain) -> Option<Value> {
        self.get(pair).cloned().or_else(|| match pair {
            Pair::Constructors(a, b, 0) => Some(domain.of_similarity(self.measured_pair(a, b)?.1)),
            _ => None,
        })
    }

    pub fn similar_to(&self, constant: Term) -> Vec<Similar> {
        let mut found = Vec::new();
        self.measures.iter().for_each(|measure| measure.add_similar(constant, &mut found));
        found.retain(|&(other, _)| !self.is_overridden(constant, other));
        found.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
        found.dedup_by_key(|(other, _)| *other);
        found
    }

    /// The constants that take part in any measure, in order.
    pub fn measured_constants(&self) -> Vec<Term> {
        let mut constants: Vec<Term> = self.measures.iter().flat_map(MeasuredProximity::constants).collect();
        constants.sort_unstable();
        constants.dedup();
        constants
    }

    pub fn measures_facts_of(&self, predicate: PredicateId) -> bool {
        self.measures.iter().any(|measure| measure.reads(predicate))
    }

    /// Takes in how many rows each of some facts has gained. Returns the constants that have come or gone, in order.
    pub fn count_facts(&mut self, changes: &[(PredicateId, &[Term], i64)], terms: &Terms) -> Vec<Term> {
        let mut moved = Vec::new();
        for measure in &mut self.measures {
            let (before, mut touched) = (measure.clone(), Vec::new());
            changes.iter().for_each(|&(predicate, row, count)| {
                measure.count((predicate, row), count, terms, &mut touched)
            });
            moved.extend(touched.into_iter().filter(|&term| before.has(term) != measure.has(term)));
            measure.settle();
        }
        moved.sort_unstable();
        moved.dedup();
        moved
    }

    /// Lets the constants of a goal take part, in place of those of the last goal.
    pub fn ask(self: &mut Arc<Self>, in_goal: &[Term], terms: &Terms) {
        if !self.measures.is_empty() {
            Arc::make_mut(self).measures.iter_mut().for_each(|measure| measure.ask(in_goal, terms));
        }
    }
}
