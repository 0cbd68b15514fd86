//! The sides of a constraint: evaluating them, comparing them, and solving a linear equation.

use super::{ArithmeticFailure, Number, Operator, Pattern, Term, Terms, Variable, View};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Expression {
    Term(Pattern),
    /// An operator with its one or two operands.
    Apply(Operator, Vec<Expression>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Comparison {
    Equal,
    Different,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

type Outcome<T> = Result<T, ArithmeticFailure>;

impl Expression {
    pub fn as_pattern(&self) -> Option<&Pattern> {
        match self {
            Self::Term(pattern) => Some(pattern),
            Self::Apply(..) => None,
        }
    }

    /// Every occurrence, from left to right.
    pub fn variables(&self) -> Vec<Variable> {
        match self {
            Self::Term(pattern) => pattern.variables().collect(),
            Self::Apply(_, operands) => operands.iter().flat_map(Self::variables).collect(),
        }
    }

    pub fn renamed(&self, rename: &mut dyn FnMut(Variable) -> Variable) -> Self {
        match self {
            Self::Term(pattern) => Self::Term(pattern.renamed(rename)),
            Self::Apply(operator, operands) => {
                Self::Apply(*operator, operands.iter().map(|operand| operand.renamed(rename)).collect())
            }
        }
    }

    pub fn can_overflow(&self) -> bool {
        matches!(self, Self::Apply(operator, operands)
            if operator.can_overflow() || operands.iter().any(Self::can_overflow))
    }

    #[inline]
    pub fn number(&self, values: &[Term], terms: &Terms) -> Outcome<Number> {
        match self {
            Self::Term(pattern) => {
                terms.number(pattern.build(values, terms)).ok_or(ArithmeticFailure::Undefined)
            }
            Self::Apply(operator, operands) => Self::operate(*operator, operands, values, terms),
        }
    }

    fn operate(operator: Operator, operands: &[Self], values: &[Term], terms: &Terms) -> Outcome<Number> {
        let left = operands[0].number(values, terms);
        let right = operands.get(1).map_or(left, |right| right.number(values, terms));
        let (left, right) = both(left, right)?;
        operator.apply(left, right)
    }

    #[inline]
    pub fn term(&self, values: &[Term], terms: &Terms) -> Outcome<Term> {
        match self {
            Self::Term(pattern) => Ok(pattern.build(values, terms)),
            Self::Apply(..) => Ok(terms.make(View::Number(self.number(values, terms)?))),
        }
    }

    /// Roughly the value of an expression that overflows, to tell whether other literals would hold.
    pub fn estimate(&self, values: &[Term], terms: &Terms) -> f64 {
        let Self::Apply(operator, operands) = self else {
            return self.number(values, terms).map_or(0.0, Number::to_f64);
        };
        let left = operands[0].estimate(values, terms);
        let right = operands.get(1).map_or(left, |right| right.estimate(values, terms));
        let estimate = match operator {
            Operator::Add => left + right,
            Operator::Subtract => left - right,
            Operator::Multiply => left * right,
            Operator::Divide | Operator::Quotient => left / right,
            Operator::Modulo => left.rem_euclid(right),
            Operator::Min => left.min(right),
            Operator::Max => left.max(right),
            Operator::Negate => -left,
            Operator::Abs => left.abs(),
        };
        if estimate.is_nan() { 0.0 } else { estimate.clamp(-1e307, 1e307) }
    }

    /// Whether two parts with variables are multiplied, so that a coefficient may turn out to be 0.
    pub fn multiplies_variables(&self) -> bool {
        let Self::Apply(operator, operands) = self else { return false };
        (*operator == Operator::Multiply && operands.iter().all(|it| !it.variables().is_empty()))
            || operands.iter().any(Self::multiplies_variables)
    }

    pub fn is_linear_in(&self, unknown: Variable) -> bool {
        let known = |operand: &Self| !operand.variables().contains(&unknown);
        let linear = |operand: &Self| operand.is_linear_in(unknown);
        match self {
            _ if known(self) => true,
            Self::Term(pattern) => pattern.as_variable().is_some(),
            Self::Apply(Operator::Add | Operator::Subtract | Operator::Negate, all) => all.iter().all(linear),
            Self::Apply(Operator::Multiply, all) => all.iter().any(known) && all.iter().all(linear),
            Self::Apply(Operator::Divide, all) => known(&all[1]) && linear(&all[0]),
            Self::Apply(..) => false,
        }
    }

    /// The value of `unknown` that makes two expressions equal. Both are linear in it.
    pub fn solve(&self, other: &Self, unknown: Variable, values: &[Term], terms: &Terms) -> Outcome<Number> {
        let (left, right) = both(self.line(unknown, values, terms), other.line(unknown, values, terms))?;
        let subtract = |a: Outcome<Number>, b: Outcome<Number>| Operator::Subtract.apply(a?, b?);
        let slope = subtract(times(left.slope, right.divisor), times(right.slope, left.divisor))?;
        let offset = subtract(times(right.offset, left.divisor), times(left.offset, right.divisor))?;
        if slope == ZERO && offset == ZERO {
            return Err(ArithmeticFailure::Undetermined);
        }
        Operator::Divide.apply(offset, slope)
    }

    fn line(&self, unknown: Variable, values: &[Term], terms: &Terms) -> Outcome<Line> {
        let (operator, operands) = match self {
            Self::Term(pattern) if pattern.as_variable() == Some(unknown) => {
                return Ok(Line { slope: ONE, offset: ZERO, divisor: ONE });
            }
            Self::Apply(operator, operands) if self.variables().contains(&unknown) => (*operator, operands),
            _ => return Ok(Line { slope: ZERO, offset: self.number(values, terms)?, divisor: ONE }),
        };
        let first = operands[0].line(unknown, values, terms);
        let (a, b) =
            both(first, operands.get(1).map_or(first, |second| second.line(unknown, values, terms)))?;
        let divisor = times(a.divisor, b.divisor);
        let (slope, offset, divisor) = match operator {
            Operator::Negate => {
                (operator.apply(a.slope, ZERO), operator.apply(a.offset, ZERO), Ok(a.divisor))
            }
            Operator::Divide if b.offset == ZERO => return Err(ArithmeticFailure::Undefined),
            Operator::Divide => (Ok(a.slope), Ok(a.offset), times(a.divisor, b.offset)),
            Operator::Multiply if a.slope == ZERO => {
                (times(a.offset, b.slope), times(a.offset, b.offset), divisor)
            }
            Operator::Multiply => (times(a.slope, b.offset), times(a.offset, b.offset), divisor),
            _ => {
                let combine =
                    |x: Number, y: Number| operator.apply(times(x, b.divisor)?, times(y, a.divisor)?);
                (combine(a.slope, b.slope), combine(a.offset, b.offset), divisor)
            }
        };
        Ok(Line { slope: slope?, offset: offset?, divisor: divisor? })
    }

    /// The expression in the language's syntax, with every inner operation in brackets.
    pub fn show(&self, terms: &Terms, name: &dyn Fn(Variable) -> String) -> String {
        let (operator, operands) = match self {
            Self::Term(pattern) => return pattern.show(terms, name),
            Self::Apply(operator, operands) => (operator, operands),
        };
        let shown: Vec<String> = operands.iter().map(|operand| operand.show(terms, name)).collect();
        let inner = |index: usize| match &operands[index] {
            Self::Term(_) if !shown[index].starts_with('-') => shown[index].clone(),
            _ => format!("({})", shown[index]),
        };
        match operator {
            Operator::Min | Operator::Max | Operator::Abs => {
                format!("{}({})", operator.symbol(), shown.join(","))
            }
            Operator::Negate => format!("-{}", inner(0)),
            _ => format!("{} {} {}", inner(0), operator.symbol(), inner(1)),
        }
    }
}

const ZERO: Number = Number::integer(0);
const ONE: Number = Number::integer(1);

/// (slope × unknown + offset) / divisor. Dividing last keeps `X / 3 = 2` exact.
#[derive(Clone, Copy)]
struct Line {
    slope: Number,
    offset: Number,
    divisor: Number,
}

fn times(left: Number, right: Number) -> Outcome<Number> {
    if right == ONE { Ok(left) } else { Operator::Multiply.apply(left, right) }
}

/// An undefined side wins over one that overflows, whichever is written first.
#[inline]
fn both<T>(left: Outcome<T>, right: Outcome<T>) -> Outcome<(T, T)> {
    match (left, right) {
        (Ok(left), Ok(right)) => Ok((left, right)),
        (_, Err(ArithmeticFailure::Undefined)) => Err(ArithmeticFailure::Undefined),
        (Err(failure), _) | (_, Err(failure)) => Err(failure),
    }
}

impl Comparison {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Equal => "=",
            Self::Different => "\\=",
            Self::Less => "<",
            Self::AtMost => "=<",
            Self::Greater => ">",
            Self::AtLeast => ">=",
        }
    }

    #[inline]
    pub fn holds(
        self,
        left: &Expression,
        right: &Expression,
        values: &[Term],
        terms: &Terms,
    ) -> Outcome<bool> {
        let numbers = both(left.number(values, terms), right.number(values, terms));
        if let (Err(ArithmeticFailure::Undefined), Self::Equal | Self::Different) = (&numbers, self) {
            let (left, right) = both(left.term(values, terms), right.term(values, terms))?;
            return Ok((left == right) == (self == Self::Equal));
        }
        let (left, right) = numbers?;
        Ok(match self {
            Self::Equal => left.equals(right),
            Self::Different => !left.equals(right),
            Self::Less => left < right,
            Self::AtMost => left <= right,
            Self::Greater => left > right,
            Self::AtLeast => left >= right,
        })
    }
}
