//! A stage is one segment of a rule with its registers. It unpacks the rows that a scan or a join gives it, and hands
//! them to its [`Continuation`].
//!
//! Negations and aggregates are outer joins: each waiting row runs once as if it had no match, and a match retracts
//! that result before it adds its own. This relies on a subquery having at most one row for each key.

use super::continuation::{COMPOUND, Continuation};
use super::packed::{grade, value_start};
use super::router::{CountChange, Port, Router};
use super::segments::{Boundary, Lookup, Segment, is_exact_key};
use super::shared::SharedState;
use crate::plan::{Join, RuleId, Scan};
use crate::program::Row;
use crate::qualification::Grade;
use crate::row::{Context, RangeIndex, State};
use crate::term::Term;
use smallvec::SmallVec;

pub(super) struct RuleStage<'a, const N: usize> {
    pub registers: Vec<Term>,
    /// The boundary at which the segment starts. `None` in the first stage of a rule.
    start: Option<Boundary>,
    rest: Continuation<'a, N>,
}

impl<'a, const N: usize> RuleStage<'a, N> {
    pub fn new(
        shared: &'a SharedState,
        context: &'a Context<'a, N>,
        rule: RuleId,
        segment: Segment,
        port: Port,
    ) -> Self {
        let (start, body) = (segment.start.clone(), &shared.plan.rules[rule].body);
        let rest = Continuation::new(shared, context, rule, segment, port);
        Self { registers: vec![Term::NIL; body.registers], start, rest }
    }

    /// Copies a row of a relation to the registers, and returns its value. Returns `None` if the scan rejects the row.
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

    /// Runs the first stage of a rule on a scanned row, or on the unit row if the rule scans nothing.
    #[inline]
    pub fn scan(&mut self, row: &[u32], change: CountChange, router: &mut Router) {
        let value = match &self.rest.body.scan {
            Some(scan) => self.load(scan, row),
            None => Some(self.rest.top()),
        };
        value.into_iter().for_each(|value| self.run(value.into(), change, router));
    }

    /// Runs the segment on what the registers hold.
    #[inline]
    pub fn run(&mut self, state: State<N>, change: CountChange, router: &mut Router) {
        self.rest.run(&mut self.registers, state, change, router);
    }

    /// Runs what a waiting row yields without any match: the empty case of a subquery, or the proximity of a constant
    /// to itself. An ordinary join yields nothing.
    #[inline]
    pub fn run_unmatched(&mut self, key: u64, left: &[u32], change: CountChange, router: &mut Router) {
        let Self { registers, start: Some(boundary), rest } = self else {
            unreachable!("the row has waited")
        };
        match &boundary.lookup {
            Lookup::Join(join) if join.role.is_subquery() => {
                let state = rest.resume(boundary, key, left, registers);
                rest.apply_subquery(join, None, registers, state, change, router);
            }
            Lookup::Proximity(operation) if key != COMPOUND => {
                let (state, itself) =
                    (rest.resume(boundary, key, left, registers), (Term(key as u32), rest.top()));
                rest.run_close_constant(operation, itself, registers, state, change, router);
            }
            _ => {}
        }
    }

    /// Runs the segment on the waiting row `left` and the indexed row `right`, unless their hashed keys merely collide.
    #[inline]
    pub fn run_pair(
        &mut self,
        key: u64,
        left: &[u32],
        right: &[u32],
        change: CountChange,
        router: &mut Router,
    ) {
        let Self { registers, start: Some(boundary), rest } = self else {
            unreachable!("the row has waited")
        };
        let (state, width) = (rest.resume(boundary, key, left, registers), rest.context.domain.width());
        let join = match &boundary.lookup {
            Lookup::Join(join) => join,
            Lookup::Proximity(operation) if key == COMPOUND => {
                return rest.run_in_version(operation, right[0], registers, state, change, router);
            }
            Lookup::Proximity(operation) => {
                return rest.run_close_constant(
                    operation,
                    (Term(right[0]), grade(right, 1, width)),
                    registers,
                    state,
                    change,
                    router,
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
            // Retract what `run_unmatched` derived from this row.
            rest.apply_subquery(join, None, registers, state, change.negated(), router);
            let found: SmallVec<[Term; 2]> = payload.iter().copied().map(Term).collect();
            return rest.apply_subquery(join, Some(&found), registers, state, change, router);
        }
        join.payload.iter().zip(payload).for_each(|(&(_, register), &word)| registers[register] = Term(word));
        let value = grade(right, value_start(payload.len() + hashed.len()), width);
        rest.run(registers, state.grade.glb(value).into(), change, router);
    }

    /// Puts a row that waits for a join back in the registers.
    fn resume_join(
        &mut self,
        key: u64,
        left: &[u32],
    ) -> (&Join, State<N>, &mut [Term], &mut Continuation<'a, N>) {
        let Self { registers, start: Some(boundary @ Boundary { lookup: Lookup::Join(_), .. }), rest } = self
        else {
            unreachable!("the row waits for a join")
        };
        let state = rest.resume(boundary, key, left, registers);
        (boundary.join().expect("it is a join"), state, registers, rest)
    }

    pub fn key_terms(&mut self, key: u64, left: &[u32]) -> Row {
        let (join, _, registers, _) = self.resume_join(key, left);
        join.key_terms(registers).collect()
    }

    /// The text that a row which waits for a similarity join seeks, and the lowest score that it accepts.
    pub fn sought(&mut self, key: u64, left: &[u32]) -> Option<(Term, f64)> {
        let (join, _, registers, rest) = self.resume_join(key, left);
        let range = join.range.as_ref()?;
        Some((registers[range.operands[0]], range.sought(registers, rest.context.terms)?.1))
    }

    /// Runs the segment on what a waiting row finds in `index`, which holds the indexed rows with its key.
    pub fn probe(
        &mut self,
        key: u64,
        left: &[u32],
        index: &RangeIndex<N>,
        change: CountChange,
        router: &mut Router,
    ) {
        let (join, state, registers, rest) = self.resume_join(key, left);
        let context = rest.context;
        index.probe(Some(0), join, context, registers, state, &mut |registers, state| {
            rest.run(registers, state, change, router)
        });
    }

    /// Whether any row of `index` is within the bounds of a waiting row.
    pub fn has_match_in(&mut self, key: u64, left: &[u32], index: &RangeIndex<N>) -> bool {
        let (join, _, registers, rest) = self.resume_join(key, left);
        index.concerns(Some(0), join, rest.context.terms, registers)
    }
}
