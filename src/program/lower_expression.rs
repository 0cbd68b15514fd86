//! Lowers expressions, and the literals that are made of them: tests and `in`.
//!
//! An expression inside an atom or a term becomes a fresh variable and an equation, so later stages see only patterns
//! there.

use super::Literal;
use super::lower::{Lowered, Lowering};
use crate::error::abridged;
use crate::expression::{Builtin, Comparison, Expression, regex_fault};
use crate::syntax::{Kind, Node};
use crate::term::{Number, Pattern, Variable, View};

impl Lowering<'_> {
    pub fn expression(&mut self, node: &Node) -> Lowered<Expression> {
        let (function, operands) = match &node.kind {
            Kind::Aggregate(function, tuple, body) => {
                return Ok(Expression::Term(Pattern::variable(
                    self.aggregate(*function, tuple, body, node)?,
                )));
            }
            Kind::Operation(function, _) if function.is_test() => {
                let error = self.error(format!("{} is a test, and has no value", function.name), &node.span);
                return Err(error.hint("write it as a literal of its own, with or without `not`"));
            }
            Kind::Operation(function, operands) => (*function, operands),
            Kind::Named(name, operands) => match Builtin::named(name) {
                Some(function)
                    if function.accepts(operands.len()) && self.predicates.function(name).is_none() =>
                {
                    (function, operands)
                }
                _ => return Ok(Expression::Term(self.pattern(node)?)),
            },
            _ => return Ok(Expression::Term(self.pattern(node)?)),
        };
        if function.is_global() && !function.accepts(operands.len()) {
            let error = self.error(
                format!("with its result as an argument, {} is a whole literal", function.name),
                &node.span,
            );
            return Err(error.hint("leave the last argument out to use its value"));
        }
        if !function.accepts(operands.len()) {
            return Err(self
                .error(format!("`{}` has two operands", function.name), &node.span)
                .hint("a form such as `*(N,2,D)` is a whole literal, and means `N * 2 = D`"));
        }
        self.call(function, operands)
    }

    fn call(&mut self, function: Builtin, operands: &[Node]) -> Lowered<Expression> {
        if let Some(Node { kind: Kind::Named(source, _), span }) =
            operands.last().filter(|_| function.takes_regex)
            && let Some(fault) = regex_fault(source)
        {
            let error = self.error(format!("this is not a regular expression: {fault}"), span);
            return Err(error.hint(
                r"a character such as ( or . stands for itself after a doubled backslash, as in '\\('",
            ));
        }
        Ok(Expression::Apply(
            function,
            operands.iter().map(|it| self.expression(it)).collect::<Lowered<_>>()?,
        ))
    }

    /// The literal that a test holds, or that it does not. See [`Comparison::show`].
    pub(super) fn test(&mut self, node: &Node, holds: bool) -> Lowered<Literal> {
        let Kind::Operation(function, operands) = &node.kind else { unreachable!("a test is a call") };
        let excluded = Pattern::ground(self.terms.intern(View::Number(Number::integer((!holds).into()))));
        Ok(Literal::Compare(
            Comparison::Different,
            self.call(*function, operands)?,
            Expression::Term(excluded),
        ))
    }

    /// `item in items`. The item is made a variable, which can then be given each value in turn.
    pub(super) fn membership(&mut self, item: &Node, items: &Node) -> Lowered<Literal> {
        let item = match self.expression(item)? {
            Expression::Term(simple) if !simple.is_built() => simple,
            other => Pattern::variable(self.name_result(other, item)),
        };
        Ok(Literal::Compare(Comparison::In, Expression::Term(item), self.expression(items)?))
    }

    /// The variable that stands for an expression inside an atom or a term.
    pub(super) fn result_of(&mut self, node: &Node) -> Lowered<Variable> {
        // Without a variable or a `$` it is more likely a date or a code, such as 2024-03-05, than a sum.
        if !(self.has_body && (is_computed(node) || self.has_call(node))) {
            let text = abridged(&self.values.source.text[node.span.clone()]);
            let advice = match self.has_body {
                true => format!("name the result in the body, as in `N = {text}`, and use N here"),
                false => "write its result".to_owned(),
            };
            let error = self.error("arithmetic cannot stand inside an atom or a term", &node.span);
            return Err(error.hint(format!("{advice}; or write '{text}' for a constant")));
        }
        let expression = self.expression(node)?;
        Ok(self.name_result(expression, node))
    }

    /// A fresh variable, with an equation that makes it equal to the expression.
    pub(super) fn name_result(&mut self, expression: Expression, node: &Node) -> Variable {
        let result = self.fresh_variable(&node.span);
        self.generated.push(Literal::Compare(
            Comparison::Equal,
            Expression::Term(Pattern::variable(result)),
            expression,
        ));
        result
    }
}

/// Whether it has a variable, an aggregate or a `$` function.
fn is_computed(node: &Node) -> bool {
    match &node.kind {
        Kind::Variable(_) | Kind::Bound(_) | Kind::Aggregate(..) => true,
        Kind::Operation(function, _) if function.name.starts_with('$') || function.is_of_host() => true,
        Kind::Operation(_, parts) | Kind::Named(_, parts) => parts.iter().any(is_computed),
        _ => false,
    }
}
