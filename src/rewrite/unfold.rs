//! Unfolding: puts the body of a predicate's only clause in place of an atom of it.
//!
//! `later(S,T) <-- score(S), score(T), T > S` has a row for every other pair. Unfolded, `not later(S,_)` only has to
//! find one T for each S. Likewise `alike(A,B,$levenshtein(A,B)) <-- word(A), word(B)` is a cross product, which becomes a
//! similarity join inside a reader that bounds the distance.

use super::editor::{Editor, fresh_variables};
use crate::expression::{Comparison, Expression};
use crate::program::{Atom, Clause, Literal};
use crate::term::Pattern;
use crate::translate::Question;
use std::sync::Arc;

/// Unfolds the predicates that pair rows by a comparison, wherever a reader ignores an argument, and those that pair
/// all rows by a measure, wherever a reader bounds it.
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
            && is_plain(clause)
    };
    for definition in program.clauses.iter().filter(is_defined_by).cloned().collect::<Vec<_>>() {
        let ignores_some = |atom: &Atom, reader: &Clause| {
            let occurrences = reader.occurrences();
            atom.arguments.iter().filter_map(Pattern::as_variable).any(|variable| occurrences[variable] == 1)
        };
        let measured = open_measures(&definition);
        let is_wanted = |atom: &Atom, reader: &Clause| match &measured[..] {
            [] => pairs_by_comparison(&definition) && ignores_some(atom, reader),
            _ => bounds_measure(atom, reader, &measured),
        };
        if unfold_all(editor, &definition, &is_wanted) {
            editor.assumptions.factless.push(definition.head.predicate);
        }
    }
}

fn pairs_by_comparison(clause: &Clause) -> bool {
    let mut literals = clause.body.iter();
    literals.any(|it| matches!(it, Literal::Compare(comparison, ..) if *comparison != Comparison::Equal))
}

/// The columns of the head that a measure fills, and that no other literal reads.
fn open_measures(clause: &Clause) -> Vec<usize> {
    let occurrences = clause.occurrences();
    let is_measured = |argument: &Pattern| {
        let is_result = |side: &Expression| {
            side.as_variable().is_some_and(|it| Some(it) == argument.as_variable() && occurrences[it] == 2)
        };
        clause.body.iter().any(|literal| {
            matches!(literal, Literal::Compare(Comparison::Equal, a, b)
                if (is_result(a) && b.calls_measure()) || (is_result(b) && a.calls_measure()))
        })
    };
    (0..clause.head.arguments.len()).filter(|&at| is_measured(&clause.head.arguments[at])).collect()
}

/// Whether the reader bounds one of these columns of the atom, and gives none a value in another way. An equation has a
/// tolerance that a match does not, so the measure must be what gives the value.
fn bounds_measure(atom: &Atom, reader: &Clause, columns: &[usize]) -> bool {
    let is_inequality =
        |literal: &&Literal| matches!(literal, Literal::Compare(order, ..) if order.is_order());
    let (inequalities, others): (Vec<_>, Vec<_>) = reader.body.iter().partition(is_inequality);
    let count = |literals: &[&Literal], variable| {
        literals.iter().flat_map(|it| it.variables()).filter(|&it| it == variable).count()
    };
    let variables: Option<Vec<_>> = columns.iter().map(|&at| atom.arguments[at].as_variable()).collect();
    let attenuates = |variable| reader.attenuation.variables.iter().any(|it| it.1 == variable);
    variables.is_some_and(|all| {
        all.iter().all(|&it| count(&others, it) == 1)
            && all.iter().any(|&it| count(&inequalities, it) > 0 || attenuates(it))
    })
}

/// Whether the clause joins several atoms, and is plain enough to be unfolded.
fn is_plain(clause: &Clause) -> bool {
    let (head, atoms, measured) = (&clause.head.arguments, || clause.positive_atoms(), open_measures(clause));
    let is_matched = |(at, argument): (usize, &Pattern)| {
        argument.as_variable().is_some()
            && !head[..at].contains(argument)
            && (measured.contains(&at) || atoms().any(|it| it.arguments.contains(argument)))
    };
    let is_flat = |literal: &Literal| match literal {
        Literal::Atom(atom, _) => {
            atom.predicate != clause.head.predicate && !atom.arguments.iter().any(Pattern::is_built)
        }
        Literal::Compare(_, left, right) => !left.has_compound() && !right.has_compound(),
        _ => false,
    };
    atoms().count() > 1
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
    // A goal that shows values knows its literals by their places.
    let has_values = matches!(&editor.question, Question::Goal(goal) if !goal.valued.is_empty());
    editor.revise(|reader| {
        let is_unfolded = |literal: &Literal| {
            matches!(literal, Literal::Atom(atom, _) if atom.predicate == definition.head.predicate && is_wanted(atom, reader))
        };
        // `#W` reads the value of a single atom, so that atom must stay.
        if !reader.body.iter().any(is_unfolded) || matches!(reader.body.last(), Some(Literal::ReadValue(_))) {
            return None;
        }
        if reader.is_goal() && (has_values || open_measures(definition).is_empty()) {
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
    let side = |side: &Expression| {
        let mut side = side.clone();
        side.for_each_pattern(&mut |pattern| {
            let may_be_rounded = pattern.may_be_rounded;
            *pattern = image(pattern);
            pattern.may_be_rounded = may_be_rounded;
        });
        side
    };
    match literal {
        Literal::Atom(atom, threshold) => Literal::Atom(
            Atom { arguments: atom.arguments.iter().map(image).collect(), ..atom.clone() },
            threshold.clone(),
        ),
        Literal::Compare(comparison, left, right) => Literal::Compare(*comparison, side(left), side(right)),
        _ => unreachable!("a definition has only atoms and comparisons"),
    }
}
