//! The index for a join by inequalities, in every executor.
//!
//! The rows of each key are sorted by one bounded column, so the bounds on that column give a stretch by binary search.
//! A segment tree over the rows keeps the extremes of a second bounded column, which makes it an interval tree. It also
//! keeps the extremes of the values or of the aggregated terms, for branch and bound. Sums come from prefix sums. Rows
//! with anything but a number in a bounded column are left out.
//!
//! This file builds the index, `search` finds the rows within the bounds, and `probe` turns those into a join's
//! results.

mod probe;
mod search;

use crate::expression::{Aggregate, PrefixSums};
use crate::plan::Join;
use crate::qualification::{Grade, Threshold};
use crate::term::{Number, Term, Terms};
use crate::translate::Role;
use foldhash::HashSet;

/// How many rows share a leaf of the tree. More make the tree smaller, and each search test more rows.
const LEAF_ROWS: usize = 8;

/// All that decides what an index holds, so that joins which agree in it can share one.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct RangeSpec {
    pub key: Vec<usize>,
    pub threshold: Threshold,
    arity: usize,
    role: Role,
    /// The columns that the inequalities bound. The rows are sorted by the first of them.
    bounded: Vec<usize>,
    /// The bounded columns that must hold numbers.
    numeric: Vec<usize>,
    /// For a count or a sum whose rows can repeat a tuple, how many of the first columns tell tuples apart.
    tuple: Option<usize>,
    /// Set if tuples can repeat and the only bounded column is bounded from one side: true for below, false for above.
    /// One row of each tuple is then enough.
    only_side: Option<bool>,
    has_tree: bool,
}

impl RangeSpec {
    /// `None` if the join has no inequalities. `arity` is that of its relation.
    pub fn of(join: &Join, arity: usize) -> Option<Self> {
        let range = join.range.as_ref().filter(|range| range.similarity.is_none())?;
        let bounded = range.columns();
        let adds_up = matches!(
            join.role,
            Role::Folded(Aggregate::Count | Aggregate::Sum | Aggregate::Mean | Aggregate::List)
        );
        let seeks_best = join.is_existential() || (join.role.is_subquery() && !adds_up);
        let tuple = (adds_up && range.extra_columns > 0).then_some(arity - range.extra_columns);
        let is_one_sided = tuple.is_some() && bounded.len() == 1 && !range.encloses(bounded[0]);
        Some(Self {
            key: join.key_columns(),
            threshold: join.threshold.clone(),
            arity,
            role: join.role,
            tuple,
            only_side: is_one_sided.then_some(range.bounds[0].is_lower),
            has_tree: bounded.len() > 1 || seeks_best,
            bounded,
            numeric: range.numeric_columns(),
        })
    }

    /// The column that an aggregate folds. `None` if the join is not a subquery.
    fn item(&self) -> Option<usize> {
        self.role.is_subquery().then_some(self.key.len())
    }
}

/// What is known of all rows under a node of the tree.
#[derive(Clone, Copy)]
struct Extremes<const N: usize> {
    /// The least and the greatest term of the last bounded column.
    ends: [Term; 2],
    /// The least item for `min` and the greatest for `max`. An item that is not a number takes precedence over both.
    item: Term,
    /// The lub of the rows' values, so no row is better in any part.
    best: Grade<N>,
}

/// A row's place in the sorted order, while the index is built.
struct SortedRow {
    group: u32,
    /// The term in the first bounded column, if it is a number. That saves looking it up for each comparison.
    number: Option<Number>,
    /// The row's position in the input.
    at: u32,
}

pub(crate) struct RangeIndex<const N: usize> {
    spec: RangeSpec,
    rows: Vec<Term>,
    grades: Vec<Grade<N>>,
    /// Where each group starts, and where the last one ends.
    starts: Vec<u32>,
    /// The segment tree. The root is node 1, and node n has the children 2n and 2n + 1. A node without rows is `None`.
    tree: Vec<Option<Extremes<N>>>,
    sums: Option<PrefixSums>,
    /// The bounded columns hold only integers.
    are_whole: bool,
    /// Some tuple stands in several rows, and must count once.
    has_repeats: bool,
}

