//! The interface between the translation and the `rewrite` stage, which translates a program several times.
//! [`Guidance`] goes in and says which calls get a demand. [`Usage`] comes out and says which calls were made, so that
//! their cost can be estimated for the next round.

use super::{RelationId, Traits};
use crate::program::PredicateId;
use crate::qualification::Threshold;
use foldhash::{HashMap, HashSet};

/// Whether a recursive call is given an argument that its clause has just built or computed, if it can do without.
/// Either choice can be infinite where the other is not, and no analysis can always tell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Strategy {
    /// Leaves the argument free, and puts off a subquery whose demand might have to be cut.
    #[default]
    Cautious,
    /// Passes the argument.
    Eager,
}

/// For each argument of a call, whether it is known.
pub(crate) type Adornment = Vec<bool>;

/// The number of a literal of the goal, and a position in it.
pub(crate) type GoalArgument = (usize, usize);

/// The default translates the program as it is written: a rule that runs on all data calls only what may be
/// infinite, and a recursion for which it has a constant.
#[derive(Clone, Default)]
pub(crate) struct Guidance {
    pub strategy: Strategy,
    /// Rules call every predicate that may gain from it, unless it is in `whole`.
    pub calls_eagerly: bool,
    /// A recursion whose new numbers and terms look bounded is treated as finite.
    pub presumes_finite: bool,
    /// Finite predicates that are computed for all arguments.
    pub whole: HashSet<PredicateId>,
    /// For a call with the first adornment, the adornment with fewer known arguments that is used instead.
    pub narrowed: HashMap<(PredicateId, Adornment), Adornment>,
    /// Calls that are redirected to a factored variant of the predicate, which has the same atoms.
    pub variants: HashMap<(PredicateId, Adornment), PredicateId>,
    /// The context predicates of factoring. Each is called first in its body, with this many leading arguments known.
    pub contexts: HashMap<PredicateId, usize>,
    /// For a predicate that a rewrite added, the predicate whose stored facts it reads.
    pub aliases: HashMap<PredicateId, PredicateId>,
    /// Arguments that the goal knows but leaves free in its calls, since passing one can make a search endless.
    pub withheld: Vec<GoalArgument>,
}

/// How a translation read each predicate: whole, projected or on demand.
#[derive(Debug, Default)]
pub(crate) struct Usage {
    pub traits: Vec<Traits>,
    /// In the order in which they were first made.
    pub calls: Vec<DemandedCall>,
    /// The predicates that are computed for all arguments, as far as they meet a threshold.
    pub whole: HashSet<(PredicateId, Threshold)>,
    /// As `whole`, for those that are computed without some of their arguments.
    pub projected: Vec<(PredicateId, Threshold)>,
    /// The helpers whose demand had to be cut.
    pub cut: Vec<PredicateId>,
    /// The other [`Strategy`] would give other equations.
    pub had_choice: bool,
}

/// One way of calling a predicate with some known arguments.
#[derive(Clone, Debug)]
pub(crate) struct DemandedCall {
    pub predicate: PredicateId,
    pub adornment: Adornment,
    pub threshold: Threshold,
    pub demand: RelationId,
    /// The positions in the demand's union of the rules that come from outside the predicate's recursion.
    pub seeds: Vec<usize>,
    /// The caller wants the value of some argument.
    pub returns: bool,
    /// Some recursive call beneath this one knows fewer arguments than this one does.
    pub loses_arguments: bool,
}
