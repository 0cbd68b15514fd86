//! Warnings for clauses and changes in which numbers meet text.
//!
//! A join or comparison of a number with text is legal and simply fails, so results would go missing without a message.
//! Columns have no declared type here, so their type is judged from the loaded facts.

use super::{Atom, Checked, Clause, Facts, Literal, PredicateId, Subquery};
use crate::error::{Diagnostic, abridged};
use crate::expression::Expression;
use crate::term::{Number, Pattern, Term, Terms, Variable, View};
use foldhash::{HashMap, HashSet};

/// How many rows are sampled to tell the type of a column. More gives fewer false warnings on mixed columns, and
/// costs time for each column and each change that is checked.
pub(super) const TYPE_SAMPLE_ROWS: usize = 1000;

/// How a column holds things that look like numbers.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum NumberForm {
    AsNumbers,
    AsText,
}

impl NumberForm {
    fn of_term(term: Term, terms: &Terms) -> Option<Self> {
        match terms.view(term) {
            View::Number(_) => Some(Self::AsNumbers),
            View::Symbol(text) => Number::parse(text).map(|_| Self::AsText),
            View::Compound(..) => None,
        }
    }

    /// Whether the sampled rows of the column hold numbers in the other form, and none in this form.
    fn is_foreign_to(self, facts: &Facts, column: usize, terms: &Terms) -> bool {
        let sample = (0..facts.len().min(TYPE_SAMPLE_ROWS))
            .filter_map(|row| Self::of_term(facts.terms(row)[column], terms));
        sample.clone().all(|found| found != self) && sample.count() > 0
    }
}

/// The variables that must be numbers. If the clause is the helper of a `sum`, `min` or `max`, `summed` is the position
/// of the aggregated argument in its head.
fn numeric_variables(clause: &Clause, summed: Option<usize>) -> Vec<Variable> {
    let mut variables: Vec<Variable> = clause.attenuation.variables.iter().map(|it| it.1).collect();
    variables.extend(summed.and_then(|at| clause.head.arguments[at].as_variable()));
    for literal in &clause.body {
        let Literal::Compare(comparison, left, right) = literal else { continue };
        let calls = [left, right].into_iter().flat_map(Expression::parts).filter_map(|part| match part {
            Expression::Apply(function, operands) if function.takes_numbers() => Some(operands),
            _ => None,
        });
        let ordered = [left, right].into_iter().filter(|_| comparison.is_order());
        variables.extend(ordered.chain(calls.flatten()).filter_map(Expression::as_variable));
    }
    variables
}

pub(super) fn find(program: &Checked, terms: &Terms) -> Vec<Diagnostic> {
    let summed = program.clauses.iter().flat_map(|clause| &clause.body).filter_map(|literal| match literal {
        Literal::Subquery(Subquery { atom, aggregate: Some((function, _)), .. })
            if function.takes_numbers() =>
        {
            Some((atom.predicate, atom.arguments.len()))
        }
        _ => None,
    });
    let summed: HashMap<PredicateId, usize> = summed.collect();
    let (mut warnings, mut scanned) = (Vec::new(), HashSet::default());
    // The verdicts are cached, since thousands of rules may read the same few columns.
    let mut judged = HashMap::default();
    let mut is_foreign = |form: NumberForm, predicate: PredicateId, column: usize| {
        let judge = || program.facts.get(&predicate).is_some_and(|it| form.is_foreign_to(it, column, terms));
        *judged.entry((form, predicate, column)).or_insert_with(judge)
    };
    for clause in &program.clauses {
        let numeric = numeric_variables(clause, summed.get(&clause.head.predicate).copied());
        for (atom, column) in numeric.into_iter().flat_map(|variable| clause.passed_on(variable)) {
            let constants: Vec<Option<Term>> = atom.arguments.iter().map(Pattern::as_ground).collect();
            if scanned.insert((atom.predicate, column, constants.clone())) {
                warnings.extend(text_among_numbers(program, clause, atom, column, &constants, terms));
            }
        }
        warnings.extend(
            (0..clause.variables.len())
                .filter_map(|it| joins_text_with_numbers(program, clause, it, &mut is_foreign)),
        );
    }
    warnings
}

/// Warns of the first row from a table that matches the atom's constants and has no number in `column`.
fn text_among_numbers(
    program: &Checked,
    clause: &Clause,
    atom: &Atom,
    column: usize,
    constants: &[Option<Term>],
    terms: &Terms,
) -> Option<Diagnostic> {
    let facts = program.facts.get(&atom.predicate)?;
    let is_text = |&row: &usize| {
        let cells = facts.terms(row);
        terms.number(cells[column]).is_none()
            && cells.iter().zip(constants).all(|(cell, it)| it.is_none_or(|it| it == *cell))
    };
    let mut text_rows = (0..facts.len()).filter(is_text).filter_map(|row| Some((row, facts.origin(row)?)));
    let (row, (file, line)) = text_rows.find(|(_, (file, _))| **file != clause.place.source.name)?;
    let message = format!(
        "column {} of {} is used as a number, but {file}:{line} has {}",
        column + 1,
        program.predicates[atom.predicate],
        abridged(&terms.show(facts.terms(row)[column]))
    );
    let hint = super::never::time_hint(facts.terms(row)[column], terms).unwrap_or(
        "correct such cells; declare the column as name:number to make each of them an error; text is ordered by @<",
    );
    Some(Diagnostic::warning(message).at(clause.place.source.place(atom.span.clone())).hint(hint))
}

/// Warns if the variable joins a column of numbers with a column that holds its digits as text.
fn joins_text_with_numbers(
    program: &Checked,
    clause: &Clause,
    variable: Variable,
    is_foreign: &mut impl FnMut(NumberForm, PredicateId, usize) -> bool,
) -> Option<Diagnostic> {
    clause.passed_on(variable).nth(1)?;
    let mut lacks = |form: NumberForm| {
        let found =
            clause.passed_on(variable).find(|&(atom, column)| is_foreign(form, atom.predicate, column));
        found.map(|(atom, _)| &program.predicates[atom.predicate])
    };
    let (as_text, as_numbers) = (lacks(NumberForm::AsNumbers)?, lacks(NumberForm::AsText)?);
    let message = format!("this joins digits that are text in {as_text} with numbers in {as_numbers}");
    let hint = "'7' is not 7: declare both columns as name:text, or both as name:number";
    Some(Diagnostic::warning(message).at(clause.place_of(variable)).hint(hint))
}

impl Checked {
    /// The warning for a change whose term has another type than the loaded facts have in its column. It has no place yet.
    pub fn foreign_type(&self, predicate: PredicateId, row: &[Term], terms: &Terms) -> Option<Diagnostic> {
        let facts = self.facts.get(&predicate)?;
        let foreign = |column: usize| {
            NumberForm::of_term(row[column], terms).filter(|it| it.is_foreign_to(facts, column, terms))
        };
        let (column, form) = (0..row.len()).find_map(|column| Some((column, foreign(column)?)))?;
        let (is, has, hint) = match form {
            NumberForm::AsNumbers => ("a number", "text", "put it in quotes"),
            NumberForm::AsText => ("text", "numbers", "write it without quotes"),
        };
        let (term, name) = (abridged(&terms.show(row[column])), &self.predicates[predicate]);
        let message = format!("{term} is {is}, but column {} of {name} has {has}", column + 1);
        Some(Diagnostic::warning(message).hint(hint))
    }
}
