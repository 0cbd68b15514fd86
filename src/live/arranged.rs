//! The joins outside recursions, on differential dataflow's arrangements.
//!
//! They all share one join operator, whose keys start with the number of an index. So the dataflow has the same
//! few operators for any program, and a change costs nothing for the rules that it does not reach.

use super::hash_join::INDEXED;
use super::packed::{Narrow, Packed, Wide, Words};
use super::router::RowUpdate;
use differential_dataflow::input::InputSession;
use std::cell::RefCell;
use std::rc::Rc;
use timely::dataflow::ProbeHandle;
use timely::worker::Worker;

/// Takes a stage, a key, the waiting row, the indexed row that matches it, and the change in the count of that pair.
pub(super) type PairVisitor<'a> = dyn FnMut(usize, u64, &[u32], &[u32], i32) + 'a;

/// The shared join, with the type of its rows erased.
pub(super) trait Arrangements {
    fn update(&mut self, index: u32, update: RowUpdate);

    /// Advances the input frontier, so that the updates so far are joined. All workers must call this in the same
    /// round.
    fn seal(&mut self);

    /// Whether sealed updates are still being joined, or their pairs have not all been taken.
    fn is_busy(&self) -> bool;

    fn take_pairs(&mut self, most: usize, visit: &mut PairVisitor);
}

pub(super) fn install(worker: &mut Worker, width: usize) -> Box<dyn Arrangements> {
    match width {
        0..=4 => Box::new(Joined::<Narrow>::new(worker)),
        5..=8 => Box::new(Joined::<Wide>::new(worker)),
        _ => Box::new(Joined::<Words>::new(worker)),
    }
}

/// One input of the join. Its keys are `(index, key)`, and its values `(tag, row)`.
type JoinInput<R> = InputSession<u64, ((u32, u64), (u32, R)), i32>;

struct JoinedPair<R> {
    stage: u32,
    count: i32,
    key: u64,
    rows: [R; 2],
}

struct Joined<R: Packed> {
    /// The waiting rows, and the indexed ones.
    sides: [JoinInput<R>; 2],
    probe: ProbeHandle<u64>,
    pairs: Rc<RefCell<Vec<JoinedPair<R>>>>,
}

impl<R: Packed> Joined<R> {
    fn new(worker: &mut Worker) -> Self {
        let mut this = Self {
            sides: [JoinInput::new(), JoinInput::new()],
            probe: ProbeHandle::new(),
            pairs: Rc::default(),
        };
        let pairs = Rc::clone(&this.pairs);
        worker.dataflow(|scope| {
            let [waiting, indexed] =
                this.sides.each_mut().map(|side| side.to_collection(scope).arrange_by_key());
            let pair = |&(_, key): &(u32, u64), (stage, left): &(u32, R), (_, right): &(u32, R)| {
                Some((*stage, key, [left.clone(), right.clone()]))
            };
            let keep = move |((stage, key, rows), _, count): &((u32, u64, [R; 2]), u64, i32)| {
                pairs.borrow_mut().push(JoinedPair {
                    stage: *stage,
                    count: *count,
                    key: *key,
                    rows: rows.clone(),
                });
            };
            waiting.join_core(indexed, pair).inspect(keep).probe_with(&this.probe);
        });
        this
    }
}

impl<R: Packed> Arrangements for Joined<R> {
    fn update(&mut self, index: u32, RowUpdate { change, tag, key, row }: RowUpdate) {
        self.sides[usize::from(tag & INDEXED != 0)]
            .update(((index, key), (tag, R::from_words(row))), change.count);
    }

    fn seal(&mut self) {
        for side in &mut self.sides {
            side.advance_to(side.time() + 1);
            side.flush();
        }
    }

    fn is_busy(&self) -> bool {
        self.probe.less_than(self.sides[0].time()) || !self.pairs.borrow().is_empty()
    }

    fn take_pairs(&mut self, most: usize, visit: &mut PairVisitor) {
        let mut pairs = self.pairs.borrow_mut();
        let start = pairs.len().saturating_sub(most);
        for JoinedPair { stage, count, key, rows: [left, right] } in pairs.drain(start..) {
            visit(stage as usize, key, left.as_ref(), right.as_ref(), count);
        }
        if start == 0 {
            pairs.shrink_to(most);
        }
    }
}
