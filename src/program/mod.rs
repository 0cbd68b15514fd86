//! The checked program: names are resolved, values lie inside the domain, and tables are loaded.
//!
//! `load` drives the work, under the settings in `options`. `lower`, `helper` and `value` turn syntax trees into the types
//! of `clause`, and `rounding` marks their comparisons. `functions` flattens function rules into clauses, and `strictness`
//! finds the calls in them that may not be needed. `tables` and `proximity_file` fill `facts` and `proximity`,
//! to which `measure_directive` adds what is `measured` over a `population` of constants. `share` reads large tables in a cluster.
//! `warnings`, `mismatch` and `column_types` look for likely mistakes. `goal`, `change` and `table_change` lower the goals and updates
//! that come after loading.
//!
//! A [`PredicateId`] is a position in [`Predicates`]. Clauses and facts are behind `Arc`, so a clone shares them.

mod alternatives;
mod best;
mod change;
mod clause;
mod column_types;
mod facts;
mod functions;
mod goal;
mod habits;
mod helper;
mod include;
mod load;
mod lower;
mod lower_expression;
mod measure_directive;
mod measured;
mod mismatch;
mod never;
mod options;
mod population;
mod proximity;
mod proximity_file;
mod rounding;
mod share;
mod strictness;
mod table_change;
mod tables;
mod value;
mod warnings;

pub(crate) use best::Best;
pub(crate) use change::{Overlay, Row, Subject, change_line, leading_zero, parse_change};
pub(crate) use clause::{Atom, Attenuation, Clause, Literal, Subquery};
pub(crate) use facts::Facts;
pub(crate) use goal::{Field, Goal};
pub(crate) use load::load;
pub use options::LoadOptions;
pub(crate) use proximity::{Pair, Proximity};
pub(crate) use share::Share;
pub(crate) use strictness::Laziness;
pub(crate) use table_change::TableChange;
pub(crate) use value::parse_threshold;

use crate::error::Diagnostic;
use crate::qualification::Domain;
use crate::term::{Dictionary, quoted};
use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

/// An index into [`Predicates`].
pub(crate) type PredicateId = usize;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Signature {
    pub name: String,
    pub arity: usize,
    /// Whether the predicate was made to hold what one `not`, aggregate or `#W` reads.
    /// A helper is never printed, and proximity does not apply to its atoms.
    pub is_helper: bool,
    /// It stands for a disjunction in a goal. It has values as any predicate does, but is not printed, and adds no step
    /// of proximity.
    pub is_inline: bool,
    /// It is a function, whose result is the last argument. It is never printed.
    pub is_function: bool,
}

impl Signature {
    /// That of an ordinary predicate.
    pub fn new(name: String, arity: usize) -> Self {
        Self { name, arity, is_helper: false, is_inline: false, is_function: false }
    }

    /// The number of arguments that the user writes.
    pub fn written_arity(&self) -> usize {
        self.arity - usize::from(self.is_function)
    }

    /// The atom with these arguments, as the user would write it.
    pub fn show(&self, arguments: &[String]) -> String {
        let (arguments, result) = arguments.split_at(arguments.len() - usize::from(self.is_function));
        let (name, arguments) = match arguments {
            [function, rest @ ..] if self.is_function && self.is_inline => (function.clone(), rest),
            [] if self.is_inline => (self.name.clone(), arguments),
            _ => (quoted(&self.name), arguments),
        };
        let call = if arguments.is_empty() { name } else { format!("{name}({})", arguments.join(",")) };
        result.iter().fold(call, |call, result| format!("{call} -> {result}"))
    }

    /// Whether it is one of the program's own predicates, which can be printed and to which proximity applies.
    pub fn is_ordinary(&self) -> bool {
        !self.is_helper && !self.is_inline
    }
}

impl fmt::Display for Signature {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}/{}", quoted(&self.name), self.written_arity())
    }
}

