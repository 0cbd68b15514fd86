//! Projects the linear store onto the unknowns that an answer shows, and prints the result.
//!
//! Hidden unknowns leave the equations by Gaussian elimination and the inequalities by Fourier-Motzkin elimination. The
//! latter can square the number of inequalities, so the redundant ones are dropped after each step.

use super::linear::{Inequality, Linear, Rational, rounded};
use super::linear_store::LinearStore;
use super::simplex::implies;
use crate::term::unknown_name;
use num_traits::{One, Signed, Zero};

/// The longest denominator that is printed as a fraction. More prints more numbers exactly, but harder to read.
const SHOWN_DENOMINATOR_BITS: u64 = 20;

/// Linear constraints in which an unknown is numbered by its position among the shown ones.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Projection {
    /// Each defines an unknown in terms of earlier ones.
    equations: Vec<(usize, Linear)>,
    inequalities: Vec<Inequality>,
}

impl Projection {
    pub fn new(store: &LinearStore, shown: &[usize]) -> Self {
        // The store's own unknowns are numbered after the shown ones. The highest number is eliminated first.
        let hidden = |expression: &Linear| {
            expression.mapped(|unknown| Some(Linear::unknown(shown.len() + unknown))).expect("all are mapped")
        };
        let numeric = shown.iter().enumerate().filter(|(_, unknown)| store.numeric.contains(unknown));
        let mut zeros: Vec<Linear> = numeric
            .map(|(at, &unknown)| Linear::unknown(at).minus(&hidden(&store.value_of(unknown))))
            .rev()
            .collect();
        let mut inequalities: Vec<Inequality> = store
            .inequalities
            .iter()
            .map(|it| Inequality { expression: hidden(&it.expression), ..*it })
            .collect();
        let mut equations: Vec<(usize, Linear)> = Vec::new();
        while let Some(zero) = zeros.pop() {
            let Some(&unknown) = zero.coefficients.keys().next_back() else { continue };
            let definition = zero.solved_for(unknown);
            let others = zeros
                .iter_mut()
                .chain(inequalities.iter_mut().map(|it| &mut it.expression))
                .chain(equations.iter_mut().map(|it| &mut it.1));
            others.for_each(|other| _ = other.substitute(unknown, &definition));
            equations.extend((unknown < shown.len()).then_some((unknown, definition)));
        }
        let last_hidden = |all: &[Inequality]| {
            all.iter()
                .filter_map(|it| it.expression.coefficients.keys().next_back().copied())
                .max()
                .filter(|&it| it >= shown.len())
        };
        inequalities = without_redundant(inequalities);
        while let Some(unknown) = last_hidden(&inequalities) {
            inequalities = without_redundant(without_unknown(inequalities, unknown));
        }
        equations.sort();
        inequalities.sort_by_key(|it| {
            it.expression
                .coefficients
                .iter()
                .map(|(&unknown, factor)| (unknown, factor.is_negative()))
                .collect::<Vec<_>>()
        });
        Self { equations, inequalities }
    }

    pub fn is_empty(&self) -> bool {
        self.equations.is_empty() && self.inequalities.is_empty()
    }

    fn as_inequalities(&self) -> Vec<Inequality> {
        let zeros = self.equations.iter().map(|(unknown, value)| Linear::unknown(*unknown).minus(value));
        let both_ways = zeros.flat_map(|zero| [zero.times(&-Rational::one()), zero]);
        both_ways
            .map(|expression| Inequality { expression, is_strict: false })
            .chain(self.inequalities.iter().cloned())
            .collect()
    }

    /// Whether `other` entails these constraints, once each of their unknowns is replaced by what `value` gives.
    pub fn follows_from(&self, other: &Self, value: impl Fn(usize) -> Option<Linear>) -> bool {
        let known = other.as_inequalities();
        let follows = |claim: Inequality| {
            Some(implies(&known, &Inequality { expression: claim.expression.mapped(&value)?, ..claim }))
        };
        self.as_inequalities().into_iter().all(|claim| follows(claim) == Some(true))
    }

    /// Each constraint in the language's syntax.
    pub fn show(&self) -> impl Iterator<Item = String> + '_ {
        let equations = self
            .equations
            .iter()
            .map(|(unknown, value)| format!("{} = {}", unknown_name(*unknown), show(value, &unknown_name)));
        equations.chain(self.inequalities.iter().map(|inequality| {
            let rises = inequality.expression.coefficients.values().next().is_some_and(Signed::is_positive);
            let mut left =
                if rises { inequality.expression.clone() } else { inequality.opposite().expression };
            let right = Linear::from(-std::mem::take(&mut left.constant));
            let symbol = [["=<", "<"], [">=", ">"]][usize::from(rises)][usize::from(inequality.is_strict)];
            format!("{} {symbol} {}", show(&left, &unknown_name), show(&right, &unknown_name))
        }))
    }
}

/// Fourier-Motzkin elimination: each lower bound on the unknown against each upper bound.
fn without_unknown(all: Vec<Inequality>, unknown: usize) -> Vec<Inequality> {
    let (bounds, mut rest): (Vec<_>, Vec<_>) =
        all.into_iter().partition(|it| it.expression.coefficients.contains_key(&unknown));
    let (lower, upper): (Vec<_>, Vec<_>) =
        bounds.into_iter().partition(|it| it.expression.coefficients[&unknown].is_positive());
    for (low, high) in lower.iter().flat_map(|low| upper.iter().map(move |high| (low, high))) {
        let factor = -&low.expression.coefficients[&unknown] / &high.expression.coefficients[&unknown];
        rest.push(Inequality {
            expression: low.expression.clone().plus(&factor, &high.expression),
            is_strict: low.is_strict || high.is_strict,
        });
    }
    rest
}

fn without_redundant(mut all: Vec<Inequality>) -> Vec<Inequality> {
    for at in (0..all.len()).rev() {
        let claim = all.remove(at);
        if !implies(&all, &claim) {
            all.insert(at, claim.normalized());
        }
    }
    all
}

/// A number as a decimal, or as a short fraction where no decimal is exact.
fn show_number(number: &Rational) -> String {
    match rounded(number) {
        Some(decimal)
            if decimal.to_rational() == *number || number.denom().bits() > SHOWN_DENOMINATOR_BITS =>
        {
            decimal.to_string()
        }
        _ => format!("{}/{}", number.numer(), number.denom()),
    }
}

pub(super) fn show(expression: &Linear, name: &dyn Fn(usize) -> String) -> String {
    let scaled = expression.coefficients.iter().map(|(&unknown, factor)| {
        (
            factor,
            if factor.abs().is_one() {
                name(unknown)
            } else {
                format!("{}*{}", show_number(&factor.abs()), name(unknown))
            },
        )
    });
    let has_constant = !expression.constant.is_zero() || expression.coefficients.is_empty();
    let constant = has_constant.then(|| (&expression.constant, show_number(&expression.constant.abs())));
    let signed = scaled.chain(constant).enumerate().map(|(at, (factor, text))| {
        format!(
            "{}{text}",
            [["", "-"], [" + ", " - "]][usize::from(at > 0)][usize::from(factor.is_negative())]
        )
    });
    signed.collect()
}
