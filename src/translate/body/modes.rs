//! The sideways information passing strategy: chooses the adornment with which each atom of a body is called, and ranks
//! the literals that could go next.
//!
//! A known argument is not always passed. It stays free if the predicate is computed whole anyway, if passing it would
//! turn an equation into a test with a tolerance, or if it could make the demand infinite.

use super::{Caller, UnplacedLiteral};
use crate::program::{Literal, PredicateId};
use crate::term::{Pattern, Variable};
use crate::translate::analysis::Saving;
use crate::translate::call::{CallPattern, DemandScope, Mode, adornment};
use crate::translate::purify::Purifier;
use crate::translate::{Strategy, Translator};

/// The literal with the least rank goes next. The fields are compared in this order, and `false` comes first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct LiteralRank {
    /// The context of a factored recursion goes before all else.
    is_no_context: bool,
    /// The literal is a subquery whose demand might have to be cut, and the strategy is cautious.
    is_put_off: bool,
    /// The predicate may be infinite, and the call would know no argument.
    is_unbounded: bool,
    /// No argument is known, so the literal would form a cross product with those before it.
    is_cross_product: bool,
    /// Tables and cheap predicates narrow the calls after them.
    is_derived: bool,
    /// A predicate that has more to gain from a known argument waits longer for one.
    saving: Saving,
    unknown_arguments: usize,
}

