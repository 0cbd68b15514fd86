//! Moves inequalities out of aggregates, so that one sorted index answers them for every group.
//!
//! The helper of `count{ T : score(T), T < S }` has a row for each pair of S and T. Without the inequality it has one
//! for each T, and the count for an S is the length of a stretch of those.

use super::editor::{Editor, fresh_variables};
use crate::expression::{Aggregate, Comparison, Expression, Range};
use crate::program::{Atom, Clause, Goal, Literal, PredicateId, Subquery};
use crate::term::{Pattern, Terms, Variable};
use crate::translate::{Question, is_safe};
use foldhash::HashMap;
use std::sync::Arc;

pub(super) fn hoist_inequalities(editor: &mut Editor) {
    // A helper's clause comes before the one that it serves, so it has been rewritten by the time it is needed.
    let mut helpers: HashMap<PredicateId, Vec<Arc<Clause>>> = HashMap::default();
    for (at, clause) in editor.problem.program.clauses.iter().enumerate() {
        let changed = with_ranges(clause, &helpers, editor).map(Arc::new);
        if editor.program.predicates[clause.head.predicate].is_helper {
            helpers
                .entry(clause.head.predicate)
                .or_default()
                .push(Arc::clone(changed.as_ref().unwrap_or(clause)));
        }
        changed.into_iter().for_each(|changed| editor.edit().clauses[at] = changed);
    }
    if let Question::Goal(goal) = editor.problem.question
        && let Some(clause) = with_ranges(&goal.clause, &helpers, editor)
    {
        editor.question = Question::Goal(Arc::new(Goal { clause: Arc::new(clause), ..Goal::clone(goal) }));
    }
}

/// The clause with inequalities moved from its aggregates' helpers into ranges. `None` if none can be moved.
fn with_ranges(
    clause: &Clause,
    helpers: &HashMap<PredicateId, Vec<Arc<Clause>>>,
    editor: &mut Editor,
) -> Option<Clause> {
    let mut changed = None;
    for (at, literal) in clause.body.iter().enumerate() {
        let Literal::Subquery(subquery @ Subquery { aggregate: Some(_), atom, .. }) = literal else {
            continue;
        };
        let (terms, domain) = (editor.problem.terms, &editor.problem.program.domain);
        // The alternatives of a disjunction may have different inequalities.
        let [written] = &helpers[&atom.predicate][..] else { continue };
        let extremum = Extremum::of(written, subquery, terms).and_then(|extremum| {
            let parts = split(&extremum.helper, &atom.arguments, terms)?;
            // The aggregated variable must be bounded by the range, since only that keeps terms other than numbers out
            // of the expression.
            parts.2.numeric_columns().contains(&parts.1.len()).then_some((parts, Some(extremum)))
        });
        let plain = || Some((split(written, &atom.arguments, terms)?, None));
        let Some(((mut helper, group, range), extremum)) = extremum.or_else(plain) else { continue };
        if !is_safe(&Arc::new(helper.clone()), terms, domain) {
            continue;
        }
        let text = editor.program.predicates[atom.predicate].name.clone();
        helper.head.predicate = editor.edit().predicates.helper(text, helper.head.arguments.len());
        let atom = Atom { arguments: group, ..helper.head.clone() };
        let (user, mut subquery) = (changed.get_or_insert_with(|| clause.clone()), subquery.clone());
        extremum.into_iter().for_each(|extremum| extremum.finish(&mut subquery, user));
        user.body[at] = Literal::Subquery(Subquery { atom, range: Some(range), ..subquery });
        editor.add_clause(helper);
        editor.assumptions.is_speculative = true;
    }
    changed
}

/// Splits off the group variables that the helper uses only in inequalities. Returns the helper without those
/// inequalities, the rest of the group, and the inequalities as a range. `None` if there are none, or if one does not
/// fit a range.
fn split(helper: &Clause, group: &[Pattern], terms: &Terms) -> Option<(Clause, Vec<Pattern>, Range)> {
    let helper = &with_index_keys(helper, group);
    let is_inequality =
        |literal: &Literal| matches!(literal, Literal::Compare(order, ..) if order.is_inequality());
    let tuple = &helper.head.arguments[group.len()..];
    let others = helper.body.iter().filter(|literal| !is_inequality(literal)).flat_map(Literal::variables);
    let used: Vec<Variable> = others.chain(tuple.iter().flat_map(Pattern::variables)).collect();
    let (kept, compared): (Vec<_>, Vec<_>) =
        group.iter().cloned().partition(|it| it.variables().all(|it| used.contains(&it)));
    let is_in = |patterns: &[Pattern], variable: &Variable| patterns.contains(&Pattern::variable(*variable));
    let (moved, body): (Vec<_>, Vec<_>) = helper
        .body
        .iter()
        .cloned()
        .partition(|literal| literal.variables().iter().any(|it| is_in(&compared, it)));
    let (mut arguments, mut range) = ([&kept, tuple].concat(), Range::default());
    for literal in &moved {
        let mut own: Vec<Variable> = literal.variables().into_iter().filter(|it| !is_in(group, it)).collect();
        own.dedup();
        let (Literal::Compare(comparison, left, right), &[subject]) = (literal, &own[..]) else {
            return None;
        };
        if !is_in(&arguments, &subject) {
            arguments.push(Pattern::variable(subject));
            range.extra_columns += 1;
        }
        let column = arguments.iter().position(|it| it.as_variable() == Some(subject))?;
        range.add((*comparison, left, right), subject, column, terms).then_some(())?;
    }
    let head = Atom { arguments, ..helper.head.clone() };
    (!moved.is_empty()).then(|| (Clause { head, body, ..helper.clone() }, kept, range))
}

