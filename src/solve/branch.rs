//! One branch of the union that is being rewritten, and the values of its literals so far.

use super::comparison::PendingComparison;
use super::heap::{Agreement, Heap, HeapCell, Ref};
use super::linear::{Linear, rounded};
use super::store::Store;
use super::{Attempt, Halt, require};
use crate::error::Diagnostic;
use crate::expression::Expression;
use crate::program::{Clause, Row};
use crate::qualification::{Factor, WideGrade};
use crate::term::{Terms, View};
use crate::translate::{Intersection, Member, RelationId};
use std::rc::Rc;

/// An intersection that has been entered: a node for each of its columns, and where its value goes.
#[derive(Clone)]
pub(super) struct Scope<'e> {
    pub intersection: &'e Intersection,
    pub columns: Rc<[Ref]>,
    pub frame: usize,
    /// How many calls lead to it. Its own calls have the same depth.
    pub depth: u32,
}

impl Scope<'_> {
    /// Whether it is a literal of the goal. Those have a scope each, but are one body.
    pub fn is_goal(&self) -> bool {
        self.intersection.origin.as_ref().is_some_and(|clause| clause.is_goal())
    }

    pub fn is_same_body(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.columns, &other.columns) || (self.is_goal() && other.is_goal())
    }
}

#[derive(Clone)]
pub(super) struct Call<'e> {
    pub member: &'e Member,
    pub arguments: Rc<[Ref]>,
    pub caller: Scope<'e>,
    pub depth: u32,
    /// The ground calls that this one is a part of. Meeting one again can add nothing.
    pub ancestors: rpds::HashTrieSet<(RelationId, Row)>,
}

#[derive(Clone)]
pub(super) enum Task<'e> {
    Call(Call<'e>),
    /// Maximizes the expression, once all before it is done.
    Maximize(&'e Expression, Scope<'e>),
}

impl<'e> Task<'e> {
    pub fn as_call(&self) -> Option<&Call<'e>> {
        if let Self::Call(call) = self { Some(call) } else { None }
    }
}

/// A constraint that cannot be decided or solved yet.
#[derive(Clone)]
pub(super) enum Waiting<'e> {
    Compare(PendingComparison<'e>),
    Differ(Ref, Ref),
    /// With the frame that its value goes to.
    Close(Ref, Ref, usize),
    /// The variables of the attenuation.
    Factor(Scope<'e>),
    Subquery(&'e Member, Scope<'e>),
}

/// A value under construction: the glb of its premises so far, to be attenuated and handed up.
#[derive(Clone)]
pub(super) struct Frame {
    pub parent: Option<usize>,
    pub factor: WideGrade,
    pub premises: WideGrade,
    /// What the attenuated value must cover.
    pub bound: WideGrade,
}

#[derive(Clone, Default)]
pub(super) struct Branch<'e> {
    pub heap: Heap,
    pub store: Rc<Store>,
    pub waiting: Vec<Waiting<'e>>,
    pub agenda: rpds::List<Task<'e>>,
    /// The first ones are those of the goal's literals.
    pub frames: rpds::Vector<Frame>,
    /// Unknowns that stand in just one place of a head.
    pub ignored: rpds::HashTrieSet<Ref>,
    /// Counts the changes to the heap and the store, after which a waiting constraint may be able to go on.
    pub changes: u64,
    /// The store has more than bounds between plain terms.
    pub has_stored_arithmetic: bool,
    /// The body whose arithmetic has overflowed. That is an error unless its other constraints fail.
    pub overflowed: Option<Scope<'e>>,
}

pub(super) fn located(error: Diagnostic, clause: Option<&std::sync::Arc<Clause>>) -> Diagnostic {
    clause.into_iter().fold(error, |error, clause| error.at(clause.place.clone()))
}

