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
use crate::program::{Atom, Clause, Literal, PredicateId};
use crate::qualification::Part;
use crate::term::Pattern;
use crate::translate::Adornment;
use std::sync::Arc;

/// A recursion whose values are known to come out the same when it is factored.
pub(super) struct Factoring {
    pub recursion: TailRecursion,
    /// The predicates whose facts must have top in a part of the value for the factoring to be valid.
    crisp: Vec<(PredicateId, usize)>,
    /// Only the exits attenuate, so they must be concluded on their own before the glb with the context.
    separates_exits: bool,
}

impl Factoring {
    /// The factoring of a call with this adornment. `None` if it would be invalid, or if there are no tail calls, since
    /// the demand does not grow then.
    pub fn of(predicate: PredicateId, adornment: &Adornment, definitions: &Definitions) -> Option<Self> {
        let recursion =
            definitions.tail_recursion(predicate, adornment).filter(|it| it.tails().next().is_some())?;
        Self::checked(recursion, &[], definitions)
    }

    /// The factoring of one walk that starts from all the known arguments that the atoms of `source` give.
    pub fn from_source(
        predicate: PredicateId,
        adornment: &Adornment,
        source: PredicateId,
        definitions: &Definitions,
    ) -> Option<Self> {
        let recursion = definitions.tail_recursion(predicate, adornment)?;
        // A context would test, with a tolerance, what an equation now computes.
        let is_matched = |(state, clause, _): &(usize, Arc<Clause>, Move)| {
            let inputs = recursion.states[*state].inputs(&clause.head);
            inputs.iter().flat_map(Pattern::variables).all(|it| clause.matches(it))
        };
        let is_exact = recursion.moves.iter().all(is_matched)
            && recursion.states.iter().all(|it| it.predicate != source);
        Self::checked(Some(recursion).filter(|_| is_exact)?, &[source], definitions)
    }

    /// `None` unless combining the values of a path from its other end gives the same result.
    fn checked(recursion: TailRecursion, sources: &[PredicateId], definitions: &Definitions) -> Option<Self> {
        let program = definitions.program;
        if recursion.moves.iter().all(|it| it.2 == Move::Exit || it.1.attenuation.is_top()) {
            let separates_exits = recursion.exits().any(|exit| !exit.attenuation.is_top());
            return Some(Self { recursion, crisp: Vec::new(), separates_exits });
        }
        // Without tail calls nothing is combined in another order, but for the value of a source.
        let reorders = recursion.tails().next().is_some();
        let own: Vec<PredicateId> =
            recursion.states.iter().map(|it| it.predicate).filter(|_| reorders).collect();
        // A long product rounds differently from its other end, and `#W` would show that in its last digit.
        let reads_values =
            program.clauses.iter().any(|it| matches!(it.body.last(), Some(Literal::ReadValue(_))));
        let mut crisp = Vec::new();
        for (part, &kind) in program.domain.parts().iter().enumerate().take(program.domain.width()) {
            if recursion.moves.iter().any(|it| it.1.attenuation.affects(part)) {
                if reorders && (recursion.extends() || (reads_values && kind == Part::Certainty)) {
                    return None;
                }
                crisp.extend(definitions.crisp(&own, sources, part)?);
            }
        }
        Some(Self { recursion, crisp, separates_exits: false })
    }

    /// Adds the clauses of a predicate that has the same atoms, and sends calls with this adornment to it.
    pub fn apply(self, adornment: &Adornment, editor: &mut Editor) {
        let (predicate, origin) =
            (self.recursion.states[0].predicate, Arc::clone(&self.recursion.moves[0].1));
        let (variant, contexts) = self.add_clauses(adornment, editor);
        let mut start = editor.blank(&origin);
        let seed = fresh_variables(&mut start, adornment.iter().filter(|&&is_known| is_known).count());
        editor.add_clause(with_head(start, contexts[0], [&seed[..], &seed].concat()));
        editor.guidance.contexts.extend(contexts.into_iter().map(|context| (context, seed.len())));
        editor.guidance.variants.insert((predicate, adornment.clone()), variant);
    }

    /// Adds the clauses of a walk from all sources. Returns the literal that replaces two of the reader's: those at the
    /// positions `source` and `walk`.
    pub fn apply_to_source(
        self,
        reader: &Clause,
        source: usize,
        walk: usize,
        editor: &mut Editor,
    ) -> Literal {
        let (state, atom) = (self.recursion.states[0].clone(), reader.body[walk].atoms()[0]);
        let (variant, contexts) = self.add_clauses(&vec![false; state.results.len()], editor);
        let start = Clause {
            body: vec![reader.body[source].clone()],
            variables: reader.variables.clone(),
            ..editor.blank(reader)
        };
        editor.add_clause(with_head(start, contexts[0], state.inputs(atom)));
        editor.premise(variant, state.results(atom), reader)
    }

    /// Adds all but the clause that starts the first context. `layout` tells which arguments of the new predicate
    /// are the seed. Gives that predicate, and the context of each state.
    fn add_clauses(self, layout: &Adornment, editor: &mut Editor) -> (PredicateId, Vec<PredicateId>) {
        let Self { recursion: TailRecursion { states, mut moves }, crisp, separates_exits } = self;
        let (origin, seeds) = (Arc::clone(&moves[0].1), layout.len() - states[0].results.len());
        let (variant, mut contexts) =
            (editor.add_predicate(states[0].predicate, "factored", layout.len()), Vec::new());
        for (number, state) in states.iter().enumerate() {
            let inputs = editor.program.predicates[state.predicate].arity - state.results.len();
            contexts.push(editor.add_predicate(state.predicate, "context", seeds + inputs));
            let facts = editor.clause_for_facts(state.predicate, &origin);
            moves.extend(facts.map(|clause| (number, clause.into(), Move::Exit)));
        }
        for (from, clause, step) in moves {
            let (mut clause, state) = (Clause::clone(&clause), &states[from]);
            if step == Move::Exit && separates_exits {
                let (own, arguments) = (clause.head.predicate, clause.head.arguments.clone());
                let exit = editor.add_predicate(own, "exit", arguments.len());
                let through = editor.copying(own, exit, &clause);
                editor.add_clause(with_head(std::mem::replace(&mut clause, through), exit, arguments));
            }
            let (seed, head) = (fresh_variables(&mut clause, seeds), clause.head.clone());
            let context =
                editor.premise(contexts[from], [seed.clone(), state.inputs(&head)].concat(), &clause);
            let answer = |atom: &Atom| interleaved(layout, &seed, state.results(atom));
            let (concluded, arguments) = match step {
                Move::Exit => {
                    clause.body.insert(0, context);
                    (variant, answer(&head))
                }
                Move::Tail(at, to) => {
                    let call = std::mem::replace(&mut clause.body[at], context);
                    (contexts[to], [seed.clone(), states[to].inputs(call.atoms()[0])].concat())
                }
                Move::Extend(at) => {
                    clause.body[at] = editor.premise(variant, answer(clause.body[at].atoms()[0]), &clause);
                    (variant, answer(&head))
                }
            };
            editor.add_clause(with_head(clause, concluded, arguments));
        }
        editor.assumptions.crisp.extend(crisp);
        (variant, contexts)
    }
}

fn interleaved(layout: &Adornment, seed: &[Pattern], results: Vec<Pattern>) -> Vec<Pattern> {
    let (mut seed, mut results) = (seed.iter().cloned(), results.into_iter());
    layout.iter().filter_map(|&is_seed| if is_seed { seed.next() } else { results.next() }).collect()
}
