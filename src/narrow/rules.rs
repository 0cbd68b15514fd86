//! A program as the machines run it. All of it is read-only, and shared by the workers.
//!
//! The variables of a rule are consecutive cells of the heap, its *environment*, in the order of their numbers.

use super::Query;
use super::ranges::Range;
use super::tree::{Node, NodeId};
use crate::expression::{Comparison, Expression};
use crate::program::{Attenuation, Clause, PredicateId, Subquery};
use crate::proximity::TermProximity;
use crate::qualification::{MAX_PARTS, WideGrade};
use crate::solve::{BottomUpCache, IndexedFacts};
use crate::term::{Pattern, Variable};
use foldhash::HashMap;
use std::sync::Arc;

pub(super) type StepId = u32;

pub(super) struct Rules<'e> {
    pub query: &'e Query<'e>,
    /// By predicate. Only those that are unfolded have one.
    pub definitions: Vec<Option<Definition>>,
    pub nodes: Vec<Node>,
    pub rules: Vec<Rule>,
    pub steps: Vec<Step>,
    pub proximity: TermProximity<MAX_PARTS>,
    /// Whether some number is close to another term.
    pub has_close_numbers: bool,
    /// The tables of the predicates that have only facts. All others that are looked up come from `cache`.
    pub stored: HashMap<PredicateId, Arc<IndexedFacts>>,
    pub cache: BottomUpCache<'e>,
    /// By predicate.
    pub is_finite: Vec<bool>,
    pub top: WideGrade,
}

#[derive(Clone, Copy)]
pub(super) struct Definition {
    pub root: NodeId,
    /// Without the result of a function.
    pub arity: u32,
    pub result: Range,
    /// Whether the arguments and the result stand for all terms that are close to them.
    pub has_proximity: bool,
    /// A rule calls its own recursion more than once, so results for known arguments are worth remembering.
    pub is_tabled: bool,
}

#[derive(Default)]
pub(super) struct Rule {
    pub patterns: Vec<Pattern>,
    pub result: Option<Pattern>,
    pub variables: usize,
    /// The variables that stand for a call or an expression, inner ones first, with the step that defines each.
    pub lazy: Vec<(Variable, StepId)>,
    pub body: std::ops::Range<StepId>,
    /// The comparisons that only look at whole arguments, with the position of each of their variables.
    pub guards: Vec<(StepId, Vec<usize>)>,
    /// `None` if it is top, and stays so.
    pub factor: Option<WideGrade>,
    /// The proximity of the predicate that the rule was written for, if that is another.
    pub cap: Option<WideGrade>,
    pub searches: bool,
    pub origin: Option<Arc<Clause>>,
}

pub(super) struct Step {
    pub action: Action,
    pub origin: Option<Arc<Clause>>,
}

pub(super) enum Action {
    Compare(Condition),
    /// Of a predicate, or of a function without its result.
    Call(Call),
    Lookup(Call),
    Close([Pattern; 2], Premise),
    Subquery(Subquery),
    /// Sets a factor that has variables.
    Attenuate(Attenuation),
    /// What the `$label`s list, and the variables that are maximized, the most important first.
    Search(Vec<Variable>, Vec<Variable>),
}

pub(super) struct Call {
    pub predicate: PredicateId,
    pub arguments: Vec<Pattern>,
    pub premise: Premise,
}

/// Where the value of a literal goes.
#[derive(Clone, Copy)]
pub(super) enum Premise {
    Plain,
    AtLeast(WideGrade),
    /// To the frame of a value that the goal shows.
    Shown(u32),
}

pub(super) struct Condition {
    pub comparison: Comparison,
    pub sides: [Expression; 2],
    /// Without repeats.
    pub variables: Vec<Variable>,
    /// One more than the highest of those.
    pub width: usize,
    /// It is an `=` between terms, with no number that may be rounded.
    pub unifies: bool,
    /// It compares numbers, so a linear form may say something about it.
    pub is_numeric: bool,
    pub is_global: bool,
    /// It only has arithmetic, so evaluating it costs less than delaying it.
    pub is_cheap: bool,
}

impl Condition {
    pub fn new(comparison: Comparison, sides: [Expression; 2]) -> Self {
        let mut variables = Vec::from_iter(sides.iter().flat_map(Expression::variables));
        variables.sort_unstable();
        variables.dedup();
        let is_equality = matches!(comparison, Comparison::Equal | Comparison::Different);
        let gives_number =
            |side: &Expression| !side.gives_other_term() && !side.calls(|it| it.is_of_host() || it.is_test());
        Self {
            unifies: comparison == Comparison::Equal
                && sides.iter().all(|side| side.as_pattern().is_some_and(|it| !it.may_be_rounded)),
            is_numeric: (comparison.is_order() || is_equality) && sides.iter().all(gives_number),
            is_global: sides.iter().any(|side| side.calls(|it| it.is_global())),
            is_cheap: !sides.iter().any(|side| side.calls(|it| !it.takes_numbers())),
            width: variables.last().map_or(0, |last| last + 1),
            comparison,
            sides,
            variables,
        }
    }
}

impl Rules<'_> {
    #[inline]
    pub fn definition(&self, predicate: u32) -> &Definition {
        self.definitions[predicate as usize].as_ref().expect("what is called is unfolded")
    }

    #[inline]
    pub fn condition(&self, step: StepId) -> Option<&Condition> {
        if let Action::Compare(condition) = &self.steps[step as usize].action {
            Some(condition)
        } else {
            None
        }
    }
}

/// A body while it is compiled.
#[derive(Default)]
pub(super) struct Body {
    pub variables: usize,
    pub lazy: Vec<(Variable, StepId)>,
    pub first: Vec<Action>,
    pub later: Vec<Action>,
    pub labelled: Vec<Variable>,
    pub maximized: Vec<Variable>,
}

impl Body {
    /// A new variable, and the equation that makes it the expression.
    pub fn name(&mut self, expression: &Expression) -> (Variable, Action) {
        self.variables += 1;
        let sides = [Expression::Term(Pattern::variable(self.variables - 1)), expression.clone()];
        (self.variables - 1, Action::Compare(Condition::new(Comparison::Equal, sides)))
    }
}
