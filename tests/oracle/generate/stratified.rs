//! Adds `not`, aggregates and `#W` to any generated program, and two strata of rules on top of it.

use rand::RngExt;

use super::{Generator, Pairs, atom};
use crate::ast::{
    ANY, Aggregate, Atom, Clause, Comparison, Expression, Function, Literal, Name, Predicate, Program, Term,
};
use crate::evaluate::{Model, holds, least_model};
use crate::strata::strata;

/// How often a rule is drawn before it is left as it was.
const ATTEMPTS: usize = 6;

/// The variables of a body that is being extended.
pub(super) struct Scope {
    bound: Vec<Term>,
    /// What aggregates and `#W` have bound.
    results: Vec<Term>,
    names_used: usize,
}

impl Scope {
    pub(super) fn of<'a>(body: impl Iterator<Item = &'a Literal>) -> Self {
        let bound = body.flat_map(Literal::variables).map(Term::Variable).collect();
        Self { bound, results: Vec::new(), names_used: 0 }
    }

    /// No other part of the generator uses these names.
    fn fresh(&mut self) -> Term {
        self.names_used += 1;
        Term::Variable(format!("V{}", self.names_used).leak())
    }

    fn result(&mut self) -> Term {
        let variable = self.fresh();
        self.bound.push(variable.clone());
        self.results.push(variable.clone());
        variable
    }
}

impl Generator {
    /// A small program, a graph program or one about structures, with literals of all three kinds.
    pub fn stratified_program(&mut self, proximity: bool) -> Program {
        let program = match self.rng.random_range(0..4) {
            0 => self.graph_program(proximity),
            1 => self.structure_program(proximity),
            _ => self.small_program(proximity),
        };
        self.stratified(program)
    }

    /// One with few rules, since the start of a standing query takes long with many.
    pub fn short_stratified_program(&mut self, proximity: bool) -> Program {
        let program = self.structure_program(proximity);
        self.stratified(program)
    }

    /// Stops before a step that would make the program too large for the naive evaluator.
    fn stratified(&mut self, mut program: Program) -> Program {
        let Ok(mut model) = least_model(&program) else { return program };
        for stratum in [None, Some("upper"), Some("summit")] {
            let mut next = program.clone();
            if let Some(name) = stratum {
                self.add_stratum(&mut next, name, &model);
                let Ok(plain) = least_model(&next) else { break };
                self.extend_rules(&mut next, program.clauses.len(), 1.0, &plain);
            } else {
                self.extend_rules(&mut next, 0, 0.3, &model);
            }
            let Ok(next_model) = least_model(&next) else { break };
            (program, model) = (next, next_model);
        }
        program
    }

    /// Extends that `share` of the rules, from clause `first` on.
    fn extend_rules(&mut self, program: &mut Program, first: usize, share: f64, model: &Model) {
        for index in first..program.clauses.len() {
            if !program.clauses[index].body.is_empty() && self.chance(share) {
                self.extend_rule(program, index, model);
            }
        }
    }

    /// Plain rules for `name/2`, of which the last may be recursive.
    fn add_stratum(&mut self, program: &mut Program, name: Name, model: &Model) {
        for recursive in [false, self.chance(0.6)] {
            let predicate = self.true_atom(program, model).predicate;
            let args: Vec<_> =
                ["X", "Y", "Z", "A"][..predicate.arity].iter().map(|it| Term::Variable(it)).collect();
            let (Some(first), Some(last)) = (args.first().cloned(), args.last().cloned()) else { continue };
            let mut body = vec![Literal::Atom(Atom { predicate, args }, self.body_threshold())];
            let mut head = vec![first.clone(), last.clone()];
            if recursive {
                body.push(Literal::Atom(atom(name, vec![first, Term::Variable("B")]), None));
                head = vec![last, Term::Variable("B")];
            }
            program.clauses.push(self.clause(atom(name, head), body));
        }
    }

    /// Draws again until the longer body holds in `model`, and no transaction can close a cycle.
    fn extend_rule(&mut self, program: &mut Program, index: usize, model: &Model) {
        let mut linked = program.clone();
        linked.clauses.retain(|clause| !clause.body.is_empty());
        let pairs = [Pairs::of_small_programs().predicates, Pairs::of_graphs().predicates].concat();
        linked.pprox.extend(pairs.into_iter().map(|(a, b)| (a, b, self.domain.top())));
        let is_below = |source: &Predicate| {
            let mut trial = linked.clone();
            let body = vec![Literal::Not(Atom { predicate: *source, args: Vec::new() }, None)];
            trial.clauses.push(Clause { body, ..program.clauses[index].clone() });
            strata(&trial).is_some()
        };
        let sources: Vec<_> = model.keys().copied().filter(is_below).collect();
        for _ in 0..ATTEMPTS {
            let rule = self.extended(program.clauses[index].clone(), &sources);
            if holds(program, model, &rule.body) {
                program.clauses[index] = rule;
                return;
            }
        }
    }

