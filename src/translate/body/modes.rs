//! Chooses how each atom of a body is called, and which goes next.

use super::{Caller, Waiting};
use crate::program::Literal;
use crate::term::{Pattern, Variable};
use crate::translate::call::{Call, Mode};
use crate::translate::purify::Purifier;
use crate::translate::{Strategy, Translator};

impl Translator<'_> {
    /// Holds nothing back from a predicate that turns out to need all that is known.
    pub(super) fn feasible_call(
        &self,
        literal: &Waiting,
        prefix: &Purifier,
        caller: &Caller,
    ) -> Option<Call> {
        match self.call_for(literal, prefix, caller, self.analysis.traits[literal.atom.predicate].is_unsafe) {
            Some(call) if self.refused.contains_key(&call.shape()) => {
                self.call_for(literal, prefix, caller, true)
            }
            other => other,
        }
    }

    /// How to call an atom now. `None` if it is read from the predicate's whole relation.
    fn call_for(
        &self,
        literal: &Waiting,
        prefix: &Purifier,
        caller: &Caller,
        needs_all: bool,
    ) -> Option<Call> {
        let Waiting { atom, threshold, summary, .. } = *literal;
        let (analysis, traits, signature) =
            (&self.analysis, self.analysis.traits[atom.predicate], &self.program.predicates[atom.predicate]);
        let is_recursion = caller
            .call
            .as_ref()
            .is_some_and(|it| analysis.component[it.predicate] == analysis.component[atom.predicate]);
        let runs_on_all_data = caller.call.is_some() && caller.demand.is_none();
        let wants_all = analysis.is_output[atom.predicate]
            || (runs_on_all_data && (is_recursion || !analysis.is_worth_calling(atom)))
            // Demand for a helper may have to be cut, which is slow. A goal's own never is.
            || (signature.is_helper && caller.call.is_some() && !traits.may_be_endless);
        let wants_all =
            (wants_all && !needs_all) || (!traits.has_rules && !self.program.proximity.has_constructors());
        let read_parts = analysis.clauses[atom.predicate]
            .iter()
            .flat_map(|it| it.body.last())
            .filter(|it| matches!(it, Literal::Reveal(_)));
        let read_parts: Vec<Variable> = read_parts.flat_map(Literal::variables).collect();
        let mode = |argument: &Pattern| match argument
            .as_variable()
            .and_then(|variable| caller.passed.get(&variable))
        {
            Some((_, kinship)) => Mode::Akin(kinship.clone()),
            None if wants_all => Mode::Free,
            None if summary.is_some() => Mode::Bound,
            None if argument.as_variable().is_some_and(|it| read_parts.contains(&it)) => Mode::Free,
            None if prefix.is_singleton(argument) && !self.is_tracing() && !signature.is_helper => {
                Mode::Ignored
            }
            None if !prefix.knows(argument) => Mode::Free,
            None if needs_all => Mode::Bound,
            None if runs_on_all_data && !traits.may_be_endless && argument.as_ground().is_none() => {
                Mode::Free
            }
            // Passing on a new term can make the demand infinite where the model is not, and the other way round.
            None if is_recursion && prefix.is_made(argument) => {
                self.had_choice.set(true);
                if self.strategy == Strategy::Cautious { Mode::Free } else { Mode::Bound }
            }
            None => Mode::Bound,
        };
        let mut modes: Vec<Mode> = atom.arguments.iter().map(mode).collect();
        modes.resize(signature.arity, Mode::Free);
        let is_traced = self.is_tracing() && traits.has_rules;
        let is_whole = !(modes.iter().any(Mode::is_known) || traits.makes_calls || is_traced);
        let is_printed = analysis.is_output[atom.predicate] && modes.iter().all(|mode| *mode == Mode::Free);
        let threshold = match () {
            () if summary.is_some() => threshold.clone(),
            () if is_printed => caller.threshold.or(&self.threshold),
            () => threshold.and(&caller.threshold),
        };
        let scope = if signature.is_helper {
            Some(atom.predicate)
        } else {
            caller.call.as_ref().and_then(|call| call.scope)
        };
        (!is_whole).then_some(Call { predicate: atom.predicate, modes, threshold, scope })
    }

    /// Lower goes first: what is bounded, then what is tied to known values, then tables, which narrow the calls after them.
    pub(super) fn cost(
        &self,
        literal: &Waiting,
        call: &Option<Call>,
        prefix: &Purifier,
    ) -> (bool, bool, bool, bool, usize) {
        let (atom, traits) = (literal.atom, self.analysis.traits[literal.atom.predicate]);
        let has_demand = call.as_ref().is_some_and(|call| call.count(Mode::is_known) > 0);
        let unknown = atom.arguments.iter().filter(|argument| !prefix.knows(argument)).count();
        let is_tied = has_demand || unknown == 0 || unknown < atom.arguments.len();
        // A recursive call after a demanded summary needs a cut, but may be infinite without it.
        let component = |predicate: usize| self.analysis.component.get(predicate);
        let recurses = prefix
            .clause
            .atoms()
            .any(|it| component(it.predicate) == component(prefix.clause.head.predicate));
        let may_need_cut = literal.summary.is_some() && has_demand && recurses;
        self.had_choice.set(self.had_choice.get() || may_need_cut);
        let is_put_off = may_need_cut && self.strategy == Strategy::Cautious;
        (
            is_put_off,
            traits.may_be_endless && !has_demand,
            !is_tied,
            traits.has_rules && literal.summary.is_none(),
            unknown,
        )
    }
}
