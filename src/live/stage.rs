//! Runs one segment of a rule on packed rows, and sends what comes out to the next node.
//!
//! The proximity of constants is a collection like any other. That of compound terms is a function
//! of the whole relation, so such rows join a single row that holds its version: when that is
//! replaced, what they gave under the old version is taken back and given anew.

use super::mail::{Change, Mail, Port};
use super::network::FAULTS;
use super::packed::{grade, key_of, pack_fault, pack_into, value_start};
use super::segments::{Meeting, Pause, Segment, is_exact_key};
use super::shared::Shared;
use crate::plan::{Body, Join, Operation, RuleId, Scan, Take};
use crate::program::Row;
use crate::qualification::Grade;
use crate::row::{Cause, Context, Fault, Nearness, RangeIndex, State};
use crate::term::{Term, View};
use crate::translate::Slot;
use smallvec::SmallVec;

/// The key under which rows meet the version of the proximity relation. No term has it.
pub(super) const COMPOUND: u64 = u64::MAX;

pub(super) struct Stage<'a, const N: usize> {
    pub registers: Vec<Term>,
    /// What the rows have waited for. `None` in the first stage of a rule.
    after: Option<Pause>,
    rest: Rest<'a, N>,
}

/// What is done with a row once it is in the registers.
struct Rest<'a, const N: usize> {
    shared: &'a Shared,
    /// It knows no proximity, since every step that reads one is a pause.
    context: &'a Context<'a, N>,
    rule: RuleId,
    body: &'a Body,
    operations: Vec<Operation>,
    before: Option<Pause>,
    port: Port,
    /// The threshold of the relation that the rule adds to.
    bound: Grade<N>,
    attenuates: bool,
    words: Vec<u32>,
}

impl<'a, const N: usize> Stage<'a, N> {
    pub fn new(
        shared: &'a Shared,
        context: &'a Context<'a, N>,
        rule: RuleId,
        segment: Segment,
        port: Port,
    ) -> Self {
        let (Segment { after, operations, before }, body) = (segment, &shared.plan.rules[rule].body);
        let bound = Grade::bound(&shared.plan.relations[shared.plan.rules[rule].target].threshold);
        let attenuates = !body.attenuation.is_top();
        let rest = Rest {
            shared,
            context,
            rule,
            body,
            operations,
            before,
            port,
            bound,
            attenuates,
            words: Vec::new(),
        };
        Self { registers: vec![Term::NIL; body.registers], after, rest }
    }

    /// Copies a row of a relation to the registers, and gives its value if the scan wants it.
    #[inline]
    pub fn load(&mut self, scan: &Scan, row: &[u32]) -> Option<Grade<N>> {
        let (arity, mut terms) = (scan.columns.len(), SmallVec::<[Term; 8]>::new());
        row[..arity].iter().for_each(|&word| terms.push(Term(word)));
        scan.load(
            &terms,
            grade(row, value_start(arity), self.rest.context.domain.width()),
            &mut self.registers,
        )
    }

    /// For the first stage of a rule, with a row of what it scans or else the one empty row.
    #[inline]
    pub fn scan(&mut self, row: &[u32], change: Change, mail: &mut Mail) {
        let value = match &self.rest.body.scan {
            Some(scan) => self.load(scan, row),
            None => Some(self.rest.top()),
        };
        value.into_iter().for_each(|value| self.go_on(value.into(), change, mail));
    }

    /// Goes on from what the registers hold.
    #[inline]
    pub fn go_on(&mut self, state: State<N>, change: Change, mail: &mut Mail) {
        self.rest.run(&mut self.registers, state, change, mail);
    }

    /// A row that waits for a summary or a proximity also goes on once as if it met nothing.
    #[inline]
    pub fn go_alone(&mut self, key: u64, left: &[u32], change: Change, mail: &mut Mail) {
        let Self { registers, after: Some(pause), rest } = self else { unreachable!("the row has waited") };
        match &pause.meeting {
            Meeting::Join(join) if join.role.is_summary() => {
                let state = rest.resume(pause, key, left, registers);
                rest.summarize(join, None, registers, state, change, mail);
            }
            Meeting::Proximity(operation) if key != COMPOUND => {
                let (state, itself) =
                    (rest.resume(pause, key, left, registers), (Term(key as u32), rest.top()));
                rest.approach(operation, itself, registers, state, change, mail);
            }
            _ => {}
        }
    }

    /// Goes on with a waiting row and one that it has met.
    #[inline]
    pub fn meet(&mut self, key: u64, left: &[u32], right: &[u32], change: Change, mail: &mut Mail) {
        let Self { registers, after: Some(pause), rest } = self else { unreachable!("the row has waited") };
        let (state, width) = (rest.resume(pause, key, left, registers), rest.context.domain.width());
        let join = match &pause.meeting {
            Meeting::Join(join) => join,
            Meeting::Proximity(operation) if key == COMPOUND => {
                return rest.approach_in_version(operation, right[0], registers, state, change, mail);
            }
            Meeting::Proximity(operation) => {
                return rest.approach(
                    operation,
                    (Term(right[0]), grade(right, 1, width)),
                    registers,
                    state,
                    change,
                    mail,
                );
            }
        };
        let (payload, hashed) =
            (&right[..join.payload.len()], if is_exact_key(join) { &[][..] } else { &join.key });
        if !hashed
            .iter()
            .zip(&right[payload.len()..])
            .all(|(&(_, register), &word)| registers[register].0 == word)
        {
            return;
        }
        if join.role.is_summary() {
            // What the row gave alone is taken back.
            rest.summarize(join, None, registers, state, change.negated(), mail);
            let found: SmallVec<[Term; 2]> = payload.iter().copied().map(Term).collect();
            return rest.summarize(join, Some(&found), registers, state, change, mail);
        }
        join.payload.iter().zip(payload).for_each(|(&(_, register), &word)| registers[register] = Term(word));
        let value = grade(right, value_start(payload.len() + hashed.len()), width);
        rest.run(registers, state.grade.glb(value).into(), change, mail);
    }

