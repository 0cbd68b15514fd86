//! Disjunction. A body is brought into disjunctive normal form, and each alternative becomes a clause of its own. So
//! "or" adds no predicate, and with it no step of proximity.
//!
//! A goal must stay one clause. There a disjunction becomes an atom of an *inline* predicate, to which proximity does
//! not apply.

use super::Atom;
use super::helper::variables_in;
use super::lower::{Lowered, Lowering};
use crate::syntax::{Form, Literal};
use crate::term::deeper;

/// Each bracket with alternatives multiplies them, so their number is bounded.
const MAX_ALTERNATIVES: usize = 1024;

impl Lowering<'_> {
    /// The bodies without a disjunction of which one holds wherever this one does.
    pub(super) fn alternatives<'l>(&self, body: &'l [Literal]) -> Lowered<Vec<Vec<&'l Literal>>> {
        let mut bodies = vec![Vec::new()];
        for literal in body {
            let Form::Or(choices) = &literal.form else {
                bodies.iter_mut().for_each(|body| body.push(literal));
                continue;
            };
            if let Some(value) = &literal.annotation {
                let error =
                    self.error("in a rule, a group of literals cannot have a value after `#`", &value.span);
                return Err(error.hint("put it after each atom in the brackets"));
            }
            let endings = self.choices(choices, bodies.len(), literal)?;
            bodies = bodies
                .iter()
                .flat_map(|start| endings.iter().map(move |end| [&start[..], end].concat()))
                .collect();
        }
        Ok(bodies)
    }

    /// The alternatives in one pair of brackets. Each will be combined with `before` others.
    fn choices<'l>(
        &self,
        choices: &'l [Vec<Literal>],
        before: usize,
        whole: &Literal,
    ) -> Lowered<Vec<Vec<&'l Literal>>> {
        let mut all = Vec::new();
        for choice in choices {
            all.extend(deeper(|| self.alternatives(choice))?);
            if before * all.len() > MAX_ALTERNATIVES {
                let error =
                    self.error(format!("a body has at most {MAX_ALTERNATIVES} alternatives"), &whole.span);
                return Err(
                    error.hint("give some of the brackets a predicate of their own, or write `X in [a,b,c]`")
                );
            }
        }
        Ok(all)
    }

    /// The atom that stands for a disjunction in a goal. It has the variables that are shown, or used outside.
    pub(super) fn goal_alternatives(&mut self, literal: &Literal) -> Lowered<Atom> {
        let Form::Or(choices) = &literal.form else { unreachable!("it is a disjunction") };
        let nodes = || choices.iter().flatten().flat_map(Literal::nodes);
        let own = variables_in(nodes(), false);
        let mut shared = variables_in(nodes(), true);
        shared.retain(|&(name, _)| {
            let in_goal = self.scope.iter().filter(|known| *known == name).count();
            in_goal > if name.starts_with('_') { own.iter().filter(|it| it.0 == name).count() } else { 0 }
        });
        let (arguments, _) = self.outer_variables(&shared, &literal.span);
        let name = self.values.source.place(literal.span.clone()).one_line();
        let head = Atom {
            predicate: self.predicates.inline(name, arguments.len()),
            arguments,
            span: literal.span.clone(),
        };
        let generated = std::mem::take(&mut self.generated);
        for choice in self.choices(choices, 1, literal)? {
            let body = self.body(&choice)?;
            self.add_clause(head.clone(), body);
        }
        self.generated = generated;
        Ok(head)
    }
}
