//! Open answers, by rewriting the relational equations from the goal down.
//!
//! A term of the rewriting system is a union of branches, each `K(ψ) ∩ R1 ∩ … ∩ Rn`. A branch is a
//! [`branch::Branch`]: ψ is its heap, its linear constraints and those that wait, and the `Ri` are its
//! agenda. One step unfolds a relation, spreads the union over the branch, and conjoins the constraints
//! of each alternative with ψ, which leaves 0 where they cannot hold.

mod answer;
mod answer_set;
mod branch;
mod closeness;
mod comparison;
mod constraints;
mod heap;
mod linear;
mod overflow;
mod project;
mod rational;
mod rewrite;
mod search;
mod simplex;
mod store;
mod tables;

pub(crate) use answer::OpenAnswer;
pub(crate) use search::{Search, search};

/// Why a branch ends.
enum Halt {
    /// It is 0.
    Fails,
    Error(crate::error::Error),
}

type Attempt<T> = Result<T, Halt>;

impl From<crate::error::Error> for Halt {
    fn from(error: crate::error::Error) -> Self {
        Self::Error(error)
    }
}

impl From<crate::error::Diagnostic> for Halt {
    fn from(error: crate::error::Diagnostic) -> Self {
        Self::Error(error.into())
    }
}

fn require(condition: bool) -> Attempt<()> {
    if condition { Ok(()) } else { Err(Halt::Fails) }
}
