//! Random rules. Each is built from left to right, so every variable it reads has a value.

use rand::RngExt;

use super::Generator;
use super::vocabulary::LAYERS;
use crate::ast::{Atom, Clause, Comparison, Expression, Literal, Name, Operator, Predicate, Term};

const VARIABLES: [Name; 16] =
    ["X", "Y", "Z", "A", "B", "D", "E", "F", "G", "H", "I", "J", "L", "M", "N", "O"];

/// A body in the making.
#[derive(Default)]
struct Body {
    literals: Vec<Literal>,
    bound: Vec<Term>,
    /// Variables that are likely to hold numbers, so that arithmetic is not always false.
    numeric: Vec<Term>,
    /// A recursive rule builds no terms and only bounded numbers, which keeps the model finite.
    recursive: bool,
}

impl Body {
    /// A new variable, or the last one again if there are no more names.
    fn fresh(&mut self) -> Term {
        let variable = Term::Variable(VARIABLES[self.bound.len().min(VARIABLES.len() - 1)]);
        self.bound.push(variable.clone());
        variable
    }

    fn constrain(&mut self, left: Expression, comparison: Comparison, right: Expression) {
        let constraint = Literal::Constraint(left, comparison, right);
        self.literals.push(constraint);
    }
}

impl Generator {
    pub(super) fn rule(&mut self, predicate: Predicate, layer: usize, recursive: bool) -> Clause {
        let mut body = Body { recursive, ..Body::default() };
        for position in 0..self.pick(&[1, 1, 2, 2, 2, 3, 3, 4]) {
            let own_layer = recursive && (position == 0 || self.chance(0.4));
            let source = match own_layer {
                true => self.pick(LAYERS[layer]),
                false => self.pick(&LAYERS[..layer].concat()),
            };
            self.add_atom(&mut body, source);
        }
        let attenuation = self.chance(0.2).then(|| self.add_road(&mut body));
        for _ in 0..self.pick(&[0, 0, 0, 1, 1, 2]) {
            match self.rng.random_range(0..3) {
                0 => self.add_close(&mut body),
                1 => self.add_comparison(&mut body),
                _ => self.add_equation(&mut body),
            }
        }
        let args = (0..predicate.arity).map(|_| self.head_term(&body)).collect();
        let mut clause = self.clause(Atom { predicate, args }, body.literals);
        clause.attenuation = attenuation.or(clause.attenuation);
        clause
    }

    fn add_atom(&mut self, body: &mut Body, predicate: Predicate) {
        // One argument joins the atom to those before it; the others are mostly new variables.
        let join = self.rng.random_range(0..predicate.arity.max(1));
        let joined = (!body.bound.is_empty() && self.chance(0.9)).then(|| self.known(body));
        let argument = |position| match &joined {
            Some(term) if position == join => term.clone(),
            _ => self.pattern(body),
        };
        let args: Vec<Term> = (0..predicate.arity).map(argument).collect();
        if let ("size", [_, size @ Term::Variable(_)]) = (predicate.name, &args[..]) {
            body.numeric.push(size.clone());
        }
        let literal = Literal::Atom(Atom { predicate, args }, self.body_threshold());
        body.literals.push(literal);
    }

    fn add_road(&mut self, body: &mut Body) -> Vec<Term> {
        let from = self.known(body);
        let (road, attenuation) = self.attenuating_road(from, body.fresh());
        body.literals.push(Literal::Atom(road, None));
        attenuation
    }

    fn add_close(&mut self, body: &mut Body) {
        let known = self.known(body);
        let other = match self.rng.random_range(0..10) {
            0..5 => body.fresh(),
            5 => self.compound(|_| body.fresh()),
            6 | 7 => self.constant(),
            _ => self.known(body),
        };
        let (left, right) = self.either_way(known, other);
        let literal = Literal::Close(left, right, self.body_threshold());
        body.literals.push(literal);
    }

    fn add_comparison(&mut self, body: &mut Body) {
        use Comparison::{AtLeast, AtMost, Equal, Greater, Less, Unequal};
        if self.chance(0.35) {
            let (left, right) = (self.known(body), self.known(body));
            let comparison = self.pick(&[Equal, Unequal, Unequal]);
            body.constrain(Expression::Term(left), comparison, Expression::Term(right));
        } else {
            let depth = self.rng.random_range(0..=2);
            let (left, right) = (self.expression(body, depth), self.operand(body));
            let comparison = self.pick(&[Equal, Unequal, Less, AtMost, Greater, AtLeast]);
            body.constrain(left, comparison, right);
        }
    }

    /// Binds a new variable to a number, directly or by an equation that has to be solved.
    fn add_equation(&mut self, body: &mut Body) {
        let (depth, input) = (self.rng.random_range(1..=2), self.numeric(body));
        let mut known = self.expression(body, depth);
        let result = body.fresh();
        let mut open = Expression::Term(result.clone());
        if body.recursive {
            known = Expression::binary(Operator::Add, input, integer(1));
            body.constrain(open.clone(), Comparison::Less, integer(6));
            body.constrain(open.clone(), Comparison::Greater, integer(-3));
        } else if self.chance(0.4) {
            let operator = self.pick(&[Operator::Add, Operator::Subtract, Operator::Multiply]);
            let (left, right) = self.either_way(open, integer(2));
            open = Expression::binary(operator, left, right);
        }
        let (left, right) = self.either_way(open, known);
        body.constrain(left, Comparison::Equal, right);
        body.numeric.push(result);
    }

    /// Real division is by 2 only, so results stay far inside the engine's 15 digits.
    fn expression(&mut self, body: &Body, depth: usize) -> Expression {
        use Operator::{Add, Divide, Max, Min, Modulo, Multiply, Quotient, Subtract};
        if depth == 0 {
            return self.numeric(body);
        }
        let left = self.expression(body, depth - 1);
        if self.chance(0.1) {
            return Expression::Abs(Box::new(left));
        }
        match self.pick(&[Add, Subtract, Multiply, Divide, Quotient, Modulo, Min, Max]) {
            Divide => Expression::binary(Divide, left, integer(2)),
            operator => Expression::binary(operator, left, self.operand(body)),
        }
    }

    fn operand(&mut self, body: &Body) -> Expression {
        match self.chance(0.7) {
            true => Expression::Term(self.number()),
            false => self.numeric(body),
        }
    }

    fn numeric(&mut self, body: &Body) -> Expression {
        Expression::Term(match body.numeric.is_empty() {
            true => self.known(body),
            false => self.pick(&body.numeric),
        })
    }

    /// An argument of a body atom.
    fn pattern(&mut self, body: &mut Body) -> Term {
        match self.rng.random_range(0..20) {
            0 => self.constant(),
            1 => self.compound(|_| body.fresh()),
            2 => self.known(body),
            _ => body.fresh(),
        }
    }

    fn head_term(&mut self, body: &Body) -> Term {
        match self.rng.random_range(0..20) {
            0 => self.constant(),
            1..3 if !body.recursive => self.compound(|this| this.known(body)),
            3..7 if !body.numeric.is_empty() => self.pick(&body.numeric),
            _ => self.known(body),
        }
    }

    /// A variable that has a value, or a constant if there is none.
    fn known(&mut self, body: &Body) -> Term {
        match body.bound.is_empty() {
            true => self.constant(),
            false => self.pick(&body.bound),
        }
    }

    fn either_way<T>(&mut self, a: T, b: T) -> (T, T) {
        if self.chance(0.5) { (a, b) } else { (b, a) }
    }
}

fn integer(value: i64) -> Expression {
    Expression::Term(Term::Number(value.into()))
}
