//! Bounds on a similarity, which an index of texts can answer.
//!
//! As with a range, nothing is solved for: the lowest score that can pass is found by evaluating the comparisons
//! themselves. The index may give a few more texts than pass, so the comparisons are always tested again.

use super::{Comparison, Expression, Range, text_of};
use crate::similarity::{FLOAT_ERROR, Measure};
use crate::term::{Evaluated, Number, Pattern, Term, Terms, Variable};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use std::borrow::Cow;

/// The lowest passing similarity is found to this many decimals. More lets fewer pairs through to be tested again, and
/// takes longer where each row has its own bound.
const DECIMALS: u32 = 4;
/// A bound on a distance beyond this is treated as no bound. More costs a step of bisection for each doubling.
const GREATEST_DISTANCE: i64 = 1 << 14;
/// No similarity lies between 0 and this.
const LEAST_POSITIVE: f64 = 1e-10;
/// Stands for the similarity while a comparison is examined. No clause has so many variables.
const SUBJECT: Variable = Variable::MAX;

/// The text in a column must be near a known text.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct SimilarityBound {
    pub measure: Measure,
    pub column: usize,
    /// Each holds only from some score up. Variable 0 is the measure's value, and variable 1 the known text.
    conditions: Vec<(Comparison, Expression, Expression)>,
    /// The bits of the lowest score, if the conditions depend on nothing else.
    fixed: Option<u64>,
}

impl Expression {
    /// The measure and its two operands, if this is a call of one.
    pub fn as_measure(&self) -> Option<(Measure, &Self, &Self)> {
        let Self::Apply(function, operands) = self else { return None };
        Some((function.measure()?, &operands[0], &operands[1]))
    }

    pub fn calls_measure(&self) -> bool {
        self.calls(|function| function.measure().is_some())
    }

    fn replaced(&self, old: &Self, new: &Self) -> Self {
        match self {
            _ if self == old => new.clone(),
            Self::Term(_) => self.clone(),
            Self::Apply(function, all) => {
                Self::Apply(*function, all.iter().map(|it| it.replaced(old, new)).collect())
            }
        }
    }

    /// As [`Self::number`], with `subject` for variable 0, so that no term is made for it.
    fn number_at(&self, subject: Number, values: &[Term], terms: &Terms) -> Evaluated {
        match self {
            _ if self.as_variable() == Some(0) => Ok(subject),
            Self::Apply(function, operands) if function.takes_numbers() => {
                let numbers = operands.iter().map(|operand| operand.number_at(subject, values, terms));
                function.apply(&numbers.collect::<Evaluated<SmallVec<[Number; 2]>>>()?)
            }
            _ => self.number(values, terms),
        }
    }
}

/// An inequality that the comparison implies and that only a low score in `call` can fail, with [`SUBJECT`] for the
/// call. Other measures in it are given their best values, as in `0.7*Names + 0.3*Towns >= 0.9`.
fn implied_by(
    (comparison, left, right): &(Comparison, Expression, Expression),
    call: &Expression,
    terms: &Terms,
) -> Option<(Comparison, Expression, Expression)> {
    let subject = Expression::Term(Pattern::variable(SUBJECT));
    let is_distance = |call: &Expression| call.as_measure().is_some_and(|it| it.0.is_distance());
    let (comparison, smaller, larger) = match comparison {
        Comparison::Equal if (left == call) == is_distance(call) && (left == call || right == call) => {
            (Comparison::AtMost, left, right)
        }
        Comparison::Equal if left == call || right == call => (Comparison::AtMost, right, left),
        _ => comparison.rising(left, right).filter(|_| comparison.is_order())?,
    };
    let mut sides = [smaller.clone(), larger.clone()];
    let likeness_helps = |sides: &[Expression; 2], call: &Expression| {
        let [smaller, larger] = sides.each_ref().map(|side| side.replaced(call, &subject));
        larger.slope_against(&smaller, SUBJECT, terms) == Some(if is_distance(call) { -1 } else { 1 })
    };
    for other in [smaller.parts(), larger.parts()].concat() {
        if other != call && other.as_measure().is_some() && likeness_helps(&sides, other) {
            let best = Expression::Term(Pattern::ground(Term::small((!is_distance(other)).into())?));
            sides = sides.map(|side| side.replaced(other, &best));
        }
    }
    let [smaller, larger] = sides.each_ref().map(|side| side.replaced(call, &subject));
    likeness_helps(&sides, call).then_some((comparison, smaller, larger))
}

