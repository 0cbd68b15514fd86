//! The latest commits. Questions read the last, and each subscriber walks through them at its own pace.
//!
//! Subscribers have no queues of their own, so a slow one costs no memory. It only finds that its next commit is gone.

use axum::body::Bytes;
use sqclp::Snapshot;
use std::collections::VecDeque;
use std::sync::Arc;
use tokio::sync::watch;

/// How many commits are kept. More lets subscribers fall further behind, and holds more old parts of the model.
const KEPT_COMMITS: usize = 1000;
/// How many bytes of changes are kept, with the same trade. The last commit is kept whatever its size.
const KEPT_BYTES: usize = 32 << 20;

pub struct Commit {
    pub snapshot: Snapshot,
    /// The event that reports it. `None` if that is too large, and for the state that the server started in.
    pub changes: Option<Bytes>,
}

#[derive(Default)]
struct Kept {
    /// With consecutive numbers, and each with the size of its changes.
    commits: VecDeque<(Arc<Commit>, usize)>,
    bytes: usize,
}

#[derive(Default)]
pub struct History(watch::Sender<Kept>);

impl Kept {
    fn last(&self) -> Option<&Arc<Commit>> {
        self.commits.back().map(|(commit, _)| commit)
    }
}

impl History {
    pub fn add(&self, commit: Commit, bytes: usize) {
        // They are dropped once readers can go on, since one may hold the last use of a whole model.
        let mut forgotten = Vec::new();
        self.0.send_modify(|kept| {
            kept.commits.push_back((Arc::new(commit), bytes));
            kept.bytes += bytes;
            while kept.commits.len() > KEPT_COMMITS || (kept.bytes > KEPT_BYTES && kept.commits.len() > 1) {
                forgotten.extend(kept.commits.pop_front().inspect(|(_, bytes)| kept.bytes -= bytes));
            }
        });
    }

    /// `None` until the model has been computed.
    pub fn last_now(&self) -> Option<Arc<Commit>> {
        self.0.borrow().last().cloned()
    }

    /// Waits for the model, if need be.
    pub async fn last(&self) -> Arc<Commit> {
        self.reached(0).await;
        self.last_now().expect("one has been added")
    }

    /// Waits until this commit has been made.
    pub async fn reached(&self, number: u64) {
        drop(
            self.0
                .subscribe()
                .wait_for(|kept| kept.last().is_some_and(|it| it.snapshot.commit() >= number))
                .await,
        );
    }

    pub fn get(&self, number: u64) -> Option<Arc<Commit>> {
        let kept = self.0.borrow();
        let at = number.checked_sub(kept.commits.front()?.0.snapshot.commit())?;
        kept.commits.get(usize::try_from(at).ok()?).map(|(commit, _)| Arc::clone(commit))
    }
}
