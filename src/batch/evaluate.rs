//! Runs one rule on one row: an index nested-loop join, depth first, whose conclusions go to the [`Sink`].
//!
//! The bindings live in one array of registers, which each match overwrites. No intermediate rows are stored. If the
//! rule has a [`BulkInsert`](super::wired_rule::BulkInsert), all matches of its last step are added in one tight loop.

use super::distribution::Distribution;
use super::index::Index;
use super::intersect::intersect;
use super::sink::Sink;
use super::table::RowBuffer;
use super::wired_rule::WiredRule;
use crate::limits::Alarm;
use crate::plan::{Operation, Register};
use crate::qualification::{Factor, Grade};
use crate::row::{Cause, Context, Fault, Matches, State};
use crate::term::{Term, View};
use crate::translate::Slot;
use std::ops::Range;

pub(super) struct Evaluator<'a, const N: usize> {
    pub context: &'a Context<'a, N>,
    pub alarm: &'a Alarm,
    pub distribution: &'a Distribution,
    pub sink: Sink<N>,
    /// How many conclusions the rules that make terms have drawn, new or not.
    pub creations: u64,
}

impl<const N: usize> Evaluator<'_, N> {
    /// Runs the rule on one row of the relation that it scans.
    #[inline]
    pub fn run(&mut self, rule: &WiredRule<N>, row: &[Term], grade: Grade<N>, registers: &mut [Term]) {
        let Some(grade) =
            rule.body.scan.as_ref().map_or(Some(grade), |scan| scan.load(row, grade, registers))
        else {
            return;
        };
        let context = self.context;
        match (&rule.body.operations[..], &rule.bulk_insert, &rule.body.joins[..]) {
            ([], ..) => self.join(rule, 0, registers, grade.into()),
            ([before @ .., last @ Operation::Close(_, from, threshold, _)], Some(bulk_insert), []) => {
                context.run(before, registers, grade.into(), &mut |registers, state| {
                    let from = from.get(registers);
                    let is_simple =
                        state.fault.is_none() && !matches!(context.terms.structure(from), View::Compound(..));
                    let close = context.proximity.neighbours(&from, 0, Grade::bound(threshold));
                    let close = Matches { terms: &close.symbols, grades: &close.degrees };
                    if !(is_simple
                        && self.insert_in_bulk(
                            rule,
                            close,
                            &[bulk_insert.member],
                            None,
                            registers,
                            state.grade,
                        ))
                    {
                        self.operate(rule, std::slice::from_ref(last), 0, registers, state);
                    }
                });
            }
            (operations, ..) => self.operate(rule, operations, 0, registers, grade.into()),
        }
    }

    /// Applies `operations`, then continues with join number `join`, or concludes if the rule has no more joins.
    #[inline(never)]
    pub fn operate(
        &mut self,
        rule: &WiredRule<N>,
        operations: &[Operation],
        join: usize,
        registers: &mut [Term],
        state: State<N>,
    ) {
        self.context.run(operations, registers, state, &mut |registers, state| {
            self.join(rule, join, registers, state)
        });
    }

    #[inline]
    fn join(&mut self, rule: &WiredRule<N>, number: usize, registers: &mut [Term], state: State<N>) {
        let Some(join) = rule.body.joins.get(number) else { return self.conclude(rule, registers, state) };
        if let Some(cause) =
            state.fault.filter(|&cause| !join.role.is_subquery() || cause.is_always_reported())
        {
            return cause.raise(false).unwrap_or_else(|cause| self.fail(rule, cause));
        }
        if let Some(range) = &join.range {
            return match range.similarity {
                Some(_) => self.join_similar(rule, number, registers, state),
                None => self.join_in_range(rule, number, registers, state),
            };
        }
        if let Some(detour) = rule.detours[number]
            && let Some(worker) = self.distribution.foreign_owner(registers[detour.register])
        {
            return self.sink.send_registers(
                worker,
                detour.address,
                &registers[..rule.body.registers],
                state,
            );
        }
        let index = rule.index(number);
        let rows = find(index, &join.key, registers);
        if join.role.is_subquery() {
            if join.apply_subquery((!rows.is_empty()).then(|| index.matches(rows).terms), registers) {
                self.operate(rule, &join.then, number + 1, registers, state);
            }
        } else if let Some(key) = &rule.list_keys[number] {
            self.intersect(rule, number, index.matches(rows), key, registers, state.grade);
        } else if join.witness_tests > 0 {
            self.find_witness(rule, number, index.matches(rows), registers, state.grade);
        } else if !rows.is_empty() {
            let attenuations = index.attenuations().map(|all| &all[rows.clone()]);
            self.each_match(
                rule,
                number,
                index.matches(rows),
                &rule.payloads[number],
                attenuations,
                registers,
                state.grade,
            );
        }
    }

    /// Whether a fault or an alarm has ended the run. One row can start a cross product that outlasts any limit, so
    /// every join that can have many matches checks this.
    #[inline]
    pub fn is_stopped(&self) -> bool {
        self.sink.fault.is_some() || self.alarm.raised().is_some()
    }

    /// Runs join number `join` and the next one together, by intersecting `matches` with the next join's sorted list.
    #[inline(never)]
    fn intersect(
        &mut self,
        rule: &WiredRule<N>,
        join: usize,
        matches: Matches<N>,
        key: &[(usize, Register)],
        registers: &mut [Term],
        grade: Grade<N>,
    ) {
        if matches.terms.is_empty() || self.is_stopped() {
            return;
        }
        let lists = rule.index(join + 1);
        intersect(matches, lists.matches(find(lists, key, registers)), |term, both| {
            registers[rule.payloads[join][0]] = term;
            self.operate(rule, &rule.body.joins[join + 1].then, join + 2, registers, grade.glb(both).into());
        });
    }

    /// Continues the rule for each match of a join, after copying the match's terms to the registers in `payload`.
    #[inline]
    #[expect(clippy::too_many_arguments, reason = "a struct here is rebuilt for each row")]
    pub fn each_match(
        &mut self,
        rule: &WiredRule<N>,
        join: usize,
        matches: Matches<N>,
        payload: &[Register],
        attenuations: Option<&[Grade<N>]>,
        registers: &mut [Term],
        grade: Grade<N>,
    ) {
        if join + 1 == rule.body.joins.len()
            && self.insert_in_bulk(rule, matches, payload, attenuations, registers, grade)
        {
            return;
        }
        if self.is_stopped() {
            return;
        }
        for (number, &other) in matches.grades.iter().enumerate() {
            let terms = &matches.terms[number * payload.len()..];
            payload.iter().zip(terms).for_each(|(&register, &term)| registers[register] = term);
            self.operate(rule, &rule.body.joins[join].then, join + 1, registers, grade.glb(other).into());
        }
    }

    /// Adds the conclusions of all matches in one loop. Returns false, having added nothing, if the rule or the row
    /// does not allow a bulk insert; the caller must then take the matches one by one.
    #[inline(always)]
    fn insert_in_bulk(
        &mut self,
        rule: &WiredRule<N>,
        matches: Matches<N>,
        payload: &[Register],
        attenuations: Option<&[Grade<N>]>,
        registers: &[Term],
        grade: Grade<N>,
    ) -> bool {
        let (Some(bulk_insert), sink) = (&rule.bulk_insert, &mut self.sink) else { return false };
        let Some(offset) = payload.iter().position(|&register| register == bulk_insert.member) else {
            return false;
        };
        let owner = match bulk_insert.partition {
            _ if rule.creates => return false,
            Some(slot) => sink.owner(slot.get(registers)),
            None if sink.owners == 1 => 0,
            None => return false,
        };
        let (mut short, mut long) = ([Term::NIL; SHORT_ROW], RowBuffer::new());
        let key = terms_of(&bulk_insert.key, registers, &mut short, &mut long);
        let Matches { terms, grades } = matches;
        let (count, width) = (grades.len(), payload.len());
        match (&bulk_insert.factor, attenuations) {
            (Some(factor), _) => sink.offer_members(
                owner,
                rule.number,
                rule.target,
                key,
                count,
                #[inline(always)]
                |at| (terms[at * width + offset], factor.apply(grade.glb(grades[at]))),
            ),
            (None, Some(by)) => sink.offer_members(
                owner,
                rule.number,
                rule.target,
                key,
                count,
                #[inline(always)]
                |at| (terms[at * width + offset], Factor::new(by[at]).apply(grade.glb(grades[at]))),
            ),
            (None, None) => return false,
        }
        sink.derivations += count as u64;
        true
    }

    #[inline]
    fn conclude(&mut self, rule: &WiredRule<N>, registers: &[Term], state: State<N>) {
        let grade = match self.context.conclude(rule.body, registers, state) {
            Ok(Some(grade)) => grade,
            Ok(None) => return,
            Err(cause) => return self.fail(rule, cause),
        };
        let step = u32::from(rule.creates);
        self.creations += u64::from(step);
        self.sink.derivations += 1;
        self.sink.round += step;
        let (mut short, mut long) = ([Term::NIL; SHORT_ROW], RowBuffer::new());
        let row = terms_of(&rule.body.head, registers, &mut short, &mut long);
        self.sink.offer(rule.number, rule.target, row, grade);
        self.sink.round -= step;
    }

    /// Records a run-time error of the rule, unless an earlier fault is recorded.
    #[cold]
    pub fn fail(&mut self, rule: &WiredRule<N>, cause: Cause) {
        self.sink.fault.get_or_insert(Fault::In(rule.id, cause));
    }
}

