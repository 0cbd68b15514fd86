//! Runs one segment of a rule on packed rows. The width of values is hidden behind [`Stage`], so the
//! dataflow is compiled once for all domains.
//!
//! The proximity of constants is a collection like any other. That of compound terms is a function
//! of the whole relation, so such rows join a single row that holds its version: when that is
//! replaced, what they gave under the old version is taken back and given anew.

use super::packed::{grade, pack_fault, pack_into};
use super::segments::{Meeting, Pause, Segment, carried_columns, is_exact_key};
use super::shared::Shared;
use crate::plan::{Join, Operation, RuleId, Take};
use crate::program::Proximity;
use crate::qualification::{Grade, with_width};
use crate::row::{Cause, Context, Fault, Nearness, State};
use crate::term::{Term, View};
use crate::translate::Slot;
use std::hash::BuildHasher;
use std::sync::Arc;

/// The key under which rows meet the version of the proximity relation. No term has it.
pub(super) const COMPOUND: u64 = u64::MAX;

/// Takes a key and a row.
pub(super) type Emit<'a> = dyn FnMut(u64, &[u32]) + 'a;

/// How a stage treats a row after a negation or an aggregate, whatever the row has met.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Outcome {
    Matched,
    Unmatched,
}

pub(super) trait Stage {
    /// `left` is the scanned or paused row, and `right` what it has met. A row that waits for a
    /// summary or a proximity also comes once with no `right`.
    fn apply(&mut self, key: u64, left: &[u32], right: &[u32], emit: &mut Emit);
}

pub(super) fn stage(
    shared: &Arc<Shared>,
    rule: RuleId,
    segment: &Segment,
    outcome: Outcome,
) -> Box<dyn Stage> {
    with_width!(shared.plan.domain.width(), N => Box::new(SegmentStage::<N> {
        shared: Arc::clone(shared),
        rule,
        segment: segment.clone(),
        outcome,
        registers: vec![Term::NIL; shared.plan.rules[rule].body.registers],
        words: Vec::new(),
        bound: Grade::bound(&shared.plan.relations[shared.plan.rules[rule].target].threshold),
        attenuates: !shared.plan.rules[rule].body.attenuation.is_top(),
        no_proximity: Nearness::new(&Proximity::default(), &shared.plan.domain),
    }))
}

#[inline]
fn key_of(terms: impl ExactSizeIterator<Item = Term>) -> u64 {
    match terms.len() {
        0..=2 => terms.fold(0, |key, term| key << 32 | u64::from(term.0)),
        _ => terms.fold(0, |key, term| foldhash::fast::FixedState::default().hash_one((key, term))),
    }
}

/// Turns the rows of a joined relation into its side of the join.
pub(super) fn keyed(join: &Join, arity: usize, width: usize) -> impl FnMut(&[u32], &mut Emit) + use<> {
    let (join, columns, mut words) = (join.clone(), carried_columns(join), Vec::new());
    move |row, emit| {
        let value = grade::<{ crate::qualification::MAX_PARTS }>(row, arity, width);
        if join.threshold.admits(&value.0) {
            let value = &join.role.weigh(value).0[..width];
            pack_into(&mut words, columns.iter().map(|&column| Term(row[column])), value);
            emit(key_of(join.key.iter().map(|&(column, _)| Term(row[column]))), &words);
        }
    }
}

struct SegmentStage<const N: usize> {
    shared: Arc<Shared>,
    rule: RuleId,
    segment: Segment,
    outcome: Outcome,
    registers: Vec<Term>,
    words: Vec<u32>,
    /// The threshold of the relation that the rule adds to.
    bound: Grade<N>,
    attenuates: bool,
    no_proximity: Nearness<N>,
}