    fn extended(&mut self, mut rule: Clause, sources: &[Predicate]) -> Clause {
        let mut scope = Scope::of(rule.body.iter());
        for _ in 0..self.pick(&[1, 1, 2, 3]) {
            if !self.domain.0.is_empty() && self.chance(0.3) {
                let read = self.probe(sources, &mut scope, Scope::fresh);
                let parts = self.domain.0.iter().map(|_| scope.result()).collect();
                rule.body.push(Literal::Read(read, parts));
            } else {
                rule.body.push(self.not_or_aggregate(sources, &mut scope));
            }
        }
        if !scope.results.is_empty() {
            let result = self.pick(&scope.results);
            match rule.head.args.last_mut() {
                Some(last) if self.chance(0.7) => *last = result,
                _ => rule.body.push(self.bound_on(result)),
            }
        }
        rule
    }

    pub(super) fn not_or_aggregate(&mut self, sources: &[Predicate], scope: &mut Scope) -> Literal {
        if self.chance(0.45) {
            return self.negation(sources, scope);
        }
        let aggregate = self.aggregate(sources, scope);
        match self.rng.random_range(0..10) {
            0 | 1 => Literal::Aggregate(self.number(), self.comparison(), aggregate),
            2 => Literal::Aggregate(self.in_scope(scope), self.comparison(), aggregate),
            _ => Literal::Aggregate(scope.result(), Comparison::Equal, aggregate),
        }
    }

    fn negation(&mut self, sources: &[Predicate], scope: &mut Scope) -> Literal {
        Literal::Not(self.probe(sources, scope, |_| ANY), self.chance(0.4).then(|| self.threshold()))
    }

    fn aggregate(&mut self, sources: &[Predicate], outer: &mut Scope) -> Aggregate {
        let mut scope = Scope { bound: outer.bound.clone(), results: Vec::new(), ..*outer };
        let mut body = Vec::new();
        for _ in 0..self.pick(&[1, 1, 1, 2]) {
            // The variables of an atom are not in scope for its own arguments.
            let first_new = scope.results.len();
            let atom = self.probe(sources, &mut scope, |scope| {
                let local = scope.fresh();
                scope.results.push(local.clone());
                local
            });
            scope.bound.extend_from_slice(&scope.results[first_new..]);
            body.push(match !self.domain.0.is_empty() && self.chance(0.2) {
                true => Literal::Read(atom, self.domain.0.iter().map(|_| scope.result()).collect()),
                false => Literal::Atom(atom, self.chance(0.3).then(|| self.threshold())),
            });
        }
        // The last is the likeliest to be a number.
        let first = scope.results.last().cloned().unwrap_or(Term::Number(1.into()));
        match self.rng.random_range(0..10) {
            0..4 => body.push(self.bound_on(first.clone())),
            4 | 5 => body.push(self.negation(sources, &mut scope)),
            6 => body.push(Literal::Close(first.clone(), self.in_scope(&scope), self.body_threshold())),
            _ => {}
        }
        let mut tuple = vec![first];
        tuple.extend(scope.results.iter().rev().skip(1).filter(|_| self.chance(0.5)).cloned());
        outer.names_used = scope.names_used;
        let mut groups: Vec<_> = body.iter().flat_map(Literal::variables).collect();
        groups.retain(|name| outer.bound.contains(&Term::Variable(name)));
        let function = self.pick(&[Function::Count, Function::Sum, Function::Min, Function::Max]);
        Aggregate { function, tuple, body, groups }
    }

    /// An atom that most often joins the body on one argument. `open` gives most of the others.
    fn probe(&mut self, sources: &[Predicate], scope: &mut Scope, open: fn(&mut Scope) -> Term) -> Atom {
        let predicate = self.pick(sources);
        let join = self.rng.random_range(0..predicate.arity.max(1));
        let argument = |position| match self.rng.random_range(0..20) {
            0 => self.constant(),
            1 => self.compound(|_| open(scope)),
            2..5 => self.in_scope(scope),
            5..18 if position == join => self.in_scope(scope),
            _ => open(scope),
        };
        Atom { predicate, args: (0..predicate.arity).map(argument).collect() }
    }

    fn in_scope(&mut self, scope: &Scope) -> Term {
        if scope.bound.is_empty() { self.constant() } else { self.pick(&scope.bound) }
    }

    fn bound_on(&mut self, term: Term) -> Literal {
        Literal::Constraint(Expression::Term(term), self.comparison(), Expression::Term(self.number()))
    }

    fn comparison(&mut self) -> Comparison {
        use Comparison::{AtLeast, AtMost, Equal, Greater, Less, Unequal};
        self.pick(&[Equal, Unequal, Less, AtMost, Greater, AtLeast])
    }
}
