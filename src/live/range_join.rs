//! Keeps a join by inequalities current. The looked-up relation belongs to an earlier phase, and its changes are
//! flushed before any new row probes it.
//!
//! A new waiting row costs one search. A change to the looked-up rows discards the sorted index of its key, and
//! revisits the rows that wait under that key. Only those whose range holds a changed row are evaluated again.

use super::bag::{Bag, BagLayout};
use super::hash_join::INDEXED;
use super::packed::{from_halves, grade, halves, value_start};
use super::router::{CountChange, Router, RowUpdate, terms_in};
use super::stage::RuleStage;
use crate::plan::Join;
use crate::program::Row;
use crate::row::{RangeIndex, RangeSpec};
use crate::term::{Term, Terms};
use foldhash::HashMap;

/// Both sides of the join under one key.
#[derive(Default)]
struct RangeJoinGroup<const N: usize> {
    waiting: Bag,
    rows: Bag,
    /// The index over `rows`, which is built when it is first needed.
    index: Option<RangeIndex<N>>,
}

pub(super) struct RangeJoin<const N: usize> {
    format: RangeFormat,
    stage: usize,
    /// Whether the join gives one outcome for all matches of a row, so that a change to any of them may alter it.
    is_subquery: bool,
    groups: HashMap<Row, RangeJoinGroup<N>>,
    /// What has changed in the looked-up rows of each key, and is not applied yet.
    changes: HashMap<Row, Bag>,
}

/// How the two sides are stored, and how the looked-up side is indexed.
struct RangeFormat {
    spec: RangeSpec,
    arity: usize,
    width: usize,
    waiting: BagLayout,
    rows: BagLayout,
}

impl RangeFormat {
    /// Builds an index of the entries that have a positive count.
    fn index<'a, const N: usize>(
        &self,
        entries: impl Iterator<Item = (&'a [u32], CountChange)>,
        terms: &Terms,
    ) -> RangeIndex<N> {
        let (mut rows, mut labels) = (Vec::new(), Vec::new());
        // A table may hold a row many times, and each must be taken back on its own.
        for row in entries.flat_map(|(row, change)| std::iter::repeat_n(row, change.count.max(0) as usize)) {
            rows.extend(row[..self.arity].iter().copied().map(Term));
            labels.push((0, grade(row, value_start(self.arity), self.width)));
        }
        RangeIndex::build(&self.spec, &rows, &labels, terms)
    }
}

impl<const N: usize> RangeJoin<N> {
    /// `arity` is that of the looked-up relation, and `waiting_words` the size of a waiting row.
    pub fn new(join: &Join, arity: usize, width: usize, stage: usize, waiting_words: usize) -> Self {
        let layout = |row_words, has_values| BagLayout { row_words, has_values, is_searched: false };
        let (waiting, rows) =
            (layout(2 + waiting_words, width > 0), layout(value_start(arity) + 2 * width, false));
        let spec = RangeSpec::of(join, arity).expect("a join by inequalities");
        Self {
            format: RangeFormat { spec, arity, width, waiting, rows },
            stage,
            is_subquery: join.role.is_subquery() || join.is_existential(),
            groups: HashMap::default(),
            changes: HashMap::default(),
        }
    }

    pub fn has_changes(&self) -> bool {
        !self.changes.is_empty()
    }

    pub fn apply(
        &mut self,
        update: RowUpdate,
        stages: &mut [RuleStage<N>],
        terms: &Terms,
        router: &mut Router,
    ) {
        let (RowUpdate { change, tag, key, row }, format) = (update, &self.format);
        if tag & INDEXED != 0 {
            let changes = self.changes.entry(terms_in(row, &format.spec.key).collect()).or_default();
            return changes.add(format.rows, row.iter().copied(), change);
        }
        let stage = &mut stages[self.stage];
        let exact_key = stage.key_terms(key, row);
        let group = self.groups.entry(exact_key.clone()).or_default();
        let index = group.index.get_or_insert_with(|| format.index(group.rows.summed(format.rows), terms));
        stage.probe(key, row, index, change, router);
        group.waiting.add(format.waiting, halves(key).into_iter().chain(row.iter().copied()), change);
        if group.waiting.is_empty() && group.rows.is_empty() {
            self.groups.remove(&exact_key);
        }
    }

    /// Applies the changes to the looked-up rows.
    pub fn flush(&mut self, stages: &mut [RuleStage<N>], terms: &Terms, router: &mut Router) {
        let (format, stage) = (&self.format, &mut stages[self.stage]);
        for (exact_key, mut changes) in std::mem::take(&mut self.changes) {
            let group = self.groups.entry(exact_key.clone()).or_default();
            let compares = self.is_subquery && !group.waiting.is_empty();
            let old = group
                .index
                .take()
                .or_else(|| compares.then(|| format.index(group.rows.summed(format.rows), terms)));
            changes
                .summed(format.rows)
                .for_each(|(row, change)| group.rows.add(format.rows, row.iter().copied(), change));
            if !group.waiting.is_empty() {
                let left = format
                    .index(changes.entries(format.rows).map(|(row, change)| (row, change.negated())), terms);
                let entered = format.index(changes.entries(format.rows), terms);
                group.index = compares.then(|| format.index(group.rows.summed(format.rows), terms));
                for (entry, change) in group.waiting.entries(format.waiting) {
                    let (key, row) = (from_halves(entry), &entry[2..]);
                    let (before, after) = match old.as_ref().zip(group.index.as_ref()) {
                        Some(_) if ![&left, &entered].iter().any(|it| stage.has_match_in(key, row, it)) => {
                            continue;
                        }
                        whole => whole.unwrap_or((&left, &entered)),
                    };
                    stage.probe(key, row, before, change.negated(), router);
                    stage.probe(key, row, after, change, router);
                }
            } else if group.rows.summed(format.rows).next().is_none() {
                self.groups.remove(&exact_key);
            }
        }
    }
}
