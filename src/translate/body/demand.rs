//! The magic rule for one call in a body: it derives the call's known arguments from the literals placed before it.
//!
//! Under a threshold, the value of the rule is that of the caller's demand, attenuated by the clause. The other
//! premises must hold, but do not count. The value may understate what is spent on the way to the call, but must never
//! overstate it, or the threshold would prune a call whose answers are needed.

use super::Caller;
use crate::program::{Atom, Attenuation};
use crate::qualification::Threshold;
use crate::term::{Pattern, Variable};
use crate::translate::call::{CallPattern, Mode};
use crate::translate::purify::Purifier;
use crate::translate::{Constraint, Intersection, Member, RelationId, Role, Translator};

impl Translator<'_> {
    /// Adds the demand for a call. Gives the relation of its answers, and the arguments to read it with.
    pub(super) fn make_call(
        &mut self,
        call: &CallPattern,
        atom: &Atom,
        prefix: &Purifier,
        caller: &Caller,
    ) -> (RelationId, Vec<Pattern>) {
        let callee = self.callee(call);
        let arguments = || atom.arguments.iter().zip(&call.modes);
        let known = arguments().filter(|(_, mode)| mode.is_known()).map(|(argument, mode)| match mode {
            Mode::Connected(_) => {
                Pattern::variable(caller.passed[&argument.as_variable().expect("it is passed on")].0)
            }
            _ => argument.clone(),
        });
        let known: Vec<Pattern> = known.collect();
        if let Some((demand, record)) = callee.demand.zip(callee.record)
            && let Some(rule) = self.demand_rule(call, &known, prefix.clone(), caller)
            // A call that only repeats its caller's question adds nothing to the demand.
            && !rule.members.iter().any(|member| member.relation == demand && member.arguments == rule.head)
        {
            if !self.is_recursion(call.predicate, caller) {
                self.usage.calls[record].seeds.push(self.relations[demand].union.len());
            }
            self.relations[demand].union.push(rule);
        }
        let returned =
            arguments().filter(|(_, mode)| mode.is_returned()).map(|(argument, _)| argument.clone());
        (callee.answers, known.into_iter().chain(returned).collect())
    }

    /// `None` if the literals before the call can never hold.
    fn demand_rule(
        &mut self,
        call: &CallPattern,
        known: &[Pattern],
        mut prefix: Purifier,
        caller: &Caller,
    ) -> Option<Intersection> {
        prefix.result.head = known.iter().map(|argument| prefix.slot(argument)).collect();
        let bounded = if call.threshold.is_unbounded() { &call.threshold } else { &caller.threshold };
        let spent =
            prefix.clause.attenuation.within(bounded, &|variable| prefix.knows(&Pattern::variable(variable)));
        let mut rule = Intersection { attenuation: spent, ..Some(prefix).filter(|it| !it.is_false)?.result };
        rule.drop_unused_results();
        if bounded.is_unbounded() {
            return Some(rule);
        }
        if let Some(demand) = &caller.demand {
            rule.members.retain(|member| member.relation != demand.relation);
            rule.members.push(Member { role: Role::Counted, ..demand.clone() });
        }
        if call.threshold == caller.threshold {
            return Some(rule);
        }
        // The call has another threshold than its caller. The value is shifted so that it has as much room under the
        // call's threshold as it had under the caller's.
        let (arity, domain) = (known.len(), &self.program.domain);
        let spent = self.add_relation(self.name(call.predicate, ".spent"), arity, vec![rule]);
        let mut restated = Intersection::copy_of(spent, arity, domain);
        restated.members[0].threshold = caller.threshold.clone();
        restated
            .constraints
            .push(Constraint::Unattenuate(caller.threshold.margin_over(&call.threshold, domain)));
        Some(restated)
    }
}

impl Attenuation {
    /// The share of this attenuation that a demand carries: the parts that the threshold bounds, without the variable
    /// factors that are not known yet.
    fn within(&self, threshold: &Threshold, is_known: &dyn Fn(Variable) -> bool) -> Self {
        let is_bounded = |part: usize| threshold.bounds().get(part).is_some_and(|bound| bound.is_finite());
        let mut spent = Self { is_estimate: true, ..self.clone() };
        spent.variables.retain(|&(part, variable)| is_bounded(part) && is_known(variable));
        (0..threshold.bounds().len())
            .filter(|&part| !is_bounded(part))
            .for_each(|part| spent.constant.set_top_in(part));
        spent
    }
}
