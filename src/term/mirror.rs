//! The protocol by which the processes of a cluster agree on the ids of terms.
//!
//! Process 0 is the authority and numbers every term. Each other process mirrors a prefix of that list, and asks when
//! it meets a term or an id beyond its prefix. The list only grows, so a copy is never wrong.

use super::{StoredTerm, Term};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(crate) struct Request {
    /// How many terms the copy has.
    pub known: usize,
    /// A term that needs an id.
    pub wanted: Option<StoredTerm>,
}

/// The id that was wanted, and all terms that the copy lacks.
pub(crate) type Response = (Option<Term>, Vec<StoredTerm>);

/// The connection to the process that numbers the terms.
pub(crate) trait Authority: Send + Sync {
    fn ask(&self, request: &Request) -> Response;
}

impl std::fmt::Debug for dyn Authority {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str("Authority")
    }
}
