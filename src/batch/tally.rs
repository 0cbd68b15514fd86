//! One worker's count of the work of each rule of a stratum, kept only if statistics are wanted. The executor takes a
//! mark before some work and charges the difference to a rule afterwards. The counts reach the shared statistics when
//! the tally is dropped.

use super::sink::Sink;
use super::wired_rule::WiredRule;
use crate::plan::Plan;
use crate::statistics::{ClauseStatistics, Statistics};
use crate::translate::RelationId;
use std::time::Instant;

pub(super) struct Tally<'a>(Option<(&'a Statistics, Vec<(ClauseStatistics, RelationId)>)>);

/// The time, and the sink's counts of derivations and accepted rows, before some work. `None` without statistics.
pub(super) type Mark = Option<(Instant, u64, u64)>;

impl<'a> Tally<'a> {
    pub fn new<const N: usize>(
        statistics: Option<&'a Statistics>,
        rules: &[WiredRule<N>],
        plan: &Plan,
    ) -> Self {
        let start = |wired: &WiredRule<N>| {
            let rule = &plan.rules[wired.id];
            let clause = match &rule.origin {
                Some(clause) => {
                    format!("{}: {}", clause.place, crate::error::abridged(&clause.place.one_line()))
                }
                None => format!("facts and proximity of {}", plan.relations[rule.target].name.predicate()),
            };
            (ClauseStatistics { clause, time: wired.wiring_time, ..ClauseStatistics::default() }, rule.target)
        };
        Self(statistics.map(|statistics| (statistics, rules.iter().map(start).collect())))
    }

    #[inline]
    pub fn mark<const N: usize>(&self, sink: &Sink<N>) -> Mark {
        self.0.as_ref().map(|_| (Instant::now(), sink.derivations, sink.accepted))
    }

    #[inline]
    pub fn charge<const N: usize>(&mut self, rule: usize, mark: Mark, sink: &Sink<N>) {
        if let (Some((_, rules)), Some((started, derivations, accepted))) = (&mut self.0, mark) {
            rules[rule].0.time += started.elapsed();
            rules[rule].0.derivations += sink.derivations - derivations;
            rules[rule].0.facts += sink.accepted - accepted;
        }
    }
}

/// Reporting on drop lets a run that hit a limit tell where its time went, too.
impl Drop for Tally<'_> {
    fn drop(&mut self) {
        if let Some((statistics, rules)) = self.0.take() {
            rules.into_iter().for_each(|(work, target)| statistics.add(work, target));
        }
    }
}
