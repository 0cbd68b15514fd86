//! Factoring, by the context transformation for right-linear recursions.
//!
//! Magic sets make each tail call a question of its own and keep all its answers, so `above(0,A)` on a path holds
//! every ancestor of every ancestor. A context relation instead pairs the first question with each tail call that
//! it leads to, and the exits answer the first question directly:
//!
//! ```text
//! context(S,S)
//! context(S,M) <-- context(S,C), parent(C,M)
//! above(S,A)   <-- context(S,C), parent(C,A)
//! ```
//!
//! That combines the values along a path from its other end. It is valid for a part of the value that is only
//! ever combined by the glb, and for one that is only ever attenuated. Where the two mix, it is not.

use super::editor::{Editor, fresh_variables, with_head};
use super::recursion::{Definitions, Move, TailRecursion};
use crate::program::{Clause, Literal, PredicateId};
use crate::qualification::Part;
use crate::term::Pattern;
use crate::translate::Adornment;
use foldhash::HashSet;

/// A recursion whose values are known to come out the same when it is factored.
pub(super) struct Factoring {
    pub recursion: TailRecursion,
    /// What it relies on: predicates whose facts have top in a part.
    crisp: Vec<(PredicateId, usize)>,
    /// Only the exits attenuate, so they must be concluded on their own before the glb with the context.
    separates_exits: bool,
}

impl Factoring {
    pub fn of(predicate: PredicateId, adornment: &Adornment, definitions: &Definitions) -> Option<Self> {
        let (recursion, program) = (definitions.tail_recursion(predicate, adornment)?, definitions.program);
        let steps = || recursion.moves.iter().filter(|it| it.2 != Move::Exit).map(|it| &*it.1);
        if steps().all(|clause| clause.attenuation.is_top()) {
            let separates_exits = recursion.exits().any(|exit| !exit.attenuation.is_top());
            return Some(Self { recursion, crisp: Vec::new(), separates_exits });
        }
        // A long product rounds differently from its other end, and `#W` would show that in its last digit.
        let reads_values =
            program.clauses.iter().any(|it| matches!(it.body.last(), Some(Literal::Reveal(_))));
        let mut crisp = Vec::new();
        for (part, &kind) in program.domain.parts().iter().enumerate().take(program.domain.width()) {
            if recursion.moves.iter().any(|it| it.1.attenuation.affects(part)) {
                if recursion.extends() || (reads_values && kind == Part::Certainty) {
                    return None;
                }
                crisp.extend(crisp_beneath(&recursion, part, definitions)?.into_iter().map(|it| (it, part)));
            }
        }
        Some(Self { recursion, crisp, separates_exits: false })
    }

    /// Adds the clauses of a predicate that has the same atoms, and sends calls with this adornment to it.
    pub fn apply(self, adornment: &Adornment, editor: &mut Editor) {
        let Self { recursion: TailRecursion { states, mut moves }, crisp, separates_exits } = self;
        let (predicate, origin) = (states[0].predicate, moves[0].1.clone());
        let seeds = adornment.len() - states[0].results.len();
        let variant = editor.add_predicate(predicate, "factored", adornment.len());
        let mut contexts = Vec::new();
        for (number, state) in states.iter().enumerate() {
            let inputs = editor.program.predicates[state.predicate].arity - state.results.len();
            contexts.push(editor.add_predicate(state.predicate, "context", seeds + inputs));
            let facts = editor.clause_for_facts(state.predicate, &origin);
            moves.extend(facts.map(|clause| (number, clause.into(), Move::Exit)));
        }
        let mut start = editor.blank(&origin);
        let seed = fresh_variables(&mut start, seeds);
        editor.add_clause(with_head(start, contexts[0], [&seed[..], &seed].concat()));
        for (from, clause, step) in moves {
            let mut clause = Clause::clone(&clause);
            if step == Move::Exit && separates_exits {
                let (own, arguments) = (clause.head.predicate, clause.head.arguments.clone());
                let exit = editor.add_predicate(own, "exit", arguments.len());
                let through = editor.copying(own, exit, &clause);
                editor.add_clause(with_head(std::mem::replace(&mut clause, through), exit, arguments));
            }
            let (seed, head) = (fresh_variables(&mut clause, seeds), clause.head.clone());
            let context =
                editor.premise(contexts[from], [seed.clone(), states[from].inputs(&head)].concat(), &clause);
            let (concluded, arguments) = match step {
                Move::Exit => {
                    clause.body.insert(0, context);
                    let results = states[from].results.iter().map(|&at| head.arguments[at].clone());
                    (variant, interleaved(adornment, seed, results))
                }
                Move::Tail(at, to) => {
                    let call = std::mem::replace(&mut clause.body[at], context);
                    (contexts[to], [seed, states[to].inputs(call.atoms()[0])].concat())
                }
                Move::Extend(at) => {
                    clause.body[at] =
                        editor.premise(variant, clause.body[at].atoms()[0].arguments.clone(), &clause);
                    (variant, head.arguments)
                }
            };
            editor.add_clause(with_head(clause, concluded, arguments));
        }
        editor.guidance.contexts.extend(contexts.into_iter().map(|context| (context, seeds)));
        editor.guidance.variants.insert((predicate, adornment.clone()), variant);
        editor.assumptions.crisp.extend(crisp);
    }
}

fn interleaved(
    adornment: &Adornment,
    known: Vec<Pattern>,
    mut results: impl Iterator<Item = Pattern>,
) -> Vec<Pattern> {
    let mut known = known.into_iter();
    adornment.iter().filter_map(|&is_known| if is_known { known.next() } else { results.next() }).collect()
}

/// The predicates whose facts the recursion reads, if every premise but the recursive ones has top in this part.
fn crisp_beneath(
    recursion: &TailRecursion,
    part: usize,
    definitions: &Definitions,
) -> Option<Vec<PredicateId>> {
    let (program, top) = (definitions.program, definitions.program.domain.top());
    let mut pending: Vec<PredicateId> = recursion.states.iter().map(|state| state.predicate).collect();
    let own: HashSet<PredicateId> = pending.iter().copied().collect();
    let (mut seen, mut found) = (own.clone(), Vec::new());
    while let Some(predicate) = pending.pop() {
        let (facts, clauses) = (program.facts.get(&predicate), &definitions.clauses[predicate]);
        if facts.is_some_and(|facts| (0..facts.len()).any(|row| facts.value(row)[part] != top.0[part]))
            || definitions.is_linked(predicate)
            || (!own.contains(&predicate) && clauses.iter().any(|clause| clause.attenuation.affects(part)))
        {
            return None;
        }
        let read = clauses.iter().flat_map(|clause| clause.positive_atoms()).map(|atom| atom.predicate);
        pending.extend(read.filter(|&beneath| seen.insert(beneath)));
        found.push(predicate);
    }
    Some(found)
}
