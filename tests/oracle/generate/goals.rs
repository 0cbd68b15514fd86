//! Random goals. Each generalizes atoms of the model, so that most have answers.

use rand::RngExt;

use super::Generator;
use super::stratified::Scope;
use super::structures::inputs;
use crate::ast::{Atom, Comparison, Expression, Goal, Literal, Name, Operator, Program, Term};
use crate::evaluate::Model;

const SHOWN: [Name; 8] = ["X", "Y", "Z", "A", "B", "C", "D", "E"];
const HIDDEN: [Name; 8] = ["_X", "_Y", "_Z", "_A", "_B", "_C", "_D", "_E"];
const VALUES: [Name; 5] = ["W1", "W2", "W3", "W4", "W5"];

/// Each variable so far, and the term that it stands in for.
type Witnesses = Vec<(Term, Term)>;

impl Generator {
    /// With `needs_inputs`, the arguments without which a structure predicate is infinite are given.
    pub fn goal(&mut self, program: &Program, model: &Model, needs_inputs: bool) -> Goal {
        let (mut witnesses, mut literals) = (Witnesses::new(), Vec::new());
        for _ in 0..self.pick(&[1, 1, 1, 2, 2, 3]) {
            let Atom { predicate, mut args } = self.joining_atom(program, model, &witnesses);
            let given = if needs_inputs { inputs(predicate) } else { 0 };
            for argument in args.iter_mut().skip(given) {
                *argument = self.generalized(argument, &mut witnesses);
            }
            let threshold = self.chance(0.25).then(|| self.threshold());
            literals.push(Literal::Atom(Atom { predicate, args }, threshold));
        }
        for _ in 0..self.pick(&[0, 0, 1, 1, 2]) {
            if !witnesses.is_empty() {
                let condition = self.condition(&mut witnesses);
                literals.insert(self.rng.random_range(0..=literals.len()), condition);
            }
        }
        let share = self.pick(&[0.0, 0.6, 1.0]);
        let named = literals.into_iter().zip(VALUES).map(|(literal, name)| {
            let is_named = !matches!(literal, Literal::Constraint(..)) && self.chance(share);
            (literal, is_named.then_some(name))
        });
        let mut literals: Vec<_> = named.collect();
        let mut bodies = program.clauses.iter().flat_map(|clause| &clause.body);
        if bodies.any(|it| matches!(it, Literal::Not(..) | Literal::Aggregate(..))) && self.chance(0.4) {
            let mut scope = Scope::of(literals.iter().map(|(literal, _)| literal));
            literals.push((self.not_or_aggregate(&Vec::from_iter(model.keys().copied()), &mut scope), None));
        }
        Goal(literals)
    }

    /// An atom of the model, most often of a predicate that has rules.
    pub fn true_atom(&mut self, program: &Program, model: &Model) -> Atom {
        let rules = program.clauses.iter().filter(|clause| !clause.body.is_empty());
        let mut predicates: Vec<_> = rules.map(|rule| rule.head.predicate).collect();
        predicates.retain(|predicate| model.contains_key(predicate));
        if predicates.is_empty() || self.chance(0.15) {
            predicates = model.keys().copied().collect();
        }
        let predicate = self.pick(&predicates);
        Atom { predicate, args: self.pick(&Vec::from_iter(model[&predicate].keys())).clone() }
    }

    fn joining_atom(&mut self, program: &Program, model: &Model, witnesses: &Witnesses) -> Atom {
        let mut atom = self.true_atom(program, model);
        for _ in 0..20 {
            if witnesses.is_empty() || witnesses.iter().any(|(_, term)| atom.args.contains(term)) {
                break;
            }
            atom = self.true_atom(program, model);
        }
        atom
    }

    fn generalized(&mut self, term: &Term, witnesses: &mut Witnesses) -> Term {
        let same = witnesses.iter().find(|(_, witness)| witness == term).map(|it| it.0.clone());
        match (term, same) {
            (_, Some(variable)) if self.chance(0.8) => variable,
            (Term::Apply(name, args), _) if !args.is_empty() && self.chance(0.4) => {
                Term::Apply(name, args.iter().map(|part| self.generalized(part, witnesses)).collect())
            }
            _ if self.chance(0.05) => self.constant(),
            _ if self.chance(0.3) => term.clone(),
            _ => self.variable_for(term, witnesses),
        }
    }

    /// The term itself if there are no more names.
    fn variable_for(&mut self, term: &Term, witnesses: &mut Witnesses) -> Term {
        let names = if self.chance(0.2) { HIDDEN } else { SHOWN };
        let Some(name) = names.get(witnesses.len()) else { return term.clone() };
        witnesses.push((Term::Variable(name), term.clone()));
        Term::Variable(name)
    }

    /// An equation or a constraint on a variable that has a value.
    fn condition(&mut self, witnesses: &mut Witnesses) -> Literal {
        let (variable, witness) = self.pick(witnesses);
        let known = Expression::Term(variable.clone());
        match (self.rng.random_range(0..6), &witness) {
            (0, Term::Number(number)) => {
                let successor =
                    self.variable_for(&Term::Number(number + rust_decimal::Decimal::ONE), witnesses);
                let sum = Expression::binary(Operator::Add, known, Expression::Term(Term::Number(1.into())));
                Literal::Constraint(Expression::Term(successor), Comparison::Equal, sum)
            }
            (1, Term::Number(_)) => {
                let comparison = self.pick(&[Comparison::AtMost, Comparison::AtLeast, Comparison::Less]);
                Literal::Constraint(known, comparison, Expression::Term(witness))
            }
            (2, _) => Literal::Constraint(known, Comparison::Unequal, Expression::Term(self.constant())),
            (3, _) => Literal::Constraint(known, Comparison::Equal, Expression::Term(witness)),
            (4, _) => Literal::Close(witness, variable, self.body_threshold()),
            _ => Literal::Close(variable, self.variable_for(&witness, witnesses), self.body_threshold()),
        }
    }
}
