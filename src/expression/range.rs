//! Inequalities that a sorted index can answer.
//!
//! An inequality bounds a column if it is monotone in it: it holds for all numbers from some point up, or
//! from some point down. An index finds that point by evaluating the inequality itself, so nothing is
//! solved for, and the result is the one that testing each row would give.

use super::{Builtin, Comparison, Expression, LinearForm, SimilarityBound};
use crate::term::{ArithmeticFailure, Number, Pattern, Term, Terms, Variable};
use serde::{Deserialize, Serialize};

/// An index is sorted by one column, and keeps the extremes of one more.
const MOST_BOUNDED_COLUMNS: usize = 2;
/// From this size on, decimals are rounded more coarsely than integers, which can reverse their order.
const COARSE: f64 = 1e15;

/// Inequalities between the columns of a looked-up row and terms that are known already.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Range {
    /// The known terms. A bound calls the first of them variable 1.
    pub operands: Vec<Variable>,
    pub bounds: Vec<Bound>,
    /// In place of `bounds`, a bound on how alike a column's text is to the first operand.
    pub similarity: Option<Box<SimilarityBound>>,
    /// The inequalities are tested again later, and an overflow is reported there.
    pub is_retested: bool,
    /// For an aggregate, how many of the last columns are only there to be bounded, and are no part of its tuple.
    pub extra_columns: usize,
}

/// One inequality, in which variable 0 is the term in `column`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Bound {
    pub column: usize,
    /// It holds for large numbers.
    pub is_lower: bool,
    smaller: Expression,
    larger: Expression,
    /// One that holds if `smaller` is smaller.
    comparison: Comparison,
}

/// What a bound says about all numbers between two.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Verdict {
    All,
    None,
    /// It holds on one side of some point between them.
    Some,
    /// Overflow or rounding may break the order, so each must be tested.
    Unsure,
}

impl Range {
    /// Adds an inequality that is monotone in `subject`, which stands in `column`. False if it is not.
    pub fn add(
        &mut self,
        (comparison, left, right): (Comparison, &Expression, &Expression),
        subject: Variable,
        column: usize,
        terms: &Terms,
    ) -> bool {
        let Some((comparison, smaller, larger)) = comparison.rising(left, right) else { return false };
        // An index has no way to report an error of the host.
        if [smaller, larger].iter().any(|side| side.calls(Builtin::is_of_host)) {
            return false;
        }
        // No function is known to keep the order of all terms.
        let computes_with_subject =
            |side: &Expression| side.as_pattern().is_none() && side.variables().contains(&subject);
        if comparison.is_term_order() && (computes_with_subject(smaller) || computes_with_subject(larger)) {
            return false;
        }
        // A band is often written `abs(T - S) < 5`, which bounds both T - S and its negative.
        let sides = match smaller {
            Expression::Apply(Builtin::ABS | Builtin::ABS_FUNCTION, inner)
                if inner[0].variables().contains(&subject) =>
            {
                vec![inner[0].clone(), Expression::Apply(Builtin::NEGATE, inner.clone())]
            }
            _ => vec![smaller.clone()],
        };
        let slopes =
            sides.iter().map(|side| larger.slope_against(side, subject, terms).filter(|&it| it != 0));
        let Some(slopes) = slopes.collect::<Option<Vec<i8>>>() else { return false };
        let columns = self.columns();
        if columns.len() == MOST_BOUNDED_COLUMNS && !columns.contains(&column) {
            return false;
        }
        for (smaller, slope) in sides.iter().zip(slopes) {
            let mut number = |variable| if variable == subject { 0 } else { self.operand(variable) };
            let (smaller, larger) = (smaller.renamed(&mut number), larger.renamed(&mut number));
            self.bounds.push(Bound { column, is_lower: slope > 0, smaller, larger, comparison });
        }
        true
    }

    pub(super) fn operand(&mut self, variable: Variable) -> Variable {
        1 + self.operands.iter().position(|&known| known == variable).unwrap_or_else(|| {
            self.operands.push(variable);
            self.operands.len() - 1
        })
    }

    /// The bounded columns. One that is bounded on both sides comes first, since it is best to sort by.
    pub fn columns(&self) -> Vec<usize> {
        let mut columns: Vec<usize> = self.bounds.iter().map(|bound| bound.column).collect();
        columns.sort_unstable_by_key(|&column| (!self.encloses(column), column));
        columns.dedup();
        columns
    }

    /// The bounded columns in which only a number can meet the bounds.
    pub fn numeric_columns(&self) -> Vec<usize> {
        let is_numeric =
            |&column: &usize| self.bounds.iter().any(|it| it.column == column && it.comparison.is_order());
        self.columns().into_iter().filter(is_numeric).collect()
    }

    /// Whether the column has both a lower and an upper bound.
    pub fn encloses(&self, column: usize) -> bool {
        let has = |is_lower| self.bounds.iter().any(|it| it.column == column && it.is_lower == is_lower);
        has(true) && has(false)
    }

    pub fn can_overflow(&self) -> bool {
        self.bounds.iter().any(|bound| bound.smaller.can_overflow() || bound.larger.can_overflow())
    }

