//! Rows for the solver: the program's facts, and what the bottom-up engine computes for it.

use crate::error::Error;
use crate::program::{Facts, PredicateId};
use crate::term::Term;
use foldhash::HashMap;
use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

/// The atoms of a predicate that have the given arguments, or `None` if that is not well-moded.
pub(crate) type BottomUp<'a> = dyn Fn(PredicateId, &[Option<Term>]) -> Result<Option<Facts>, Error> + 'a;

/// A predicate that can be computed whole is, once it has been asked for this many times.
const SEPARATE_ASKS: usize = 8;

type Index = HashMap<Term, Vec<usize>>;

pub(super) struct Table {
    pub facts: Arc<Facts>,
    indexes: RefCell<HashMap<usize, Index>>,
}

impl Table {
    pub fn new(facts: Arc<Facts>) -> Rc<Self> {
        Rc::new(Self { facts, indexes: RefCell::default() })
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
        let mut indexes = self.indexes.borrow_mut();
        let index = indexes.entry(column).or_insert_with(|| {
            let mut index = Index::default();
            (0..self.facts.len())
                .for_each(|row| index.entry(self.facts.terms(row)[column]).or_default().push(row));
            index
        });
        index.get(&term).into_iter().flatten().copied().filter(agrees).collect()
    }
}

type Asked = HashMap<Vec<Option<Term>>, Option<Rc<Table>>>;

pub(super) struct Computed<'a> {
    pub bottom_up: &'a BottomUp<'a>,
    pub asked: RefCell<HashMap<PredicateId, Asked>>,
}

impl Computed<'_> {
    /// A table with at least the atoms that have the known arguments.
    pub fn table(
        &self,
        predicate: PredicateId,
        known: &[Option<Term>],
        is_finite: bool,
    ) -> Result<Option<Rc<Table>>, Error> {
        let mut asked = self.asked.borrow_mut();
        let asked = asked.entry(predicate).or_default();
        let known =
            if is_finite && asked.len() >= SEPARATE_ASKS { vec![None; known.len()] } else { known.to_vec() };
        if !asked.contains_key(&known) {
            asked.insert(known.clone(), (self.bottom_up)(predicate, &known)?.map(Arc::new).map(Table::new));
        }
        Ok(asked[&known].clone())
    }
}
