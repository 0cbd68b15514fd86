//! Rows for the solver: the program's facts, and a cache of what the bottom-up engine computes on request.
//!
//! A column gets a hash index when it is first looked up. The cache is keyed by the known arguments of a call, and
//! lives as long as the search.

use crate::error::Error;
use crate::program::{Facts, PredicateId};
use crate::term::Term;
use foldhash::HashMap;
use std::sync::{Arc, Mutex, OnceLock};

/// Computes the atoms of a predicate that have the given arguments. `None` if that call is not well-moded.
pub(crate) type BottomUp<'a> =
    dyn Fn(PredicateId, &[Option<Term>]) -> Result<Option<Facts>, Error> + Sync + 'a;

/// After this many different calls of a finite predicate, the whole predicate is computed instead. More avoids
/// computing a large predicate for a few calls, and costs more separate bottom-up runs.
const CALLS_BEFORE_WHOLE: usize = 8;

/// For each term in one column, the numbers of the rows that have it.
type ColumnIndex = HashMap<Term, Vec<usize>>;

pub(crate) struct IndexedFacts {
    pub facts: Arc<Facts>,
    indexes: Box<[OnceLock<ColumnIndex>]>,
}

impl IndexedFacts {
    pub fn new(facts: Arc<Facts>) -> Arc<Self> {
        Arc::new(Self { indexes: (0..facts.arity()).map(|_| OnceLock::new()).collect(), facts })
    }

    /// The rows that have the known arguments.
    pub fn matching(&self, known: &[Option<Term>]) -> Vec<usize> {
        let agrees = |&row: &usize| {
            self.facts.terms(row).iter().zip(known).all(|(term, wanted)| wanted.is_none_or(|it| it == *term))
        };
        let Some((column, term)) =
            known.iter().enumerate().find_map(|(column, term)| Some((column, (*term)?)))
        else {
            return (0..self.facts.len()).collect();
        };
        let index = self.indexes[column].get_or_init(|| {
            let mut index = ColumnIndex::default();
            (0..self.facts.len())
                .for_each(|row| index.entry(self.facts.terms(row)[column]).or_default().push(row));
            index
        });
        index.get(&term).into_iter().flatten().copied().filter(agrees).collect()
    }
}

/// The table for each combination of known arguments, or `None` where the call is not well-moded.
type TablesByCall = HashMap<Vec<Option<Term>>, Option<Arc<IndexedFacts>>>;

pub(crate) struct BottomUpCache<'a> {
    pub bottom_up: &'a BottomUp<'a>,
    pub asked: Mutex<HashMap<PredicateId, TablesByCall>>,
}

impl BottomUpCache<'_> {
    /// A table with at least the atoms that have the known arguments. `None` if the call is not well-moded.
    pub fn table(
        &self,
        predicate: PredicateId,
        known: &[Option<Term>],
        is_finite: bool,
    ) -> Result<Option<Arc<IndexedFacts>>, Error> {
        let mut asked = self.asked.lock().expect("no thread panicked");
        let asked = asked.entry(predicate).or_default();
        let known = if is_finite && asked.len() >= CALLS_BEFORE_WHOLE {
            vec![None; known.len()]
        } else {
            known.to_vec()
        };
        if !asked.contains_key(&known) {
            asked.insert(
                known.clone(),
                (self.bottom_up)(predicate, &known)?.map(Arc::new).map(IndexedFacts::new),
            );
        }
        Ok(asked[&known].clone())
    }
}
