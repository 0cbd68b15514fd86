//! Chooses the equations for a question, among those that give the same results. No choice depends on anything but the
//! program and its facts, so a run can be repeated.
//!
//! 1. Clauses are rewritten through an `editor`: by `ranges`, `closure` (with `classes`), `unfold` and `sources`.
//! 2. `demand` translates the program, judges its calls by estimates, and translates it again until no choice changes.
//!    It may apply `factoring` to the tail recursions that `recursion` recognises.
//! 3. The equations are simplified by `constants`, `copies` and `merge`.
//!
//! A rewrite that relies on the facts, or that may evaluate more than the written program, must say so in
//! [`Assumptions`].

mod classes;
mod closure;
mod constants;
mod copies;
mod demand;
mod editor;
mod factoring;
mod merge;
mod ranges;
mod recursion;
mod sources;
mod unfold;

use crate::error::Error;
use crate::estimate::Estimator;
use crate::program::{Checked, Literal, PredicateId};
use crate::qualification::{Threshold, Value};
use crate::term::Terms;
use crate::translate::{Equations, GoalArgument, Guidance, Question, Strategy, translate};
use editor::Editor;

/// How many of a goal's known arguments are each tried as free. More find a finite plan for more goals, but each costs
/// translations and a plan that competes for time.
const MOST_WITHHELD: usize = 6;

/// What a plan relies on, beyond the program's clauses.
#[derive(Clone, Debug, Default)]
pub(crate) struct Assumptions {
    /// The plan may evaluate instances of clauses that the program as written does not. So a run-time error counts only
    /// if the written program has it too.
    pub is_speculative: bool,
    /// The plan treats a recursion that makes terms as finite.
    pub presumes_finite: bool,
    /// Every fact of each of these predicates has top in that part of its value.
    pub crisp: Vec<(PredicateId, usize)>,
    /// These predicates have no facts.
    pub factless: Vec<PredicateId>,
}

impl Assumptions {
    /// Whether the assumptions still hold once the predicate has a fact with this value.
    pub fn allow(&self, predicate: PredicateId, value: &Value) -> bool {
        !self.factless.contains(&predicate)
            && self.crisp.iter().all(|&(it, part)| it != predicate || value.is_top_in(part))
    }
}

/// One set of equations that answers the question, if it is finite.
pub(crate) struct Candidate {
    pub equations: Equations,
    pub assumptions: Assumptions,
}

/// A question to a program.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub program: &'a Checked,
    pub terms: &'a Terms,
    pub question: &'a Question,
    pub threshold: &'a Threshold,
    pub estimator: &'a Estimator<'a>,
}

impl Problem<'_> {
    /// The equations of the program as it is written: one set, or two of which either may be the finite one.
    pub fn as_written(self) -> Result<Vec<Candidate>, Error> {
        both_strategies(|strategy| {
            let guidance = Guidance { strategy, ..Guidance::default() };
            let equations = translate(self.program, self.terms, self.question, self.threshold, &guidance)?;
            Ok(Candidate { equations, assumptions: Assumptions::default() })
        })
    }

    /// The best equations, and then others that may be finite where those are not.
    pub fn rewritten(self) -> Result<Vec<Candidate>, Error> {
        // A proof must name the user's own clauses.
        if let Question::Trace(_) = self.question {
            return self.as_written();
        }
        // Errors are reported in the terms of the program as it is written.
        self.candidates().or_else(|_| self.as_written())
    }

    fn candidates(self) -> Result<Vec<Candidate>, Error> {
        let mut editor = Editor::new(self);
        ranges::hoist_inequalities(&mut editor);
        closure::linearise(&mut editor);
        unfold::unfold_comparisons(&mut editor);
        sources::walk_from_all(&mut editor);
        let choose = |strategy, presumes_finite, withheld: &[GoalArgument]| {
            let mut editor = editor.clone();
            let (calls_eagerly, withheld) = (true, withheld.to_vec());
            editor.guidance =
                Guidance { strategy, calls_eagerly, presumes_finite, withheld, ..editor.guidance };
            demand::choose(editor)
        };
        let mut all = both_strategies(|strategy| choose(strategy, false, &[]))?;
        let usage = &all[0].equations.usage;
        if usage.calls.iter().any(|call| usage.traits[call.predicate].may_be_endless) {
            let fewer =
                self.dispensable_arguments(&|withheld| choose(Strategy::Eager, false, withheld).is_ok());
            let hopeful = choose(Strategy::Cautious, true, &[]).ok();
            if let Some(mut hopeful) = hopeful.filter(|it| it.equations.usage.calls.len() < usage.calls.len())
            {
                hopeful.assumptions.presumes_finite = true;
                all.insert(0, hopeful);
            }
            for withheld in fewer {
                all.extend(
                    both_strategies(|strategy| choose(strategy, false, &withheld)).unwrap_or_default(),
                );
            }
        }
        for Candidate { equations, .. } in &mut all {
            constants::push_into_members(equations);
            copies::bypass(equations, &self.program.domain);
            merge::merge_alike(equations, &self.program.domain, self.terms);
        }
        Ok(all)
    }

    /// Sets of the goal's arguments without which it is still well-moded: each alone, and then as many as can be.
    /// A known argument can make a search endless, as when it is counted down where it would be counted up.
    fn dispensable_arguments(
        self,
        is_well_moded: &dyn Fn(&[GoalArgument]) -> bool,
    ) -> Vec<Vec<GoalArgument>> {
        let Question::Goal(goal) = self.question else { return Vec::new() };
        let (occurrences, mut known) = (goal.clause.body.iter().map(Literal::variables), Vec::new());
        let occurrences: Vec<_> = occurrences.collect();
        for (number, literal) in goal.clause.body.iter().enumerate() {
            let Literal::Atom(atom, _) = literal else { continue };
            let is_elsewhere =
                |it| occurrences.iter().enumerate().any(|(at, all)| at != number && all.contains(&it));
            let has_rules = self.program.clauses.iter().any(|clause| clause.head.predicate == atom.predicate);
            let positions =
                (0..atom.arguments.len()).filter(|&at| atom.arguments[at].variables().all(is_elsewhere));
            known.extend(positions.filter(|_| has_rules).map(|at| (number, at)));
        }
        let singles = known.into_iter().take(MOST_WITHHELD).map(|argument| vec![argument]);
        let mut sets: Vec<_> = singles.filter(|single| is_well_moded(single)).collect();
        let most = sets.iter().fold(Vec::new(), |most, single| {
            Some([&most[..], single].concat()).filter(|more| is_well_moded(more)).unwrap_or(most)
        });
        sets.extend((most.len() > 1).then_some(most));
        sets
    }
}

/// The candidate of the cautious strategy, and that of the eager one if it would differ.
fn both_strategies(make: impl Fn(Strategy) -> Result<Candidate, Error>) -> Result<Vec<Candidate>, Error> {
    let mut all = vec![make(Strategy::Cautious)?];
    if all[0].equations.usage.had_choice {
        all.push(make(Strategy::Eager)?);
    }
    Ok(all)
}
