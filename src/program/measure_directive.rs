//! Checks each `#prox $measure >= Q on …` once all tables are read, since it may stand before them.

use super::load::Loader;
use super::lower::Lowered;
use super::measured::MeasuredProximity;
use super::population::{Criterion, each_constant};
use super::tables::Declaration;
use super::{Clause, PredicateId};
use crate::error::{Diagnostic, Source};
use crate::expression::Builtin;
use crate::syntax::{MeasureDirective, Name};
use crate::term::{Number, Term, Terms};
use std::sync::Arc;

impl Loader {
    /// Adds a message for each directive that is wrong, and leaves it out.
    pub(super) fn measured_proximities(
        &mut self,
        clauses: &[Arc<Clause>],
        terms: &Terms,
    ) -> Vec<MeasuredProximity> {
        if self.measures.is_empty() {
            return Vec::new();
        }
        let in_rules: Vec<Term> = clauses.iter().flat_map(|clause| clause.ground_terms()).collect();
        let (written, mut measured) = (Arc::new(std::mem::take(&mut self.written_facts)), Vec::new());
        for (directive, source) in std::mem::take(&mut self.measures) {
            let checked = criterion(&directive, &source).and_then(|criterion| {
                let columns =
                    directive.columns.iter().map(|(table, name)| self.column(table, name, &source, terms));
                Ok((criterion, columns.collect::<Lowered<Vec<_>>>()?.concat()))
            });
            match checked {
                Ok(checked) => {
                    measured.push(MeasuredProximity::new(checked, (&in_rules, &written), &self.facts, terms))
                }
                Err(error) => self.messages.push(error),
            }
        }
        measured
    }

    /// The column of this name in each `#input` of that table.
    fn column(
        &mut self,
        table: &Name,
        name: &Name,
        source: &Arc<Source>,
        terms: &Terms,
    ) -> Lowered<Vec<(PredicateId, usize)>> {
        let inputs =
            || self.inputs.iter().filter(|input| self.predicates[input.predicate].name == table.text);
        let Some(declared) = inputs().next() else {
            let error = Diagnostic::error(format!("there is no #input for {}", table.text))
                .at(source.place(table.span.clone()));
            return Err(
                error.hint("#prox names columns of tables; the constants in the clauses take part anyway")
            );
        };
        let position = |input: &Declaration| {
            Some((input.predicate, input.columns.iter().position(|it| it.name == name.text)?))
        };
        let (columns, place): (Vec<_>, _) =
            (inputs().filter_map(position).collect(), source.place(name.span.clone()));
        if columns.is_empty() {
            let error = Diagnostic::error(format!("{} has no column {}", table.text, name.text)).at(place);
            return Err(error.hint(format!(
                "its columns are {}",
                Vec::from_iter(declared.columns.iter().map(|it| &*it.name)).join(", ")
            )));
        }
        let mut cells = columns.iter().flat_map(|(predicate, at)| {
            let facts = &self.facts[predicate];
            (0..facts.len()).map(|row| facts.terms(row)[*at])
        });
        let has_text = |cell: Term| {
            let mut is_found = false;
            each_constant(cell, terms, &mut |_, _| is_found = true);
            is_found
        };
        if cells.clone().next().is_some() && !cells.any(has_text) {
            let warning = Diagnostic::warning(
                "this column has only numbers, which take no part in a measured proximity",
            );
            self.messages.push(
                warning.at(place).hint(format!("declare it as {}:text to compare the digits", name.text)),
            );
        }
        Ok(columns)
    }
}

fn criterion(directive: &MeasureDirective, source: &Arc<Source>) -> Lowered<Criterion> {
    let MeasureDirective { measure: name, least, .. } = directive;
    let similarities =
        || Builtin::all().filter(|it| it.measure().is_some_and(|measure| !measure.is_distance()));
    let Some(measure) = similarities().find(|it| it.name == name.text).and_then(|it| it.measure()) else {
        let names: Vec<&str> = similarities().map(|it| it.name).collect();
        let error = Diagnostic::error(format!("{} is not a similarity", name.text))
            .at(source.place(name.span.clone()));
        return Err(error.hint(format!("#prox takes {}", names.join(", "))));
    };
    let is_certainty = |&number: &Number| number > Number::integer(0) && number <= Number::integer(1);
    let least = Number::parse(&least.text).filter(is_certainty).ok_or_else(|| {
        Diagnostic::error("this bound is out of range")
            .at(source.place(least.span.clone()))
            .hint("it lies above 0 and is at most 1, as in `>= 0.8`")
    })?;
    Ok(Criterion { measure, least })
}
