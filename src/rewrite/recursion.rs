//! Recognises right-linear (tail) recursions, which only hand their results back, as `above(C,A) <-- parent(C,M),
//! above(M,A)` hands back A.
//!
//! Such a recursion is described as an automaton for `factoring`: a state is a predicate with the positions of its
//! results, and each clause is a transition. [`Definitions`] also answers other rewrites' questions about clauses.

use super::editor::Editor;
use crate::expression::Comparison;
use crate::program::{Atom, Checked, Clause, Literal, PredicateId};
use crate::term::{Pattern, Variable};
use crate::translate::{Adornment, Traits};
use foldhash::{HashMap, HashSet};
use std::sync::Arc;

/// A recursion with more states is not factored. More admits larger mutual recursions, but each state costs a relation,
/// and swapping arguments can give one predicate many.
const MOST_STATES: usize = 32;

/// The clauses by predicate, with what the translation found out about them.
pub(super) struct Definitions<'a> {
    pub program: &'a Checked,
    pub clauses: Vec<Vec<&'a Arc<Clause>>>,
    pub traits: &'a [Traits],
    aliases: &'a HashMap<PredicateId, PredicateId>,
}

/// A predicate of the recursion, with the positions that hold the results, in the order of the first call's.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct TailState {
    pub predicate: PredicateId,
    pub results: Vec<usize>,
}

impl TailState {
    /// The arguments that are not results.
    pub fn inputs(&self, atom: &Atom) -> Vec<Pattern> {
        let all = atom.arguments.iter().enumerate();
        all.filter(|(at, _)| !self.results.contains(at)).map(|(_, argument)| argument.clone()).collect()
    }

    pub fn results(&self, atom: &Atom) -> Vec<Pattern> {
        self.results.iter().map(|&at| atom.arguments[at].clone()).collect()
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Move {
    /// The clause has no recursive premise.
    Exit,
    /// The premise with this number is a tail call, which leads to this state.
    Tail(usize, usize),
    /// The premise with this number has the head's inputs, and the rest of the body goes on from its results.
    Extend(usize),
}

/// A right-linear recursion as an automaton. The first state is the call from outside.
pub(super) struct TailRecursion {
    pub states: Vec<TailState>,
    /// Each clause of each state, after the number of that state.
    pub moves: Vec<(usize, Arc<Clause>, Move)>,
}

impl<'a> Definitions<'a> {
    pub fn new(editor: &'a Editor, traits: &'a [Traits]) -> Self {
        let program = &*editor.program;
        let mut clauses = vec![Vec::new(); program.predicates.len()];
        program.clauses.iter().for_each(|clause| clauses[clause.head.predicate].push(clause));
        Self { program, clauses, traits, aliases: &editor.guidance.aliases }
    }

    fn recursive_premises<'c>(&self, clause: &'c Clause) -> impl Iterator<Item = (usize, &'c Literal)> {
        let own = self.traits[clause.head.predicate].component;
        let is_own = move |atom: &&Atom| self.traits[atom.predicate].component == own;
        clause.body.iter().enumerate().filter(move |(_, literal)| literal.atoms().iter().any(is_own))
    }

    /// Whether the predicate's atoms are not just those that its clauses give: it is close to another, or has a `#best`.
    pub fn is_adjusted(&self, predicate: PredicateId) -> bool {
        self.program.best.contains_key(&predicate)
            || self.program.proximity.predicate_links().any(|(linked, ..)| linked == predicate)
    }

    /// Checks that everything in and beneath `attenuating` and `others` has top in one part of its value, except that
    /// the clauses of `attenuating` may attenuate it. Returns the predicates whose facts that relies on, each with
    /// `part`, or `None` if the check fails.
    pub fn crisp(
        &self,
        attenuating: &[PredicateId],
        others: &[PredicateId],
        part: usize,
    ) -> Option<Vec<(PredicateId, usize)>> {
        let (mut pending, top) = ([attenuating, others].concat(), self.program.domain.top());
        let (mut seen, mut found) = (HashSet::from_iter(pending.clone()), Vec::new());
        while let Some(predicate) = pending.pop() {
            let (facts, clauses) = (self.program.facts.get(&predicate), &self.clauses[predicate]);
            if facts.is_some_and(|facts| facts.is_graded(part, top.0[part]))
                || self.is_adjusted(predicate)
                || (!attenuating.contains(&predicate)
                    && clauses.iter().any(|it| it.attenuation.affects(part)))
            {
                return None;
            }
            let read = clauses.iter().flat_map(|clause| clause.positive_atoms()).map(|atom| atom.predicate);
            pending.extend(read.filter(|&beneath| seen.insert(beneath)));
            found.push((*self.aliases.get(&predicate).unwrap_or(&predicate), part));
        }
        Some(found)
    }

    /// Whether every recursive premise is of the same predicate, and has the head's argument in this position.
    pub fn is_static(&self, predicate: PredicateId, position: usize) -> bool {
        self.clauses[predicate].iter().all(|clause| {
            self.recursive_premises(clause).flat_map(|(_, literal)| literal.atoms()).all(|atom| {
                atom.predicate == predicate && atom.arguments[position] == clause.head.arguments[position]
            })
        })
    }

    /// `None` unless every recursive clause that the call reaches has one recursive premise, of a known kind.
    pub fn tail_recursion(&self, predicate: PredicateId, adornment: &Adornment) -> Option<TailRecursion> {
        let results = (0..adornment.len()).filter(|&at| !adornment[at]).collect();
        let mut found = TailRecursion { states: vec![TailState { predicate, results }], moves: Vec::new() };
        let mut number = 0;
        while let Some(state) = found.states.get(number).cloned() {
            if number == MOST_STATES || self.is_adjusted(state.predicate) {
                return None;
            }
            for &clause in &self.clauses[state.predicate] {
                let step = match self.recursive_premises(clause).collect::<Vec<_>>()[..] {
                    [] => Move::Exit,
                    [(at, Literal::Atom(atom, threshold))] if threshold.is_unbounded() => {
                        match tail_call(clause, atom, &state) {
                            Some(next) => Move::Tail(at, found.number_of(next)),
                            None => extends(clause, atom, &state).then_some(Move::Extend(at))?,
                        }
                    }
                    _ => return None,
                };
                found.moves.push((number, Arc::clone(clause), step));
            }
            number += 1;
        }
        (found.states.len() == 1 || !found.extends()).then_some(found)
    }
}

/// The variable, if the argument is one and the clause mentions it just once more.
fn handed_on(argument: &Pattern, clause: &Clause) -> Option<Variable> {
    argument.as_variable().filter(|&variable| clause.occurrences()[variable] == 2)
}

/// The state of the premise, if it gives the head all its results and the rest of the clause gives it all else.
fn tail_call(clause: &Clause, premise: &Atom, state: &TailState) -> Option<TailState> {
    let position = |&at: &usize| {
        let result = handed_on(&clause.head.arguments[at], clause)?;
        premise.arguments.iter().position(|argument| argument.as_variable() == Some(result))
    };
    let next = TailState {
        predicate: premise.predicate,
        results: state.results.iter().map(position).collect::<Option<_>>()?,
    };
    let mut outside = clause.occurrences();
    premise.variables().for_each(|variable| outside[variable] -= 1);
    next.inputs(premise)
        .iter()
        .flat_map(Pattern::variables)
        .all(|variable| outside[variable] > 0)
        .then_some(next)
}

/// Whether the clause is left-linear: the premise has the head's inputs, and nothing else mentions them.
fn extends(clause: &Clause, premise: &Atom, state: &TailState) -> bool {
    let inputs = state.inputs(&clause.head);
    premise.predicate == state.predicate
        && state.inputs(premise) == inputs
        && inputs.iter().all(|input| handed_on(input, clause).is_some())
}

impl TailRecursion {
    fn number_of(&mut self, state: TailState) -> usize {
        self.states.iter().position(|known| *known == state).unwrap_or_else(|| {
            self.states.push(state);
            self.states.len() - 1
        })
    }

