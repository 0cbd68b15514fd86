//! Translates a clause for a call with known arguments, in a program where terms can be close.
//!
//! The head's proximity counts after the attenuation, so the clause becomes three steps: how the demand matches the
//! head (`.matched`), what the body concludes from that (`.concluded`), and the join of the two. A variable ranges over
//! the terms close to what it matched only if the clause really looks at it.

use super::body::{Caller, ModeErrors};
use super::call::{CallPattern, Mode};
use super::purify::Purifier;
use super::{Constraint, Intersection, Likeness, Member, RelationId, Role, Slot, Translator};
use crate::program::Clause;
use crate::qualification::Threshold;
use crate::term::{Pattern, Term, Variable};
use std::sync::Arc;

/// The parts of the known arguments that one variable of the head is matched with, by the mode of the argument.
#[derive(Clone, Default)]
struct HeadMatches {
    bound: Vec<Slot>,
    connected: Vec<(Slot, Threshold)>,
}

impl<'a> Translator<'a> {
    /// `None` if the body can never hold.
    pub(super) fn answer_by_proximity(
        &mut self,
        clause: &'a Arc<Clause>,
        call: &CallPattern,
        demand: RelationId,
    ) -> Result<Option<Intersection>, ModeErrors> {
        let domain = &self.program.domain;
        let mut start = self.purifier(clause, call);
        let mut matching = Intersection { origin: Some(Arc::clone(clause)), ..Intersection::empty(domain) };
        let (asked, matches) = match_head(clause, call, &mut start, &mut matching);
        let mut caller = Caller::new(call);
        let (given, checks) = self.bind_head_variables(matches, call, &mut start, &mut matching, &mut caller);

        let demanded = Member {
            relation: demand,
            arguments: asked.clone(),
            threshold: call.threshold.clone(),
            role: Role::Ignored,
        };
        let mut columns = asked.clone();
        columns.extend(given.iter().filter(|slot| !asked.contains(slot)));
        (matching.head, matching.columns, matching.members) =
            (columns.clone(), start.result.columns, vec![demanded.clone()]);
        let matched =
            self.add_relation(self.name(clause.head.predicate, ".matched"), columns.len(), vec![matching]);
        let patterns: Vec<Pattern> =
            columns.iter().filter_map(|slot| slot.column()).map(Pattern::variable).collect();
        start.add_member(matched, &patterns.iter().collect::<Vec<_>>(), &call.threshold, Role::Ignored);
        caller.demand = Some(demanded);

        let Some(mut body) = self.body(start, &caller)? else { return Ok(None) };
        let returned = clause.head.arguments.iter().zip(&call.modes).filter(|(_, mode)| mode.is_returned());
        let returned: Vec<Slot> = returned.map(|(argument, _)| body.slot(argument)).collect();
        let checked = checks.iter().flat_map(Constraint::columns).map(Slot::Column);
        let mut concluded: Vec<Slot> =
            given.into_iter().chain(checked).chain(returned.iter().copied()).collect();
        concluded.retain(|slot| slot.column().is_some());
        concluded.sort_by_key(|slot| slot.column());
        concluded.dedup();
        body.result.head = concluded.clone();
        let mut answers =
            Intersection { columns: body.result.columns, constraints: checks, ..Intersection::empty(domain) };
        let conclusions = self.add_relation(
            self.name(clause.head.predicate, ".concluded"),
            concluded.len(),
            vec![body.result],
        );
        answers.members =
            vec![Member::counted(matched, columns, domain), Member::counted(conclusions, concluded, domain)];
        answers.head = asked.into_iter().chain(returned).collect();
        Ok(Some(answers))
    }

