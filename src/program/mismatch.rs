//! Warns of a constant in a rule that a column of facts has only with another type or letter case.
//!
//! A constant that is merely absent from the column gets no warning, and neither does one that has a proximity.

use super::{Checked, Clause, PredicateId};
use crate::error::{Diagnostic, abridged};
use crate::term::{Number, Term, Terms, View};
use foldhash::{HashMap, HashSet};
use std::collections::BTreeMap;

/// A key that ignores type and letter case: it is the same for `7`, `'7'` and `'007'`, and for `oslo` and `'Oslo'`.
/// It is `Ok` for a number, `Err` for other text, and `None` for a compound term.
fn loose_key(term: Term, terms: &Terms) -> Option<Result<Number, String>> {
    match terms.view(term) {
        View::Number(number) => Some(Ok(number)),
        View::Symbol(text) => Some(Number::parse(text).ok_or_else(|| text.to_lowercase())),
        View::Compound(..) => None,
    }
}

pub(super) fn find<'a>(
    program: &Checked,
    clauses: impl Iterator<Item = &'a Clause>,
    terms: &Terms,
) -> Vec<Diagnostic> {
    let mut uses: BTreeMap<(PredicateId, usize), Vec<_>> = BTreeMap::new();
    for (clause, atom) in clauses.flat_map(|clause| clause.atoms().map(move |atom| (clause, atom))) {
        for (column, term) in
            atom.arguments.iter().enumerate().filter_map(|(column, it)| Some((column, it.as_ground()?)))
        {
            uses.entry((atom.predicate, column))
                .or_default()
                .push((term, clause.place.source.place(atom.span.clone())));
        }
    }
    let mut warnings = Vec::new();
    for ((predicate, column), uses) in uses {
        let Some(facts) = program.facts.get(&predicate).filter(|it| it.remainder.is_none()) else { continue };
        let cells = || (0..facts.len()).map(|row| facts.terms(row)[column]);
        let mut absent: HashSet<Term> = uses.iter().map(|(term, _)| *term).collect();
        if cells().any(|cell| absent.remove(&cell) && absent.is_empty()) {
            continue;
        }
        program.proximity.constructor_links().for_each(|link| _ = absent.remove(&link.0));
        let mut alike: HashMap<_, Option<Term>> =
            absent.iter().filter_map(|&term| Some((loose_key(term, terms)?, None))).collect();
        let mut seen = HashSet::default();
        for cell in cells().filter(|&cell| cell.as_small().is_some() || seen.insert(cell)) {
            loose_key(cell, terms).and_then(|key| alike.get_mut(&key)).map(|found| found.get_or_insert(cell));
        }
        for (term, place) in uses.into_iter().filter(|(term, _)| absent.contains(term)) {
            let Some(found) = loose_key(term, terms).and_then(|key| alike[&key]) else { continue };
            if program.proximity.measured_pair(term, found).is_some() {
                continue;
            }
            let [written, found] = [term, found].map(|term| abridged(&terms.show(term)));
            let message = format!(
                "no fact of {} has {written} in column {}, but one has {found}",
                program.predicates[predicate],
                column + 1
            );
            let hint = format!(
                "letter case and type count: write {found}, or declare the column as name:text or name:number"
            );
            warnings.push(Diagnostic::warning(message).at(place).hint(hint));
        }
    }
    warnings
}
