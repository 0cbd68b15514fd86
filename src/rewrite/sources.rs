//! Walks a recursion from all sources at once, where a clause does not care which source leads where.
//!
//! `reached(Y) <-- source(X), path(X,Y)` needs no pair of X and Y. It is [factored](super::factoring) with the
//! sources as the first contexts, and no column for the seed.

use super::editor::Editor;
use super::factoring::Factoring;
use super::recursion::Definitions;
use crate::program::{Atom, Clause, Literal};
use crate::term::Pattern;
use crate::translate::{Adornment, Question, traits};

pub(super) fn walk_from_all(editor: &mut Editor) {
    let program = &editor.program;
    if program.proximity.has_constructors() {
        return;
    }
    let mut may_walk = vec![false; program.predicates.len()];
    program.clauses.iter().for_each(|clause| may_walk[clause.head.predicate] = true);
    if let Question::Model = editor.question {
        program.outputs().into_iter().for_each(|output| may_walk[output] = false);
    }
    let all = program.clauses.iter().enumerate();
    let candidates: Vec<_> =
        all.flat_map(|(at, clause)| sourced(clause, &may_walk).into_iter().map(move |it| (at, it))).collect();
    if candidates.is_empty() {
        return;
    }
    let Ok(traits) = traits(program, editor.problem.terms) else { return };
    let (definitions, mut found) = (Definitions::new(editor, &traits), Vec::new());
    for (at, Sourced { source, walk, adornment }) in candidates {
        let clause = &program.clauses[at];
        let [from, walked] = [source, walk].map(|literal| clause.body[literal].atoms()[0].predicate);
        let is_above = traits[clause.head.predicate].component != traits[walked].component;
        if is_above && traits[walked].is_recursive && traits[walked].is_finite() && traits[from].is_finite() {
            let factoring = Factoring::from_source(walked, &adornment, from, &definitions);
            found.extend(factoring.map(|it| (at, source, walk, it)));
        }
    }
    found.dedup_by_key(|it| it.0);
    for (at, source, walk, factoring) in found {
        let mut clause = Clause::clone(&editor.program.clauses[at]);
        clause.body[walk] = factoring.apply_to_source(&clause, source, walk, editor);
        clause.body.remove(source);
        editor.edit().clauses[at] = clause.into();
        editor.assumptions.is_speculative = true;
    }
}

/// Two literals of a body, of which the first does nothing but give the second the arguments of the adornment.
struct Sourced {
    source: usize,
    walk: usize,
    adornment: Adornment,
}

/// The pairs of a source and a walk in a clause. `may_walk` marks the predicates that have rules and are not printed.
fn sourced(clause: &Clause, may_walk: &[bool]) -> Vec<Sourced> {
    let atoms = clause.body.iter().enumerate().filter_map(|(at, literal)| match literal {
        Literal::Atom(atom, threshold) => Some((at, atom, threshold)),
        _ => None,
    });
    let walks =
        atoms.clone().filter(|(_, atom, threshold)| may_walk[atom.predicate] && threshold.is_unbounded());
    let pairs = walks
        .flat_map(|walk| atoms.clone().filter(move |it| it.0 != walk.0).map(move |source| (source, walk)));
    let occurrences = clause.occurrences();
    let adornment = |source: &Atom, walk: &Atom| {
        let is_given = |argument: &Pattern| {
            argument.as_variable().is_some_and(|it| source.variables().any(|own| own == it))
        };
        let is_private = |it| {
            occurrences[it] == 1 || (occurrences[it] == 2 && walk.arguments.contains(&Pattern::variable(it)))
        };
        let adornment: Adornment = walk.arguments.iter().map(is_given).collect();
        (source.variables().all(is_private) && adornment.contains(&true)).then_some(adornment)
    };
    pairs
        .filter_map(|(source, walk)| {
            Some(Sourced { source: source.0, walk: walk.0, adornment: adornment(source.1, walk.1)? })
        })
        .collect()
}
