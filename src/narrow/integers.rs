//! Turns arithmetic on integer unknowns into the constraints of the store.
//!
//! A comparison becomes one linear constraint, with a new unknown for each part that is not linear. Decimal factors are
//! scaled away. An unknown without a domain gets one if an equation makes it a sum of integers.

use super::conditions::Operands;
use super::goals::Goal;
use super::heap::{Cell, Head, Value};
use super::machine::Machine;
use super::rules::Condition;
use super::sum::Sum;
use crate::expression::{Builtin, Comparison, Expression, LinearForm};
use crate::finite::{Conflict, Operation, Relation, Store, Var};
use crate::solve::{Attempt, Halt, require};
use crate::term::{Number, Term, Variable};

/// The most digits after the point that a factor may have. More would soon overflow.
const MOST_PLACES: u32 = 6;

/// What an expression is made of, from the most convenient to the least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Shape {
    Integral,
    /// Integer unknowns with decimal factors.
    Scaled,
    Other,
}

fn shape_of_number(number: Option<Number>) -> Shape {
    match number.map(|it| (it.as_integer(), it.parts().1)) {
        Some((Some(_), _)) => Shape::Integral,
        Some((None, exponent)) if exponent < 0 && exponent.unsigned_abs() <= MOST_PLACES => Shape::Scaled,
        _ => Shape::Other,
    }
}

/// Whether a variable stands in an expression only as one term of its outermost sum. `None` if it is not there at all.
fn is_added(expression: &Expression, variable: Variable) -> Option<bool> {
    match expression {
        Expression::Term(pattern) => {
            pattern.variables().any(|it| it == variable).then(|| !pattern.is_built())
        }
        Expression::Apply(function, operands) => {
            let mut places = operands.iter().filter_map(|operand| is_added(operand, variable));
            let adds = matches!(
                function.linear,
                Some(LinearForm::Sum | LinearForm::Difference | LinearForm::Negation)
            );
            places.next().map(|first| first && adds && places.next().is_none())
        }
    }
}

