//! Interning (hash consing), so that equal terms have equal ids.
//!
//! The [`Dictionary`] is filled while loading and is then read without locks. `layer` adds what runs make.

use super::slots::Slots;
use super::{FIRST_INTERNED, HostFunction, Number, SpreadTexts, Term};
use compact_str::CompactString;
use prefetch_index::prefetch_index;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use std::hash::{BuildHasher, Hash, Hasher};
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

#[inline(always)]
pub(super) fn hash_of(view: View<'_>) -> u32 {
    let mut hasher = foldhash::fast::FixedState::default().build_hasher();
    match view {
        View::Symbol(text) => hasher.write(text.as_bytes()),
        other => other.hash(&mut hasher),
    }
    (hasher.finish() >> 16) as u32
}

/// Fibonacci hashing to 64 bits, since the tables take a position from the low bits or the high ones.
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

/// As `==`. The C library's comparison reads 32 bytes however short a text is, and so waits for the cache line after a node.
#[inline(always)]
fn is_same_text(a: &[u8], b: &[u8]) -> bool {
    fn has_same_ends<const N: usize>(a: &[u8], b: &[u8]) -> bool {
        a.first_chunk::<N>() == b.first_chunk() && a.last_chunk::<N>() == b.last_chunk()
    }
    a.len() == b.len()
        && match a.len() {
            0..4 => a.iter().zip(b).all(|(a, b)| a == b),
            4..8 => has_same_ends::<4>(a, b),
            8..16 => has_same_ends::<8>(a, b),
            16..=32 => has_same_ends::<16>(a, b),
            _ => a == b,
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
    slots: Slots,
    pub host_functions: Vec<HostFunction>,
    /// The texts that the processes of a cluster hold between them. Their ids follow those of `nodes`.
    pub spread: OnceLock<Arc<SpreadTexts>>,
}

impl Default for Dictionary {
    fn default() -> Self {
        // The reserved terms have no slot, so no text is ever taken for one of them.
        let nodes = ["[]", "[|]", "_"].map(|name| StoredTerm::Symbol(name.into())).into();
        Self { nodes, slots: Slots::default(), host_functions: Vec::new(), spread: OnceLock::new() }
    }
}

impl Intern for Dictionary {
    #[inline]
    fn intern(&mut self, view: View<'_>) -> Term {
        inline(view).unwrap_or_else(|| self.find_or_add(hash_of(view), view))
    }
}

/// How many terms are looked up together. More overlaps more cache misses, until the first are evicted before their use.
const PREFETCH_GROUP: usize = 128;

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

    /// Interns many terms. Prefetching the slots, then the nodes and then the texts of a few before any is compared
    /// lets their cache misses overlap, which is most of the cost in a large dictionary.
    pub fn intern_all(&mut self, views: &[View<'_>], terms: &mut Vec<Term>) {
        let first = terms.len();
        terms.resize(first + views.len(), Term::VACANT);
        for (views, terms) in views.chunks(PREFETCH_GROUP).zip(terms[first..].chunks_mut(PREFETCH_GROUP)) {
            // The place and the hash of each term that is not its own id.
            let (mut wanted, mut count) = ([(0, 0); PREFETCH_GROUP], 0);
            for (place, &view) in views.iter().enumerate() {
                if let Some(term) = inline(view) {
                    terms[place] = term;
                } else {
                    wanted[count] = (place, hash_of(view));
                    self.slots.prefetch(wanted[count].1);
                    count += 1;
                }
            }
            for &(place, hash) in &wanted[..count] {
                // A guess by the hash alone. A new term has none, and gets a reserved one that is never taken as a match.
                terms[place] = self.slots.find(hash, |_| true).unwrap_or(Term::NIL);
                prefetch_index(&self.nodes, terms[place].position() as usize);
            }
            for &(place, _) in &wanted[..count] {
                // A short text lies inside its node, whose arrival need not be waited for here.
                if matches!(views[place], View::Symbol(text) if text.len() > size_of::<CompactString>())
                    && let StoredTerm::Symbol(known) = &self.nodes[terms[place].position() as usize]
                {
                    prefetch_index(known.as_bytes(), 0);
                }
            }
            for &(place, hash) in &wanted[..count] {
                if terms[place] == Term::NIL || !self.is(terms[place], views[place]) {
                    terms[place] = self.find_or_add(hash, views[place]);
                }
            }
        }
    }

    #[inline(always)]
    fn is(&self, term: Term, view: View<'_>) -> bool {
        match (self.nodes[term.position() as usize].view(), view) {
            (View::Symbol(known), View::Symbol(text)) => is_same_text(known.as_bytes(), text.as_bytes()),
            (known, view) => known == view,
        }
    }

    #[inline]
    pub(super) fn find(&self, hash: u32, view: View<'_>) -> Option<Term> {
        self.slots.find(hash, |term| self.is(term, view))
    }

    #[inline]
    fn find_or_add(&mut self, hash: u32, view: View<'_>) -> Term {
        self.find(hash, view).unwrap_or_else(|| {
            let term = id(self.nodes.len());
            self.nodes.push(StoredTerm::new(view));
            self.slots.insert((hash, term));
            term
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::{HashMap, HashSet};

    #[test]
    fn texts_differ_wherever_a_byte_does() {
        for length in 0..40 {
            let text = vec![b'a'; length];
            assert!(is_same_text(&text, &text.clone()) && !is_same_text(&text, &vec![b'a'; length + 1]));
            for at in 0..length {
                let mut other = text.clone();
                other[at] = b'b';
                assert!(!is_same_text(&text, &other), "byte {at} of {length}");
            }
        }
    }

    #[test]
    fn many_terms_at_once_get_the_ids_that_each_would_get() {
        // So many texts that some have the same hash.
        let texts: Vec<String> = (0..300_000u64).map(|at| format!("t{}", at * at % 400_009)).collect();
        let others =
            [View::Symbol("[]"), View::Number(Number::integer(7)), View::Number(Number::integer(1 << 40))];
        let views: Vec<View> =
            others.into_iter().chain(texts.iter().map(|it| View::Symbol(it))).chain(others).collect();
        let (mut dictionary, mut terms, mut ids) = (Dictionary::default(), Vec::new(), HashMap::new());
        let reserved = dictionary.len();
        dictionary.intern_all(&views, &mut terms);
        for (&view, term) in views.iter().zip(terms) {
            let next = id(reserved + ids.len());
            let expected = inline(view).unwrap_or_else(|| *ids.entry(view).or_insert(next));
            assert_eq!((term, dictionary.get(view)), (expected, Some(expected)));
        }
        assert!(HashSet::<u32>::from_iter(ids.keys().map(|&view| hash_of(view))).len() < ids.len());
    }
}
