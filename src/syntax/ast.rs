//! The abstract syntax tree: programs as they were written, with a span on each part for messages.
//!
//! Names are plain strings and nothing has been checked beyond the grammar. `program` lowers these trees to clauses.

use crate::error::{Diagnostic, Source, Span, abridged};
use crate::expression::{Aggregate, Builtin, Comparison};
use crate::term::Number;
use std::sync::Arc;

/// A term, an arithmetic expression or a qualification value. Which is allowed where is checked
/// later, where the message can be better.
#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub kind: Kind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Variable(String),
    Number(Number),
    /// A variable of a goal that the host has given this term.
    Bound(crate::term::Term),
    /// A name with its arguments: an atom, a compound term, a function call, or a constant if there are none.
    Named(String, Vec<Node>),
    /// `F(X)`: a variable, and then the arguments that it is applied to.
    Application(Vec<Node>),
    /// The items and the tail after `|`.
    List(Vec<Node>, Option<Box<Node>>),
    Tuple(Vec<Node>),
    Operation(Builtin, Vec<Node>),
    /// `sum{ Tuple : Body }`: the function, the terms before the colon, and the literals after it.
    Aggregate(Aggregate, Vec<Node>, Vec<Literal>),
    /// The literals in the brackets of `not ( A, B )`.
    Group(Vec<Literal>),
    /// `?`: no threshold.
    Unspecified,
}

#[derive(Clone, Debug)]
pub(crate) struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum Statement {
    Clause(Clause),
    Directive(Directive, Span),
}

#[derive(Debug)]
pub(crate) struct Clause {
    pub head: Node,
    /// What follows the `->` of a function rule, whose conditions are the body.
    pub result: Option<Node>,
    pub attenuation: Option<Node>,
    pub body: Vec<Literal>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) struct Literal {
    pub form: Form,
    /// What follows `#`: a threshold, or variables that read the value.
    pub annotation: Option<Node>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum Form {
    /// An atom, or a test such as `$contains(T,P)`.
    Atom(Node),
    /// The same, or a [`Kind::Group`].
    Not(Node),
    /// `( A, B ; C )`: the literals of each alternative.
    Or(Vec<Vec<Literal>>),
    /// `A == B`, which holds if the terms are equal or close by the proximity relation.
    Close(Node, Node),
    Compare(Comparison, Node, Node),
}

#[derive(Debug)]
pub(crate) enum Directive {
    Domain(Node),
    /// `#prox`, with its file and each `name=value` after it.
    Proximity(Name, Vec<(Name, Name)>),
    Measure(MeasureDirective),
    Input(Input),
    /// `#output`, with the name and arity of each predicate.
    Output(Vec<(Name, usize)>),
    /// `#include`, with its file.
    Include(Name),
    /// `#best`, with its number and its atom.
    Best(usize, Node),
    /// `#optimized_unif`, which changes no result.
    Ignored,
}

/// `#prox $measure >= least on table(column), …`.
#[derive(Clone, Debug)]
pub(crate) struct MeasureDirective {
    pub measure: Name,
    pub least: Name,
    /// Each table with one of its columns.
    pub columns: Vec<(Name, Name)>,
}

/// An `#input` directive.
#[derive(Debug)]
pub(crate) struct Input {
    pub predicate: Name,
    pub columns: Vec<Column>,
    /// The columns after `#`, which hold the parts of each row's qualification value.
    pub value_columns: Vec<Column>,
    /// `None` stands for the predicate's `.facts` file.
    pub file: Option<Name>,
    /// Each `name=value` after the file.
    pub options: Vec<(Name, Name)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub name: String,
    pub kind: ColumnKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ColumnKind {
    /// Each cell is a number if it looks like one.
    Any,
    Text,
    Number,
    /// As `Any`, but a quoted constant, a list or a compound term is read as in a program.
    Term,
    /// These three read the usual spellings, and give the ISO constant.
    Date,
    Time,
    Timestamp,
}

impl Node {
    /// The error for an application where there can be none.
    pub fn applied_variable(&self, source: &Arc<Source>) -> Option<Diagnostic> {
        let Kind::Application(parts) = &self.kind else { return None };
        let place = source.place(parts[0].span.clone());
        let name = abridged(place.text());
        let error = Diagnostic::error(format!("{name} is a variable, so it cannot have arguments")).at(place);
        Some(error.hint(format!("start the name with a small letter, or write '{name}'")))
    }

    /// Adds each occurrence of a variable, from left to right. Those inside aggregates and negated groups count only if `deep`.
    pub fn collect_variables<'a>(&'a self, deep: bool, found: &mut Vec<(&'a str, &'a Self)>) {
        match &self.kind {
            Kind::Variable(name) => found.push((name, self)),
            Kind::Named(_, parts)
            | Kind::Application(parts)
            | Kind::Tuple(parts)
            | Kind::Operation(_, parts) => {
                parts.iter().for_each(|part| part.collect_variables(deep, found));
            }
            Kind::List(items, tail) => {
                items.iter().chain(tail.as_deref()).for_each(|part| part.collect_variables(deep, found))
            }
            Kind::Aggregate(_, tuple, body) if deep => {
                tuple
                    .iter()
                    .chain(body.iter().flat_map(Literal::nodes))
                    .for_each(|part| part.collect_variables(deep, found));
            }
            Kind::Group(body) if deep => {
                body.iter().flat_map(Literal::nodes).for_each(|part| part.collect_variables(deep, found))
            }
            Kind::Aggregate(..) | Kind::Group(_) | Kind::Number(_) | Kind::Bound(_) | Kind::Unspecified => {}
        }
    }
}

impl Literal {
    /// The nodes at its top level, in all alternatives.
    pub fn nodes(&self) -> Vec<&Node> {
        let mut nodes = match &self.form {
            Form::Atom(atom) | Form::Not(atom) => vec![atom],
            Form::Close(left, right) | Form::Compare(_, left, right) => vec![left, right],
            Form::Or(alternatives) => alternatives.iter().flatten().flat_map(Self::nodes).collect(),
        };
        nodes.extend(&self.annotation);
        nodes
    }
}
