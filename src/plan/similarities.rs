//! Plans similarity joins. A bound on a measure of two parts' texts becomes the range of their join, so that an index
//! of texts finds the pairs. The bound is a comparison in the body, or the threshold on a value that the measure gives.

use super::draft::Draft;
use super::pipeline::Pipeline;
use crate::expression::{Comparison, Expression, Range, SimilarityBound};
use crate::qualification::{Domain, Part, Threshold, written_exactly};
use crate::term::{Number, Pattern, Terms, Variable, View};
use crate::translate::{Constraint, Intersection};

/// What the attenuation must meet for a conclusion to reach `threshold`, since no conclusion is better than it. Only an
/// intersection with a measure has use for these tests.
pub(super) fn implied_tests(
    intersection: &Intersection,
    threshold: &Threshold,
    domain: &Domain,
    terms: &Terms,
) -> Vec<Constraint> {
    let is_measured = |column: Variable| {
        let mut all = intersection.constraints.iter();
        all.any(
            |it| matches!(it, Constraint::Compute(own, of) if *own == column && of.as_measure().is_some()),
        )
    };
    let test = |&(part, column): &(usize, Variable)| {
        let bound = Some(*threshold.bounds().get(part)?).filter(|it| it.is_finite()).map(written_exactly);
        let (comparison, bound) = match (domain.parts()[part], bound) {
            (Part::Cost, Some(bound)) => (Comparison::AtMost, bound),
            (Part::Certainty, Some(bound)) => (Comparison::AtLeast, bound),
            // A certainty of 0 concludes nothing.
            (Part::Certainty, None) if is_measured(column) => (Comparison::Greater, Number::integer(0)),
            _ => return None,
        };
        let sides = [Pattern::variable(column), Pattern::ground(terms.make(View::Number(bound)))];
        let [value, bound] = sides.map(Expression::Term);
        Some(Constraint::Test(comparison, value, bound))
    };
    let has_measure = intersection.constraints.iter().any(Constraint::calls_measure);
    intersection.attenuation.variables.iter().filter(|_| has_measure).filter_map(test).collect()
}

impl Draft<'_> {
    /// The comparisons that an index may answer, in terms of the known columns.
    pub fn bounds(&self, is_known: &dyn Fn(Variable) -> bool) -> Vec<(Comparison, Expression, Expression)> {
        let spelled_out = |constraint: &Constraint| {
            let Constraint::Test(comparison, left, right) = constraint else { return None };
            let [left, right] = [left, right].map(|side| self.spelled_out(side, is_known));
            let is_measured =
                *comparison == Comparison::Equal && (left.calls_measure() || right.calls_measure());
            (comparison.is_inequality() || is_measured).then_some((*comparison, left, right))
        };
        self.waiting.iter().chain(&self.implied).filter_map(spelled_out).collect()
    }

    /// The range for looking up the texts of `other` that are near those of `driver`, if a measure of them is bounded.
    /// `columns` lists the columns of `other` in the order in which the range numbers them.
    pub fn similarity_range(
        &self,
        driver: &Pipeline,
        other: &Pipeline,
        columns: &[Variable],
    ) -> Option<Range> {
        if other.is_growing || !self.waiting.iter().any(Constraint::calls_measure) {
            return None;
        }
        let bounds = self.bounds(&|column| driver.has(column) || other.has(column));
        let range = |call: &Expression| {
            let (_, a, b) = call.as_measure()?;
            let (a, b) = (a.as_variable()?, b.as_variable()?);
            let (known, sought) = if driver.has(a) { (a, b) } else { (b, a) };
            let column =
                columns.iter().position(|&it| it == sought && driver.has(known) && !driver.has(it))?;
            Range::of_similarity(call, (known, column), &bounds, &|it| driver.has(it), self.terms)
        };
        let calls = bounds.iter().flat_map(|(_, left, right)| [left.parts(), right.parts()].concat());
        calls.filter_map(range).max_by(|a, b| strictness(a).total_cmp(&strictness(b)))
    }

    /// Whether a bounded measure links the two parts.
    pub fn matches_texts(&self, a: &Pipeline, b: &Pipeline) -> bool {
        let looks_up =
            |driver, other: &Pipeline| self.similarity_range(driver, other, &Vec::from_iter(other.columns()));
        looks_up(a, b).or_else(|| looks_up(b, a)).is_some()
    }
}

/// Ranks the bounds of one body, as a similarity. A distance is taken to be that of words of ten letters, and a bound
/// that varies to be a half.
fn strictness(range: &Range) -> f64 {
    let as_similarity = |bound: &SimilarityBound| {
        bound.fixed().map(|least| if bound.measure.is_distance() { 1.0 + least / 10.0 } else { least })
    };
    range.similarity.as_deref().and_then(as_similarity).unwrap_or(0.5)
}
