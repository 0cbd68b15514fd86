//! The proximity of terms, from that of their symbols.

use super::fault::MAX_VARIANTS;
use super::kinship::Families;
use super::{Cause, Memo};
use crate::program::Proximity;
use crate::qualification::{Domain, Grade};
use crate::term::{Term, Terms, View, deeper};
use foldhash::HashMap;
use smallvec::{SmallVec, smallvec};
use std::rc::Rc;

/// Rows side by side: `terms` has the same number of terms for each grade.
#[derive(Clone, Copy, Default)]
pub(crate) struct Matches<'a, const N: usize> {
    pub terms: &'a [Term],
    pub grades: &'a [Grade<N>],
}

/// For each symbol with a proximity, those close to it and itself, best first.
pub(crate) struct Nearness<const N: usize> {
    ranges: HashMap<(Term, u32), (u32, u32)>,
    symbols: Vec<Term>,
    grades: Vec<Grade<N>>,
    top: [Grade<N>; 1],
}

impl<const N: usize> Nearness<N> {
    pub fn new(proximity: &Proximity, domain: &Domain) -> Self {
        let top = Grade::from_stored(&domain.top().0);
        let links = proximity
            .constructor_links()
            .map(|(a, b, arity, value)| ((a, arity as u32), b, Grade::from_stored(&value.0)));
        let mut links: Vec<_> = links.collect();
        links.sort_unstable_by_key(|&(from, to, grade)| (from, grade.rank(), to));
        let mut nearness =
            Self { ranges: HashMap::default(), symbols: Vec::new(), grades: Vec::new(), top: [top] };
        for group in links.chunk_by(|a, b| a.0 == b.0) {
            let (from, start) = (group[0].0, nearness.symbols.len() as u32);
            nearness.symbols.extend(std::iter::once(from.0).chain(group.iter().map(|link| link.1)));
            nearness.grades.extend(std::iter::once(top).chain(group.iter().map(|link| link.2)));
            nearness.ranges.insert(from, (start, nearness.symbols.len() as u32));
        }
        nearness
    }

    #[inline]
    pub fn of_symbol<'a>(&'a self, symbol: &'a Term, arity: usize) -> Matches<'a, N> {
        match self.ranges.get(&(*symbol, arity as u32)) {
            Some(&(start, end)) => {
                let range = start as usize..end as usize;
                Matches { terms: &self.symbols[range.clone()], grades: &self.grades[range] }
            }
            None => Matches { terms: std::slice::from_ref(symbol), grades: &self.top },
        }
    }

    pub fn of_symbols(&self, left: Term, right: Term, arity: usize) -> Option<Grade<N>> {
        let close = self.of_symbol(&left, arity);
        close.terms.iter().position(|&symbol| symbol == right).map(|at| close.grades[at])
    }

    /// `None` if the terms are not close at all.
    pub fn between(&self, left: Term, right: Term, terms: &Terms) -> Option<Grade<N>> {
        let mut grade = self.top[0];
        let mut pending: SmallVec<[(Term, Term); 8]> = smallvec![(left, right)];
        while let Some((left, right)) = pending.pop() {
            if left == right || left == Term::ANY || right == Term::ANY {
                continue;
            }
            grade = grade.glb(match (terms.view(left), terms.view(right)) {
                (View::Compound(f, a), View::Compound(g, b)) if a.len() == b.len() => {
                    pending.extend(a.iter().copied().zip(b.iter().copied()));
                    self.of_symbols(f, g, a.len())?
                }
                _ => self.of_symbols(right, left, 0)?,
            });
        }
        Some(grade)
    }
}

type Close<const N: usize> = Rc<[(Term, Grade<N>)]>;

/// Which terms to enumerate: those one step away, or with `families` any number of steps.
pub(super) struct Reach<'a, const N: usize> {
    pub bound: Grade<N>,
    pub families: Option<&'a Families<N>>,
    pub nearness: &'a Nearness<N>,
    pub terms: &'a Terms,
}

impl<const N: usize> Reach<'_, N> {
    #[inline]
    fn symbols(&self, symbol: Term, arity: usize, mut visit: impl FnMut(Term, Grade<N>)) {
        if let Some(families) = self.families {
            return families
                .of(symbol, arity, self.bound, self.nearness)
                .iter()
                .for_each(|&kin| visit(kin, self.nearness.top[0]));
        }
        let close = self.nearness.of_symbol(&symbol, arity);
        let all = close.terms.iter().zip(close.grades);
        all.filter(|(_, grade)| grade.covers(self.bound)).for_each(|(&term, &grade)| visit(term, grade));
    }
}

/// A term, the bound, and whether the reach is any number of steps.
type VariantsKey<const N: usize> = (Term, [u64; N], bool);

/// Enumerates close terms. It remembers compound ones, or a term that grows by one level in each
/// round would cost its whole depth each time.
#[derive(Default)]
pub(super) struct Variants<const N: usize>(Memo<VariantsKey<N>, Close<N>>);

impl<const N: usize> Variants<N> {
    /// Visits each term within reach of `term`, the term itself among them.
    #[inline]
    pub fn each(
        &self,
        term: Term,
        reach: &Reach<N>,
        mut visit: impl FnMut(Term, Grade<N>),
    ) -> Result<(), Cause> {
        let View::Compound(functor, arguments) = reach.terms.view(term) else {
            reach.symbols(term, 0, visit);
            return Ok(());
        };
        let key = (term, reach.bound.0.map(f64::to_bits), reach.families.is_some());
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

    fn combine(&self, functor: Term, arguments: &[Term], reach: &Reach<N>) -> Result<Close<N>, Cause> {
        let Reach { nearness, terms, .. } = reach;
        let mut choices: Vec<Vec<(Term, Grade<N>)>> = vec![Vec::new(); arguments.len() + 1];
        reach.symbols(functor, arguments.len(), |symbol, grade| choices[0].push((symbol, grade)));
        for (&argument, close) in arguments.iter().zip(&mut choices[1..]) {
            self.each(argument, reach, |term, grade| close.push((term, grade)))?;
        }
        let count = choices.iter().try_fold(1usize, |count, close| count.checked_mul(close.len()));
        let count = count.filter(|&count| count <= MAX_VARIANTS).ok_or(Cause::TooManyVariants)?;
        let mut picked = Vec::new();
        let variant = |mut number: usize| {
            picked.clear();
            let grade = choices.iter().fold(nearness.top[0], |all, close| {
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
