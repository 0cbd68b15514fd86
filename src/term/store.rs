//! Interning (hash consing), so that equal terms have equal ids.
//!
//! The [`Dictionary`] is filled while loading and is then read without locks. `layer` adds what runs make.

use super::{FIRST_INTERNED, HostFunction, Number, SpreadTexts, Term};
use compact_str::CompactString;
use hashbrown::HashTable;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use std::hash::BuildHasher;
use std::sync::{Arc, OnceLock};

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
    pub(super) fn new(view: View<'_>) -> Self {
        match view {
            View::Number(number) => Self::Number(number),
            View::Symbol(name) => Self::Symbol(name.into()),
            View::Compound(functor, arguments) => Self::Compound(functor, arguments.into()),
        }
    }

    #[inline]
    pub(super) fn view(&self) -> View<'_> {
        match self {
            Self::Number(number) => View::Number(*number),
            Self::Symbol(name) => View::Symbol(name),
            Self::Compound(functor, arguments) => View::Compound(*functor, arguments),
        }
    }
}

/// A term with its hash, so that growing a table never touches the nodes.
pub(super) type HashedTerm = (u32, Term);

#[inline]
pub(super) fn hash_of(view: View<'_>) -> u32 {
    (foldhash::fast::FixedState::default().hash_one(view) >> 16) as u32
}

/// Fibonacci hashing to 64 bits, since the table takes its position from the low bits and its tag from the high ones.
#[inline]
pub(super) fn spread(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

#[inline]
pub(super) fn inline(view: View<'_>) -> Option<Term> {
    match view {
        View::Number(number) => Term::small(number.as_integer()?),
        _ => None,
    }
}

pub(super) fn id(index: usize) -> Term {
    let id = u32::try_from(index).ok().and_then(|index| index.checked_add(FIRST_INTERNED));
    Term(id.filter(|&id| id != Term::VACANT.0).expect("at most 2^31 distinct terms"))
}

/// Either layer, for code that turns text into terms both while loading and later.
pub(crate) trait Intern {
    fn intern(&mut self, view: View<'_>) -> Term;
}

#[derive(Clone, Debug)]
pub(crate) struct Dictionary {
    pub(super) nodes: Vec<StoredTerm>,
    slots: HashTable<HashedTerm>,
    pub host_functions: Vec<HostFunction>,
    /// The texts that the processes of a cluster hold between them. Their ids follow those of `nodes`.
    pub spread: OnceLock<Arc<SpreadTexts>>,
}

impl Default for Dictionary {
    fn default() -> Self {
        // The reserved terms have no slot, so no text is ever taken for one of them.
        let nodes = ["[]", "[|]", "_"].map(|name| StoredTerm::Symbol(name.into())).into();
        Self { nodes, slots: HashTable::new(), host_functions: Vec::new(), spread: OnceLock::new() }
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
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// The dictionary with these terms, which another one had in this order.
    pub fn of_nodes(nodes: &[StoredTerm]) -> Self {
        let mut dictionary = Self::default();
        nodes.iter().skip(dictionary.len()).for_each(|node| _ = dictionary.intern(node.view()));
        dictionary
    }

    /// The id of a term, if it has one.
    #[inline]
    pub fn get(&self, view: View<'_>) -> Option<Term> {
        inline(view).or_else(|| self.find(hash_of(view), view))
    }

    /// The constant at a position.
    pub fn text(&self, position: u32) -> Option<&str> {
        if let StoredTerm::Symbol(text) = self.nodes.get(position as usize)? { Some(text) } else { None }
    }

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
    pub(super) fn find(&self, hash: u32, view: View<'_>) -> Option<Term> {
        let same = |slot: &HashedTerm| {
            slot.0 == hash && self.nodes[(slot.1.0 - FIRST_INTERNED) as usize].view() == view
        };
        self.slots.find(spread(hash), same).map(|slot| slot.1)
    }
}