impl<const N: usize> Stage for SegmentStage<N> {
    fn apply(&mut self, key: u64, left: &[u32], right: &[u32], emit: &mut Emit) {
        let Self {
            shared,
            rule,
            segment,
            outcome: assumed,
            registers,
            words,
            bound,
            attenuates,
            no_proximity,
        } = self;
        let (domain, body) = (&shared.plan.domain, &shared.plan.rules[*rule].body);
        let context = Context::new(&shared.terms, domain, no_proximity);
        let mut finish = |registers: &mut [Term], state: State<N>| {
            let outcome = match &segment.before {
                Some(pause) => suspend(pause, registers, state, &context, words),
                None => context.conclude(body, registers, state).map(|grade| {
                    let grade = grade.filter(|it| it.covers(*bound))?;
                    let grade = if *attenuates { grade.rounded() } else { grade };
                    pack_into(
                        words,
                        body.head.iter().map(|slot| slot.get(registers)),
                        &grade.0[..domain.width()],
                    );
                    Some(0)
                }),
            };
            match outcome {
                Ok(key) => key.into_iter().for_each(|key| emit(key, words)),
                Err(Cause::TooManyVariants) => shared.halt(Fault::In(*rule, Cause::TooManyVariants)),
                Err(cause) => emit(0, &pack_fault(*rule, cause)),
            }
        };
        let mut rest = |registers: &mut [Term], state: State<N>| {
            context.run(&segment.operations, registers, state, &mut finish)
        };

        let Some(pause) = &segment.after else {
            let arity = body.scan.as_ref().map_or(0, |scan| scan.columns.len());
            let row: smallvec::SmallVec<[Term; 8]> = left[..arity].iter().copied().map(Term).collect();
            let value = grade(left, arity, domain.width());
            if let Some(value) =
                body.scan.as_ref().map_or(Some(value), |scan| scan.load(&row, value, registers))
            {
                rest(registers, value.into());
            }
            return;
        };
        pause.carried.iter().zip(left).for_each(|(&register, &word)| registers[register] = Term(word));
        let fault = pause.carries_fault.then(|| {
            [None, Some(Cause::Overflow), Some(Cause::Undetermined)][left[pause.carried.len()] as usize]
        });
        let mut state = State { grade: grade(left, pause.terms(), domain.width()), fault: fault.flatten() };
        match &pause.meeting {
            Meeting::Join(join) => {
                let mut terms = join.payload.len();
                if is_exact_key(join) {
                    let halves = [Term(key as u32), Term((key >> 32) as u32)];
                    join.key
                        .iter()
                        .rev()
                        .zip(halves)
                        .for_each(|(&(_, register), term)| registers[register] = term);
                } else if right.is_empty()
                    || join
                        .key
                        .iter()
                        .zip(&right[terms..])
                        .all(|(&(_, register), &word)| registers[register].0 == word)
                {
                    terms += join.key.len();
                } else {
                    return;
                }
                if join.role.is_summary() {
                    let payload: smallvec::SmallVec<[Term; 2]> =
                        right.iter().take(join.payload.len()).copied().map(Term).collect();
                    if join.summarize((*assumed == Outcome::Matched).then_some(&payload), registers) {
                        rest(registers, state);
                    }
                    return;
                }
                join.payload
                    .iter()
                    .zip(right)
                    .for_each(|(&(_, register), &word)| registers[register] = Term(word));
                rest(registers, state.grade.glb(grade(right, terms, domain.width())).into());
            }
            Meeting::Proximity(operation) if key == COMPOUND => {
                let Some(snapshot) = right.first().and_then(|&version| shared.snapshots.get(version)) else {
                    return;
                };
                let nearness = snapshot
                    .nearness
                    .get_or_init(|| Box::new(Nearness::<N>::new(&snapshot.proximity, domain)));
                let context = Context::new(
                    &shared.terms,
                    domain,
                    nearness.downcast_ref::<Nearness<N>>().expect("one width"),
                );
                context.run(std::slice::from_ref(operation), registers, state, &mut rest);
            }
            Meeting::Proximity(operation) => {
                let Operation::Close(take, _, threshold, role) = operation else {
                    unreachable!("only `Close` meets constants")
                };
                let closeness: Grade<N> = if right.is_empty() {
                    Grade::from_stored(&domain.top().0)
                } else {
                    grade(right, 1, domain.width())
                };
                state.grade = state.grade.glb(role.weigh(closeness));
                if threshold.admits(&closeness.0)
                    && take.accepts(Term(right.first().copied().unwrap_or(key as u32)), registers)
                {
                    rest(registers, state);
                }
            }
        }
    }
}

/// Packs a row for a pause and gives its key, or `None` if it is dropped.
fn suspend<const N: usize>(
    pause: &Pause,
    registers: &[Term],
    state: State<N>,
    context: &Context<N>,
    words: &mut Vec<u32>,
) -> Result<Option<u64>, Cause> {
    if let Some(cause) = state.fault.filter(|&cause| !pause.carries_fault || cause == Cause::TooManyVariants)
    {
        return cause.raise(false).map(|()| None);
    }
    let fault = pause
        .carries_fault
        .then(|| Term(state.fault.map_or(0, |cause| if cause == Cause::Overflow { 1 } else { 2 })));
    pack_into(
        words,
        pause.carried.iter().map(|&register| registers[register]).chain(fault),
        &state.grade.0[..context.domain.width()],
    );
    // The pairs of constants do not say that every term is close to one that does not matter.
    let is_any = |take: &Take, from: &Slot| matches!(take, Take::Check(other) if [other, from].iter().any(|it| it.get(registers) == Term::ANY));
    Ok(Some(match &pause.meeting {
        Meeting::Join(join) => key_of(join.key.iter().map(|&(_, register)| registers[register])),
        Meeting::Proximity(Operation::Close(take, from, ..))
            if !matches!(context.terms.view(from.get(registers)), View::Compound(..))
                && !is_any(take, from) =>
        {
            from.get(registers).0.into()
        }
        Meeting::Proximity(_) => COMPOUND,
    }))
}
