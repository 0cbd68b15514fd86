//! Bounds on what each function can return, by abstract interpretation over intervals, with widening.
//!
//! With them a constraint on a result prunes before the call is made: `fib` is at least 1, so a sum of three calls is
//! over 2. Every argument of every predicate gets a range, since results come from those.

use super::usage::{in_order, reads};
use crate::expression::{Builtin, Comparison, Expression, LinearForm};
use crate::finite::Operation;
use crate::program::{Checked, Clause, Literal};
use crate::term::{Pattern, Term, Terms};
use std::sync::Arc;

/// After this many passes over a recursion, a bound that still moves is dropped. More keeps a few more bounds.
const PASSES_BEFORE_WIDENING: usize = 4;
/// Floats hold every integer below this, so a larger bound is dropped.
const EXACT: f64 = 9e15;
/// The share by which a bound on decimals is loosened, which is far more than rounding can move it.
const SLACK: f64 = 1e-9;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Range {
    Empty,
    Numbers { min: f64, max: f64, are_integers: bool },
    Any,
}

const NUMBERS: Range = Range::Numbers { min: f64::NEG_INFINITY, max: f64::INFINITY, are_integers: false };

impl Range {
    fn new(min: f64, max: f64, are_integers: bool) -> Self {
        let (min, max) = if are_integers { (min.ceil(), max.floor()) } else { (min, max) };
        let (min, max) = (
            if min.abs() < EXACT { min } else { f64::NEG_INFINITY },
            if max.abs() < EXACT { max } else { f64::INFINITY },
        );
        if min <= max { Self::Numbers { min, max, are_integers } } else { Self::Empty }
    }

    fn of_term(term: Term, terms: &Terms) -> Self {
        terms
            .number(term)
            .map_or(Self::Any, |it| Self::rounded(it.to_f64(), it.to_f64(), it.as_integer().is_some()))
    }

    fn rounded(min: f64, max: f64, are_integers: bool) -> Self {
        let slack = if are_integers { 0.0 } else { SLACK };
        Self::new(min - min.abs() * slack, max + max.abs() * slack, are_integers)
    }

    /// Of its numbers. `None` if it has none.
    pub fn bounds(self) -> Option<(f64, f64, bool)> {
        match self {
            Self::Empty => None,
            Self::Numbers { min, max, are_integers } => Some((min, max, are_integers)),
            Self::Any => NUMBERS.bounds(),
        }
    }

    pub fn has_only_numbers(self) -> bool {
        matches!(self, Self::Numbers { .. })
    }

    /// Whether a constraint can learn anything from it.
    pub fn is_informative(self) -> bool {
        self.has_only_numbers() && self != NUMBERS
    }

    fn join(self, other: Self) -> Self {
        match (self.bounds(), other.bounds()) {
            _ if self == Self::Any || other == Self::Any => Self::Any,
            (Some(a), Some(b)) => Self::new(a.0.min(b.0), a.1.max(b.1), a.2 && b.2),
            (Some(_), None) => self,
            (None, _) => other,
        }
    }

    fn meet(self, other: Self) -> Self {
        match self.bounds().zip(other.bounds()) {
            _ if self == Self::Any && other == Self::Any => Self::Any,
            Some((a, b)) => Self::new(a.0.max(b.0), a.1.min(b.1), a.2 || b.2),
            None => Self::Empty,
        }
    }

    fn widened_to(self, next: Self) -> Self {
        match self.bounds().zip(next.bounds()).filter(|_| next != Self::Any) {
            Some((a, b)) => Self::new(
                if b.0 < a.0 { f64::NEG_INFINITY } else { b.0 },
                if b.1 > a.1 { f64::INFINITY } else { b.1 },
                b.2,
            ),
            None => next,
        }
    }
}

fn of_pattern(pattern: &Pattern, variables: &[Range], terms: &Terms) -> Range {
    pattern
        .as_variable()
        .map(|it| variables[it])
        .or(pattern.as_ground().map(|it| Range::of_term(it, terms)))
        .unwrap_or(Range::Any)
}