    /// Decides how each variable of the head gets its value from the parts that it is matched with. Returns the columns
    /// that the match gives to the body, and the proximity checks that wait until the body has answered.
    fn bind_head_variables(
        &self,
        matches: Vec<HeadMatches>,
        call: &CallPattern,
        start: &mut Purifier,
        matching: &mut Intersection,
        caller: &mut Caller,
    ) -> (Vec<Slot>, Vec<Constraint>) {
        let (clause, domain) = (start.clause, &self.program.domain);
        let (mut given, mut checks) = (Vec::new(), Vec::new());
        for (variable, HeadMatches { bound, connected }) in matches.into_iter().enumerate() {
            let (own, seen) = (Slot::Column(variable), bound.len() + connected.len());
            let elsewhere = start.occurrences(variable) - seen;
            let passed_to = clause
                .passed_on(variable)
                .next()
                .filter(|_| seen == 1 && elsewhere == 1 && !self.is_tracing());
            match (&bound[..], &connected[..]) {
                ([], []) => continue,
                // The variable only goes on to a callee, which gets the term unchanged. Proximity is checked once,
                // afterwards.
                _ if passed_to.is_some_and(|(callee, position)| {
                    self.analysis.looks_inside(callee.predicate, position)
                }) =>
                {
                    let (part, connection) =
                        connected.first().cloned().unwrap_or_else(|| (bound[0], call.threshold.clone()));
                    caller.passed.insert(variable, (part.column().expect("a matched part"), connection));
                    checks
                        .extend(bound.first().map(|&part| Constraint::close(part, own, domain.unbounded())));
                    given.push(part);
                    continue;
                }
                ([only], []) if elsewhere == 0 && self.is_tracing() => {
                    matching.constraints.push(Constraint::Shape(*only, Pattern::variable(variable)));
                }
                // Nothing else reads the variable, so some term close to all its parts only has to exist.
                (several, []) if elsewhere == 0 && !self.is_tracing() => {
                    matching
                        .constraints
                        .extend((several.len() > 1).then(|| Constraint::Between(bound.clone())));
                    start.ignore(&Pattern::variable(variable));
                    continue;
                }
                // The clause does not look at this part of a connected argument, so it answers with the wildcard.
                ([], [_]) if elsewhere == 0 => {
                    matching.constraints.push(Constraint::Shape(own, Pattern::ground(Term::ANY)))
                }
                ([], [(part, connection), ..]) => {
                    matching.constraints.push(Constraint::Connected(variable, *part, connection.clone()))
                }
                _ => matching
                    .constraints
                    .extend(bound.iter().map(|&part| Constraint::close(part, own, domain.unbounded()))),
            }
            given.push(own);
        }
        (given, checks)
    }
}

/// Adds to `matching` that each known argument has the form of the head's. Returns a column for each known argument,
/// and what each variable of the clause is matched with.
fn match_head(
    clause: &Clause,
    call: &CallPattern,
    start: &mut Purifier,
    matching: &mut Intersection,
) -> (Vec<Slot>, Vec<HeadMatches>) {
    let mut matches = vec![HeadMatches::default(); clause.variables.len()];
    let mut asked: Vec<Slot> = Vec::new();
    for (argument, mode) in clause.head.arguments.iter().zip(&call.modes).filter(|(_, mode)| mode.is_known())
    {
        let mut record = |variable: Variable, column: Variable| {
            match mode {
                Mode::Connected(threshold) => {
                    matches[variable].connected.push((Slot::Column(column), threshold.clone()))
                }
                _ => matches[variable].bound.push(Slot::Column(column)),
            }
            column
        };
        let whole = start.fresh();
        asked.push(Slot::Column(whole));
        if let Some(variable) = argument.as_variable() {
            record(variable, whole);
            continue;
        }
        let parts = argument.renamed(&mut |variable| record(variable, start.fresh()));
        let likeness = if let Mode::Connected(threshold) = mode {
            Likeness::Connected(threshold.clone())
        } else {
            Likeness::Close
        };
        matching.constraints.push(Constraint::Resembles(Slot::Column(whole), parts, likeness));
    }
    (asked, matches)
}
