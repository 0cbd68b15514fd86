//! Iterative deepening on values: a sequence of ever looser thresholds, with which `--top` can end on an infinite
//! model.
//!
//! Results are ordered lexicographically by their parts, and each threshold admits a prefix of that order. So once a
//! run has enough results, they are the best ones.

use super::{Domain, GREATEST_COST, Part, Threshold, Value};

/// The steps for a part that no constant attenuates, in stored form. A larger step takes fewer runs, but the last run
/// may compute more than is needed.
const DEFAULT_CERTAINTY_STEP: f64 = -0.9;
const DEFAULT_COST_STEP: f64 = 1.0;
/// Each step loosens the bound by at least this share of its distance from top, on a logarithmic scale for a certainty.
/// More takes fewer runs, but the last may overshoot further.
const GROWTH: f64 = 0.25;
/// Just above the least certainty, which as a threshold would mean none.
const LOOSEST_CERTAINTY: f64 = -1e-299;

/// The deepening of one part. Its threshold has top in the parts before `part`, a bound on that one, and none on the
/// rest.
pub(crate) struct Deepening {
    bound: Value,
    part: usize,
    step: f64,
}

impl Deepening {
    /// A deepening for each part of the domain. Each steps by the mildest constant attenuation of the program in that
    /// part.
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
