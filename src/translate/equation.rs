//! Relational equations, which the translation produces and the planner, the solver and the emitters read.
//!
//! A relation is a union of intersections over numbered columns. An intersection is a conjunctive query: it permutes
//! the columns of its members, restricts them by constraints, and hides all but those of its head. The arguments of a
//! member are columns and ground terms only, and every other term is in a constraint.

use super::{Constraint, RelationName, Usage};
use crate::expression::{Aggregate, Expression};
use crate::program::{Attenuation, Best, Clause, Facts, PredicateId, Signature};
use crate::qualification::{Domain, Threshold};
use crate::term::{Pattern, Piece, Term, Variable};
use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

pub(crate) type RelationId = usize;

#[derive(Debug, Default)]
pub(crate) struct Equations {
    pub relations: Vec<Relation>,
    pub outputs: Vec<Output>,
    /// The tables that rewrites made up. Their ids are those of no predicate of the program.
    pub tables: HashMap<PredicateId, Arc<Facts>>,
    /// The relations that keep only the best rows of each group. Each is a plain copy of another.
    pub best: HashMap<RelationId, Best>,
    pub usage: Usage,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Output {
    pub signature: Signature,
    pub relation: RelationId,
    pub threshold: Threshold,
    /// In a trace, the clause whose instances the rows are.
    #[serde(skip)]
    pub clause: Option<Arc<Clause>>,
    /// Set if the output is a cut demand and no result. Its rows are fed to the next run as the facts of this made-up
    /// predicate. Such outputs come last.
    pub feeds: Option<PredicateId>,
}

#[derive(Debug)]
pub(crate) struct Relation {
    /// Only for display: two relations may share a name.
    pub name: RelationName,
    pub arity: usize,
    /// The relation is the facts of this predicate as they were loaded, and has no union.
    pub stored: Option<PredicateId>,
    pub union: Vec<Intersection>,
}

/// The edges of the dependency graph, each as a reader and the relation that it reads.
pub(crate) fn reads(relations: &[Relation]) -> impl Iterator<Item = (RelationId, RelationId)> {
    let of = |(reader, relation): (RelationId, &Relation)| -> Vec<_> {
        relation
            .union
            .iter()
            .flat_map(Intersection::premises)
            .map(|member| (reader, member.relation))
            .collect()
    };
    relations.iter().enumerate().flat_map(of)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Slot {
    Column(Variable),
    Constant(Term),
}

impl Slot {
    pub fn column(self) -> Option<Variable> {
        match self {
            Self::Column(column) => Some(column),
            Self::Constant(_) => None,
        }
    }

    #[inline(always)]
    pub fn get(self, values: &[Term]) -> Term {
        match self {
            Self::Column(column) => values[column],
            Self::Constant(term) => term,
        }
    }
}

/// One alternative of a relation. Its value is the attenuation applied to the glb of its members and constraints.
#[derive(Clone, Debug)]
pub(crate) struct Intersection {
    pub head: Vec<Slot>,
    pub columns: usize,
    pub members: Vec<Member>,
    pub constraints: Vec<Constraint>,
    pub attenuation: Attenuation,
    /// The clause that errors and statistics point at.
    pub origin: Option<Arc<Clause>>,
}

impl Intersection {
    /// All of another relation, with its columns in the same order.
    pub fn copy_of(relation: RelationId, arity: usize, domain: &Domain) -> Self {
        let head: Vec<Slot> = (0..arity).map(Slot::Column).collect();
        let member = Member::counted(relation, head.clone(), domain);
        Self { head, columns: arity, members: vec![member], ..Self::empty(domain) }
    }

    pub fn empty(domain: &Domain) -> Self {
        let attenuation = Attenuation::by(domain.top());
        Self {
            head: Vec::new(),
            columns: 0,
            members: Vec::new(),
            constraints: Vec::new(),
            attenuation,
            origin: None,
        }
    }

    /// Its members, and those of its lookups.
    pub fn premises(&self) -> impl Iterator<Item = &Member> {
        let lookups = self
            .constraints
            .iter()
            .filter_map(|it| if let Constraint::Lookup(member, _) = it { Some(member) } else { None });
        self.members.iter().chain(lookups)
    }

    /// The threshold that the counted members must meet for the conclusion to meet `threshold`.
    pub fn floor(&self, threshold: &Threshold, domain: &Domain) -> Threshold {
        let unattenuates =
            self.constraints.iter().any(|constraint| matches!(constraint, Constraint::Unattenuate(_)));
        if unattenuates { domain.unbounded() } else { threshold.before(&self.attenuation.constant) }
    }

    /// The slot for a pattern. A compound pattern gets a new column, tied to it by a [`Constraint::Shape`].
    pub fn slot(&mut self, pattern: &Pattern) -> Slot {
        match pattern.pieces()[0] {
            Piece::Variable(variable) => Slot::Column(variable),
            Piece::Ground(term) => Slot::Constant(term),
            Piece::Apply(..) => {
                let whole = Slot::Column(self.new_column());
                self.constraints.push(Constraint::Shape(whole, pattern.clone()));
                whole
            }
        }
    }

    /// As [`Self::slot`], but a compound term that a member has given is not built again.
    pub fn head_slot(&mut self, pattern: &Pattern) -> Slot {
        let is_given = |whole: &Slot| self.members.iter().any(|member| member.arguments.contains(whole));
        let given = self.constraints.iter().find_map(|constraint| match constraint {
            Constraint::Shape(whole, form) if form == pattern && form.is_built() && is_given(whole) => {
                Some(*whole)
            }
            _ => None,
        });
        given.unwrap_or_else(|| self.slot(pattern))
    }

    /// Lets an `=` between two members be the key of their join, by hashing both sides to buckets. Unequal numbers can
    /// share a bucket, so the caller must still add the test.
    pub fn join_on_buckets(&mut self, left: &Expression, right: &Expression) {
        let column = self.new_column();
        let buckets = [(left, false), (right, true)];
        self.constraints.extend(buckets.map(|(of, probes)| Constraint::Bucket {
            column,
            of: of.clone(),
            probes,
        }));
    }

    /// Leaves out arithmetic whose result nothing reads, and so any error that it would raise.
    pub fn drop_unused_results(&mut self) {
        for at in (0..self.constraints.len()).rev() {
            let (Constraint::Compute(result, _) | Constraint::Solve(result, ..)) = self.constraints[at]
            else {
                continue;
            };
            let mut slots = self.head.iter().chain(self.members.iter().flat_map(|member| &member.arguments));
            let readers =
                self.constraints.iter().filter(|constraint| constraint.columns().contains(&result)).count();
            if readers == 1
                && !slots.any(|&slot| slot == Slot::Column(result))
                && self.attenuation.variables.iter().all(|it| it.1 != result)
            {
                self.constraints.remove(at);
            }
        }
    }

    pub fn new_column(&mut self) -> Variable {
        self.columns += 1;
        self.columns - 1
    }
}

/// A premise that reads a relation.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Member {
    pub relation: RelationId,
    pub arguments: Vec<Slot>,
    pub threshold: Threshold,
    pub role: Role,
}

impl Member {
    pub fn counted(relation: RelationId, arguments: Vec<Slot>, domain: &Domain) -> Self {
        Self { relation, arguments, threshold: domain.unbounded(), role: Role::Counted }
    }

    pub fn columns(&self) -> impl Iterator<Item = Variable> + '_ {
        self.arguments.iter().filter_map(|slot| slot.column())
    }
}

/// What a premise does to the value of the conclusion.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Role {
    /// The premise's value goes into the glb.
    Counted,
    /// The premise must hold and meet its threshold, but then counts as top.
    Ignored,
    /// No row may match: an anti-join.
    Absent,
    /// The last two arguments are the aggregate of the rows that start with the others, and whether it overflowed.
    Folded(Aggregate),
}

impl Role {
    /// Whether the premise is a negation or an aggregate, which looks at all matching rows together.
    pub fn is_subquery(self) -> bool {
        matches!(self, Self::Absent | Self::Folded(_))
    }

    /// What a premise with its own `threshold` must meet, where those that count must meet `floor`.
    pub fn threshold(self, threshold: &Threshold, floor: &Threshold) -> Threshold {
        if self == Self::Counted { threshold.and(floor) } else { threshold.clone() }
    }
}
