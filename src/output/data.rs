//! The public terms and facts: typed data that owns its text and is independent of any engine.
//!
//! This `Term` is a tree, unlike the id in `crate::term`. Conversion from an id refuses a term that is nested too
//! deeply.

use crate::error::{Diagnostic, Error};
use crate::program::change_line;
use crate::qualification::tuple;
use crate::syntax::MAX_NESTING;
use crate::term::{self, Intern, Terms, View, quoted};
use serde::{Deserialize, Serialize};
use std::fmt;

/// A term. In JSON it is a number, a string, an array or an object, in the order of the variants.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(
    untagged,
    expecting = "a term must be a number, a text, an array, or an object with a name and arguments"
)]
#[non_exhaustive]
pub enum Term {
    /// A whole number.
    Integer(i64),
    /// Any other number, to the precision of an `f64`.
    Decimal(f64),
    /// A constant such as `oslo` or `'New York'`, without quotes.
    Constant(String),
    /// A list that ends in `[]`.
    List(Vec<Term>),
    /// A compound term such as `wheel(622)`.
    Compound {
        /// The constructor.
        name: String,
        /// At least one.
        arguments: Vec<Term>,
    },
    /// An unknown of an open answer.
    Unknown {
        /// Such as `_A`.
        unknown: String,
    },
    /// A list such as `[a,b|c]`, which ends in something else than `[]`.
    Improper {
        /// What stands before the bar.
        items: Vec<Term>,
        /// What stands after it.
        tail: Box<Term>,
    },
}

impl From<i64> for Term {
    fn from(integer: i64) -> Self {
        Self::Integer(integer)
    }
}

impl From<f64> for Term {
    fn from(decimal: f64) -> Self {
        Self::Decimal(decimal)
    }
}

impl From<&str> for Term {
    fn from(name: &str) -> Self {
        Self::Constant(name.to_owned())
    }
}

fn joined(terms: &[Term]) -> String {
    terms.iter().map(|term| term::deeper(|| term.to_string())).collect::<Vec<_>>().join(",")
}

fn applied(name: &str, arguments: &[Term]) -> String {
    if arguments.is_empty() { quoted(name) } else { format!("{}({})", quoted(name), joined(arguments)) }
}

/// A float as a number of the language. One that is not finite comes out as text that no parser takes for a term.
fn decimal(number: f64) -> String {
    term::Number::parse(&format!("{number:e}"))
        .map_or_else(|| format!("<{number:e}>"), |number| number.to_string())
}

/// The term in the language's syntax.
impl fmt::Display for Term {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(integer) => write!(out, "{integer}"),
            Self::Decimal(number) => out.write_str(&decimal(*number)),
            Self::Constant(name) => out.write_str(&quoted(name)),
            Self::List(items) => write!(out, "[{}]", joined(items)),
            Self::Compound { name, arguments } => out.write_str(&applied(name, arguments)),
            Self::Unknown { unknown } => {
                write!(out, "_{}", unknown.replace(|each: char| !each.is_alphanumeric(), ""))
            }
            Self::Improper { items, tail } => {
                write!(out, "[{}|{}]", joined(items), joined(std::slice::from_ref(tail)))
            }
        }
    }
}

impl Term {
    /// The tree of an interned term. Too deep a term is an error, since callers recurse over the tree, if only to drop
    /// it.
    pub(crate) fn from_id(id: term::Term, terms: &Terms) -> Result<Self, Error> {
        let too_deep = || {
            Diagnostic::error(format!("a term is nested more than {MAX_NESTING} deep"))
                .hint("it can be written as text")
        };
        Self::within(MAX_NESTING, id, terms).ok_or_else(|| Error::limit(too_deep()))
    }

    /// Interns the term. The error says why it is none of the language.
    pub(crate) fn to_id(&self, terms: &mut dyn Intern) -> Result<term::Term, String> {
        self.to_id_within(MAX_NESTING, terms)
    }

