//! Small programs over a fixed vocabulary: their predicates, facts and proximity.

use rand::RngExt;
use rust_decimal::Decimal;

use super::{Generator, Pairs};
use crate::ast::{Atom, NIL, Predicate, Program, Symbol, Term};
use crate::evaluate::{holds, least_model};

const fn predicate(name: &'static str, arity: usize) -> Predicate {
    Predicate { name, arity }
}

const LINK: Predicate = predicate("link", 2);
const TIE: Predicate = predicate("tie", 2);
const SIZE: Predicate = predicate("size", 2);
const MARK: Predicate = predicate("mark", 1);
const P: Predicate = predicate("p", 2);
const Q: Predicate = predicate("q", 2);
const R: Predicate = predicate("r", 1);
const S: Predicate = predicate("s", 3);
const T: Predicate = predicate("t", 2);
const U: Predicate = predicate("u", 2);
/// Shares its name with `t/2`, and must not be confused with it.
const T1: Predicate = predicate("t", 1);
const OK: Predicate = predicate("ok", 0);

/// Rules read their own layer and those before it, and `pprox` stays within a layer. So a rule
/// that reads only earlier layers is not recursive, and may build new terms.
pub const LAYERS: [&[Predicate]; 3] = [&[LINK, TIE, SIZE, MARK], &[P, Q, R], &[S, T, U, T1, OK]];

const PREDICATE_PAIRS: [(Predicate, Predicate); 4] = [(LINK, TIE), (SIZE, TIE), (P, Q), (U, T)];

impl Pairs {
    /// No program has `bridge/2` at first.
    pub fn of_small_programs() -> Self {
        let predicates = [&PREDICATE_PAIRS[..], &[(LINK, predicate("bridge", 2))]].concat();
        Self { symbols: symbol_pairs().into(), predicates }
    }
}

impl Generator {
    /// Facts over a handful of terms, and rules of every shape.
    pub fn small_program(&mut self, proximity: bool) -> Program {
        let mut clauses = Vec::new();
        for (predicate, facts) in [(LINK, 10), (TIE, 7), (SIZE, 5), (MARK, 4), (P, 2), (T, 1)] {
            for _ in 0..facts {
                let mut args: Vec<_> = (0..predicate.arity).map(|_| self.ground_term()).collect();
                if predicate == SIZE {
                    args[1] = self.number();
                }
                clauses.push(self.clause(Atom { predicate, args }, Vec::new()));
            }
        }
        for _ in 0..6 {
            let (from, to) = (self.constant(), self.constant());
            clauses.push(self.road(from, to));
        }
        let mut program = Program {
            domain: self.domain,
            clauses,
            cprox: Vec::new(),
            pprox: Vec::new(),
            outputs: Vec::new(),
        };
        for layer in 1..LAYERS.len() {
            self.add_rules(&mut program, layer, false);
            self.add_rules(&mut program, layer, true);
        }
        while proximity && program.cprox.is_empty() && program.pprox.is_empty() {
            program.cprox = self.some_close(&symbol_pairs(), 0.18);
            program.pprox = self.some_close(&PREDICATE_PAIRS, 0.2);
        }
        program
    }

    /// Most random bodies never hold, so each rule is drawn again until its body holds in the model
    /// so far. A few are kept as they come: the engine must also get nothing from those.
    fn add_rules(&mut self, program: &mut Program, layer: usize, recursive: bool) {
        let model = least_model(program).unwrap_or_default();
        for &head in LAYERS[layer] {
            let counts: &[usize] = if recursive { &[0, 1, 1, 2] } else { &[1] };
            for _ in 0..self.pick(counts) {
                let mut rule = self.rule(head, layer, recursive);
                while !holds(program, &model, &rule.body) && self.chance(0.9) {
                    rule = self.rule(head, layer, recursive);
                }
                program.clauses.push(rule);
            }
        }
    }

    pub(super) fn number(&mut self) -> Term {
        Term::Number(self.decimal(&["-2", "0", "0.5", "1", "2", "2", "3", "3", "4"]))
    }

    pub(super) fn constant(&mut self) -> Term {
        match self.rng.random_range(0..10) {
            0..7 => Term::constant(self.pick(&["a", "a", "b", "b", "c", "'New York'"])),
            _ => Term::Number(self.decimal(&["1", "2", "3"])),
        }
    }

    /// A compound term or list whose arguments come from `part`.
    pub(super) fn compound(&mut self, mut part: impl FnMut(&mut Self) -> Term) -> Term {
        let first = part(self);
        match self.rng.random_range(0..8) {
            0..4 => Term::Apply(self.pick(&["f", "f", "g"]), vec![first]),
            4 => Term::Apply(self.pick(&["f", "pair"]), vec![first, part(self)]),
            5 => Term::cons(first, part(self)),
            6 => Term::cons(first, Term::constant(NIL)),
            _ => Term::cons(first, Term::cons(part(self), Term::constant(NIL))),
        }
    }

    fn ground_term(&mut self) -> Term {
        match self.rng.random_range(0..40) {
            0 => self.compound(|this| this.compound(Self::constant)),
            1..8 => self.compound(Self::constant),
            _ => self.constant(),
        }
    }
}

/// Chains such as a–b–c show that S is not transitive. A number that a `road` holds is close only
/// to one that is valid in its place, so variable attenuation never leaves the domain.
fn symbol_pairs() -> [(Symbol, Symbol); 9] {
    let name = Symbol::Constructor;
    let tenths = |tenths| Symbol::Number(Decimal::new(tenths, 1).normalize());
    [
        (name("a", 0), name("b", 0)),
        (name("c", 0), name("b", 0)),
        (name("'New York'", 0), name("nyc", 0)),
        (name("c", 0), tenths(30)),
        (tenths(20), tenths(30)),
        (tenths(9), tenths(10)),
        (name("f", 1), name("g", 1)),
        (name("h", 1), name("g", 1)),
        (name("f", 2), name("pair", 2)),
    ]
}
