//! Terms with unknowns and unevaluated calls, as cells of a machine's heap.
//!
//! A call is overwritten with its result, so all who refer to it share that, and any choice made on the way. An unknown
//! is only ever bound to a term without calls.

use super::machine::{Machine, NONE, Undo};
use super::rules::StepId;
use super::tree::Symbol;
use crate::finite::Var;
use crate::term::{Number, Pattern, Piece, Term, View, deeper};
use smallvec::SmallVec;

/// The position of a cell.
pub(super) type Address = u32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Value {
    Ground(Term),
    At(Address),
}

/// What is known of everything inside a compound term, from least to most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Content {
    Any,
    NoCalls,
    NoUnknowns,
}

#[derive(Clone, Copy)]
pub(super) enum Cell {
    Is(Value),
    /// With the first link of the list of those that wait for it.
    Unknown(u32),
    Integer(Var),
    /// Its arguments follow it.
    Compound(Symbol, Content),
    /// Stands before the arguments of a call and before an environment: where their value goes, and how deep they are.
    Scope {
        frame: u32,
        depth: u32,
    },
    Call {
        function: u32,
        arguments: Address,
    },
    /// An expression, as the equation that defines this cell of an environment.
    Computed {
        step: StepId,
        environment: Address,
    },
    /// Any term that is close to this one. The frame gets their proximity.
    Variant {
        of: Value,
        frame: u32,
    },
}

/// What a value is at its top.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Head {
    Ground(Term),
    Compound(Address),
    Unknown(Address),
    /// An integer unknown that is not fixed.
    Integer(Var),
    /// A call, an expression or a variant that has not been evaluated.
    Delayed(Address),
}

pub(super) type Values = SmallVec<[Value; 4]>;

