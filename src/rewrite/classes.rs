//! Represents an equivalence by its classes, which union-find gives in linear time.
//!
//! `same(X,Y)` becomes `class(X,C), class(Y,C)` in every clause that reads it, so its pairs are never listed unless
//! they are printed. A negation or an aggregate over what is the same as X is worked out once for each class.

use super::editor::{Editor, fresh_variables, with_head};
use super::recursion::Definitions;
use super::unfold::unfold_all;
use crate::expression::Aggregate;
use crate::program::{Atom, Clause, Literal, PredicateId, Subquery};
use crate::term::Pattern;
use crate::translate::traits;
use foldhash::HashMap;

/// Whether a symmetric and transitive predicate, whose remaining clauses are `others`, can be represented by classes.
/// Its links must be finite, must not depend on it, and must all hold with top. If so, the last condition is added to
/// the assumptions.
pub(super) fn are_enough(editor: &mut Editor, predicate: PredicateId, others: &[Clause]) -> bool {
    let Ok(traits) = traits(&editor.program, editor.problem.terms) else { return false };
    let is_beneath = |atom: &Atom| traits[atom.predicate].component != traits[predicate].component;
    if !traits[predicate].is_finite() || !others.iter().flat_map(Clause::atoms).all(is_beneath) {
        return false;
    }
    let definitions = Definitions::new(editor, &traits);
    let crisp = (0..editor.program.domain.width()).map(|part| definitions.crisp(&[], &[predicate], part));
    let Some(crisp) = crisp.collect::<Option<Vec<_>>>() else { return false };
    editor.assumptions.crisp.extend(crisp.concat());
    true
}

/// Defines the predicate, which has no clauses left, as the equivalence that `link` generates.
pub(super) fn define(editor: &mut Editor, predicate: PredicateId, link: PredicateId, origin: &Clause) {
    let name = format!("{}.graph", editor.program.predicates[predicate].name);
    let (graph, class) =
        (editor.edit().predicates.helper(name, 2), editor.add_predicate(predicate, "class", 2));
    editor.guidance.whole.extend([graph, class]);
    editor.add_clause(editor.copying(graph, link, origin));
    let mut blank = editor.blank(origin);
    let [x, y, label] = fresh_variables(&mut blank, 3).try_into().expect("three variables");
    for ends in [[&x, &y], [&y, &x]] {
        let linked = editor.premise(link, ends.map(Pattern::clone).into(), origin);
        let body = vec![linked, class_of(graph, &x, &label, origin)];
        editor.add_clause(with_head(Clause { body, ..blank.clone() }, class, vec![x.clone(), label.clone()]));
    }
    let body =
        [&x, &y].map(|member| editor.premise(class, vec![member.clone(), label.clone()], origin)).into();
    let definition = with_head(Clause { body, ..blank }, predicate, vec![x, y]);
    unfold_all(editor, &definition, &|_, _| true);
    editor.add_clause(definition);
    group_by_class(editor, class, graph);
    // The links are now computed for all arguments, whatever is asked.
    editor.assumptions.is_speculative = true;
}

/// The aggregate that gives `label` the connected component of `member` in `graph`.
fn class_of(graph: PredicateId, member: &Pattern, label: &Pattern, origin: &Clause) -> Literal {
    Literal::Subquery(Subquery {
        atom: Atom { predicate: graph, arguments: vec![member.clone()], span: origin.head.span.clone() },
        aggregate: label.as_variable().map(|label| (Aggregate::Component, label)),
        written: Vec::new(),
        range: None,
    })
}

/// Groups subqueries by class instead of by member. If a helper uses a variable of its group only to look up its class,
/// that lookup moves to the clause that uses the helper.
fn group_by_class(editor: &mut Editor, class: PredicateId, graph: PredicateId) {
    let mut groups = HashMap::default();
    editor.revise(|clause| {
        let subqueries =
            clause.body.iter().filter(|it| matches!(it, Literal::Subquery(_))).flat_map(Literal::atoms);
        groups.extend(subqueries.map(|atom| (atom.predicate, atom.arguments.len())));
        None
    });
    let mut regrouped: HashMap<PredicateId, usize> = HashMap::default();
    editor.revise(|helper| {
        let (group, occurrences) =
            (&helper.head.arguments[..*groups.get(&helper.head.predicate)?], helper.occurrences());
        let (at, position, label) = helper.body.iter().enumerate().find_map(|(at, literal)| {
            let Literal::Atom(Atom { predicate, arguments, .. }, _) = literal else { return None };
            let is_passed =
                |it: &Pattern| *it == arguments[0] && it.as_variable().is_some_and(|it| occurrences[it] == 2);
            let position = (*predicate == class).then(|| group.iter().position(is_passed))??;
            Some((at, position, arguments[1].clone()))
        })?;
        regrouped.insert(helper.head.predicate, position);
        let mut helper = helper.clone();
        helper.body.remove(at);
        helper.head.arguments[position] = label;
        Some(helper)
    });
    editor.revise(|clause| {
        clause.atoms().find(|atom| regrouped.contains_key(&atom.predicate))?;
        let mut user = clause.clone();
        for (at, literal) in clause.body.iter().enumerate() {
            let Literal::Subquery(subquery) = literal else { continue };
            let Some(&position) = regrouped.get(&subquery.atom.predicate) else { continue };
            let (mut subquery, label) = (subquery.clone(), fresh_variables(&mut user, 1).remove(0));
            let member = std::mem::replace(&mut subquery.atom.arguments[position], label.clone());
            user.body[at] = Literal::Subquery(subquery);
            user.body.push(class_of(graph, &member, &label, clause));
        }
        Some(user)
    });
}
