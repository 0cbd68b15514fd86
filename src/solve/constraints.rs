//! Conjoins constraints with a branch, and tries again those that wait for their terms.

use super::branch::{Branch, Scope, Task, Waiting, located};
use super::heap::Node;
use super::rewrite::{Rewriter, nodes};
use super::{Halt, Step, Value, require};
use crate::error::Diagnostic;
use crate::row::{Context, fold};
use crate::term::{Comparison, Expression, Pattern, Term};
use crate::translate::{Constraint, Member, Role};
use std::rc::Rc;

impl<'e> Rewriter<'e> {
    pub fn conjoin(
        &self,
        branch: &mut Branch<'e>,
        constraint: &'e Constraint,
        scope: &Scope<'e>,
    ) -> Step<()> {
        let mut compare = |comparison, left: Expression, right: &Expression| {
            branch.waiting.push(Waiting::Compare(comparison, Rc::new([left, right.clone()]), scope.clone()));
        };
        match constraint {
            Constraint::Test(comparison, left, right) => compare(*comparison, left.clone(), right),
            Constraint::Solve(_, left, right) => compare(Comparison::Equal, left.clone(), right),
            Constraint::Compute(column, of) => {
                compare(Comparison::Equal, Expression::Term(Pattern::variable(*column)), of)
            }
            Constraint::Shape(whole, pattern) => {
                let pair = (nodes(branch, &[*whole], scope)[0], branch.heap.build(pattern, &scope.columns));
                branch.unify(vec![pair], self.terms)?;
            }
            Constraint::Close { left, right, threshold, .. } => {
                let (sides, top) = (nodes(branch, &[*left, *right], scope), branch.frames[0].factor);
                let frame = branch.frame(scope.frame, top, Value::bound(threshold), false)?;
                branch.waiting.push(Waiting::Close(sides[0], sides[1], frame));
            }
            Constraint::Cap(value) => branch.weaken(scope.frame, Value::from_stored(&value.0))?,
            Constraint::Lookup(member, _) => branch.waiting.push(Waiting::Summary(member, scope.clone())),
            Constraint::Maximize(objective) => {
                branch.agenda.push_front_mut(Task::Maximize(objective, scope.clone()))
            }
            // It only speeds up a join, and the equation is there as well.
            Constraint::Bucket { .. } => {}
            _ => unreachable!("the rest come with demand, or in helpers"),
        }
        Ok(())
    }

    /// Tries the waiting constraints until none changes anything.
    pub fn settle(&self, mut branch: Branch<'e>) -> Step<Branch<'e>> {
        loop {
            let before = branch.changes;
            branch.heap.visits += branch.waiting.len() as u64;
            for waiting in std::mem::take(&mut branch.waiting) {
                match waiting {
                    Waiting::Compare(comparison, sides, scope) => {
                        let clause = scope.intersection.origin.as_ref();
                        branch.compare(comparison, sides, scope, self.terms).map_err(|halt| match halt {
                            Halt::Error(error) => located(error.diagnostics()[0].clone(), clause).into(),
                            fails => fails,
                        })?;
                    }
                    Waiting::Differ(left, right) => branch.differ(left, right, self.terms)?,
                    Waiting::Close(left, right, frame) => self.close(&mut branch, left, right, frame)?,
                    Waiting::Factor(scope) => self.attenuate(&mut branch, scope)?,
                    Waiting::Summary(member, scope) => self.summarize(&mut branch, member, scope)?,
                }
            }
            if branch.changes == before {
                return Ok(branch);
            }
        }
    }

    fn attenuate(&self, branch: &mut Branch<'e>, scope: Scope<'e>) -> Step<()> {
        let (attenuation, mut values) =
            (&scope.intersection.attenuation, vec![Term::NIL; scope.columns.len()]);
        for &(_, column) in &attenuation.variables {
            let Some(term) = branch.heap.ground(scope.columns[column], self.terms) else {
                branch.waiting.push(Waiting::Factor(scope));
                return Ok(());
            };
            values[column] = term;
        }
        match Context::new(self.terms, &self.program.domain, &self.nearness).attenuation(attenuation, &values)
        {
            Ok(factor) => {
                branch.frames.get_mut(scope.frame).expect("its own frame").factor =
                    factor.ok_or(Halt::Fails)?
            }
            // It is an error only if the rest of the branch holds.
            Err(_) if !branch.agenda.is_empty() => branch.waiting.push(Waiting::Factor(scope.clone())),
            Err(cause) => {
                return Err(located(
                    cause.describe("", &self.program.domain, self.terms),
                    scope.intersection.origin.as_ref(),
                )
                .into());
            }
        }
        branch.hand_up(scope.frame)
    }

    fn summarize(&self, branch: &mut Branch<'e>, member: &'e Member, scope: Scope<'e>) -> Step<()> {
        let mut group = nodes(branch, &member.arguments, &scope);
        let results = group.split_off(group.len() - if member.role == Role::Absent { 0 } else { 2 });
        if group.iter().any(|&it| branch.heap.ground(it, self.terms).is_none()) {
            branch.waiting.push(Waiting::Summary(member, scope));
            return Ok(());
        }
        let (table, rows) =
            self.table(branch, member, &group)?.ok_or_else(|| self.never_known(member, &scope))?;
        let Role::Folded(function) = member.role else { return require(rows.is_empty()) };
        let [result, overflowed] =
            fold(function, rows.iter().map(|&row| table.facts.terms(row)[group.len()]), self.terms);
        require(result != Term::ANY)?;
        if overflowed.as_small() == Some(1) {
            return Err(located(
                Diagnostic::error("arithmetic overflow in a sum"),
                scope.intersection.origin.as_ref(),
            )
            .into());
        }
        let pairs = results
            .into_iter()
            .zip([result, overflowed].map(|term| branch.heap.add(Node::Ground(term))))
            .collect();
        branch.unify(pairs, self.terms)
    }
}
