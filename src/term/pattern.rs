//! Terms with variables: building a ground term from a pattern, and matching one against it.
//!
//! A pattern is a flat list in prefix order, so nothing here recurses, however long a list is. Ground subterms are
//! folded into one piece, so a pattern without variables is always a single term.

use super::{Intern, Term, Terms, Variable, View};
use serde::{Deserialize, Serialize};
use smallvec::{SmallVec, smallvec};

/// How many pending subterms fit without an allocation. More serves larger patterns, and takes more stack in each call.
const INLINE_SUBTERMS: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Piece {
    Variable(Variable),
    Ground(Term),
    /// A constructor and how many of the following patterns are its arguments.
    Apply(Term, usize),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Pattern {
    pieces: SmallVec<[Piece; 1]>,
    /// Set on a variable in an `=` or a `\=` whose number may be the rounded result of earlier arithmetic.
    pub may_be_rounded: bool,
}

impl Pattern {
    fn new(pieces: SmallVec<[Piece; 1]>) -> Self {
        Self { pieces, may_be_rounded: false }
    }

    pub fn variable(variable: Variable) -> Self {
        Self::new(smallvec![Piece::Variable(variable)])
    }

    pub fn ground(term: Term) -> Self {
        Self::new(smallvec![Piece::Ground(term)])
    }

    /// Ground parts are folded into one piece, so a pattern without variables is always one term.
    pub fn compound(functor: Term, arguments: Vec<Self>, terms: &mut dyn Intern) -> Self {
        match arguments.iter().map(Self::as_ground).collect::<Option<Vec<Term>>>() {
            Some(ground) => Self::ground(terms.intern(View::Compound(functor, &ground))),
            None => {
                let mut pieces = smallvec![Piece::Apply(functor, arguments.len())];
                pieces.extend(arguments.into_iter().flat_map(|argument| argument.pieces));
                Self::new(pieces)
            }
        }
    }

    pub fn list(mut items: Vec<Self>, mut tail: Self, terms: &mut dyn Intern) -> Self {
        while let Some(last) = items.pop_if(|last| last.as_ground().and(tail.as_ground()).is_some()) {
            tail = Self::compound(Term::CONS, vec![last, tail], terms);
        }
        let cells = items
            .into_iter()
            .flat_map(|item| std::iter::once(Piece::Apply(Term::CONS, 2)).chain(item.pieces));
        Self::new(cells.chain(tail.pieces).collect())
    }

    pub fn pieces(&self) -> &[Piece] {
        &self.pieces
    }

    /// Whether the pattern is a compound term with a variable, which has to be built or taken apart.
    pub fn is_built(&self) -> bool {
        self.pieces().len() > 1
    }

    pub fn as_ground(&self) -> Option<Term> {
        match self.pieces[0] {
            Piece::Ground(term) => Some(term),
            _ => None,
        }
    }

    pub fn as_variable(&self) -> Option<Variable> {
        match self.pieces[0] {
            Piece::Variable(variable) => Some(variable),
            _ => None,
        }
    }

    /// Every occurrence of a variable, from left to right.
    pub fn variables(&self) -> impl Iterator<Item = Variable> + '_ {
        self.pieces.iter().filter_map(|piece| match piece {
            Piece::Variable(variable) => Some(*variable),
            _ => None,
        })
    }

    pub fn renamed(&self, rename: &mut dyn FnMut(Variable) -> Variable) -> Self {
        let renamed = self.pieces.iter().map(|&piece| match piece {
            Piece::Variable(variable) => Piece::Variable(rename(variable)),
            other => other,
        });
        Self { pieces: renamed.collect(), ..*self }
    }

    /// The constructor and the arguments of a compound term, ground or not.
    pub fn split(&self, terms: &Terms) -> Option<(Term, Vec<Self>)> {
        match self.pieces[0] {
            Piece::Variable(_) => None,
            Piece::Ground(term) => match terms.view(term) {
                View::Compound(functor, arguments) => {
                    Some((functor, arguments.iter().copied().map(Self::ground).collect()))
                }
                _ => None,
            },
            Piece::Apply(functor, arity) => {
                let mut rest = &self.pieces[1..];
                let arguments = (0..arity).map(|_| {
                    let argument;
                    (argument, rest) = rest.split_at(first_length(rest));
                    Self::new(argument.into())
                });
                Some((functor, arguments.collect()))
            }
        }
    }

    #[inline]
    pub fn build(&self, values: &[Term], terms: &Terms) -> Term {
        match self.pieces[0] {
            Piece::Variable(variable) => values[variable],
            Piece::Ground(term) => term,
            Piece::Apply(..) => self.build_compound(values, terms),
        }
    }

    /// The constructor and the arguments, if no argument is a constructor with variables. This common case needs no
    /// stack.
    #[inline]
    fn as_flat(&self) -> Option<(Term, &[Piece])> {
        match &self.pieces[..] {
            [Piece::Apply(functor, arity), arguments @ ..] if *arity == arguments.len() => {
                Some((*functor, arguments))
            }
            _ => None,
        }
    }

    fn build_compound(&self, values: &[Term], terms: &Terms) -> Term {
        if let Some((functor, [first, second])) = self.as_flat() {
            let simple = |piece: &Piece| match *piece {
                Piece::Variable(variable) => values[variable],
                Piece::Ground(term) | Piece::Apply(term, _) => term,
            };
            return terms.make(View::Compound(functor, &[simple(first), simple(second)]));
        }
        let mut stack: SmallVec<[Term; INLINE_SUBTERMS]> = SmallVec::new();
        for &piece in self.pieces.iter().rev() {
            let term = match piece {
                Piece::Variable(variable) => values[variable],
                Piece::Ground(term) => term,
                Piece::Apply(functor, arity) => {
                    let start = stack.len() - arity;
                    stack[start..].reverse();
                    let term = terms.make(View::Compound(functor, &stack[start..]));
                    stack.truncate(start);
                    term
                }
            };
            stack.push(term);
        }
        stack[0]
    }

    /// Whether `term` matches the pattern. `agree` judges each piece against the subterm at its place. For a
    /// constructor it gets the subterm's constructor, whose arity has been checked.
    #[inline]
    pub fn walk(&self, term: Term, terms: &Terms, mut agree: impl FnMut(Piece, Term) -> bool) -> bool {
        if let Some((_, pieces)) = self.as_flat() {
            return matches!(terms.structure(term), View::Compound(functor, arguments)
                if arguments.len() == pieces.len()
                    && agree(self.pieces[0], functor)
                    && pieces.iter().zip(arguments).all(|(&piece, &argument)| agree(piece, argument)));
        }
        let mut pending: SmallVec<[Term; INLINE_SUBTERMS]> = smallvec![term];
        self.pieces.iter().all(|&piece| {
            let term = pending.pop().expect("one subterm for each piece");
            let Piece::Apply(_, arity) = piece else { return agree(piece, term) };
            match terms.structure(term) {
                View::Compound(functor, arguments) if arguments.len() == arity => {
                    pending.extend(arguments.iter().rev().copied());
                    agree(piece, functor)
                }
                _ => false,
            }
        })
    }

    /// The pattern in the language's syntax.
    pub fn show(&self, terms: &Terms, name: &dyn Fn(Variable) -> String) -> String {
        let mut stack: Vec<(String, bool)> = Vec::new();
        for &piece in self.pieces.iter().rev() {
            let shown = match piece {
                Piece::Variable(variable) => (name(variable), false),
                Piece::Ground(term) => {
                    (terms.show(term), matches!(terms.view(term), View::Compound(Term::CONS, _)))
                }
                Piece::Apply(functor, arity) => {
                    let arguments: Vec<_> = stack.drain(stack.len() - arity..).rev().collect();
                    match &arguments[..] {
                        [(first, _), (rest, is_list)] if functor == Term::CONS => match rest.as_str() {
                            "[]" => (format!("[{first}]"), true),
                            _ if *is_list => (format!("[{first},{}", &rest[1..]), true),
                            _ => (format!("[{first}|{rest}]"), true),
                        },
                        _ => {
                            let texts: Vec<&str> = arguments.iter().map(|(text, _)| text.as_str()).collect();
                            (format!("{}({})", terms.show(functor), texts.join(",")), false)
                        }
                    }
                }
            };
            stack.push(shown);
        }
        stack.swap_remove(0).0
    }
}

/// How many pieces the first pattern in `pieces` has.
fn first_length(pieces: &[Piece]) -> usize {
    let (mut open, mut length) = (1, 0);
    while open > 0 {
        if let Piece::Apply(_, arity) = pieces[length] {
            open += arity;
        }
        open -= 1;
        length += 1;
    }
    length
}