    /// Puts a row that waits for a join back in the registers.
    fn resume_join(&mut self, key: u64, left: &[u32]) -> (&Join, State<N>, &mut [Term], &mut Rest<'a, N>) {
        let Self { registers, after: Some(pause @ Pause { meeting: Meeting::Join(_), .. }), rest } = self
        else {
            unreachable!("the row waits for a join")
        };
        let state = rest.resume(pause, key, left, registers);
        (pause.join().expect("it is a join"), state, registers, rest)
    }

    pub fn key_terms(&mut self, key: u64, left: &[u32]) -> Row {
        let (join, _, registers, _) = self.resume_join(key, left);
        join.key.iter().map(|&(_, register)| registers[register]).collect()
    }

    /// Goes on with what a waiting row finds in an index of the rows with its key.
    pub fn probe(&mut self, key: u64, left: &[u32], index: &RangeIndex<N>, change: Change, mail: &mut Mail) {
        let (join, state, registers, rest) = self.resume_join(key, left);
        let context = rest.context;
        index.probe(Some(0), join, context, registers, state, &mut |registers, state| {
            rest.run(registers, state, change, mail)
        });
    }

    pub fn is_concerned(&mut self, key: u64, left: &[u32], index: &RangeIndex<N>) -> bool {
        let (join, _, registers, rest) = self.resume_join(key, left);
        index.concerns(Some(0), join, rest.context.terms, registers)
    }
}

impl<const N: usize> Rest<'_, N> {
    fn top(&self) -> Grade<N> {
        Grade::from_stored(&self.context.domain.top().0)
    }

    #[inline(always)]
    fn resume(&self, pause: &Pause, key: u64, left: &[u32], registers: &mut [Term]) -> State<N> {
        pause.carried.iter().zip(left).for_each(|(&register, &word)| registers[register] = Term(word));
        if let Some(join) = pause.join().filter(|join| is_exact_key(join)) {
            let halves = [Term(key as u32), Term((key >> 32) as u32)];
            join.key.iter().rev().zip(halves).for_each(|(&(_, register), term)| registers[register] = term);
        }
        let faults = [None, Some(Cause::Overflow), Some(Cause::Undetermined)];
        let fault = pause.carries_fault.then(|| faults[left[pause.carried.len()] as usize]).flatten();
        State { grade: grade(left, value_start(pause.terms()), self.context.domain.width()), fault }
    }

    fn summarize(
        &mut self,
        join: &Join,
        found: Option<&[Term]>,
        registers: &mut [Term],
        state: State<N>,
        change: Change,
        mail: &mut Mail,
    ) {
        if join.summarize(found, registers) {
            self.run(registers, state, change, mail);
        }
    }

    /// Goes on with a constant that is close to the one in hand, and their proximity.
    fn approach(
        &mut self,
        operation: &Operation,
        (term, closeness): (Term, Grade<N>),
        registers: &mut [Term],
        state: State<N>,
        change: Change,
        mail: &mut Mail,
    ) {
        let Operation::Close(take, _, threshold, role) = operation else {
            unreachable!("only `Close` meets constants")
        };
        if threshold.admits(&closeness.0) && take.accepts(term, registers) {
            self.run(
                registers,
                State { grade: state.grade.glb(role.weigh(closeness)), ..state },
                change,
                mail,
            );
        }
    }

    fn approach_in_version(
        &mut self,
        operation: &Operation,
        version: u32,
        registers: &mut [Term],
        state: State<N>,
        change: Change,
        mail: &mut Mail,
    ) {
        let (Some(snapshot), &Context { terms, domain, .. }) =
            (self.shared.snapshots.get(version), self.context)
        else {
            return;
        };
        let nearness =
            snapshot.nearness.get_or_init(|| Box::new(Nearness::<N>::new(&snapshot.proximity, domain)));
        let context = Context::new(terms, domain, nearness.downcast_ref::<Nearness<N>>().expect("one width"));
        let operations = std::slice::from_ref(operation);
        context.run(operations, registers, state, &mut |registers, state| {
            self.run(registers, state, change, mail)
        });
    }

    #[inline]
    fn run(&mut self, registers: &mut [Term], state: State<N>, change: Change, mail: &mut Mail) {
        let Self { shared, context, rule, body, operations, before, port, bound, attenuates, words } = self;
        context.run(operations, registers, state, &mut |registers, state| {
            let outcome = match before {
                Some(pause) => suspend(pause, registers, state, context, words),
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
                Ok(key) => key.into_iter().for_each(|key| mail.send(*port, key, words, change)),
                Err(Cause::TooManyVariants) => shared.halt(Fault::In(*rule, Cause::TooManyVariants)),
                Err(cause) => mail.send(FAULTS, 0, &pack_fault(*rule, cause), change),
            }
        });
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