impl Machine<'_> {
    #[inline]
    pub fn prune<T>(&mut self, change: impl FnOnce(&mut Store) -> Result<T, Conflict>) -> Attempt<T> {
        self.note_effect();
        let outcome = change(&mut self.store);
        self.pruned(outcome)
    }

    pub fn is_integral(&self, value: Value) -> bool {
        self.shape_of_value(value) == Shape::Integral
    }

    fn shape_of_value(&self, value: Value) -> Shape {
        match self.head(value) {
            Head::Integer(_) => Shape::Integral,
            Head::Ground(term) => shape_of_number(self.terms.number(term)),
            _ => Shape::Other,
        }
    }

    /// The value as an unknown of the store. One without a domain gets one, and any other term than an integer fails.
    pub fn var(&mut self, value: Value) -> Attempt<Var> {
        match self.head(value) {
            Head::Integer(var) => Ok(var),
            Head::Ground(term) if let Some(integer) = self.as_integer(term) => {
                self.prune(|store| store.constant(integer))
            }
            Head::Unknown(at) => {
                let var = self.prune(|store| Ok(store.add_var()))?;
                self.bind(at, Cell::Integer(var));
                Ok(var)
            }
            _ => Err(Halt::Fails),
        }
    }

    pub fn keep_between(&mut self, value: Value, min: i128, max: i128) -> Attempt<()> {
        if let Head::Ground(term) = self.head(value) {
            return require(self.as_integer(term).is_some_and(|it| (min..=max).contains(&it.into())));
        }
        let var = self.var(value)?;
        self.prune(|store| store.domains.narrow(var, min, max))
    }

    pub fn keep_within(&mut self, value: Value, function: u32) -> Attempt<()> {
        let range = self.rules.definition(function).result;
        let Some((min, max, are_integers)) = range.bounds().filter(|_| range.is_informative()) else {
            return Ok(());
        };
        match self.head(value) {
            Head::Ground(term) => {
                require(self.terms.number(term).is_some_and(|it| (min..=max).contains(&it.to_f64())))?
            }
            unknown @ Head::Unknown(_) if !are_integers => {
                self.registers.inequalities += 1;
                self.wait(Goal::Within(value, function), [unknown]);
            }
            _ => self.keep_between(value, min.ceil() as i128, max.floor() as i128)?,
        }
        Ok(())
    }

    pub fn post_difference(&mut self, left: Value, right: Value) -> Attempt<()> {
        let sum = self.sum_of_value(left)?.plus(self.sum_of_value(right)?, -1);
        self.prune(|store| store.post_linear(sum.terms, sum.constant, Relation::Different))
    }

    /// Returns false if the comparison is not on integers.
    pub fn post_integers(&mut self, condition: &Condition, operands: &Operands) -> Attempt<bool> {
        let (comparison, [left, right]) = (condition.comparison, &condition.sides);
        if !(comparison.is_order() || matches!(comparison, Comparison::Equal | Comparison::Different)) {
            return Ok(false);
        }
        let is_plain =
            |it: &&Variable| matches!(self.head(self.variable(operands.environment, **it)), Head::Unknown(_));
        let is_implied = |it: &Variable| {
            comparison == Comparison::Equal && is_added(left, *it).xor(is_added(right, *it)) == Some(true)
        };
        let implied = operands.open.iter().find(is_plain).copied().filter(is_implied);
        match self.shape(left, operands, implied).max(self.shape(right, operands, implied)) {
            Shape::Other => return Ok(false),
            Shape::Scaled if implied.is_some() => return Ok(false),
            _ => {}
        }
        if let Some(at) =
            condition.sides.iter().position(|side| implied.is_some() && side.as_variable() == implied)
            && let Head::Unknown(unknown) =
                self.head(self.variable(operands.environment, implied.expect("it is there")))
        {
            let var = self.var_of(&condition.sides[1 - at], operands)?;
            self.bind(unknown, Cell::Integer(var));
            return Ok(true);
        }
        let (comparison, low, high) = comparison.rising(left, right).unwrap_or((comparison, left, right));
        let sum = self.sum(low, operands)?.plus(self.sum(high, operands)?, -1);
        let relation = match comparison {
            Comparison::Equal => Relation::Equal,
            Comparison::Different => Relation::Different,
            _ => Relation::AtMost,
        };
        let constant = sum.constant.saturating_add((comparison == Comparison::Less).into());
        self.prune(|store| store.post_linear(sum.terms, constant, relation)).map(|()| true)
    }

    /// The items of an operand that is a whole list.
    pub fn list(&mut self, operand: &Expression, operands: &Operands) -> Option<Vec<Value>> {
        let list = self.side(operand, operands).ok()??;
        Some(self.items(list)).filter(|it| it.1 == Head::Ground(Term::NIL)).map(|it| it.0)
    }

    /// `implied` is a variable that counts as an integer.
    pub fn shape(
        &mut self,
        expression: &Expression,
        operands: &Operands,
        implied: Option<Variable>,
    ) -> Shape {
        let (function, parts) = match expression {
            _ if operands.knows(expression) => {
                return shape_of_number(expression.number(&operands.terms, self.terms).ok());
            }
            Expression::Apply(function, parts) => (*function, parts),
            Expression::Term(pattern) => {
                let shape = |it| {
                    if Some(it) == implied {
                        Shape::Integral
                    } else {
                        self.shape_of_value(self.variable(operands.environment, it))
                    }
                };
                return pattern.as_variable().map_or(Shape::Other, shape);
            }
        };
        let is_list = |at: usize| {
            function.is_global() && (at + 1 == parts.len() || function == Builtin::SCALAR_PRODUCT)
        };
        let mut worst = Shape::Integral;
        for (at, part) in parts.iter().enumerate() {
            worst = worst.max(match is_list(at) {
                true => self.list(part, operands).map_or(Shape::Other, |all| {
                    all.iter().map(|&it| self.shape_of_value(it)).fold(Shape::Integral, Shape::max)
                }),
                false => self.shape(part, operands, implied),
            });
        }
        let has_known_factor = || parts.iter().any(|part| operands.knows(part));
        match function.linear {
            Some(LinearForm::Sum | LinearForm::Difference | LinearForm::Negation) => worst,
            _ if function == Builtin::SUM
                || (matches!(function, Builtin::MULTIPLY | Builtin::SCALAR_PRODUCT)
                    && has_known_factor()) =>
            {
                worst
            }
            _ if worst != Shape::Integral || (function == Builtin::COUNT && !operands.knows(&parts[0])) => {
                Shape::Other
            }
            _ if Operation::of(function).is_some() || (function.is_global() && !function.is_test()) => worst,
            _ => Shape::Other,
        }
    }

    fn sum_of_value(&mut self, value: Value) -> Attempt<Sum> {
        match self.head(value) {
            Head::Ground(term) => self.terms.number(term).map(Sum::of_number).ok_or(Halt::Fails),
            _ => self.var(value).map(Sum::of_var),
        }
    }

    /// An expression of the shape [`Shape::Integral`], as one unknown.
    pub fn var_of(&mut self, expression: &Expression, operands: &Operands) -> Attempt<Var> {
        let sum = self.sum(expression, operands)?;
        self.var_of_sum(sum)
    }

    fn var_of_sum(&mut self, mut sum: Sum) -> Attempt<Var> {
        if let ([(1, var)], 0) = (&sum.terms[..], sum.constant) {
            return Ok(*var);
        }
        self.prune(|store| {
            let var = store.add_var();
            sum.terms.push((-1, var));
            store.post_linear(sum.terms, sum.constant, Relation::Equal).map(|()| var)
        })
    }

    fn product(&mut self, left: Sum, right: Sum) -> Attempt<Sum> {
        if left.terms.is_empty() || right.terms.is_empty() {
            let (factor, other) = if left.terms.is_empty() { (left, right) } else { (right, left) };
            return Ok(other.times(factor.constant, factor.places));
        }
        let is_square = (&left.terms, left.constant) == (&right.terms, right.constant);
        let left = self.var_of_sum(left)?;
        let right = if is_square { left } else { self.var_of_sum(right)? };
        Ok(Sum::of_var(self.store.post_arithmetic(Builtin::MULTIPLY, left, right)))
    }

    /// The shape of the expression must not be [`Shape::Other`].
    fn sum(&mut self, expression: &Expression, operands: &Operands) -> Attempt<Sum> {
        let (function, parts) = match expression {
            Expression::Apply(function, parts) if !operands.knows(expression) => (*function, parts),
            simple => {
                return self
                    .side(simple, operands)?
                    .map_or(Err(Halt::Fails), |value| self.sum_of_value(value));
            }
        };
        let last = &parts[parts.len() - 1];
        if function.is_global() {
            let items = self.list(last, operands).ok_or(Halt::Fails)?;
            let factors = match function {
                Builtin::SUM => vec![Value::Ground(self.integer(1)); items.len()],
                Builtin::SCALAR_PRODUCT => {
                    self.list(&parts[0], operands).filter(|it| it.len() == items.len()).ok_or(Halt::Fails)?
                }
                _ => return self.count_or_element(function, &parts[0], items, operands).map(Sum::of_var),
            };
            return factors.into_iter().zip(items).try_fold(Sum::default(), |sum, (factor, item)| {
                let (factor, item) = (self.sum_of_value(factor)?, self.sum_of_value(item)?);
                Ok(sum.plus(self.product(factor, item)?, 1))
            });
        }
        let left = self.sum(&parts[0], operands)?;
        let right = if parts.len() == 2 { Some(self.sum(last, operands)?) } else { None };
        match (function.linear, right) {
            (Some(LinearForm::Negation), _) => Ok(left.times(-1, 0)),
            (Some(LinearForm::Product), Some(right)) => self.product(left, right),
            (Some(form), Some(right)) => Ok(left.plus(right, if form == LinearForm::Sum { 1 } else { -1 })),
            (_, right) => {
                let left = self.var_of_sum(left)?;
                let right = right.map_or(Ok(left), |right| self.var_of_sum(right))?;
                Ok(Sum::of_var(self.store.post_arithmetic(function, left, right)))
            }
        }
    }
}
