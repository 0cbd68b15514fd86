//! Hands differences to the nodes that they are for, and works off what those have put aside.

use super::{PIECE, ROUND_WORDS, Schedule};
use crate::live::hash_join::INDEXED;
use crate::live::mail::{Change, NodeId, differences};
use crate::live::network::{Network, Node, Readers, Step};
use crate::live::packed::{pack, padded};
use std::sync::atomic::Ordering::Relaxed;

impl<const N: usize> Schedule<'_, '_, N> {
    /// Handles the differences that have arrived, and all that they cause here. False if the round must end first.
    pub(super) fn follow_up(&mut self) -> bool {
        while self.mail.unsent_words() < ROUND_WORDS && !self.shared.is_halted.load(Relaxed) {
            let Some(node) = self.mail.take(&mut self.batch) else { return true };
            self.handle_batch(node);
        }
        false
    }

    fn handle_batch(&mut self, node: NodeId) {
        let Network { nodes, readers: Readers { stages, .. }, arranged_indexes, widths, phases, .. } =
            &mut self.network;
        let (batch, mail, terms) =
            (differences(&self.batch, widths[node]), &mut self.mail, &*self.shared.terms);
        match &mut nodes[node] {
            Node::Faults => {
                batch.for_each(|it| {
                    *self.faults.entry(padded(it.row)).or_default() += i64::from(it.change.count)
                });
            }
            Node::Ledger(ledger, _) => {
                let before = ledger.atoms();
                self.outcome.candidates +=
                    if phases[self.phase].makes_terms { batch.clone().count() } else { 0 };
                ledger.record(batch, &mut self.agenda);
                self.atoms += ledger.atoms() - before;
            }
            Node::Hash(join) => batch.for_each(|difference| join.apply(difference, stages, mail)),
            Node::Delta(join) => batch.for_each(|difference| join.apply(difference, stages, mail)),
            Node::Groups(groups, _) => {
                if !groups.has_changes() {
                    self.unflushed.entry(Step::FlushGroups).or_default().push(node);
                }
                batch.for_each(|difference| groups.record(difference, terms));
            }
            Node::Components(components, _) => {
                if !components.has_changes() {
                    self.unflushed.entry(Step::FlushGroups).or_default().push(node);
                }
                batch.for_each(|difference| components.record(difference));
            }
            Node::Range(join) => {
                let had_changes = join.has_changes();
                batch.for_each(|difference| join.apply(difference, stages, terms, mail));
                if join.has_changes() && !had_changes {
                    self.unflushed.entry(Step::FlushRanges).or_default().push(node);
                }
            }
            Node::Arranged => {
                let arrangements = self.arrangements.as_mut().expect("the plan has such a join");
                self.is_unsealed = true;
                for difference in batch {
                    if difference.tag & INDEXED != 0 {
                        arrangements.update(difference.tag & !INDEXED, difference);
                        continue;
                    }
                    stages[difference.tag as usize].go_alone(
                        difference.key,
                        difference.row,
                        difference.change,
                        mail,
                    );
                    arrangements.update(arranged_indexes[&difference.tag], difference);
                }
            }
        }
    }

    pub(super) fn flush(&mut self, step: Step) {
        let top = self.shared.plan.domain.top();
        for node in self.unflushed.remove(&step).unwrap_or_default() {
            let Network { nodes, readers: Readers { stages, scratch, .. }, .. } = &mut self.network;
            let (mail, terms) = (&mut self.mail, &*self.shared.terms);
            match &mut nodes[node] {
                Node::Groups(groups, reader) => groups.flush(terms, &top, |row, count| {
                    reader.read(row, Change { time: 0, count }, stages, scratch, mail)
                }),
                Node::Components(components, reader) => components.flush(|row, count| {
                    reader.read(&pack(row, &top.0), Change { time: 0, count }, stages, scratch, mail)
                }),
                Node::Range(join) => join.flush(stages, terms, mail),
                _ => unreachable!("no other node puts changes aside"),
            }
        }
        self.follow_up();
    }

    pub(super) fn seal(&mut self) {
        self.is_unsealed = false;
        self.arrangements.iter_mut().for_each(|arrangements| arrangements.seal());
    }

    /// Goes on with the pairs that the arrangements have found, or else lets them work.
    pub(super) fn take_arranged(&mut self) {
        let mut has_worked = false;
        while let Some(arrangements) = &mut self.arrangements {
            let (stages, mut is_empty) = (&mut self.network.readers.stages, true);
            arrangements.take_pairs(PIECE, &mut |stage, key, left, right, count| {
                stages[stage].meet(key, left, right, Change { time: 0, count }, &mut self.mail);
                is_empty = false;
            });
            if !self.follow_up() || (is_empty && has_worked) {
                return;
            }
            if is_empty {
                self.exchange.step();
                has_worked = true;
            }
        }
    }
}
