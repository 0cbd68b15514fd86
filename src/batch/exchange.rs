//! The timely dataflow that carries rows between workers. In each round every worker sends every
//! other one parcel, which also reports on the sender. So all workers know the same, and decide alike.

use super::parcel::Parcel;
use crate::row::Fault;
use serde::{Deserialize, Serialize};
use std::cell::RefCell;
use std::rc::Rc;
use timely::dataflow::InputHandleVec;
use timely::dataflow::channels::pact;
use timely::dataflow::operators::Operator;
use timely::worker::Worker;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Report {
    /// Rows sent or waiting. When no worker has any, the step is over.
    pub unfinished: u64,
    pub atoms: u64,
    pub creations: u64,
    pub deepest_round: u32,
    pub fault: Option<Fault>,
}

impl Report {
    fn merge(self, other: Self) -> Self {
        Self {
            unfinished: self.unfinished + other.unfinished,
            atoms: self.atoms + other.atoms,
            creations: self.creations + other.creations,
            deepest_round: self.deepest_round.max(other.deepest_round),
            fault: self.fault.or(other.fault),
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct Letter {
    from: usize,
    to: usize,
    round: u64,
    report: Report,
    parcel: Parcel,
}

pub(super) struct Exchange<'w> {
    worker: &'w mut Worker,
    input: InputHandleVec<u64, Letter>,
    received: Rc<RefCell<Vec<Letter>>>,
    round: u64,
}

impl<'w> Exchange<'w> {
    pub fn new(worker: &'w mut Worker) -> Self {
        let (mut input, received) = (InputHandleVec::new(), Rc::<RefCell<Vec<Letter>>>::default());
        let mailbox = Rc::clone(&received);
        worker.dataflow(|scope| {
            input.to_stream(scope).sink(
                pact::Exchange::new(|letter: &Letter| letter.to as u64),
                "receive",
                move |(letters, _)| {
                    letters.for_each(|_, letters| mailbox.borrow_mut().append(letters));
                },
            );
        });
        Self { worker, input, received, round: 0 }
    }

    pub fn index(&self) -> usize {
        self.worker.index()
    }

    pub fn peers(&self) -> usize {
        self.worker.peers()
    }

    /// Sends `outgoing[i]` to worker `i`. Gives the parcels for this worker and the sum of all reports.
    pub fn swap(&mut self, outgoing: &mut [Parcel], report: Report) -> (Vec<Parcel>, Report) {
        let (from, round) = (self.index(), self.round);
        let mut letters: Vec<Letter> = Vec::new();
        for (to, parcel) in outgoing.iter_mut().enumerate() {
            let letter = Letter { from, to, round, report, parcel: std::mem::take(parcel) };
            if to == from { letters.push(letter) } else { self.input.send(letter) }
        }
        self.round += 1;
        if self.peers() > 1 {
            self.input.advance_to(self.round);
            self.worker.step();
        }
        loop {
            letters.extend(self.received.borrow_mut().extract_if(.., |letter| letter.round == round));
            if letters.len() == self.peers() {
                break;
            }
            self.worker.step_or_park(None);
        }
        letters.sort_by_key(|letter| letter.from);
        let total = letters.iter().map(|letter| letter.report).fold(Report::default(), Report::merge);
        (letters.into_iter().map(|letter| letter.parcel).filter(|parcel| parcel.rows() > 0).collect(), total)
    }
}
