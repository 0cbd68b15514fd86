//! Warnings for constraints that can never hold, or that are false for rows of a table, because an operand is outside
//! the domain of its function or its comparison. Such a constraint is legal, so results would go missing in silence.

use super::{Checked, Clause, Literal};
use crate::error::{Diagnostic, abridged};
use crate::expression::{Builtin, Comparison, Expression};
use crate::term::{ArithmeticFailure, Pattern, Term, Terms, Variable, View};
use std::sync::Arc;

/// How many rows of a table a function is tried on. More finds rarer faults, and takes longer to load.
const SAMPLE_ROWS: usize = 1000;

/// At most one warning for each constraint.
pub(super) fn find<'a>(
    program: &Checked,
    clauses: impl Iterator<Item = &'a Arc<Clause>>,
    terms: &Terms,
) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for clause in clauses {
        let check = ClauseCheck { program, clause, terms };
        for literal in &clause.body {
            let Literal::Compare(comparison, left, right) = literal else { continue };
            // The checks below try calls out, and the host's functions may be slow.
            if [left, right].iter().any(|side| side.calls(Builtin::is_of_host)) {
                continue;
            }
            let mut sides = [left, right].into_iter();
            let found = match comparison {
                _ if comparison.is_order() => sides.find_map(|side| check.unordered(side)),
                Comparison::In => check.no_collection(right),
                _ => None,
            };
            let in_calls =
                || [left, right].into_iter().flat_map(Expression::parts).find_map(|part| check.call(part));
            warnings.extend(found.or_else(in_calls).map(|warning| warning.at(clause.place.clone())));
        }
    }
    warnings
}

/// The hint for a date or a time that is used as a number.
pub(super) fn time_hint(term: Term, terms: &Terms) -> Option<&'static str> {
    let is_time = Builtin::known_elsewhere_as("seconds")?.call(&[term], terms).is_ok();
    is_time
        .then_some("compare dates and times with @<, or turn them into numbers with $days(…) or $seconds(…)")
}

struct ClauseCheck<'a> {
    program: &'a Checked,
    clause: &'a Clause,
    terms: &'a Terms,
}

