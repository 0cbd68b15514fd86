//! The derivation graph of an atom: a hypergraph with an edge for each fact or clause instance that concludes an atom.
//!
//! It is explored breadth first from the atom to be explained, and may have cycles. Derivations are added in an order
//! that depends on neither ids nor workers, so the same proof is chosen in every run.

use super::Ground;
use crate::output::Model;
use crate::plan::Plan;
use crate::program::{Checked, Clause, Literal, PredicateId, Row};
use crate::proximity::TermProximity;
use crate::qualification::{MAX_PARTS, Threshold, WideGrade};
use crate::row::Context;
use crate::term::{Term, Terms, View};
use foldhash::{HashMap, HashSet};
use std::sync::Arc;

#[derive(Clone)]
pub(super) enum Origin {
    /// A row of the predicate's facts.
    Fact(usize),
    /// A clause, and the term of each of its variables.
    Instance(Arc<Clause>, Row),
}

pub(super) struct Derivation {
    /// The number of the atom that the derivation concludes.
    pub atom: usize,
    /// The atom that the fact or the clause states, which is close to the concluded one.
    pub exact: Ground,
    pub proximity: WideGrade,
    pub origin: Origin,
    /// The value of a fact, or a clause's attenuation.
    pub factor: WideGrade,
    /// The glb of the body's equations.
    pub equations: WideGrade,
    /// For each atom of the body, its number and the bound that its value must cover.
    pub premises: Vec<(usize, WideGrade)>,
}

pub(super) struct DerivationGraph<'a> {
    pub program: &'a Checked,
    pub terms: &'a Terms,
    pub proximity: TermProximity<MAX_PARTS>,
    /// The first atom is the one to be explained.
    pub atoms: Vec<Ground>,
    pub derivations: Vec<Derivation>,
}

/// Orders origins: facts by their row, and then clauses by their place in the text.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct OriginRank {
    is_clause: bool,
    position: usize,
}

/// What the facts and the clause instances of one predicate state.
type Statements = HashMap<Row, Vec<Origin>>;

impl<'a> DerivationGraph<'a> {
    pub fn explore(target: &Ground, program: &'a Checked, plan: &Plan, traced: &'a Model) -> Self {
        let terms = &**traced.terms();
        let mut statements: HashMap<PredicateId, Statements> = HashMap::default();
        let mut seen = HashSet::default();
        // The goal itself is traced like a clause, but has no predicate.
        let clauses =
            plan.outputs.iter().enumerate().filter_map(|(output, it)| Some((output, it.clause.as_ref()?)));
        for (output, clause) in clauses.filter(|(_, clause)| clause.head.predicate < program.predicates.len())
        {
            traced.for_each_in(output, &mut |row, _| {
                if seen.insert((Arc::as_ptr(clause), Row::from_slice(row))) {
                    let head =
                        clause.head.arguments.iter().map(|argument| argument.build(row, terms)).collect();
                    statements
                        .entry(clause.head.predicate)
                        .or_default()
                        .entry(head)
                        .or_default()
                        .push(Origin::Instance(Arc::clone(clause), row.into()));
                }
            });
        }
        let proximity = TermProximity::new(&program.proximity, &program.domain);
        let mut graph =
            Self { program, terms, proximity, atoms: vec![target.clone()], derivations: Vec::new() };
        let (mut numbers, mut has_facts) = (HashMap::from_iter([(target.clone(), 0)]), HashSet::default());
        let mut next = 0;
        while let Some((predicate, row)) = graph.atoms.get(next).cloned() {
            let close = program
                .proximity
                .predicate_links()
                .filter(|link| link.0 == predicate)
                .map(|link| (link.1, link.2.clone()));
            for (source, link) in std::iter::once((predicate, program.domain.top())).chain(close) {
                let stated = statements.entry(source).or_default();
                for facts in program.facts.get(&source).filter(|_| has_facts.insert(source)).iter() {
                    (0..facts.len()).for_each(|at| {
                        stated.entry(facts.terms(at).into()).or_default().push(Origin::Fact(at))
                    });
                }
                let exactly =
                    || stated.contains_key(&row).then(|| (row.clone(), graph.top())).into_iter().collect();
                for (exact, proximity) in if program.predicates[source].is_helper {
                    exactly()
                } else {
                    graph.close_rows(&row, stated)
                } {
                    let mut origins = stated[&exact].clone();
                    origins.sort_by(|a, b| graph.compare(a, b));
                    for origin in origins {
                        graph.add(
                            next,
                            (source, exact.clone()),
                            proximity.glb(WideGrade::from_stored(&link.0)),
                            origin,
                            &mut numbers,
                        );
                    }
                }
            }
            next += 1;
        }
        graph
    }