/// Every predicate that is mentioned anywhere.
#[derive(Clone, Debug, Default)]
pub(crate) struct Predicates {
    signatures: Vec<Signature>,
    ids: HashMap<Signature, PredicateId>,
    functions: HashMap<String, PredicateId>,
    /// The function behind `F(X)`, if the program has any functions.
    apply: Option<PredicateId>,
}

impl Predicates {
    /// The id of the predicate with this name and arity, which is added if it is new.
    pub fn id(&mut self, name: &str, arity: usize) -> PredicateId {
        let signature = Signature::new(name.to_owned(), arity);
        *self.ids.entry(signature).or_insert_with_key(|signature| {
            self.signatures.push(signature.clone());
            self.signatures.len() - 1
        })
    }

    /// Adds a helper predicate, which `id` never finds. `text` is the source text that it stands for.
    pub fn helper(&mut self, text: String, arity: usize) -> PredicateId {
        self.signatures.push(Signature { is_helper: true, ..Signature::new(text, arity) });
        self.signatures.len() - 1
    }

    /// Adds an ordinary predicate that `id` never finds, so it cannot clash with one of the user's.
    pub fn unnamed(&mut self, name: String, arity: usize) -> PredicateId {
        self.signatures.push(Signature::new(name, arity));
        self.signatures.len() - 1
    }

    /// See [`Signature::is_inline`].
    pub fn inline(&mut self, text: String, arity: usize) -> PredicateId {
        self.signatures.push(Signature { is_inline: true, ..Signature::new(text, arity) });
        self.signatures.len() - 1
    }

    /// Forgets all but the first `count`.
    pub fn truncate(&mut self, count: usize) {
        self.signatures.drain(count..).for_each(|signature| _ = self.ids.remove(&signature));
    }
}

impl std::ops::Deref for Predicates {
    type Target = [Signature];

    fn deref(&self) -> &[Signature] {
        &self.signatures
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Checked {
    pub domain: Domain,
    pub dictionary: Arc<Dictionary>,
    pub predicates: Predicates,
    /// All clauses but ground facts, including those of helper predicates.
    pub clauses: Vec<Arc<Clause>>,
    /// Ground facts, from the program and from tables. A predicate with an empty table has an entry.
    pub facts: HashMap<PredicateId, Arc<Facts>>,
    pub proximity: Arc<Proximity>,
    /// What `#output` names; empty if it is not used.
    pub declared_outputs: Vec<PredicateId>,
    /// What `#best` says of each predicate that it names.
    pub best: BTreeMap<PredicateId, Best>,
    pub laziness: Laziness,
    pub warnings: Vec<Diagnostic>,
    /// The files that the program was read from.
    pub files: Vec<std::path::PathBuf>,
    pub inputs: Arc<[tables::Declaration]>,
    /// Set if some `facts` are only the first rows of a table. Only the batch executor can run such a program.
    pub share: Option<Arc<Share>>,
    /// In a cluster, a relation of up to this many rows is copied to every process.
    pub copied_rows: usize,
}

impl Checked {
    /// For each predicate, whether a clause, a table or a close predicate can give it atoms.
    pub fn defined(&self) -> Vec<bool> {
        let mut own = vec![false; self.predicates.len()];
        for predicate in
            self.facts.keys().copied().chain(self.clauses.iter().map(|clause| clause.head.predicate))
        {
            own[predicate] = true;
        }
        let mut defined = own.clone();
        for (predicate, other, _) in self.proximity.predicate_links() {
            defined[predicate] |= own[other];
        }
        defined
    }

    /// The predicates to print, in the order of printing.
    pub fn outputs(&self) -> Vec<PredicateId> {
        let mut outputs = self.declared_outputs.clone();
        if outputs.is_empty() {
            outputs
                .extend(self.defined().iter().enumerate().filter(|(_, defined)| **defined).map(|(id, _)| id));
        }
        outputs.retain(|&id| self.predicates[id].is_ordinary() && !self.predicates[id].is_function);
        outputs.sort_by_key(|&id| &self.predicates[id]);
        outputs.dedup();
        outputs
    }
}
