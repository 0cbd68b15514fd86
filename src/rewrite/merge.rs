//! Merges rules that differ only in their constants and attenuation into one rule and a table of those.
//! Thousands of mined rules then cost one join.

use crate::program::Facts;
use crate::qualification::Domain;
use crate::term::{Number, Term, Terms, View};
use crate::translate::{Equations, Intersection, Member, Relation, Slot};
use foldhash::HashMap;
use std::sync::Arc;

/// Fewer rules are left apart, since each then gets a plan for its own constants and a line of its own in `--stats`.
const MANY_RULES: usize = 64;

pub(super) fn merge_alike(equations: &mut Equations, domain: &Domain, terms: &Terms) {
    for relation in 0..equations.relations.len() {
        if equations.relations[relation].union.len() < MANY_RULES {
            continue;
        }
        for group in by_shape(std::mem::take(&mut equations.relations[relation].union)) {
            // An error must name the clause that it is in.
            let can_fault = !group[0].attenuation.variables.is_empty()
                || group[0].constraints.iter().any(|it| it.can_fault());
            let rules = match group.len() < MANY_RULES || can_fault {
                true => group,
                false => vec![merged(&group, relation, equations, domain, terms)],
            };
            equations.relations[relation].union.extend(rules);
        }
    }
}

/// The groups of intersections that differ only in constants and attenuation, in the order of their first ones.
fn by_shape(union: Vec<Intersection>) -> Vec<Vec<Intersection>> {
    let mut numbers = HashMap::default();
    let shapes = union.iter().map(|rule| {
        let readings: Vec<_> = rule.members.iter().map(|it| (it.relation, &it.threshold, it.role)).collect();
        let columns: Vec<_> = slots(rule).map(Slot::column).collect();
        let next = numbers.len();
        *numbers
            .entry((readings, columns, rule.columns, &rule.constraints, &rule.attenuation.variables))
            .or_insert(next)
    });
    let shapes: Vec<usize> = shapes.collect();
    let mut groups = vec![Vec::new(); numbers.len()];
    shapes.into_iter().zip(union).for_each(|(shape, intersection)| groups[shape].push(intersection));
    groups
}

fn slots(intersection: &Intersection) -> impl Iterator<Item = Slot> + '_ {
    intersection.head.iter().chain(intersection.members.iter().flat_map(|member| &member.arguments)).copied()
}

fn merged(
    group: &[Intersection],
    target: usize,
    equations: &mut Equations,
    domain: &Domain,
    terms: &Terms,
) -> Intersection {
    let (first, mut rule, top) = (&group[0], group[0].clone(), domain.top());
    let mut varies = vec![false; slots(first).count()];
    for other in group {
        varies.iter_mut().zip(slots(first).zip(slots(other))).for_each(|(varies, (a, b))| *varies |= a != b);
    }
    let factor = |rule: &Intersection, part: usize| rule.attenuation.constant.0[part];
    let parts =
        (0..domain.width()).filter(|&part| group.iter().any(|it| factor(it, part) != factor(first, part)));
    let parts: Vec<usize> = parts.collect();

    let start = rule.columns;
    let all = rule.head.iter_mut().chain(rule.members.iter_mut().flat_map(|member| &mut member.arguments));
    for (slot, _) in all.zip(&varies).filter(|(_, varies)| **varies) {
        *slot = Slot::Column(rule.columns);
        rule.columns += 1;
    }
    for &part in &parts {
        let column = rule.new_column();
        rule.attenuation.variables.push((part, column));
        rule.attenuation.constant.0[part] = top.0[part];
    }

    let (mut table, mut numbers) = (Facts::new(rule.columns - start, domain.width()), HashMap::default());
    for other in group {
        let constants =
            slots(other).zip(&varies).filter(|(_, varies)| **varies).map(|(slot, _)| slot.get(&[]));
        let factors = parts.iter().map(|&part| factor(other, part).abs()).map(|factor| {
            let number = || Number::parse(&format!("{factor:e}")).expect("a value is a number");
            *numbers.entry(factor.to_bits()).or_insert_with(|| terms.make(View::Number(number())))
        });
        table.push(&constants.chain(factors).collect::<Vec<Term>>(), &top.0);
    }
    let (stored, name) =
        (usize::MAX - 1 - equations.tables.len(), format!("{}.rules", equations.relations[target].name));
    equations.tables.insert(stored, Arc::new(table));
    rule.members.push(Member::counted(
        equations.relations.len(),
        (start..rule.columns).map(Slot::Column).collect(),
        domain,
    ));
    equations.relations.push(Relation {
        name,
        arity: rule.columns - start,
        stored: Some(stored),
        union: Vec::new(),
    });
    rule
}