impl Branch<'_> {
    /// A frame under `parent`, or that one itself if the new one would change nothing.
    pub fn frame(
        &mut self,
        parent: usize,
        factor: WideGrade,
        bound: WideGrade,
        is_needed: bool,
    ) -> Attempt<usize> {
        if !is_needed && factor == factor.top() && bound == WideGrade::BOTTOM {
            return Ok(parent);
        }
        self.frames.push_back_mut(Frame { parent: Some(parent), factor, premises: factor.top(), bound });
        self.hand_up(self.frames.len() - 1)?;
        Ok(self.frames.len() - 1)
    }

    /// Fails if a threshold can no longer be met.
    pub fn weaken(&mut self, frame: usize, premise: WideGrade) -> Attempt<()> {
        if self.absorb(frame, premise) { self.hand_up(frame) } else { Ok(()) }
    }

    fn absorb(&mut self, frame: usize, premise: WideGrade) -> bool {
        let is_worse = !premise.covers(self.frames[frame].premises);
        if let Some(frame) = is_worse.then(|| self.frames.get_mut(frame)).flatten() {
            frame.premises = frame.premises.glb(premise);
        }
        is_worse
    }

    pub fn hand_up(&mut self, mut frame: usize) -> Attempt<()> {
        loop {
            self.heap.visits += 1;
            let Frame { parent, factor, premises, bound } = self.frames[frame];
            let value = Factor::new(factor).apply(premises).rounded();
            require(value.covers(bound))?;
            match parent {
                Some(parent) if self.absorb(parent, value) => frame = parent,
                _ => return Ok(()),
            }
        }
    }

    pub fn unify(&mut self, pairs: Vec<(Ref, Ref)>, terms: &Terms) -> Attempt<()> {
        let bound = self.heap.unify(pairs, Agreement::Symbols, terms).ok_or(Halt::Fails)?;
        self.changes += bound.len() as u64;
        let numeric: Vec<Ref> =
            bound.into_iter().filter(|unknown| self.store.numeric.contains(unknown)).collect();
        for &unknown in &numeric {
            let zero = self.linear(unknown, terms)?.minus(&self.store.value_of(unknown));
            self.store_mut().equate(zero)?;
        }
        numeric.into_iter().for_each(|unknown| self.store_mut().forget(unknown));
        self.bind_fixed(terms)
    }

    pub fn store_mut(&mut self) -> &mut Store {
        self.changes += 1;
        self.heap.visits += 4 * self.store.size() as u64;
        Rc::make_mut(&mut self.store)
    }

    /// Fails for what is not a number. An unknown must be one from now on.
    pub fn linear(&mut self, at: Ref, terms: &Terms) -> Attempt<Linear> {
        let (at, HeapCell::Unknown) = self.heap.get(at) else {
            return self.heap.number(at, terms).map(Linear::from).ok_or(Halt::Fails);
        };
        if !self.store.numeric.contains(&at) {
            self.store_mut().numeric.insert(at);
        }
        Ok(self.store.value_of(at))
    }

    /// Gives the unknowns the values that the linear constraints imply.
    pub fn bind_fixed(&mut self, terms: &Terms) -> Attempt<()> {
        for (unknown, value) in
            if self.store.size() == 0 { Vec::new() } else { Rc::make_mut(&mut self.store).take_fixed() }
        {
            let is_too_large =
                value.is_integer() && i64::try_from(value.numer()).is_err() && value.numer().bits() < 128;
            let number = rounded(&value).filter(|&number| !is_too_large || number.to_rational() == value);
            let number = number.ok_or_else(|| {
                Diagnostic::error("arithmetic overflow")
                    .hint("integers have 64 bits and decimals stay below 1e308")
            })?;
            let is_exact = number.to_rational() == value;
            self.heap.set(
                unknown,
                if is_exact {
                    HeapCell::Ground(terms.make(View::Number(number)))
                } else {
                    HeapCell::Fraction(Rc::new(value))
                },
            );
        }
        Ok(())
    }
}
