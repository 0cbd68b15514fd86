//! Ends a round: checks the limits, and exchanges packets and reports with the other workers.
//!
//! A worker that meets a fault does not leave at once, since the others would wait for it. It reports the fault in the
//! next exchange, and all workers return an error from that same exchange.

use super::StratumRun;
use crate::batch::exchange::{BatchExchange, RoundReport};
use crate::batch::packet::{Packet, PacketReader};
use crate::row::{Cause, Fault};

/// This many derivations by term-making rules count as one new atom against the limit on creations. More lets a finite
/// recursion repeat itself for longer, and stops an infinite one later.
const ATOM_WEIGHT: u64 = 8;
/// The monitor is told of new atoms in batches of this many. More means less contention, and a coarser progress count.
const ATOMS_PER_PROGRESS_UPDATE: u64 = 1 << 14;

/// How likely a rule is to be the reason that a limit was hit. The fields are compared in order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Suspicion {
    makes_terms: bool,
    /// The rule comes from a clause, which a message can quote.
    has_clause: bool,
    joins: usize,
}

impl<const N: usize> StratumRun<'_, N> {
    /// Checks the limits and updates the monitor. Returns true if this worker has a fault, from a limit or from a rule.
    #[inline]
    pub(super) fn is_stopped(&mut self) -> bool {
        let settings = &self.shared.settings;
        if self.evaluator.sink.accepted - self.atoms_reported > ATOMS_PER_PROGRESS_UPDATE {
            settings.monitor.add_atoms(self.evaluator.sink.accepted - self.atoms_reported);
            self.atoms_reported = self.evaluator.sink.accepted;
            // No worker may have more than its share of the rows that its process can index.
            let rows = self.evaluator.sink.atoms() as usize * settings.workers;
            if let Some(cause) = settings.limits.capacity.exceeded(self.shared.terms.count(), rows) {
                self.shared.alarm.raise(cause);
            }
        }
        if let Some(most) = settings.limits.passed_rounds(self.deepest_round, self.evaluator.sink.derivations)
        {
            self.stop(Some(Cause::Rounds(most)));
        } else if self.creations() > self.shared.creation_limit
            || self.evaluator.sink.derivations > self.shared.derivation_limit
        {
            self.stop(Some(Cause::Creations));
        } else if self.shared.alarm.raised().is_some() {
            self.stop(None);
        }
        self.evaluator.sink.fault.is_some()
    }

    /// The work of the rules that make terms, in new atoms.
    fn creations(&self) -> u64 {
        self.evaluator.creations.min(self.evaluator.sink.accepted) + self.evaluator.creations / ATOM_WEIGHT
    }

    /// Records a fault and blames the most suspect rule, unless there is a fault already. Without a `cause`, the fault
    /// is the alarm's interruption.
    #[cold]
    fn stop(&mut self, cause: Option<Cause>) {
        let has_clause = |id: usize| self.shared.plan.rules[id].origin.is_some();
        let suspect = self.wiring.rules.iter().max_by_key(|rule| Suspicion {
            makes_terms: rule.creates,
            has_clause: has_clause(rule.id),
            joins: rule.body.joins.len(),
        });
        let suspect = suspect.map(|rule| rule.id);
        let fault = match suspect.zip(cause) {
            Some((rule, cause)) => Some(Fault::In(rule, cause)),
            None => self.shared.alarm.raised().map(|interruption| Fault::Interrupted(suspect, interruption)),
        };
        self.evaluator.sink.fault = self.evaluator.sink.fault.or(fault);
    }

    /// Ends a round, and returns the merged report of all workers. `waiting` is how many rows this worker has left to
    /// join, apart from those in packets.
    pub(super) fn swap(
        &mut self,
        exchange: &mut BatchExchange,
        waiting: usize,
    ) -> Result<RoundReport, Fault> {
        self.is_stopped();
        let creations = self.creations();
        let sink = &mut self.evaluator.sink;
        let unread: usize = self.inbox.iter().map(PacketReader::rows_left).sum();
        let report = RoundReport {
            unfinished: (waiting + unread + std::mem::take(&mut sink.sent)) as u64,
            atoms: sink.atoms(),
            creations,
            deepest_round: self.deepest_round,
            fault: sink.fault,
        };
        let (packets, total) = exchange.swap(&mut sink.outgoing, report);
        self.inbox.extend(packets.into_iter().filter(|packet| packet.rows() > 0).map(Packet::into_reader));
        if total.fault.is_none() && total.creations > self.shared.creation_limit {
            // Every worker sees the same total, so all of them stop here.
            self.stop(Some(Cause::Creations));
            return self.evaluator.sink.fault.map_or(Ok(total), Err);
        }
        total.fault.map_or(Ok(total), Err)
    }
}