impl Translator<'_> {
    /// As [`Self::call_for`], but passes every known argument if the predicate is unsafe, or if the preferred call is
    /// known to be ill-moded.
    pub(super) fn feasible_call(
        &self,
        literal: &UnplacedLiteral,
        prefix: &Purifier,
        caller: &Caller,
    ) -> Option<CallPattern> {
        match self.call_for(literal, prefix, caller, self.analysis.traits[literal.atom.predicate].is_unsafe) {
            Some(call) if self.ill_moded.contains_key(&call.shape()) => {
                self.call_for(literal, prefix, caller, true)
            }
            other => other,
        }
    }

    /// How to call an atom after the literals of `prefix`. `None` if it is read from the predicate's whole relation.
    /// With `needs_all`, no known argument is held back for the sake of speed or termination.
    fn call_for(
        &self,
        literal: &UnplacedLiteral,
        prefix: &Purifier,
        caller: &Caller,
        needs_all: bool,
    ) -> Option<CallPattern> {
        let UnplacedLiteral { atom, threshold, subquery, .. } = *literal;
        let (analysis, traits) = (&self.analysis, self.analysis.traits[atom.predicate]);
        let mut modes = self.modes(literal, prefix, caller, needs_all);
        let has_demand = modes.iter().any(Mode::is_known);
        let is_traced = self.is_tracing() && traits.has_rules;
        let is_printed = analysis.is_output[atom.predicate] && modes.iter().all(|mode| *mode == Mode::Free);
        let threshold = match () {
            () if subquery.is_some() => threshold.clone(),
            () if is_printed => caller.threshold.or(&self.threshold),
            () => threshold.and(&caller.threshold),
        };
        let scope = match self.program.predicates[atom.predicate].is_helper {
            true => DemandScope::Helper(atom.predicate),
            false => caller.call.as_ref().map_or(DemandScope::GOAL, |call| call.scope),
        };
        let scope = if has_demand { scope } else { analysis.scope_of_whole(atom.predicate, scope) };
        let is_projected = analysis.may_project(atom.predicate) && modes.contains(&Mode::Ignored);
        let predicate = self.redirect(atom.predicate, &mut modes);
        (has_demand || is_projected || traits.makes_calls || is_traced).then_some(CallPattern {
            predicate,
            modes,
            threshold,
            scope,
        })
    }

    /// Whether the atom's predicate is better computed for all arguments than for those that are known.
    fn wants_all(
        &self,
        UnplacedLiteral { atom, subquery, .. }: &UnplacedLiteral,
        prefix: &Purifier,
        caller: &Caller,
    ) -> bool {
        let (analysis, predicate) = (&self.analysis, atom.predicate);
        let is_asked_of_helper = || {
            analysis.may_save(predicate, prefix.clause)
                && (subquery.is_none()
                    || (0..atom.arguments.len()).all(|at| !analysis.is_computed(predicate, at)))
        };
        analysis.is_read_whole(predicate)
            || (caller.runs_on_all_data()
                && (self.is_recursion(predicate, caller) || !analysis.is_worth_calling(atom, prefix.clause)))
            // Demand for a helper may have to be cut, which is slow. A goal's own never is.
            || (self.program.predicates[predicate].is_helper
                && caller.call.is_some()
                && !analysis.traits[predicate].may_be_endless
                && !is_asked_of_helper())
    }

    fn modes(
        &self,
        literal: &UnplacedLiteral,
        prefix: &Purifier,
        caller: &Caller,
        needs_all: bool,
    ) -> Vec<Mode> {
        let UnplacedLiteral { atom, subquery, number, .. } = *literal;
        let (analysis, traits, signature) =
            (&self.analysis, self.analysis.traits[atom.predicate], &self.program.predicates[atom.predicate]);
        if let Some(&known) = self.guidance.contexts.get(&atom.predicate) {
            return (0..signature.arity)
                .map(|at| if at < known { Mode::Bound } else { Mode::Free })
                .collect();
        }
        let wants_all = (self.wants_all(literal, prefix, caller) && !needs_all)
            || (!traits.has_rules && !self.program.proximity.has_constructors());
        let read_parts = analysis.clauses[atom.predicate]
            .iter()
            .flat_map(|it| it.body.last())
            .filter(|it| matches!(it, Literal::ReadValue(_)));
        let read_parts: Vec<Variable> = read_parts.flat_map(Literal::variables).collect();
        // An optional call only saves time, so it must give exactly what the whole predicate would.
        let is_optional = !traits.may_be_endless
            && (caller.runs_on_all_data()
                || (self.is_for_model
                    && analysis.passes_variables
                    && traits.is_finite()
                    && caller.call.as_ref().is_some_and(|it| !analysis.traits[it.predicate].may_be_endless)));
        let is_exact = |at: usize, argument: &Pattern| match analysis.passes_variables {
            true => {
                prefix.has_matched(argument)
                    && (traits.needs_call || !analysis.is_computed(atom.predicate, at))
            }
            false => argument.as_ground().is_some(),
        };
        let goes_on_ignoring = analysis.may_project(atom.predicate)
            && caller.call.as_ref().is_some_and(|call| call.modes.contains(&Mode::Ignored));
        let mode = |(at, argument): (usize, &Pattern)| match argument
            .as_variable()
            .and_then(|variable| caller.passed.get(&variable))
        {
            Some((_, connection)) => Mode::Connected(connection.clone()),
            None if goes_on_ignoring && prefix.is_singleton(argument) => Mode::Ignored,
            None if wants_all => Mode::Free,
            None if subquery.is_some() => Mode::Bound,
            None if argument.as_variable().is_some_and(|it| read_parts.contains(&it)) => Mode::Free,
            None if prefix.is_singleton(argument) && !self.is_tracing() && !signature.is_helper => {
                Mode::Ignored
            }
            None if !prefix.knows(argument) => Mode::Free,
            None if caller.call.is_none() && self.guidance.withheld.contains(&(number, at)) => Mode::Free,
            None if needs_all => Mode::Bound,
            None if is_optional && !is_exact(at, argument) => Mode::Free,
            // Passing on a new term can make the demand infinite where the model is not, and the other way round.
            None if self.is_recursion(atom.predicate, caller) && prefix.is_made(argument) => {
                self.had_choice.set(true);
                if self.guidance.strategy == Strategy::Cautious { Mode::Free } else { Mode::Bound }
            }
            None => Mode::Bound,
        };
        let mut modes: Vec<Mode> = atom.arguments.iter().enumerate().map(mode).collect();
        modes.resize(signature.arity, Mode::Free);
        // The atoms of a group can only be ranked if all of them are computed, each with all its arguments.
        let ranked = self.program.best.get(&atom.predicate).map_or(&[][..], |best| &best.is_ranked);
        for (mode, &is_ranked) in modes.iter_mut().zip(ranked) {
            if is_ranked || *mode == Mode::Ignored {
                *mode = Mode::Free;
            }
        }
        modes
    }

    /// Follows the guidance for a call with these modes, and gives the predicate that it goes to.
    fn redirect(&self, predicate: PredicateId, modes: &mut [Mode]) -> PredicateId {
        let key = |modes: &[Mode]| (predicate, adornment(modes));
        if let Some(kept) = self.guidance.narrowed.get(&key(modes)) {
            modes
                .iter_mut()
                .zip(kept)
                .filter(|(mode, kept)| mode.is_known() && !**kept)
                .for_each(|it| *it.0 = Mode::Free);
        }
        self.guidance.variants.get(&key(modes)).copied().unwrap_or(predicate)
    }

    pub(super) fn rank(
        &self,
        literal: &UnplacedLiteral,
        call: &Option<CallPattern>,
        prefix: &Purifier,
    ) -> LiteralRank {
        let (atom, traits) = (literal.atom, self.analysis.traits[literal.atom.predicate]);
        let has_demand = call.as_ref().is_some_and(|call| call.count(Mode::is_known) > 0);
        let unknown = atom.arguments.iter().filter(|argument| !prefix.knows(argument)).count();
        // A recursive call after a subquery on demand needs that demand to be cut, but may be infinite if it goes
        // first.
        let may_need_cut = literal.subquery.is_some() && has_demand && self.analysis.recurses(prefix.clause);
        self.had_choice.set(self.had_choice.get() || may_need_cut);
        let is_derived = traits.has_rules && literal.subquery.is_none();
        LiteralRank {
            is_no_context: !self.guidance.contexts.contains_key(&atom.predicate),
            is_put_off: may_need_cut && self.guidance.strategy == Strategy::Cautious,
            is_unbounded: traits.may_be_endless && !has_demand,
            is_cross_product: !has_demand && unknown > 0 && unknown == atom.arguments.len(),
            is_derived,
            saving: if is_derived && !has_demand && self.analysis.passes_variables {
                traits.saving
            } else {
                Saving::Nothing
            },
            unknown_arguments: unknown,
        }
    }
}
