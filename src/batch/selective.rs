//! The joins that use only some of the rows under their key: range joins, which search a sorted index, and semi-joins,
//! which stop at the first witness that cannot be improved on.
//!
//! With partially ordered values no single witness may be best, so a semi-join continues with a Pareto front of values.

use super::evaluate::Evaluator;
use super::table::RowBuffer;
use super::wired_rule::WiredRule;
use crate::qualification::Grade;
use crate::row::{Matches, State};
use crate::term::Term;
use smallvec::SmallVec;

impl<const N: usize> Evaluator<'_, N> {
    #[inline(never)]
    pub fn join_in_range(
        &mut self,
        rule: &WiredRule<N>,
        number: usize,
        registers: &mut [Term],
        state: State<N>,
    ) {
        if self.is_stopped() {
            return;
        }
        let (join, context) = (&rule.body.joins[number], self.context);
        let index = rule.sorted_indexes[number].as_ref().and_then(|it| it.get()).expect("the index is built");
        let group = index.keys.find(&join.key_terms(registers).collect::<RowBuffer>());
        index.rows.probe(group, join, context, registers, state, &mut |registers, state| {
            self.operate(rule, &join.then, number + 1, registers, state)
        });
    }

    /// Continues the rule once for each best value among the matches that pass the join's tests. The search ends early
    /// at a match that does not lower `grade`, since no other can be better.
    #[inline(never)]
    pub fn find_witness(
        &mut self,
        rule: &WiredRule<N>,
        number: usize,
        matches: Matches<N>,
        registers: &mut [Term],
        grade: Grade<N>,
    ) {
        let (then, payload) = (&rule.body.joins[number].then, &rule.payloads[number]);
        let (tests, rest) = then.split_at(rule.body.joins[number].witness_tests);
        let mut front = SmallVec::<[Grade<N>; 2]>::new();
        for (terms, &other) in matches.terms.chunks_exact(payload.len()).zip(matches.grades) {
            payload.iter().zip(terms).for_each(|(&register, &term)| registers[register] = term);
            self.context
                .run(tests, registers, grade.into(), &mut |_, _| _ = grade.glb(other).add_to(&mut front));
            if front.first() == Some(&grade) || self.is_stopped() {
                break;
            }
        }
        front.into_iter().for_each(|grade| self.operate(rule, rest, number + 1, registers, grade.into()));
    }
}