impl Machine<'_> {
    #[inline]
    pub fn add(&mut self, cell: Cell) -> Address {
        self.heap.push(cell);
        self.heap.len() as Address - 1
    }

    pub fn unknown(&mut self) -> Value {
        Value::At(self.add(Cell::Unknown(NONE)))
    }

    #[inline]
    pub fn set(&mut self, at: Address, cell: Cell) {
        let old = std::mem::replace(&mut self.heap[at as usize], cell);
        if self.choices.last().is_some_and(|choice| at < choice.heap) {
            self.trail.push(Undo::Cell(at, old));
        }
    }

    #[inline]
    pub fn integer(&self, value: i64) -> Term {
        Term::small(value).unwrap_or_else(|| self.terms.make(View::Number(Number::integer(value))))
    }

    #[inline]
    pub fn as_integer(&self, term: Term) -> Option<i64> {
        term.as_small().or_else(|| self.terms.number(term)?.as_integer())
    }

    #[inline]
    pub fn head(&self, mut value: Value) -> Head {
        loop {
            let at = match value {
                Value::Ground(term) => return Head::Ground(term),
                Value::At(at) => at,
            };
            value = match self.heap[at as usize] {
                Cell::Is(next) => next,
                Cell::Unknown(_) => return Head::Unknown(at),
                Cell::Integer(var) => {
                    return self
                        .store
                        .domains
                        .value(var)
                        .map_or(Head::Integer(var), |it| Head::Ground(self.integer(it)));
                }
                Cell::Compound(..) => return Head::Compound(at),
                _ => return Head::Delayed(at),
            };
        }
    }

    /// The value of a cell, which skips the cell itself where that only refers on.
    #[inline]
    pub fn value_at(&self, at: Address) -> Value {
        if let Cell::Is(value) = self.heap[at as usize] { value } else { Value::At(at) }
    }

    #[inline]
    pub fn variable(&self, environment: Address, variable: usize) -> Value {
        self.value_at(environment + variable as Address)
    }

    /// The frame and the depth of an environment, or of the arguments of a call.
    #[inline]
    pub fn scope(&self, first: Address) -> (u32, u32) {
        let Cell::Scope { frame, depth } = self.heap[first as usize - 1] else {
            unreachable!("a scope comes first")
        };
        (frame, depth)
    }

    /// `None` unless the head is a constant or a compound term.
    #[inline]
    pub fn symbol(&self, head: Head) -> Option<Symbol> {
        match head {
            Head::Compound(at) if let Cell::Compound(symbol, _) = self.heap[at as usize] => Some(symbol),
            Head::Ground(term)
                if term.as_small().is_none()
                    && let View::Compound(name, parts) = self.terms.view(term) =>
            {
                Some((name, parts.len() as u32))
            }
            Head::Ground(term) => Some((term, 0)),
            _ => None,
        }
    }

    /// An argument of a compound term.
    #[inline]
    pub fn part(&self, head: Head, number: u32) -> Value {
        match head {
            Head::Compound(at) => self.value_at(at + 1 + number),
            Head::Ground(term) if let View::Compound(_, parts) = self.terms.view(term) => {
                Value::Ground(parts[number as usize])
            }
            _ => unreachable!("only a compound term has arguments"),
        }
    }

    #[inline]
    pub fn content(&self, value: Value) -> Content {
        let Value::At(mut at) = value else { return Content::NoUnknowns };
        loop {
            at = match self.heap[at as usize] {
                Cell::Is(Value::At(next)) => next,
                Cell::Is(Value::Ground(_)) => return Content::NoUnknowns,
                Cell::Unknown(_) | Cell::Integer(_) => return Content::NoCalls,
                Cell::Compound(_, content) => return content,
                _ => return Content::Any,
            };
        }
    }

    pub fn compound(&mut self, name: Term, parts: &[Value]) -> Value {
        let Some(content) = parts.iter().map(|&part| self.content(part)).min() else {
            return Value::Ground(name);
        };
        let at = self.add(Cell::Compound((name, parts.len() as u32), content));
        self.heap.extend(parts.iter().copied().map(Cell::Is));
        Value::At(at)
    }

    #[inline]
    pub fn build(&mut self, pattern: &Pattern, environment: Address) -> Value {
        match pattern.pieces()[0] {
            Piece::Variable(variable) => self.variable(environment, variable),
            Piece::Ground(term) => Value::Ground(term),
            Piece::Apply(..) => self.build_compound(pattern, environment),
        }
    }

    fn build_compound(&mut self, pattern: &Pattern, environment: Address) -> Value {
        let mut stack = SmallVec::<[Value; 8]>::new();
        for &piece in pattern.pieces().iter().rev() {
            let built = match piece {
                Piece::Variable(variable) => self.variable(environment, variable),
                Piece::Ground(term) => Value::Ground(term),
                Piece::Apply(name, arity) => {
                    let parts: Values = stack.drain(stack.len() - arity..).rev().collect();
                    self.compound(name, &parts)
                }
            };
            stack.push(built);
        }
        stack[0]
    }

    /// The value as a term, if it has no unknowns and no calls. A compound term is replaced by that, for the next time.
    #[inline]
    pub fn ground(&mut self, value: Value) -> Option<Term> {
        match self.head(value) {
            Head::Ground(term) => Some(term),
            Head::Compound(at) => deeper(|| self.ground_compound(at)),
            _ => None,
        }
    }

    fn ground_compound(&mut self, at: Address) -> Option<Term> {
        let (name, arity) = self.symbol(Head::Compound(at))?;
        self.work += 1;
        let parts = (1..=arity)
            .map(|part| self.ground(Value::At(at + part)))
            .collect::<Option<SmallVec<[Term; 4]>>>()?;
        let term = self.terms.make(View::Compound(name, &parts));
        self.set(at, Cell::Is(Value::Ground(term)));
        Some(term)
    }

    /// The items of a list, and what it ends in.
    pub fn items(&self, list: Value) -> (Vec<Value>, Head) {
        let (mut items, mut head) = (Vec::new(), self.head(list));
        while self.symbol(head) == Some((Term::CONS, 2)) {
            items.push(self.part(head, 0));
            head = self.head(self.part(head, 1));
        }
        (items, head)
    }

    /// The unknowns in values without calls, from left to right. One may come more than once.
    pub fn unknowns_in(&self, values: impl DoubleEndedIterator<Item = Value>) -> SmallVec<[Head; 4]> {
        /// Shared subterms are rare, so they are looked out for only after this many.
        const UNCHECKED: usize = 256;
        let (mut pending, mut found): (Values, _) = (values.rev().collect(), SmallVec::new());
        let (mut seen, mut count) = (std::collections::BTreeSet::new(), 0);
        while let Some(value) = pending.pop() {
            match self.head(value) {
                Head::Compound(at)
                    if let Cell::Compound((_, arity), Content::Any | Content::NoCalls) =
                        self.heap[at as usize] =>
                {
                    count += 1;
                    if count < UNCHECKED || seen.insert(at) {
                        pending.extend((1..=arity).rev().map(|part| Value::At(at + part)));
                    }
                }
                head @ (Head::Unknown(_) | Head::Integer(_)) => found.push(head),
                _ => {}
            }
        }
        found
    }
}
