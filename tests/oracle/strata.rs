//! The order of evaluation: what a clause negates, aggregates or reads is complete before it runs.

use std::collections::BTreeMap;

use crate::ast::{Clause, Literal, Predicate, Program};

/// The clauses of each stratum, lowest first, or `None` if there is no such order.
pub fn strata(program: &Program) -> Option<Vec<Vec<&Clause>>> {
    let mut links = Vec::new();
    for Clause { head, body, .. } in &program.clauses {
        links.extend(body.iter().flat_map(sources).map(|(source, gap)| (source, head.predicate, gap)));
    }
    links.extend(program.pprox.iter().flat_map(|&(a, b, _)| [(a, b, 0), (b, a, 0)]));

    let mut levels: BTreeMap<Predicate, usize> = BTreeMap::new();
    let level = |levels: &BTreeMap<_, _>, predicate| levels.get(&predicate).copied().unwrap_or(0);
    while let Some(&(source, head, gap)) =
        links.iter().find(|&&(source, head, gap)| level(&levels, head) < level(&levels, source) + gap)
    {
        let raised = level(&levels, source) + gap;
        // Only a cycle can climb through more links than there are.
        if raised > links.len() {
            return None;
        }
        levels.insert(head, raised);
    }
    let mut strata = vec![Vec::new(); 1 + levels.values().max().unwrap_or(&0)];
    for clause in &program.clauses {
        strata[level(&levels, clause.head.predicate)].push(clause);
    }
    Some(strata)
}

/// The predicates that `literal` uses, and by how many strata each must lie below it.
fn sources(literal: &Literal) -> Vec<(Predicate, usize)> {
    match literal {
        Literal::Atom(atom, _) => vec![(atom.predicate, 0)],
        Literal::Not(atom, _) | Literal::Read(atom, _) => vec![(atom.predicate, 1)],
        Literal::Aggregate(_, _, aggregate) => {
            aggregate.body.iter().flat_map(sources).map(|(source, _)| (source, 1)).collect()
        }
        Literal::Close(..) | Literal::Constraint(..) => Vec::new(),
    }
}
