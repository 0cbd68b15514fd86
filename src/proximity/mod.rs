//! How close two terms are, for every engine.
//!
//! A proximity relation on symbols answers two questions, which make up [`SymbolProximity`]. All else is built on those:
//! the degree of two terms, the terms close to one, and the components of the relation. So nothing here or in the
//! engines' row operations depends on whether the pairs are listed or computed.
//!
//! The relation is reflexive and symmetric, but not transitive. Two terms are close if they have the same shape, with
//! the glb of the degrees of their symbols.

mod components;
mod listed;
mod listing;
mod measured;
mod variants;

pub(crate) use components::Components;
pub(crate) use listing::{Allowance, listed_out, measured_pairs};
pub(crate) use variants::{MAX_VARIANTS, Reach, TooManyVariants, Variants};

use crate::program::Proximity;
use crate::qualification::{Domain, Grade};
use crate::term::{Term, Terms, View};
use foldhash::fast::FixedState;
use smallvec::{SmallVec, smallvec};
use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Arc;

/// It draws no seed, so an empty one is free: the live executor makes one for each compound term that it expands.
type Memo<K, V> = RefCell<HashMap<K, V, FixedState>>;

/// A symbol is a constant or a number, with arity 0, or a constructor with the number of its arguments.
pub(crate) trait SymbolProximity<const N: usize>: Send + Sync {
    /// For two different symbols. `None` if they are not close.
    fn degree(&self, left: Term, right: Term, arity: usize) -> Option<Grade<N>>;

    /// The symbol itself, and then at least those whose degree covers `bound`, best first. `None` if it is alone.
    fn neighbours(&self, symbol: Term, arity: usize, bound: Grade<N>) -> Option<Neighbours<'_, N>>;
}

/// Symbols with their degrees, side by side so that a join can read them in a tight loop.
pub(crate) struct Neighbours<'a, const N: usize> {
    pub symbols: Cow<'a, [Term]>,
    pub degrees: Cow<'a, [Grade<N>]>,
}

impl<const N: usize> Neighbours<'_, N> {
    pub fn iter(&self) -> impl Iterator<Item = (Term, Grade<N>)> {
        self.symbols.iter().copied().zip(self.degrees.iter().copied())
    }
}

/// A proximity on symbols, extended to terms.
pub(crate) struct TermProximity<const N: usize> {
    symbols: Box<dyn SymbolProximity<N>>,
    top: Grade<N>,
}

impl<const N: usize> TermProximity<N> {
    pub fn new(proximity: &Arc<Proximity>, domain: &Domain) -> Self {
        let top = Grade::from_stored(&domain.top().0);
        let listed = listed::ListedProximity::new(proximity, top);
        if proximity.measures().is_empty() {
            return Self { symbols: Box::new(listed), top };
        }
        let (proximity, domain) = (Arc::clone(proximity), domain.clone());
        Self { symbols: Box::new(measured::WithMeasures { listed, proximity, domain }), top }
    }

    /// As [`SymbolProximity::neighbours`], for any symbol.
    #[inline]
    pub fn neighbours<'a>(&'a self, symbol: &'a Term, arity: usize, bound: Grade<N>) -> Neighbours<'a, N> {
        self.symbols.neighbours(*symbol, arity, bound).unwrap_or(Neighbours {
            symbols: Cow::Borrowed(std::slice::from_ref(symbol)),
            degrees: Cow::Borrowed(std::slice::from_ref(&self.top)),
        })
    }

    pub fn symbol_degree(&self, left: Term, right: Term, arity: usize) -> Option<Grade<N>> {
        if left == right { Some(self.top) } else { self.symbols.degree(left, right, arity) }
    }

    /// `None` if the terms are not close at all. [`Term::ANY`] is as close as can be to every term.
    pub fn degree(&self, left: Term, right: Term, terms: &Terms) -> Option<Grade<N>> {
        let mut grade = self.top;
        let mut pending: SmallVec<[(Term, Term); 8]> = smallvec![(left, right)];
        while let Some((left, right)) = pending.pop() {
            if left == right || left == Term::ANY || right == Term::ANY {
                continue;
            }
            grade = grade.glb(match (terms.structure(left), terms.structure(right)) {
                (View::Compound(f, a), View::Compound(g, b)) if a.len() == b.len() => {
                    pending.extend(a.iter().copied().zip(b.iter().copied()));
                    self.symbol_degree(f, g, a.len())?
                }
                _ => self.symbol_degree(right, left, 0)?,
            });
        }
        Some(grade)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::term::Dictionary;

    /// Integers are close at the cost of their distance, up to 2. No table could list that.
    struct Distance;

    impl SymbolProximity<1> for Distance {
        fn degree(&self, left: Term, right: Term, _: usize) -> Option<Grade<1>> {
            Some(left.as_small()?.abs_diff(right.as_small()?))
                .filter(|&it| it <= 2)
                .map(|it| Grade([it as f64]))
        }

        fn neighbours(&self, symbol: Term, _: usize, _: Grade<1>) -> Option<Neighbours<'_, 1>> {
            let (own, steps) = (symbol.as_small()?, [0, -1, 1, -2, 2]);
            let symbols = steps.iter().filter_map(|step| Term::small(own + step)).collect();
            Some(Neighbours {
                symbols,
                degrees: steps.iter().map(|step| Grade([step.abs() as f64])).collect(),
            })
        }
    }

    #[test]
    fn a_computed_proximity_extends_to_terms() {
        let terms = &Terms::over(&Arc::new(Dictionary::default()));
        let proximity = &TermProximity { symbols: Box::new(Distance), top: Grade([0.0]) };
        let pair = |a, b| terms.make(View::Compound(Term::CONS, &[a, b].map(|it| Term::small(it).unwrap())));
        assert_eq!(proximity.degree(pair(1, 10), pair(2, 8), terms), Some(Grade([2.0])));
        assert_eq!(proximity.degree(pair(1, 10), pair(4, 10), terms), None);

        let (reach, mut close) =
            (Reach { bound: Grade([1.0]), components: None, proximity, terms }, Vec::new());
        assert!(
            Variants::default().each(pair(1, 10), &reach, |term, grade| close.push((term, grade))).is_ok()
        );
        assert_eq!(close.len(), 9);
        assert!(close.contains(&(pair(0, 11), Grade([1.0]))));
    }
}
