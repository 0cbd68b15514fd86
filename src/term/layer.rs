//! The terms that one run makes, from any thread, on top of the [`Dictionary`]. They are dropped with the run, and their
//! ids mean nothing in another.
//!
//! A knowledge base keeps one such layer over many transactions. Each question to it gets a further one on top.

use super::host::HostCalls;
use super::store::{HashedTerm, hash_of, id, inline, spread};
use super::{
    Authority, Dictionary, HostFunction, Intern, Number, Request, Response, SpreadTexts, StoredTerm, Term,
    View,
};
use foldhash::HashSet;
use hashbrown::{HashTable, hash_table::Entry};
use std::sync::{Arc, Mutex, MutexGuard};

/// How many locks guard the terms of a run. More makes workers wait less, and a snapshot of all terms take more locks.
const SHARDS: usize = 32;

/// A lock and its table, on a cache line of their own to avoid false sharing between workers.
#[derive(Debug, Default)]
#[repr(align(64))]
struct InternShard(Mutex<HashTable<HashedTerm>>);

#[derive(Debug)]
pub(crate) struct Terms {
    loaded: Arc<Dictionary>,
    /// The terms of a knowledge base, if this is the layer of one question to it.
    below: Option<FrozenTerms>,
    /// As in the dictionary when this layer was begun.
    spread: Option<Arc<SpreadTexts>>,
    /// How many terms come before those of `made`.
    first_made: usize,
    made: boxcar::Vec<StoredTerm>,
    shards: [InternShard; SHARDS],
    /// Set if another process gives the ids.
    authority: Option<Mutex<Box<dyn Authority>>>,
    pub(super) host_calls: HostCalls,
}

/// The first terms of a layer that goes on growing. Its later ones are passed over, so their ids are free for others.
#[derive(Clone, Debug)]
pub(crate) struct FrozenTerms {
    terms: Arc<Terms>,
    count: usize,
}

impl FrozenTerms {
    fn find(&self, hash: u32, view: View<'_>) -> Option<Term> {
        let same = |slot: &HashedTerm| slot.0 == hash && self.terms.view(slot.1) == view;
        let found = self.terms.shard(hash).find(spread(hash), same)?.1;
        (found < id(self.count)).then_some(found)
    }
}

impl Intern for &Terms {
    fn intern(&mut self, view: View<'_>) -> Term {
        self.make(view)
    }
}

impl Terms {
    pub fn over(loaded: &Arc<Dictionary>) -> Self {
        let spread = loaded.spread.get().cloned();
        Self {
            loaded: Arc::clone(loaded),
            below: None,
            first_made: spread.as_ref().map_or(loaded.len(), |spread| spread.end()),
            spread,
            made: boxcar::Vec::new(),
            shards: Default::default(),
            authority: None,
            host_calls: HostCalls::default(),
        }
    }

    /// A layer for one question, with the same ids for all that `below` has frozen. What it adds is freed with it.
    pub fn above(below: &FrozenTerms) -> Self {
        Self { below: Some(below.clone()), first_made: below.count, ..Self::over(&below.terms.loaded) }
    }

    /// The terms that there are now. No other thread may be adding any.
    pub fn frozen(self: &Arc<Self>) -> FrozenTerms {
        FrozenTerms { terms: Arc::clone(self), count: self.count() }
    }

    /// How many ids are taken.
    pub fn count(&self) -> usize {
        self.first_made + self.made.count()
    }

    /// A copy of another process's terms, which begin with those of `loaded`.
    pub fn mirror(loaded: &Arc<Dictionary>, authority: Box<dyn Authority>) -> Self {
        Self { authority: Some(Mutex::new(authority)), ..Self::over(loaded) }
    }

    /// Whether some texts are held by other processes.
    pub fn is_spread(&self) -> bool {
        self.spread.is_some()
    }

    /// All terms from a position on, in order of id.
    pub fn nodes_from(&self, start: usize) -> Vec<StoredTerm> {
        // While no shard is being added to, the list has no gaps.
        let end = {
            let _all: Vec<_> =
                self.shards.iter().map(|it| it.0.lock().expect("no worker panicked")).collect();
            self.count()
        };
        (start..end).map(|index| StoredTerm::new(self.view(id(index)))).collect()
    }

    pub fn respond(&self, request: Request) -> Response {
        (request.wanted.map(|node| self.make(node.view())), self.nodes_from(request.known))
    }