fn of_expression(expression: &Expression, variables: &[Range], terms: &Terms) -> Range {
    let (function, operands) = match expression {
        Expression::Term(pattern) => return of_pattern(pattern, variables, terms),
        Expression::Apply(function, operands) if function.takes_numbers() => (*function, operands),
        Expression::Apply(function, _) => {
            return if function.gives_number && !function.is_of_host() { NUMBERS } else { Range::Any };
        }
    };
    let operands = Vec::from_iter(operands.iter().map(|it| of_expression(it, variables, terms).bounds()));
    let Some((a, b)) = operands[0].zip(operands[operands.len() - 1]) else { return Range::Empty };
    let times = |x: f64, y: f64| if x == 0.0 || y == 0.0 { 0.0 } else { x * y };
    let corners = [times(a.0, b.0), times(a.0, b.1), times(a.1, b.0), times(a.1, b.1)].into_iter();
    let (min, max) = match (function.linear, Operation::of(function)) {
        (Some(LinearForm::Sum), _) => (a.0 + b.0, a.1 + b.1),
        (Some(LinearForm::Difference), _) => (a.0 - b.1, a.1 - b.0),
        (Some(LinearForm::Negation), _) => (-a.1, -a.0),
        (_, Some(Operation::Product)) => {
            (corners.clone().fold(f64::INFINITY, f64::min), corners.fold(f64::NEG_INFINITY, f64::max))
        }
        (_, Some(Operation::Abs)) => (a.0.max(-a.1).max(0.0), a.1.max(-a.0)),
        (_, Some(Operation::Min)) => (a.0.min(b.0), a.1.min(b.1)),
        (_, Some(Operation::Max)) => (a.0.max(b.0), a.1.max(b.1)),
        (_, Some(Operation::Modulo)) => return Range::new((b.0 + 1.0).min(0.0), (b.1 - 1.0).max(0.0), true),
        (_, Some(Operation::Quotient)) => {
            return Range::new(
                if a.0 >= 0.0 && b.0 >= 0.0 { 0.0 } else { f64::NEG_INFINITY },
                f64::INFINITY,
                true,
            );
        }
        _ if function == Builtin::INTERVAL => return Range::new(a.0, b.1, true),
        _ => return NUMBERS,
    };
    Range::rounded(min, max, a.2 && b.2)
}

/// The range of each argument of a clause's head.
fn of_head(clause: &Clause, columns: &[Vec<Range>], program: &Checked, terms: &Terms) -> Vec<Range> {
    let mut variables = vec![Range::Any; clause.variables.len()];
    // Calls come after the literals that use them, so the second pass sees their results.
    for literal in clause.body.iter().chain(&clause.body) {
        let mut learnt = Vec::new();
        match literal {
            Literal::Atom(atom, _) => {
                // A call that is not needed says nothing about its arguments.
                let skipped = Some(&program.predicates[atom.predicate])
                    .filter(|it| it.is_function)
                    .map_or(0, |it| it.written_arity());
                learnt.extend(
                    atom.arguments
                        .iter()
                        .map(Pattern::as_variable)
                        .zip(columns[atom.predicate].iter().copied())
                        .skip(skipped),
                );
            }
            Literal::Compare(comparison, left, right) => {
                let [of_left, of_right] = [left, right].map(|side| of_expression(side, &variables, terms));
                match comparison.rising((left, of_left), (right, of_right)).filter(|_| comparison.is_order())
                {
                    Some((_, low, high)) => {
                        learnt.extend(
                            high.1
                                .bounds()
                                .map(|it| (low.0.as_variable(), Range::new(f64::NEG_INFINITY, it.1, false))),
                        );
                        learnt.extend(
                            low.1
                                .bounds()
                                .map(|it| (high.0.as_variable(), Range::new(it.0, f64::INFINITY, false))),
                        );
                    }
                    None if *comparison == Comparison::Equal => {
                        learnt.extend([(left.as_variable(), of_right), (right.as_variable(), of_left)])
                    }
                    None if *comparison == Comparison::In && right.as_interval().is_some() => {
                        learnt.push((left.as_variable(), of_right))
                    }
                    None => {}
                }
            }
            _ => {}
        }
        for (variable, range) in learnt.into_iter().filter_map(|(variable, range)| Some((variable?, range))) {
            variables[variable] = variables[variable].meet(range);
        }
    }
    clause.head.arguments.iter().map(|argument| of_pattern(argument, &variables, terms)).collect()
}

/// The range of each function's result, by predicate. `clauses` has those of each predicate, as they were written.
pub(super) fn of_results(program: &Checked, clauses: &[Vec<&Arc<Clause>>], terms: &Terms) -> Vec<Range> {
    let mut columns = Vec::from_iter(program.predicates.iter().map(|it| vec![Range::Empty; it.arity]));
    for (&predicate, facts) in &program.facts {
        for row in 0..facts.len() {
            let cells = columns[predicate].iter_mut().zip(facts.terms(row));
            cells
                .filter(|it| *it.0 != Range::Any)
                .for_each(|(range, &term)| *range = range.join(Range::of_term(term, terms)));
        }
    }
    let mut close = vec![Vec::new(); columns.len()];
    program.proximity.predicate_links().for_each(|(one, other, _)| close[one].push(other));
    for component in in_order(&reads(program)) {
        for pass in 0.. {
            let mut has_changed = false;
            for &member in &component {
                let heads = clauses[member].iter().map(|clause| of_head(clause, &columns, program, terms));
                let mut next = columns[member].clone();
                for head in heads.chain(close[member].iter().map(|&other| columns[other].clone())) {
                    next.iter_mut().zip(head).for_each(|(range, other)| *range = range.join(other));
                }
                for (range, next) in
                    columns[member].iter_mut().zip(next).filter(|(range, next)| *range != next)
                {
                    (*range, has_changed) =
                        (if pass < PASSES_BEFORE_WIDENING { next } else { range.widened_to(next) }, true);
                }
            }
            if !has_changed {
                break;
            }
        }
    }
    columns.into_iter().map(|mut ranges| ranges.pop().unwrap_or(Range::Any)).collect()
}
