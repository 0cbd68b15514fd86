//! Seeded random programs that are safe, have finite models and raise no run-time error.

mod catalogue;
mod changes;
mod goals;
mod graphs;
mod notation;
mod rules;
mod shapes;
mod stratified;
mod structures;
mod vocabulary;

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rust_decimal::Decimal;

pub use catalogue::SHAPES;
pub use changes::{Pairs, with_overflow_rule};
pub use structures::without_guards;

use crate::ast::{Atom, Clause, Literal, Predicate, Program, Term};
use crate::value::{Domain, Part, Value};

/// Few values, whose products and sums often coincide (0.5 × 0.8 = 0.4, 0.1 + 0.2 = 0.3): ties
/// are where rounding would show.
const CERTAINTIES: &[&str] = &["1", "0.9", "0.9", "0.8", "0.8", "0.7", "0.5", "0.4", "0.95"];
const COSTS: &[&str] = &["0", "0.1", "0.1", "0.2", "0.3", "0.7", "1", "2", "2.5"];
const CERTAINTY_THRESHOLDS: &[&str] = &["0.07", "0.2", "0.35", "0.4", "0.56", "0.63", "0.72"];
const COST_THRESHOLDS: &[&str] = &["0.3", "0.8", "1", "2.1", "2.8", "3", "5"];

pub struct Generator {
    seed: u64,
    rng: ChaCha8Rng,
    domain: Domain,
}

impl Generator {
    pub fn new(seed: u64, domain: Domain) -> Self {
        let rng = ChaCha8Rng::seed_from_u64(seed);
        Self { seed, rng, domain }
    }

    /// The same program with its clauses, body literals and proximity entries in another order.
    pub fn shuffled(&mut self, program: &Program) -> Program {
        let mut program = program.clone();
        program.clauses.shuffle(&mut self.rng);
        program.cprox.shuffle(&mut self.rng);
        program.pprox.shuffle(&mut self.rng);
        for clause in &mut program.clauses {
            clause.body.shuffle(&mut self.rng);
        }
        program
    }

    /// The same program with `#output` for one or two of the predicates that have rules.
    pub fn with_outputs(&mut self, program: &Program) -> Program {
        let rules = program.clauses.iter().filter(|c| !c.body.is_empty());
        let heads: Vec<Predicate> = rules.map(|rule| rule.head.predicate).collect();
        let mut outputs = vec![self.pick(&heads), self.pick(&heads)];
        outputs.dedup();
        Program { outputs, ..program.clone() }
    }

    pub fn threshold(&mut self) -> Value {
        self.value_from(CERTAINTY_THRESHOLDS, COST_THRESHOLDS)
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices.choose(&mut self.rng).expect("a choice").clone()
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.rng.random_bool(probability)
    }

    fn decimal(&mut self, choices: &[&str]) -> Decimal {
        self.pick(choices).parse().expect("a decimal")
    }

    fn value(&mut self) -> Value {
        self.value_from(CERTAINTIES, COSTS)
    }

    fn value_from(&mut self, certainties: &[&str], costs: &[&str]) -> Value {
        let parts = self.domain.0.iter().map(|part| match part {
            Part::Certainty => self.decimal(certainties),
            Part::Cost => self.decimal(costs),
        });
        parts.collect()
    }

    fn body_threshold(&mut self) -> Option<Value> {
        self.chance(0.15).then(|| self.threshold())
    }

    /// A clause with a random fixed attenuation, or with none.
    fn clause(&mut self, head: Atom, body: Vec<Literal>) -> Clause {
        let factor = self.chance(0.7).then(|| self.value());
        Clause {
            head,
            attenuation: factor.map(|factor| factor.into_iter().map(Term::Number).collect()),
            body,
        }
    }

    /// A fact `road(from, to, Certainty, Cost)`. Certainty 0 must derive nothing.
    fn road(&mut self, from: Term, to: Term) -> Clause {
        let certainty = self.decimal(&["0", "0.25", "0.7", "0.8", "0.9", "0.9", "1"]);
        let cost = self.decimal(&["0", "0.1", "0.2", "0.3", "1", "2.5", "7"]);
        let args = vec![from, to, Term::Number(certainty), Term::Number(cost)];
        self.clause(atom("road", args), Vec::new())
    }

    /// A body atom `road(from, to, C, K)`, and an attenuation that takes most parts from it.
    fn attenuating_road(&mut self, from: Term, to: Term) -> (Atom, Vec<Term>) {
        let (certainty, cost) = (Term::Variable("C"), Term::Variable("K"));
        let parts = self.domain.0.iter().zip(self.value());
        let attenuation = parts.map(|(part, fixed)| match part {
            _ if self.chance(0.25) => Term::Number(fixed),
            Part::Certainty => certainty.clone(),
            Part::Cost => cost.clone(),
        });
        let attenuation = attenuation.collect();
        (atom("road", vec![from, to, certainty, cost]), attenuation)
    }

    /// Each of `pairs` with the given probability, and a value for it.
    fn some_close<T: Copy>(&mut self, pairs: &[(T, T)], probability: f64) -> Vec<(T, T, Value)> {
        let mut chosen = Vec::new();
        for &(left, right) in pairs {
            if self.chance(probability) {
                chosen.push((left, right, self.value()));
            }
        }
        chosen
    }
}

fn atom(name: &'static str, args: Vec<Term>) -> Atom {
    let arity = args.len();
    let predicate = Predicate { name, arity };
    Atom { predicate, args }
}
