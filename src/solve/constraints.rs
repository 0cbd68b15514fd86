//! Conjoins constraints with a branch, and propagates the delayed ones to a fixpoint.
//!
//! Most constraints start in `Branch::waiting`. Each pass tries them all, and passes repeat until `Branch::changes`
//! stands still. An overflow is raised only at that fixpoint, so a constraint of the same body can still fail first.

use super::branch::{AgendaItem, Branch, Scope, Waiting, located};
use super::comparison::Urgency;
use super::heap::HeapCell;
use super::pending::PendingComparison;
use super::rewrite::{Rewriter, cells};
use super::{Attempt, Halt, require};
use crate::error::Diagnostic;
use crate::expression::{Comparison, Expression};
use crate::qualification::WideGrade;
use crate::row::{Context, fold};
use crate::term::{Pattern, Term};
use crate::translate::{Constraint, Member, Role};

impl<'e> Rewriter<'e> {
    pub fn conjoin(
        &self,
        branch: &mut Branch<'e>,
        constraint: &'e Constraint,
        scope: &Scope<'e>,
    ) -> Attempt<()> {
        let mut compare = |comparison, left: &Expression, right: &Expression, gives| {
            branch.waiting.push(Waiting::Compare(PendingComparison::new(
                comparison,
                [left, right],
                gives,
                scope.clone(),
            )));
        };
        match constraint {
            Constraint::Test(comparison, left, right) => compare(*comparison, left, right, None),
            Constraint::Enumerate(column, items) => {
                compare(Comparison::In, &Expression::Term(Pattern::variable(*column)), items, None)
            }
            Constraint::Solve(column, left, right) => compare(Comparison::Equal, left, right, Some(*column)),
            Constraint::Shape(whole, pattern) => {
                let pair = (cells(branch, &[*whole], scope)[0], branch.heap.build(pattern, &scope.columns));
                branch.unify(vec![pair], self.terms)?;
            }
            Constraint::Close { left, right, threshold, .. } => {
                let (sides, top) = (cells(branch, &[*left, *right], scope), branch.frames[0].factor);
                let frame = branch.frame(scope.frame, top, WideGrade::bound(threshold), false)?;
                branch.waiting.push(Waiting::Close(sides[0], sides[1], frame));
            }
            Constraint::Cap(value) => branch.weaken(scope.frame, WideGrade::from_stored(&value.0))?,
            Constraint::Lookup(member, _) => branch.waiting.push(Waiting::Subquery(member, scope.clone())),
            Constraint::Maximize(objective) => {
                branch.agenda.push_front_mut(AgendaItem::Maximize(objective, scope.clone()))
            }
            // A bucket only speeds up a join. The equation that it stands for is a constraint of its own.
            Constraint::Bucket { .. } => {}
            _ => unreachable!("the rest come with demand, or in helpers"),
        }
        Ok(())
    }

    /// Tries the waiting constraints until none changes anything.
    pub fn settle(&self, branch: Branch<'e>) -> Attempt<Branch<'e>> {
        self.settle_with(branch, Urgency::Lazy)
    }

    /// As [`Self::settle`], but comparisons are evaluated up to `urgency`. Before the end, the store is used only if it
    /// could prune the branch.
    pub fn propagate(&self, branch: Branch<'e>, urgency: Urgency) -> Attempt<Branch<'e>> {
        let branch = self.settle_with(branch, Urgency::Solve)?;
        if urgency == Urgency::Final || branch.could_prune() {
            self.settle_with(branch, urgency)
        } else {
            Ok(branch)
        }
    }

    fn settle_with(&self, mut branch: Branch<'e>, urgency: Urgency) -> Attempt<Branch<'e>> {
        loop {
            let before = branch.changes;
            branch.heap.visits += branch.waiting.len() as u64;
            for waiting in std::mem::take(&mut branch.waiting) {
                match waiting {
                    Waiting::Compare(PendingComparison { ref scope, .. })
                    | Waiting::Factor(ref scope)
                    | Waiting::Subquery(_, ref scope)
                        if branch.fault.as_ref().is_some_and(|(body, _)| !body.is_same_body(scope)) => {}
                    Waiting::Compare(pending) => {
                        let clause = pending.scope.intersection.origin.as_ref();
                        branch.compare(pending, urgency, self.terms).map_err(|halt| match halt {
                            Halt::Error(error) => located(error.diagnostics()[0].clone(), clause).into(),
                            fails => fails,
                        })?;
                    }
                    Waiting::Differ(left, right) => branch.differ(left, right, self.terms)?,
                    Waiting::Close(left, right, frame) => self.close(&mut branch, left, right, frame)?,
                    Waiting::Factor(scope) => self.attenuate(&mut branch, scope)?,
                    Waiting::Subquery(member, scope) => self.apply_subquery(&mut branch, member, scope)?,
                }
            }
            if branch.changes == before {
                let Some((body, cause)) = branch.fault else { return Ok(branch) };
                let error = cause.describe("", &self.program.domain, self.terms);
                return Err(located(error, body.intersection.origin.as_ref()).into());
            }
        }
    }

    /// Sets the factor of the scope's frame once the variables of its attenuation are ground, and waits until then.
    fn attenuate(&self, branch: &mut Branch<'e>, scope: Scope<'e>) -> Attempt<()> {
        let (attenuation, mut values) =
            (&scope.intersection.attenuation, vec![Term::NIL; scope.columns.len()]);
        for &(_, column) in &attenuation.variables {
            let Some(term) = branch.heap.ground(scope.columns[column], self.terms) else {
                branch.waiting.push(Waiting::Factor(scope));
                return Ok(());
            };
            values[column] = term;
        }
        match Context::new(self.terms, &self.program.domain, &self.proximity)
            .attenuation(attenuation, &values)
        {
            Ok(factor) => {
                branch.frames.get_mut(scope.frame).expect("its own frame").factor =
                    factor.ok_or(Halt::Fails)?
            }
            // A bad attenuation is an error only if the rest of the branch holds.
            Err(_) if !branch.agenda.is_empty() => branch.waiting.push(Waiting::Factor(scope.clone())),
            Err(cause) => {
                return Err(located(
                    cause.describe("", &self.program.domain, self.terms),
                    scope.intersection.origin.as_ref(),
                )
                .into());
            }
        }
        branch.propagate_value(scope.frame)
    }

    /// Evaluates a negation or an aggregate bottom-up once its group is ground, and waits until then.
    fn apply_subquery(&self, branch: &mut Branch<'e>, member: &'e Member, scope: Scope<'e>) -> Attempt<()> {
        let mut group = cells(branch, &member.arguments, &scope);
        let results = group.split_off(group.len() - if member.role == Role::Absent { 0 } else { 2 });
        if group.iter().any(|&it| branch.heap.ground(it, self.terms).is_none()) {
            branch.waiting.push(Waiting::Subquery(member, scope));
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
            .zip([result, overflowed].map(|term| branch.heap.add(HeapCell::Ground(term))))
            .collect();
        branch.unify(pairs, self.terms)
    }
}
