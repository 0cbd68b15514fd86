//! The atoms of one predicate as a log-structured merge tree: immutable runs, each in the order of the model.
//!
//! A commit adds a run that has all values of each atom that it changed, or a tombstone, and the newest run that has an
//! atom counts. Runs are merged when they come near each other in size, so there are few. A clone shares them, which
//! makes it a snapshot that later commits do not touch. A run's index on a column is built when it is first needed.

use crate::program::Facts;
use crate::qualification::shown;
use crate::runtime::Visitor;
use crate::term::{Term, Terms, View};
use smallvec::SmallVec;
use std::cmp::Ordering;
use std::ops::{ControlFlow, Range};
use std::sync::{Arc, OnceLock};

/// A run is merged into the one before it once that is at most this many times as long. More means fewer runs to search,
/// and more copying for each commit.
const SIZE_RATIO: usize = 4;

struct Run {
    /// The values of an atom are adjacent, best first.
    lines: Facts,
    /// For each line, whether it only says that its atom no longer holds. It is empty in the oldest run.
    tombstones: Vec<bool>,
    /// For each column, the numbers of the lines in the order of its ids, and then in their own.
    by_column: Vec<OnceLock<Vec<u32>>>,
    /// For each column, see [`SortedRuns::may_have_fractions`].
    has_fractions: Vec<OnceLock<bool>>,
}

/// Some lines of a run, in order.
struct Cursor<'a> {
    run: &'a Run,
    index: Option<&'a [u32]>,
    positions: Range<usize>,
}

impl Cursor<'_> {
    fn line(&self) -> Option<usize> {
        let at = self.positions.clone().next()?;
        Some(self.index.map_or(at, |index| index[at] as usize))
    }
}

impl Run {
    fn new(lines: Facts, tombstones: Vec<bool>) -> Arc<Self> {
        Arc::new(Self {
            by_column: vec![OnceLock::new(); lines.arity()],
            has_fractions: vec![OnceLock::new(); lines.arity()],
            lines,
            tombstones,
        })
    }

    /// How many lines come before `prefix`, and also those that start with it if `is_before` says so.
    fn rank(&self, prefix: &[Term], is_before: fn(Ordering) -> bool, terms: &Terms) -> usize {
        let (mut low, mut high) = (0, self.lines.len());
        while low < high {
            let middle = low + (high - low) / 2;
            match is_before(terms.compare_rows(self.lines.terms(middle), prefix)) {
                true => low = middle + 1,
                false => high = middle,
            }
        }
        low
    }

    fn starting_with(&self, prefix: &[Term], terms: &Terms) -> Cursor<'_> {
        let positions = self.rank(prefix, Ordering::is_lt, terms)..self.rank(prefix, Ordering::is_le, terms);
        Cursor { run: self, index: None, positions }
    }

    fn with_term(&self, column: usize, term: Term) -> Cursor<'_> {
        let cell = |line: u32| self.lines.terms(line as usize)[column];
        let index = self.by_column[column].get_or_init(|| {
            let lines = 0..u32::try_from(self.lines.len()).expect("a live model has fewer than 2^32 lines");
            let mut keys: Vec<u64> =
                lines.map(|line| u64::from(cell(line).0) << 32 | u64::from(line)).collect();
            keys.sort_unstable();
            keys.iter().map(|&key| key as u32).collect()
        });
        let positions = index.partition_point(|&line| cell(line) < term)
            ..index.partition_point(|&line| cell(line) <= term);
        Cursor { run: self, index: Some(index), positions }
    }

    /// The fewest lines that the order or one index can narrow the known arguments down to.
    fn candidates(&self, known: &[Option<Term>], terms: &Terms) -> Cursor<'_> {
        let prefix: SmallVec<[Term; 4]> = known.iter().map_while(|term| *term).collect();
        let others = known.iter().enumerate().skip(prefix.len());
        let others = others.filter_map(|(column, term)| Some(self.with_term(column, (*term)?)));
        others
            .chain([self.starting_with(&prefix, terms)])
            .min_by_key(|it| it.positions.len())
            .expect("a cursor")
    }
}

/// Visits the lines that count, tombstones included, in order. The cursors are those of the runs from old to new.
fn merge<'a>(
    cursors: impl Iterator<Item = Cursor<'a>>,
    terms: &Terms,
    mut visit: impl FnMut(&[Term], &[f64], bool) -> ControlFlow<()>,
) -> ControlFlow<()> {
    let mut cursors: SmallVec<[Cursor; 8]> = cursors.filter(|it| !it.positions.is_empty()).collect();
    loop {
        let heads = cursors.iter().filter_map(|it| Some(it.run.lines.terms(it.line()?)));
        let Some(least) = heads.min_by(|a, b| terms.compare_rows(a, b)) else {
            return ControlFlow::Continue(());
        };
        let mut is_hidden = false;
        for cursor in cursors.iter_mut().rev() {
            let (Run { lines, tombstones, .. }, start) = (cursor.run, cursor.positions.start);
            while let Some(line) = cursor.line().filter(|&line| lines.terms(line) == least) {
                if !is_hidden {
                    visit(least, lines.value(line), tombstones.get(line) == Some(&true))?;
                }
                cursor.positions.start += 1;
            }
            is_hidden |= cursor.positions.start > start;
        }
    }
}

