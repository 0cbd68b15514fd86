//! The steps of a rule that need nothing but the row: matching, arithmetic and proximity.

use super::nearness::Reach;
use super::{Cause, Context, State};
use crate::plan::{Operation, Take};
use crate::qualification::Grade;
use crate::term::{ArithmeticFailure, Expression, Number, Piece, Term, View};
use crate::translate::{Likeness, Role};
use foldhash::fast::FixedState;
use std::hash::BuildHasher;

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
            let mut branch = |take: Take, term: Term, grade: Grade<N>, registers: &mut [Term]| {
                if take.accepts(term, registers) {
                    self.run(
                        &operations[index + 1..],
                        registers,
                        State { grade: state.grade.glb(grade), ..state },
                        done,
                    );
                }
            };
            let outcome = match operation {
                Operation::Close(Take::Check(other), from, threshold, role) => {
                    let closeness =
                        self.nearness.between(from.get(registers), other.get(registers), self.terms);
                    let Some(grade) = closeness.filter(|grade| threshold.admits(&grade.0)) else { return };
                    state.grade = state.grade.glb(role.weigh(grade));
                    Ok(true)
                }
                Operation::Close(take, from, threshold, _) | Operation::Kin(take, from, threshold) => {
                    let (role, families) = match operation {
                        Operation::Close(.., role) => (*role, None),
                        _ => (Role::Ignored, Some(&self.families)),
                    };
                    let reach = Reach {
                        bound: Grade::bound(threshold),
                        families,
                        nearness: self.nearness,
                        terms: self.terms,
                    };
                    return match self.variants.each(from.get(registers), &reach, |term, grade| {
                        branch(*take, term, role.weigh(grade), registers)
                    }) {
                        Ok(()) => {}
                        Err(cause) => done(registers, State { fault: Some(cause), ..state }),
                    };
                }
                Operation::KinKey(take, of, threshold) => {
                    let key = self.families.key(
                        of.get(registers),
                        Grade::bound(threshold),
                        self.nearness,
                        self.terms,
                    );
                    Ok(take.accepts(key, registers))
                }
                Operation::Between(all) => {
                    let front = self.nearness.common_to(
                        all.iter().map(|slot| slot.get(registers)).collect(),
                        state.grade,
                        self.terms,
                    );
                    return front
                        .into_iter()
                        .for_each(|grade| branch(Take::Nothing, Term::NIL, grade, registers));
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
                Operation::Refund(value) => {
                    state.grade = state.grade.refunded(Grade::from_stored(&value.0)).rounded();
                    Ok(true)
                }
                Operation::Reveal(takes) => Ok(takes.iter().enumerate().all(|(part, take)| {
                    let number =
                        Number::parse(&format!("{:e}", state.grade.0.get(part).map_or(1.0, |it| it.abs())));
                    take.accepts(
                        self.terms.make(View::Number(number.expect("a value is a number"))),
                        registers,
                    )
                })),
                Operation::Bucket { into, of, probes } => {
                    let Ok(buckets) = self.buckets(of, registers) else { return };
                    let (first, second) =
                        if *probes { (buckets[1], buckets[2]) } else { (buckets[0], buckets[0]) };
                    branch(*into, first, state.grade, registers);
                    if second != first {
                        branch(*into, second, state.grade, registers);
                    }
                    return;
                }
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
                Operation::Test(comparison, left, right) => {
                    comparison.holds(left, right, registers, self.terms)
                }
                Operation::Compute(take, of) => {
                    of.term(registers, self.terms).map(|term| take.accepts(term, registers))
                }
                Operation::Solve(take, unknown, left, right) => left
                    .solve(right, *unknown, registers, self.terms)
                    .map(|number| take.accepts(self.terms.make(View::Number(number)), registers)),
            };
            match outcome {
                Ok(true) => {}
                Ok(false) | Err(ArithmeticFailure::Undefined) => return,
                Err(failure) => {
                    let cause = if failure == ArithmeticFailure::Overflow {
                        Cause::Overflow
                    } else {
                        Cause::Undetermined
                    };
                    state.fault.get_or_insert(cause);
                    match operation {
                        Operation::Compute(take, of)
                            if take.accepts(self.stand_in(of, registers), registers) => {}
                        Operation::Compute(..) => return,
                        Operation::Solve(..) => return done(registers, state),
                        _ => {}
                    }
                }
            }
        }
        done(registers, state);
    }

    /// Compares a constructor or a ground part of a pattern with what stands in its place.
    fn likeness(&self, piece: Piece, term: Term, likeness: &Likeness) -> Option<Grade<N>> {
        let top = Grade::from_stored(&self.domain.top().0);
        match (piece, likeness) {
            (Piece::Ground(own), Likeness::Close) => self.nearness.between(own, term, self.terms),
            (Piece::Apply(own, arity), Likeness::Close) => self.nearness.of_symbols(own, term, arity),
            (Piece::Ground(own), Likeness::Kin(threshold)) => {
                let key = |term| self.families.key(term, Grade::bound(threshold), self.nearness, self.terms);
                (key(own) == key(term)).then_some(top)
            }
            (Piece::Apply(own, arity), Likeness::Kin(threshold)) => self
                .families
                .of(own, arity, Grade::bound(threshold), self.nearness)
                .binary_search(&term)
                .ok()
                .map(|_| top),
            (Piece::Variable(_), _) => Some(top),
        }
    }

    /// A decimal near a result that overflowed, so that the literals after it can still say no.
    #[cold]
    fn stand_in(&self, of: &Expression, registers: &[Term]) -> Term {
        let near = Number::parse(&format!("{:e}", of.estimate(registers, self.terms)));
        self.terms.make(View::Number(near.unwrap_or(Number::integer(0))))
    }

    /// See [`Number::buckets`]. Anything but a number is its own bucket.
    fn buckets(&self, of: &Expression, registers: &[Term]) -> Result<[Term; 3], ArithmeticFailure> {
        let small = |number: Number| number.as_integer().and_then(Term::small);
        let hashed = |number: Number| Term(FixedState::default().hash_one(number) as u32 >> 1);
        Ok(match of.number(registers, self.terms) {
            Ok(number) => match small(number) {
                Some(term) => [term; 3],
                None => number.buckets().map(|bucket| small(bucket).unwrap_or_else(|| hashed(bucket))),
            },
            Err(_) => [of.term(registers, self.terms)?; 3],
        })
    }
}
