//! Terms with unknowns, as one graph without variable names: two paths that must be equal lead to
//! one node. Unification merges nodes and then looks for a cycle, so shared parts are visited once.
//! A copy shares all that it does not change, which makes a new branch cheap.

use super::linear::{Rational, is_equal, rounded};
use crate::term::{Number, Pattern, Piece, Term, Terms, View, deeper};
use foldhash::HashMap;
use std::rc::Rc;

pub(super) type Ref = usize;

#[derive(Clone)]
pub(super) enum HeapCell {
    Unknown,
    Link(Ref),
    Ground(Term),
    /// A number that no decimal holds exactly.
    Fraction(Rc<Rational>),
    Compound(Term, Rc<[Ref]>),
}

#[derive(Clone, Default)]
pub(super) struct Heap {
    nodes: rpds::Vector<HeapCell>,
    /// How many nodes have been looked at, for the limit on work.
    pub visits: u64,
}

/// What unification compares besides the number of arguments.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Agreement {
    Symbols,
    /// Close terms have the same shape, whatever their symbols.
    Shapes,
}

impl Heap {
    pub fn add(&mut self, node: HeapCell) -> Ref {
        self.nodes.push_back_mut(node);
        self.nodes.len() - 1
    }

    pub fn set(&mut self, at: Ref, node: HeapCell) {
        self.nodes.set_mut(at, node);
    }

    /// The node that stands for all that were merged with this one.
    pub fn get(&self, mut at: Ref) -> (Ref, &HeapCell) {
        while let HeapCell::Link(next) = self.nodes[at] {
            at = next;
        }
        (at, &self.nodes[at])
    }

    /// As [`Self::get`], and shortens the way there.
    fn find(&mut self, mut at: Ref) -> Ref {
        let root = self.get(at).0;
        while let HeapCell::Link(next) = self.nodes[at]
            && next != root
        {
            self.set(std::mem::replace(&mut at, next), HeapCell::Link(root));
        }
        root
    }

    pub fn is_unknown(&self, at: Ref) -> bool {
        matches!(self.get(at).1, HeapCell::Unknown)
    }

    /// Whether the cell is unknown, and has not been merged with another.
    pub fn is_root_unknown(&self, at: Ref) -> bool {
        matches!(self.nodes[at], HeapCell::Unknown)
    }

    pub fn number(&self, at: Ref, terms: &Terms) -> Option<Rational> {
        match self.get(at).1 {
            HeapCell::Ground(term) => terms.number(*term).map(Number::to_rational),
            HeapCell::Fraction(fraction) => Some(Rational::clone(fraction)),
            _ => None,
        }
    }

    pub fn build(&mut self, pattern: &Pattern, columns: &[Ref]) -> Ref {
        let mut stack = Vec::new();
        for &piece in pattern.pieces().iter().rev() {
            let built = match piece {
                Piece::Variable(column) => columns[column],
                Piece::Ground(term) => self.add(HeapCell::Ground(term)),
                Piece::Apply(functor, arity) => {
                    self.add(HeapCell::Compound(functor, stack.drain(stack.len() - arity..).rev().collect()))
                }
            };
            stack.push(built);
        }
        stack[0]
    }

    /// The symbol and the arguments of a node that is not unknown.
    pub fn split(&mut self, at: Ref, terms: &Terms) -> Option<(Term, Rc<[Ref]>)> {
        match self.get(at).1.clone() {
            HeapCell::Compound(functor, arguments) => Some((functor, arguments)),
            HeapCell::Ground(term) => match terms.view(term) {
                View::Compound(functor, arguments) => {
                    Some((functor, arguments.iter().map(|&it| self.add(HeapCell::Ground(it))).collect()))
                }
                _ => Some((term, Rc::new([]))),
            },
            _ => Some((self.ground(at, terms)?, Rc::new([]))),
        }
    }

