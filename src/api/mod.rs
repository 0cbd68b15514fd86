//! The library's entry points, which take a program through the stages.
//!
//! `program` loads and evaluates under the settings of `options`, `host` adds tables and functions to those of loading, and `cluster` the roles of several processes.
//! `knowledge_base` commits each `transaction`: it keeps the current facts in `assertions`, and the dataflow in
//! `watcher`. Questions go to a `snapshot` of it, and `updates` reads transactions and goals from a file.

mod assertions;
mod cluster;
mod host;
mod knowledge_base;
mod options;
mod program;
mod snapshot;
mod transaction;
mod updates;
mod watcher;

pub use host::Table;
pub use knowledge_base::KnowledgeBase;
pub use options::{RunOptions, Watch};
pub use program::Program;
pub use snapshot::Snapshot;
pub use transaction::Transaction;
pub use updates::{Question, Request, Updates};

/// The stages recurse over terms that may be nested 500 deep, which takes up to this much stack. More is safer, and makes
/// more callers pay for a new one.
const NEEDED_STACK: usize = 1536 << 10;
const NEW_STACK: usize = 8 << 20;

/// Runs an entry point on a new stack if the caller's is small, as those of some hosts' threads are.
fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(NEEDED_STACK, NEW_STACK, work)
}