/// The helper with an equation for each call on its own variables that an inequality compares with the group, so that
/// its rows can be sorted by the result.
fn with_index_keys(helper: &Clause, group: &[Pattern]) -> Clause {
    let is_own = |all: &[Variable]| all.iter().all(|&it| !group.contains(&Pattern::variable(it)));
    let (mut keyed, mut keys) = (helper.clone(), Vec::<(Expression, Variable)>::new());
    for (at, literal) in helper.body.iter().enumerate() {
        let Literal::Compare(comparison, left, right) = literal else { continue };
        if !comparison.is_inequality() || is_own(&literal.variables()) {
            continue;
        }
        let mut name = |call: &Expression| {
            keys.iter().find(|key| key.0 == *call).map(|key| key.1).unwrap_or_else(|| {
                let variable = keyed.variables.len();
                fresh_variables(&mut keyed, 1);
                keys.push((call.clone(), variable));
                variable
            })
        };
        let [left, right] = [left, right].map(|side| side.with_calls_named(&is_own, &mut name));
        keyed.body[at] = Literal::Compare(*comparison, left, right);
    }
    let equation =
        |(call, key)| Literal::Compare(Comparison::Equal, Expression::Term(Pattern::variable(key)), call);
    keyed.body.extend(keys.into_iter().map(equation));
    keyed
}

/// The least of `T - S` for one S is the least T minus S. So a `min` or a `max` over an expression that is monotone
/// in the one variable of its own becomes one over that variable.
struct Extremum {
    /// The helper, with `subject` as the first term of its tuple.
    helper: Clause,
    subject: Variable,
    expression: Expression,
    function: Aggregate,
}

impl Extremum {
    fn of(helper: &Clause, subquery: &Subquery, terms: &Terms) -> Option<Self> {
        let (group, (function, _)) = (&subquery.atom.arguments, subquery.aggregate?);
        let item = helper.head.arguments.get(group.len())?;
        let (at, expression) = helper.body.iter().enumerate().find_map(|(at, literal)| match literal {
            Literal::Compare(Comparison::Equal, Expression::Term(left), right)
                if left.pieces() == item.pieces() =>
            {
                Some((at, right.clone()))
            }
            _ => None,
        })?;
        let mut own: Vec<_> = expression
            .variables()
            .into_iter()
            .filter(|&it| !group.contains(&Pattern::variable(it)))
            .collect();
        own.dedup();
        let (&[subject], Some(result)) = (&own[..], item.as_variable()) else { return None };
        let function = match (function, expression.slope(subject, terms)?) {
            (Aggregate::Min, 1) | (Aggregate::Max, -1) => Aggregate::Min,
            (Aggregate::Max, 1) | (Aggregate::Min, -1) => Aggregate::Max,
            _ => return None,
        };
        let is_plain = helper.occurrences()[result] == 2;
        let mut helper = Some(helper).filter(|it| is_plain && it.matches(subject))?.clone();
        helper.body.remove(at);
        helper.head.arguments[group.len()] = Pattern::variable(subject);
        Some(Self { helper, subject, expression, function })
    }

    /// Makes the clause that uses the aggregate compute the original result from the extremum of `subject`.
    fn finish(self, subquery: &mut Subquery, user: &mut Clause) {
        let (fresh, result) = (user.variables.len(), subquery.aggregate.expect("an aggregate").1);
        fresh_variables(user, 1);
        subquery.aggregate = Some((self.function, fresh));
        let computed = self.expression.renamed(&mut |it| if it == self.subject { fresh } else { it });
        user.body.push(Literal::Compare(
            Comparison::Equal,
            Expression::Term(Pattern::variable(result)),
            computed,
        ));
    }
}
