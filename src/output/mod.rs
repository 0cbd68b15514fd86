//! The public results, and their text in each format. Their order depends on neither ids nor workers.
//!
//! `model`, `answers`, `changes` and `counts` hold the results, and `data` has their typed form. `sorted` orders the
//! lines of a model, `format` spells terms and values, and `write` and `files` put the two together. `typed` makes
//! one table with typed `columns`, which `arrow` can write, and `frame` gives such columns to the host. `standing` keeps the answers of a watched goal current.

mod answers;
#[cfg(feature = "arrow")]
mod arrow;
mod changes;
mod columns;
mod counts;
mod data;
mod files;
mod format;
mod frame;
mod model;
mod sorted;
mod standing;
mod term_map;
mod typed;
mod write;

pub use answers::{Answer, Answers};
pub use changes::Changes;
pub(crate) use changes::Difference;
pub use counts::Counts;
pub use data::{Fact, Term};
pub use format::Format;
pub(crate) use format::dot_string;
pub use frame::Column;
pub use model::Model;
pub(crate) use standing::StandingQuery;