    /// Fetches the terms that this mirror lacks from the authority. Returns the id of `wanted`, if that is given.
    #[cold]
    fn catch_up(&self, wanted: Option<View<'_>>) -> Option<Term> {
        let authority = self.authority.as_ref().expect("a known id").lock().expect("no worker panicked");
        let known = self.count();
        let (term, nodes) = authority.ask(&Request { known, wanted: wanted.map(StoredTerm::new) });
        for node in nodes {
            let hash = hash_of(node.view());
            let term = id(self.first_made + self.made.push(node));
            self.shard(hash).insert_unique(spread(hash), (hash, term), |slot| spread(slot.0));
        }
        term
    }

    #[inline]
    fn shard(&self, hash: u32) -> MutexGuard<'_, HashTable<HashedTerm>> {
        self.shards[(hash >> 24) as usize % SHARDS].0.lock().expect("no worker panicked")
    }

    /// The view of an interned term that is not in the dictionary.
    #[inline]
    fn later_view(&self, term: Term) -> View<'_> {
        match ((term.position() as usize).checked_sub(self.first_made), &self.spread) {
            (Some(own), _) => self
                .made
                .get(own)
                .unwrap_or_else(|| {
                    self.catch_up(None);
                    &self.made[own]
                })
                .view(),
            (None, Some(spread)) => View::Symbol(spread.text(term)),
            (None, None) => self.below.as_ref().expect("a layer below").terms.later_view(term),
        }
    }

    #[inline]
    fn is_spread_text(&self, term: Term) -> bool {
        self.spread.is_some() && (id(self.loaded.len())..id(self.first_made)).contains(&term)
    }

    /// As [`Self::view`], for a caller that does not read a constant's text. That may be left empty, which spares a
    /// cluster fetching it.
    #[inline]
    pub fn structure(&self, term: Term) -> View<'_> {
        if self.is_spread_text(term) { View::Symbol("") } else { self.view(term) }
    }

    /// Brings the texts in some rows into this process, in batches. `rows` gives each row to its argument.
    pub fn fetch_texts(&self, rows: impl FnOnce(&mut dyn FnMut(&[Term]))) {
        let Some(spread) = &self.spread else { return };
        let (mut pending, mut seen) = (Vec::new(), HashSet::default());
        spread.fetch(|fetch| {
            rows(&mut |row| {
                pending.extend_from_slice(row);
                while let Some(term) = pending.pop() {
                    match self.structure(term) {
                        View::Compound(functor, arguments) if seen.insert(term) => {
                            pending.extend(arguments.iter().chain([&functor]))
                        }
                        _ if self.is_spread_text(term) => fetch(term),
                        _ => {}
                    }
                }
            })
        });
    }

    /// How many terms and results of the host's functions this layer has added.
    pub fn made(&self) -> usize {
        self.made.count() + self.host_calls.len()
    }

    pub fn host_functions(&self) -> &[HostFunction] {
        &self.loaded.host_functions
    }

    #[inline]
    pub fn view(&self, term: Term) -> View<'_> {
        if let Some(integer) = term.as_small() {
            return View::Number(Number::integer(integer));
        }
        self.loaded
            .nodes
            .get(term.position() as usize)
            .map_or_else(|| self.later_view(term), StoredTerm::view)
    }

    #[inline]
    pub fn number(&self, term: Term) -> Option<Number> {
        match self.structure(term) {
            View::Number(number) => Some(number),
            _ => None,
        }
    }

    #[inline]
    pub fn make(&self, view: View<'_>) -> Term {
        inline(view).unwrap_or_else(|| self.find_or_add(view))
    }

    fn find_or_add(&self, view: View<'_>) -> Term {
        let hash = hash_of(view);
        let known = self.loaded.find(hash, view).or_else(|| self.below.as_ref()?.find(hash, view));
        if let Some(term) = known.or_else(|| self.spread.as_ref()?.find(view)) {
            return term;
        }
        let mut shard = self.shard(hash);
        let same = |slot: &HashedTerm| slot.0 == hash && self.view(slot.1) == view;
        match shard.entry(spread(hash), same, |slot| spread(slot.0)) {
            Entry::Occupied(slot) => slot.get().1,
            Entry::Vacant(_) if self.authority.is_some() => {
                drop(shard);
                self.catch_up(Some(view)).expect("an id for the term")
            }
            Entry::Vacant(slot) => {
                let term = id(self.first_made + self.made.push(StoredTerm::new(view)));
                slot.insert((hash, term));
                term
            }
        }
    }
}
