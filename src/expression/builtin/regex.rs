//! The functions that take a regular expression. The `regex` crate matches in time that is linear in the text.
//!
//! Each thread compiles an expression once, and keeps it.

use super::text::{constant, text};
use crate::term::{ArithmeticFailure, Evaluated, Term, Terms};
use foldhash::HashMap;
use regex::Regex;
use std::cell::RefCell;

/// A thread forgets its expressions when it has this many. More suits a larger table of them, and holds more memory.
const MOST_KEPT: usize = 1 << 12;

thread_local! {
    static COMPILED: RefCell<HashMap<String, Option<Regex>>> = RefCell::default();
}

/// Why a text is not a regular expression, in one line.
pub(crate) fn regex_fault(source: &str) -> Option<String> {
    let error = Regex::new(source).err()?.to_string();
    Some(error.lines().last().unwrap_or_default().trim_start_matches("error: ").to_owned())
}

fn with_regex<T>(pattern: Term, terms: &Terms, use_it: impl FnOnce(&Regex) -> T) -> Evaluated<T> {
    let source = text(pattern, terms)?;
    COMPILED.with_borrow_mut(|compiled| {
        if !compiled.contains_key(&*source) {
            if compiled.len() == MOST_KEPT {
                compiled.clear();
            }
            compiled.insert(source.to_string(), Regex::new(&source).ok());
        }
        compiled[&*source].as_ref().map(use_it).ok_or(ArithmeticFailure::BadRegex(pattern))
    })
}

pub(super) fn matches(operands: &[Term], terms: &Terms) -> Evaluated<bool> {
    match text(operands[0], terms)
        .and_then(|whole| with_regex(operands[1], terms, |regex| regex.is_match(&whole)))
    {
        Err(ArithmeticFailure::Undefined) => Ok(false),
        outcome => outcome,
    }
}

/// The first group of the first match, or that match if the group has no part in it.
pub(super) fn extract(operands: &[Term], terms: &Terms) -> Evaluated<Term> {
    let whole = text(operands[0], terms)?;
    let found = with_regex(operands[1], terms, |regex| {
        regex.captures(&whole).and_then(|it| it.get(1).or(it.get(0)))
    })?;
    constant(found.ok_or(ArithmeticFailure::Undefined)?.as_str(), terms)
}
