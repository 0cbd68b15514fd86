//! The library's entry points, which take a program through the stages.
//!
//! `program` loads and evaluates under the settings of `options`, and `cluster` adds the roles of several processes.
//! `knowledge_base` commits each `transaction`: it keeps the current facts in `assertions`, and the dataflow in
//! `watcher`.

mod assertions;
mod cluster;
mod knowledge_base;
mod options;
mod program;
mod transaction;
mod watcher;

pub use knowledge_base::KnowledgeBase;
pub use options::{RunOptions, Watch};
pub use program::Program;
pub use transaction::{Transaction, Updates};
