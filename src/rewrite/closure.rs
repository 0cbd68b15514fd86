//! Makes transitive closures linear.
//!
//! `p(X,Z) <-- p(X,Y), p(Y,Z)` finds each pair once for every term between the two, which is cubic, and no known
//! argument can narrow it. With the other clauses of `p` concluding `step`, the same atoms come from
//! `p(X,Y) <-- step(X,Y)` and `p(X,Z) <-- p(X,Y), step(Y,Z)`. A symmetric clause only mirrors the steps.
//!
//! The values are the same because the glb is associative. An attenuation or a proximity in the closing clause
//! would count how the path was put together, so those are left alone.

use super::editor::{Editor, with_head};
use crate::program::{Clause, Literal, PredicateId};
use crate::term::{Pattern, Variable};
use std::collections::BTreeMap;
use std::sync::Arc;

pub(super) fn linearise(editor: &mut Editor) {
    let program = editor.problem.program;
    let transitive = |clause: &Arc<Clause>| Some((clause.head.predicate, transitive_positions(clause)?));
    let mut closures: BTreeMap<_, _> = program.clauses.iter().filter_map(transitive).collect();
    program.proximity.predicate_links().for_each(|(linked, ..)| _ = closures.remove(&linked));
    for (predicate, positions) in closures.into_iter().filter(|_| !program.proximity.has_constructors()) {
        linearise_one(editor, predicate, positions);
    }
}

fn linearise_one(editor: &mut Editor, predicate: PredicateId, positions: [usize; 2]) {
    let own = editor.program.clauses.iter().filter(|clause| clause.head.predicate == predicate).cloned();
    let (closing, others): (Vec<_>, Vec<_>) = own.partition(|it| transitive_positions(it) == Some(positions));
    let (mirroring, others): (Vec<_>, Vec<_>) =
        others.into_iter().partition(|it| is_symmetric(it, positions));
    // Steps that are made from the closure can be as many as its pairs.
    if others.iter().any(|clause| clause.atoms().any(|atom| atom.predicate == predicate)) {
        return;
    }
    let (closing, step) =
        (&closing[0], editor.add_predicate(predicate, "step", closing[0].head.arguments.len()));
    editor.edit().clauses.retain(|clause| clause.head.predicate != predicate);
    let facts = editor.clause_for_facts(predicate, closing);
    for clause in others.into_iter().map(Arc::unwrap_or_clone).chain(facts) {
        for is_mirrored in [false, true].into_iter().take(if mirroring.is_empty() { 1 } else { 2 }) {
            let mut arguments = clause.head.arguments.clone();
            if is_mirrored {
                arguments.swap(positions[0], positions[1]);
            }
            editor.add_clause(with_head(clause.clone(), step, arguments));
        }
    }
    editor.add_clause(editor.copying(predicate, step, closing));
    let mut linear = Clause::clone(closing);
    for literal in &mut linear.body {
        if let Literal::Atom(atom, _) = literal
            && atom.arguments[positions[1]] == closing.head.arguments[positions[1]]
        {
            atom.predicate = step;
        }
    }
    editor.add_clause(linear);
}

/// The variables of the head and of each premise, if the clause does nothing but rearrange atoms of its own
/// predicate, and those of the head are distinct.
fn rearrangement(clause: &Clause) -> Option<(Vec<Variable>, Vec<Vec<Variable>>)> {
    let variables =
        |arguments: &[Pattern]| arguments.iter().map(Pattern::as_variable).collect::<Option<Vec<_>>>();
    let premise = |literal: &Literal| match literal {
        Literal::Atom(atom, threshold)
            if atom.predicate == clause.head.predicate && threshold.is_unbounded() =>
        {
            variables(&atom.arguments)
        }
        _ => None,
    };
    let premises = clause.body.iter().map(premise).collect::<Option<_>>()?;
    let head = variables(&clause.head.arguments)?;
    let is_distinct = (0..head.len()).all(|at| !head[..at].contains(&head[at]));
    (is_distinct && clause.attenuation.is_top()).then_some((head, premises))
}

/// The two positions in which the clause is transitive. All three atoms have the same variables elsewhere.
fn transitive_positions(clause: &Clause) -> Option<[usize; 2]> {
    let (head, premises) = rearrangement(clause)?;
    let only_change = |premise: &Vec<Variable>| {
        let changed: Vec<usize> = (0..head.len()).filter(|&at| premise[at] != head[at]).collect();
        <[usize; 1]>::try_from(changed).ok().map(|[at]| (at, premise[at]))
    };
    let [first, second] = &premises[..] else { return None };
    let ((a, middle), (b, same)) = only_change(first).zip(only_change(second))?;
    (a != b && middle == same && !head.contains(&middle)).then_some([a.min(b), a.max(b)])
}

fn is_symmetric(clause: &Clause, [from, to]: [usize; 2]) -> bool {
    rearrangement(clause).is_some_and(|(mut head, premises)| {
        head.swap(from, to);
        premises == [head]
    })
}
