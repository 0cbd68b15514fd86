//! Lowers a clause from its syntax tree: variables get numbers, terms are interned, and anything in the wrong place,
//! such as arithmetic inside an atom, is an error.
//!
//! A [`Lowering`] serves one clause, goal or change. Afterwards the caller must take its `helpers`, the clauses made for
//! negations, aggregates and `#W`.

use super::helper::names_in;
use super::value::{ValueReader, flattened};
use super::{Atom, Clause, Literal, Predicates};
use crate::error::{Diagnostic, Span, abridged};
use crate::expression::{Builtin, Comparison, Expression};
use crate::qualification::Threshold;
use crate::syntax::{self, Form, Kind, Node};
use crate::term::{Intern, Pattern, Term, Variable, View};
use foldhash::HashMap;
use std::sync::Arc;

/// The most literals that a written body may have. More admits longer rules, and costs planning time, which grows
/// faster than the body does.
const MAX_LITERALS: usize = 256;

pub(super) type Lowered<T> = Result<T, Diagnostic>;

#[derive(Default)]
pub(super) struct Variables {
    /// The name and first occurrence of each variable, by number.
    pub named: Vec<(String, Span)>,
    /// The number of each name that is in scope.
    pub numbers: HashMap<String, Variable>,
}

impl Variables {
    /// The number of the variable with this name, which is added if it is new. Each `_` is a new variable.
    pub fn number(&mut self, name: &str, node: &Node) -> Variable {
        if let Some(&known) = self.numbers.get(name).filter(|_| name != "_") {
            return known;
        }
        self.numbers.insert(name.to_owned(), self.named.len());
        self.named.push((name.to_owned(), node.span.clone()));
        self.named.len() - 1
    }
}

pub(super) struct Lowering<'a> {
    pub values: ValueReader<'a>,
    pub predicates: &'a mut Predicates,
    pub terms: &'a mut dyn Intern,
    pub variables: Variables,
    /// The name at each occurrence of a variable in the current clause or aggregate, apart from those in inner aggregates.
    pub scope: Vec<String>,
    /// Literals generated while lowering the current body, such as an aggregate's subquery. They are appended to it.
    pub generated: Vec<Literal>,
    /// The clauses of the helper predicates made so far.
    pub helpers: Vec<Arc<Clause>>,
    /// Whether an expression may stand in an atom or a term. It may not in a change or a cell, which have no body for
    /// its equation.
    pub has_body: bool,
}

impl<'a> Lowering<'a> {
    pub fn new(values: ValueReader<'a>, predicates: &'a mut Predicates, terms: &'a mut dyn Intern) -> Self {
        Self {
            values,
            predicates,
            terms,
            variables: Variables::default(),
            scope: Vec::new(),
            generated: Vec::new(),
            helpers: Vec::new(),
            has_body: false,
        }
    }

    pub fn error(&self, message: impl Into<String>, span: &Span) -> Diagnostic {
        Diagnostic::error(message).at(self.values.source.place(span.clone()))
    }

    /// One clause for each alternative of the body.
    pub fn clauses(&mut self, written: &syntax::Clause) -> Lowered<Vec<Clause>> {
        self.has_body = true;
        self.alternatives(&written.body)?.iter().map(|body| self.clause(written, body)).collect()
    }

    fn clause(&mut self, written: &syntax::Clause, body: &[&syntax::Literal]) -> Lowered<Clause> {
        self.scope =
            names_in(std::iter::once(&written.head).chain(&written.result).chain(&written.attenuation))
                .collect();
        self.enter(body);
        let head = match &written.result {
            Some(result) => self.rule_head(&written.head, result)?,
            None => self.atom(&written.head)?,
        };
        let variables = &mut self.variables;
        let attenuation = self
            .values
            .attenuation(written.attenuation.as_ref(), &mut |name, node| variables.number(name, node))?;
        let body = self.body(body)?;
        let variables = std::mem::take(&mut self.variables).named;
        Ok(Clause {
            head,
            attenuation,
            body,
            variables,
            place: self.values.source.place(written.span.clone()),
        })
    }

    /// Adds the variables of a body to the scope, which must be done before any part of its clause is lowered.
    pub fn enter(&mut self, literals: &[&syntax::Literal]) {
        self.scope.extend(names_in(literals.iter().flat_map(|literal| literal.nodes())));
    }

    /// Lowers a body. Each written literal keeps its position, and the generated ones follow.
    pub fn body(&mut self, literals: &[&syntax::Literal]) -> Lowered<Vec<Literal>> {
        if let Some(excess) = literals.get(MAX_LITERALS) {
            return Err(self
                .error(format!("a body has at most {MAX_LITERALS} literals"), &excess.span)
                .hint("move some of them to a helper predicate"));
        }
        let mut body = literals.iter().map(|literal| self.literal(literal)).collect::<Lowered<Vec<_>>>()?;
        body.append(&mut self.generated);
        Ok(body)
    }

