//! The linear constraints of a branch. Equations are kept solved, and inequalities that force an
//! equation are replaced by it. So every value that the constraints imply shows as a constant.

use super::linear::{Inequality, Linear, Rational};
use super::simplex::{implies, is_satisfiable, maximum};
use super::{Attempt, Halt, require};
use num_traits::Zero;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Default)]
pub(super) struct Store {
    /// The unknowns that must be numbers.
    pub numeric: BTreeSet<usize>,
    /// Some of them in terms of the rest.
    definitions: BTreeMap<usize, Linear>,
    /// Over the rest.
    pub inequalities: Vec<Inequality>,
}

impl Store {
    pub fn value_of(&self, unknown: usize) -> Linear {
        self.definitions.get(&unknown).cloned().unwrap_or_else(|| Linear::unknown(unknown))
    }

    /// How much a copy or a substitution costs.
    pub fn size(&self) -> usize {
        self.definitions.len() + self.inequalities.len()
    }

    /// Says that an expression over undefined unknowns is 0.
    pub fn equate(&mut self, zero: Linear) -> Attempt<()> {
        if self.eliminate(zero)? { self.tighten() } else { Ok(()) }
    }

    /// True if an inequality has changed.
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

    pub fn bound(&mut self, inequality: Inequality) -> Attempt<()> {
        self.inequalities.push(inequality);
        self.tighten()
    }

    fn tighten(&mut self) -> Attempt<()> {
        loop {
            require(self.inequalities.iter().all(|it| it.verdict() != Some(false)))?;
            let open = std::mem::take(&mut self.inequalities).into_iter().filter(|it| it.verdict().is_none());
            self.inequalities = open.map(Inequality::normalized).collect();
            // Of those that differ only in their constant, the tightest comes first.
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

    /// Fails if the expression has no largest value.
    pub fn maximize(&mut self, objective: Linear) -> Attempt<()> {
        let most = maximum(&objective, self.inequalities.iter().map(|it| it.expression.clone()))
            .ok_or(Halt::Fails)?;
        self.equate(objective.minus(&most.into()))
    }

    /// For an unknown that nothing will mention again.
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
