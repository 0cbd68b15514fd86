//! Unfolding: puts the body of a predicate's only clause in place of an atom of it.
//!
//! `later(S,T) <-- score(S), score(T), T > S` has a row for every other pair. Unfolded, `not later(S,_)` only has to
//! find one T for each S.

use super::editor::{Editor, fresh_variables};
use crate::expression::{Comparison, Expression};
use crate::program::{Atom, Clause, Literal};
use crate::term::Pattern;
use crate::translate::Question;
use std::sync::Arc;

/// Unfolds the predicates that pair rows by a comparison, wherever a reader ignores an argument.
pub(super) fn unfold_comparisons(editor: &mut Editor) {
    let program = &editor.program;
    let mut kept = if let Question::Model = editor.question { program.outputs() } else { Vec::new() };
    kept.extend(program.proximity.predicate_links().map(|(linked, ..)| linked));
    kept.extend(program.best.keys());
    let mut clauses = vec![0; program.predicates.len()];
    program.clauses.iter().for_each(|clause| clauses[clause.head.predicate] += 1);
    kept.into_iter().for_each(|predicate| clauses[predicate] = 0);
    let is_defined_by = |clause: &&Arc<Clause>| {
        let predicate = clause.head.predicate;
        clauses[predicate] == 1
            && !program.predicates[predicate].is_helper
            && program.facts.get(&predicate).is_none_or(|facts| facts.len() == 0)
            && !program.proximity.has_constructors()
            && pairs_by_comparison(clause)
    };
    for definition in program.clauses.iter().filter(is_defined_by).cloned().collect::<Vec<_>>() {
        let ignores_some = |atom: &Atom, reader: &Clause| {
            let occurrences = reader.occurrences();
            atom.arguments.iter().filter_map(Pattern::as_variable).any(|variable| occurrences[variable] == 1)
        };
        if unfold_all(editor, &definition, &ignores_some) {
            editor.assumptions.factless.push(definition.head.predicate);
        }
    }
}

/// Whether the clause compares several atoms, and is plain enough to be unfolded.
fn pairs_by_comparison(clause: &Clause) -> bool {
    let (head, atoms) = (&clause.head.arguments, || clause.positive_atoms());
    let is_matched = |(at, argument): (usize, &Pattern)| {
        argument.as_variable().is_some()
            && !head[..at].contains(argument)
            && atoms().any(|it| it.arguments.contains(argument))
    };
    let is_flat = |literal: &Literal| match literal {
        Literal::Atom(atom, _) => {
            atom.predicate != clause.head.predicate && !atom.arguments.iter().any(Pattern::is_built)
        }
        Literal::Compare(_, left, right) => !left.has_compound() && !right.has_compound(),
        _ => false,
    };
    atoms().count() > 1
        && clause
            .body
            .iter()
            .any(|it| matches!(it, Literal::Compare(comparison, ..) if *comparison != Comparison::Equal))
        && clause.attenuation.is_top()
        && head.iter().enumerate().all(is_matched)
        && clause.body.iter().all(is_flat)
}

/// Unfolds each atom of the definition's predicate that is wanted, and tells whether there was any. The definition
/// has different variables in its head, does not attenuate, and has only atoms and comparisons without compound terms.
pub(super) fn unfold_all(
    editor: &mut Editor,
    definition: &Clause,
    is_wanted: &dyn Fn(&Atom, &Clause) -> bool,
) -> bool {
    let mut has_unfolded = false;
    editor.revise_rules(|reader| {
        let is_unfolded = |literal: &Literal| {
            matches!(literal, Literal::Atom(atom, _) if atom.predicate == definition.head.predicate && is_wanted(atom, reader))
        };
        // `#W` reads the value of a single atom, so that atom must stay.
        if !reader.body.iter().any(is_unfolded) || matches!(reader.body.last(), Some(Literal::ReadValue(_))) {
            return None;
        }
        let mut unfolded = Clause { body: Vec::new(), ..reader.clone() };
        for literal in &reader.body {
            let Some((atom, threshold)) = literal.atoms().pop().zip(literal.threshold()).filter(|_| is_unfolded(literal)) else {
                unfolded.body.push(literal.clone());
                continue;
            };
            let mut images = fresh_variables(&mut unfolded, definition.variables.len());
            definition.head.variables().zip(&atom.arguments).for_each(|(own, given)| images[own] = given.clone());
            for own in &definition.body {
                let mut copy = substituted(own, &images);
                copy.require(threshold);
                unfolded.body.push(copy);
            }
        }
        has_unfolded = true;
        Some(unfolded)
    });
    has_unfolded
}

fn substituted(literal: &Literal, images: &[Pattern]) -> Literal {
    let image =
        |pattern: &Pattern| pattern.as_variable().map_or(pattern, |variable| &images[variable]).clone();
    let side =
        |side: &Expression| side.substituted(&|variable| Some(Expression::Term(images[variable].clone())));
    match literal {
        Literal::Atom(atom, threshold) => Literal::Atom(
            Atom { arguments: atom.arguments.iter().map(image).collect(), ..atom.clone() },
            threshold.clone(),
        ),
        Literal::Compare(comparison, left, right) => Literal::Compare(*comparison, side(left), side(right)),
        _ => unreachable!("a definition has only atoms and comparisons"),
    }
}
