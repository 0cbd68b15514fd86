//! The public results, and their text in each format. Their order depends on neither ids nor workers.
//!
//! `model`, `answers`, `changes` and `counts` hold the results, and `data` has their typed form. `sorted` orders the
//! lines of a model, `format` spells terms and values, and `write`, `files` and `parts` put the two together. `typed` makes
//! one table with typed `columns`, which `arrow` can write, and `frame` gives such columns to the host. `standing` keeps the answers of a watched goal current,
//! and `maintained` a copy of the whole model, in sorted `runs`.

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
mod maintained;
mod model;
mod parts;
mod runs;
mod sorted;
mod standing;
mod term_map;
mod typed;
mod write;

pub(crate) use answers::AnswerRow;
pub use answers::{Answer, Answers};
pub use changes::Changes;
pub(crate) use changes::Difference;
pub use counts::Counts;
pub use data::{Fact, Term};
pub use format::Format;
pub(crate) use format::{dot_string, value_columns};
pub use frame::Column;
pub(crate) use maintained::MaintainedModel;
pub use model::Model;
pub(crate) use runs::SortedRuns;
pub(crate) use standing::StandingQuery;
