//! Keeps a join by inequalities current. The looked-up relation is finished before any row waits for it.
//!
//! A new waiting row is one search. A change to the looked-up rows sorts those of its key again and revisits the
//! rows that wait under that key, of which only those whose range it falls in are evaluated.

use super::bag::{Bag, Layout};
use super::hash_join::INDEXED;
use super::mail::{Change, Difference, Mail, terms_in};
use super::packed::{from_halves, grade, halves, value_start};
use super::stage::Stage;
use crate::plan::Join;
use crate::program::Row;
use crate::row::{RangeIndex, RangeSpec};
use crate::term::{Term, Terms};
use foldhash::HashMap;

#[derive(Default)]
struct Group<const N: usize> {
    waiting: Bag,
    rows: Bag,
    /// Over `rows`. It is built when it is first needed.
    index: Option<RangeIndex<N>>,
}

pub(super) struct RangeJoin<const N: usize> {
    form: Form,
    stage: usize,
    /// The join gives one outcome for all its matches, which a change to any of them may alter.
    is_subquery: bool,
    groups: HashMap<Row, Group<N>>,
    /// What has changed in the looked-up rows of each key, and is not applied yet.
    changes: HashMap<Row, Bag>,
}

struct Form {
    spec: RangeSpec,
    arity: usize,
    width: usize,
    waiting: Layout,
    rows: Layout,
}

impl Form {
    fn index<'a, const N: usize>(
        &self,
        entries: impl Iterator<Item = (&'a [u32], Change)>,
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
        let layout = |row_words, has_values| Layout { row_words, has_values, is_searched: false };
        let (waiting, rows) =
            (layout(2 + waiting_words, width > 0), layout(value_start(arity) + 2 * width, false));
        let spec = RangeSpec::of(join, arity).expect("a join by inequalities");
        Self {
            form: Form { spec, arity, width, waiting, rows },
            stage,
            is_subquery: join.role.is_subquery() || join.is_existential(),
            groups: HashMap::default(),
            changes: HashMap::default(),
        }
    }

    pub fn has_changes(&self) -> bool {
        !self.changes.is_empty()
    }

    pub fn apply(&mut self, difference: Difference, stages: &mut [Stage<N>], terms: &Terms, mail: &mut Mail) {
        let (Difference { change, tag, key, row }, form) = (difference, &self.form);
        if tag & INDEXED != 0 {
            let changes = self.changes.entry(terms_in(row, &form.spec.key).collect()).or_default();
            return changes.add(form.rows, row.iter().copied(), change);
        }
        let stage = &mut stages[self.stage];
        let exact_key = stage.key_terms(key, row);
        let group = self.groups.entry(exact_key.clone()).or_default();
        let index = group.index.get_or_insert_with(|| form.index(group.rows.summed(form.rows), terms));
        stage.probe(key, row, index, change, mail);
        group.waiting.add(form.waiting, halves(key).into_iter().chain(row.iter().copied()), change);
        if group.waiting.is_empty() && group.rows.is_empty() {
            self.groups.remove(&exact_key);
        }
    }

    /// Applies the changes to the looked-up rows.
    pub fn flush(&mut self, stages: &mut [Stage<N>], terms: &Terms, mail: &mut Mail) {
        let (form, stage) = (&self.form, &mut stages[self.stage]);
        for (exact_key, mut changes) in std::mem::take(&mut self.changes) {
            let group = self.groups.entry(exact_key.clone()).or_default();
            let compares = self.is_subquery && !group.waiting.is_empty();
            let old = group
                .index
                .take()
                .or_else(|| compares.then(|| form.index(group.rows.summed(form.rows), terms)));
            changes
                .summed(form.rows)
                .for_each(|(row, change)| group.rows.add(form.rows, row.iter().copied(), change));
            if !group.waiting.is_empty() {
                let left = form
                    .index(changes.entries(form.rows).map(|(row, change)| (row, change.negated())), terms);
                let entered = form.index(changes.entries(form.rows), terms);
                group.index = compares.then(|| form.index(group.rows.summed(form.rows), terms));
                for (entry, change) in group.waiting.entries(form.waiting) {
                    let (key, row) = (from_halves(entry), &entry[2..]);
                    let (before, after) = match old.as_ref().zip(group.index.as_ref()) {
                        Some(_) if ![&left, &entered].iter().any(|it| stage.is_concerned(key, row, it)) => {
                            continue;
                        }
                        whole => whole.unwrap_or((&left, &entered)),
                    };
                    stage.probe(key, row, before, change.negated(), mail);
                    stage.probe(key, row, after, change, mail);
                }
            } else if group.rows.summed(form.rows).next().is_none() {
                self.groups.remove(&exact_key);
            }
        }
    }
}