    pub fn tails(&self) -> impl Iterator<Item = &Clause> {
        self.moves.iter().filter(|it| matches!(it.2, Move::Tail(..))).map(|it| &*it.1)
    }

    pub fn exits(&self) -> impl Iterator<Item = &Clause> {
        self.moves.iter().filter(|it| it.2 == Move::Exit).map(|it| &*it.1)
    }

    pub fn extends(&self) -> bool {
        self.moves.iter().any(|it| matches!(it.2, Move::Extend(_)))
    }

    /// Whether the recursion seems to find an answer wherever it takes a step, as a closure does. Then the steps from
    /// each seed are no more than the answers to it. A search for a root or a last item finds one only at its end.
    pub fn answers_on_the_way(&self) -> bool {
        self.exits().any(|exit| self.tails().any(|tail| asks_no_more(exit, tail)))
    }
}

/// A guess, from the forms of their heads and literals, that `exit` applies wherever `tail` does.
fn asks_no_more(exit: &Clause, tail: &Clause) -> bool {
    let form = |pattern: &Pattern| pattern.renamed(&mut |_| 0);
    let is_upward = |comparison: Comparison| matches!(comparison, Comparison::Less | Comparison::AtMost);
    let heads = exit.head.arguments.iter().zip(&tail.head.arguments);
    let is_implied = |literal: &Literal| match literal {
        Literal::Atom(atom, _) => tail.positive_atoms().any(|other| other.predicate == atom.predicate),
        Literal::Compare(order, left, _) if order.is_order() => !tail.body.iter().any(|other| {
            let in_head = |clause: &Clause, side: Option<&Pattern>| {
                clause.head.arguments.iter().position(|it| Some(it) == side)
            };
            matches!(other, Literal::Compare(other, side, _) if is_upward(*other) != is_upward(*order)
                && in_head(tail, side.as_pattern()) == in_head(exit, left.as_pattern()))
        }),
        _ => false,
    };
    heads.into_iter().all(|(own, other)| own.as_variable().is_some() || form(own) == form(other))
        && exit.body.iter().all(is_implied)
}
