//! The programs that the oracle knows. Nothing here is shared with the engine.

use rust_decimal::Decimal;

use crate::value::{Domain, Value};

pub type Name = &'static str;

/// The constructor of a list cell.
pub const CONS: Name = "[|]";
pub const NIL: Name = "[]";
/// Matches any term, and binds nothing.
pub const ANY: Term = Term::Variable("_");

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Term {
    Number(Decimal),
    /// A constant, if it has no arguments.
    Apply(Name, Vec<Term>),
    Variable(Name),
}

impl Term {
    pub fn constant(name: Name) -> Self {
        Self::Apply(name, Vec::new())
    }

    pub fn cons(head: Self, tail: Self) -> Self {
        Self::Apply(CONS, vec![head, tail])
    }

    pub fn variables(&self) -> Vec<Name> {
        match self {
            Self::Number(_) | Self::Variable("_") => Vec::new(),
            Self::Apply(_, args) => args.iter().flat_map(Self::variables).collect(),
            Self::Variable(name) => vec![name],
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Predicate {
    pub name: Name,
    pub arity: usize,
}

#[derive(Clone, Debug)]
pub struct Atom {
    pub predicate: Predicate,
    pub args: Vec<Term>,
}

#[derive(Clone, Copy, Debug)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Quotient,
    Modulo,
    Min,
    Max,
}

#[derive(Clone, Debug)]
pub enum Expression {
    Term(Term),
    Abs(Box<Expression>),
    Binary(Operator, Box<Expression>, Box<Expression>),
}

impl Expression {
    pub fn binary(operator: Operator, left: Self, right: Self) -> Self {
        Self::Binary(operator, Box::new(left), Box::new(right))
    }

    pub fn variables(&self) -> Vec<Name> {
        match self {
            Self::Term(term) => term.variables(),
            Self::Abs(inner) => inner.variables(),
            Self::Binary(_, left, right) => [left.variables(), right.variables()].concat(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Comparison {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

#[derive(Clone, Copy, Debug)]
pub enum Function {
    Count,
    Sum,
    Min,
    Max,
}

#[derive(Clone, Debug)]
pub struct Aggregate {
    pub function: Function,
    pub tuple: Vec<Term>,
    pub body: Vec<Literal>,
    /// The variables that also appear outside.
    pub groups: Vec<Name>,
}

/// Atoms, negated or not, and `==` carry an optional threshold.
#[derive(Clone, Debug)]
pub enum Literal {
    Atom(Atom, Option<Value>),
    Close(Term, Term, Option<Value>),
    Constraint(Expression, Comparison, Expression),
    Not(Atom, Option<Value>),
    /// `p(X)#(C,K)`, with a variable for each part of the domain.
    Read(Atom, Vec<Term>),
    Aggregate(Term, Comparison, Aggregate),
}

impl Literal {
    /// In order of appearance, with repetitions, and without those local to an aggregate.
    pub fn variables(&self) -> Vec<Name> {
        match self {
            Self::Atom(atom, _) | Self::Not(atom, _) => atom.args.iter().flat_map(Term::variables).collect(),
            Self::Read(atom, parts) => atom.args.iter().chain(parts).flat_map(Term::variables).collect(),
            Self::Aggregate(left, _, aggregate) => [left.variables(), aggregate.groups.clone()].concat(),
            Self::Close(left, right, _) => [left.variables(), right.variables()].concat(),
            Self::Constraint(left, _, right) => [left.variables(), right.variables()].concat(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Clause {
    pub head: Atom,
    /// A number or variable for each part of the domain; `None` for `<--`.
    pub attenuation: Option<Vec<Term>>,
    pub body: Vec<Literal>,
}

/// Each literal may name its value. Its threshold is then written after `::`.
#[derive(Clone, Debug)]
pub struct Goal(pub Vec<(Literal, Option<Name>)>);

/// One side of a `cprox` entry.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Symbol {
    Number(Decimal),
    Constructor(Name, usize),
}

#[derive(Clone, Debug)]
pub struct Program {
    pub domain: Domain,
    pub clauses: Vec<Clause>,
    pub cprox: Vec<(Symbol, Symbol, Value)>,
    pub pprox: Vec<(Predicate, Predicate, Value)>,
    /// Empty for "all predicates".
    pub outputs: Vec<Predicate>,
}

/// One line of a transaction. `None` retracts.
#[derive(Clone, Debug)]
pub enum Change {
    Fact(Atom, Option<Value>),
    Cprox(Symbol, Symbol, Option<Value>),
    Pprox(Predicate, Predicate, Option<Value>),
    /// A line that must abort its transaction.
    Faulty(&'static str),
}
