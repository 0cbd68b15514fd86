//! Terms with unknowns, as a graph of cells, and their unification by union-find.
//!
//! Unification merges cells first and does the occurs check afterwards, so shared subterms are visited once. The cells
//! are in a persistent vector, which makes a new branch cheap. A failed unification is not undone: drop the heap.

use super::linear::{Rational, is_equal, rounded};
use crate::term::{Number, Pattern, Piece, Term, Terms, View, deeper};
use foldhash::HashMap;
use std::rc::Rc;

/// The position of a cell in the heap.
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
    cells: rpds::Vector<HeapCell>,
    /// How many cells have been looked at, for the limit on work.
    pub visits: u64,
}

/// What unification compares besides the number of arguments.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Agreement {
    Symbols,
    /// Close terms have the same shape, whatever their symbols.
    Shapes,
}

/// Decides which of two merged cells stays the root: the more informative, and then the older.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct RootPrecedence {
    is_bound: bool,
    is_ground: bool,
    seniority: std::cmp::Reverse<Ref>,
}

impl Heap {
    pub fn add(&mut self, cell: HeapCell) -> Ref {
        self.cells.push_back_mut(cell);
        self.cells.len() - 1
    }

    pub fn set(&mut self, at: Ref, cell: HeapCell) {
        self.cells.set_mut(at, cell);
    }

    /// The cell that stands for all that were merged with this one.
    pub fn get(&self, mut at: Ref) -> (Ref, &HeapCell) {
        while let HeapCell::Link(next) = self.cells[at] {
            at = next;
        }
        (at, &self.cells[at])
    }

    /// The root that [`Self::get`] gives, with path compression.
    fn find(&mut self, mut at: Ref) -> Ref {
        let root = self.get(at).0;
        while let HeapCell::Link(next) = self.cells[at]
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
        matches!(self.cells[at], HeapCell::Unknown)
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

    /// The symbol and the arguments of a cell that is not unknown.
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

    /// The cell as a ground term, with each fraction rounded and each unknown replaced by what `unknown` gives. `None`
    /// if that gives `None` or a fraction is too large. `done` remembers the cells that were converted.
    pub fn term(
        &self,
        at: Ref,
        terms: &Terms,
        unknown: &mut dyn FnMut(Ref) -> Option<Term>,
        done: &mut HashMap<Ref, Term>,
    ) -> Option<Term> {
        let (at, cell) = self.get(at);
        let term = match cell {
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

    /// Unifies each pair and returns the unknowns that were bound. `None` means failure, and leaves the heap unusable.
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
            // The cell with the lower precedence is linked to the other.
            let precedence = |at: Ref| RootPrecedence {
                is_bound: !self.is_unknown(at),
                is_ground: matches!(self.cells[at], HeapCell::Ground(_)),
                seniority: std::cmp::Reverse(at),
            };
            let (from, to) = if precedence(left) < precedence(right) { (left, right) } else { (right, left) };
            match (&self.cells[from], &self.cells[to]) {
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

    /// The occurs check: whether a depth-first search from the merged cells finds no cycle.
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
