//! Reviews the atoms on the agenda in order of time, and passes on the changes to their best values.
//!
//! Where a recursion crosses workers, a review is speculative unless its time is known to be the earliest that any
//! worker has left. `Lookahead` limits the speculative reviews.

use super::{CHUNK_ROWS, Schedule};
use crate::live::network::{NetworkNode, OperatorNetwork};
use crate::live::packed::Words;
use crate::live::router::{CountChange, NodeId};
use crate::live::time::Time;
use smallvec::SmallVec;
use std::sync::atomic::Ordering::Relaxed;

/// A transaction that settles more times than this in recursions that make terms is checked against the limits by a
/// batch run. More spares finite recursions that run, and stops endless ones later.
const SUSPICIOUS_TIMES: u32 = 2_000;
/// The same bound, with the same trade, on the number of candidates.
const SUSPICIOUS_CANDIDATES: usize = 1 << 20;
/// The check also starts once the times exceed the limit on rounds divided by this. More checks earlier and more often.
const ROUND_LIMIT_DIVISOR: u32 = 2;
/// A worker ends its round after settling this many atoms, even if it could go on. More means fewer rounds, but the
/// other workers wait longer, and progress and limits are checked less often.
const ATOMS_PER_ROUND: usize = 1 << 16;

impl<const N: usize> Schedule<'_, '_, N> {
    /// `earliest` is the first time that any worker has left, or `None` if updates in transit may bring an earlier one.
    pub(super) fn settle(&mut self, earliest: Option<Time>) {
        let phase = self.network.phases[self.phase];
        // Speculating on a row that is being retracted could make terms faster than the retraction follows.
        let mut allowance =
            if phase.makes_terms && !self.is_loading { 0 } else { self.lookahead.allowance() };
        let (atoms_before, mut settled) = (self.atoms, 0);
        while let Some(mut entry) = self.agenda.first_entry().filter(|_| settled < ATOMS_PER_ROUND) {
            let ((time, node), words) = (*entry.key(), entry.get().len());
            let NetworkNode::Reduce(reduce, _) = &self.network.nodes[node] else {
                unreachable!("only reduce nodes have reviews")
            };
            let chunk = words.min(CHUNK_ROWS * reduce.atom_words());
            let is_guess = phase.crosses_workers && earliest != Some(time);
            let atoms = entry.get()[words - chunk..].chunks_exact(reduce.atom_words());
            if is_guess && (allowance * reduce.atom_words() < words || !self.lookahead.admits(node, atoms)) {
                break;
            }
            settled += chunk / reduce.atom_words();
            allowance -= if is_guess { chunk / reduce.atom_words() } else { 0 };
            let atoms = match chunk < words {
                true => entry.get_mut().drain(words - chunk..).collect::<SmallVec<_>>(),
                false => entry.remove(),
            };
            self.outcome.times += u32::from(phase.makes_terms && chunk == words);
            self.review(node, time, &atoms, is_guess);
            if !self.drain_inboxes() {
                break;
            }
        }
        self.shared.settings.monitor.add_atoms(self.atoms.saturating_sub(atoms_before) as u64);
        if self.outcome.times > SUSPICIOUS_TIMES.min(self.shared.settings.limits.rounds / ROUND_LIMIT_DIVISOR)
            || self.outcome.candidates > SUSPICIOUS_CANDIDATES
        {
            self.shared.may_be_endless.store(true, Relaxed);
        }
    }

    fn review(&mut self, node: NodeId, time: Time, atoms: &[u32], is_guess: bool) {
        let OperatorNetwork { nodes, readers, channels, phases, .. } = &mut self.network;
        let NetworkNode::Reduce(reduce, number) = &mut nodes[node] else {
            unreachable!("only reduce nodes have reviews")
        };
        let (channel, before, atom_words) = (&channels[*number], reduce.atoms(), reduce.atom_words());
        let mut fresh = (!channel.later.is_empty()).then(|| self.fresh.entry(*number).or_default());
        reduce.settle(time, atoms, &mut self.agenda, |row, count| {
            readers.dispatch(&channel.feedback, row, CountChange { time: time + 1, count }, &mut self.router);
            if phases[self.phase].crosses_workers {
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
        self.atoms -= before - reduce.atoms();
    }
}
