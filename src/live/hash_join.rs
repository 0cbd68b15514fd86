//! A symmetric hash join inside a recursion, where a pair holds from the later of its rows' times.

use super::bag::{Bags, Layout};
use super::mail::{Difference, Mail};
use super::stage::Stage;

/// The tag of the rows that are looked up. The others have the number of the stage that they wait for.
pub(super) const INDEXED: u32 = 1 << 31;

/// One index, and the rows of all the rules that look something up in it.
pub(super) struct HashJoin {
    /// The first word of a waiting row is its stage, if there are several.
    waiting: (Bags, Layout),
    indexed: (Bags, Layout),
    stages: Vec<u32>,
    widest_waiting: usize,
}

impl HashJoin {
    pub fn new(row_words: usize, has_values: bool) -> Self {
        let side = || (Bags::default(), Layout { row_words, has_values, is_searched: false });
        Self { waiting: side(), indexed: side(), stages: Vec::new(), widest_waiting: 0 }
    }

    pub fn attach(&mut self, stage: u32, row_words: usize) {
        self.stages.push(stage);
        self.widest_waiting = self.widest_waiting.max(row_words);
        self.waiting.1.row_words = self.widest_waiting + usize::from(self.stages.len() > 1);
    }

    #[inline]
    pub fn apply<const N: usize>(
        &mut self,
        difference: Difference,
        stages: &mut [Stage<N>],
        mail: &mut Mail,
    ) {
        let Difference { change, tag, key, row } = difference;
        let is_shared = self.stages.len() > 1;
        if tag & INDEXED != 0 {
            for (left, other) in
                self.waiting.0.get(key).into_iter().flat_map(|bag| bag.entries(self.waiting.1))
            {
                let (stage, left) = if is_shared { (left[0], &left[1..]) } else { (self.stages[0], left) };
                stages[stage as usize].meet(key, left, row, change.joined(other), mail);
            }
            return self.indexed.0.add(key, self.indexed.1, row.iter().copied(), change);
        }
        let stage = &mut stages[tag as usize];
        stage.go_alone(key, row, change, mail);
        for (right, other) in self.indexed.0.get(key).into_iter().flat_map(|bag| bag.entries(self.indexed.1))
        {
            stage.meet(key, row, right, change.joined(other), mail);
        }
        self.waiting.0.add(
            key,
            self.waiting.1,
            is_shared.then_some(tag).into_iter().chain(row.iter().copied()),
            change,
        );
    }
}
