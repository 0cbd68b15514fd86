//! One worker's partition of a relation: each atom with the Pareto front of its values.
//!
//! Rows that agree on all columns but one form a group. The common columns are its key, and the terms in the remaining
//! column are its members. A join that varies only that column finds the group once and then works in one small map.
//!
//! A member's cell holds its one value, or a NaN whose payload is an index into `fronts`. So a cell must go through
//! [`front_of`] before it is used as a grade. Stored values are rounded, and atoms are never removed.

mod shard;

use super::keys::Keys;
use super::members::Members;
use crate::plan::Relation;
use crate::qualification::Grade;
use crate::term::Term;
use smallvec::{SmallVec, smallvec};
use std::ops::Range;

/// Loops over rows check the limits after about this many. More spends less time on checks, and stops a run later.
pub(super) const ROWS_PER_CHECK: usize = 256;

/// A row that is being put together. Those of common widths stay on the stack.
pub(super) type RowBuffer = SmallVec<[Term; 8]>;
/// The values of one atom, none of which dominates another.
type ParetoFront<const N: usize> = SmallVec<[Grade<N>; 3]>;

pub(super) struct Table<const N: usize> {
    /// The column that varies within a group. A relation without columns has the one member [`Term::NIL`].
    member: Option<usize>,
    /// The relation's threshold. Worse values are not stored.
    bound: Grade<N>,
    keys: Keys,
    groups: Vec<Members<N>>,
    /// The Pareto fronts of the atoms that have had several incomparable values.
    fronts: Vec<ParetoFront<N>>,
    atoms: usize,
    last_group: usize,
    /// The last value that was rounded, and the result. Rows come best first, so most values equal the one before.
    last_rounded: [Grade<N>; 2],
}

/// The index into [`Table::fronts`] that a cell holds. `None` if the cell is a plain value.
#[inline(always)]
fn front_of<const N: usize>(grade: Grade<N>) -> Option<usize> {
    (N > 1 && grade.0[0].is_nan()).then(|| grade.0[0].to_bits() as u32 as usize)
}

impl<const N: usize> Table<N> {
    pub fn new(relation: &Relation) -> Self {
        Self {
            member: (relation.arity > 0).then_some(relation.member),
            bound: Grade::bound(&relation.threshold),
            ..Self::of_members(relation.arity.saturating_sub(1))
        }
    }

    /// A table without a threshold, whose rows are a key of this many terms and then a member.
    pub fn of_members(key: usize) -> Self {
        Self {
            member: Some(key),
            bound: Grade::BOTTOM,
            keys: Keys::new(key),
            groups: Vec::new(),
            fronts: Vec::new(),
            atoms: 0,
            last_group: 0,
            last_rounded: [Grade::BOTTOM; 2],
        }
    }

    pub fn atoms(&self) -> usize {
        self.atoms
    }

    pub fn groups(&self) -> usize {
        self.groups.len()
    }

    #[inline(always)]
    pub fn admits(&self, grade: Grade<N>) -> bool {
        grade.covers(self.bound)
    }

    /// The number of the group with this key, which is added if it is new.
    #[inline(always)]
    pub fn group(&mut self, key: &[Term]) -> usize {
        if self.groups.is_empty() || !self.keys.tuple(self.last_group).iter().zip(key).all(|(a, b)| a == b) {
            self.last_group = self.keys.number(key);
            if self.last_group == self.groups.len() {
                self.groups.push(Members::Empty);
            }
        }
        self.last_group
    }

    #[inline]
    pub fn find_group(&self, key: &[Term]) -> Option<usize> {
        self.keys.find(key)
    }

    #[inline]
    pub fn members_in(&self, group: usize) -> usize {
        self.groups[group].len()
    }

    #[inline]
    pub fn for_each_member(&self, group: usize, visit: impl FnMut(Term, Grade<N>)) {
        self.for_each_member_in(group, 0..self.positions(group), visit);
    }

    #[inline]
    pub fn for_each_value(&self, group: usize, member: Term, visit: impl FnMut(Grade<N>)) {
        self.groups[group].get(member).iter().flat_map(|cell| self.values_in(cell)).copied().for_each(visit);
    }

