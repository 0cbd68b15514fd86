//! Weak unification: equations modulo proximity.
//!
//! Known symbols are compared at once. An unknown against a term branches over the close symbols, one level of the term
//! at a time and as late as possible. An equation between two unknowns waits, and `rewrite` unifies them at the end.

use super::branch::{Branch, Waiting};
use super::heap::{Agreement, HeapCell, Ref};
use super::rewrite::Rewriter;
use super::{Attempt, Halt};
use crate::qualification::WideGrade;
use crate::term::View;

impl<'e> Rewriter<'e> {
    /// Decomposes `left == right` as far as both sides are known, and weakens `frame` by each degree. The rest waits.
    pub fn close(&self, branch: &mut Branch<'e>, left: Ref, right: Ref, frame: usize) -> Attempt<()> {
        let mut pending = vec![(left, right)];
        while let Some((left, right)) = pending.pop() {
            let ((left, a), (right, b)) = (branch.heap.get(left), branch.heap.get(right));
            let is_ignored =
                |at: Ref, cell: &HeapCell| matches!(cell, HeapCell::Unknown) && branch.ignored.contains(&at);
            match (a, b) {
                _ if left == right => {}
                _ if !self.program.proximity.has_constructors()
                    || is_ignored(left, a)
                    || is_ignored(right, b) =>
                {
                    branch.unify(vec![(left, right)], self.terms)?;
                }
                (HeapCell::Unknown, _) | (_, HeapCell::Unknown) => {
                    branch.waiting.push(Waiting::Close(left, right, frame))
                }
                (&HeapCell::Ground(a), &HeapCell::Ground(b)) => {
                    branch.weaken(frame, self.proximity.degree(a, b, self.terms).ok_or(Halt::Fails)?)?
                }
                _ => {
                    let ((f, a), (g, b)) = branch
                        .heap
                        .split(left, self.terms)
                        .zip(branch.heap.split(right, self.terms))
                        .ok_or(Halt::Fails)?;
                    branch.weaken(
                        frame,
                        self.proximity
                            .symbol_degree(f, g, a.len())
                            .filter(|_| a.len() == b.len())
                            .ok_or(Halt::Fails)?,
                    )?;
                    pending.extend(a.iter().copied().zip(b.iter().copied()));
                }
            }
        }
        Ok(())
    }

    /// The position of a waiting equation between an unknown and a term. Terms with arguments count only if `compound`
    /// is set.
    pub fn branching_equation(&self, branch: &Branch, compound: bool) -> Option<usize> {
        let is_wanted = |at: Ref| match branch.heap.get(at).1 {
            HeapCell::Unknown => false,
            HeapCell::Ground(term) => compound || !matches!(self.terms.view(*term), View::Compound(..)),
            HeapCell::Compound(..) => compound,
            _ => true,
        };
        branch.waiting.iter().position(
            |it| matches!(it, Waiting::Close(left, right, _) if is_wanted(*left) || is_wanted(*right)),
        )
    }

    /// Solves one level of the waiting equation at `position`, with a branch for each symbol that the unknown can start
    /// with.
    pub fn branch_on_symbols(
        &self,
        mut branch: Branch<'e>,
        position: usize,
    ) -> Attempt<Vec<Attempt<Branch<'e>>>> {
        let Waiting::Close(left, right, frame) = branch.waiting[position] else {
            unreachable!("it is forceable")
        };
        let (unknown, known) = if branch.heap.is_unknown(left) { (left, right) } else { (right, left) };
        if matches!(branch.heap.get(known).1, HeapCell::Compound(..)) {
            // The occurs check, across all equations at once. Without it `X == f(X)` would unfold for ever.
            let equations = branch
                .waiting
                .iter()
                .filter_map(|it| if let Waiting::Close(a, b, _) = it { Some((*a, *b)) } else { None });
            let mut shapes = branch.heap.clone();
            shapes.unify(equations.collect(), Agreement::Shapes, self.terms).ok_or(Halt::Fails)?;
            branch.heap.visits = shapes.visits;
        }
        branch.waiting.remove(position);
        let (symbol, arguments) = branch.heap.split(known, self.terms).ok_or(Halt::Fails)?;
        let close = self.proximity.neighbours(&symbol, arguments.len(), WideGrade::BOTTOM);
        let choose = |(other, value)| {
            let mut branch = branch.clone();
            branch.weaken(frame, value)?;
            let parts: Vec<Ref> = arguments.iter().map(|_| branch.heap.add(HeapCell::Unknown)).collect();
            branch.waiting.extend(
                parts.iter().zip(&*arguments).map(|(&part, &argument)| Waiting::Close(part, argument, frame)),
            );
            let term = match parts.is_empty() {
                true if other == symbol => known,
                true => branch.heap.add(HeapCell::Ground(other)),
                false => branch.heap.add(HeapCell::Compound(other, parts.into())),
            };
            branch.unify(vec![(unknown, term)], self.terms)?;
            self.settle(branch)
        };
        Ok(close.iter().map(choose).collect())
    }
}
