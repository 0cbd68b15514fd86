//! Expressions, the built-in functions in them, comparisons and aggregates: what a constraint means once its
//! operands are known.
//!
//! Every engine evaluates through [`Expression::term`] and [`Comparison::holds`], and those through the table in
//! `builtin`. So no two engines can differ in a number, a truth or an error.

mod aggregate;
mod builtin;
mod comparison;
mod equation;
mod membership;
mod range;
mod similar;
mod tolerance;

pub(crate) use aggregate::{Aggregate, PrefixSums, Sum};
pub(crate) use builtin::{
    Builtin, LinearForm, MAX_TEXT_BYTES, NOT_NEEDED, clock, is_text, regex_fault, text_of, zone_offset,
};
pub(crate) use comparison::Comparison;
pub(crate) use membership::Items;
pub(crate) use range::{Bound, Range, Verdict};
pub(crate) use similar::SimilarityBound;
pub(crate) use tolerance::{GREATEST_TOLERANCE, buckets};

use crate::term::{ArithmeticFailure, Evaluated, Number, Pattern, Piece, Term, Terms, Variable, View};
use builtin::Notation;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Expression {
    Term(Pattern),
    /// A function with as many operands as it takes.
    Apply(Builtin, Vec<Expression>),
}

impl Expression {
    pub fn as_pattern(&self) -> Option<&Pattern> {
        match self {
            Self::Term(pattern) => Some(pattern),
            Self::Apply(..) => None,
        }
    }

    pub fn as_variable(&self) -> Option<Variable> {
        self.as_pattern()?.as_variable()
    }

    /// See [`Pattern::may_be_rounded`].
    pub fn may_be_rounded(&self, variable: Variable) -> bool {
        match self {
            Self::Term(pattern) => pattern.may_be_rounded && pattern.as_variable() == Some(variable),
            Self::Apply(_, operands) => operands.iter().any(|operand| operand.may_be_rounded(variable)),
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
            Self::Apply(function, operands) => {
                Self::Apply(*function, operands.iter().map(|operand| operand.renamed(rename)).collect())
            }
        }
    }

