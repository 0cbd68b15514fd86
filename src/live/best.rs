//! The operator that keeps each atom's non-dominated values, and sets run-time errors aside.

use super::build::{Rows, Time};
use super::groups::Groups;
use super::ledger::{Histories, Ledger, Purpose};
use super::packed::{Packed, padded, unpack_fault};
use super::shared::Shared;
use crate::qualification::with_width;
use crate::row::Cause;
use differential_dataflow::AsCollection;
use foldhash::HashMap;
use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::{Capability, Operator};

/// A transaction with more rounds or candidates than this in a recursion that makes terms is checked against the limits.
const SUSPICIOUS_ROUNDS: u32 = 2_000;
const SUSPICIOUS_CANDIDATES: usize = 1 << 20;

/// What a worker's operators tell it.
#[derive(Default)]
pub(super) struct Tally {
    /// How many derivations each run-time error has.
    pub faults: HashMap<[u32; 4], i64>,
    pub atoms: usize,
}

impl Tally {
    pub fn current_faults(&mut self) -> Vec<(usize, Cause)> {
        self.faults.retain(|_, count| *count != 0);
        self.faults.keys().filter_map(|words| unpack_fault(words)).collect()
    }
}

#[derive(Clone, Copy)]
pub(super) struct Keeping {
    /// How many columns name an atom, or a group.
    pub arity: usize,
    pub purpose: Purpose,
    /// It is part of a recursion that makes terms.
    pub may_be_endless: bool,
}

pub(super) fn best<'s, R: Packed>(
    candidates: Rows<'s, R>,
    keeping: Keeping,
    shared: &Arc<Shared>,
    tally: &Rc<RefCell<Tally>>,
) -> Rows<'s, R> {
    let Keeping { arity, purpose, may_be_endless } = keeping;
    let width = shared.plan.domain.width();
    let mut ledger: Box<dyn Ledger<R>> = match purpose {
        Purpose::Folding(function) => Box::new(Groups::new(function, arity, shared)),
        _ => with_width!(width, N => Box::new(Histories::<N>::new(arity, width, purpose))),
    };
    let route = Exchange::new(move |(row, _, _): &(R, Time, i32)| {
        // A fault's words are hashed like an atom's, which is as good a way as any to bring equal ones together.
        row.as_ref()
            .iter()
            .take(arity)
            .fold(0u64, |hash, &word| (hash ^ u64::from(word)).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32)
    });
    let (shared, tally) = (Arc::clone(shared), Rc::clone(tally));
    let stream = candidates.inner.unary_frontier(route, "best", move |_, _| {
        let mut held: Option<Capability<Time>> = None;
        let (mut transaction, mut rounds, mut candidates, mut atoms) = (0, 0, 0, 0);
        move |(input, frontier), output| {
            let mut tally = tally.borrow_mut();
            input.for_each(|capability, updates: &mut Vec<(R, Time, i32)>| {
                let Some(first) = updates.iter().map(|update| update.1).min() else { return };
                if first.outer != transaction {
                    (transaction, rounds, candidates) = (first.outer, 0, 0);
                }
                if held.as_ref().is_none_or(|held| first < *held.time()) {
                    held = Some(capability.delayed(&first, 0));
                }
                candidates += updates.len();
                for (row, _, change) in
                    updates.extract_if(.., |(row, ..)| unpack_fault(row.as_ref()).is_some())
                {
                    *tally.faults.entry(padded(row.as_ref())).or_default() += i64::from(change);
                }
                ledger.record(updates);
                updates.clear();
            });
            let Some(capability) = &mut held else { return };
            while let Some(time) = ledger.next_time().map(|inner| Time::new(transaction, inner)) {
                capability.downgrade(&time);
                if frontier.less_equal(&time) {
                    break;
                }
                let mut session = output.session(capability);
                ledger.settle(&mut |row, change| session.give((row, time, change)));
                rounds += 1;
            }
            if may_be_endless
                && (rounds > SUSPICIOUS_ROUNDS.min(shared.settings.limits.rounds / 2)
                    || candidates > SUSPICIOUS_CANDIDATES)
            {
                shared.may_be_endless.store(true, Relaxed);
            }
            if ledger.next_time().is_none() {
                held = None;
            }
            let before = std::mem::replace(&mut atoms, ledger.atoms());
            tally.atoms = tally.atoms + atoms - before;
            shared.settings.monitor.add_atoms(atoms.saturating_sub(before) as u64);
        }
    });
    stream.as_collection()
}
