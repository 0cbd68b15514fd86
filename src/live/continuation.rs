//! Takes a row through the operations of one segment, and packs it for the next boundary or as a conclusion.
//!
//! The proximity of constants is a collection like any other. That of compound terms is a function of the whole
//! relation, so such rows join a single row that holds the version of the relation. When the version is replaced, what
//! they derived under the old one is retracted, and they are evaluated again.

use super::network::FAULTS;
use super::packed::{grade, halves, key_of, pack_fault, pack_into, value_start};
use super::router::{CountChange, Port, Router};
use super::segments::{Boundary, Lookup, Segment, is_exact_key};
use super::shared::SharedState;
use crate::plan::{Body, Join, Operation, RuleId, Take};
use crate::proximity::TermProximity;
use crate::qualification::Grade;
use crate::row::{Cause, Context, Fault, State};
use crate::term::{Term, View};
use crate::translate::Slot;

/// The key under which rows join the version of the proximity relation. No term has this key.
pub(super) const COMPOUND: u64 = u64::MAX;

/// What is done with a row once it is in the registers.
pub(super) struct Continuation<'a, const N: usize> {
    shared: &'a SharedState,
    /// A context with an empty proximity relation, since every operation that reads proximity is a boundary.
    pub context: &'a Context<'a, N>,
    rule: RuleId,
    pub body: &'a Body,
    operations: Vec<Operation>,
    end: Option<Boundary>,
    port: Port,
    /// The threshold of the relation that the rule adds to.
    bound: Grade<N>,
    attenuates: bool,
    words: Vec<u32>,
}

impl<'a, const N: usize> Continuation<'a, N> {
    pub fn new(
        shared: &'a SharedState,
        context: &'a Context<'a, N>,
        rule: RuleId,
        segment: Segment,
        port: Port,
    ) -> Self {
        let (Segment { operations, end, .. }, body) = (segment, &shared.plan.rules[rule].body);
        let bound = Grade::bound(&shared.plan.relations[shared.plan.rules[rule].target].threshold);
        let attenuates = !body.attenuation.is_top();
        Self { shared, context, rule, body, operations, end, port, bound, attenuates, words: Vec::new() }
    }

    pub fn top(&self) -> Grade<N> {
        Grade::from_stored(&self.context.domain.top().0)
    }

    /// The inverse of [`suspend`]: puts a waiting row and its key back in the registers, and returns its state.
    #[inline(always)]
    pub fn resume(&self, boundary: &Boundary, key: u64, left: &[u32], registers: &mut [Term]) -> State<N> {
        boundary.carried.iter().zip(left).for_each(|(&register, &word)| registers[register] = Term(word));
        if let Some(join) = boundary.join().filter(|join| is_exact_key(join)) {
            let terms = halves(key).map(Term);
            join.key.iter().rev().zip(terms).for_each(|(&(_, register), term)| registers[register] = term);
        }
        let faults = [None, Some(Cause::Overflow), Some(Cause::Undetermined)];
        let fault = boundary.carries_fault.then(|| faults[left[boundary.carried.len()] as usize]).flatten();
        State { grade: grade(left, value_start(boundary.terms()), self.context.domain.width()), fault }
    }

    /// Runs the segment if the negation or aggregate lets the row pass. `found` is the payload of its match, if any.
    pub fn apply_subquery(
        &mut self,
        join: &Join,
        found: Option<&[Term]>,
        registers: &mut [Term],
        state: State<N>,
        change: CountChange,
        router: &mut Router,
    ) {
        if join.apply_subquery(found, registers) {
            self.run(registers, state, change, router);
        }
    }

