//! The terms that one run makes, from any thread, on top of the [`Dictionary`]. They are dropped with the run, and their
//! ids mean nothing in another.
//!
//! A knowledge base keeps one such layer over many transactions. Each question to it gets a further one on top.

use super::host::HostCalls;
use super::store::{HashedTerm, hash_of, id, inline, spread};
use super::{
    Authority, Dictionary, FIRST_INTERNED, HostFunction, Intern, Number, Request, Response, StoredTerm, Term,
    View,
};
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
        Self {
            loaded: Arc::clone(loaded),
            below: None,
            first_made: loaded.nodes.len(),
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

    fn count(&self) -> usize {
        self.first_made + self.made.count()
    }

    /// A copy of another process's terms, which begin with `nodes`.
    pub fn mirror(nodes: Vec<StoredTerm>, authority: Box<dyn Authority>) -> Self {
        let mut loaded = Dictionary::default();
        nodes[loaded.nodes.len()..].iter().for_each(|node| _ = loaded.intern(node.view()));
        Self { authority: Some(Mutex::new(authority)), ..Self::over(&Arc::new(loaded)) }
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

    #[inline]
    fn made_node(&self, index: usize) -> &StoredTerm {
        let Some(own) = index.checked_sub(self.first_made) else {
            return self.below.as_ref().expect("a layer below").terms.made_node(index);
        };
        self.made.get(own).unwrap_or_else(|| {
            self.catch_up(None);
            &self.made[own]
        })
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
        let index = (term.0 - FIRST_INTERNED) as usize;
        self.loaded.nodes.get(index).unwrap_or_else(|| self.made_node(index)).view()
    }

    #[inline]
    pub fn number(&self, term: Term) -> Option<Number> {
        match self.view(term) {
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
        if let Some(term) = self.loaded.find(hash, view).or_else(|| self.below.as_ref()?.find(hash, view)) {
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
