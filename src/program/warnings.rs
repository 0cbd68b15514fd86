//! What is legal but usually a slip of the pen.

use super::{Checked, Clause, PredicateId, Signature};
use crate::error::{Diagnostic, Place};
use crate::term::Terms;

pub(super) fn find(program: &Checked, outputs: &[(PredicateId, Place)]) -> Vec<Diagnostic> {
    let mut warnings: Vec<Diagnostic> =
        program.clauses.iter().flat_map(|clause| singletons(clause)).collect();
    let in_bodies = program.clauses.iter().flat_map(|clause| {
        let atoms = clause.atoms();
        atoms.map(|atom| (atom.predicate, clause.place.source.place(atom.span.clone())))
    });
    warnings.extend(undefined(program, outputs.iter().cloned().chain(in_bodies)));
    warnings.extend(super::mismatch::find(
        program,
        program.clauses.iter().map(|clause| &**clause),
        &Terms::over(&program.dictionary),
    ));
    warnings
}

fn singletons(clause: &Clause) -> Vec<Diagnostic> {
    let once = clause.occurrences().into_iter().enumerate().filter(|&(_, count)| count == 1);
    once.map(|(variable, _)| (variable, &clause.variables[variable].0))
        .filter(|(_, name)| !name.starts_with('_'))
        .map(|(variable, name)| {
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
    let mut settled = defined.clone();
    let first_uses = uses.filter(|(predicate, _)| !std::mem::replace(&mut settled[*predicate], true));
    let warn = |(predicate, place): (PredicateId, Place)| {
        let wanted = &program.predicates[predicate];
        let candidates =
            program.predicates.iter().zip(&defined).filter(|(it, defined)| **defined && !it.is_helper);
        let hint = similar(wanted, candidates.map(|(other, _)| other));
        Diagnostic::warning(format!("{wanted} is used but never defined")).at(place).hint(
            hint.unwrap_or_else(|| {
                "it has no clause and no #input, so it holds only for what updates assert".to_owned()
            }),
        )
    };
    first_uses.map(warn).collect()
}

/// A hint that names the candidate most like `wanted`, if one is like it at all.
fn similar<'a>(wanted: &Signature, candidates: impl Iterator<Item = &'a Signature>) -> Option<String> {
    let distances = candidates.map(|other| {
        let distance = strsim::osa_distance(&wanted.name.to_lowercase(), &other.name.to_lowercase());
        (distance, other.arity.abs_diff(wanted.arity), other)
    });
    let (.., nearest) = distances.filter(|&(distance, ..)| distance <= (wanted.name.len() + 1) / 3).min()?;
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
