//! Lowers negations, aggregates and `p(X)#W`. Each gets a helper predicate for what it reads, so later stages compute
//! that like any other predicate, and stratification only has to put it in a lower stratum.
//!
//! The first arguments of a subquery's helper are its outer variables, those shared with the enclosing clause, and an
//! aggregate's tuple follows them. A helper's clause uses the variable numbers of the enclosing clause.

use super::clause::UNNAMED;
use super::lower::{Lowered, Lowering};
use super::{Atom, Attenuation, Clause, Literal, Subquery};
use crate::error::Span;
use crate::expression::{Aggregate, Comparison, Expression};
use crate::syntax::{self, Kind, Node};
use crate::term::{Pattern, Variable};
use std::sync::Arc;

fn variables_in<'a>(nodes: impl Iterator<Item = &'a Node>, deep: bool) -> Vec<(&'a str, &'a Node)> {
    let mut found = Vec::new();
    nodes.for_each(|node| node.collect_variables(deep, &mut found));
    found
}

/// The name at each occurrence of a variable in these nodes, apart from `_` and those inside aggregates.
pub(super) fn names_in<'a>(nodes: impl Iterator<Item = &'a Node>) -> impl Iterator<Item = String> {
    variables_in(nodes, false).into_iter().filter(|(name, _)| *name != "_").map(|(name, _)| name.to_owned())
}

fn distinct(variables: impl Iterator<Item = Variable>) -> Vec<Pattern> {
    variables.collect::<std::collections::BTreeSet<_>>().into_iter().map(Pattern::variable).collect()
}

impl Lowering<'_> {
    fn fresh_variable(&mut self, span: &Span) -> Variable {
        self.variables.named.push((UNNAMED.to_owned(), span.clone()));
        self.variables.named.len() - 1
    }

    fn add_helper(&mut self, arguments: Vec<Pattern>, body: Vec<Literal>, span: &Span) -> Atom {
        let place = self.values.source.place(span.clone());
        let head = Atom {
            predicate: self.predicates.helper(place.one_line(), arguments.len()),
            arguments,
            span: span.clone(),
        };
        let (attenuation, variables) =
            (Attenuation::by(self.values.domain.top()), self.variables.named.clone());
        self.helpers.push(Arc::new(Clause { head: head.clone(), attenuation, body, variables, place }));
        head
    }

    /// Numbers the outer variables of a subquery. Returns them without repeats, and the pieces of [`Subquery::written`].
    fn outer_variables(
        &mut self,
        occurrences: &[(&str, &Node)],
        span: &Span,
    ) -> (Vec<Pattern>, Vec<(String, Option<Variable>)>) {
        let (text, mut start, mut written) = (&self.values.source.text, span.start, Vec::new());
        let on_one_line = |piece: &str| {
            piece
                .split('\n')
                .enumerate()
                .map(|(at, it)| if at == 0 { it } else { it.trim_start() })
                .collect::<Vec<_>>()
                .join(" ")
        };
        for &(name, node) in occurrences {
            written
                .push((on_one_line(&text[start..node.span.start]), Some(self.variables.number(name, node))));
            start = node.span.end;
        }
        written.push((on_one_line(&text[start..span.end]), None));
        (distinct(written.iter().filter_map(|piece| piece.1)), written)
    }

    /// Lowers `not atom`. A variable that starts with `_` and stands only in this atom is local to it: the negation holds
    /// if no term in its place makes the atom true.
    pub(super) fn negation(&mut self, atom: &Node, literal: &syntax::Literal) -> Lowered<Literal> {
        let threshold = self.values.threshold(literal.annotation.as_ref())?;
        let mut occurrences = variables_in(std::iter::once(atom), false);
        let own = occurrences.clone();
        let count = |name: &str| own.iter().filter(|other| other.0 == name).count();
        occurrences.retain(|&(name, _)| {
            !name.starts_with('_') || self.scope.iter().filter(|known| *known == name).count() > count(name)
        });
        let (group, written) = self.outer_variables(&occurrences, &literal.span);
        let body = vec![Literal::Atom(self.atom(atom)?, threshold)];
        Ok(Literal::Subquery(Subquery {
            atom: self.add_helper(group, body, &literal.span),
            aggregate: None,
            written,
            range: None,
        }))
    }

    /// Lowers an aggregate to a subquery in `generated`, and returns the variable for its result.
    /// Variables that appear only inside the aggregate are local to it.
    pub(super) fn aggregate(
        &mut self,
        function: Aggregate,
        tuple: &[Node],
        body: &[syntax::Literal],
        node: &Node,
    ) -> Lowered<Variable> {
        let mut occurrences = variables_in(std::iter::once(node), true);
        occurrences.retain(|(name, _)| self.scope.iter().any(|known| known == name));
        let (group, written) = self.outer_variables(&occurrences, &node.span);
        let inner_scope =
            occurrences.iter().map(|(name, _)| (*name).to_owned()).chain(names_in(tuple.iter())).collect();
        let outer = (
            std::mem::replace(&mut self.scope, inner_scope),
            std::mem::take(&mut self.generated),
            self.variables.numbers.clone(),
        );
        let mut arguments = group.clone();
        for term in tuple {
            // The first term may be computed, as in `sum{ Price * Count, Item : ... }`.
            arguments.push(match self.expression(term)? {
                Expression::Term(pattern) => pattern,
                computed => {
                    let result = Pattern::variable(self.fresh_variable(&term.span));
                    self.generated.push(Literal::Compare(
                        Comparison::Equal,
                        Expression::Term(result.clone()),
                        computed,
                    ));
                    result
                }
            });
        }
        let body = self.body(body)?;
        (self.scope, self.generated, self.variables.numbers) = outer;
        let atom = Atom { arguments: group, ..self.add_helper(arguments, body, &node.span) };
        let result = self.fresh_variable(&node.span);
        self.generated.push(Literal::Subquery(Subquery {
            atom,
            aggregate: Some((function, result)),
            written,
            range: None,
        }));
        Ok(result)
    }

    /// Lowers `p(X)#W` to an atom of a helper that has the parts of the value as further arguments.
    pub(super) fn read_value(&mut self, atom: &Node, value: &Node, span: &Span) -> Lowered<Literal> {
        let leaves = self.values.leaves(value).map_err(|_| {
            let hint = format!("{}, so name each of them, as in #(C,K)", self.values.domain.expectation());
            self.error("a body reads a value with one variable for each of its parts", &value.span).hint(hint)
        })?;
        let atom = self.atom(atom)?;
        let parts: Vec<Variable> = leaves.iter().map(|leaf| self.fresh_variable(&leaf.span)).collect();
        for (leaf, &part) in
            leaves.into_iter().zip(&parts).filter(|(leaf, _)| !matches!(leaf.kind, Kind::Unspecified))
        {
            let wanted = self.expression(leaf)?;
            self.generated.push(Literal::Compare(
                Comparison::Equal,
                wanted,
                Expression::Term(Pattern::variable(part)),
            ));
        }
        let arguments = atom.variables().chain(parts.iter().copied()).map(Pattern::variable).collect();
        let unbounded = self.values.domain.unbounded();
        let body = vec![Literal::Atom(atom, unbounded.clone()), Literal::ReadValue(parts)];
        Ok(Literal::Atom(self.add_helper(arguments, body, span), unbounded))
    }
}
