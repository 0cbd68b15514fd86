//! Runs one segment of a rule on packed rows, and sends what comes out to the next node.

use super::continuation::{COMPOUND, Continuation};
use super::mail::{Change, Mail, Port};
use super::packed::{grade, value_start};
use super::segments::{Meeting, Pause, Segment, is_exact_key};
use super::shared::Shared;
use crate::plan::{Join, RuleId, Scan};
use crate::program::Row;
use crate::qualification::Grade;
use crate::row::{Context, RangeIndex, State};
use crate::term::Term;
use smallvec::SmallVec;

pub(super) struct Stage<'a, const N: usize> {
    pub registers: Vec<Term>,
    /// What the rows have waited for. `None` in the first stage of a rule.
    after: Option<Pause>,
    rest: Continuation<'a, N>,
}

impl<'a, const N: usize> Stage<'a, N> {
    pub fn new(
        shared: &'a Shared,
        context: &'a Context<'a, N>,
        rule: RuleId,
        segment: Segment,
        port: Port,
    ) -> Self {
        let (after, body) = (segment.after.clone(), &shared.plan.rules[rule].body);
        let rest = Continuation::new(shared, context, rule, segment, port);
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
            Meeting::Join(join) if join.role.is_subquery() => {
                let state = rest.resume(pause, key, left, registers);
                rest.apply_subquery(join, None, registers, state, change, mail);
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
        if join.role.is_subquery() {
            // What the row gave alone is taken back.
            rest.apply_subquery(join, None, registers, state, change.negated(), mail);
            let found: SmallVec<[Term; 2]> = payload.iter().copied().map(Term).collect();
            return rest.apply_subquery(join, Some(&found), registers, state, change, mail);
        }
        join.payload.iter().zip(payload).for_each(|(&(_, register), &word)| registers[register] = Term(word));
        let value = grade(right, value_start(payload.len() + hashed.len()), width);
        rest.run(registers, state.grade.glb(value).into(), change, mail);
    }

    /// Puts a row that waits for a join back in the registers.
    fn resume_join(
        &mut self,
        key: u64,
        left: &[u32],
    ) -> (&Join, State<N>, &mut [Term], &mut Continuation<'a, N>) {
        let Self { registers, after: Some(pause @ Pause { meeting: Meeting::Join(_), .. }), rest } = self
        else {
            unreachable!("the row waits for a join")
        };
        let state = rest.resume(pause, key, left, registers);
        (pause.join().expect("it is a join"), state, registers, rest)
    }

    pub fn key_terms(&mut self, key: u64, left: &[u32]) -> Row {
        let (join, _, registers, _) = self.resume_join(key, left);
        join.key_terms(registers).collect()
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
