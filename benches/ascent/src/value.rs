//! Qualification values as Ascent lattices.

use ascent::Lattice;

/// Non-negative floats order as their bits do, which gives Ascent the `Ord` it needs.
pub fn bits(value: f64) -> u64 {
    value.to_bits()
}

pub fn real(bits: u64) -> f64 {
    f64::from_bits(bits)
}

/// The non-dominated pairs of two costs.
#[derive(Clone, PartialEq, Eq, PartialOrd, Hash)]
pub struct Frontier(pub Vec<(u32, u32)>);

impl Lattice for Frontier {
    fn meet_mut(&mut self, _: Self) -> bool {
        unreachable!("Ascent only joins")
    }

    fn join_mut(&mut self, other: Self) -> bool {
        let mut changed = false;
        for new in other.0 {
            if !self.0.iter().any(|old| old.0 <= new.0 && old.1 <= new.1) {
                self.0.retain(|old| !(new.0 <= old.0 && new.1 <= old.1));
                self.0.push(new);
                changed = true;
            }
        }
        changed
    }
}

/// The non-dominated pairs of a certainty, as [`bits`], and a cost.
#[derive(Clone, PartialEq, Eq, PartialOrd, Hash)]
pub struct TradeOffs(pub Vec<(u64, u32)>);

/// The same factors in another order round differently, which must not keep a dominated pair alive.
fn dominates(one: (u64, u32), other: (u64, u32)) -> bool {
    one.1 <= other.1 && real(one.0) >= real(other.0) * (1.0 - 1e-12)
}

impl Lattice for TradeOffs {
    fn meet_mut(&mut self, _: Self) -> bool {
        unreachable!("Ascent only joins")
    }

    fn join_mut(&mut self, other: Self) -> bool {
        let mut changed = false;
        for new in other.0 {
            if !self.0.iter().any(|&old| dominates(old, new)) {
                self.0.retain(|&old| !dominates(new, old));
                self.0.push(new);
                changed = true;
            }
        }
        changed
    }
}