/// The positions in `index` of the rows whose key is in the registers.
#[inline(always)]
pub(super) fn find<const N: usize>(
    index: &Index<N>,
    key: &[(usize, Register)],
    registers: &[Term],
) -> Range<usize> {
    match *key {
        [(_, only)] => index.find(&[registers[only]]),
        [(_, first), (_, second)] => index.find(&[registers[first], registers[second]]),
        _ => index.find(&key.iter().map(|&(_, register)| registers[register]).collect::<RowBuffer>()),
    }
}

/// Rows of up to this many terms are built in a plain array. More would spare wider rows the slower [`RowBuffer`], but
/// needs a further arm in [`terms_of`] for each width and a larger array to clear for every row.
const SHORT_ROW: usize = 3;

/// Reads the terms of `slots` into `short` if they fit, and otherwise into `long`. Filling an array costs far less than
/// growing a [`RowBuffer`].
#[inline(always)]
fn terms_of<'a>(
    slots: &[Slot],
    registers: &[Term],
    short: &'a mut [Term; SHORT_ROW],
    long: &'a mut RowBuffer,
) -> &'a [Term] {
    let get = |at: usize| slots[at].get(registers);
    match slots.len() {
        1 => short[0] = get(0),
        2 => (short[0], short[1]) = (get(0), get(1)),
        SHORT_ROW => *short = [get(0), get(1), get(2)],
        _ => {
            long.extend(slots.iter().map(|slot| slot.get(registers)));
            return long;
        }
    }
    &short[..slots.len()]
}
