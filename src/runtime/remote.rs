//! Results that stay in the followers of a cluster. Each follower says how many lines it has, and then answers requests
//! until process 0 drops its last shard of that run.

use super::{Results, Settings, Shard, Visitor};
use crate::cluster::Link;
use crate::plan::Plan;
use crate::program::Facts;
use crate::qualification::Threshold;
use serde::{Deserialize, Serialize};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// How many rows travel in one message. More means fewer messages, and larger buffers.
const ROWS_PER_MESSAGE: usize = 1 << 14;

/// `T` is what the writers of a model ask for.
#[derive(Serialize, Deserialize)]
pub(crate) enum ResultRequest<T> {
    /// The rows of the output with this number, in messages of which the last is empty.
    Rows(usize),
    Other(T),
}

/// One follower's lines of one output, all of which meet its threshold.
pub(crate) struct RemoteShard {
    /// The lock keeps each response with its request.
    link: Arc<Mutex<Arc<Link>>>,
    pub output: usize,
    lines: usize,
}

impl RemoteShard {
    /// Sends a request. The response must be read before the guard is dropped.
    pub fn ask<T: Serialize>(&self, request: &ResultRequest<T>) -> MutexGuard<'_, Arc<Link>> {
        let link = self.link.lock().unwrap_or_else(PoisonError::into_inner);
        link.send(request);
        link
    }
}

impl Shard for RemoteShard {
    fn lines(&self) -> usize {
        self.lines
    }

    fn lines_within(&self, _: &Threshold) -> usize {
        self.lines
    }

    fn for_each(&self, visit: &mut Visitor) {
        let link = self.ask(&ResultRequest::<()>::Rows(self.output));
        std::iter::repeat_with(|| link.expect::<Facts>())
            .take_while(|rows| rows.len() > 0)
            .for_each(|rows| rows.for_each(visit));
    }

    fn as_remote(&self) -> Option<&RemoteShard> {
        Some(self)
    }
}

/// Answers [`ResultRequest::Rows`]. `empty` has the shape of the rows.
pub(crate) fn send_rows(link: &Link, empty: &Facts, rows: impl FnOnce(&mut Visitor)) {
    let mut message = empty.clone();
    rows(&mut |row, value| {
        if message.len() == ROWS_PER_MESSAGE {
            link.send(&std::mem::replace(&mut message, empty.clone()));
        }
        message.push(row, value);
    });
    (message.len() > 0).then(|| link.send(&message));
    link.send(empty);
}

/// Adds what each follower has kept to the results of process 0.
pub(crate) fn add_remote_shards(
    results: &mut Results,
    links: Vec<Arc<Link>>,
    plan: &Plan,
    settings: &Settings,
) {
    for link in links.into_iter().filter(|_| settings.leaves_results) {
        let (counts, link) = (link.expect::<Vec<usize>>(), Arc::new(Mutex::new(link)));
        for (output, lines) in counts.into_iter().enumerate().take(results.len()) {
            if settings.leaves_in_place(&plan.outputs[output]) {
                results[output].push(Arc::new(RemoteShard { link: Arc::clone(&link), output, lines }));
            }
        }
    }
}
