//! The narrowing engine: lazy functions, clauses and finite domains, solved from the goal down.
//!
//! It follows the concurrent CFLP scheme of del Vado Vírseda and others. A call is evaluated when a pattern or a
//! constraint demands it, by its definitional tree, and its result is shared. A call on an unknown guesses the patterns,
//! or waits for the store of `finite` (residuation).
//!
//! `usage` says which goals need this engine. `compile` turns clauses into `rules`, with a `tree` for each predicate, and
//! `ranges` bounds what each function can return. A `machine` searches depth first, with terms on a `heap`, and `explore`
//! spreads machines over the workers. The other files solve its `goals`: `calls`, `waiting`, `unify`, `conditions`, `integers`,
//! `globals`, `tables`, `values`, `labelling`, `rationals` and `answers`.

mod answers;
mod calls;
mod compile;
mod conditions;
mod explore;
mod globals;
mod goals;
mod heap;
mod integers;
mod labelling;
mod machine;
mod ranges;
mod rationals;
mod rules;
mod sum;
mod tables;
mod tree;
mod unify;
mod usage;
mod values;
mod waiting;

pub(crate) use explore::search;
pub(crate) use tree::show_trees;
pub(crate) use usage::{Usage, can_unfold};

use crate::error::{Diagnostic, Error};
use crate::program::{Checked, Goal, PredicateId};
use crate::qualification::Threshold;
use crate::runtime::Settings;
use crate::solve::{BottomUp, OpenAnswer};
use crate::term::Terms;

/// A goal, with its program, its limits and access to the bottom-up engine.
pub(crate) struct Query<'e> {
    pub program: &'e Checked,
    pub terms: &'e Terms,
    pub goal: &'e Goal,
    /// A predicate that is unfolded here, even if it is of a kind that is delegated.
    pub unfolded: Option<PredicateId>,
    /// Whether finite predicates are delegated to the bottom-up engine. The helpers of `not` and aggregates always are.
    pub delegates: bool,
    pub threshold: &'e Threshold,
    pub top: Option<usize>,
    pub settings: &'e Settings,
    pub bottom_up: &'e BottomUp<'e>,
    pub trace: Option<&'e (dyn Fn(&str) + Send + Sync)>,
}

pub(crate) struct Found {
    pub answers: Vec<OpenAnswer>,
    /// What ended the search early, or else a warning if better answers may exist.
    pub ending: Result<Option<Diagnostic>, Error>,
}
