//! Enumerates the variants of a term: all terms that are close to it, or that are connected to it.
//!
//! Those of a compound term are the product of those of its symbols, so their number is bounded.

use super::{Components, Memo, TermProximity};
use crate::qualification::Grade;
use crate::term::{Term, Terms, View, deeper};
use std::rc::Rc;

/// How many terms may be close to one term.
pub(crate) const MAX_VARIANTS: usize = 1_000_000;

pub(crate) struct TooManyVariants;

type Close<const N: usize> = Rc<[(Term, Grade<N>)]>;

/// Which terms to enumerate: those one step away, or with `components` any number of steps.
pub(crate) struct Reach<'a, const N: usize> {
    pub bound: Grade<N>,
    pub components: Option<&'a Components<N>>,
    pub proximity: &'a TermProximity<N>,
    pub terms: &'a Terms,
}

impl<const N: usize> Reach<'_, N> {
    #[inline]
    fn symbols(&self, symbol: Term, arity: usize, mut visit: impl FnMut(Term, Grade<N>)) {
        if let Some(components) = self.components {
            return components
                .of(symbol, arity, self.bound, self.proximity)
                .iter()
                .for_each(|&other| visit(other, self.proximity.top));
        }
        let close = self.proximity.neighbours(&symbol, arity, self.bound);
        close
            .iter()
            .filter(|(_, grade)| grade.covers(self.bound))
            .for_each(|(term, grade)| visit(term, grade));
    }
}

/// A term, the bound, and whether the reach is any number of steps.
type VariantsKey<const N: usize> = (Term, [u64; N], bool);

/// Enumerates close terms. It remembers compound ones, or a term that grows by one level in each
/// round would cost its whole depth each time.
#[derive(Default)]
pub(crate) struct Variants<const N: usize>(Memo<VariantsKey<N>, Close<N>>);

impl<const N: usize> Variants<N> {
    /// Visits each term within reach of `term`, the term itself among them.
    #[inline]
    pub fn each(
        &self,
        term: Term,
        reach: &Reach<N>,
        mut visit: impl FnMut(Term, Grade<N>),
    ) -> Result<(), TooManyVariants> {
        let View::Compound(functor, arguments) = reach.terms.structure(term) else {
            reach.symbols(term, 0, visit);
            return Ok(());
        };
        let key = (term, reach.bound.0.map(f64::to_bits), reach.components.is_some());
        let known = self.0.borrow().get(&key).cloned();
        let close = match known {
            Some(close) => close,
            None => self.remember(key, deeper(|| self.combine(functor, arguments, reach))?),
        };
        close.iter().for_each(|&(term, grade)| visit(term, grade));
        Ok(())
    }

    fn remember(&self, key: VariantsKey<N>, close: Close<N>) -> Close<N> {
        let mut known = self.0.borrow_mut();
        if known.len() > MAX_VARIANTS {
            known.clear();
        }
        known.insert(key, Rc::clone(&close));
        close
    }

    fn combine(
        &self,
        functor: Term,
        arguments: &[Term],
        reach: &Reach<N>,
    ) -> Result<Close<N>, TooManyVariants> {
        let Reach { proximity, terms, .. } = reach;
        let mut choices: Vec<Vec<(Term, Grade<N>)>> = vec![Vec::new(); arguments.len() + 1];
        reach.symbols(functor, arguments.len(), |symbol, grade| choices[0].push((symbol, grade)));
        for (&argument, close) in arguments.iter().zip(&mut choices[1..]) {
            self.each(argument, reach, |term, grade| close.push((term, grade)))?;
        }
        let count = choices.iter().try_fold(1usize, |count, close| count.checked_mul(close.len()));
        let count = count.filter(|&count| count <= MAX_VARIANTS).ok_or(TooManyVariants)?;
        let mut picked = Vec::new();
        let variant = |mut number: usize| {
            picked.clear();
            let grade = choices.iter().fold(proximity.top, |all, close| {
                let (term, grade) = close[number % close.len()];
                number /= close.len();
                picked.push(term);
                all.glb(grade)
            });
            (terms.make(View::Compound(picked[0], &picked[1..])), grade)
        };
        Ok((0..count).map(variant).collect())
    }
}
