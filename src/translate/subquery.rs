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

/// The demand for a helper.
#[derive(Clone, Copy)]
pub(super) struct Site {
    pub helper: PredicateId,
    pub wanted: RelationId,
    /// What the helper is computed for: all that is wanted, unless it is cut.
    pub asked: RelationId,
    pub answers: RelationId,
}

/// Adds a summary whose variables from outside are known. It says nothing about what has not been `asked`.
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
            // Adding the flag to the largest integer overflows just if the sum did, and at the time when errors count.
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
    /// Gives an output for each demand that had to be cut, the lowest helpers first.
    pub(super) fn cut_cycles(&mut self) -> Vec<Output> {
        let mut sites = std::mem::take(&mut self.sites);
        let mut component = vec![0; self.relations.len()];
        if !sites.is_empty() {
            for (number, members) in
                components(self.relations.len(), super::reads(&self.relations)).into_iter().enumerate()
            {
                members.into_iter().for_each(|member| component[member] = number);
            }
        }
        sites.retain(|site| component[site.asked] == component[site.answers]);
        sites.sort_by_key(|site| self.analysis.traits[site.helper].component);
        self.usage.cut = sites.iter().map(|site| site.helper).collect();
        let cut = |(number, site): (usize, Site)| {
            let facts = self.program.predicates.len() + number;
            (self.relations[site.asked].stored, self.relations[site.asked].union) = (Some(facts), Vec::new());
            Output { feeds: Some(facts), ..self.helper_output(site.wanted, &self.program.domain.unbounded()) }
        };
        sites.into_iter().enumerate().map(cut).collect()
    }
}
