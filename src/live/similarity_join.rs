//! Keeps a similarity join current. It is symmetric, as `hash_join` is: each side has an index of its texts, and a change
//! to one side searches the other.
//!
//! Whether two rows are paired depends only on their score and on the waiting row's own bound. So a retraction finds
//! exactly the pairs that were made, whichever row came first.

use super::bag::{Bag, BagLayout};
use super::hash_join::INDEXED;
use super::router::{CountChange, Router, RowUpdate};
use super::stage::RuleStage;
use crate::expression::{SimilarityBound, text_of};
use crate::similarity::TextIndex;
use crate::term::{Term, Terms};
use foldhash::HashMap;

/// An index is rebuilt when more than half of its texts have no rows, and at least this many. More saves rebuilds of
/// small indexes, and keeps more dead texts.
const TOLERATED_VACANCIES: usize = 16;

/// The rows of one side under one key, by their text. An index cannot forget a text, so one without rows stays a while.
struct RowsByText {
    index: TextIndex,
    numbers: HashMap<Term, u32>,
    rows: Vec<(Term, Bag)>,
    vacancies: usize,
}

impl RowsByText {
    fn new(bound: &SimilarityBound, rows: Vec<(Term, Bag)>, terms: &Terms) -> Self {
        let texts = rows.iter().map(|(term, _)| text_of(*term, terms).expect("it was a text before"));
        let index = TextIndex::new(bound.measure, bound.fixed(), texts);
        Self { index, numbers: rows.iter().map(|(term, _)| *term).zip(0..).collect(), rows, vacancies: 0 }
    }

    fn is_vacant(&self) -> bool {
        self.vacancies == self.rows.len()
    }

    fn add(&mut self, (term, text): (Term, &str), layout: BagLayout, row: &[u32], change: CountChange) {
        let number = *self.numbers.entry(term).or_insert_with(|| {
            self.index.insert(text);
            self.rows.push((term, Bag::default()));
            self.vacancies += 1;
            self.rows.len() as u32 - 1
        });
        let bag = &mut self.rows[number as usize].1;
        self.vacancies -= usize::from(bag.is_empty());
        bag.add(layout, row.iter().copied(), change);
        self.vacancies += usize::from(bag.is_empty());
    }

    fn forget_vacancies(&mut self, bound: &SimilarityBound, terms: &Terms) {
        if self.vacancies > TOLERATED_VACANCIES.max(self.rows.len() / 2) {
            self.rows.retain(|(_, bag)| !bag.is_empty());
            *self = Self::new(bound, std::mem::take(&mut self.rows), terms);
        }
    }
}

struct Group {
    waiting: RowsByText,
    indexed: RowsByText,
    /// The lowest score that any waiting row has sought.
    least: f64,
}

pub(super) struct SimilarityJoin {
    bound: SimilarityBound,
    stage: usize,
    /// Where an indexed row has its text.
    position: usize,
    waiting: BagLayout,
    indexed: BagLayout,
    groups: HashMap<u64, Group>,
}

impl SimilarityJoin {
    /// `words` are the sizes of a waiting row and of an indexed one.
    pub fn new(
        bound: SimilarityBound,
        stage: usize,
        position: usize,
        words: [usize; 2],
        has_values: bool,
    ) -> Self {
        let [waiting, indexed] =
            words.map(|row_words| BagLayout { row_words, has_values, is_searched: false });
        Self { bound, stage, position, waiting, indexed, groups: HashMap::default() }
    }

    pub fn apply<const N: usize>(
        &mut self,
        RowUpdate { change, tag, key, row }: RowUpdate,
        stages: &mut [RuleStage<N>],
        terms: &Terms,
        router: &mut Router,
    ) {
        let (stage, bound, is_indexed) = (&mut stages[self.stage], &self.bound, tag & INDEXED != 0);
        let sought = if is_indexed { Some((Term(row[self.position]), 0.0)) } else { stage.sought(key, row) };
        let Some((term, least, text)) =
            sought.and_then(|(term, least)| Some((term, least, text_of(term, terms).ok()?)))
        else {
            return;
        };
        let side = || RowsByText::new(bound, Vec::new(), terms);
        let group =
            self.groups.entry(key).or_insert_with(|| Group { waiting: side(), indexed: side(), least: 1.0 });
        let Group { waiting, indexed, .. } = group;
        if is_indexed {
            waiting.index.search(&text, group.least, &mut |found, score| {
                for (left, other) in waiting.rows[found].1.entries(self.waiting) {
                    if bound.fixed().is_some()
                        || stage.sought(key, left).is_some_and(|(_, least)| score >= least)
                    {
                        stage.run_pair(key, left, row, change.joined(other), router);
                    }
                }
            });
            indexed.add((term, &text), self.indexed, row, change);
        } else {
            group.least = group.least.min(least);
            indexed.index.search(&text, least, &mut |found, _| {
                for (right, other) in indexed.rows[found].1.entries(self.indexed) {
                    stage.run_pair(key, row, right, change.joined(other), router);
                }
            });
            waiting.add((term, &text), self.waiting, row, change);
        }
        if waiting.is_vacant() && indexed.is_vacant() {
            self.groups.remove(&key);
        } else {
            [waiting, indexed].into_iter().for_each(|side| side.forget_vacancies(bound, terms));
        }
    }
}
