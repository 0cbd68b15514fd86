//! Negation and aggregates in a body, and the demand for them.
//!
//! A helper that is computed on demand gets copies of all that it calls, so nothing above it can add
//! to what it looks at. Its demand may still depend on its own earlier results, as when a search
//! avoids the nodes that it has visited. No order of strata allows that, so there the demand is cut:
//! it becomes an output, which is fed back as facts until it stops growing.

use super::purify::Purifier;
use super::{Constraint, Member, Output, RelationId, Role, Slot, Translator};
use crate::expression::{Aggregate, Builtin, Comparison, Expression};
use crate::graph::components;
use crate::program::{PredicateId, Subquery};
use crate::qualification::Domain;
use crate::term::{Number, Pattern, Term, Terms, View};

/// The relations of one call of a helper that is computed on demand.
#[derive(Clone, Copy)]
pub(super) struct HelperDemand {
    pub helper: PredicateId,
    /// The demand that the helper's users derive.
    pub wanted: RelationId,
    /// The demand that the helper's clauses read: a copy of `wanted`, or stored facts if the demand is cut.
    pub asked: RelationId,
    pub answers: RelationId,
}

/// Adds a negation or an aggregate whose outer variables are known. A helper on demand is complete only for the groups
/// in `asked`, so the body joins that first: a missing row would otherwise pass for a negation that holds.
pub(super) fn add_subquery(
    body: &mut Purifier,
    subquery: &Subquery,
    relation: RelationId,
    asked: Option<RelationId>,
    terms: &Terms,
    domain: &Domain,
) {
    let group: Vec<&Pattern> = subquery.atom.arguments.iter().collect();
    if let Some(asked) = asked {
        body.add_member(asked, &group, &domain.unbounded(), Role::Ignored);
    }
    let arguments: Vec<Slot> = group.iter().map(|argument| body.slot(argument)).collect();
    let mut lookup = Member { role: Role::Absent, ..Member::counted(relation, arguments, domain) };
    if let Some((function, result)) = subquery.aggregate {
        let overflowed = body.fresh();
        lookup.role = Role::Folded(function);
        lookup.arguments.extend([result, overflowed].map(Slot::Column));
        body.ignore(&Pattern::variable(result));
        if function == Aggregate::Sum {
            // Adding the flag to the largest integer overflows exactly if the sum did. So the error is raised like any
            // other arithmetic error, only where the rest of the body holds.
            let largest =
                Expression::Term(Pattern::ground(terms.make(View::Number(Number::integer(i64::MAX)))));
            let raised = Expression::Apply(
                Builtin::ADD,
                vec![largest, Expression::Term(Pattern::variable(overflowed))],
            );
            body.result.constraints.push(Constraint::Test(
                Comparison::Different,
                raised,
                Expression::Term(Pattern::ground(Term::NIL)),
            ));
        }
    }
    body.result.constraints.push(Constraint::Lookup(lookup, subquery.range.clone()));
}

impl Translator<'_> {
    /// Cuts each demand that depends on its helper's own answers, and returns an output for each, lowest helpers first.
    pub(super) fn cut_cycles(&mut self) -> Vec<Output> {
        let mut helper_demands = std::mem::take(&mut self.helper_demands);
        let mut component = vec![0; self.relations.len()];
        if !helper_demands.is_empty() {
            for (number, members) in
                components(self.relations.len(), super::reads(&self.relations)).into_iter().enumerate()
            {
                members.into_iter().for_each(|member| component[member] = number);
            }
        }
        helper_demands.retain(|demand| component[demand.asked] == component[demand.answers]);
        helper_demands.sort_by_key(|demand| self.analysis.traits[demand.helper].component);
        self.usage.cut = helper_demands.iter().map(|demand| demand.helper).collect();
        let cut = |(number, demand): (usize, HelperDemand)| {
            let facts = self.program.predicates.len() + number;
            (self.relations[demand.asked].stored, self.relations[demand.asked].union) =
                (Some(facts), Vec::new());
            Output {
                feeds: Some(facts),
                ..self.helper_output(demand.wanted, &self.program.domain.unbounded())
            }
        };
        helper_demands.into_iter().enumerate().map(cut).collect()
    }
}
