//! Qualification domains and their values, in exact decimal arithmetic.

use rust_decimal::Decimal;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part {
    Certainty,
    Cost,
}

/// A product of parts. The domain `b` is the product of none.
#[derive(Clone, Copy, Debug)]
pub struct Domain(pub &'static [Part]);

/// One number for each part of the domain.
pub type Value = Vec<Decimal>;

impl Domain {
    pub fn top(self) -> Value {
        let top = |part: &Part| match part {
            Part::Certainty => Decimal::ONE,
            Part::Cost => Decimal::ZERO,
        };
        self.0.iter().map(top).collect()
    }

    /// Whether `value` is at least as good as `threshold` in every part.
    pub fn meets(self, value: &Value, threshold: &Value) -> bool {
        self.zip(value, threshold).all(|(part, a, b)| match part {
            Part::Certainty => a >= b,
            Part::Cost => a <= b,
        })
    }

    pub fn glb(self, left: &Value, right: &Value) -> Value {
        let worse = |(part, a, b): (Part, Decimal, Decimal)| match part {
            Part::Certainty => a.min(b),
            Part::Cost => a.max(b),
        };
        self.zip(left, right).map(worse).collect()
    }

    /// Sorts better values first, by their parts from left to right.
    pub fn rank(self, value: &Value) -> Vec<Decimal> {
        let badness = |(part, a, _): (Part, Decimal, Decimal)| if part == Part::Certainty { -a } else { a };
        self.zip(value, value).map(badness).collect()
    }

    /// `None` if a certainty is 0, which derives nothing.
    pub fn attenuate(self, factor: &Value, value: &Value) -> Option<Value> {
        let attenuate = |(part, a, b): (Part, Decimal, Decimal)| match part {
            Part::Certainty => (!a.is_zero()).then(|| (a * b).normalize()),
            Part::Cost => Some((a + b).normalize()),
        };
        self.zip(factor, value).map(attenuate).collect()
    }

    /// Adds `value` to a set of non-dominated values, and tells whether the set changed.
    pub fn keep_best(self, best: &mut Vec<Value>, value: Value) -> bool {
        if best.iter().any(|known| self.meets(known, &value)) {
            return false;
        }
        best.retain(|known| !self.meets(&value, known));
        best.push(value);
        true
    }

    fn zip(self, left: &Value, right: &Value) -> impl Iterator<Item = (Part, Decimal, Decimal)> {
        let pairs = self.0.iter().zip(left).zip(right);
        pairs.map(|((part, a), b)| (*part, *a, *b))
    }
}
