//! The facts and proximities of a knowledge base: the program's own, and an overlay of the changes to them.
//!
//! The loaded facts are never modified. A subject in the overlay hides whatever was loaded for it, and the store holds
//! one row for each such subject.

use crate::error::{Diagnostic, Error, Source};
use crate::program::{
    Checked, Facts, Overlay, Pair, PredicateId, Predicates, Subject, change_line, parse_change,
};
use crate::qualification::{Domain, Value};
use crate::store::Entry;
use crate::term::{Intern, Term, Terms};
use foldhash::HashMap;
use hashbrown::HashTable;
use std::hash::BuildHasher;
use std::path::Path;
use std::sync::Arc;

pub(super) struct Assertions {
    /// The program as it was loaded, plus every predicate that a change has named.
    pub base: Checked,
    pub terms: Arc<Terms>,
    pub overlay: Overlay,
    /// A hash index of each predicate's loaded facts, built when a change first needs it.
    indexes: HashMap<PredicateId, HashTable<u32>>,
}

fn hash(row: &[Term]) -> u64 {
    foldhash::fast::FixedState::default().hash_one(row)
}

fn index(facts: &Facts) -> HashTable<u32> {
    let mut index = HashTable::with_capacity(facts.len());
    for row in 0..facts.len() {
        index.insert_unique(hash(facts.terms(row)), row as u32, |&row| hash(facts.terms(row as usize)));
    }
    index
}

/// Parses the rows of the store at `path` into an overlay.
pub(super) fn parse_entries(
    entries: &[Entry],
    path: &Path,
    domain: &Domain,
    predicates: &mut Predicates,
    terms: &mut dyn Intern,
) -> Result<Overlay, Error> {
    let parse = |(row, entry): (usize, &Entry)| -> Result<_, Diagnostic> {
        let line = change_line(&entry.subject, entry.value.as_deref(), entry.is_proximity);
        parse_change(&Source::excerpt(&path.display().to_string(), line, row + 1), domain, predicates, terms)
            .map_err(|error| error.hint("this row of the store's table `changes` is damaged"))
    };
    Ok(entries.iter().enumerate().map(parse).collect::<Result<_, _>>()?)
}

impl Assertions {
    /// `entries` come from the store at `path`.
    pub fn new(mut base: Checked, entries: &[Entry], path: &Path) -> Result<Self, Error> {
        let terms = Arc::new(Terms::over(&base.dictionary));
        let overlay = parse_entries(entries, path, &base.domain, &mut base.predicates, &mut &*terms)?;
        Ok(Self { base, terms, overlay, indexes: HashMap::default() })
    }

    pub fn current(&self) -> Checked {
        self.base.overlaid(&self.overlay, &self.terms)
    }

    /// The values that the program and its files give a subject.
    fn loaded_values(&mut self, subject: &Subject) -> Vec<Value> {
        let (predicate, terms) = match subject {
            Subject::Pair(pair) => return self.base.proximity.get(*pair).into_iter().cloned().collect(),
            Subject::Atom(predicate, terms) => (predicate, &terms[..]),
        };
        let Some(facts) = self.base.facts.get(predicate) else { return Vec::new() };
        let rows = self.indexes.entry(*predicate).or_insert_with(|| index(facts)).iter_hash(hash(terms));
        rows.map(|&row| row as usize)
            .filter(|&row| facts.terms(row) == terms)
            .map(|row| Value(facts.value(row).into()))
            .collect()
    }

    /// The values that a subject is asserted with now. A table may give one several times.
    pub fn values(&mut self, subject: &Subject) -> Vec<Value> {
        match self.overlay.get(subject) {
            Some(value) => value.iter().cloned().collect(),
            None => self.loaded_values(subject),
        }
    }

    /// Makes the changes, and gives what [`Self::restore`] needs to undo them.
    pub fn apply(&mut self, changes: &Overlay) -> Vec<(Subject, Option<Option<Value>>)> {
        let mut before = Vec::new();
        for (subject, value) in changes {
            // A retraction stays in the overlay only if it hides a loaded fact, or a pair that a measure may give.
            let may_be_measured = matches!(subject, Subject::Pair(Pair::Constructors(.., 0)))
                && !self.base.proximity.measures().is_empty();
            let is_moot = value.is_none() && !may_be_measured && self.loaded_values(subject).is_empty();
            let old = if is_moot {
                self.overlay.remove(subject)
            } else {
                self.overlay.insert(subject.clone(), value.clone())
            };
            before.push((subject.clone(), old));
        }
        before
    }

    pub fn restore(&mut self, before: Vec<(Subject, Option<Option<Value>>)>) {
        for (subject, old) in before {
            match old {
                Some(value) => self.overlay.insert(subject, value),
                None => self.overlay.remove(&subject),
            };
        }
    }

    /// Returns the store's rows for those subjects that are in the overlay, and the texts of the others, to be deleted.
    pub fn entries<'a>(&self, subjects: impl Iterator<Item = &'a Subject>) -> (Vec<Entry>, Vec<String>) {
        let (mut entries, mut forgotten) = (Vec::new(), Vec::new());
        for subject in subjects {
            let text = subject.text(&self.base.predicates, &self.terms);
            match self.overlay.get(subject) {
                Some(value) => {
                    let value = value.as_ref().map(|value| self.base.domain.show_exactly(value));
                    entries.push(Entry {
                        subject: text,
                        is_proximity: matches!(subject, Subject::Pair(_)),
                        value,
                    });
                }
                None => forgotten.push(text),
            }
        }
        (entries, forgotten)
    }

    /// Interns the overlay into a fresh term table, which drops the terms that only past changes had. This invalidates
    /// every term made since loading, so no dataflow or goal may still be in use.
    pub fn collect_garbage(&mut self) {
        let (entries, _) = self.entries(self.overlay.keys());
        self.terms = Arc::new(Terms::over(&self.base.dictionary));
        let overlay = parse_entries(
            &entries,
            Path::new(""),
            &self.base.domain,
            &mut self.base.predicates,
            &mut &*self.terms,
        );
        self.overlay = overlay.expect("a change reads back from its own text");
    }
}
