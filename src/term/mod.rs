//! Ground terms as 32-bit ids, so that rows are arrays of words and equality is one comparison.
//!
//! Small integers are their own ids. Everything else is interned: in the [`Dictionary`] when it is
//! known at load time, and in the run's [`Terms`] when it is made later.
//!
//! `store`, `slots` and `layer` intern terms, `mirror` keeps their ids equal across a cluster, `spread` shares texts out among its
//! processes, and `digest` hashes terms alike on all of them. `number` and `arithmetic` are the
//! decimal numbers, `pattern` has terms with variables, and `text` and `key` order and print terms. `host` has the functions that the host supplies. The order of ids is not
//! that of terms.

mod arithmetic;
mod digest;
mod host;
mod key;
mod layer;
mod list;
mod mirror;
mod number;
mod pattern;
mod slots;
mod spread;
mod store;
mod text;

pub(crate) use arithmetic::{ArithmeticFailure, Evaluated};
pub(crate) use digest::{row_digest, stable_hash};
pub(crate) use host::{HostError, HostFunction};
pub(crate) use layer::{FrozenTerms, Terms};
pub(crate) use mirror::{Authority, Request, Response};
pub(crate) use number::{EXACT_POWERS, Number, write_decimal};
pub(crate) use pattern::{Pattern, Piece};
pub(crate) use spread::{SpreadTexts, TextOwner, TextPart, owner_of};
pub(crate) use store::{Dictionary, Intern, StoredTerm, View};
pub(crate) use text::{abridged, composed, quoted, unknown_name, write_symbol};

/// A variable of a clause, a column of an equation, or a register of a rule.
pub(crate) type Variable = usize;

#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
pub(crate) struct Term(pub u32);

/// Ids below this are small integers, and the rest are interned. More inlines more integers, and leaves fewer other
/// ids.
const FIRST_INTERNED: u32 = 1 << 31;
/// The id of the integer 0. More inlines more negative integers and fewer positive ones; Unix times must still fit.
const ZERO: i64 = 1 << 24;

impl Term {
    /// The empty list. No text names it, so a cell `[]` stays a constant of its own.
    pub const NIL: Self = Self(FIRST_INTERNED);
    /// The list constructor.
    pub const CONS: Self = Self(FIRST_INTERNED + 1);
    /// A wildcard for a part of an argument that does not matter. Its proximity to every term is top.
    pub const ANY: Self = Self(FIRST_INTERNED + 2);
    /// No term has this id, so hash tables mark their empty slots with it.
    pub const VACANT: Self = Self(u32::MAX);

    #[inline]
    pub fn small(integer: i64) -> Option<Self> {
        let id = u32::try_from(integer.checked_add(ZERO)?).ok()?;
        (id < FIRST_INTERNED).then_some(Self(id))
    }

    /// Where an interned term stands in its dictionary.
    pub fn position(self) -> u32 {
        self.0 - FIRST_INTERNED
    }

    #[inline]
    pub fn as_small(self) -> Option<i64> {
        (self.0 < FIRST_INTERNED).then(|| i64::from(self.0) - ZERO)
    }
}

/// The stack that one level of a recursion may need. More is safer against overflow, and grows the stack sooner.
const STACK_RED_ZONE: usize = 64 << 10;
/// The size of each new stack segment. More allocates less often on a deep term, and reserves more memory.
const STACK_SEGMENT: usize = 4 << 20;

/// Runs one level of a recursion over a term, and grows the stack if need be, since terms can have any depth.
#[inline]
pub(crate) fn deeper<R>(level: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(STACK_RED_ZONE, STACK_SEGMENT, level)
}