impl Range {
    /// The range that `comparisons` give to `call`, which measures the known `text` against the one in `column`. They
    /// count only if `is_known` accepts their other variables. `None` if they let every score pass.
    pub fn of_similarity(
        call: &Expression,
        (text, column): (Variable, usize),
        comparisons: &[(Comparison, Expression, Expression)],
        is_known: &dyn Fn(Variable) -> bool,
        terms: &Terms,
    ) -> Option<Self> {
        let mut range = Self { operands: vec![text], is_retested: true, ..Self::default() };
        let (mut constant, mut conditions) = (Vec::new(), Vec::new());
        for (comparison, smaller, larger) in comparisons.iter().filter_map(|it| implied_by(it, call, terms)) {
            let mut others = [smaller.variables(), larger.variables()].concat();
            others.retain(|&it| it != SUBJECT);
            if others.iter().all(|&it| is_known(it)) {
                let mut number = |variable| if variable == SUBJECT { 0 } else { range.operand(variable) };
                let condition = (comparison, smaller.renamed(&mut number), larger.renamed(&mut number));
                if others.is_empty() { &mut constant } else { &mut conditions }.push(condition);
            }
        }
        let mut bound =
            SimilarityBound { measure: call.as_measure()?.0, column, conditions: constant, fixed: None };
        let least = bound.bisect(&[], terms);
        bound.fixed = (least.is_finite() && conditions.is_empty()).then_some(least.to_bits());
        let is_bounded = least.is_finite() || !conditions.is_empty();
        bound.conditions.append(&mut conditions);
        is_bounded.then_some(Self { similarity: Some(Box::new(bound)), ..range })
    }

    /// For a similarity join, the known text in the registers and the lowest score that can pass. `None` if that term
    /// is no text.
    pub fn sought<'t>(&self, registers: &[Term], terms: &'t Terms) -> Option<(Cow<'t, str>, f64)> {
        let bound = self.similarity.as_ref()?;
        let least = bound.fixed().unwrap_or_else(|| {
            let operands = self.operands.iter().map(|&register| registers[register]);
            bound.bisect(&std::iter::once(Term::NIL).chain(operands).collect::<SmallVec<[Term; 4]>>(), terms)
        });
        Some((text_of(registers[self.operands[0]], terms).ok()?, least))
    }
}

impl SimilarityBound {
    /// The lowest score that can pass, if it is the same for all rows.
    pub fn fixed(&self) -> Option<f64> {
        self.fixed.map(f64::from_bits)
    }

    /// A score a little below all that pass, or minus infinity. A condition with an error counts as passed, so that its
    /// test can report the error.
    fn bisect(&self, values: &[Term], terms: &Terms) -> f64 {
        let (is_distance, steps) = (self.measure.is_distance(), 10i64.pow(DECIMALS));
        let fails = |step: i64| {
            let similarity = || Number::result(step.into(), -(DECIMALS as i32)).expect("a small number");
            let value = if is_distance { Number::integer(-step) } else { similarity() };
            self.conditions.iter().any(|(comparison, smaller, larger)| {
                let sides = [smaller, larger].map(|side| side.number_at(value, values, terms));
                matches!(sides, [Ok(a), Ok(b)] if !comparison.admits(a, b, |a, b| a == b))
            })
        };
        let (mut failing, mut passing) = if is_distance { (-GREATEST_DISTANCE, 0) } else { (0, steps) };
        if !fails(failing) {
            return f64::NEG_INFINITY;
        }
        while passing - failing > 1 {
            let middle = failing.midpoint(passing);
            *(if fails(middle) { &mut failing } else { &mut passing }) = middle;
        }
        if is_distance {
            passing as f64
        } else {
            (failing as f64 / steps as f64 - FLOAT_ERROR).max(LEAST_POSITIVE)
        }
    }

    /// The conditions, given the names of the variables.
    pub(super) fn show(&self, terms: &Terms, name: &dyn Fn(usize) -> String) -> Vec<String> {
        let show = |(comparison, smaller, larger): &(Comparison, Expression, Expression)| {
            comparison.show(smaller, larger, &|side| side.show(terms, name))
        };
        self.conditions.iter().map(show).collect()
    }
}
