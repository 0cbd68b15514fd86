//! Flattens function rules and calls into clauses.
//!
//! A function of n arguments becomes a predicate of n + 1, and a call an atom whose last argument is a fresh variable.
//! A function with too few arguments is a compound term, and `F(X)` calls a generated function that takes such terms
//! apart, which is Reynolds' defunctionalization. The lazy engine reads the same clauses, through `Clause::definitions`.

use super::clause::UNNAMED;
use super::include::ProgramFile;
use super::load::Loader;
use super::lower::{Lowered, Lowering};
use super::{Atom, Attenuation, Clause, Literal, PredicateId, Predicates, Signature};
use crate::error::{Diagnostic, Place, Span, counted};
use crate::expression::{Builtin, Comparison, Expression};
use crate::syntax::{self, Form, Kind, Node, Statement};
use crate::term::{Intern, Pattern, View, quoted};
use std::sync::Arc;

impl Predicates {
    /// The function with this name, and how many arguments it takes.
    pub fn function(&self, name: &str) -> Option<(PredicateId, usize)> {
        self.functions.get(name).map(|&id| (id, self[id].written_arity()))
    }

    pub fn has_functions(&self) -> bool {
        self.apply.is_some()
    }

    fn add_function(&mut self, signature: Signature) -> PredicateId {
        self.signatures.push(Signature { is_function: true, arity: signature.arity + 1, ..signature });
        self.signatures.len() - 1
    }
}

impl Loader {
    /// A name is a function in the whole program, so all are declared before any clause is lowered.
    pub(super) fn declare_functions(&mut self, statements: &[(Statement, Arc<ProgramFile>)]) {
        for (statement, file) in statements {
            if let Statement::Clause(syntax::Clause { head, result: Some(_), .. }) = statement
                && let Kind::Named(name, arguments) = &head.kind
                && self.predicates.function(name).is_none()
            {
                let function = self.predicates.add_function(Signature::new(name.clone(), arguments.len()));
                self.predicates.functions.insert(name.clone(), function);
                if self.predicates.apply.is_none() {
                    let signature = Signature { is_inline: true, ..Signature::new("$apply".to_owned(), 2) };
                    let apply = self.predicates.add_function(signature);
                    self.predicates.apply = Some(apply);
                    self.facts.insert(apply, super::Facts::new(3, self.domain.width()));
                }
                (0..arguments.len()).for_each(|given| {
                    self.add_application(function, given, &file.source.place(head.span.clone()))
                });
            }
        }
    }

    /// Adds the rule that gives one more argument to a function that has so many already.
    fn add_application(&mut self, function: PredicateId, given: usize, place: &Place) {
        let (signature, span) = (&self.predicates[function], place.span.clone());
        let symbol = self.dictionary.intern(View::Symbol(&signature.name));
        let mut partial = |count: usize| match count {
            0 => Pattern::ground(symbol),
            _ => Pattern::compound(symbol, (0..count).map(Pattern::variable).collect(), &mut self.dictionary),
        };
        let mut variables = Vec::from_iter((0..=given).map(|at| (format!("_X{at}"), span.clone())));
        let (mut result, mut body) = (partial(given + 1), Vec::new());
        if given + 1 == signature.written_arity() {
            variables.push((UNNAMED.to_owned(), span.clone()));
            result = Pattern::variable(given + 1);
            let arguments = (0..signature.arity).map(Pattern::variable).collect();
            body.push(Literal::Atom(
                Atom { predicate: function, arguments, span: span.clone() },
                self.domain.unbounded(),
            ));
        }
        let arguments = vec![partial(given), Pattern::variable(given), result];
        let head = Atom { predicate: self.predicates.apply.expect("it is declared first"), arguments, span };
        let attenuation = Attenuation::by(self.domain.top());
        self.clauses.push(Arc::new(Clause { head, attenuation, body, variables, place: place.clone() }));
    }
}

/// The literal as the one alternative of a disjunction, which gets a predicate of its own.
pub(super) fn bracketed(mut literal: syntax::Literal) -> syntax::Literal {
    syntax::Literal {
        annotation: literal.annotation.take(),
        span: literal.span.clone(),
        form: Form::Or(vec![vec![literal]]),
    }
}

