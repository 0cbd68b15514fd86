//! Lowers a clause from its syntax tree: variables get numbers, terms are interned, and anything in the wrong place,
//! such as arithmetic inside an atom, is an error.
//!
//! A [`Lowering`] serves one clause, goal or change. Afterwards the caller must take its `helpers`, the clauses made for
//! negations, aggregates and `#W`.

use super::helper::names_in;
use super::value::{ValueReader, flattened};
use super::{Atom, Clause, Literal, Predicates};
use crate::error::{Diagnostic, Span, abridged};
use crate::expression::{Builtin, Expression};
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
        }
    }

    pub fn error(&self, message: impl Into<String>, span: &Span) -> Diagnostic {
        Diagnostic::error(message).at(self.values.source.place(span.clone()))
    }

    pub fn clause(&mut self, written: &syntax::Clause) -> Lowered<Clause> {
        let head = self.atom(&written.head)?;
        self.scope = names_in(std::iter::once(&written.head).chain(&written.attenuation)).collect();
        let variables = &mut self.variables;
        let attenuation = self
            .values
            .attenuation(written.attenuation.as_ref(), &mut |name, node| variables.number(name, node))?;
        let body = self.body(&written.body)?;
        let variables = std::mem::take(&mut self.variables).named;
        Ok(Clause {
            head,
            attenuation,
            body,
            variables,
            place: self.values.source.place(written.span.clone()),
        })
    }

    /// Lowers a body. Each written literal keeps its position, and the generated ones follow.
    pub fn body(&mut self, literals: &[syntax::Literal]) -> Lowered<Vec<Literal>> {
        if let Some(excess) = literals.get(MAX_LITERALS) {
            return Err(self
                .error(format!("a body has at most {MAX_LITERALS} literals"), &excess.span)
                .hint("move some of them to a helper predicate"));
        }
        self.scope.extend(names_in(literals.iter().flat_map(syntax::Literal::nodes)));
        let mut body = literals.iter().map(|literal| self.literal(literal)).collect::<Lowered<Vec<_>>>()?;
        body.append(&mut self.generated);
        Ok(body)
    }

    fn literal(&mut self, written: &syntax::Literal) -> Lowered<Literal> {
        let has_variable =
            |value: &&Node| flattened(value).iter().any(|leaf| matches!(leaf.kind, Kind::Variable(_)));
        if let Some(value) = written.annotation.as_ref().filter(has_variable) {
            let Form::Atom(atom) = &written.form else {
                return Err(self
                    .error("only the value of a positive atom can be read", &value.span)
                    .hint("a threshold here is a number or a tuple of numbers"));
            };
            return self.read_value(atom, value, &written.span);
        }
        let threshold = self.values.threshold(written.annotation.as_ref())?;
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
        Ok(Atom { predicate: self.predicates.id(name, arguments.len()), arguments, span: node.span.clone() })
    }

    fn patterns(&mut self, nodes: &[Node]) -> Lowered<Vec<Pattern>> {
        nodes.iter().map(|node| self.pattern(node)).collect()
    }

    pub fn pattern(&mut self, node: &Node) -> Lowered<Pattern> {
        let text = || abridged(&self.values.source.text[node.span.clone()]);
        Ok(match &node.kind {
            Kind::Variable(name) => Pattern::variable(self.variables.number(name, node)),
            Kind::Number(number) => Pattern::ground(self.terms.intern(View::Number(*number))),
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
            Kind::Operation(..) | Kind::Aggregate(..) => {
                return Err(self.error("arithmetic cannot stand inside an atom or a term", &node.span).hint(format!(
                    "name the result in the body, as in `N = {0}`, and use N here; or write '{0}' for a constant",
                    text()
                )));
            }
            Kind::Tuple(_) | Kind::Unspecified => {
                return Err(self
                    .error(format!("{} is not a term", text()), &node.span)
                    .hint("to group terms, use a list such as [a,b] or a constructor such as pair(a,b)"));
            }
        })
    }

    pub fn expression(&mut self, node: &Node) -> Lowered<Expression> {
        let (operator, operands) = match &node.kind {
            Kind::Aggregate(function, tuple, body) => {
                return Ok(Expression::Term(Pattern::variable(
                    self.aggregate(*function, tuple, body, node)?,
                )));
            }
            Kind::Operation(operator, operands) => (*operator, operands),
            Kind::Named(name, operands) => match Builtin::named(name) {
                Some(function) if function.arity() == operands.len() => (function, operands),
                _ => return Ok(Expression::Term(self.pattern(node)?)),
            },
            _ => return Ok(Expression::Term(self.pattern(node)?)),
        };
        if operands.len() != operator.arity() {
            return Err(self
                .error(format!("`{}` has two operands", operator.name), &node.span)
                .hint("a form such as `*(N,2,D)` is a whole literal, and means `N * 2 = D`"));
        }
        let operands = operands.iter().map(|operand| self.expression(operand)).collect::<Lowered<_>>()?;
        Ok(Expression::Apply(operator, operands))
    }
}
