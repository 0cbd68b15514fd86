//! A finished [`Table`] as part of the results: one line for each atom and each of its best values.
//!
//! Counting and visiting both reduce a Pareto front with [`keep_distinct_best`], so they agree on the number of lines.

use super::Table;
use crate::qualification::{Grade, keep_distinct_best};
use crate::runtime::{Shard, Visitor};

fn distinct_best<'a, const N: usize>(grades: &[Grade<N>], scratch: &'a mut Vec<Grade<N>>) -> &'a [Grade<N>] {
    scratch.clear();
    scratch.extend_from_slice(grades);
    keep_distinct_best(scratch);
    scratch
}

impl<const N: usize> Shard for Table<N> {
    fn lines(&self) -> usize {
        let mut scratch = Vec::new();
        self.atoms
            + self.fronts.iter().map(|front| distinct_best(front, &mut scratch).len() - 1).sum::<usize>()
    }

    fn for_each(&self, visit: &mut Visitor) {
        let (mut scratch, mut row) = (Vec::new(), self.blank_row());
        for group in 0..self.groups() {
            self.for_each_atom(group, 0..self.positions(group), &mut row, |row, grades| match grades {
                [only] => visit(row, &only.0),
                several => distinct_best(several, &mut scratch).iter().for_each(|grade| visit(row, &grade.0)),
            });
        }
    }
}