    /// With each variable that stands alone replaced by its definition, if it has one.
    pub fn substituted(&self, definition: &dyn Fn(Variable) -> Option<Self>) -> Self {
        match self {
            Self::Term(pattern) => pattern.as_variable().and_then(definition).unwrap_or_else(|| self.clone()),
            Self::Apply(function, operands) => Self::Apply(
                *function,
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

    /// Whether it calls a function that passes the test.
    pub fn calls(&self, test: fn(Builtin) -> bool) -> bool {
        matches!(self, Self::Apply(function, operands) if test(*function) || operands.iter().any(|it| it.calls(test)))
    }

    pub fn can_overflow(&self) -> bool {
        self.calls(|function| function.can_overflow)
    }

    /// Whether it should wait until the rest of its body holds, so that it raises no error for a row that does not count.
    pub fn can_fault(&self) -> bool {
        self.calls(|function| function.can_overflow || function.is_of_host())
    }

    /// The expression and all inside it, outermost first.
    pub fn parts(&self) -> Vec<&Self> {
        match self {
            Self::Term(_) => vec![self],
            Self::Apply(_, operands) => {
                std::iter::once(self).chain(operands.iter().flat_map(Self::parts)).collect()
            }
        }
    }

    /// Visits each operand that is a term, from left to right.
    pub fn for_each_pattern(&mut self, visit: &mut dyn FnMut(&mut Pattern)) {
        match self {
            Self::Term(pattern) => visit(pattern),
            Self::Apply(_, operands) => operands.iter_mut().for_each(|it| it.for_each_pattern(visit)),
        }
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
            Self::Apply(function, operands) => Self::operate_on_integers(*function, operands, values),
        }
    }

    fn operate_on_integers(function: Builtin, operands: &[Self], values: &[Term]) -> Option<i64> {
        let [left, right] = operands else { return None };
        match function.linear? {
            LinearForm::Sum => left.integer(values)?.checked_add(right.integer(values)?),
            LinearForm::Difference => left.integer(values)?.checked_sub(right.integer(values)?),
            LinearForm::Product => left.integer(values)?.checked_mul(right.integer(values)?),
            LinearForm::Negation | LinearForm::Ratio => None,
        }
    }

    #[inline]
    pub fn number(&self, values: &[Term], terms: &Terms) -> Evaluated<Number> {
        match self {
            Self::Term(pattern) => {
                terms.number(pattern.build(values, terms)).ok_or(ArithmeticFailure::Undefined)
            }
            Self::Apply(function, operands) => Self::operate(*function, operands, values, terms),
        }
    }

    fn operate(function: Builtin, operands: &[Self], values: &[Term], terms: &Terms) -> Evaluated<Number> {
        if !function.takes_numbers() {
            return terms
                .number(Self::call(function, operands, values, terms)?)
                .ok_or(ArithmeticFailure::Undefined);
        }
        let left = operands[0].number(values, terms);
        let right = operands.get(1).map_or(left, |right| right.number(values, terms));
        let (left, right) = both(left, right)?;
        function.apply(&[left, right][..operands.len()])
    }

    /// Applies a function to the terms of its operands. An undefined operand wins over one that has an error.
    fn call(function: Builtin, operands: &[Self], values: &[Term], terms: &Terms) -> Evaluated<Term> {
        let (mut known, mut error) = (SmallVec::<[Term; 4]>::new(), None);
        for operand in operands {
            match operand.term(values, terms) {
                Ok(term) => known.push(term),
                Err(ArithmeticFailure::Undefined) => return Err(ArithmeticFailure::Undefined),
                Err(failure) => error = error.or(Some(failure)),
            }
        }
        error.map_or_else(|| function.call(&known, terms), Err)
    }

    /// Whether it is a call whose result is not a number.
    #[inline]
    pub fn gives_other_term(&self) -> bool {
        matches!(self, Self::Apply(function, _) if !function.gives_number)
    }

    #[inline]
    pub fn term(&self, values: &[Term], terms: &Terms) -> Evaluated<Term> {
        match self {
            Self::Term(pattern) => Ok(pattern.build(values, terms)),
            Self::Apply(function, operands) if !function.takes_numbers() => {
                Self::call(*function, operands, values, terms)
            }
            Self::Apply(..) => match self.integer(values).and_then(Term::small) {
                Some(term) => Ok(term),
                None => Ok(terms.make(View::Number(self.number(values, terms)?))),
            },
        }
    }

    /// Roughly the value of an expression that overflows, to tell whether other literals would hold.
    pub fn estimate(&self, values: &[Term], terms: &Terms) -> f64 {
        let (function, operands) = match self {
            Self::Apply(function, operands) if function.takes_numbers() => (function, operands),
            _ => return self.number(values, terms).map_or(0.0, Number::to_f64),
        };
        let left = operands[0].estimate(values, terms);
        let right = operands.get(1).map_or(left, |right| right.estimate(values, terms));
        let estimate = (function.approximate)(left, right);
        if estimate.is_nan() { 0.0 } else { estimate.clamp(-1e307, 1e307) }
    }

    /// The expression in the language's syntax, with every inner operation in brackets.
    pub fn show(&self, terms: &Terms, name: &dyn Fn(Variable) -> String) -> String {
        let (function, operands) = match self {
            Self::Term(pattern) => return pattern.show(terms, name),
            Self::Apply(function, operands) => (function, operands),
        };
        let shown: Vec<String> = operands.iter().map(|operand| operand.show(terms, name)).collect();
        let inner = |index: usize| match &operands[index] {
            Self::Term(_) if !shown[index].starts_with('-') => shown[index].clone(),
            Self::Apply(inner, _) if inner.name.starts_with('$') || inner.is_of_host() => {
                shown[index].clone()
            }
            _ => format!("({})", shown[index]),
        };
        match function.notation {
            _ if let Some(number) = operands
                .first()
                .and_then(|it| it.as_pattern()?.as_ground())
                .filter(|_| function.is_of_host()) =>
            {
                format!("{}({})", terms.host_function(number).name, shown[1..].join(","))
            }
            Notation::Call => format!("{}({})", function.name, shown.join(",")),
            Notation::Prefix => format!("{}{}", function.name, inner(0)),
            Notation::Infix if operands.len() == 3 => {
                format!("{} {} {}..{}", inner(0), function.name, inner(1), inner(2))
            }
            Notation::Infix => format!("{} {} {}", inner(0), function.name, inner(1)),
        }
    }

    /// A decimal near a result that overflowed, so that the literals after it can still say no.
    #[cold]
    pub fn stand_in(&self, values: &[Term], terms: &Terms) -> Term {
        terms.make(View::Number(Number::from_f64(self.estimate(values, terms)).unwrap_or(Number::integer(0))))
    }
}

/// An undefined side wins over one that overflows, whichever is written first.
#[inline]
fn both<T>(left: Evaluated<T>, right: Evaluated<T>) -> Evaluated<(T, T)> {
    match (left, right) {
        (Ok(left), Ok(right)) => Ok((left, right)),
        (_, Err(ArithmeticFailure::Undefined)) => Err(ArithmeticFailure::Undefined),
        (Err(failure), _) | (_, Err(failure)) => Err(failure),
    }
}
