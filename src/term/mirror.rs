//! How the processes of a cluster agree on ids. Process 0 numbers every term. Each other one keeps a
//! copy of a beginning of that list, and asks when it meets a term or an id beyond it.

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

pub(crate) trait Authority: Send + Sync {
    fn ask(&self, request: &Request) -> Response;
}

impl std::fmt::Debug for dyn Authority {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str("Authority")
    }
}
