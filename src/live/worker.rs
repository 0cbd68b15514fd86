//! One worker of a live dataflow: it feeds each transaction in, runs until that is done, and
//! reports what changed in its share of the outputs.

use super::Delta;
use super::best::Tally;
use super::build::{Sources, build};
use super::packed::{Narrow, Packed, Wide, Words, pack};
use super::segments::widest_row;
use super::shared::Shared;
use crate::program::Facts;
use crate::row::Cause;
use crate::translate::RelationId;
use differential_dataflow::input::InputSession;
use foldhash::HashMap;
use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, Sender};
use std::time::Duration;
use timely::dataflow::ProbeHandle;
use timely::worker::Worker;

#[derive(Clone)]
pub(super) struct Command {
    pub delta: Arc<Delta>,
    /// The first command brings the facts of each relation. What they derive is not reported.
    pub load: Option<Vec<Option<Arc<Facts>>>>,
}

#[derive(serde::Serialize, serde::Deserialize)]
pub(super) struct Reply {
    /// The number of an output, a row, and the change in its count. They may cancel each other.
    pub changes: Vec<(usize, Words, i32)>,
    pub faults: Vec<(usize, Cause)>,
    pub atoms: usize,
}

struct Inputs {
    stored: HashMap<RelationId, InputSession<u32, Words, i32>>,
    unit: InputSession<u32, Words, i32>,
    near: InputSession<u32, (u64, Words), i32>,
}

type Changes = Rc<RefCell<Vec<(usize, Words, i32)>>>;

fn install<R: Packed>(
    worker: &mut Worker,
    shared: &Arc<Shared>,
    inputs: &mut Inputs,
    probe: &ProbeHandle<u32>,
    tally: &Rc<RefCell<Tally>>,
    changes: &Changes,
) {
    worker.dataflow(|scope| {
        let sources = Sources {
            stored: inputs
                .stored
                .iter_mut()
                .map(|(&relation, input)| (relation, input.to_collection(scope)))
                .collect(),
            unit: inputs.unit.to_collection(scope),
            near: inputs.near.to_collection(scope),
        };
        for (output, rows) in build::<R>(scope, &sources, shared, tally).into_iter().enumerate() {
            let changes = Rc::clone(changes);
            let report = move |(row, transaction, change): &(R, u32, i32)| {
                if *transaction > 0 {
                    changes.borrow_mut().push((output, Words::from_slice(row.as_ref()), *change));
                }
            };
            rows.inspect(report).probe_with(probe);
        }
    });
}

pub(super) fn serve(
    worker: &mut Worker,
    shared: &Arc<Shared>,
    commands: &Receiver<Command>,
    replies: &Sender<Reply>,
) {
    let plan = &shared.plan;
    let stored = (0..plan.relations.len()).filter(|&relation| plan.relations[relation].stored.is_some());
    let mut inputs = Inputs {
        stored: stored.map(|relation| (relation, InputSession::new())).collect(),
        unit: InputSession::new(),
        near: InputSession::new(),
    };
    let (probe, tally, changes) = (ProbeHandle::new(), Rc::default(), Changes::default());
    let width = plan.domain.width();
    let install =
        match plan.rules.iter().map(|rule| widest_row(&rule.body, width)).fold(1 + 2 * width, usize::max) {
            0..=4 => install::<Narrow>,
            5..=8 => install::<Wide>,
            _ => install::<Words>,
        };
    install(worker, shared, &mut inputs, &probe, &tally, &changes);

    for (transaction, Command { delta, load }) in (1..).zip(commands) {
        for (relation, facts) in load.iter().flatten().enumerate() {
            let Some(facts) = facts else { continue };
            let input = inputs.stored.get_mut(&relation).expect("a stored relation");
            for row in (worker.index()..facts.len()).step_by(worker.peers()) {
                input.update(pack(facts.terms(row).iter().copied(), facts.value(row)), 1);
            }
        }
        if worker.index() == 0 {
            if load.is_some() {
                inputs.unit.update(pack([], &plan.domain.top().0), 1);
            }
            for (relation, row, change) in &delta.facts {
                inputs.stored.get_mut(relation).expect("a stored relation").update(row.clone(), *change);
            }
            delta.near.iter().for_each(|(key, row, change)| inputs.near.update((*key, row.clone()), *change));
        }
        for input in inputs.stored.values_mut().chain([&mut inputs.unit]) {
            input.advance_to(transaction);
            input.flush();
        }
        inputs.near.advance_to(transaction);
        inputs.near.flush();
        while probe.less_than(&transaction) && !shared.is_halted.load(Relaxed) {
            worker.step_or_park(Some(Duration::from_millis(10)));
        }
        let mut tally = tally.borrow_mut();
        let reply = Reply { changes: changes.take(), faults: tally.current_faults(), atoms: tally.atoms };
        if shared.is_halted.load(Relaxed) || replies.send(reply).is_err() {
            break;
        }
    }
    worker.installed_dataflows().into_iter().for_each(|dataflow| worker.drop_dataflow(dataflow));
}