    fn to_id_within(&self, depth: usize, terms: &mut dyn Intern) -> Result<term::Term, String> {
        let all = |items: &[Self], terms: &mut dyn Intern| -> Result<Vec<_>, String> {
            let inner = || {
                depth.checked_sub(1).ok_or_else(|| format!("a term is nested more than {MAX_NESTING} deep"))
            };
            items.iter().map(|item| term::deeper(|| item.to_id_within(inner()?, terms))).collect()
        };
        let symbol = |name: &str, terms: &mut dyn Intern| match name.contains('\0') {
            true => Err("a text cannot hold a zero character".to_owned()),
            false => Ok(terms.intern(View::Symbol(&term::composed(name.into())))),
        };
        let (items, tail) = match self {
            Self::Integer(integer) => return Ok(terms.intern(View::Number(term::Number::integer(*integer)))),
            Self::Decimal(float) => {
                let number =
                    term::Number::from_f64(*float).ok_or_else(|| format!("{float:e} is out of range"))?;
                return Ok(terms.intern(View::Number(number)));
            }
            Self::Constant(name) => return symbol(name, terms),
            Self::Compound { name, arguments } => {
                let (name, arguments) = (symbol(name, terms)?, all(arguments, terms)?);
                return Ok(if arguments.is_empty() {
                    name
                } else {
                    terms.intern(View::Compound(name, &arguments))
                });
            }
            Self::Unknown { unknown } => return Err(format!("{unknown} is an unknown, and no value")),
            Self::List(items) => (items, term::Term::NIL),
            Self::Improper { items, tail } => (items, all(std::slice::from_ref(tail), terms)?[0]),
        };
        let items = all(items, terms)?.into_iter().rev();
        Ok(items.fold(tail, |rest, item| terms.intern(View::Compound(term::Term::CONS, &[item, rest]))))
    }

    fn within(depth: usize, mut id: term::Term, terms: &Terms) -> Option<Self> {
        let inner = |id: term::Term| term::deeper(|| Self::within(depth.checked_sub(1)?, id, terms));
        let mut items = Vec::new();
        while let View::Compound(term::Term::CONS, &[first, rest]) = terms.view(id) {
            items.push(inner(first)?);
            id = rest;
        }
        Some(match terms.view(id) {
            _ if id == term::Term::NIL => Self::List(items),
            _ if !items.is_empty() => Self::Improper { items, tail: Box::new(inner(id)?) },
            View::Number(number) => {
                number.as_integer().map_or_else(|| Self::Decimal(number.to_f64()), Self::Integer)
            }
            View::Compound(term::Term::ANY, _) => Self::Unknown { unknown: terms.show(id) },
            View::Symbol(name) => Self::Constant(name.to_owned()),
            View::Compound(functor, arguments) => {
                let View::Symbol(name) = terms.view(functor) else {
                    unreachable!("a constructor has a name")
                };
                Self::Compound {
                    name: name.to_owned(),
                    arguments: arguments.iter().map(|&it| inner(it)).collect::<Option<_>>()?,
                }
            }
        })
    }
}

/// An atom with one of its values.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fact {
    /// The predicate's name.
    pub predicate: String,
    /// The atom's arguments.
    #[serde(default)]
    pub arguments: Vec<Term>,
    /// A number for each part of the domain. Empty in domain `b`, and for top in a fact to be asserted.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub value: Vec<f64>,
}

impl Fact {
    /// An atom that holds with top.
    pub fn new(predicate: impl Into<String>, arguments: impl IntoIterator<Item = Term>) -> Self {
        Self { predicate: predicate.into(), arguments: arguments.into_iter().collect(), value: Vec::new() }
    }

    /// The same atom with this value: a number for each part of the domain.
    pub fn with_value(self, value: impl IntoIterator<Item = f64>) -> Self {
        Self { value: value.into_iter().collect(), ..self }
    }

    fn value_text(&self) -> String {
        tuple(self.value.iter().copied().map(decimal).collect())
    }

    pub(crate) fn change_line(&self, asserts: bool) -> String {
        let atom = applied(&self.predicate, &self.arguments);
        let is_pair = ["cprox", "pprox"].contains(&&*self.predicate) && self.arguments.len() == 3;
        if asserts && self.value.is_empty() {
            return format!("+ {atom}");
        }
        change_line(&atom, asserts.then(|| self.value_text()).as_deref(), is_pair)
    }
}

/// The fact as the model prints it.
impl fmt::Display for Fact {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&applied(&self.predicate, &self.arguments))?;
        if self.value.is_empty() { Ok(()) } else { write!(out, "#{}", self.value_text()) }
    }
}
