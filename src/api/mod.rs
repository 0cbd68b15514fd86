//! The library's entry points, which take a program through the stages.

mod answering;
mod assertions;
mod evaluation;
mod feedback;
mod knowledge_base;
mod options;
mod program;
mod query;
mod transaction;
mod watcher;

pub use knowledge_base::KnowledgeBase;
pub use options::{Engine, RunOptions, Watch};
pub use program::Program;
pub use transaction::{Transaction, Updates};

use evaluation::Evaluation;
