//! An interpreter for the steps of a rule that need nothing but the row: matching, arithmetic and proximity.
//!
//! A step can have several results, so the interpreter backtracks and passes each success to a continuation. Undefined
//! arithmetic drops the row. Overflow or an undetermined equation does not: the row goes on with the fault in its
//! [`State`].

use super::{Cause, Context, State};
use crate::expression::{Expression, buckets};
use crate::plan::{Operation, Take};
use crate::proximity::{Reach, TooManyVariants};
use crate::qualification::{Grade, written_exactly};
use crate::term::{ArithmeticFailure, Evaluated, Number, Piece, Term, View};
use crate::translate::{Likeness, Role};
use foldhash::fast::FixedState;
use std::hash::BuildHasher;

/// An interval can outlast any limit, so its enumeration asks this often whether the run has been stopped.
const ITEMS_PER_CHECK: u64 = 64;

impl<const N: usize> Context<'_, N> {
    /// Applies operations in turn, and calls `done` for each way in which all of them hold.
    #[inline]
    pub fn run<F: FnMut(&mut [Term], State<N>)>(
        &self,
        operations: &[Operation],
        registers: &mut [Term],
        state: State<N>,
        done: &mut F,
    ) {
        if operations.is_empty() {
            done(registers, state)
        } else {
            self.run_some(operations, registers, state, done)
        }
    }

    fn run_some<F: FnMut(&mut [Term], State<N>)>(
        &self,
        operations: &[Operation],
        registers: &mut [Term],
        mut state: State<N>,
        done: &mut F,
    ) {
        for (index, operation) in operations.iter().enumerate() {
            let outcome = match operation {
                Operation::Close(Take::Into(_) | Take::Nothing, ..)
                | Operation::Enumerate(Take::Into(_), _)
                | Operation::Connected(..)
                | Operation::Between(_)
                | Operation::Bucket { .. } => {
                    return self.branch(operation, &operations[index + 1..], registers, state, done);
                }
                _ => self.apply(operation, registers, &mut state),
            };
            let cause = match outcome {
                Ok(true) => continue,
                Ok(false) => None,
                Err(failure) => Cause::of(failure),
            };
            let Some(cause) = cause else { return };
            if cause.is_always_reported() {
                return done(registers, State { fault: Some(cause), ..state });
            }
            // The row goes on with its error, which counts only if the rest of the body holds.
            state.fault.get_or_insert(cause);
            match operation {
                Operation::Compute(take, of)
                    if !take.accepts(of.stand_in(registers, self.terms), registers) =>
                {
                    return;
                }
                Operation::Solve(..) => break,
                _ => {}
            }
        }
        done(registers, state);
    }

    /// Goes on with `rest` for each result of an operation that can have several.
    fn branch<F: FnMut(&mut [Term], State<N>)>(
        &self,
        operation: &Operation,
        rest: &[Operation],
        registers: &mut [Term],
        state: State<N>,
        done: &mut F,
    ) {
        let mut go_on = |take: Take, term: Term, grade: Grade<N>, registers: &mut [Term]| {
            if take.accepts(term, registers) {
                self.run(rest, registers, State { grade: state.grade.glb(grade), ..state }, done);
            }
        };
        match operation {
            Operation::Close(take, from, threshold, _) | Operation::Connected(take, from, threshold) => {
                let (role, components) = match operation {
                    Operation::Close(.., role) => (*role, None),
                    _ => (Role::Ignored, Some(&self.components)),
                };
                let reach = Reach {
                    bound: Grade::bound(threshold),
                    components,
                    proximity: self.proximity,
                    terms: self.terms,
                };
                let from = from.get(registers);
                let visit = |term, grade| go_on(*take, term, role.weigh(grade), registers);
                if let Err(TooManyVariants) = self.variants.each(from, &reach, visit) {
                    done(registers, State { fault: Some(Cause::TooManyVariants), ..state });
                }
            }
            Operation::Between(all) => {
                let all = all.iter().map(|slot| slot.get(registers)).collect();
                let front = self.proximity.common_to(all, state.grade, self.terms);
                front.into_iter().for_each(|grade| go_on(Take::Nothing, Term::NIL, grade, registers));
            }
            Operation::Enumerate(take, items) => {
                match items.items(registers, self.terms).map_err(Cause::of) {
                    Ok(items) => {
                        let positions = (0..).take_while(|position| {
                            position % ITEMS_PER_CHECK != ITEMS_PER_CHECK - 1 || !(self.is_stopped)()
                        });
                        let items = positions.map_while(|position| items.get(position, self.terms));
                        items.for_each(|item| go_on(*take, item, state.grade, registers));
                    }
                    Err(cause) => {
                        cause.into_iter().for_each(|it| done(registers, State { fault: Some(it), ..state }))
                    }
                }
            }
            Operation::Bucket { into, of, probes } => {
                let [own, below, above] = match self.buckets(of, registers).map_err(Cause::of) {
                    Ok(buckets) => buckets,
                    Err(Some(cause)) if cause.is_always_reported() => {
                        return done(registers, State { fault: Some(cause), ..state });
                    }
                    Err(_) => return,
                };
                go_on(*into, if *probes { below } else { own }, state.grade, registers);
                if *probes && above != below {
                    go_on(*into, above, state.grade, registers);
                }
            }
            _ => unreachable!("the others have at most one result"),
        }
    }

    /// Whether an operation with at most one result holds.
    #[inline(always)]
    fn apply(&self, operation: &Operation, registers: &mut [Term], state: &mut State<N>) -> Evaluated<bool> {
        match operation {
            Operation::Close(Take::Check(other), from, threshold, role) => {
                let closeness = self.proximity.degree(from.get(registers), other.get(registers), self.terms);
                let Some(grade) = closeness.filter(|grade| threshold.admits(&grade.0)) else {
                    return Ok(false);
                };
                state.grade = state.grade.glb(role.weigh(grade));
                Ok(true)
            }
            Operation::Representative(take, of, threshold) => {
                let key = self.components.representative(
                    of.get(registers),
                    Grade::bound(threshold),
                    self.proximity,
                    self.terms,
                );
                Ok(take.accepts(key, registers))
            }
            Operation::Resemble(whole, pattern, takes, likeness) => {
                let mut takes = takes.iter();
                Ok(pattern.walk(whole.get(registers), self.terms, |piece, term| match piece {
                    Piece::Variable(_) => takes.next().is_some_and(|take| take.accepts(term, registers)),
                    _ => self
                        .likeness(piece, term, likeness)
                        .map(|grade| state.grade = state.grade.glb(grade))
                        .is_some(),
                }))
            }
            Operation::Unattenuate(value) => {
                state.grade = state.grade.unattenuated(Grade::from_stored(&value.0)).rounded();
                Ok(true)
            }
            Operation::ReadValue(takes) => Ok(takes.iter().enumerate().all(|(part, take)| {
                let number = state.grade.0.get(part).map_or(Number::integer(1), |&it| written_exactly(it));
                take.accepts(self.terms.make(View::Number(number)), registers)
            })),
            Operation::Cap(value) => {
                state.grade = state.grade.glb(Grade::from_stored(&value.0));
                Ok(true)
            }
            Operation::Match(whole, pattern, takes) => {
                let mut takes = takes.iter();
                Ok(pattern.walk(whole.get(registers), self.terms, |piece, term| match piece {
                    Piece::Variable(_) => takes.next().is_some_and(|take| take.accepts(term, registers)),
                    Piece::Ground(symbol) | Piece::Apply(symbol, _) => symbol == term,
                }))
            }
            Operation::Test(comparison, left, right) => comparison.holds(left, right, registers, self.terms),
            Operation::Enumerate(Take::Check(item), items) => items
                .items(registers, self.terms)
                .map(|items| items.contains(item.get(registers), self.terms)),
            Operation::Enumerate(_, items) => {
                items.items(registers, self.terms).map(|items| items.get(0, self.terms).is_some())
            }
            Operation::Compute(take, of) => {
                of.term(registers, self.terms).map(|term| take.accepts(term, registers))
            }
            Operation::Solve(take, unknown, left, right) => left
                .solve(right, *unknown, registers, self.terms)
                .map(|number| take.accepts(self.terms.make(View::Number(number)), registers)),
            Operation::Close(..)
            | Operation::Connected(..)
            | Operation::Between(_)
            | Operation::Bucket { .. } => {
                unreachable!("these branch")
            }
        }
    }

    /// The degree to which a constructor or a ground part of a pattern matches the term in its place. `None` if it does
    /// not.
    fn likeness(&self, piece: Piece, term: Term, likeness: &Likeness) -> Option<Grade<N>> {
        let top = Grade::from_stored(&self.domain.top().0);
        match (piece, likeness) {
            (Piece::Ground(own), Likeness::Close) => self.proximity.degree(own, term, self.terms),
            (Piece::Apply(own, arity), Likeness::Close) => self.proximity.symbol_degree(own, term, arity),
            (Piece::Ground(own), Likeness::Connected(threshold)) => {
                let key = |term| {
                    self.components.representative(term, Grade::bound(threshold), self.proximity, self.terms)
                };
                (key(own) == key(term)).then_some(top)
            }
            (Piece::Apply(own, arity), Likeness::Connected(threshold)) => self
                .components
                .of(own, arity, Grade::bound(threshold), self.proximity)
                .binary_search(&term)
                .ok()
                .map(|_| top),
            (Piece::Variable(_), _) => Some(top),
        }
    }

    /// The join keys for an approximate `=`: the value's own bucket, and those just below and above it (see
    /// [`buckets`]). A term that is not a number is its own bucket. The keys may be hashes, and must not be read as
    /// terms.
    fn buckets(&self, of: &Expression, registers: &[Term]) -> Result<[Term; 3], ArithmeticFailure> {
        let small = |number: Number| number.as_integer().and_then(Term::small);
        let hashed = |number: Number| Term(FixedState::default().hash_one(number) as u32 >> 1);
        if of.gives_other_term() {
            return of.term(registers, self.terms).map(|term| [term; 3]);
        }
        Ok(match of.number(registers, self.terms) {
            Ok(number) => match small(number) {
                Some(term) => [term; 3],
                None => buckets(number).map(|bucket| small(bucket).unwrap_or_else(|| hashed(bucket))),
            },
            Err(_) => [of.term(registers, self.terms)?; 3],
        })
    }
}