    fn literal(&mut self, written: &syntax::Literal) -> Lowered<Literal> {
        let has_variable =
            |value: &&Node| flattened(value).iter().any(|leaf| matches!(leaf.kind, Kind::Variable(_)));
        if let Some(value) = written.annotation.as_ref().filter(has_variable) {
            let Form::Atom(atom @ Node { kind: Kind::Named(..), .. }) = &written.form else {
                return Err(self
                    .error("only the value of a positive atom can be read", &value.span)
                    .hint("a threshold here is a number or a tuple of numbers"));
            };
            return self.read_value(atom, value, &written.span);
        }
        let (threshold, earlier) =
            (self.values.threshold(written.annotation.as_ref())?, self.generated.len());
        let literal = self.literal_with(written, threshold.clone())?;
        // A call is a premise of the literal that holds it. One under `not` is made outside the negation.
        if !matches!(written.form, Form::Not(_)) {
            self.generated[earlier..].iter_mut().for_each(|call| call.require(&threshold));
        }
        Ok(literal)
    }

    fn literal_with(&mut self, written: &syntax::Literal, threshold: Threshold) -> Lowered<Literal> {
        Ok(match &written.form {
            Form::Atom(Node { kind: Kind::Named(name, objective), .. })
                if objective.len() == 1 && (name == "maximize" || name == "minimize") =>
            {
                let objective = self.expression(&objective[0])?;
                Literal::Maximize(if name == "maximize" {
                    objective
                } else {
                    Expression::Apply(Builtin::NEGATE, vec![objective])
                })
            }
            Form::Atom(test @ Node { kind: Kind::Operation(..), .. }) => self.test(test, true)?,
            Form::Not(test @ Node { kind: Kind::Operation(..), .. }) => self.test(test, false)?,
            Form::Not(group @ Node { kind: Kind::Group(body), .. }) => {
                self.negated_group(body, group, written)?
            }
            Form::Or(_) => Literal::Atom(self.goal_alternatives(written)?, threshold),
            Form::Compare(Comparison::In, item, items) => self.membership(item, items)?,
            Form::Atom(atom) => Literal::Atom(self.atom(atom)?, threshold),
            Form::Not(atom) => self.negation(atom, written)?,
            Form::Close(left, right) => Literal::Close(self.pattern(left)?, self.pattern(right)?, threshold),
            Form::Compare(comparison, left, right) => {
                Literal::Compare(*comparison, self.expression(left)?, self.expression(right)?)
            }
        })
    }

    pub fn atom(&mut self, node: &Node) -> Lowered<Atom> {
        let Kind::Named(name, arguments) = &node.kind else {
            return Err(self
                .error("this is not an atom", &node.span)
                .hint("an atom looks like `road(oslo,hamar)`"));
        };
        let arguments = self.patterns(arguments)?;
        Ok(Atom {
            predicate: self.predicate(name, arguments.len(), &node.span)?,
            arguments,
            span: node.span.clone(),
        })
    }

    pub(super) fn patterns(&mut self, nodes: &[Node]) -> Lowered<Vec<Pattern>> {
        nodes.iter().map(|node| self.pattern(node)).collect()
    }

    pub fn pattern(&mut self, node: &Node) -> Lowered<Pattern> {
        let text = || abridged(&self.values.source.text[node.span.clone()]);
        Ok(match &node.kind {
            Kind::Variable(name) => Pattern::variable(self.variables.number(name, node)),
            Kind::Bound(term) => Pattern::ground(*term),
            Kind::Number(number) => Pattern::ground(self.terms.intern(View::Number(*number))),
            Kind::Application(parts) => self.application(parts, node)?,
            Kind::Named(name, arguments) if self.is_call(node) => {
                self.function_call(name, arguments, node)?
            }
            Kind::Named(name, arguments) => {
                let symbol = self.terms.intern(View::Symbol(name));
                match self.patterns(arguments)? {
                    none if none.is_empty() => Pattern::ground(symbol),
                    arguments => Pattern::compound(symbol, arguments, self.terms),
                }
            }
            Kind::List(items, tail) => {
                let items = self.patterns(items)?;
                let tail = tail.as_ref().map_or(Ok(Pattern::ground(Term::NIL)), |tail| self.pattern(tail))?;
                Pattern::list(items, tail, self.terms)
            }
            Kind::Operation(..) | Kind::Aggregate(..) => Pattern::variable(self.result_of(node)?),
            Kind::Tuple(_) | Kind::Unspecified | Kind::Group(_) => {
                return Err(self
                    .error(format!("{} is not a term", text()), &node.span)
                    .hint("to group terms, use a list such as [a,b] or a constructor such as pair(a,b)"));
            }
        })
    }
}