    /// The inequalities, given the names of a column and of an operand.
    pub fn show(
        &self,
        terms: &Terms,
        column: &dyn Fn(usize) -> String,
        operand: &dyn Fn(Variable) -> String,
    ) -> String {
        if let Some(bound) = &self.similarity {
            let call = format!(
                "{}({},{})",
                Builtin::of_measure(bound.measure).name,
                operand(self.operands[0]),
                column(bound.column)
            );
            let name = |at: usize| if at == 0 { call.clone() } else { operand(self.operands[at - 1]) };
            return bound.show(terms, &name).join(", ");
        }
        let show = |bound: &Bound| {
            let name =
                |at: usize| if at == 0 { column(bound.column) } else { operand(self.operands[at - 1]) };
            let symbol = bound.comparison.symbol();
            format!("{} {symbol} {}", bound.smaller.show(terms, &name), bound.larger.show(terms, &name))
        };
        self.bounds.iter().map(show).collect::<Vec<_>>().join(", ")
    }
}

impl Bound {
    /// `values` has a free place, and then the operands.
    #[inline]
    pub fn holds(&self, term: Term, values: &mut [Term], terms: &Terms) -> Result<bool, ArithmeticFailure> {
        values[0] = term;
        match self.comparison.holds(&self.smaller, &self.larger, values, terms) {
            Err(ArithmeticFailure::Undefined) => Ok(false),
            outcome => outcome,
        }
    }

    /// Judges the numbers from the first of `ends` to the second. `are_whole` says that all are integers.
    pub fn judge(&self, ends: [Term; 2], are_whole: bool, values: &mut [Term], terms: &Terms) -> Verdict {
        let sides = [&self.smaller, &self.larger];
        let keeps_order = self.comparison.is_term_order()
            || sides.iter().all(|side| side.as_pattern().is_some() || (are_whole && !divides(side)));
        let [first, last] = ends.map(|end| {
            let holds = self.holds(end, values, terms).ok()?;
            (keeps_order || sides.iter().all(|side| is_fine(side, values, terms))).then_some(holds)
        });
        match first.zip(last) {
            Some((true, true)) => Verdict::All,
            Some((false, false)) => Verdict::None,
            Some(_) => Verdict::Some,
            None => Verdict::Unsure,
        }
    }
}

/// Whether it can make a decimal from integers.
fn divides(expression: &Expression) -> bool {
    expression
        .calls(|function| function.can_round && matches!(function.linear, None | Some(LinearForm::Ratio)))
}

/// Whether every result on the way is small enough for decimals and integers to keep their order.
fn is_fine(expression: &Expression, values: &[Term], terms: &Terms) -> bool {
    let Expression::Apply(_, operands) = expression else { return true };
    expression.estimate(values, terms).abs() < COARSE && operands.iter().all(|it| is_fine(it, values, terms))
}

/// The common direction of two slopes, if they are not opposed.
fn agreed(a: i8, b: i8) -> Option<i8> {
    (a * b >= 0).then_some((a + b).signum())
}

impl Expression {
    /// Whether it is a call that keeps no order, and raises no error. An index can only be sorted by its result.
    pub fn needs_own_column(&self) -> bool {
        matches!(self, Self::Apply(function, _) if function.linear.is_none() && !function.is_increasing)
            && !self.can_overflow()
    }

    /// With a variable from `name` in place of each outermost call that [needs a column](Self::needs_own_column) and
    /// whose variables pass `is_local`. Any such call that is an operand of a measure passes.
    pub fn with_calls_named(
        &self,
        is_local: &dyn Fn(&[Variable]) -> bool,
        name: &mut dyn FnMut(&Self) -> Variable,
    ) -> Self {
        let variables = self.variables();
        match self {
            _ if self.needs_own_column() && !variables.is_empty() && is_local(&variables) => {
                Self::Term(Pattern::variable(name(self)))
            }
            Self::Term(_) => self.clone(),
            Self::Apply(function, operands) => {
                let is_local = |variables: &[Variable]| function.measure().is_some() || is_local(variables);
                Self::Apply(
                    *function,
                    operands.iter().map(|it| it.with_calls_named(&is_local, name)).collect(),
                )
            }
        }
    }

    /// The [slope](Self::slope) of this expression less `other`.
    pub(super) fn slope_against(&self, other: &Self, subject: Variable, terms: &Terms) -> Option<i8> {
        agreed(self.slope(subject, terms)?, -other.slope(subject, terms)?)
    }

    /// 1 if the expression never falls as `subject` rises, -1 if it never rises, and 0 if it does not mention it.
    pub fn slope(&self, subject: Variable, terms: &Terms) -> Option<i8> {
        let (function, operands) = match self {
            _ if !self.variables().contains(&subject) => return Some(0),
            Self::Term(pattern) => return pattern.as_variable().map(|_| 1),
            Self::Apply(function, operands) => (*function, operands),
        };
        let of = |at: usize| operands[at].slope(subject, terms);
        let scaled = |at: usize, by: usize| {
            let factor = terms.number(operands[by].as_pattern()?.as_ground()?)?;
            Some(of(at)? * factor.cmp(&Number::integer(0)) as i8).filter(|&it| it != 0)
        };
        match function.linear {
            Some(LinearForm::Sum) => agreed(of(0)?, of(1)?),
            Some(LinearForm::Difference) => agreed(of(0)?, -of(1)?),
            Some(LinearForm::Negation) => Some(-of(0)?),
            Some(LinearForm::Product) => scaled(0, 1).or_else(|| scaled(1, 0)),
            Some(LinearForm::Ratio) => scaled(0, 1),
            None if function.is_increasing => (0..operands.len()).try_fold(0, |all, at| agreed(all, of(at)?)),
            None => None,
        }
    }
}
