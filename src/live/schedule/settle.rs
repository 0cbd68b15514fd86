//! Reviews the atoms on the agenda in the order of their times, and passes on what changes in their best values.

use super::{PIECE, Schedule};
use crate::live::mail::{Change, NodeId};
use crate::live::network::{Network, Node};
use crate::live::packed::Words;
use crate::live::time::Time;
use smallvec::SmallVec;
use std::sync::atomic::Ordering::Relaxed;

/// A transaction with more times or candidates than this in a recursion that makes terms is checked against the limits.
const SUSPICIOUS_TIMES: u32 = 2_000;
const SUSPICIOUS_CANDIDATES: usize = 1 << 20;
/// A worker reports to the others after this many atoms, however free it is to go on.
const ATOMS_PER_ROUND: usize = 1 << 16;

impl<const N: usize> Schedule<'_, '_, N> {
    /// `earliest` is the first time that any worker has left, if nothing earlier can be on its way.
    pub(super) fn settle(&mut self, earliest: Option<Time>) {
        let phase = self.network.phases[self.phase];
        // A guess from a row that is being retracted could make terms faster than the retraction follows.
        let mut allowance =
            if phase.makes_terms && !self.is_loading { 0 } else { self.lookahead.allowance() };
        let (atoms_before, mut settled) = (self.atoms, 0);
        while let Some(mut entry) = self.agenda.first_entry().filter(|_| settled < ATOMS_PER_ROUND) {
            let ((time, node), words) = (*entry.key(), entry.get().len());
            let Node::Ledger(ledger, _) = &self.network.nodes[node] else {
                unreachable!("only ledgers have reviews")
            };
            let piece = words.min(PIECE * ledger.atom_words());
            let is_guess = phase.is_entangled && earliest != Some(time);
            let atoms = entry.get()[words - piece..].chunks_exact(ledger.atom_words());
            if is_guess && (allowance * ledger.atom_words() < words || !self.lookahead.admits(node, atoms)) {
                break;
            }
            settled += piece / ledger.atom_words();
            allowance -= if is_guess { piece / ledger.atom_words() } else { 0 };
            let atoms = match piece < words {
                true => entry.get_mut().drain(words - piece..).collect::<SmallVec<_>>(),
                false => entry.remove(),
            };
            self.outcome.times += u32::from(phase.makes_terms && piece == words);
            self.review(node, time, &atoms, is_guess);
            if !self.follow_up() {
                break;
            }
        }
        self.shared.settings.monitor.add_atoms(self.atoms.saturating_sub(atoms_before) as u64);
        if self.outcome.times > SUSPICIOUS_TIMES.min(self.shared.settings.limits.rounds / 2)
            || self.outcome.candidates > SUSPICIOUS_CANDIDATES
        {
            self.shared.may_be_endless.store(true, Relaxed);
        }
    }

    fn review(&mut self, node: NodeId, time: Time, atoms: &[u32], is_guess: bool) {
        let Network { nodes, readers, channels, phases, .. } = &mut self.network;
        let Node::Ledger(ledger, number) = &mut nodes[node] else {
            unreachable!("only ledgers have reviews")
        };
        let (channel, before, atom_words) = (&channels[*number], ledger.atoms(), ledger.atom_words());
        let mut fresh = (!channel.later.is_empty()).then(|| self.fresh.entry(*number).or_default());
        ledger.settle(time, atoms, &mut self.agenda, |row, count| {
            readers.dispatch(&channel.feedback, row, Change { time: time + 1, count }, &mut self.mail);
            if phases[self.phase].is_entangled {
                self.lookahead.note(node, &row[..atom_words], row, time, is_guess);
            }
            if let Some(rows) = &mut fresh {
                rows.push(count as u32);
                rows.extend_from_slice(row);
            }
            for &output in channel.outputs.iter().filter(|_| !self.is_loading) {
                self.outcome.changes.push((output, Words::from_slice(row), count));
            }
        });
        self.atoms -= before - ledger.atoms();
    }
}
