//! Plans inequality (band) joins. The inequalities between two parts become the range of their join, so that a sorted
//! index finds the matches and no cross product is filtered. Only a finished relation is looked up by range.

use super::draft::Draft;
use super::pipeline::Pipeline;
use crate::expression::{Expression, Range};
use crate::term::Variable;
use crate::translate::{Constraint, Slot};

/// A single bound or a similarity under a key becomes a range only if the key leaves this many rows. A lower number skips more tests,
/// but sorts groups for which testing each row is cheaper.
const FEW_MATCHES: f64 = 8.0;
/// Definitions are substituted into an inequality only while it has at most this many variable occurrences. More finds
/// ranges behind longer chains of equations, but the expression can double at each step.
const MOST_TERMS: usize = 32;

/// How much a range saves, from least to most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum RangeBenefit {
    OneBound,
    TwoColumns,
    Enclosed,
    /// Nothing else reads what the matches give, so the best one will do.
    Existence,
    Similarity,
}

struct RangeCandidate {
    range: Range,
    /// The positions of the waiting constraints that the range stands for.
    tests: Vec<usize>,
    benefit: RangeBenefit,
}

impl Draft<'_> {
    /// What a range would save if `driver` looked `other` up.
    pub fn range_benefit(&self, driver: &Pipeline, other: &Pipeline) -> Option<RangeBenefit> {
        let columns: Vec<Variable> = other.columns().collect();
        self.candidate(driver, other, &columns).map(|candidate| candidate.benefit)
    }

    /// The range for a join with `other`, which is plain. Inequalities that need no second test stop waiting.
    pub fn take_range(&mut self, driver: &Pipeline, other: &Pipeline) -> Option<Range> {
        let columns: Vec<Variable> = other.scan.as_ref()?.columns().collect();
        let RangeCandidate { range, tests, .. } = self.candidate(driver, other, &columns)?;
        if !range.is_retested {
            tests.into_iter().rev().for_each(|at| _ = self.waiting.remove(at));
        }
        Some(range)
    }

    /// The range for looking `other` up, if there is one that pays. `columns` lists the columns of `other` in the order
    /// in which the range numbers them.
    fn candidate(&self, driver: &Pipeline, other: &Pipeline, columns: &[Variable]) -> Option<RangeCandidate> {
        let matches = other.extent.rows_for_each(driver.columns().filter(|&column| other.has(column)));
        let has_many_matches = matches >= FEW_MATCHES || !driver.shares_column_with(other);
        if let Some(range) = self.similarity_range(driver, other, columns).filter(|_| has_many_matches) {
            return Some(RangeCandidate { range, tests: Vec::new(), benefit: RangeBenefit::Similarity });
        }
        let (mut range, mut tests) = (Range::default(), Vec::new());
        let is_known = |column: Variable| driver.has(column) || other.has(column);
        let mut waiting: Vec<_> =
            self.waiting.iter().enumerate().filter(|it| !other.is_growing && it.1.is_inequality()).collect();
        waiting.sort_by_key(|(_, constraint)| self.breaks_symmetry(constraint));
        for (at, constraint) in waiting {
            let Constraint::Test(comparison, left, right) = constraint else { continue };
            let [full_left, full_right] = [left, right].map(|side| self.spelled_out(side, &is_known));
            let (given, mut sought): (Vec<_>, Vec<_>) = [full_left.variables(), full_right.variables()]
                .concat()
                .into_iter()
                .partition(|&it| driver.has(it));
            sought.dedup();
            if let ([subject], [_, ..]) = (&sought[..], &given[..])
                && let Some(column) = columns.iter().position(|it| it == subject)
                && range.add((*comparison, &full_left, &full_right), *subject, column, self.terms)
            {
                range.is_retested |= (&full_left, &full_right) != (left, right);
                tests.push(at);
            }
        }
        tests.sort_unstable();
        let bounded = range.columns();
        let first = *bounded.first()?;
        // An overflow must count only if the later joins keep the row, so the inequality is tested again after them.
        range.is_retested |= range.can_overflow() && !self.parts.is_empty();
        let mut rest = self.clone();
        tests.iter().rev().for_each(|&at| _ = rest.waiting.remove(at));
        let is_tested_here = |it: &Constraint| {
            matches!(it, Constraint::Test(..)) && !it.can_fault() && it.columns().into_iter().all(is_known)
        };
        rest.waiting.retain(|constraint| !is_tested_here(constraint));
        let needed = rest.needed_columns();
        let benefit = match () {
            () if !range.is_retested && columns.iter().all(|it| driver.has(*it) || !needed.contains(it)) => {
                RangeBenefit::Existence
            }
            () if range.encloses(first) => RangeBenefit::Enclosed,
            () if bounded.len() > 1 => RangeBenefit::TwoColumns,
            () => RangeBenefit::OneBound,
        };
        // One bound leaves half the matches on average, so under a key it only pays where they are many.
        (benefit > RangeBenefit::OneBound || has_many_matches).then_some(RangeCandidate {
            range,
            tests,
            benefit,
        })
    }

    /// Whether the constraint compares one column in two atoms of one relation, as `A < B` does to list each pair once.
    /// Such an inequality leaves half the rows, so the others get the index first.
    fn breaks_symmetry(&self, constraint: &Constraint) -> bool {
        let places = |column: Variable| {
            let members = self.intersection.members.iter();
            members.filter_map(move |it| {
                Some((it.relation, it.arguments.iter().position(|it| it.column() == Some(column))?))
            })
        };
        let [a, b] = constraint.columns()[..] else { return false };
        !constraint.can_fault() && places(a).any(|place| places(b).any(|other| other == place))
    }

    /// The expression with each unknown column replaced by what a waiting equation computes it from.
    pub fn spelled_out(&self, expression: &Expression, is_known: &dyn Fn(Variable) -> bool) -> Expression {
        let definition = |column: Variable| {
            self.waiting.iter().filter(|_| !is_known(column)).find_map(|constraint| match constraint {
                Constraint::Compute(result, of) if *result == column => Some(of.clone()),
                Constraint::Shape(Slot::Column(result), of) if *result == column && !of.is_built() => {
                    Some(Expression::Term(of.clone()))
                }
                _ => None,
            })
        };
        let mut expression = expression.clone();
        for _ in &self.waiting {
            let next = expression.substituted(&definition);
            if next == expression || next.variables().len() > MOST_TERMS {
                break;
            }
            expression = next;
        }
        expression
    }
}
