//! The sides of a constraint: evaluating and comparing them.

use super::{ArithmeticFailure, Number, Operator, Pattern, Piece, Term, Terms, Variable, View};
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

pub(super) type Outcome<T> = Result<T, ArithmeticFailure>;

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

    /// With each variable that stands alone replaced by its definition, if it has one.
    pub fn substituted(&self, definition: &dyn Fn(Variable) -> Option<Self>) -> Self {
        match self {
            Self::Term(pattern) => pattern.as_variable().and_then(definition).unwrap_or_else(|| self.clone()),
            Self::Apply(operator, operands) => Self::Apply(
                *operator,
                operands.iter().map(|operand| operand.substituted(definition)).collect(),
            ),
        }
    }

    /// Whether a compound term in it has a variable.
    pub fn has_compound(&self) -> bool {
        match self {
            Self::Term(pattern) => pattern.is_built(),
            Self::Apply(_, operands) => operands.iter().any(Self::has_compound),
        }
    }

    pub fn can_overflow(&self) -> bool {
        matches!(self, Self::Apply(operator, operands)
            if operator.can_overflow() || operands.iter().any(Self::can_overflow))
    }

    /// A shortcut for the usual case: sums, differences and products of integers that are their own ids.
    #[inline(always)]
    fn integer(&self, values: &[Term]) -> Option<i64> {
        match self {
            Self::Term(pattern) => match *pattern.pieces().first()? {
                Piece::Variable(variable) => values[variable].as_small(),
                Piece::Ground(term) => term.as_small(),
                Piece::Apply(..) => None,
            },
            Self::Apply(operator, operands) => Self::operate_on_integers(*operator, operands, values),
        }
    }

    fn operate_on_integers(operator: Operator, operands: &[Self], values: &[Term]) -> Option<i64> {
        let [left, right] = operands else { return None };
        match operator {
            Operator::Add => left.integer(values)?.checked_add(right.integer(values)?),
            Operator::Subtract => left.integer(values)?.checked_sub(right.integer(values)?),
            Operator::Multiply => left.integer(values)?.checked_mul(right.integer(values)?),
            _ => None,
        }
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
            Self::Apply(..) => match self.integer(values).and_then(Term::small) {
                Some(term) => Ok(term),
                None => Ok(terms.make(View::Number(self.number(values, terms)?))),
            },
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

/// An undefined side wins over one that overflows, whichever is written first.
#[inline]
pub(super) fn both<T>(left: Outcome<T>, right: Outcome<T>) -> Outcome<(T, T)> {
    match (left, right) {
        (Ok(left), Ok(right)) => Ok((left, right)),
        (_, Err(ArithmeticFailure::Undefined)) => Err(ArithmeticFailure::Undefined),
        (Err(failure), _) | (_, Err(failure)) => Err(failure),
    }
}

impl Comparison {
    pub fn is_order(self) -> bool {
        !matches!(self, Self::Equal | Self::Different)
    }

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
        if let Some(left) = left.integer(values)
            && let Some(right) = right.integer(values)
        {
            return Ok(self.admits(left, right, |left, right| left == right));
        }
        let numbers = both(left.number(values, terms), right.number(values, terms));
        if let (Err(ArithmeticFailure::Undefined), Self::Equal | Self::Different) = (&numbers, self) {
            let (left, right) = both(left.term(values, terms), right.term(values, terms))?;
            return Ok((left == right) == (self == Self::Equal));
        }
        let (left, right) = numbers?;
        Ok(self.admits(left, right, Number::equals))
    }

    /// Equality has a tolerance, so it does not follow from the order.
    #[inline(always)]
    fn admits<T: Ord>(self, left: T, right: T, equals: impl FnOnce(T, T) -> bool) -> bool {
        match self {
            Self::Equal => equals(left, right),
            Self::Different => !equals(left, right),
            Self::Less => left < right,
            Self::AtMost => left <= right,
            Self::Greater => left > right,
            Self::AtLeast => left >= right,
        }
    }
}
