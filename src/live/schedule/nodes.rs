//! Delivers batches of updates to their nodes, and runs the steps in which nodes apply what they have buffered.
//!
//! Aggregates and range joins buffer their input until a flush. A node is listed in `unflushed` once, when its first
//! change is buffered.

use super::{CHUNK_ROWS, ROUND_WORDS, Schedule};
use crate::live::hash_join::INDEXED;
use crate::live::network::{NetworkNode, OperatorNetwork, PhaseStep, Readers};
use crate::live::packed::{pack, padded};
use crate::live::router::{CountChange, NodeId, updates};
use std::sync::atomic::Ordering::Relaxed;

impl<const N: usize> Schedule<'_, '_, N> {
    /// Handles the updates in the inboxes, and all that they cause on this worker. Returns true once the inboxes are
    /// empty, and false if the round must end first, because much is waiting to be sent or the workers have halted.
    pub(super) fn drain_inboxes(&mut self) -> bool {
        while self.router.unsent_words() < ROUND_WORDS && !self.shared.is_halted.load(Relaxed) {
            let Some(node) = self.router.take(&mut self.batch) else { return true };
            self.handle_batch(node);
        }
        false
    }

    fn handle_batch(&mut self, node: NodeId) {
        let OperatorNetwork {
            nodes, readers: Readers { stages, .. }, arranged_indexes, widths, phases, ..
        } = &mut self.network;
        let (batch, router, terms) =
            (updates(&self.batch, widths[node]), &mut self.router, &*self.shared.terms);
        match &mut nodes[node] {
            NetworkNode::Faults => {
                batch.for_each(|it| {
                    *self.faults.entry(padded(it.row)).or_default() += i64::from(it.change.count)
                });
            }
            NetworkNode::Reduce(reduce, _) => {
                let before = reduce.atoms();
                self.outcome.candidates +=
                    if phases[self.phase].makes_terms { batch.clone().count() } else { 0 };
                reduce.record(batch, &mut self.agenda);
                self.atoms += reduce.atoms() - before;
            }
            NetworkNode::Hash(join) => batch.for_each(|update| join.apply(update, stages, router)),
            NetworkNode::Delta(join) => batch.for_each(|update| join.apply(update, stages, router)),
            // One row can match every text, so a whole batch may outgrow the memory limit.
            NetworkNode::Similarity(join) => batch
                .take_while(|_| !self.shared.is_halted.load(Relaxed))
                .for_each(|update| join.apply(update, stages, terms, router)),
            NetworkNode::Groups(groups, _) => {
                if !groups.has_changes() {
                    self.unflushed.entry(PhaseStep::FlushGroups).or_default().push(node);
                }
                batch.for_each(|update| groups.record(update, &self.shared.terms));
            }
            NetworkNode::DynamicComponents(components, _) => {
                if !components.has_changes() {
                    self.unflushed.entry(PhaseStep::FlushGroups).or_default().push(node);
                }
                batch.for_each(|update| components.record(update));
            }
            NetworkNode::Range(join) => {
                let had_changes = join.has_changes();
                batch.for_each(|update| join.apply(update, stages, terms, router));
                if join.has_changes() && !had_changes {
                    self.unflushed.entry(PhaseStep::FlushRanges).or_default().push(node);
                }
            }
            NetworkNode::Arranged => {
                let arrangements = self.arrangements.as_mut().expect("the plan has such a join");
                self.is_unsealed = true;
                for update in batch {
                    if update.tag & INDEXED != 0 {
                        arrangements.update(update.tag & !INDEXED, update);
                        continue;
                    }
                    stages[update.tag as usize].run_unmatched(update.key, update.row, update.change, router);
                    arrangements.update(arranged_indexes[&update.tag], update);
                }
            }
        }
    }

    pub(super) fn flush(&mut self, step: PhaseStep) {
        let top = self.shared.plan.domain.top();
        for node in self.unflushed.remove(&step).unwrap_or_default() {
            let OperatorNetwork { nodes, readers: Readers { stages, scratch, .. }, .. } = &mut self.network;
            let (router, terms) = (&mut self.router, &*self.shared.terms);
            match &mut nodes[node] {
                NetworkNode::Groups(groups, reader) => groups.flush(terms, &top, |row, count| {
                    reader.read(row, CountChange { time: 0, count }, stages, scratch, router)
                }),
                NetworkNode::DynamicComponents(components, reader) => components.flush(|row, count| {
                    reader.read(&pack(row, &top.0), CountChange { time: 0, count }, stages, scratch, router)
                }),
                NetworkNode::Range(join) => join.flush(stages, terms, router),
                _ => unreachable!("no other node puts changes aside"),
            }
        }
        self.drain_inboxes();
    }

    pub(super) fn seal(&mut self) {
        self.is_unsealed = false;
        self.arrangements.iter_mut().for_each(|arrangements| arrangements.seal());
    }

    /// Runs the next stage on each pair that the arrangements have joined. When there is none, steps the timely worker,
    /// at most once, to get more.
    pub(super) fn take_arranged(&mut self) {
        let mut has_worked = false;
        while let Some(arrangements) = &mut self.arrangements {
            let (stages, mut is_empty) = (&mut self.network.readers.stages, true);
            arrangements.take_pairs(CHUNK_ROWS, &mut |stage, key, left, right, count| {
                stages[stage].run_pair(key, left, right, CountChange { time: 0, count }, &mut self.router);
                is_empty = false;
            });
            if !self.drain_inboxes() || (is_empty && has_worked) {
                return;
            }
            if is_empty {
                self.exchange.step();
                has_worked = true;
            }
        }
    }
}