    /// The key of a row's group, and its member.
    #[inline(always)]
    pub fn split<'r>(&self, row: &'r [Term], scratch: &'r mut RowBuffer) -> (&'r [Term], Term) {
        match (row, self.member) {
            (_, None) => (row, Term::NIL),
            ([member, key @ ..], Some(0)) => (key, *member),
            ([key @ .., member], Some(column)) if column == key.len() => (key, *member),
            (_, Some(column)) => {
                scratch.extend(row[..column].iter().chain(&row[column + 1..]).copied());
                (scratch, row[column])
            }
        }
    }

    /// How many terms a key and a member have together.
    #[inline]
    pub fn width(&self) -> usize {
        self.keys.width() + 1
    }

    pub fn key(&self, group: usize) -> &[Term] {
        self.keys.tuple(group)
    }

    /// Visits each member at some positions of a group, once for each of its values.
    #[inline]
    pub fn for_each_member_in(
        &self,
        group: usize,
        positions: Range<usize>,
        mut visit: impl FnMut(Term, Grade<N>),
    ) {
        self.groups[group].for_each_in(positions, |member, cell| {
            self.values_in(&cell).iter().for_each(|&grade| visit(member, grade))
        });
    }

    /// The values that a member's cell stands for.
    #[inline(always)]
    fn values_in<'a>(&'a self, cell: &'a Grade<N>) -> &'a [Grade<N>] {
        front_of(*cell).map_or(std::slice::from_ref(cell), |front| &self.fronts[front])
    }

    /// Writes the row of a group's member to `row`, which must have the relation's arity.
    #[inline]
    pub fn fill_row(&self, group: usize, member: Term, row: &mut [Term]) {
        let Some(column) = self.member else { return };
        for (at, &term) in self.keys.tuple(group).iter().enumerate() {
            row[at + usize::from(at >= column)] = term;
        }
        row[column] = member;
    }

    #[inline]
    pub fn arity(&self) -> usize {
        self.member.map_or(0, |_| self.width())
    }

    pub fn blank_row(&self) -> RowBuffer {
        smallvec![Term::NIL; self.arity()]
    }

    /// Adds an unrounded value for an atom, and returns it rounded. `None` if it misses the threshold or a known value
    /// is at least as good.
    #[inline(always)]
    pub fn improve(&mut self, group: usize, member: Term, grade: Grade<N>) -> Option<Grade<N>> {
        let known = self.groups[group].get(member);
        let is_covered = |known: Grade<N>| match front_of(known) {
            Some(front) => self.fronts[front].iter().any(|known| known.covers(grade)),
            None => known.covers(grade),
        };
        if !self.admits(grade) || known.is_some_and(is_covered) {
            None
        } else {
            if self.last_rounded[0] != grade {
                self.last_rounded = [grade, grade.rounded()];
            }
            self.add(group, member, known, self.last_rounded[1])
        }
    }

    #[inline(always)]
    fn add(
        &mut self,
        group: usize,
        member: Term,
        known: Option<Grade<N>>,
        grade: Grade<N>,
    ) -> Option<Grade<N>> {
        let mut cell = grade;
        match known {
            None => self.atoms += 1,
            Some(known) => match front_of(known) {
                Some(front) => return grade.add_to(&mut self.fronts[front]).then_some(grade),
                None if known.covers(grade) => return None,
                None if N < 2 || grade.covers(known) => {}
                None => {
                    let index = u32::try_from(self.fronts.len()).expect("at most 2^32 fronts on one worker");
                    cell.0[0] = f64::from_bits(f64::NAN.to_bits() | u64::from(index));
                    self.fronts.push(smallvec![known, grade]);
                }
            },
        }
        self.groups[group].set(member, cell);
        Some(grade)
    }

    /// Whether a value that was added is still on the atom's Pareto front.
    #[inline(always)]
    pub fn still_holds(&self, group: usize, member: Term, grade: Grade<N>) -> bool {
        N == 0
            || self.groups[group].get(member).is_some_and(|known| match front_of(known) {
                Some(front) => self.fronts[front].contains(&grade),
                None => known == grade,
            })
    }

    /// Makes room in a group for the members that another has. Returns how many those are, or 0 if it made none.
    pub fn expect_like(&mut self, group: usize, other: usize) -> usize {
        let (range, len) = (self.groups[other].array_range(), self.groups[other].len());
        let is_smaller = self.groups[group].len() < len;
        if is_smaller && range.is_some_and(|range| self.groups[group].expect(range, len)) { len } else { 0 }
    }

    /// Gives up the room in a group that its members do not need.
    pub fn shrink(&mut self, group: usize) {
        self.groups[group].shrink();
    }

    fn positions(&self, group: usize) -> usize {
        self.groups[group].positions()
    }

    /// The positions of a group, in ranges short enough to check limits between them.
    pub fn chunks(&self, group: usize) -> impl Iterator<Item = Range<usize>> + use<N> {
        let end = self.positions(group);
        (0..end).step_by(ROWS_PER_CHECK).map(move |start| start..end.min(start + ROWS_PER_CHECK))
    }

    #[inline]
    fn for_each_atom(
        &self,
        group: usize,
        positions: Range<usize>,
        row: &mut [Term],
        mut visit: impl FnMut(&[Term], &[Grade<N>]),
    ) {
        self.fill_row(group, Term::NIL, row);
        self.groups[group].for_each_in(positions, |member, grade| {
            if let Some(column) = self.member {
                row[column] = member;
            }
            visit(row, self.values_in(&grade));
        });
    }

    /// Visits the rows at some positions of a group. Each is put together in `row`, which comes from
    /// [`Self::blank_row`].
    #[inline]
    pub fn for_each_row_in(
        &self,
        group: usize,
        positions: Range<usize>,
        row: &mut [Term],
        mut visit: impl FnMut(&[Term], Grade<N>),
    ) {
        self.for_each_atom(group, positions, row, |row, grades| {
            grades.iter().for_each(|&grade| visit(row, grade))
        });
    }

    pub fn for_each_row(&self, mut visit: impl FnMut(&[Term], Grade<N>)) {
        let row = &mut self.blank_row()[..];
        (0..self.groups())
            .for_each(|group| self.for_each_row_in(group, 0..self.positions(group), row, &mut visit));
    }
}
