//! What the caller of a translation may decide about demand, and what it is told in order to decide.

use super::{RelationId, Traits};
use crate::program::PredicateId;
use crate::qualification::Threshold;
use foldhash::{HashMap, HashSet};

/// Whether a recursive call gets an argument that its clause has just made, if it can do without.
/// Either way can be infinite where the other is not, and no analysis can always tell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Strategy {
    #[default]
    Cautious,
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
    /// Calls that are made with fewer known arguments.
    pub narrowed: HashMap<(PredicateId, Adornment), Adornment>,
    /// Calls that go to another predicate, which has the same atoms.
    pub variants: HashMap<(PredicateId, Adornment), PredicateId>,
    /// Predicates that are called before all else in a body, with just so many of their first arguments.
    pub contexts: HashMap<PredicateId, usize>,
    /// Predicates that stand for the facts of another.
    pub aliases: HashMap<PredicateId, PredicateId>,
    /// What the goal knows, but does not give to its calls.
    pub withheld: Vec<GoalArgument>,
}

/// How the predicates came to be read.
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
    /// The intersections of the demand that come from outside the predicate's recursion.
    pub seeds: Vec<usize>,
    /// The caller wants the value of some argument.
    pub returns: bool,
    /// One of its recursive calls knows fewer arguments than it does.
    pub loses_arguments: bool,
}