    /// An order that does not depend on ids or workers, so that the same proof is chosen each time.
    fn compare(&self, left: &Origin, right: &Origin) -> std::cmp::Ordering {
        let key = |origin: &Origin| match origin {
            Origin::Fact(row) => OriginRank { is_clause: false, position: *row },
            Origin::Instance(clause, _) => OriginRank { is_clause: true, position: clause.place.span.start },
        };
        key(left).cmp(&key(right)).then_with(|| match (left, right) {
            (Origin::Instance(_, a), Origin::Instance(_, b)) => self.terms.compare_rows(a, b),
            _ => std::cmp::Ordering::Equal,
        })
    }

    /// The stated rows that are close to `row`, each with its proximity. The row itself comes first.
    fn close_rows(&self, row: &Row, stated: &Statements) -> Vec<(Row, WideGrade)> {
        let is_compound = |&term: &Term| matches!(self.terms.view(term), View::Compound(..));
        let count = row.iter().fold(1usize, |count, term| {
            count.saturating_mul(self.proximity.neighbours(term, 0, WideGrade::BOTTOM).symbols.len())
        });
        let mut candidates = vec![Row::new()];
        if self.program.proximity.has_constructors() && (count > stated.len() || row.iter().any(is_compound))
        {
            candidates = stated.keys().cloned().collect();
        } else {
            for term in row {
                let close = &self.proximity.neighbours(term, 0, WideGrade::BOTTOM).symbols;
                candidates = candidates
                    .iter()
                    .flat_map(|start| {
                        close.iter().map(move |&last| start.iter().copied().chain([last]).collect())
                    })
                    .collect();
            }
        }
        let closeness = |other: &Row| {
            row.iter()
                .zip(other)
                .try_fold(self.top(), |all, (&a, &b)| Some(all.glb(self.proximity.degree(a, b, self.terms)?)))
        };
        let stated = candidates.into_iter().filter(|candidate| stated.contains_key(candidate));
        let mut close: Vec<_> =
            stated.filter_map(|other| closeness(&other).map(|value| (other, value))).collect();
        close.sort_by(|a, b| {
            (a.0 != *row).cmp(&(b.0 != *row)).then_with(|| self.terms.compare_rows(&a.0, &b.0))
        });
        close
    }

    pub fn top(&self) -> WideGrade {
        WideGrade::from_stored(&self.program.domain.top().0)
    }

    fn add(
        &mut self,
        atom: usize,
        exact: Ground,
        proximity: WideGrade,
        origin: Origin,
        numbers: &mut HashMap<Ground, usize>,
    ) {
        let (mut equations, mut premises) = (self.top(), Vec::new());
        let factor = match &origin {
            Origin::Fact(row) => WideGrade::from_stored(self.program.facts[&exact.0].value(*row)),
            Origin::Instance(clause, bindings) => {
                for literal in &clause.body {
                    match literal {
                        Literal::Atom(premise, threshold) => {
                            let ground = (
                                premise.predicate,
                                premise.arguments.iter().map(|it| it.build(bindings, self.terms)).collect(),
                            );
                            let number = *numbers.entry(ground).or_insert_with_key(|ground| {
                                self.atoms.push(ground.clone());
                                self.atoms.len() - 1
                            });
                            premises.push((number, WideGrade::bound(threshold)));
                        }
                        Literal::Close(left, right, _) => {
                            let [left, right] = [left, right].map(|side| side.build(bindings, self.terms));
                            equations = equations.glb(
                                self.proximity.degree(left, right, self.terms).expect("the instance holds"),
                            );
                        }
                        // The value that was read becomes the premise's bound. Of the atom's best values, only that one
                        // meets it.
                        Literal::ReadValue(parts) => {
                            let read =
                                parts.iter().zip(self.program.domain.parts()).map(|(&variable, part)| {
                                    part.stored(
                                        self.terms
                                            .number(bindings[variable])
                                            .expect("a part of a value")
                                            .to_f64(),
                                    )
                                });
                            premises[0].1 =
                                WideGrade::bound(&Threshold::new(self.program.domain.value(read)));
                        }
                        Literal::Compare(..) | Literal::Subquery(_) | Literal::Maximize(_) => {}
                    }
                }
                let context = Context::new(self.terms, &self.program.domain, &self.proximity);
                context.attenuation(&clause.attenuation, bindings).ok().flatten().expect("the instance holds")
            }
        };
        self.derivations.push(Derivation { atom, exact, proximity, origin, factor, equations, premises });
    }
}
