//! The timely dataflow that carries rows between workers, as an all-to-all exchange in bulk-synchronous rounds.
//!
//! In each round every worker sends every other one a packet and a report on itself. The reports are merged in the
//! order of the workers, so all see the same total and decide alike. A round is a barrier: every worker must take part
//! in it.

use serde::{Deserialize, Serialize};
use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;
use timely::ExchangeData;
use timely::dataflow::InputHandleVec;
use timely::dataflow::channels::pact;
use timely::dataflow::operators::Operator;
use timely::worker::Worker;

/// How long a worker that waits for the others sleeps before it checks whether to give up. More means fewer idle
/// wake-ups, and a slower reaction to a halt.
const HALT_POLL_INTERVAL: Duration = Duration::from_millis(10);

/// What a worker says about itself in each round.
pub(crate) trait Report: ExchangeData + Copy + Default {
    fn merge(self, other: Self) -> Self;
}

/// One worker's message to another in one round.
#[derive(Clone, Serialize, Deserialize)]
struct Envelope<P, R> {
    from: usize,
    to: usize,
    round: u64,
    report: R,
    packet: P,
}

pub(crate) struct Exchange<'w, P: ExchangeData + Clone, R: Report> {
    worker: &'w mut Worker,
    input: InputHandleVec<u64, Envelope<P, R>>,
    received: Rc<RefCell<Vec<Envelope<P, R>>>>,
    round: u64,
}

impl<'w, P: ExchangeData + Clone + Default, R: Report> Exchange<'w, P, R> {
    pub fn new(worker: &'w mut Worker) -> Self {
        let (mut input, received) = (InputHandleVec::new(), Rc::<RefCell<Vec<Envelope<P, R>>>>::default());
        let mailbox = Rc::clone(&received);
        worker.dataflow(|scope| {
            input.to_stream(scope).sink(
                pact::Exchange::new(|envelope: &Envelope<P, R>| envelope.to as u64),
                "receive",
                move |(envelopes, _)| {
                    envelopes.for_each(|_, envelopes| mailbox.borrow_mut().append(envelopes));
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

    /// Sends `outgoing[i]` to worker `i`. Gives the packets for this worker and the sum of all reports.
    pub fn swap(&mut self, outgoing: &mut [P], report: R) -> (Vec<P>, R) {
        self.swap_unless(outgoing, report, || false).expect("it does not give up")
    }

    /// As [`Self::swap`], but returns `None` as soon as `is_halted`, since the other workers may then have left.
    pub fn swap_unless(
        &mut self,
        outgoing: &mut [P],
        report: R,
        is_halted: impl Fn() -> bool,
    ) -> Option<(Vec<P>, R)> {
        let (from, round) = (self.index(), self.round);
        let mut envelopes = Vec::new();
        for (to, packet) in outgoing.iter_mut().enumerate() {
            let envelope = Envelope { from, to, round, report, packet: std::mem::take(packet) };
            if to == from { envelopes.push(envelope) } else { self.input.send(envelope) }
        }
        self.round += 1;
        if self.peers() > 1 {
            self.input.advance_to(self.round);
            self.worker.step();
        }
        while !is_halted() {
            envelopes.extend(self.received.borrow_mut().extract_if(.., |envelope| envelope.round == round));
            if envelopes.len() == self.peers() {
                envelopes.sort_by_key(|envelope| envelope.from);
                let total = envelopes.iter().map(|envelope| envelope.report).fold(R::default(), R::merge);
                return Some((envelopes.into_iter().map(|envelope| envelope.packet).collect(), total));
            }
            self.worker.step_or_park(Some(HALT_POLL_INTERVAL));
        }
        None
    }
}