    /// The term with each unknown replaced, and each fraction rounded.
    pub fn term(
        &self,
        at: Ref,
        terms: &Terms,
        unknown: &mut dyn FnMut(Ref) -> Option<Term>,
        done: &mut HashMap<Ref, Term>,
    ) -> Option<Term> {
        let (at, node) = self.get(at);
        let term = match node {
            _ if done.contains_key(&at) => done[&at],
            HeapCell::Ground(term) => *term,
            HeapCell::Fraction(fraction) => terms.make(View::Number(rounded(fraction)?)),
            HeapCell::Compound(functor, arguments) => {
                let arguments = arguments
                    .iter()
                    .map(|&it| deeper(|| self.term(it, terms, unknown, done)))
                    .collect::<Option<Vec<_>>>()?;
                terms.make(View::Compound(*functor, &arguments))
            }
            HeapCell::Unknown | HeapCell::Link(_) => unknown(at)?,
        };
        done.insert(at, term);
        Some(term)
    }

    pub fn ground(&self, at: Ref, terms: &Terms) -> Option<Term> {
        self.term(at, terms, &mut |_| None, &mut HashMap::default())
    }

    /// Gives the unknowns that it has bound. After `None` the heap is of no further use.
    pub fn unify(
        &mut self,
        mut pending: Vec<(Ref, Ref)>,
        agreement: Agreement,
        terms: &Terms,
    ) -> Option<Vec<Ref>> {
        let (mut bound, mut merged) = (Vec::new(), Vec::new());
        while let Some((left, right)) = pending.pop() {
            self.visits += 1;
            let (left, right) = (self.find(left), self.find(right));
            // The one that says less, or else the younger, points to the other.
            let says = |at: Ref| {
                (!self.is_unknown(at), matches!(self.nodes[at], HeapCell::Ground(_)), std::cmp::Reverse(at))
            };
            let (from, to) = if says(left) < says(right) { (left, right) } else { (right, left) };
            match (&self.nodes[from], &self.nodes[to]) {
                _ if from == to => continue,
                (HeapCell::Unknown, _) => bound.push(from),
                (HeapCell::Ground(a), HeapCell::Ground(b)) if a == b => continue,
                (HeapCell::Ground(_), HeapCell::Ground(_)) if agreement == Agreement::Symbols => return None,
                (HeapCell::Fraction(_), _) | (_, HeapCell::Fraction(_))
                    if agreement == Agreement::Symbols =>
                {
                    is_equal(&self.number(from, terms)?, &self.number(to, terms)?).then_some(())?;
                }
                _ => {
                    let ((f, a), (g, b)) = (self.split(from, terms)?, self.split(to, terms)?);
                    (a.len() == b.len() && (f == g || agreement == Agreement::Shapes)).then_some(())?;
                    pending.extend(a.iter().copied().zip(b.iter().copied()));
                }
            }
            self.set(from, HeapCell::Link(to));
            merged.push(to);
        }
        self.is_acyclic(merged).then_some(bound)
    }

    /// The occurs check: one depth-first walk from all that was merged.
    fn is_acyclic(&mut self, starts: Vec<Ref>) -> bool {
        let mut is_finished: HashMap<Ref, bool> = HashMap::default();
        let mut pending: Vec<(Ref, bool)> = starts.into_iter().map(|start| (start, false)).collect();
        while let Some((at, is_leaving)) = pending.pop() {
            self.visits += 1;
            let (at, HeapCell::Compound(_, arguments)) = self.get(at) else { continue };
            match (is_leaving, is_finished.get(&at)) {
                (true, _) => _ = is_finished.insert(at, true),
                (false, Some(true)) => {}
                (false, Some(false)) => return false,
                (false, None) => {
                    is_finished.insert(at, false);
                    pending.extend(
                        std::iter::once((at, true))
                            .chain(arguments.iter().map(|&argument| (argument, false))),
                    );
                }
            }
        }
        true
    }
}
