//! The simplex method over exact rationals, with Bland's rule so that it cannot cycle.
//!
//! Each call builds a new tableau, pivots the free unknowns out, makes the tableau feasible and then optimizes. The
//! crates for linear programming work on floats or have no strict inequalities.

use super::linear::{Inequality, Linear, Rational};
use num_traits::{One, Signed};
use std::collections::BTreeMap;

/// Unknowns from here on are slacks, which cannot be negative. All others are free.
const FIRST_SLACK: usize = usize::MAX / 2;
/// The extra unknown by which [`is_satisfiable`] makes strict inequalities hold.
const MARGIN: usize = FIRST_SLACK - 1;

struct Tableau {
    /// Each basic slack in terms of the others.
    rows: BTreeMap<usize, Linear>,
    objective: Linear,
}

impl Tableau {
    fn pivot(&mut self, leaving: usize, entering: usize) {
        let row = self
            .rows
            .remove(&leaving)
            .expect("a basic slack")
            .minus(&Linear::unknown(leaving))
            .solved_for(entering);
        self.rows
            .values_mut()
            .chain([&mut self.objective])
            .for_each(|other| _ = other.substitute(entering, &row));
        // A free unknown restricts nothing, so its row is not needed.
        self.rows.extend((entering >= FIRST_SLACK).then_some((entering, row)));
    }
}

/// The largest value of `objective` where each of `bounds` is at least 0. `None` if that is infeasible or unbounded.
pub(super) fn maximum(objective: &Linear, bounds: impl Iterator<Item = Linear>) -> Option<Rational> {
    let mut tableau = Tableau { rows: (FIRST_SLACK..).zip(bounds).collect(), objective: objective.clone() };
    let first_free =
        |row: &Linear| row.coefficients.keys().next().copied().filter(|&unknown| unknown < FIRST_SLACK);
    let first_rising = |row: &Linear| {
        row.coefficients.iter().find(|(_, factor)| factor.is_positive()).map(|(&unknown, _)| unknown)
    };
    while let Some((slack, free)) =
        tableau.rows.iter().find_map(|(&slack, row)| Some((slack, first_free(row)?)))
    {
        tableau.pivot(slack, free);
    }
    while let Some((&slack, row)) = tableau.rows.iter().find(|(_, row)| row.constant.is_negative()) {
        tableau.pivot(slack, first_rising(row)?);
    }
    if first_free(&tableau.objective).is_some() {
        return None;
    }
    while let Some(entering) = first_rising(&tableau.objective) {
        let room = |(&slack, row): (&usize, &Linear)| {
            Some((-&row.constant / row.coefficients.get(&entering).filter(|it| it.is_negative())?, slack))
        };
        tableau.pivot(tableau.rows.iter().filter_map(room).min()?.1, entering);
    }
    Some(tableau.objective.constant)
}

/// Whether the inequalities can hold together. The strict ones can if their largest common margin is above 0.
pub(super) fn is_satisfiable<'a>(all: impl IntoIterator<Item = &'a Inequality>) -> bool {
    let margin = Linear::unknown(MARGIN);
    let bounds = all
        .into_iter()
        .map(|it| if it.is_strict { it.expression.clone().minus(&margin) } else { it.expression.clone() });
    maximum(&margin, bounds.chain([Linear::from(Rational::one()).minus(&margin)]))
        .is_some_and(|most| most.is_positive())
}

pub(super) fn implies<'a>(all: impl IntoIterator<Item = &'a Inequality>, claim: &Inequality) -> bool {
    let with_opposite: Vec<Inequality> = all.into_iter().cloned().chain([claim.opposite()]).collect();
    !is_satisfiable(&with_opposite)
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};

    #[test]
    fn the_maximum_is_that_of_the_best_corner() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let line = |[x, y, constant]: [i64; 3]| {
            let number = |n: i64| Rational::from_integer(n.into());
            Linear::from(number(constant))
                .plus(&number(x), &Linear::unknown(0))
                .plus(&number(y), &Linear::unknown(1))
        };
        for _ in 0..300 {
            let mut draw = || [(); 3].map(|()| random.random_range(-3..=3));
            let (objective, bounds) =
                (draw(), [[1, 0, 5], [-1, 0, 5], [0, 1, 5], [0, -1, 5], draw(), draw(), draw()]);
            let crossings = bounds.iter().flat_map(|a| {
                bounds.iter().map(move |b| {
                    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
                })
            });
            let at = |line: &[i64; 3], point: &[i64; 3]| {
                Rational::new((0..3).map(|i| line[i] * point[i]).sum::<i64>().into(), point[2].into())
            };
            let corners = crossings
                .filter(|point| point[2] != 0 && bounds.iter().all(|bound| !at(bound, point).is_negative()));
            assert_eq!(
                maximum(&line(objective), bounds.into_iter().map(line)),
                corners.map(|point| at(&objective, &point)).max()
            );
        }
    }
}
