//! The library's entry points, which take a program through the stages.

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