impl<const N: usize> RangeIndex<N> {
    /// `rows` has the terms of the rows side by side, and `labels` the number of each one's group and its value.
    pub fn build(spec: &RangeSpec, rows: &[Term], labels: &[(u32, Grade<N>)], terms: &Terms) -> Self {
        let row = |at: u32| &rows[at as usize * spec.arity..][..spec.arity];
        let number = |at: u32, column: usize| terms.number(row(at)[column]);
        // `<` and its like hold only for numbers.
        let wanted = (0..labels.len() as u32).filter(|&at| {
            spec.threshold.admits(&labels[at as usize].1.0)
                && spec.numeric.iter().all(|&column| number(at, column).is_some())
        });
        let mut order: Vec<SortedRow> = wanted
            .map(|at| SortedRow { group: labels[at as usize].0, number: number(at, spec.bounded[0]), at })
            .collect();
        order.sort_by(|a, b| {
            a.group.cmp(&b.group).then_with(|| match a.number.zip(b.number) {
                Some((a, b)) => a.cmp(&b),
                None => terms.compare(row(a.at)[spec.bounded[0]], row(b.at)[spec.bounded[0]]),
            })
        });
        let has_repeats = spec.tuple.is_some_and(|tuple| {
            let mut seen = HashSet::default();
            let mut is_first = |entry: &SortedRow| seen.insert(&row(entry.at)[..tuple]);
            match spec.only_side {
                None => return !order.iter().all(is_first),
                // Keep only the row of each tuple that lies furthest inside the bound: it meets the bound whenever
                // another does.
                Some(false) => order.retain(is_first),
                Some(true) => {
                    order.reverse();
                    order.retain(&mut is_first);
                    order.reverse();
                }
            }
            false
        });
        let mut starts = vec![0; order.last().map_or(0, |last| last.group as usize + 1) + 1];
        order.iter().for_each(|entry| starts[entry.group as usize + 1] += 1);
        (1..starts.len()).for_each(|group| starts[group] += starts[group - 1]);
        let is_whole = |at: u32, column: usize| number(at, column).and_then(Number::as_integer).is_some();
        let items = order.iter().map(|entry| number(entry.at, spec.key.len()));
        let mut index = Self {
            spec: spec.clone(),
            rows: order.iter().flat_map(|entry| row(entry.at)).copied().collect(),
            grades: order.iter().map(|entry| spec.role.weigh(labels[entry.at as usize].1)).collect(),
            starts,
            tree: Vec::new(),
            sums: matches!(spec.role, Role::Folded(Aggregate::Sum | Aggregate::Mean))
                .then(|| PrefixSums::new(items))
                .flatten(),
            are_whole: order
                .iter()
                .all(|entry| spec.bounded.iter().all(|&column| is_whole(entry.at, column))),
            has_repeats,
        };
        if spec.has_tree {
            index.tree = index.tree(terms);
        }
        index
    }

    #[inline]
    fn row(&self, at: usize) -> &[Term] {
        &self.rows[at * self.spec.arity..][..self.spec.arity]
    }

    fn extremes_of(&self, at: usize) -> Extremes<N> {
        let (row, last) = (self.row(at), self.spec.bounded[self.spec.bounded.len() - 1]);
        Extremes { ends: [row[last]; 2], item: row[self.spec.item().unwrap_or(last)], best: self.grades[at] }
    }

    fn tree(&self, terms: &Terms) -> Vec<Option<Extremes<N>>> {
        let merge = |a: Extremes<N>, b: Extremes<N>| Extremes {
            ends: [
                std::cmp::min_by(a.ends[0], b.ends[0], |&a, &b| terms.compare(a, b)),
                std::cmp::max_by(a.ends[1], b.ends[1], |&a, &b| terms.compare(a, b)),
            ],
            item: if self.decides_over(b.item, a.item, terms) { b.item } else { a.item },
            best: a.best.lub(b.best),
        };
        let leaves = self.grades.len().div_ceil(LEAF_ROWS).next_power_of_two();
        let mut tree = vec![None; 2 * leaves];
        for (leaf, node) in tree[leaves..].iter_mut().enumerate() {
            let rows = leaf * LEAF_ROWS..self.grades.len().min((leaf + 1) * LEAF_ROWS);
            *node = rows.map(|at| self.extremes_of(at)).reduce(merge);
        }
        for node in (1..leaves).rev() {
            tree[node] = tree[2 * node..][..2].iter().flatten().copied().reduce(merge);
        }
        tree
    }

    /// Whether `item` would change a `min` or a `max` whose result so far is `known`.
    fn decides_over(&self, item: Term, known: Term, terms: &Terms) -> bool {
        match (terms.number(item), terms.number(known)) {
            _ if self.spec.role == Role::Folded(Aggregate::Least) => terms.compare(item, known).is_lt(),
            _ if self.spec.role == Role::Folded(Aggregate::Greatest) => terms.compare(item, known).is_gt(),
            (_, None) => false,
            (None, _) => true,
            (item, known) if self.spec.role == Role::Folded(Aggregate::Max) => item > known,
            (item, known) => item < known,
        }
    }
}