impl Lowering<'_> {
    /// The predicate with this name, which must not be a function's.
    pub(super) fn predicate(&mut self, name: &str, arity: usize, span: &Span) -> Lowered<PredicateId> {
        if self.predicates.function(name).is_none() {
            return Ok(self.predicates.id(name, arity));
        }
        let error = self.error(format!("{} is a function, so it cannot be a predicate", quoted(name)), span);
        Err(error.hint("use its result in an atom or a constraint, as in `p(f(X))` or `f(X) = true`"))
    }

    pub(super) fn rule_head(&mut self, head: &Node, result: &Node) -> Lowered<Atom> {
        let Kind::Named(name, patterns) = &head.kind else { unreachable!("a clause starts with a name") };
        let (predicate, arity) = self.predicates.function(name).expect("it was declared");
        if patterns.len() != arity {
            let message = format!("an earlier rule gives {} {}", quoted(name), counted(arity, "argument"));
            return Err(self
                .error(message, &head.span)
                .hint("all rules of a function have as many; rename one of the two"));
        }
        if let Some(call) = patterns.iter().find(|pattern| self.has_call(pattern)) {
            let error = self.error("the left side of a rule cannot call a function", &call.span);
            return Err(error.hint("put a variable here, and compare it in a condition after `<==`"));
        }
        let mut arguments = self.patterns(patterns)?;
        arguments.push(match self.expression(result)? {
            Expression::Term(pattern) => pattern,
            computed => Pattern::variable(self.name_result(computed, result)),
        });
        Ok(Atom { predicate, arguments, span: head.span.clone() })
    }

    /// Whether the node is a function with all its arguments. A change or a cell has no calls, only data.
    pub(super) fn is_call(&self, node: &Node) -> bool {
        matches!(&node.kind, Kind::Named(name, arguments)
            if self.has_body && self.predicates.function(name).is_some_and(|(_, arity)| arguments.len() >= arity))
    }

    /// Whether there is a call in the node, outside its aggregates.
    pub(super) fn has_call(&self, node: &Node) -> bool {
        let any = |parts: &[Node]| parts.iter().any(|part| self.has_call(part));
        match &node.kind {
            _ if !self.predicates.has_functions() => false,
            Kind::Application(_) => true,
            Kind::Named(_, parts) | Kind::Operation(_, parts) => self.is_call(node) || any(parts),
            Kind::List(items, tail) => any(items) || tail.as_ref().is_some_and(|tail| self.has_call(tail)),
            _ => false,
        }
    }

    /// A literal of a goal has a value of its own, of which its calls are premises. So they get a clause together.
    pub(super) fn with_its_calls(&self, literal: syntax::Literal) -> syntax::Literal {
        let stays = match &literal.form {
            Form::Atom(Node { kind: Kind::Named(name, _), .. }) => name == "maximize" || name == "minimize",
            Form::Atom(Node { kind: Kind::Operation(function, _), .. }) => *function == Builtin::LABEL,
            form => matches!(form, Form::Or(_)),
        };
        // The threshold of a negation belongs to its atom.
        let keeps_annotation = literal.annotation.iter().any(|value| {
            matches!(literal.form, Form::Not(_))
                || super::helper::names_in([value].into_iter()).next().is_some()
        });
        if stays || keeps_annotation || !literal.nodes().into_iter().any(|node| self.has_call(node)) {
            literal
        } else {
            bracketed(literal)
        }
    }

    /// Adds the atom of a call to `generated`, and returns its result.
    fn result_of_call(
        &mut self,
        predicate: PredicateId,
        mut arguments: Vec<Pattern>,
        node: &Node,
    ) -> Pattern {
        let result = Pattern::variable(self.fresh_variable(&node.span));
        arguments.push(result.clone());
        let atom = Atom { predicate, arguments, span: node.span.clone() };
        self.generated.push(Literal::Atom(atom, self.values.domain.unbounded()));
        result
    }

    pub(super) fn function_call(&mut self, name: &str, arguments: &[Node], node: &Node) -> Lowered<Pattern> {
        let (function, arity) = self.predicates.function(name).expect("it is a call");
        let own = self.patterns(&arguments[..arity])?;
        let result = self.result_of_call(function, own, node);
        self.applied(result, &arguments[arity..], node)
    }

    pub(super) fn application(&mut self, parts: &[Node], node: &Node) -> Lowered<Pattern> {
        let refusal: Option<Diagnostic> = node.applied_variable(self.values.source);
        refusal.filter(|_| !(self.has_body && self.predicates.has_functions())).map_or(Ok(()), Err)?;
        let function = self.pattern(&parts[0])?;
        self.applied(function, &parts[1..], node)
    }

    fn applied(&mut self, function: Pattern, arguments: &[Node], node: &Node) -> Lowered<Pattern> {
        arguments.iter().try_fold(function, |function, argument| {
            let arguments = vec![function, self.pattern(argument)?];
            Ok(self.result_of_call(self.predicates.apply.expect("there are functions"), arguments, node))
        })
    }
}

impl Clause {
    /// For each variable that stands for a call or an expression inside a term, the position of the literal that gives
    /// its value. Such a literal need not hold unless the variable is needed. One that the head must match is left out.
    pub fn definitions(&self, predicates: &Predicates) -> Vec<Option<usize>> {
        let mut definitions = vec![None; self.variables.len()];
        let mut is_given = vec![false; self.variables.len()];
        let matched = if self.is_goal() { 0 } else { predicates[self.head.predicate].written_arity() };
        self.head.arguments[..matched].iter().flat_map(Pattern::variables).for_each(|it| is_given[it] = true);
        for (position, literal) in self.body.iter().enumerate() {
            match literal {
                Literal::Atom(atom, _) if predicates[atom.predicate].is_function => {
                    let result =
                        atom.arguments.last().and_then(Pattern::as_variable).expect("a fresh variable");
                    definitions[result] =
                        Some(position).filter(|_| !std::mem::replace(&mut is_given[result], true));
                }
                Literal::Subquery(subquery) => subquery.aggregate.iter().for_each(|it| is_given[it.1] = true),
                _ => {}
            }
        }
        for (position, literal) in self.body.iter().enumerate() {
            if let Literal::Compare(Comparison::Equal, left, Expression::Apply(..)) = literal
                && let Some(result) = left.as_variable().filter(|&it| self.is_unnamed(it) && !is_given[it])
            {
                definitions[result] = Some(position);
            }
        }
        definitions
    }
}
