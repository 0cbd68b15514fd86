//! Random transactions, which keep a generated program safe and its model finite.

use rand::RngExt;

use super::{Generator, atom};
use crate::ast::{
    Atom, Change, Clause, Comparison, Expression, Literal, Operator, Predicate, Program, Symbol, Term,
};

/// What transactions may make close.
pub struct Pairs {
    pub symbols: Vec<(Symbol, Symbol)>,
    pub predicates: Vec<(Predicate, Predicate)>,
}

/// Parses, and fails only when the rest of its transaction is flowing through the rules.
const OVERFLOWING: &str = "+ side(9000000000000000000)";
const FAULTY_LINES: &[&str] =
    &[OVERFLOWING, OVERFLOWING, OVERFLOWING, "+ edge(1,,2)", "+ mark(X)", "+ unseen(a)#-1"];

/// Adds `area(Y) <-- side(X), Y = X * X`, which derives nothing until `OVERFLOWING` comes.
pub fn with_overflow_rule(mut program: Program) -> Program {
    let [x, y] = ["X", "Y"].map(Term::Variable);
    let factor = || Expression::Term(x.clone());
    let square = Expression::binary(Operator::Multiply, factor(), factor());
    let head = atom("area", vec![y.clone()]);
    let body = vec![
        Literal::Atom(atom("side", vec![x]), None),
        Literal::Constraint(Expression::Term(y), Comparison::Equal, square),
    ];
    if !program.outputs.is_empty() {
        program.outputs.push(head.predicate);
    }
    program.clauses.push(Clause { head, attenuation: None, body });
    program
}

impl Generator {
    pub fn transaction(&mut self, program: &Program, pairs: &Pairs) -> Vec<Change> {
        let facts = program.clauses.iter().filter(|clause| clause.body.is_empty());
        let mut facts: Vec<Atom> = facts.map(|fact| fact.head.clone()).collect();
        let mut changes = Vec::new();
        for _ in 0..self.pick(&[1, 1, 2, 3, 5, 8]) {
            let change = self.change(program, &facts, pairs);
            // Now and then the next lines are about the same atom, and the last one must win.
            if let Change::Fact(atom, _) = &change
                && self.chance(0.1)
            {
                facts = vec![atom.clone()];
            }
            changes.push(change);
        }
        if self.chance(0.2) {
            let position = self.rng.random_range(0..=changes.len());
            changes.insert(position, Change::Faulty(self.pick(FAULTY_LINES)));
        }
        changes
    }

    fn change(&mut self, program: &Program, facts: &[Atom], pairs: &Pairs) -> Change {
        let (fact, value) = (self.pick(facts), self.value());
        match self.rng.random_range(0..20) {
            0..6 => Change::Fact(fact, None),
            6..8 => Change::Fact(fact, Some(value)),
            8..13 => Change::Fact(self.crossed(fact, facts), Some(value)),
            // Most likely absent.
            13 => Change::Fact(self.crossed(fact, facts), None),
            14 => Change::Fact(atom(self.pick(&["bridge", "extra"]), fact.args), Some(value)),
            15..19 => {
                let (left, right, value) = self.pair_change(&program.cprox, &pairs.symbols, value);
                Change::Cprox(left, right, value)
            }
            _ => {
                let (left, right, value) = self.pair_change(&program.pprox, &pairs.predicates, value);
                Change::Pprox(left, right, value)
            }
        }
    }

    /// Takes each argument from some fact of the same predicate, so it is valid in its place.
    fn crossed(&mut self, fact: Atom, facts: &[Atom]) -> Atom {
        let peers: Vec<&Atom> = facts.iter().filter(|peer| peer.predicate == fact.predicate).collect();
        let args = (0..fact.args.len()).map(|column| self.pick(&peers).args[column].clone()).collect();
        Atom { args, ..fact }
    }

    /// Retracts or revalues a present pair, or asserts a possible one, written either way round.
    fn pair_change<T: Copy, V: Clone>(
        &mut self,
        present: &[(T, T, V)],
        possible: &[(T, T)],
        value: V,
    ) -> (T, T, Option<V>) {
        let (left, right, value) = if !present.is_empty() && self.chance(0.6) {
            let (left, right, _) = self.pick(present);
            (left, right, self.chance(0.3).then_some(value))
        } else {
            let (left, right) = self.pick(possible);
            (left, right, Some(value))
        };
        if self.chance(0.5) { (left, right, value) } else { (right, left, value) }
    }
}
