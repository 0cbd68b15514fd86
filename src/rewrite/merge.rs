//! Merges rules that differ only in their constants and attenuation into one rule and a table of those.
//! Thousands of mined rules then cost one join.

use crate::expression::{Comparison, Expression};
use crate::program::Facts;
use crate::qualification::{Domain, written_exactly};
use crate::term::{Pattern, Term, Terms, Variable, View};
use crate::translate::{Constraint, Equations, Intersection, Member, Relation, RelationId, Slot};
use foldhash::HashMap;
use std::sync::Arc;

/// How many rules of one shape it takes to merge them. A lower number saves more joins, but a rule that is left apart
/// gets a plan for its own constants and a line of its own in `--stats`.
const MANY_RULES: usize = 64;

/// A rule with its constants, in the order in which [`replace_constants`] meets them.
type Instance = (Intersection, Vec<Term>);

pub(super) fn merge_alike(equations: &mut Equations, domain: &Domain, terms: &Terms) {
    for relation in 0..equations.relations.len() {
        if equations.relations[relation].union.len() < MANY_RULES {
            continue;
        }
        for group in by_shape(std::mem::take(&mut equations.relations[relation].union)) {
            // An error must name the clause that it is in.
            let Intersection { attenuation, constraints, .. } = &group[0].0;
            let can_fault =
                !attenuation.variables.is_empty() || constraints.iter().any(Constraint::can_fault);
            let rules = match group.len() < MANY_RULES || can_fault {
                true => group.into_iter().map(|(rule, _)| rule).collect(),
                false => vec![merged(&group, relation, equations, domain, terms)],
            };
            equations.relations[relation].union.extend(rules);
        }
    }
}

/// Shows `replacement` each constant of the atoms and the tests, and puts a column in its place if it gives one.
fn replace_constants(rule: &mut Intersection, replacement: &mut dyn FnMut(Term) -> Option<Variable>) {
    let mut patterns = Vec::new();
    let mut slots: Vec<&mut Slot> =
        rule.head.iter_mut().chain(rule.members.iter_mut().flat_map(|it| &mut it.arguments)).collect();
    for constraint in &mut rule.constraints {
        match constraint {
            Constraint::Shape(whole, pattern) => {
                slots.push(whole);
                patterns.push(pattern);
            }
            Constraint::Test(_, left, right) => {
                patterns.extend([left, right].into_iter().filter_map(|side| match side {
                    Expression::Term(pattern) => Some(pattern),
                    Expression::Apply(..) => None,
                }))
            }
            _ => {}
        }
    }
    for slot in slots {
        if let Slot::Constant(term) = *slot {
            *slot = replacement(term).map_or(*slot, Slot::Column);
        }
    }
    for pattern in patterns {
        pattern
            .as_ground()
            .and_then(&mut *replacement)
            .into_iter()
            .for_each(|it| *pattern = Pattern::variable(it));
    }
}

/// The groups of rules that differ only in constants and attenuation, in the order of their first ones.
fn by_shape(union: Vec<Intersection>) -> Vec<Vec<Instance>> {
    let (mut numbers, mut groups) = (HashMap::default(), Vec::new());
    for rule in union {
        let (mut shape, mut constants) = (rule.clone(), Vec::new());
        replace_constants(&mut shape, &mut |term| {
            constants.push(term);
            Some(Variable::MAX)
        });
        let Intersection { head, columns, members, constraints, attenuation, .. } = shape;
        let number = *numbers
            .entry((head, columns, members, constraints, attenuation.variables))
            .or_insert(groups.len());
        groups.resize_with(numbers.len(), Vec::new);
        groups[number].push((rule, constants));
    }
    groups
}

/// The one rule for a group. It joins a new table with a row for each rule, and a column for each constant and each
/// part of the attenuation in which the rules differ.
fn merged(
    group: &[Instance],
    target: RelationId,
    equations: &mut Equations,
    domain: &Domain,
    terms: &Terms,
) -> Intersection {
    let ((first, first_constants), top) = (&group[0], domain.top());
    let factor = |rule: &Intersection, part: usize| rule.attenuation.constant.0[part];
    let places =
        (0..first_constants.len()).filter(|&at| group.iter().any(|it| it.1[at] != first_constants[at]));
    let parts =
        (0..domain.width()).filter(|&part| group.iter().any(|it| factor(&it.0, part) != factor(first, part)));
    let (places, parts): (Vec<usize>, Vec<usize>) = (places.collect(), parts.collect());

    let (mut table, mut numbers) =
        (Facts::new(places.len() + parts.len(), domain.width()), HashMap::default());
    for (rule, constants) in group {
        let factors = parts.iter().map(|&part| factor(rule, part)).map(|factor| {
            *numbers
                .entry(factor.to_bits())
                .or_insert_with(|| terms.make(View::Number(written_exactly(factor))))
        });
        table.push(&places.iter().map(|&at| constants[at]).chain(factors).collect::<Vec<Term>>(), &top.0);
    }

    let (mut rule, mut place) =
        (Intersection { columns: first.columns + places.len(), ..first.clone() }, 0..);
    replace_constants(&mut rule, &mut |_| Some(first.columns + places.binary_search(&place.next()?).ok()?));
    for &part in &parts {
        let column = rule.new_column();
        rule.attenuation.variables.push((part, column));
        rule.attenuation.constant.set_top_in(part);
    }
    let (columns, name) =
        (first.columns..rule.columns, equations.relations[target].name.with_suffix(".rules"));
    hash_equations(&mut rule, first);
    let stored = usize::MAX - 1 - equations.tables.len();
    equations.tables.insert(stored, Arc::new(table));
    rule.members.push(Member::counted(
        equations.relations.len(),
        columns.clone().map(Slot::Column).collect(),
        domain,
    ));
    equations.relations.push(Relation {
        name,
        arity: columns.len(),
        stored: Some(stored),
        union: Vec::new(),
    });
    rule
}

/// Makes each `=` with a number that now comes from the table the key of a join.
fn hash_equations(rule: &mut Intersection, original: &Intersection) {
    for (at, before) in original.constraints.iter().enumerate() {
        if let now @ Constraint::Test(Comparison::Equal, left, right) = &rule.constraints[at].clone()
            && now != before
        {
            rule.join_on_buckets(left, right);
        }
    }
}
