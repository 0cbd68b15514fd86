//! A counted set of constants, and a search among them for those that are similar to a text.
//!
//! The index is built by the first search, and the result for each member is kept. A change forgets both.

use crate::expression::is_text;
use crate::similarity::{FLOAT_ERROR, Measure, TextIndex};
use crate::term::{Number, Term, Terms, View};
use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

/// A constant, and its similarity to another.
pub(crate) type Similar = (Term, f64);

/// The `$measure >= least` of a `#prox`.
#[derive(Clone, Copy, Debug, Hash, Serialize, Deserialize)]
pub(crate) struct Criterion {
    pub measure: Measure,
    pub least: Number,
}

impl Criterion {
    /// The value as a float, if it is high enough.
    pub fn admit(self, value: Number) -> Option<f64> {
        (value >= self.least).then(|| value.to_f64())
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Member {
    pub term: Term,
    pub text: Arc<str>,
    /// How often it occurs. It is negative where this set corrects another.
    pub count: i64,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Population {
    numbers: HashMap<Term, u32>,
    members: Vec<Member>,
    #[serde(skip)]
    search: OnceLock<Search>,
}

struct Search {
    index: TextIndex,
    results: Vec<OnceLock<Box<[Similar]>>>,
}

impl Clone for Population {
    fn clone(&self) -> Self {
        Self { numbers: self.numbers.clone(), members: self.members.clone(), search: OnceLock::new() }
    }
}

impl std::fmt::Debug for Population {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Population").field("members", &self.members.len()).finish_non_exhaustive()
    }
}

/// Visits each constant in a term with its text. Numbers and the names of constructors take no part.
pub(super) fn each_constant(term: Term, terms: &Terms, visit: &mut dyn FnMut(Term, &str)) {
    let mut pending = smallvec::SmallVec::<[Term; 4]>::from_slice(&[term]);
    while let Some(term) = pending.pop() {
        match terms.view(term) {
            View::Symbol(text) if is_text(term, terms) => visit(term, text),
            View::Compound(_, arguments) => pending.extend_from_slice(arguments),
            _ => {}
        }
    }
}

impl Population {
    pub fn members(&self) -> &[Member] {
        &self.members
    }

    #[inline]
    pub fn get(&self, term: Term) -> Option<&Member> {
        self.numbers.get(&term).map(|&number| &self.members[number as usize])
    }

    pub fn add(&mut self, term: Term, text: impl Into<Arc<str>>, count: i64) {
        let number = *self.numbers.entry(term).or_insert_with(|| {
            self.members.push(Member { term, text: text.into(), count: 0 });
            self.search.take();
            self.members.len() as u32 - 1
        });
        self.members[number as usize].count += count;
    }

    /// The members that meet the criterion with `other`, whatever their counts. Every call must give the same criterion.
    pub fn similar_to(&self, other: &Member, criterion: Criterion) -> Cow<'_, [Similar]> {
        if self.members.is_empty() {
            return Cow::Borrowed(&[]);
        }
        let (Criterion { measure, .. }, least) = (criterion, criterion.least.to_f64() - FLOAT_ERROR);
        let Search { index, results } = self.search.get_or_init(|| Search {
            index: TextIndex::new(measure, Some(least), self.members.iter().map(|member| &member.text)),
            results: self.members.iter().map(|_| OnceLock::new()).collect(),
        });
        let search = || {
            let mut found = Vec::new();
            index.search(&other.text, least, &mut |number, score| {
                let term = Some(self.members[number].term).filter(|&term| term != other.term);
                found.extend(term.and_then(|term| Some((term, criterion.admit(measure.value_of(score))?))));
            });
            found
        };
        match self.numbers.get(&other.term) {
            Some(&number) => Cow::Borrowed(results[number as usize].get_or_init(|| search().into())),
            None => Cow::Owned(search()),
        }
    }
}
