//! Results in order and as text.

mod answers;
mod changes;
mod counts;
mod data;
mod files;
mod format;
mod model;
mod sorted;
mod standing;
mod write;

pub use answers::{Answer, Answers};
pub use changes::Changes;
pub(crate) use changes::Difference;
pub use counts::Counts;
pub use data::{Fact, Term};
pub use format::Format;
pub(crate) use format::dot_string;
pub use model::Model;
pub(crate) use standing::StandingQuery;
