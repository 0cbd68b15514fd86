//! One worker's share of a relation: each atom with its non-dominated values.
//!
//! Rows that agree on all columns but one form a group, so a join that varies only that column
//! finds the group once and then works in one small array.

use super::keys::Keys;
use super::members::Members;
use crate::plan::Relation;
use crate::qualification::{Grade, keep_distinct_best};
use crate::runtime::{Shard, Visitor};
use crate::term::Term;
use smallvec::{SmallVec, smallvec};
use std::ops::Range;

/// Limits are checked after this many rows.
pub(super) const PIECE: usize = 256;

pub(super) type Row = SmallVec<[Term; 8]>;
type Front<const N: usize> = SmallVec<[Grade<N>; 3]>;

pub(super) struct Table<const N: usize> {
    /// The column that varies within a group. A relation without columns has the one member [`Term::NIL`].
    member: Option<usize>,
    bound: Grade<N>,
    keys: Keys,
    groups: Vec<Members<N>>,
    /// The values of atoms that have had several. Such an atom's grade is a NaN with an index into this.
    fronts: Vec<Front<N>>,
    atoms: usize,
    last_group: usize,
    /// The last value that was rounded, and the result. Best first, most values equal the one before.
    last_rounded: [Grade<N>; 2],
}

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

    /// The group with these terms in its other columns, made if it is new.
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
    pub fn split<'r>(&self, row: &'r [Term], scratch: &'r mut Row) -> (&'r [Term], Term) {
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

    /// `row` has the relation's arity.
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

    pub fn blank_row(&self) -> Row {
        smallvec![Term::NIL; self.arity()]
    }

    /// Adds a value that is not yet rounded. If it is news, gives it back rounded.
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

    /// Whether a value that was added has not been beaten since.
    #[inline(always)]
    pub fn still_holds(&self, group: usize, member: Term, grade: Grade<N>) -> bool {
        N == 0
            || self.groups[group].get(member).is_some_and(|known| match front_of(known) {
                Some(front) => self.fronts[front].contains(&grade),
                None => known == grade,
            })
    }

    fn positions(&self, group: usize) -> usize {
        self.groups[group].positions()
    }

    /// The positions of a group, in ranges short enough to check limits between them.
    pub fn pieces(&self, group: usize) -> impl Iterator<Item = Range<usize>> + use<N> {
        let end = self.positions(group);
        (0..end).step_by(PIECE).map(move |start| start..end.min(start + PIECE))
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

    /// `row` is a [`Self::blank_row`], in which each row is put together.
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
