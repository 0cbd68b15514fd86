//! The top-down solver: constraint logic programming as rewriting of the relational equations. It gives open answers.
//!
//! A term of the rewriting system is a union of branches, each `K(ψ) ∩ R1 ∩ … ∩ Rn`. In a [`branch::Branch`], ψ is the
//! heap, the linear store and the delayed constraints, and the `Ri` are the agenda. One step unfolds a relation,
//! distributes the branch over its union, and conjoins each alternative with ψ, which leaves 0 where that cannot hold.
//!
//! `search` picks a branch and `rewrite` takes one step on it, with facts from `tables`. `constraints` hands each
//! constraint to `heap` (unification), `proximity`, or `comparison` and `overflow`. Arithmetic on unknowns goes through
//! `linearize` to `linear_store`, which uses `linear` and `simplex`. `answer`, `project` and `answer_set` make the
//! answers.

mod answer;
mod answer_set;
mod branch;
mod comparison;
mod constraints;
mod heap;
mod linear;
mod linear_store;
mod linearize;
mod membership;
mod overflow;
mod pending;
mod project;
mod proximity;
mod rewrite;
mod search;
mod simplex;
mod tables;

pub(crate) use answer::OpenAnswer;
pub(crate) use answer_set::{AnswerSet, Priority};
pub(crate) use branch::located;
pub(crate) use linear::{Linear, rounded};
pub(crate) use linear_store::LinearStore;
pub(crate) use linearize::linear_form;
pub(crate) use search::{SolverQuery, endless, search};
pub(crate) use tables::{BottomUp, BottomUpCache, IndexedFacts};

/// Why a branch ends.
pub(crate) enum Halt {
    /// The constraints cannot hold, so the branch is the empty relation 0.
    Fails,
    Error(crate::error::Error),
}

pub(crate) type Attempt<T> = Result<T, Halt>;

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

pub(crate) fn require(condition: bool) -> Attempt<()> {
    if condition { Ok(()) } else { Err(Halt::Fails) }
}
