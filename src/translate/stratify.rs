//! The stratification check. Negation, aggregates and `#W` must read a finished predicate, so none of their helpers may
//! be part of a recursion. The error shows a shortest cycle, which a breadth-first search finds.

use super::analysis::Analysis;
use crate::error::Diagnostic;
use crate::expression::Aggregate;
use crate::program::{Checked, Clause, Literal, PredicateId};
use foldhash::HashMap;
use std::collections::VecDeque;

/// How many clauses of a cycle the error points at. More show all of a long cycle, but bury the message.
const MOST_PLACES: usize = 12;

/// An error for each recursion that has a helper in it.
pub(super) fn cycles(program: &Checked, analysis: &Analysis) -> Vec<Diagnostic> {
    let is_caught = |&id: &PredicateId| program.predicates[id].is_helper && analysis.traits[id].is_recursive;
    let mut caught: Vec<PredicateId> = (0..program.predicates.len()).filter(is_caught).collect();
    caught.sort_by_key(|&helper| analysis.traits[helper].component);
    caught.dedup_by_key(|helper| analysis.traits[*helper].component);
    caught.into_iter().map(|helper| describe(helper, program, analysis)).collect()
}

/// The shortest way from the helper back to itself: each predicate that is read, and the clause that reads the next.
fn shortest_cycle<'a>(helper: PredicateId, analysis: &Analysis<'a>) -> Vec<(PredicateId, &'a Clause)> {
    let (mut reached_from, mut pending) = (HashMap::default(), VecDeque::from([helper]));
    while let Some(reader) = pending.pop_front().filter(|_| !reached_from.contains_key(&helper)) {
        for clause in analysis.rules(reader) {
            for atom in clause.atoms() {
                reached_from.entry(atom.predicate).or_insert_with(|| {
                    pending.push_back(atom.predicate);
                    (reader, &**clause)
                });
            }
        }
    }
    let back = |&(reader, _): &(PredicateId, &Clause)| (reader != helper).then(|| reached_from[&reader]);
    let mut cycle: Vec<_> = std::iter::successors(Some(reached_from[&helper]), back).collect();
    cycle.reverse();
    cycle
}

fn describe(helper: PredicateId, program: &Checked, analysis: &Analysis) -> Diagnostic {
    let cycle = shortest_cycle(helper, analysis);
    let link = |&(read, clause): &(PredicateId, &Clause)| match clause.head.predicate {
        same if same == read => program.predicates[read].to_string(),
        close => format!("{}, which is close to {}", program.predicates[read], program.predicates[close]),
    };
    let named: Vec<_> = cycle.iter().filter(|(read, _)| !program.predicates[*read].is_helper).collect();
    let way: Vec<String> = named.iter().map(|step| link(step)).collect();
    let text = &program.predicates[helper].name;
    let error = Diagnostic::error(format!(
        "`{text}` depends on its own result: it reads {}, which needs it",
        way.join(", which reads ")
    ));
    let function = program.clauses.iter().flat_map(|clause| &clause.body).find_map(|literal| match literal {
        Literal::Subquery(subquery) if subquery.atom.predicate == helper => subquery.aggregate.map(|it| it.0),
        _ => None,
    });
    let advice = match function {
        Some(Aggregate::Min) => "; for a least cost, write `#qdom w` and `d(Y) <-K- d(X), e(X,Y,K)`",
        Some(Aggregate::Max) => "; for a greatest certainty, write `#qdom u` and `t(Y) <-C- t(X), e(X,Y,C)`",
        _ => "",
    };
    let places =
        std::iter::once(cycle[0].1).chain(named.iter().map(|step| step.1)).map(|clause| clause.place.clone());
    places.take(MOST_PLACES).fold(error, Diagnostic::at).hint(format!(
        "`not`, aggregates and `#W` cannot be part of a recursion, counting the links that pprox adds{advice}"
    ))
}
