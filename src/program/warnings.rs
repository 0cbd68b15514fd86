//! Warnings for what is legal but usually a mistake: singleton variables, undefined predicates, and proximities written
//! as ordinary facts. `find` also gathers the warnings of `mismatch`, `column_types`, `never` and `habits`.
//!
//! A similar name is suggested by its edit distance (optimal string alignment), ignoring letter case.

use super::{Checked, Clause, PredicateId, Signature};
use crate::error::{Diagnostic, Place};
use crate::term::Terms;
use foldhash::{HashMap, HashSet};
use std::sync::Arc;

/// A suggested name may differ by about one edit for this many bytes of the wanted name. More gives fewer far-fetched
/// suggestions, and misses more typing errors.
const BYTES_PER_EDIT: usize = 3;

pub(super) fn find(program: &Checked, outputs: &[(PredicateId, Place)]) -> Vec<Diagnostic> {
    let (mut written, mut numbers) = (Vec::<Vec<Arc<Clause>>>::new(), HashMap::default());
    for clause in &program.clauses {
        let place = (Arc::as_ptr(&clause.place.source), clause.place.span.clone());
        let number = *numbers.entry(place).or_insert(written.len());
        written.resize(written.len().max(number + 1), Vec::new());
        written[number].push(Arc::clone(clause));
    }
    let mut warnings: Vec<Diagnostic> =
        written.iter().flat_map(|alternatives| singletons(alternatives)).collect();
    let in_bodies = program.clauses.iter().flat_map(|clause| {
        let atoms = clause.atoms();
        atoms.map(|atom| (atom.predicate, clause.place.source.place(atom.span.clone())))
    });
    warnings.extend(undefined(program, outputs.iter().cloned().chain(in_bodies)));
    let terms = Terms::over(&program.dictionary);
    warnings.extend(super::mismatch::find(program, program.clauses.iter().map(|clause| &**clause), &terms));
    warnings.extend(super::column_types::find(program, &terms));
    warnings.extend(super::never::find(program, program.clauses.iter(), &terms));
    warnings.extend(super::habits::in_program(program, &terms));
    // The alternatives of a clause repeat the literals that they share.
    let mut seen = HashSet::default();
    warnings.retain(|it| {
        seen.insert((it.message().to_owned(), it.location().map(|(file, line)| (file.to_owned(), line))))
            || it.message().starts_with("singleton")
    });
    warnings
}

/// Warns of `cprox` and `pprox` facts in the program itself, unless a rule reads them.
pub(super) fn stray_proximities(
    program: &Checked,
    facts: Vec<(PredicateId, Place)>,
) -> impl Iterator<Item = Diagnostic> {
    let is_read =
        |predicate| program.clauses.iter().flat_map(|it| it.atoms()).any(|it| it.predicate == predicate);
    facts.into_iter().filter(move |fact| !is_read(fact.0)).map(|(_, place)| {
        Diagnostic::warning("in a program this is an ordinary fact, and makes nothing close")
            .at(place)
            .hint("move it to a file such as near.prox, and add `#prox near`")
    })
}

/// The alternatives of one written clause share its place. A variable is a singleton only if it is one in each of them
/// that has it.
fn singletons(alternatives: &[Arc<Clause>]) -> Vec<Diagnostic> {
    let counts =
        alternatives.iter().flat_map(|clause| (0..).zip(clause.occurrences()).map(move |it| (clause, it)));
    let named: Vec<_> = counts
        .map(|(clause, (variable, count))| (&clause.variables[variable].0, count, clause, variable))
        .collect();
    let mut passed_over: HashSet<&String> =
        named.iter().filter(|it| it.1 > 1 && alternatives.len() > 1).map(|it| it.0).collect();
    let once = named.iter().filter(|it| it.1 == 1 && !it.0.starts_with('_') && passed_over.insert(it.0));
    once.map(|&(name, _, clause, variable)| {
        Diagnostic::warning(format!("singleton variable: {name} appears only once"))
            .at(clause.place_of(variable))
            .hint(format!("if that is meant, write _ or _{name}"))
    })
    .collect()
}

/// One warning for each predicate among `uses` that nothing defines.
pub(super) fn undefined(
    program: &Checked,
    uses: impl Iterator<Item = (PredicateId, Place)>,
) -> Vec<Diagnostic> {
    let defined = program.defined();
    let mut defined_or_reported = defined.clone();
    let first_uses =
        uses.filter(|(predicate, _)| !std::mem::replace(&mut defined_or_reported[*predicate], true));
    let warn = |(predicate, place): (PredicateId, Place)| {
        let wanted = &program.predicates[predicate];
        let candidates =
            program.predicates.iter().zip(&defined).filter(|(it, defined)| **defined && it.is_ordinary());
        let hint = super::habits::for_predicate(wanted)
            .or_else(|| similar(wanted, candidates.map(|(other, _)| other)));
        Diagnostic::warning(format!("{wanted} is used but never defined")).at(place).hint(
            hint.unwrap_or_else(|| {
                "it has no clause and no #input, so it holds only for what updates assert".to_owned()
            }),
        )
    };
    first_uses.map(warn).collect()
}

/// A predicate to suggest. The smallest is the best, and the fields are compared in this order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Suggestion<'a> {
    edit_distance: usize,
    arity_difference: usize,
    signature: &'a Signature,
}

/// A hint that names the candidate most like `wanted`, if one is like it at all.
fn similar<'a>(wanted: &Signature, candidates: impl Iterator<Item = &'a Signature>) -> Option<String> {
    let suggestions = candidates.map(|other| Suggestion {
        edit_distance: strsim::osa_distance(&wanted.name.to_lowercase(), &other.name.to_lowercase()),
        arity_difference: other.arity.abs_diff(wanted.arity),
        signature: other,
    });
    let most_edits = (wanted.name.len() + 1) / BYTES_PER_EDIT;
    let nearest = suggestions.filter(|it| it.edit_distance <= most_edits).min()?.signature;
    Some(format!("a similar predicate exists: {nearest}"))
}

impl Checked {
    /// The warning for a change to a predicate that nothing before it has mentioned.
    pub fn unknown_predicate(&self, predicate: PredicateId, place: Place) -> Diagnostic {
        let wanted = &self.predicates[predicate];
        let warning = Diagnostic::warning(format!("the program does not mention {wanted}")).at(place);
        similar(wanted, self.predicates[..predicate].iter()).into_iter().fold(warning, Diagnostic::hint)
    }
}
