//! A symmetric hash join for use inside a recursion. A pair of rows holds from the later of their two times.
//!
//! Each update is joined with the other side and then stored on its own, so every pair is counted once. The *indexed*
//! side holds the relation that is looked up, and the *waiting* side the partial matches of the rules.

use super::bag::{BagLayout, Bags};
use super::router::{Router, RowUpdate};
use super::stage::RuleStage;

/// The bit that marks the tag of an indexed row. The tag of a waiting row is the number of the stage after the join.
pub(super) const INDEXED: u32 = 1 << 31;

/// One index, and the rows of all the rules that look something up in it.
pub(super) struct HashJoin {
    /// The first word of a waiting row is its stage, if there are several.
    waiting: (Bags, BagLayout),
    indexed: (Bags, BagLayout),
    stages: Vec<u32>,
    widest_waiting: usize,
}

impl HashJoin {
    pub fn new(row_words: usize, has_values: bool) -> Self {
        let side = || (Bags::default(), BagLayout { row_words, has_values, is_searched: false });
        Self { waiting: side(), indexed: side(), stages: Vec::new(), widest_waiting: 0 }
    }

    /// Adds a stage that reads this index. All stages must be attached before any row arrives, as the layout changes.
    pub fn attach(&mut self, stage: u32, row_words: usize) {
        self.stages.push(stage);
        self.widest_waiting = self.widest_waiting.max(row_words);
        self.waiting.1.row_words = self.widest_waiting + usize::from(self.stages.len() > 1);
    }

    #[inline]
    pub fn apply<const N: usize>(
        &mut self,
        update: RowUpdate,
        stages: &mut [RuleStage<N>],
        router: &mut Router,
    ) {
        let RowUpdate { change, tag, key, row } = update;
        let is_shared = self.stages.len() > 1;
        if tag & INDEXED != 0 {
            for (left, other) in
                self.waiting.0.get(key).into_iter().flat_map(|bag| bag.entries(self.waiting.1))
            {
                let (stage, left) = if is_shared { (left[0], &left[1..]) } else { (self.stages[0], left) };
                stages[stage as usize].run_pair(key, left, row, change.joined(other), router);
            }
            return self.indexed.0.add(key, self.indexed.1, row.iter().copied(), change);
        }
        let stage = &mut stages[tag as usize];
        stage.run_unmatched(key, row, change, router);
        for (right, other) in self.indexed.0.get(key).into_iter().flat_map(|bag| bag.entries(self.indexed.1))
        {
            stage.run_pair(key, row, right, change.joined(other), router);
        }
        self.waiting.0.add(
            key,
            self.waiting.1,
            is_shared.then_some(tag).into_iter().chain(row.iter().copied()),
            change,
        );
    }
}
