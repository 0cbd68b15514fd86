//! The timely dataflow that carries rows between workers. In each round every worker sends every
//! other one parcel, which also reports on the sender. So all workers know the same, and decide alike.

use serde::{Deserialize, Serialize};
use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;
use timely::ExchangeData;
use timely::dataflow::InputHandleVec;
use timely::dataflow::channels::pact;
use timely::dataflow::operators::Operator;
use timely::worker::Worker;

/// How long a worker that waits for the others sleeps before it asks whether to give up.
const PATIENCE: Duration = Duration::from_millis(10);

/// What a worker says about itself in each round.
pub(crate) trait Report: ExchangeData + Copy + Default {
    fn merge(self, other: Self) -> Self;
}

#[derive(Clone, Serialize, Deserialize)]
struct Letter<P, R> {
    from: usize,
    to: usize,
    round: u64,
    report: R,
    parcel: P,
}

pub(crate) struct Exchange<'w, P: ExchangeData + Clone, R: Report> {
    worker: &'w mut Worker,
    input: InputHandleVec<u64, Letter<P, R>>,
    received: Rc<RefCell<Vec<Letter<P, R>>>>,
    round: u64,
}

impl<'w, P: ExchangeData + Clone + Default, R: Report> Exchange<'w, P, R> {
    pub fn new(worker: &'w mut Worker) -> Self {
        let (mut input, received) = (InputHandleVec::new(), Rc::<RefCell<Vec<Letter<P, R>>>>::default());
        let mailbox = Rc::clone(&received);
        worker.dataflow(|scope| {
            input.to_stream(scope).sink(
                pact::Exchange::new(|letter: &Letter<P, R>| letter.to as u64),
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

    /// Lets the worker's other dataflows run.
    pub fn step(&mut self) {
        self.worker.step();
    }

    /// Sends `outgoing[i]` to worker `i`. Gives the parcels for this worker and the sum of all reports.
    pub fn swap(&mut self, outgoing: &mut [P], report: R) -> (Vec<P>, R) {
        self.swap_unless(outgoing, report, || false).expect("it does not give up")
    }

    /// As [`Self::swap`], but gives up as soon as the other workers may have left.
    pub fn swap_unless(
        &mut self,
        outgoing: &mut [P],
        report: R,
        is_halted: impl Fn() -> bool,
    ) -> Option<(Vec<P>, R)> {
        let (from, round) = (self.index(), self.round);
        let mut letters = Vec::new();
        for (to, parcel) in outgoing.iter_mut().enumerate() {
            let letter = Letter { from, to, round, report, parcel: std::mem::take(parcel) };
            if to == from { letters.push(letter) } else { self.input.send(letter) }
        }
        self.round += 1;
        if self.peers() > 1 {
            self.input.advance_to(self.round);
            self.worker.step();
        }
        while !is_halted() {
            letters.extend(self.received.borrow_mut().extract_if(.., |letter| letter.round == round));
            if letters.len() == self.peers() {
                letters.sort_by_key(|letter| letter.from);
                let total = letters.iter().map(|letter| letter.report).fold(R::default(), R::merge);
                return Some((letters.into_iter().map(|letter| letter.parcel).collect(), total));
            }
            self.worker.step_or_park(Some(PATIENCE));
        }
        None
    }
}
