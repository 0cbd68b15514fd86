//! The few kinds of random choice that the generators make.

use std::ops::Range;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// ChaCha, because its stream is fixed, while that of `StdRng` may change with any release.
pub struct Random(ChaCha8Rng);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    /// Uniform in [0, 1).
    pub fn fraction(&mut self) -> f64 {
        self.0.random()
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.fraction() < probability
    }

    pub fn within(&mut self, range: Range<usize>) -> usize {
        self.0.random_range(range)
    }

    /// An index below `count`, with the low ones far more likely: they become a graph's hubs.
    pub fn popular(&mut self, count: usize) -> usize {
        let fraction = self.fraction();
        (fraction * fraction * fraction * count as f64) as usize
    }

    /// One of `choices`, in proportion to the weight beside it.
    pub fn weighted<T: Copy>(&mut self, choices: &[(T, usize)]) -> T {
        let total = choices.iter().map(|(_, weight)| weight).sum();
        let mut ticket = self.within(0..total);
        for &(choice, weight) in choices {
            if ticket < weight {
                return choice;
            }
            ticket -= weight;
        }
        unreachable!("the ticket is below the total weight")
    }
}
