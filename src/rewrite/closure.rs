//! Makes transitive closures linear.
//!
//! `p(X,Z) <-- p(X,Y), p(Y,Z)` finds each pair once for every term between the two, which is cubic, and no known
//! argument can narrow it. With the other clauses of `p` concluding `step`, the same atoms come from
//! `p(X,Y) <-- step(X,Y)` and `p(X,Z) <-- p(X,Y), step(Y,Z)`. A symmetric clause only has to mirror the steps.
//! Further arguments may stay the same throughout, and further literals may ask something of those.
//!
//! The values are the same because the glb is associative. An attenuation or a proximity in the closing clause
//! would count how the path was put together, so those are left alone.

use super::classes;
use super::editor::{Editor, with_head};
use crate::expression::{Comparison, Expression};
use crate::program::{Atom, Clause, Literal, PredicateId};
use crate::term::{Pattern, Term, Terms};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// The positions of the two ends of a pair.
type Ends = [usize; 2];
/// The constants in the head of a closing clause, with their positions.
type ConstantKey = Vec<(usize, Term)>;

pub(super) fn linearise(editor: &mut Editor) {
    let program = editor.problem.program;
    if program.proximity.has_constructors() {
        return;
    }
    let transitive = |clause: &Arc<Clause>| Some((clause.head.predicate, transitivity(clause)?.0));
    let mut closures: BTreeMap<_, _> = program.clauses.iter().filter_map(transitive).collect();
    program.proximity.predicate_links().for_each(|(linked, ..)| _ = closures.remove(&linked));
    closures.retain(|predicate, _| !program.best.contains_key(predicate));
    for (predicate, ends) in closures {
        linearise_one(editor, predicate, ends);
    }
}

/// A closing clause is one that is transitive in `ends`, and a mirroring clause is one that is symmetric in them.
fn linearise_one(editor: &mut Editor, predicate: PredicateId, ends: Ends) {
    let (mut closing, mut mirroring, mut others) = (Vec::new(), Vec::new(), Vec::new());
    for clause in editor.program.clauses.iter().filter(|clause| clause.head.predicate == predicate) {
        match (transitivity(clause).filter(|found| found.0 == ends), symmetry(clause, ends)) {
            (Some((_, last_step)), _) => closing.push((Clause::clone(clause), last_step)),
            (None, Some(premise)) => mirroring.push((Clause::clone(clause), premise)),
            (None, None) => others.push(Clause::clone(clause)),
        }
    }
    let is_plain = |(clause, _): &(Clause, usize), premises| {
        clause.body.len() == premises && clause.head.arguments.iter().all(|it| it.as_variable().is_some())
    };
    let (origin, arity) = (closing[0].0.clone(), editor.program.predicates[predicate].arity);
    let is_equivalence =
        arity == 2 && closing.iter().any(|it| is_plain(it, 2)) && mirroring.iter().any(|it| is_plain(it, 1));
    // If another clause reads the closure, the steps can be as many as its pairs, and the rewrite gains nothing.
    if is_plain(&closing[0], 2)
        && others.iter().flat_map(Clause::atoms).any(|atom| atom.predicate == predicate)
    {
        return;
    }
    let has_classes = is_equivalence && classes::are_enough(editor, predicate, &others);
    let keys = constant_keys(closing.iter().map(|it| &it.0), editor.problem.terms);
    let is_closing = |clause: &Clause| transitivity(clause).is_some_and(|found| found.0 == ends);
    // Where only a few keys are closed, the other clauses stay, and just their rows for those keys become steps too.
    editor
        .edit()
        .clauses
        .retain(|clause| clause.head.predicate != predicate || (keys.is_some() && !is_closing(clause)));
    let link = editor.add_predicate(predicate, if mirroring.is_empty() { "step" } else { "link" }, arity);
    for clause in others.into_iter().chain(editor.clause_for_facts(predicate, &origin)) {
        for key in keys.as_deref().unwrap_or(&[Vec::new()]) {
            restricted(&clause, key)
                .into_iter()
                .for_each(|clause| editor.add_clause(concluding(clause, link)));
        }
    }
    if has_classes {
        return classes::define(editor, predicate, link, &origin);
    }
    let step = if mirroring.is_empty() { link } else { editor.add_predicate(predicate, "step", arity) };
    if step != link {
        editor.add_clause(editor.copying(step, link, &origin));
    }
    mirroring
        .into_iter()
        .for_each(|(clause, at)| editor.add_clause(concluding(reading(clause, at, link), step)));
    if keys.is_none() {
        editor.add_clause(editor.copying(predicate, step, &origin));
    }
    closing.into_iter().for_each(|(clause, at)| editor.add_clause(reading(clause, at, step)));
}

