//! Ends a round: checks the limits, and swaps rows and reports with the other workers.

use super::Run;
use crate::batch::exchange::{Exchange, Report};
use crate::batch::parcel::{Opened, Parcel};
use crate::row::{Cause, Fault};

/// A new atom weighs this many repeated derivations against the limit on creations.
const ATOM_WEIGHT: u64 = 8;

impl<const N: usize> Run<'_, N> {
    /// Checks the limits, and notes the first fault.
    #[inline]
    pub(super) fn is_stopped(&mut self) -> bool {
        let settings = &self.shared.settings;
        if self.evaluator.sink.accepted - self.atoms_reported > 1 << 14 {
            settings.monitor.add_atoms(self.evaluator.sink.accepted - self.atoms_reported);
            self.atoms_reported = self.evaluator.sink.accepted;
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

    #[cold]
    fn stop(&mut self, cause: Option<Cause>) {
        let has_clause = |id: usize| self.shared.plan.rules[id].origin.is_some();
        let suspect = self
            .wiring
            .rules
            .iter()
            .max_by_key(|rule| (rule.creates, has_clause(rule.id), rule.body.joins.len()));
        let suspect = suspect.map(|rule| rule.id);
        let fault = match suspect.zip(cause) {
            Some((rule, cause)) => Some(Fault::In(rule, cause)),
            None => self.shared.alarm.raised().map(|interruption| Fault::Interrupted(suspect, interruption)),
        };
        self.evaluator.sink.fault = self.evaluator.sink.fault.or(fault);
    }

    /// Ends a round. `waiting` is how many rows this worker has left, apart from its parcels.
    pub(super) fn swap(&mut self, exchange: &mut Exchange, waiting: usize) -> Result<Report, Fault> {
        self.is_stopped();
        let creations = self.creations();
        let sink = &mut self.evaluator.sink;
        let unopened: usize = self.inbox.iter().map(Opened::rows_left).sum();
        let report = Report {
            unfinished: (waiting + unopened + std::mem::take(&mut sink.sent)) as u64,
            atoms: sink.atoms(),
            creations,
            deepest_round: self.deepest_round,
            fault: sink.fault,
        };
        let (parcels, total) = exchange.swap(&mut sink.outgoing, report);
        self.inbox.extend(parcels.into_iter().filter(|parcel| parcel.rows() > 0).map(Parcel::open));
        if total.fault.is_none() && total.creations > self.shared.creation_limit {
            // Every worker sees the same total, so all of them stop here.
            self.stop(Some(Cause::Creations));
            return self.evaluator.sink.fault.map_or(Ok(total), Err);
        }
        total.fault.map_or(Ok(total), Err)
    }
}
