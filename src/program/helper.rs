//! Lowers negations, aggregates and `p(X)#W`. Each gets a helper predicate for what it reads, so later stages compute
//! that like any other predicate, and stratification only has to put it in a lower stratum.
//!
//! The first arguments of a subquery's helper are its outer variables, those shared with the enclosing clause, and an
//! aggregate's tuple follows them. A helper's clause uses the variable numbers of the enclosing clause.

use super::clause::UNNAMED;
use super::functions::bracketed;
use super::lower::{Lowered, Lowering};
use super::{Atom, Attenuation, Clause, Literal, Subquery};
use crate::error::Span;
use crate::expression::{Aggregate, Comparison, Expression};
use crate::syntax::{self, Kind, Node};
use crate::term::{Pattern, Term, Variable};
use std::sync::Arc;

pub(super) fn variables_in<'a>(
    nodes: impl Iterator<Item = &'a Node>,
    deep: bool,
) -> Vec<(&'a str, &'a Node)> {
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
    pub(super) fn fresh_variable(&mut self, span: &Span) -> Variable {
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
        self.add_clause(head.clone(), body);
        head
    }

    /// Adds a clause that numbers its variables as the one in hand does.
    pub(super) fn add_clause(&mut self, head: Atom, body: Vec<Literal>) {
        let (attenuation, variables) =
            (Attenuation::by(self.values.domain.top()), self.variables.named.clone());
        let place = self.values.source.place(head.span.clone());
        self.helpers.push(Arc::new(Clause { head, attenuation, body, variables, place }));
    }

    /// Numbers the outer variables of a subquery. Returns them without repeats, and the pieces of [`Subquery::written`].
    pub(super) fn outer_variables(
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
        let (outer, written) = self.outer_variables(&occurrences, &literal.span);
        let atom = self.atom(atom)?;
        // An expression among the arguments is computed outside, and the helper gets its result.
        let is_outer =
            |&it: &Variable| outer.contains(&Pattern::variable(it)) || self.variables.named[it].0 == UNNAMED;
        let (group, body) =
            (distinct(atom.variables().filter(is_outer)), vec![Literal::Atom(atom, threshold)]);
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
        let subquery = self.subquery(Some(function), tuple, body, node, &node.span)?;
        let result = self.fresh_variable(&node.span);
        self.generated.push(Literal::Subquery(Subquery { aggregate: Some((function, result)), ..subquery }));
        Ok(result)
    }

    /// `not ( A, B )`, in which the variables that appear only inside mean "for no values".
    pub(super) fn negated_group(
        &mut self,
        body: &[syntax::Literal],
        node: &Node,
        whole: &syntax::Literal,
    ) -> Lowered<Literal> {
        let is_outer = |(name, _): &(&str, &Node)| self.scope.iter().any(|known| known == name);
        if let [syntax::Literal { form: syntax::Form::Compare(Comparison::In, item, items), .. }] = body
            && variables_in(std::iter::once(node), true).iter().all(is_outer)
        {
            return Ok(Literal::Compare(Comparison::NotIn, self.expression(item)?, self.expression(items)?));
        }
        self.subquery(None, &[], body, node, &whole.span).map(Literal::Subquery)
    }

    /// Makes the helper of an aggregate or a negated group, with a clause for each alternative of its body.
    fn subquery(
        &mut self,
        function: Option<Aggregate>,
        tuple: &[Node],
        body: &[syntax::Literal],
        node: &Node,
        span: &Span,
    ) -> Lowered<Subquery> {
        let mut occurrences = variables_in(std::iter::once(node), true);
        occurrences.retain(|(name, _)| self.scope.iter().any(|known| known == name));
        let (group, written) = self.outer_variables(&occurrences, span);
        let inner_scope: Vec<String> =
            occurrences.iter().map(|(name, _)| (*name).to_owned()).chain(names_in(tuple.iter())).collect();
        let outer = (std::mem::take(&mut self.scope), std::mem::take(&mut self.generated));
        let (numbers, mut head) = (self.variables.numbers.clone(), None::<Atom>);
        for alternative in self.alternatives(body)? {
            self.scope = inner_scope.clone();
            self.enter(&alternative);
            let arguments = [group.clone(), self.tuple(tuple, function)?].concat();
            let body = self.body(&alternative)?;
            match &head {
                Some(first) => self.add_clause(Atom { arguments, ..first.clone() }, body),
                None => head = Some(self.add_helper(arguments, body, span)),
            }
        }
        ((self.scope, self.generated), self.variables.numbers) = (outer, numbers);
        let atom = Atom { arguments: group, ..head.expect("a body has an alternative") };
        Ok(Subquery { atom, aggregate: None, written, range: None })
    }

    /// The arguments for the tuple of an aggregate. Its terms may be computed, as in `sum{ Price * Count, Item : ... }`.
    fn tuple(&mut self, tuple: &[Node], function: Option<Aggregate>) -> Lowered<Vec<Pattern>> {
        let mut arguments = Vec::new();
        for term in tuple {
            arguments.push(match self.expression(term)? {
                Expression::Term(pattern) => pattern,
                computed => Pattern::variable(self.name_result(computed, term)),
            });
        }
        if arguments.len() > 1 && function.is_some_and(Aggregate::takes_whole_tuples) {
            return Ok(vec![Pattern::list(arguments, Pattern::ground(Term::NIL), self.terms)]);
        }
        Ok(arguments)
    }

    /// Lowers `p(X)#W` to an atom of a helper that has the parts of the value as further arguments.
    pub(super) fn read_value(&mut self, atom: &Node, value: &Node, span: &Span) -> Lowered<Literal> {
        let leaves = self.values.leaves(value).map_err(|_| {
            let hint = format!("{}, so name each of them, as in #(C,K)", self.values.domain.expectation());
            self.error("a body reads a value with one variable for each of its parts", &value.span).hint(hint)
        })?;
        let atom = match self.has_call(atom) {
            true => self.goal_alternatives(&bracketed(syntax::Literal {
                form: syntax::Form::Atom(atom.clone()),
                annotation: None,
                span: atom.span.clone(),
            }))?,
            false => self.atom(atom)?,
        };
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
