//! The state of one branch of the search: its constraints, its agenda of calls, and the values of its literals so far.
//!
//! A branch is cloned for each alternative, so its large parts are persistent or copied on write, and there is no trail
//! to undo. Values live in a tree of frames. They only get worse, so a branch fails as soon as one misses its
//! threshold.

use super::heap::{Agreement, Heap, HeapCell, Ref};
use super::linear::{Linear, rounded};
use super::linear_store::LinearStore;
use super::pending::PendingComparison;
use super::{Attempt, Halt, require};
use crate::error::Diagnostic;
use crate::expression::Expression;
use crate::program::{Clause, Row};
use crate::qualification::{Factor, WideGrade};
use crate::row::Cause;
use crate::term::{Terms, View};
use crate::translate::{Intersection, Member, RelationId};
use std::rc::Rc;

/// An intersection that has been entered: a cell for each of its columns, and where its value goes.
#[derive(Clone)]
pub(super) struct Scope<'e> {
    pub intersection: &'e Intersection,
    pub columns: Rc<[Ref]>,
    pub frame: usize,
    /// How many nested calls lead to this scope. The calls in its body carry the same depth.
    pub depth: u32,
}

impl Scope<'_> {
    /// Whether this is the scope of a literal of the goal. Those literals have a scope each, but count as one body.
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
    /// The ground calls that this call is nested in, for the loop check. A call that repeats one of them adds no
    /// answer.
    pub ancestors: rpds::HashTrieSet<(RelationId, Row)>,
}

#[derive(Clone)]
pub(super) enum AgendaItem<'e> {
    Call(Call<'e>),
    /// Maximizes the expression, once all earlier items of the agenda are done.
    Maximize(&'e Expression, Scope<'e>),
}

impl<'e> AgendaItem<'e> {
    pub fn as_call(&self) -> Option<&Call<'e>> {
        if let Self::Call(call) = self { Some(call) } else { None }
    }
}

/// A constraint that cannot be decided or solved yet.
#[derive(Clone)]
pub(super) enum Waiting<'e> {
    Compare(PendingComparison<'e>),
    Differ(Ref, Ref),
    /// An equation modulo proximity, and the frame that receives its degree.
    Close(Ref, Ref, usize),
    /// An attenuation whose variables are not all known yet.
    Factor(Scope<'e>),
    Subquery(&'e Member, Scope<'e>),
}

/// A value under construction: the glb of its premises so far. Once attenuated, it is a premise of the parent frame.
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
    pub store: Rc<LinearStore>,
    pub waiting: Vec<Waiting<'e>>,
    pub agenda: rpds::List<AgendaItem<'e>>,
    /// The first frames belong to the goal's literals, in the order of the goal.
    pub frames: rpds::Vector<Frame>,
    /// Head variables that occur only once in their clause. They unify with any term, without branching on close
    /// symbols.
    pub ignored: rpds::HashTrieSet<Ref>,
    /// Counts the changes to the heap and the store, after which a waiting constraint may be able to go on.
    pub changes: u64,
    /// Whether a comparison with arithmetic was added to the store, rather than only bounds between plain terms.
    pub has_stored_arithmetic: bool,
    /// The body whose arithmetic has overflowed. That is an error unless its other constraints fail.
    pub fault: Option<(Scope<'e>, Cause)>,
}

/// Adds the place of the clause to the error, if there is a clause.
pub(crate) fn located(error: Diagnostic, clause: Option<&std::sync::Arc<Clause>>) -> Diagnostic {
    clause.into_iter().fold(error, |error, clause| error.at(clause.place.clone()))
}

impl Branch<'_> {
    /// Adds a frame under `parent` and returns its number. Returns `parent` itself if the new frame would neither
    /// attenuate nor bound the value, unless `is_needed` says that its factor will be set later.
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
        self.propagate_value(self.frames.len() - 1)?;
        Ok(self.frames.len() - 1)
    }

    /// Adds a premise to a frame. Fails if a threshold can no longer be met.
    pub fn weaken(&mut self, frame: usize, premise: WideGrade) -> Attempt<()> {
        if self.absorb(frame, premise) { self.propagate_value(frame) } else { Ok(()) }
    }

    /// Takes the glb of the frame's premises with `premise`. Returns whether that made them worse.
    fn absorb(&mut self, frame: usize, premise: WideGrade) -> bool {
        let is_worse = !premise.covers(self.frames[frame].premises);
        if let Some(frame) = is_worse.then(|| self.frames.get_mut(frame)).flatten() {
            frame.premises = frame.premises.glb(premise);
        }
        is_worse
    }

    /// Passes a frame's attenuated value to its ancestors until one is unchanged. Fails if a value misses its bound.
    pub fn propagate_value(&mut self, mut frame: usize) -> Attempt<()> {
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

    /// Unifies each pair, and tells the store about the numeric unknowns that were bound.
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

    pub fn store_mut(&mut self) -> &mut LinearStore {
        self.changes += 1;
        self.heap.visits += 4 * self.store.size() as u64;
        Rc::make_mut(&mut self.store)
    }

    /// A cell as a linear expression. Fails for a term that is not a number, and marks an unknown as numeric.
    pub fn linear(&mut self, at: Ref, terms: &Terms) -> Attempt<Linear> {
        let (at, HeapCell::Unknown) = self.heap.get(at) else {
            return self.heap.number(at, terms).map(Linear::from).ok_or(Halt::Fails);
        };
        if !self.store.numeric.contains(&at) {
            self.store_mut().numeric.insert(at);
        }
        Ok(self.store.value_of(at))
    }

    /// Binds each unknown that the linear constraints fix to a single value.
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
