//! The connected components of the proximity relation, and the terms that are close to a common one.
//!
//! Two terms are *connected* if a chain of close terms leads from one to the other. Each clause of a proof allows one
//! step of proximity, so that is all that is known of an argument before its proof is.

use super::{Memo, TermProximity};
use crate::qualification::Grade;
use crate::term::{Term, Terms, View, deeper};
use foldhash::HashSet;
use smallvec::{SmallVec, smallvec};
use std::rc::Rc;

/// The symbols that links which cover a bound connect, in order of id.
#[derive(Default)]
pub(crate) struct Components<const N: usize>(Memo<ComponentKey<N>, Rc<[Term]>>);

/// A symbol, its arity and the bound.
type ComponentKey<const N: usize> = (Term, usize, [u64; N]);

impl<const N: usize> Components<N> {
    pub fn of(
        &self,
        symbol: Term,
        arity: usize,
        bound: Grade<N>,
        proximity: &TermProximity<N>,
    ) -> Rc<[Term]> {
        let key = |symbol: Term| (symbol, arity, bound.0.map(f64::to_bits));
        if proximity.neighbours(&symbol, arity, bound).symbols.len() == 1 {
            return Rc::new([symbol]);
        }
        if let Some(component) = self.0.borrow().get(&key(symbol)) {
            return Rc::clone(component);
        }
        let (mut seen, mut pending) = (HashSet::from_iter([symbol]), vec![symbol]);
        while let Some(next) = pending.pop() {
            let close = proximity.neighbours(&next, arity, bound);
            let linked = close.iter().filter(|(_, grade)| grade.covers(bound));
            pending.extend(linked.map(|(other, _)| other).filter(|&other| seen.insert(other)));
        }
        let mut members: Vec<Term> = seen.into_iter().collect();
        members.sort_unstable();
        let component: Rc<[Term]> = members.into();
        self.0.borrow_mut().extend(component.iter().map(|&member| (key(member), Rc::clone(&component))));
        component
    }

    /// One term that stands for all that are connected to this one.
    pub fn representative(
        &self,
        term: Term,
        bound: Grade<N>,
        proximity: &TermProximity<N>,
        terms: &Terms,
    ) -> Term {
        let View::Compound(functor, arguments) = terms.structure(term) else {
            return self.of(term, 0, bound, proximity)[0];
        };
        let keys: SmallVec<[Term; 4]> =
            arguments.iter().map(|&it| deeper(|| self.representative(it, bound, proximity, terms))).collect();
        terms.make(View::Compound(self.of(functor, arguments.len(), bound, proximity)[0], &keys))
    }
}

type ParetoFront<const N: usize> = SmallVec<[Grade<N>; 2]>;

impl<const N: usize> TermProximity<N> {
    /// The best values with which one term is close to all of these. Each symbol is chosen on its own,
    /// so no term is ever enumerated.
    pub fn common_to(&self, all: SmallVec<[Term; 2]>, start: Grade<N>, terms: &Terms) -> ParetoFront<N> {
        let (mut front, mut pending): (ParetoFront<N>, _) = (smallvec![start], vec![all]);
        while let Some(all) = pending.pop() {
            if all.iter().all(|&term| term == all[0]) {
                continue;
            }
            let parts = all.iter().map(|&term| match terms.structure(term) {
                View::Compound(functor, arguments) => (functor, arguments),
                _ => (term, &[][..]),
            });
            let parts: SmallVec<[_; 2]> = parts.collect();
            let arity = parts[0].1.len();
            let mut next = ParetoFront::new();
            for &middle in self
                .neighbours(&parts[0].0, arity, Grade::BOTTOM)
                .symbols
                .iter()
                .filter(|_| parts.iter().all(|it| it.1.len() == arity))
            {
                let Some(grade) = parts
                    .iter()
                    .try_fold(start, |all, it| Some(all.glb(self.symbol_degree(it.0, middle, arity)?)))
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
