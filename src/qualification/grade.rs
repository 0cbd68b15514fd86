//! Values of a width known at compile time, with dominance, attenuation and insertion into a Pareto front.
//!
//! The executors are compiled once for each width. Domain `b` has width 0 and so costs nothing. Dominance is only a
//! partial order; the ranks extend it to a total one for the priority queues.

use super::{LEAST_CERTAINTY, Threshold, rounding};
use std::array::from_fn;

/// Runs `$body` with the constant `$name` set to a width that holds `$width` parts.
macro_rules! with_width {
    ($width:expr, $name:ident => $body:expr) => {
        match $width {
            0 => {
                const $name: usize = 0;
                $body
            }
            1 => {
                const $name: usize = 1;
                $body
            }
            2 => {
                const $name: usize = 2;
                $body
            }
            3 => {
                const $name: usize = 3;
                $body
            }
            _ => {
                const $name: usize = $crate::qualification::MAX_PARTS;
                $body
            }
        }
    };
}
pub(crate) use with_width;

/// The low bits of each part that [`Grade::rank`] drops, so that the sum of the parts fits 64 bits. More merges close values.
const RANK_DROPPED_BITS: u32 = 12;

/// A value in stored form. Parts beyond the domain's width are costs of 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Grade<const N: usize>(pub [f64; N]);

/// Holds a value of any domain, for code that is not compiled once for each width.
pub(crate) type WideGrade = Grade<{ super::MAX_PARTS }>;

impl<const N: usize> AsRef<[f64]> for Grade<N> {
    fn as_ref(&self) -> &[f64] {
        &self.0
    }
}

impl<const N: usize> Grade<N> {
    /// Worse than every value. As a bound it admits all.
    pub const BOTTOM: Self = Self([f64::INFINITY; N]);

    #[inline]
    pub fn from_stored(stored: &[f64]) -> Self {
        Self(from_fn(|part| stored.get(part).copied().unwrap_or(0.0)))
    }

    /// A value meets the threshold when it covers this.
    pub fn bound(threshold: &Threshold) -> Self {
        Self(from_fn(|part| threshold.bounds().get(part).copied().unwrap_or(f64::INFINITY)))
    }

    /// Dominance: whether this value is at least as good as `other` in every part.
    #[inline(always)]
    pub fn covers(self, other: Self) -> bool {
        (0..N).fold(true, |all, part| all & (self.0[part] <= other.0[part]))
    }

    #[inline(always)]
    pub fn glb(self, other: Self) -> Self {
        Self(from_fn(|part| if self.0[part] > other.0[part] { self.0[part] } else { other.0[part] }))
    }

    /// The better of the two in each part.
    #[inline]
    pub fn lub(self, other: Self) -> Self {
        Self(from_fn(|part| self.0[part].min(other.0[part])))
    }

    /// The top of the domain that this value belongs to.
    #[inline]
    pub fn top(self) -> Self {
        Self(self.0.map(|part| if part < 0.0 { -1.0 } else { 0.0 }))
    }

    /// Undoes the attenuation `by`, but gives nothing better than top.
    pub fn unattenuated(self, by: Self) -> Self {
        let part = |at: usize| if self.0[at] < 0.0 { self.0[at] / -by.0[at] } else { self.0[at] - by.0[at] };
        Self(from_fn(part)).glb(self.top())
    }

    /// The value rounded to the decimal grid, as it must be after [`Factor::apply`]. Rounding is monotone, so a value
    /// that is covered before rounding is covered after it, and most candidates are dropped without being rounded.
    #[inline(always)]
    pub fn rounded(self) -> Self {
        let mut parts = self.0;
        for part in &mut parts {
            *part = rounding::kept(*part);
        }
        Self(parts)
    }

    /// An order that extends dominance: a value that covers another has no greater rank. It grows
    /// with the logarithm of each part, by 2^40 for a factor of two, so units do not matter.
    #[inline]
    pub fn rank(self) -> u64 {
        let part = |stored: f64| {
            let size = stored.abs().to_bits() >> RANK_DROPPED_BITS;
            if stored < 0.0 { (1f64.to_bits() >> RANK_DROPPED_BITS).saturating_sub(size) } else { size }
        };
        self.0.into_iter().map(part).sum()
    }

    /// An order like [`Self::rank`] that fits this many bits, by giving up its extremes. Costs below
    /// 2^-32 count as 0, and each part is followed over 128 factors of two.
    #[inline]
    pub fn compact_rank(self, bits: u32) -> u64 {
        const SMALLEST_COST: f64 = 1.0 / (1u64 << 32) as f64;
        const PART_BITS: u32 = 7 + f64::MANTISSA_DIGITS - 1;
        let part = |stored: f64| {
            let (from, to) = if stored < 0.0 { (-stored, 1.0) } else { (SMALLEST_COST, stored) };
            to.to_bits().saturating_sub(from.to_bits()).min((1 << PART_BITS) - 1)
        };
        self.0.into_iter().map(part).sum::<u64>() >> (PART_BITS + N.next_power_of_two().ilog2() - bits)
    }

    /// Each part as an integer that sorts as the part does.
    pub fn sortable(self) -> [u64; N] {
        self.0.map(|part| if part < 0.0 { !part.to_bits() } else { part.to_bits() | 1 << 63 })
    }

    pub fn from_sortable(parts: [u64; N]) -> Self {
        Self(parts.map(|bits| f64::from_bits(if bits >> 63 == 0 { !bits } else { bits & !(1 << 63) })))
    }

    /// Inserts this value into a Pareto front and removes those that it covers. Returns false, and changes nothing, if
    /// a value of the front covers it.
    #[inline]
    pub fn add_to<A: smallvec::Array<Item = Self>>(self, front: &mut smallvec::SmallVec<A>) -> bool {
        let is_new = !front.iter().any(|known| known.covers(self));
        if is_new {
            front.retain(|known| !self.covers(*known));
            front.push(self);
        }
        is_new
    }
}

/// An attenuation as `min(value × times + plus, cap)`, which has no branch on the kind of part.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Factor<const N: usize> {
    times: [f64; N],
    plus: [f64; N],
    cap: [f64; N],
}

impl<const N: usize> Factor<N> {
    #[inline]
    pub fn new(by: Grade<N>) -> Self {
        Self {
            times: by.0.map(|part| if part < 0.0 { -part } else { 1.0 }),
            plus: by.0.map(|part| if part < 0.0 { 0.0 } else { part }),
            cap: by.0.map(|part| if part < 0.0 { -LEAST_CERTAINTY } else { f64::INFINITY }),
        }
    }

    /// The result is not yet [`Grade::rounded`].
    #[inline(always)]
    pub fn apply(&self, grade: Grade<N>) -> Grade<N> {
        Grade(from_fn(|part| {
            let attenuated = grade.0[part] * self.times[part] + self.plus[part];
            if attenuated < self.cap[part] { attenuated } else { self.cap[part] }
        }))
    }
}
