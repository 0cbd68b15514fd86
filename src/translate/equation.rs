//! Relational equations. A relation is a union of intersections over numbered columns. Each
//! intersection permutes its members' columns, restricts them, and hides all but the head's.

use crate::program::{Attenuation, Clause, PredicateId, Signature};
use crate::qualification::{Domain, Threshold, Value};
use crate::term::{Aggregate, Comparison, Expression, Pattern, Piece, Term, Variable};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

pub(crate) type RelationId = usize;

#[derive(Debug)]
pub(crate) struct Equations {
    pub relations: Vec<Relation>,
    pub outputs: Vec<Output>,
    /// The other [`Strategy`](super::Strategy) would give other equations.
    pub had_choice: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Output {
    pub signature: Signature,
    pub relation: RelationId,
    pub threshold: Threshold,
    /// In a trace, the clause whose instances the rows are.
    #[serde(skip)]
    pub clause: Option<Arc<Clause>>,
    /// It is no result, but must be given back as the facts of this made-up predicate. Such outputs come last.
    pub feeds: Option<PredicateId>,
}

#[derive(Debug)]
pub(crate) struct Relation {
    /// For people; two relations may share one.
    pub name: String,
    pub arity: usize,
    /// The relation is the facts of this predicate as they were loaded, and has no union.
    pub stored: Option<PredicateId>,
    pub union: Vec<Intersection>,
}

/// Each relation with each one that it reads.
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

/// Its value is the attenuation applied to the glb of its members and constraints.
#[derive(Clone, Debug)]
pub(crate) struct Intersection {
    pub head: Vec<Slot>,
    pub columns: usize,
    pub members: Vec<Member>,
    pub constraints: Vec<Constraint>,
    pub attenuation: Attenuation,
    /// The clause that messages about it point at.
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
            .filter_map(|it| if let Constraint::Lookup(member) = it { Some(member) } else { None });
        self.members.iter().chain(lookups)
    }

    /// What its members must meet for it to meet `threshold`.
    pub fn floor(&self, threshold: &Threshold, domain: &Domain) -> Threshold {
        let refunds = self.constraints.iter().any(|constraint| matches!(constraint, Constraint::Refund(_)));
        if refunds { domain.unbounded() } else { threshold.before(&self.attenuation.constant) }
    }

    /// A compound term gets a column of its own.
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

#[derive(Clone, Debug)]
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
}

/// What a premise does to the value of the conclusion.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Role {
    Counted,
    /// It must hold and meet its threshold, but then counts as top.
    Ignored,
    /// No row may match.
    Absent,
    /// The last two arguments are the aggregate of the rows that start with the others, and whether it overflowed.
    Folded(Aggregate),
}

impl Role {
    /// Whether it says something about all matching rows together.
    pub fn is_summary(self) -> bool {
        matches!(self, Self::Absent | Self::Folded(_))
    }

    /// What a premise with its own `threshold` must meet, where those that count must meet `floor`.
    pub fn threshold(self, threshold: &Threshold, floor: &Threshold) -> Threshold {
        if self == Self::Counted { threshold.and(floor) } else { threshold.clone() }
    }
}

/// How the symbols of a term must relate to those of a pattern.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Likeness {
    /// It holds with their proximity.
    Close,
    /// It holds with top if links that meet the threshold connect them.
    Kin(Threshold),
}

#[derive(Clone, Debug)]
pub(crate) enum Constraint {
    /// The slot is exactly this term. Either side gives the other.
    Shape(Slot, Pattern),
    /// Holds with the proximity of two terms. Either side gives the other.
    Close {
        left: Slot,
        right: Slot,
        threshold: Threshold,
        role: Role,
    },
    /// The term has the form of the pattern, whose variables are distinct and get its parts.
    Resembles(Slot, Pattern, Likeness),
    /// Holds with the best values with which one term is close to all of these.
    Between(Vec<Slot>),
    /// The column is any term that is akin to the slot, by links that meet the threshold.
    Kin(Variable, Slot, Threshold),
    /// The column is the one term that stands for all of those.
    KinKey(Variable, Slot, Threshold),
    /// Takes this attenuation back from the value.
    Refund(Value),
    /// The columns are the parts of the value, as numbers. It is evaluated last.
    Reveal(Vec<Variable>),
    /// A summary of a finished relation. Its arguments are distinct columns.
    Lookup(Member),
    /// Holds with this value.
    Cap(Value),
    Test(Comparison, Expression, Expression),
    Compute(Variable, Expression),
    /// Only for the solver. Where the expression is known, it is its own maximum.
    Maximize(Expression),
    /// The column is what solves a linear equation.
    Solve(Variable, Expression, Expression),
    /// The column is a hash bucket of the expression's value, or with `probes` any bucket that an
    /// equal value may have. Two of these turn an `=` between two members into a join.
    Bucket {
        column: Variable,
        of: Expression,
        probes: bool,
    },
}

impl Constraint {
    pub fn close(left: Slot, right: Slot, threshold: Threshold) -> Self {
        Self::Close { left, right, threshold, role: Role::Counted }
    }

    /// Each way to evaluate it: the columns that must be known, and those that it then gives.
    pub fn directions(&self) -> Vec<(Vec<Variable>, Vec<Variable>)> {
        let both_ways = |a: Vec<Variable>, b: Vec<Variable>| vec![(a.clone(), b.clone()), (b, a)];
        let of_slot = |slot: &Slot| slot.column().into_iter().collect();
        match self {
            Self::Shape(whole, pattern) => both_ways(of_slot(whole), pattern.variables().collect()),
            Self::Close { left, right, .. } => both_ways(of_slot(left), of_slot(right)),
            Self::Resembles(whole, pattern, _) => vec![(of_slot(whole), pattern.variables().collect())],
            Self::Between(all) => vec![(all.iter().flat_map(of_slot).collect(), Vec::new())],
            Self::Kin(column, of, _) | Self::KinKey(column, of, _) => vec![(of_slot(of), vec![*column])],
            Self::Lookup(member) => {
                let mut known: Vec<Variable> = member.arguments.iter().flat_map(of_slot).collect();
                let given = known.split_off(known.len() - if member.role == Role::Absent { 0 } else { 2 });
                vec![(known, given)]
            }
            Self::Maximize(objective) => vec![(objective.variables(), Vec::new())],
            Self::Reveal(parts) => vec![(Vec::new(), parts.clone())],
            Self::Cap(_) | Self::Refund(_) => vec![(Vec::new(), Vec::new())],
            Self::Test(_, left, right) => vec![([left.variables(), right.variables()].concat(), Vec::new())],
            Self::Compute(column, of) | Self::Bucket { column, of, .. } => {
                vec![(of.variables(), vec![*column])]
            }
            Self::Solve(column, left, right) => {
                let mut known = [left.variables(), right.variables()].concat();
                known.retain(|other| other != column);
                vec![(known, vec![*column])]
            }
        }
    }

    pub fn columns(&self) -> Vec<Variable> {
        let (known, given) = self.directions().swap_remove(0);
        [known, given].concat()
    }

    /// Whether evaluating it can be a run-time error.
    pub fn can_fault(&self) -> bool {
        match self {
            Self::Test(_, left, right) => left.can_overflow() || right.can_overflow(),
            Self::Compute(_, of) => of.can_overflow(),
            Self::Solve(..) => true,
            _ => false,
        }
    }
}
