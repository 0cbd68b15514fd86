//! Reads a table as assertions or retractions of one predicate.
//!
//! The table has the columns of the predicate's `#input`, and is typed as that is. For a predicate without one, the
//! columns go by position. Rows that are given one by one may leave the value out, and so may a table of retractions.

use super::Checked;
use super::change::{Overlay, Row, Subject, change_line, parse_change};
use super::column_types::TYPE_SAMPLE_ROWS;
use super::lower::Lowering;
use super::tables::{Declaration, cell_term};
use super::value::ValueReader;
use crate::error::{Diagnostic, Severity, Source};
use crate::input::{Batch, Content, InputFile, Shape, read_table};
use crate::limits::Alarm;
use crate::qualification::Value;
use crate::syntax::{Column, ColumnKind};
use crate::term::{Term, Terms};

#[derive(Clone, Debug)]
pub(crate) struct TableChange {
    pub predicate: String,
    pub content: Content,
    pub asserts: bool,
}

impl TableChange {
    fn is_of_pairs(&self) -> bool {
        self.predicate == "cprox" || self.predicate == "pprox"
    }

    /// The ways in which the table may be laid out, from the most likely.
    fn declarations(&self, program: &Checked) -> Vec<Declaration> {
        let declared =
            program.inputs.iter().filter(|it| program.predicates[it.predicate].name == self.predicate);
        let mut all: Vec<Declaration> = declared.cloned().collect();
        let is_declared = !all.is_empty();
        let columns = |stem: &str, count| {
            (1..=count).map(|at| Column { name: format!("{stem}{at}"), kind: ColumnKind::Any }).collect()
        };
        let by_position = |(predicate, arity)| Declaration {
            predicate,
            columns: columns("arg", arity),
            value_columns: Vec::new(),
            options: Default::default(),
        };
        let named = program
            .predicates
            .iter()
            .enumerate()
            .filter(|(_, it)| it.is_ordinary() && !it.is_function && it.name == self.predicate);
        match () {
            () if self.is_of_pairs() => all = vec![by_position((0, 3))],
            () if !is_declared => {
                all.extend(named.map(|(predicate, it)| (predicate, it.arity)).map(by_position))
            }
            () => {}
        }
        let toggled = |it: &Declaration| {
            let parts = if it.value_columns.is_empty() { program.domain.width() } else { 0 };
            Declaration { value_columns: columns("value", parts), ..it.clone() }
        };
        if !(is_declared && self.asserts && self.content.rows.is_none()) {
            all.extend(all.iter().map(toggled).collect::<Vec<_>>());
        }
        let fits = |it: &Declaration| {
            self.content.rows.is_none_or(|(_, width)| it.columns.len() + it.value_columns.len() == width)
        };
        if all.iter().any(fits) {
            all.into_iter().filter(fits).collect()
        } else {
            all.into_iter().take(1).collect()
        }
    }

    /// Adds the table's changes to `changes`, and returns its errors and warnings.
    pub fn read(&self, program: &mut Checked, terms: &Terms, changes: &mut Overlay) -> Vec<Diagnostic> {
        let mut first_errors = None;
        for declaration in self.declarations(program) {
            let (own, messages) = self.read_as(&declaration, program, terms);
            if messages.iter().all(|message| message.severity() != Severity::Error) {
                changes.extend(own);
                return messages.into_iter().filter(|message| message.severity() != Severity::Note).collect();
            }
            first_errors.get_or_insert(messages);
        }
        first_errors.unwrap_or_else(|| {
            vec![Diagnostic::error(format!("the program has no predicate {}", self.predicate))]
        })
    }

    fn read_as(
        &self,
        declaration: &Declaration,
        program: &mut Checked,
        mut terms: &Terms,
    ) -> (Overlay, Vec<Diagnostic>) {
        let Checked { domain, predicates, .. } = program;
        let mut request = InputFile::in_memory(&self.predicate, &self.content);
        request.options = declaration.options.clone();
        let shape = Shape {
            predicate: Some(&self.predicate),
            arguments: &declaration.columns,
            value: &declaration.value_columns,
            domain,
        };
        let (arity, width, name) = (shape.arguments.len(), domain.width(), request.name());
        let (mut changes, mut errors, mut sample) = (Overlay::default(), Vec::new(), Vec::new());
        let mut messages = read_table(&request, &shape, &Alarm::default(), |batch: &Batch| {
            let mut cells = batch.cells();
            for (number, &line) in batch.lines.iter().enumerate() {
                let mut term = |cell| match cell {
                    Ok(view) => Ok(terms.make(view)),
                    Err(text) => {
                        let source = &Source::excerpt(&name, str::to_owned(text), line);
                        cell_term(&mut Lowering::new(ValueReader { domain, source }, predicates, &mut terms))
                    }
                };
                let row: Vec<Result<Term, Diagnostic>> = cells.by_ref().take(arity).map(&mut term).collect();
                let value = self.asserts.then(|| Value(batch.values[number * width..][..width].into()));
                let change = row.into_iter().collect::<Result<_, _>>().and_then(|row: Row| {
                    if !self.is_of_pairs() {
                        sample.extend((sample.len() < TYPE_SAMPLE_ROWS).then(|| (row.clone(), line)));
                        return Ok((Subject::Atom(declaration.predicate, row), value));
                    }
                    let value = value.map(|value| domain.show_exactly(&value));
                    let text = change_line(&terms.show_atom(&self.predicate, &row), value.as_deref(), true);
                    parse_change(&Source::excerpt(&name, text, line), domain, predicates, &mut terms)
                });
                match change {
                    // As in a file, an atom that is given twice keeps the better value.
                    Ok((subject, Some(value))) if matches!(changes.get(&subject), Some(Some(known)) if known.covers(&value)) =>
                        {}
                    Ok((subject, value)) => _ = changes.insert(subject, value),
                    Err(error) => errors.push(error),
                }
            }
        });
        messages.append(&mut errors);
        messages.extend(sample.iter().find_map(|(row, line)| {
            let warning = program.foreign_type(declaration.predicate, row, terms)?;
            let source = Source::excerpt(&name, terms.show_atom(&self.predicate, row), *line);
            let hint = "'7' is not 7: convert the column, or declare it as name:text or name:number";
            Some(warning.at(source.place(0..source.text.len())).hint(hint))
        }));
        (changes, messages)
    }
}