impl ClauseCheck<'_> {
    fn show(&self, expression: &Expression) -> String {
        abridged(
            &expression.show(self.terms, &|variable| self.clause.variables[variable].0.trim_end().to_owned()),
        )
    }

    /// Whether the expression is sure to be something other than a number.
    fn is_no_number(&self, expression: &Expression) -> bool {
        let is_other = |it: &Pattern| {
            it.is_built() || it.as_ground().is_some_and(|term| self.terms.number(term).is_none())
        };
        expression.gives_other_term() || expression.as_pattern().is_some_and(is_other)
    }

    /// The hint for a term such as `sqrt(X)` or `pi`, which is a function in another language.
    fn function_hint(&self, expression: &Expression) -> Option<String> {
        let pattern = expression.as_pattern()?;
        let symbol = pattern.split(self.terms).map(|it| it.0).or(pattern.as_ground())?;
        let View::Symbol(name) = self.terms.view(symbol) else { return None };
        match Builtin::known_elsewhere_as(name) {
            Some(function) => Some(format!("the function is written {}(…)", function.name)),
            None => (pattern.as_ground() != Some(symbol) && symbol != Term::CONS).then(|| {
                format!(
                    "there is no function {}; the built-in ones start with $, as $sqrt does",
                    abridged(name)
                )
            }),
        }
    }

    /// The first rows of each table that gives the variable its value, with their sources.
    fn cells(&self, variable: Variable) -> impl Iterator<Item = Vec<(Term, Option<String>)>> {
        self.clause.passed_on(variable).filter_map(|(atom, column)| {
            let facts = self.program.facts.get(&atom.predicate)?;
            let matches = |&row: &usize| {
                atom.arguments
                    .iter()
                    .zip(facts.terms(row))
                    .all(|(it, &cell)| it.as_ground().is_none_or(|it| it == cell))
            };
            let cell = |row| {
                let origin = facts.origin(row).filter(|(file, _)| **file != self.clause.place.source.name);
                (facts.terms(row)[column], origin.map(|(file, line)| format!("{file}:{line}")))
            };
            Some((0..facts.len().min(SAMPLE_ROWS)).filter(matches).map(cell).collect())
        })
    }

    /// Warns of a side of `<` that is no number. `column_types` does so for the columns of tables.
    fn unordered(&self, side: &Expression) -> Option<Diagnostic> {
        let example = match side.as_variable() {
            Some(variable) => {
                let is_text = |(cell, origin): &(Term, Option<String>)| {
                    origin.is_none() && self.terms.number(*cell).is_none()
                };
                let first =
                    self.cells(variable).find(|cells| !cells.is_empty() && cells.iter().all(is_text))?[0].0;
                // A rule may add numbers beside those facts.
                let has_rules =
                    |predicate| self.program.clauses.iter().any(|it| it.head.predicate == predicate);
                self.clause.passed_on(variable).all(|(atom, _)| !has_rules(atom.predicate)).then_some(())?;
                Expression::Term(Pattern::ground(first))
            }
            None => Some(side).filter(|it| self.is_no_number(it))?.clone(),
        };
        let time =
            example.as_pattern().and_then(|it| time_hint(it.as_ground()?, self.terms)).map(str::to_owned);
        let hint = time
            .or_else(|| self.function_hint(side))
            .unwrap_or("`<` orders only numbers; `@<` orders all terms".to_owned());
        Some(Diagnostic::warning(format!("a comparison with {} never holds", self.show(&example))).hint(hint))
    }

    fn no_collection(&self, items: &Expression) -> Option<Diagnostic> {
        let is_undefined = items.variables().is_empty() && items.items(&[], self.terms).is_err();
        is_undefined.then(|| {
            Diagnostic::warning(format!("nothing is in {}", self.show(items)))
                .hint("after `in` comes a list such as [a,b], or an interval of integers such as 1..9")
        })
    }

    fn call(&self, call: &Expression) -> Option<Diagnostic> {
        let Expression::Apply(function, operands) = call else { return None };
        if let Some(operand) = operands.iter().find(|it| function.takes_numbers() && self.is_no_number(it)) {
            let time = || {
                operand.as_pattern().and_then(|it| time_hint(it.as_ground()?, self.terms)).map(str::to_owned)
            };
            let hint = self.function_hint(operand).or_else(time);
            let warning = Diagnostic::warning(format!(
                "{} is not a number, so arithmetic on it never holds",
                self.show(operand)
            ));
            return Some(warning.hint(hint.unwrap_or(
                "texts are joined by $concat(A,B), and read as numbers by $number(T)".to_owned(),
            )));
        }
        let is_undefined =
            |values: &[Term]| call.term(values, self.terms) == Err(ArithmeticFailure::Undefined);
        const HINT: &str = "outside its domain a function is false; docs/functions.md gives each domain";
        match call.variables()[..] {
            // Finding no match is what $extract is for.
            _ if *function == Builtin::INTERVAL || function.is_global() || function.takes_regex => None,
            [] => is_undefined(&[])
                .then(|| Diagnostic::warning(format!("{} has no value", self.show(call))).hint(HINT)),
            // A clause that tests the variable may well have ruled those rows out.
            [variable]
                if function.name.starts_with('$')
                    && !self.is_tested(variable)
                    && operands.iter().all(|it| it.as_pattern().is_some()) =>
            {
                let mut values = vec![Term::NIL; variable + 1];
                let (cell, origin) = self.cells(variable).flatten().find(|&(cell, _)| {
                    values[variable] = cell;
                    is_undefined(&values)
                })?;
                let place = origin.map_or(String::new(), |origin| format!(", which {origin} has"));
                let message = format!(
                    "{} has no value for {}{place}",
                    self.show(call),
                    abridged(&self.terms.show(cell))
                );
                Some(Diagnostic::warning(message).hint(HINT))
            }
            _ => None,
        }
    }

    fn is_tested(&self, variable: Variable) -> bool {
        self.clause.body.iter().any(|literal| match literal {
            Literal::Compare(Comparison::Equal, ..) => false,
            Literal::Compare(_, left, right) => [left, right].into_iter().any(|side| match side {
                Expression::Apply(function, _) => function.is_test() && side.variables().contains(&variable),
                Expression::Term(_) => side.as_variable() == Some(variable),
            }),
            _ => false,
        })
    }
}
