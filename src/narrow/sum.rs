//! Linear expressions over integer unknowns, with decimal factors.

use crate::finite::Var;
use crate::term::Number;

/// The sum of the terms and the constant, over 10 to the power of `places`.
#[derive(Default)]
pub(super) struct Sum {
    pub terms: Vec<(i128, Var)>,
    pub constant: i128,
    pub places: u32,
}

impl Sum {
    pub fn of_number(number: Number) -> Self {
        let (digits, exponent) = number.parts();
        Self { terms: Vec::new(), constant: digits.into(), places: exponent.unsigned_abs() }
    }

    pub fn of_var(var: Var) -> Self {
        Self { terms: vec![(1, var)], ..Self::default() }
    }

    /// A number that saturates is refused by the store.
    pub fn times(mut self, factor: i128, places: u32) -> Self {
        self.terms.iter_mut().for_each(|term| term.0 = term.0.saturating_mul(factor));
        Self { constant: self.constant.saturating_mul(factor), places: self.places + places, ..self }
    }

    pub fn plus(self, other: Self, sign: i128) -> Self {
        let places = self.places.max(other.places);
        let [mut sum, other] =
            [(self, 1), (other, sign)].map(|(it, sign): (Self, i128)| match places - it.places {
                0 if sign == 1 => it,
                more => it.times(sign.saturating_mul(10i128.saturating_pow(more)), more),
            });
        sum.terms.extend(other.terms);
        Self { constant: sum.constant.saturating_add(other.constant), ..sum }
    }
}
