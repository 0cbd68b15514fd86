//! Interning (hash consing) in two layers, so that equal terms have equal ids.
//!
//! The [`Dictionary`] is filled while loading and is then read without locks. [`Terms`] adds what one run makes, from
//! any thread, and is dropped with the run. An id from that second layer means nothing in another run.

use super::host::HostCalls;
use super::{Authority, FIRST_INTERNED, HostFunction, Number, Request, Response, Term};
use compact_str::CompactString;
use hashbrown::{HashTable, hash_table::Entry};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use std::hash::BuildHasher;
use std::sync::{Arc, Mutex, MutexGuard};

/// What a term is, one level deep.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum View<'a> {
    Number(Number),
    Symbol(&'a str),
    Compound(Term, &'a [Term]),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum StoredTerm {
    Number(Number),
    Symbol(#[serde(with = "as_text")] CompactString),
    Compound(Term, SmallVec<[Term; 2]>),
}

mod as_text {
    use compact_str::CompactString;
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(text: &str, out: S) -> Result<S::Ok, S::Error> {
        out.serialize_str(text)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<CompactString, D::Error> {
        String::deserialize(from).map(CompactString::from)
    }
}

impl StoredTerm {
    fn new(view: View<'_>) -> Self {
        match view {
            View::Number(number) => Self::Number(number),
            View::Symbol(name) => Self::Symbol(name.into()),
            View::Compound(functor, arguments) => Self::Compound(functor, arguments.into()),
        }
    }

    #[inline]
    fn view(&self) -> View<'_> {
        match self {
            Self::Number(number) => View::Number(*number),
            Self::Symbol(name) => View::Symbol(name),
            Self::Compound(functor, arguments) => View::Compound(*functor, arguments),
        }
    }
}

/// A term with its hash, so that growing a table never touches the nodes.
type HashedTerm = (u32, Term);

#[inline]
fn hash_of(view: View<'_>) -> u32 {
    (foldhash::fast::FixedState::default().hash_one(view) >> 16) as u32
}

/// Fibonacci hashing to 64 bits, since the table takes its position from the low bits and its tag from the high ones.
#[inline]
fn spread(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

#[inline]
fn inline(view: View<'_>) -> Option<Term> {
    match view {
        View::Number(number) => Term::small(number.as_integer()?),
        _ => None,
    }
}

fn id(index: usize) -> Term {
    let id = u32::try_from(index).ok().and_then(|index| index.checked_add(FIRST_INTERNED));
    Term(id.filter(|&id| id != Term::VACANT.0).expect("at most 2^31 distinct terms"))
}

/// Either layer, for code that turns text into terms both while loading and later.
pub(crate) trait Intern {
    fn intern(&mut self, view: View<'_>) -> Term;
}

#[derive(Clone, Debug)]
pub(crate) struct Dictionary {
    nodes: Vec<StoredTerm>,
    slots: HashTable<HashedTerm>,
    pub host_functions: Vec<HostFunction>,
}

impl Default for Dictionary {
    fn default() -> Self {
        // The reserved terms have no slot, so no text is ever taken for one of them.
        let nodes = ["[]", "[|]", "_"].map(|name| StoredTerm::Symbol(name.into())).into();
        Self { nodes, slots: HashTable::new(), host_functions: Vec::new() }
    }
}

impl Intern for Dictionary {
    #[inline]
    fn intern(&mut self, view: View<'_>) -> Term {
        if let Some(term) = inline(view) {
            return term;
        }
        let hash = hash_of(view);
        self.find(hash, view).unwrap_or_else(|| {
            let term = id(self.nodes.len());
            self.nodes.push(StoredTerm::new(view));
            self.slots.insert_unique(spread(hash), (hash, term), |slot| spread(slot.0));
            term
        })
    }
}

/// How many terms are looked up together. More overlaps more cache misses, until the first are evicted before their use.
const PREFETCH_GROUP: usize = 32;

impl Dictionary {
    /// Interns many terms. Looking at the slots and then the nodes of a few before any is compared
    /// lets their cache misses overlap, which is most of the cost in a large dictionary.
    pub fn intern_all(&mut self, views: &[View<'_>], terms: &mut Vec<Term>) {
        for group in views.chunks(PREFETCH_GROUP) {
            let mut guesses = [None; PREFETCH_GROUP];
            for (guess, &view) in guesses.iter_mut().zip(group) {
                *guess = inline(view).or_else(|| {
                    let hash = hash_of(view);
                    self.slots.find(spread(hash), |slot| slot.0 == hash).map(|slot| slot.1)
                });
            }
            let node = |term: Term| self.nodes.get(term.0.checked_sub(FIRST_INTERNED)? as usize);
            std::hint::black_box(
                guesses
                    .iter()
                    .flatten()
                    .filter(|&&term| matches!(node(term), Some(StoredTerm::Number(_))))
                    .count(),
            );
            for (guess, &view) in guesses.into_iter().zip(group) {
                let is_right = |&term: &Term| {
                    term.as_small().is_some() || self.nodes[(term.0 - FIRST_INTERNED) as usize].view() == view
                };
                terms.push(guess.filter(is_right).unwrap_or_else(|| self.intern(view)));
            }
        }
    }

    #[inline]
    fn find(&self, hash: u32, view: View<'_>) -> Option<Term> {
        let same = |slot: &HashedTerm| {
            slot.0 == hash && self.nodes[(slot.1.0 - FIRST_INTERNED) as usize].view() == view
        };
        self.slots.find(spread(hash), same).map(|slot| slot.1)
    }
}

/// How many locks guard the terms of a run. More makes workers wait less, and a snapshot of all terms take more locks.
const SHARDS: usize = 32;

/// A lock and its table, on a cache line of their own to avoid false sharing between workers.
#[derive(Debug, Default)]
#[repr(align(64))]
struct InternShard(Mutex<HashTable<HashedTerm>>);

#[derive(Debug)]
pub(crate) struct Terms {
    loaded: Arc<Dictionary>,
    made: boxcar::Vec<StoredTerm>,
    shards: [InternShard; SHARDS],
    /// Set if another process gives the ids.
    authority: Option<Mutex<Box<dyn Authority>>>,
    pub(super) host_calls: HostCalls,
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
            made: boxcar::Vec::new(),
            shards: Default::default(),
            authority: None,
            host_calls: HostCalls::default(),
        }
    }

    /// A copy with the same ids, so that what one run adds is freed with it.
    pub fn fork(&self) -> Self {
        let copy = Self::over(&self.loaded);
        self.nodes_from(self.loaded.nodes.len()).iter().for_each(|node| _ = copy.make(node.view()));
        copy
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
            self.loaded.nodes.len() + self.made.count()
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
        let known = self.loaded.nodes.len() + self.made.count();
        let (term, nodes) = authority.ask(&Request { known, wanted: wanted.map(StoredTerm::new) });
        for node in nodes {
            let hash = hash_of(node.view());
            let term = id(self.loaded.nodes.len() + self.made.push(node));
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
        self.made.get(index).unwrap_or_else(|| {
            self.catch_up(None);
            &self.made[index]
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
        self.loaded.nodes.get(index).unwrap_or_else(|| self.made_node(index - self.loaded.nodes.len())).view()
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
        if let Some(term) = self.loaded.find(hash, view) {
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
                let term = id(self.loaded.nodes.len() + self.made.push(StoredTerm::new(view)));
                slot.insert((hash, term));
                term
            }
        }
    }
}