#[derive(Clone, Default)]
pub(crate) struct SortedRuns {
    /// From old to new.
    runs: Vec<Arc<Run>>,
    len: usize,
}

impl SortedRuns {
    /// The lines must be in the order of the model.
    pub(super) fn new(lines: Facts) -> Self {
        Self { len: lines.len(), runs: vec![Run::new(lines, Vec::new())] }
    }

    /// How many lines hold.
    pub fn len(&self) -> usize {
        self.len
    }

    /// False if the column has only integers and constants.
    pub fn may_have_fractions(&self, column: usize, terms: &Terms) -> bool {
        let is_fraction = |term: Term| match terms.view(term) {
            View::Number(number) => number.as_integer().is_none(),
            View::Symbol(_) => false,
            View::Compound(..) => true,
        };
        self.runs.iter().any(|run| {
            *run.has_fractions[column]
                .get_or_init(|| (0..run.lines.len()).any(|line| is_fraction(run.lines.terms(line)[column])))
        })
    }

    /// Visits the lines that have the known arguments, in order.
    pub fn select(&self, known: &[Option<Term>], terms: &Terms, visit: &mut Visitor) {
        _ = merge(self.runs.iter().map(|run| run.candidates(known, terms)), terms, |row, value, is_gone| {
            if !is_gone && known.iter().zip(row).all(|(known, term)| known.is_none_or(|it| it == *term)) {
                visit(row, value);
            }
            ControlFlow::Continue(())
        });
    }

    /// Adds the lines of the first `atoms` atoms that come after the one with these arguments.
    pub(super) fn page(&self, after: Option<&[Term]>, mut atoms: usize, terms: &Terms, page: &mut Facts) {
        let rest = self.runs.iter().map(|run| Cursor {
            run,
            index: None,
            positions: after.map_or(0, |after| run.rank(after, Ordering::is_le, terms))..run.lines.len(),
        });
        _ = merge(rest, terms, |row, value, is_gone| {
            if !is_gone {
                if page.len() == 0 || page.terms(page.len() - 1) != row {
                    atoms = atoms.checked_sub(1).map_or(ControlFlow::Break(()), ControlFlow::Continue)?;
                }
                page.push(row, value);
            }
            ControlFlow::Continue(())
        });
    }

    /// Takes in the lines that left and those that entered in one commit.
    pub(super) fn update(&mut self, [left, entered]: &[Facts; 2], terms: &Terms) {
        let lines = [(left, false), (entered, true)].into_iter().flat_map(|(lines, enters)| {
            (0..lines.len()).map(move |line| (lines.terms(line), lines.value(line), enters))
        });
        let mut changes: Vec<_> = lines.collect();
        changes.sort_by(|a, b| terms.compare_rows(a.0, b.0));
        let (mut lines, mut tombstones) = (left.emptied(), Vec::new());
        for of_atom in changes.chunk_by(|a, b| a.0 == b.0) {
            let (row, last_value, _) = of_atom[0];
            let mut values: SmallVec<[SmallVec<[f64; 2]>; 2]> = SmallVec::new();
            // Only with several parts can an atom have other values than those that change.
            if last_value.len() > 1 {
                let known: SmallVec<[_; 4]> = row.iter().copied().map(Some).collect();
                self.select(&known, terms, &mut |_, value| values.push(value.into()));
            }
            for &(_, value, enters) in of_atom {
                // Two plans may differ in the last digit of a long product.
                values.retain(|old| old.iter().zip(value).any(|(&a, &b)| shown(a) != shown(b)));
                values.extend(enters.then(|| value.into()));
            }
            values.sort_by(|a, b| a.partial_cmp(b).expect("no NaN"));
            values.iter().for_each(|value| lines.push(row, value));
            if values.is_empty() {
                lines.push(row, last_value);
            }
            tombstones.resize(lines.len(), values.is_empty());
        }
        self.len = self.len + entered.len() - left.len();
        self.runs.extend((lines.len() > 0).then(|| Run::new(lines, tombstones)));
        self.compact(terms);
    }

    fn compact(&mut self, terms: &Terms) {
        let (mut first, mut newer) = (self.runs.len(), 0);
        while first > 0 && (newer == 0 || self.runs[first - 1].lines.len() <= SIZE_RATIO * newer) {
            first -= 1;
            newer += self.runs[first].lines.len();
        }
        if self.runs.len() - first < 2 {
            return;
        }
        let (mut lines, mut tombstones) = (self.runs[first].lines.emptied(), Vec::new());
        _ = merge(
            self.runs[first..].iter().map(|run| run.starting_with(&[], terms)),
            terms,
            |row, value, is_gone| {
                // In the oldest run a tombstone has nothing left to hide.
                if first > 0 || !is_gone {
                    lines.push(row, value);
                    tombstones.extend((first > 0).then_some(is_gone));
                }
                ControlFlow::Continue(())
            },
        );
        self.runs.splice(first.., [Run::new(lines, tombstones)]);
    }
}