    /// Runs the segment with one constant that is close to the one that was looked up, given their degree.
    pub fn run_close_constant(
        &mut self,
        operation: &Operation,
        (term, closeness): (Term, Grade<N>),
        registers: &mut [Term],
        state: State<N>,
        change: CountChange,
        router: &mut Router,
    ) {
        let Operation::Close(take, _, threshold, role) = operation else {
            unreachable!("only `Close` meets constants")
        };
        if threshold.admits(&closeness.0) && take.accepts(term, registers) {
            self.run(
                registers,
                State { grade: state.grade.glb(role.weigh(closeness)), ..state },
                change,
                router,
            );
        }
    }

    /// Evaluates `operation` in one version of the proximity relation, and runs the segment on each result. Does
    /// nothing if that version is no longer kept.
    pub fn run_in_version(
        &mut self,
        operation: &Operation,
        version: u32,
        registers: &mut [Term],
        state: State<N>,
        change: CountChange,
        router: &mut Router,
    ) {
        let (Some(snapshot), &Context { terms, domain, .. }) =
            (self.shared.snapshots.get(version), self.context)
        else {
            return;
        };
        let index =
            snapshot.index.get_or_init(|| Box::new(TermProximity::<N>::new(&snapshot.proximity, domain)));
        let context =
            Context::new(terms, domain, index.downcast_ref::<TermProximity<N>>().expect("one width"));
        let operations = std::slice::from_ref(operation);
        context.run(operations, registers, state, &mut |registers, state| {
            self.run(registers, state, change, router)
        });
    }

    #[inline]
    pub fn run(&mut self, registers: &mut [Term], state: State<N>, change: CountChange, router: &mut Router) {
        let Self { shared, context, rule, body, operations, end, port, bound, attenuates, words } = self;
        context.run(operations, registers, state, &mut |registers, state| {
            let outcome = match end {
                Some(boundary) => suspend(boundary, registers, state, context, words),
                None => context.conclude(body, registers, state).map(|grade| {
                    let grade = grade.filter(|it| it.covers(*bound))?;
                    let grade = if *attenuates { grade.rounded() } else { grade };
                    pack_into(
                        words,
                        body.head.iter().map(|slot| slot.get(registers)),
                        &grade.0[..context.domain.width()],
                    );
                    Some(0)
                }),
            };
            match outcome {
                Ok(key) => key.into_iter().for_each(|key| router.send(*port, key, words, change)),
                Err(Cause::TooManyVariants) => shared.halt(Fault::In(*rule, Cause::TooManyVariants)),
                Err(cause) => router.send(FAULTS, 0, &pack_fault(*rule, cause), change),
            }
        });
    }
}

/// Packs a row into `words` for the join at a boundary, and returns its key. Returns `None` if the row is dropped,
/// because it has an arithmetic error that the boundary does not carry.
fn suspend<const N: usize>(
    boundary: &Boundary,
    registers: &[Term],
    state: State<N>,
    context: &Context<N>,
    words: &mut Vec<u32>,
) -> Result<Option<u64>, Cause> {
    if let Some(cause) = state.fault.filter(|&cause| !boundary.carries_fault || cause.is_always_reported()) {
        return cause.raise(false).map(|()| None);
    }
    let fault = boundary
        .carries_fault
        .then(|| Term(state.fault.map_or(0, |cause| if cause == Cause::Overflow { 1 } else { 2 })));
    pack_into(
        words,
        boundary.carried.iter().map(|&register| registers[register]).chain(fault),
        &state.grade.0[..context.domain.width()],
    );
    // `Term::ANY` is close to every term, which the pairs of constants do not list, so it is treated as a compound term.
    let is_any = |take: &Take, from: &Slot| matches!(take, Take::Check(other) if [other, from].iter().any(|it| it.get(registers) == Term::ANY));
    Ok(Some(match &boundary.lookup {
        Lookup::Join(join) => key_of(join.key_terms(registers)),
        Lookup::Proximity(Operation::Close(take, from, ..))
            if !matches!(context.terms.view(from.get(registers)), View::Compound(..))
                && !is_any(take, from) =>
        {
            from.get(registers).0.into()
        }
        Lookup::Proximity(_) => COMPOUND,
    }))
}
