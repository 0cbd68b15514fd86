//! Terms that some number of proximity steps connect, and terms that are close to a common one.

use super::Memo;
use super::nearness::Nearness;
use crate::qualification::Grade;
use crate::term::{Term, Terms, View, deeper};
use foldhash::HashSet;
use smallvec::{SmallVec, smallvec};
use std::rc::Rc;

/// The symbols that links which cover a bound connect, in order of id.
#[derive(Default)]
pub(super) struct Families<const N: usize>(Memo<FamilyKey<N>, Rc<[Term]>>);

/// A symbol, its arity and the bound.
type FamilyKey<const N: usize> = (Term, usize, [u64; N]);

impl<const N: usize> Families<N> {
    pub fn of(&self, symbol: Term, arity: usize, bound: Grade<N>, nearness: &Nearness<N>) -> Rc<[Term]> {
        let key = |symbol: Term| (symbol, arity, bound.0.map(f64::to_bits));
        if nearness.of_symbol(&symbol, arity).terms.len() == 1 {
            return Rc::new([symbol]);
        }
        if let Some(family) = self.0.borrow().get(&key(symbol)) {
            return Rc::clone(family);
        }
        let (mut seen, mut pending) = (HashSet::from_iter([symbol]), vec![symbol]);
        while let Some(next) = pending.pop() {
            let close = nearness.of_symbol(&next, arity);
            let linked = close.terms.iter().zip(close.grades).filter(|(_, grade)| grade.covers(bound));
            pending.extend(linked.map(|(&other, _)| other).filter(|&other| seen.insert(other)));
        }
        let mut members: Vec<Term> = seen.into_iter().collect();
        members.sort_unstable();
        let family: Rc<[Term]> = members.into();
        self.0.borrow_mut().extend(family.iter().map(|&member| (key(member), Rc::clone(&family))));
        family
    }

    /// One term that stands for all that are akin to this one.
    pub fn key(&self, term: Term, bound: Grade<N>, nearness: &Nearness<N>, terms: &Terms) -> Term {
        let View::Compound(functor, arguments) = terms.view(term) else {
            return self.of(term, 0, bound, nearness)[0];
        };
        let keys: SmallVec<[Term; 4]> =
            arguments.iter().map(|&it| deeper(|| self.key(it, bound, nearness, terms))).collect();
        terms.make(View::Compound(self.of(functor, arguments.len(), bound, nearness)[0], &keys))
    }
}

pub(super) type Front<const N: usize> = SmallVec<[Grade<N>; 2]>;

impl<const N: usize> Nearness<N> {
    /// The best values with which one term is close to all of these. Each symbol is chosen on its own,
    /// so no term is ever enumerated.
    pub fn common_to(&self, all: SmallVec<[Term; 2]>, start: Grade<N>, terms: &Terms) -> Front<N> {
        let (mut front, mut pending): (Front<N>, _) = (smallvec![start], vec![all]);
        while let Some(all) = pending.pop() {
            if all.iter().all(|&term| term == all[0]) {
                continue;
            }
            let parts = all.iter().map(|&term| match terms.view(term) {
                View::Compound(functor, arguments) => (functor, arguments),
                _ => (term, &[][..]),
            });
            let parts: SmallVec<[_; 2]> = parts.collect();
            let arity = parts[0].1.len();
            let mut next = Front::new();
            for &middle in self
                .of_symbol(&parts[0].0, arity)
                .terms
                .iter()
                .filter(|_| parts.iter().all(|it| it.1.len() == arity))
            {
                let Some(grade) = parts
                    .iter()
                    .try_fold(start, |all, it| Some(all.glb(self.of_symbols(it.0, middle, arity)?)))
                else {
                    continue;
                };
                front.iter().for_each(|known| _ = known.glb(grade).add_to(&mut next));
            }
            if next.is_empty() {
                return next;
            }
            front = next;
            pending.extend((0..arity).map(|position| parts.iter().map(|it| it.1[position]).collect()));
        }
        front
    }
}