/// The different keys of the closing clauses, if each has one. Numbers are left out, since `=` on them is not exact.
fn constant_keys<'a>(closing: impl Iterator<Item = &'a Clause>, terms: &Terms) -> Option<Vec<ConstantKey>> {
    let key = |clause: &Clause| {
        let constants =
            clause.head.arguments.iter().enumerate().filter_map(|(at, it)| Some((at, it.as_ground()?)));
        Some(constants.filter(|&(_, term)| terms.number(term).is_none()).collect::<ConstantKey>())
            .filter(|key| !key.is_empty())
    };
    Some(closing.map(key).collect::<Option<BTreeSet<ConstantKey>>>()?.into_iter().collect())
}

/// The clause, restricted to the heads that have the key's constants. `None` if its head has other constants there.
fn restricted(clause: &Clause, key: &ConstantKey) -> Option<Clause> {
    let mut clause = clause.clone();
    for &(at, term) in key {
        let [own, wanted] = [clause.head.arguments[at].clone(), Pattern::ground(term)];
        match own.as_ground() {
            Some(own) => (own == term).then_some(())?,
            None => clause.body.push(Literal::Compare(
                Comparison::Equal,
                Expression::Term(own),
                Expression::Term(wanted),
            )),
        }
    }
    Some(clause)
}

fn concluding(clause: Clause, predicate: PredicateId) -> Clause {
    let arguments = clause.head.arguments.clone();
    with_head(clause, predicate, arguments)
}

fn reading(mut clause: Clause, literal: usize, predicate: PredicateId) -> Clause {
    if let Literal::Atom(atom, _) = &mut clause.body[literal] {
        atom.predicate = predicate;
    }
    clause
}

/// The premises of the clause's own predicate that have no threshold, if it does not attenuate.
fn own_premises(clause: &Clause) -> impl Iterator<Item = (usize, &Atom)> + Clone {
    clause.body.iter().enumerate().filter_map(|(at, literal)| match literal {
        Literal::Atom(atom, threshold) if atom.predicate == clause.head.predicate => {
            (threshold.is_unbounded() && clause.attenuation.is_top()).then_some((at, atom))
        }
        _ => None,
    })
}

/// Whether these are different variables, each of which the clause mentions just twice.
fn only_connect(clause: &Clause, arguments: &[&Pattern]) -> bool {
    let occurrences = clause.occurrences();
    arguments.iter().enumerate().all(|(at, argument)| {
        argument.as_variable().is_some_and(|it| occurrences[it] == 2) && !arguments[..at].contains(argument)
    })
}

/// The positions in which the clause is transitive, and the number of the premise that takes the last step.
fn transitivity(clause: &Clause) -> Option<(Ends, usize)> {
    let head = &clause.head.arguments;
    let changes = own_premises(clause).filter_map(|(number, premise)| {
        let changed: Vec<usize> = (0..head.len()).filter(|&at| premise.arguments[at] != head[at]).collect();
        <[usize; 1]>::try_from(changed).ok().map(|[at]| (number, at, &premise.arguments[at]))
    });
    let mut pairs = changes.clone().flat_map(|last| changes.clone().map(move |first| (last, first)));
    pairs.find_map(|((last_step, from, middle), (_, to, same))| {
        let is_transitive =
            from < to && middle == same && only_connect(clause, &[&head[from], middle, &head[to]]);
        is_transitive.then_some(([from, to], last_step))
    })
}

/// The number of the premise that the head mirrors.
fn symmetry(clause: &Clause, [from, to]: Ends) -> Option<usize> {
    let mut mirrored = clause.head.arguments.clone();
    mirrored.swap(from, to);
    let premise = own_premises(clause).find(|(_, premise)| premise.arguments == mirrored)?.0;
    only_connect(clause, &[&mirrored[from], &mirrored[to]]).then_some(premise)
}
