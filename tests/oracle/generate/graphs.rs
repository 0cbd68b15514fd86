//! Classic recursive programs over random graphs. Their long chains of improvements and many
//! competing paths test the order of evaluation, which small programs hardly do.

use rand::RngExt;

use super::{Generator, Pairs, atom};
use crate::ast::{Atom, Clause, Literal, Name, Predicate, Program, Symbol, Term};

/// A head and its body atoms. An atom is a name and a one-letter variable for each argument. A
/// `road` attenuates the rule by its own columns.
type Rule = &'static [(Name, &'static str)];

/// The largest number of nodes that the naive evaluator copes with, and the rules.
const FAMILIES: &[(i64, &[Rule])] = &[
    // Best paths from a few sources.
    (200, &[&[("at", "X"), ("start", "X")], &[("at", "Y"), ("at", "X"), ("road", "XY")]]),
    // All pairs, extended on the right.
    (30, &[&[("path", "XY"), ("road", "XY")], &[("path", "XZ"), ("path", "XY"), ("road", "YZ")]]),
    // All pairs, extended on the left.
    (30, &[&[("path", "XY"), ("edge", "XY")], &[("path", "XZ"), ("edge", "XY"), ("path", "YZ")]]),
    // Non-linear closure, and the nodes on a cycle.
    (
        16,
        &[
            &[("path", "XY"), ("edge", "XY")],
            &[("path", "XZ"), ("path", "XY"), ("path", "YZ")],
            &[("cyclic", "X"), ("path", "XX")],
        ],
    ),
    // Mutual recursion.
    (
        120,
        &[
            &[("even", "X"), ("start", "X")],
            &[("odd", "Y"), ("even", "X"), ("edge", "XY")],
            &[("even", "Y"), ("odd", "X"), ("road", "XY")],
            &[("both", "X"), ("odd", "X"), ("even", "X")],
        ],
    ),
    // Same generation: the recursion keeps no column.
    (
        20,
        &[
            &[("peer", "XY"), ("edge", "PX"), ("edge", "PY")],
            &[("peer", "XY"), ("peer", "PQ"), ("edge", "PX"), ("edge", "QY")],
        ],
    ),
    // Points-to analysis: two recursive atoms, joined on different columns.
    (
        12,
        &[
            &[("points", "XY"), ("edge", "XY"), ("start", "Y")],
            &[("points", "XZ"), ("edge", "XY"), ("points", "YZ")],
            &[("alias", "XY"), ("points", "XZ"), ("points", "YZ")],
            &[("points", "XZ"), ("alias", "XY"), ("road", "YZ")],
        ],
    ),
];

impl Generator {
    pub fn graph_program(&mut self, proximity: bool) -> Program {
        let (most_nodes, rules) = self.pick(FAMILIES);
        let nodes = self.rng.random_range(most_nodes / 2..=most_nodes);
        let mut clauses = Vec::new();
        for _ in 0..3 {
            let start = atom("start", vec![self.node(nodes)]);
            clauses.push(self.clause(start, Vec::new()));
        }
        for _ in 0..2 * nodes {
            let edge = atom("edge", vec![self.node(nodes), self.node(nodes)]);
            clauses.push(self.clause(edge, Vec::new()));
            let (from, to) = (self.node(nodes), self.node(nodes));
            clauses.push(self.road(from, to));
        }
        clauses.extend(rules.iter().map(|rule| self.graph_rule(rule)));
        self.program_on_nodes(clauses, nodes, proximity)
    }

    /// With proximity, some nodes are close to the next.
    pub(super) fn program_on_nodes(&mut self, clauses: Vec<Clause>, nodes: i64, proximity: bool) -> Program {
        let symbol = |index| Symbol::Number(node_number(index));
        let neighbours: Vec<_> = (1..nodes).map(|i| (symbol(i - 1), symbol(i))).collect();
        Program {
            domain: self.domain,
            clauses,
            cprox: self.some_close(&neighbours, if proximity { 0.15 } else { 0.0 }),
            pprox: Vec::new(),
            outputs: Vec::new(),
        }
    }

    fn graph_rule(&mut self, rule: Rule) -> Clause {
        let body = rule[1..].iter().map(|&written| Literal::Atom(spelled_out(written), None));
        self.rule_over_roads(spelled_out(rule[0]), body.collect())
    }

    /// Gives some atoms a threshold, and the rule an attenuation, which it takes from its road if it has one.
    pub(super) fn rule_over_roads(&mut self, head: Atom, mut body: Vec<Literal>) -> Clause {
        let mut attenuation = None;
        for literal in &mut body {
            let Literal::Atom(atom, threshold) = literal else { continue };
            if let ("road", [from, to]) = (atom.predicate.name, &atom.args[..]) {
                let (road, parts) = self.attenuating_road(from.clone(), to.clone());
                (*atom, attenuation) = (road, Some(parts));
            }
            *threshold = self.body_threshold();
        }
        let mut clause = self.clause(head, body);
        clause.attenuation = attenuation.or(clause.attenuation);
        clause
    }

    pub(super) fn node(&mut self, nodes: i64) -> Term {
        Term::Number(node_number(self.rng.random_range(0..nodes)))
    }
}

impl Pairs {
    /// Every graph has the first six nodes. No program has `bridge/2` at first.
    pub fn of_graphs() -> Self {
        let node = |index| Symbol::Number(node_number(index));
        let binary = |name| Predicate { name, arity: 2 };
        Self {
            symbols: [(0, 1), (1, 2), (2, 3), (4, 5), (0, 5)].map(|(a, b)| (node(a), node(b))).into(),
            predicates: vec![(binary("edge"), binary("bridge")), (binary("path"), binary("bridge"))],
        }
    }
}

/// Nodes are numbered from 100, so that `cprox` on them never touches a road's certainty or cost.
fn node_number(index: i64) -> rust_decimal::Decimal {
    (100 + index).into()
}

fn spelled_out((name, letters): (Name, &'static str)) -> Atom {
    let variables = (0..letters.len()).map(|at| Term::Variable(&letters[at..=at]));
    atom(name, variables.collect())
}
