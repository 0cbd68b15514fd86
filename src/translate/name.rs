//! The name of a relation in plans, statistics and messages: a predicate, and a suffix that tells its relations apart.
//! In `path[+-].demand` the predicate is `path`.

use serde::{Deserialize, Serialize};
use std::fmt;

/// Names are ordered by their whole text. The planner breaks ties by that order.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct RelationName {
    text: String,
    suffix_start: usize,
}

impl RelationName {
    /// `predicate` is as it is printed, with any quotes. A relation of no predicate has a word such as `answer`.
    pub fn new(predicate: impl Into<String>) -> Self {
        let text = predicate.into();
        Self { suffix_start: text.len(), text }
    }

    /// The same name with `suffix` after any suffix that it has.
    pub fn with_suffix(&self, suffix: &str) -> Self {
        Self { text: format!("{}{suffix}", self.text), suffix_start: self.suffix_start }
    }

    pub fn predicate(&self) -> &str {
        &self.text[..self.suffix_start]
    }

    pub fn as_str(&self) -> &str {
        &self.text
    }
}

impl fmt::Display for RelationName {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&self.text)
    }
}
