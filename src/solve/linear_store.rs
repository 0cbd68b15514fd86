//! The linear constraint store of a branch, as in CLP(Q).
//!
//! Equations are kept in solved form by Gaussian elimination. Inequalities are kept satisfiable by the simplex method,
//! and implicit equalities among them become equations. So every value that the constraints imply shows as a constant.

use super::linear::{Inequality, Linear, Rational};
use super::simplex::{implies, is_satisfiable, maximum};
use super::{Attempt, Halt, require};
use crate::expression::Comparison;
use num_traits::Zero;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Default)]
pub(crate) struct LinearStore {
    /// The unknowns that must be numbers.
    pub numeric: BTreeSet<usize>,
    /// The solved form: each eliminated unknown in terms of those that have no definition.
    definitions: BTreeMap<usize, Linear>,
    /// These mention only unknowns that have no definition.
    pub inequalities: Vec<Inequality>,
}

impl LinearStore {
    pub fn value_of(&self, unknown: usize) -> Linear {
        self.definitions.get(&unknown).cloned().unwrap_or_else(|| Linear::unknown(unknown))
    }

    /// The number of constraints, which measures the cost of a copy or a substitution.
    pub fn size(&self) -> usize {
        self.definitions.len() + self.inequalities.len()
    }

    /// Adds the equation `zero = 0`, whose unknowns must have no definition.
    pub fn equate(&mut self, zero: Linear) -> Attempt<()> {
        if self.eliminate(zero)? { self.tighten() } else { Ok(()) }
    }

    /// Solves `zero = 0` for one unknown and substitutes it everywhere. Returns whether an inequality changed.
    fn eliminate(&mut self, zero: Linear) -> Attempt<bool> {
        // The youngest unknown is the least likely to stand anywhere else.
        let Some(&unknown) = zero.coefficients.keys().next_back() else {
            return require(zero.constant.is_zero()).map(|()| false);
        };
        let definition = zero.solved_for(unknown);
        self.definitions.values_mut().for_each(|other| _ = other.substitute(unknown, &definition));
        let changed = self
            .inequalities
            .iter_mut()
            .map(|it| it.expression.substitute(unknown, &definition))
            .filter(|&it| it)
            .count();
        self.definitions.insert(unknown, definition);
        Ok(changed > 0)
    }

    /// Adds an `=` or an order of numbers. The unknowns must have no definition.
    pub fn compare(&mut self, comparison: Comparison, left: Linear, right: Linear) -> Attempt<()> {
        match comparison.rising(&left, &right) {
            Some((order, low, high)) => self.bound(Inequality {
                expression: high.clone().minus(low),
                is_strict: order == Comparison::Less,
            }),
            None => self.equate(left.minus(&right)),
        }
    }

    fn bound(&mut self, inequality: Inequality) -> Attempt<()> {
        self.inequalities.push(inequality);
        self.tighten()
    }

    /// Fails if the inequalities cannot hold, and otherwise turns each implicit equality into an equation.
    fn tighten(&mut self) -> Attempt<()> {
        loop {
            require(self.inequalities.iter().all(|it| it.verdict() != Some(false)))?;
            let open = std::mem::take(&mut self.inequalities).into_iter().filter(|it| it.verdict().is_none());
            self.inequalities = open.map(Inequality::normalized).collect();
            // Of the inequalities that differ only in their constant, the tightest sorts first and is kept.
            self.inequalities
                .sort_by(|a, b| a.expression.cmp(&b.expression).then(b.is_strict.cmp(&a.is_strict)));
            self.inequalities
                .dedup_by(|later, kept| later.expression.coefficients == kept.expression.coefficients);
            let all_strict: Vec<Inequality> =
                self.inequalities.iter().map(|it| Inequality { is_strict: true, ..it.clone() }).collect();
            if is_satisfiable(&all_strict) {
                return Ok(());
            }
            require(is_satisfiable(&self.inequalities))?;
            let forced =
                all_strict.into_iter().find(|strict| implies(&self.inequalities, &strict.opposite()));
            self.eliminate(forced.expect("some inequality cannot be strict").expression)?;
        }
    }

    /// Adds the equation that `objective` has its largest value. Fails if there is no largest value.
    pub fn maximize(&mut self, objective: Linear) -> Attempt<()> {
        let most = maximum(&objective, self.inequalities.iter().map(|it| it.expression.clone()))
            .ok_or(Halt::Fails)?;
        self.equate(objective.minus(&most.into()))
    }

    /// Drops an unknown that no constraint will mention again.
    pub fn forget(&mut self, unknown: usize) {
        self.numeric.remove(&unknown);
        self.definitions.remove(&unknown);
    }

    /// Takes out the unknowns that have only one value left.
    pub fn take_fixed(&mut self) -> Vec<(usize, Rational)> {
        let fixed = self
            .definitions
            .iter()
            .filter_map(|(&unknown, definition)| Some((unknown, definition.as_constant()?.clone())));
        let fixed: Vec<(usize, Rational)> = fixed.collect();
        fixed.iter().for_each(|(unknown, _)| self.forget(*unknown));
        fixed
    }
}
