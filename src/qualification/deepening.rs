//! Iterative deepening on values: ever looser thresholds, each of which admits a beginning of the order of results.

use super::{Domain, GREATEST_COST, Part, Threshold, Value};

/// The steps for a part that no constant attenuates, in stored form.
const DEFAULT_CERTAINTY_STEP: f64 = -0.9;
const DEFAULT_COST_STEP: f64 = 1.0;
/// Each step goes at least this share of the way so far. More takes fewer runs, but the last may overshoot further.
const GROWTH: f64 = 0.25;
/// Just above the least certainty, which as a threshold would mean none.
const LOOSEST_CERTAINTY: f64 = -1e-299;

/// Its threshold has top in the parts before `part`, a bound on that one, and none on the rest.
pub(crate) struct Deepening {
    bound: Value,
    part: usize,
    step: f64,
}

impl Deepening {
    /// One for each part of the domain. Each goes by the mildest of the program's constant attenuations in its part.
    pub fn of_each_part<'a>(
        domain: &Domain,
        attenuations: impl Iterator<Item = &'a Value> + Clone,
    ) -> Vec<Self> {
        let start = |part: usize| {
            let factors = attenuations.clone().filter(|factor| !factor.is_top_in(part));
            let mildest = factors.map(|factor| factor.0[part]).reduce(f64::min);
            let default =
                if domain.parts()[part] == Part::Cost { DEFAULT_COST_STEP } else { DEFAULT_CERTAINTY_STEP };
            let mut bound = domain.top();
            bound.0[part + 1..].fill(f64::INFINITY);
            Self { bound, part, step: mildest.unwrap_or(default) }
        };
        (0..domain.width()).map(start).collect()
    }

    pub fn threshold(&self) -> Threshold {
        Threshold::new(self.bound.clone())
    }

    pub fn deepen(&mut self) {
        let bound = &mut self.bound.0[self.part];
        *bound = match self.step < 0.0 {
            true => (*bound * (-self.step).min((-*bound).powf(GROWTH))).min(LOOSEST_CERTAINTY),
            false => (*bound + self.step.max(*bound * GROWTH)).min(GREATEST_COST),
        };
    }
}
