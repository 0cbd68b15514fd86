//! Clauses after lowering, with numbered variables, resolved predicates and interned terms.
//!
//! A variable is an index into its clause's `variables`. A body is flat: the inside of a negation or an aggregate is the
//! clause of a helper predicate, to which a [`Subquery`] refers. `Clause::atoms` includes those helper atoms, and
//! `Clause::positive_atoms` does not.

use super::{Checked, PredicateId};
use crate::error::{Place, Span};
use crate::expression::{Aggregate, Builtin, Comparison, Expression, Range};
use crate::qualification::{Domain, Threshold, Value, tuple};
use crate::term::{Pattern, Piece, Term, Terms, Variable};
use serde::{Deserialize, Serialize};

/// The name of every generated variable. The blank keeps it apart from written names, and the `_` keeps it out of
/// answers and warnings.
pub(super) const UNNAMED: &str = "_ ";

#[derive(Clone, Debug)]
pub(crate) struct Clause {
    pub head: Atom,
    pub attenuation: Attenuation,
    pub body: Vec<Literal>,
    /// The name and first occurrence of each variable.
    pub variables: Vec<(String, Span)>,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub(crate) struct Atom {
    pub predicate: PredicateId,
    pub arguments: Vec<Pattern>,
    pub span: Span,
}

impl Atom {
    pub fn show(&self, program: &Checked, terms: &Terms, name: &dyn Fn(Variable) -> String) -> String {
        let arguments: Vec<String> =
            self.arguments.iter().map(|argument| argument.show(terms, name)).collect();
        program.predicates[self.predicate].show(&arguments)
    }

    pub fn variables(&self) -> impl Iterator<Item = Variable> + '_ {
        self.arguments.iter().flat_map(Pattern::variables)
    }
}

/// The factor in a clause's arrow, such as the 0.9 of `<-0.9-`, by which the value of the body is weakened.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Attenuation {
    /// The constant factor. It is top in the parts that a variable gives.
    pub constant: Value,
    /// Each part of the domain whose factor is a variable, with that variable.
    pub variables: Vec<(usize, Variable)>,
    /// Whether the factor only serves to prune a search. If so, a value outside the domain counts as top and is no error.
    pub is_estimate: bool,
}

impl Attenuation {
    pub fn by(constant: Value) -> Self {
        Self { constant, variables: Vec::new(), is_estimate: false }
    }

    /// Each part as text, with every digit.
    pub fn parts(&self, domain: &Domain, name: &dyn Fn(Variable) -> String) -> Vec<String> {
        let mut parts = domain.exact_parts(&self.constant);
        self.variables.iter().for_each(|&(part, variable)| parts[part] = name(variable));
        parts
    }

    /// Whether the attenuation can change this part of a value.
    pub fn affects(&self, part: usize) -> bool {
        self.variables.iter().any(|it| it.0 == part) || !self.constant.is_top_in(part)
    }

    pub fn is_top(&self) -> bool {
        self.variables.is_empty() && self.constant.is_top()
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Literal {
    Atom(Atom, Threshold),
    /// `A == B`, which holds if the terms are equal or close by the proximity relation.
    Close(Pattern, Pattern, Threshold),
    Compare(Comparison, Expression, Expression),
    Subquery(Subquery),
    /// `maximize(E)`. `minimize(E)` is lowered to `maximize(-E)`.
    Maximize(Expression),
    /// Binds the variables to the parts of an atom's value. It stands only in a helper's clause, after that one atom.
    ReadValue(Vec<Variable>),
}

/// A negation or an aggregate, as a statement about all atoms of a helper that start with some arguments.
#[derive(Clone, Debug)]
pub(crate) struct Subquery {
    /// The helper's atom, with only the outer variables as arguments. The columns of an aggregate's tuple are left out.
    pub atom: Atom,
    /// The aggregate function and the variable for its result, or `None` for a negation.
    pub aggregate: Option<(Aggregate, Variable)>,
    /// The source text in pieces, each with the outer variable that follows it, so that it can be shown with values put in.
    pub written: Vec<(String, Option<Variable>)>,
    /// Inequalities that a rewrite has moved here from the helper's clause.
    pub range: Option<Range>,
}

impl Subquery {
    /// The outer variables, which the rest of the clause must bind.
    pub fn inputs(&self) -> impl Iterator<Item = Variable> + '_ {
        self.atom.variables().chain(self.range.iter().flat_map(|range| range.operands.iter().copied()))
    }
}

impl Literal {
    /// The variables of the literal, once for each occurrence.
    pub fn variables(&self) -> Vec<Variable> {
        match self {
            Self::Atom(atom, _) => atom.variables().collect(),
            Self::Close(left, right, _) => left.variables().chain(right.variables()).collect(),
            Self::Compare(_, left, right) => [left.variables(), right.variables()].concat(),
            Self::Subquery(subquery) => subquery.inputs().chain(subquery.aggregate.map(|it| it.1)).collect(),
            Self::ReadValue(parts) => parts.clone(),
            Self::Maximize(objective) => objective.variables(),
        }
    }

    /// The operand, if the literal is a `$label`.
    pub fn labelled(&self) -> Option<&Expression> {
        let Self::Compare(Comparison::Different, Expression::Apply(Builtin::LABEL, listed), excluded) = self
        else {
            return None;
        };
        listed.first().filter(|_| excluded.as_pattern().and_then(Pattern::as_ground) == Term::small(0))
    }

    pub fn threshold(&self) -> Option<&Threshold> {
        match self {
            Self::Atom(_, threshold) | Self::Close(_, _, threshold) => Some(threshold),
            _ => None,
        }
    }

    /// Makes the literal meet `other` as well as its own threshold. Literals without one hold with top, which meets any.
    pub fn require(&mut self, other: &Threshold) {
        if let Self::Atom(_, threshold) | Self::Close(_, _, threshold) = self {
            *threshold = threshold.and(other);
        }
    }

    /// A copy of the literal with its threshold removed, or `None` if it has no threshold to remove.
    pub fn without_threshold(&self, domain: &Domain) -> Option<Self> {
        let mut weaker = self.clone();
        if let Self::Atom(_, threshold) | Self::Close(_, _, threshold) = &mut weaker {
            *threshold = domain.unbounded();
        }
        self.threshold().is_some_and(|it| !it.is_unbounded()).then_some(weaker)
    }

    /// The literal in the language's syntax, without its threshold.
    pub fn show(&self, program: &Checked, terms: &Terms, name: &dyn Fn(Variable) -> String) -> String {
        match self {
            Self::Atom(atom, _) if program.predicates[atom.predicate].is_helper => {
                program.predicates[atom.predicate].name.clone()
            }
            Self::Atom(atom, _) => atom.show(program, terms, name),
            Self::Maximize(objective) => format!("maximize({})", objective.show(terms, name)),
            Self::Subquery(Subquery { written, aggregate, .. }) => {
                let text = written
                    .iter()
                    .map(|(text, variable)| text.clone() + &variable.map_or(String::new(), name));
                text.chain(aggregate.map(|(_, result)| format!(" = {}", name(result)))).collect()
            }
            Self::ReadValue(parts) => format!("#{}", tuple(parts.iter().copied().map(name).collect())),
            Self::Close(left, right, _) => {
                format!("{} == {}", left.show(terms, name), right.show(terms, name))
            }
            Self::Compare(comparison, left, right) => {
                comparison.show(left, right, &|side| side.show(terms, name))
            }
        }
    }

    /// The atoms that the literal reads.
    pub fn atoms(&self) -> Vec<&Atom> {
        match self {
            Self::Atom(atom, _) | Self::Subquery(Subquery { atom, .. }) => vec![atom],
            _ => Vec::new(),
        }
    }
}

impl Clause {
    /// The id that stands in for a predicate in the head of a goal. It is no valid index.
    pub const GOAL: PredicateId = usize::MAX;

    pub fn is_goal(&self) -> bool {
        self.head.predicate == Self::GOAL
    }

    pub fn atoms(&self) -> impl Iterator<Item = &Atom> {
        self.body.iter().flat_map(Literal::atoms)
    }

    pub fn positive_atoms(&self) -> impl Iterator<Item = &Atom> {
        self.body
            .iter()
            .filter_map(|literal| if let Literal::Atom(atom, _) = literal { Some(atom) } else { None })
    }

    /// Whether a positive atom gives the variable its value.
    pub fn matches(&self, variable: Variable) -> bool {
        self.positive_atoms().flat_map(Atom::variables).any(|other| other == variable)
    }

    /// Each positive atom and position where the variable is a whole argument.
    pub fn passed_on(&self, variable: Variable) -> impl Iterator<Item = (&Atom, usize)> {
        self.positive_atoms().flat_map(move |atom| {
            let positions = (0..atom.arguments.len())
                .filter(move |&at| atom.arguments[at].as_variable() == Some(variable));
            positions.map(move |position| (atom, position))
        })
    }

    /// The terms without variables that are written in it.
    pub fn ground_terms(&self) -> impl Iterator<Item = Term> {
        let patterns = self.body.iter().flat_map(|literal| match literal {
            Literal::Atom(atom, _) => atom.arguments.iter().collect(),
            Literal::Close(left, right, _) => vec![left, right],
            Literal::Compare(_, left, right) => [left.parts(), right.parts()]
                .concat()
                .into_iter()
                .filter_map(Expression::as_pattern)
                .collect(),
            Literal::Maximize(objective) => {
                objective.parts().into_iter().filter_map(Expression::as_pattern).collect()
            }
            Literal::Subquery(_) | Literal::ReadValue(_) => Vec::new(),
        });
        let pieces = self.head.arguments.iter().chain(patterns).flat_map(Pattern::pieces);
        pieces.filter_map(|piece| if let Piece::Ground(term) = piece { Some(*term) } else { None })
    }

    /// How often each variable is written.
    pub fn occurrences(&self) -> Vec<usize> {
        let mut counts = vec![0; self.variables.len()];
        let factors = self.attenuation.variables.iter().map(|&(_, variable)| variable);
        for variable in
            self.head.variables().chain(factors).chain(self.body.iter().flat_map(Literal::variables))
        {
            counts[variable] += 1;
        }
        counts
    }

    /// Whether the variable holds the result of an aggregate or a part of a value, and has no name in the source.
    pub fn is_unnamed(&self, variable: Variable) -> bool {
        self.variables[variable].0 == UNNAMED
    }

    /// Whether the literal is an `=` that only copies an unnamed variable to or from another variable.
    pub fn is_handover(&self, literal: &Literal) -> bool {
        let Literal::Compare(Comparison::Equal, left, right) = literal else { return false };
        let plain = |side: &Expression| side.as_pattern().and_then(Pattern::as_variable);
        plain(left).zip(plain(right)).is_some_and(|(a, b)| self.is_unnamed(a) || self.is_unnamed(b))
    }

    pub fn place_of(&self, variable: Variable) -> Place {
        self.place.source.place(self.variables[variable].1.clone())
    }
}
