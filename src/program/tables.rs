//! Carries out `#input` and `#prox`: finds the file, and turns its rows into facts or proximities.
//!
//! `input` parses a table on another thread, and the terms of each batch are interned here. A bad row adds to the
//! loader's messages, so a directive can return `Ok` and still have reported errors.

use super::load::Loader;
use super::lower::{Lowered, Lowering};
use super::proximity::Pair;
use super::proximity_file::USAGE;
use super::share::Deferred;
use super::{Facts, PredicateId};
use crate::error::{Diagnostic, Place, Source, counted};
use crate::input::{Batch, InputFile, Shape, TableOptions, as_on_disk, read_source, read_table};
use crate::limits::{Alarm, Interruption};
use crate::qualification::Value;
use crate::syntax::{self, Column, ColumnKind, Input, Name, Statement};
use crate::term::{Number, Term, View};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

/// Takes some rows of a table. It gets the loader, their terms and values, their file and the line of each.
type RowsCallback<'a> = dyn FnMut(&mut Loader, &[Term], &[f64], &Arc<str>, &[usize]) + 'a;

const ALL_ROWS: Range<usize> = 0..usize::MAX;

/// What an `#input` says of its table.
#[derive(Clone, Debug)]
pub(crate) struct Declaration {
    pub predicate: PredicateId,
    pub columns: Vec<Column>,
    pub value_columns: Vec<Column>,
    pub options: TableOptions,
}

/// The term in a cell that is in the language's syntax, which is the source of `lowering`.
pub(super) fn cell_term(lowering: &mut Lowering) -> Lowered<Term> {
    let node = syntax::parse_term(lowering.values.source)?;
    let ground = lowering.pattern(&node)?.as_ground();
    ground.ok_or_else(|| {
        lowering
            .error("a cell cannot have a variable", &node.span)
            .hint("put a name with a capital letter in single quotes")
    })
}

impl Loader {
    fn table_folder(&self) -> &Path {
        self.options.facts_dir.as_deref().unwrap_or(&self.folder)
    }

    fn request(&mut self, request: InputFile, options: &[(Name, Name)], place: Place) -> Lowered<InputFile> {
        let mut request = request.watched_by(&self.alarm);
        (request.options, request.asked_at) = (self.table_defaults.clone(), Some(place.clone()));
        for (name, value) in options {
            let error = |hint| {
                Diagnostic::error("this option will not do")
                    .at(place.source.place(name.span.start..value.span.end))
                    .hint(hint)
            };
            request.options.set(&name.text, &value.text).map_err(error)?;
        }
        if request.is_standard_input() && std::mem::replace(&mut self.has_read_standard_input, true) {
            return Err(Diagnostic::error("standard input can be read only once")
                .at(place)
                .hint("put this table in a file"));
        }
        self.files.extend(request.is_on_disk().then(|| request.path.clone()));
        Ok(request)
    }

    pub(super) fn input(&mut self, input: &Input, place: &Place) -> Lowered<()> {
        let (name, arity) = (&input.predicate.text, input.columns.len());
        let predicate = self.lowering(&place.source).predicate(name, arity, &input.predicate.span)?;
        self.facts.entry(predicate).or_insert_with(|| Facts::new(arity, self.domain.width()));
        let (columns, value_columns) = (input.columns.clone(), input.value_columns.clone());
        self.inputs.push(Declaration { predicate, columns, value_columns, options: TableOptions::default() });
        if ![0, self.domain.parts().len()].contains(&input.value_columns.len()) {
            let named = counted(input.value_columns.len(), "value column");
            return Err(Diagnostic::error(format!("this names {named}"))
                .at(place.clone())
                .hint(self.domain.expectation()));
        }
        let path = match (self.options.inputs.get(name), &input.file) {
            (Some(replacement), _) => replacement.clone(),
            (None, Some(file)) if file.text == "-" => "-".into(),
            (None, Some(file)) => self.table_folder().join(&file.text),
            (None, None) => self.table_folder().join(format!("{name}.facts")),
        };
        let path = if path.is_dir() { path.join(format!("{name}.facts")) } else { path };
        let asked_at =
            input.file.as_ref().map_or_else(|| place.clone(), |file| place.source.place(file.span.clone()));
        let file = self
            .options
            .tables
            .get(name)
            .map_or_else(|| InputFile::new(as_on_disk(path)), |it| InputFile::in_memory(name, it));
        let (request, domain) = (self.request(file, &input.options, asked_at)?, self.domain.clone());
        self.inputs.last_mut().expect("it was just added").options = request.options.clone();
        let shape = Shape {
            predicate: Some(name),
            arguments: &input.columns,
            value: &input.value_columns,
            domain: &domain,
        };
        let is_measured =
            self.measures.iter().flat_map(|it| &it.0.columns).any(|(table, _)| table.text == *name);
        // The rest of a file is read later, so it must be one that can be read twice.
        let may_spread =
            self.options.share.is_some() && !is_measured && request.is_on_disk() && request.path.is_file();
        let (rows, first_message) =
            (if may_spread { 0..self.options.most_copied_rows() } else { ALL_ROWS }, self.messages.len());
        if self.read_facts(predicate, &request, &shape, rows.clone()) {
            self.messages.truncate(first_message);
            let declaration = self.inputs.last().expect("it was just added").clone();
            self.facts.get_mut(&predicate).expect("it was just added").remainder = Some(Default::default());
            self.deferred.push(Deferred { declaration, request, first_row: rows.end, first_message });
        }
        Ok(())
    }

    /// As [`Self::read`], into the facts of a predicate.
    pub(super) fn read_facts(
        &mut self,
        predicate: PredicateId,
        request: &InputFile,
        shape: &Shape,
        rows: Range<usize>,
    ) -> bool {
        let mut facts = self.facts.remove(&predicate).expect("a declared table");
        let is_cut = self.read(request, shape, rows, &mut |_, terms, values, file, lines| {
            facts.extend_from(terms, values, file, lines)
        });
        self.facts.insert(predicate, facts);
        is_cut
    }

    /// Takes the `wanted` rows, and tells whether more follow. A table with cells in the language's syntax is read to its
    /// end, since those cannot be spread.
    fn read(
        &mut self,
        request: &InputFile,
        shape: &Shape,
        mut wanted: Range<usize>,
        take: &mut RowsCallback,
    ) -> bool {
        let (file, mut terms, mut seen) = (Arc::from(request.name()), Vec::new(), 0);
        let (arity, width) = (shape.arguments.len(), shape.domain.width());
        let stop = if wanted.end == ALL_ROWS.end { self.alarm.clone() } else { Alarm::default() };
        let messages = read_table(request, shape, &stop, |batch: &Batch| {
            let start = seen;
            seen += batch.lines.len();
            if wanted.end != ALL_ROWS.end && start < wanted.end && batch.cells().any(|cell| cell.is_err()) {
                wanted.end = ALL_ROWS.end;
            }
            self.options
                .limits
                .capacity
                .exceeded(self.dictionary.len(), seen)
                .into_iter()
                .for_each(|cause| self.alarm.raise(cause));
            if seen > wanted.end || self.alarm.raised().is_some() {
                stop.raise(Interruption::Cancelled);
            }
            let [first, end] = [wanted.start, wanted.end].map(|row| row.clamp(start, seen) - start);
            // A cell in the language's syntax gets 0 as a placeholder, and is parsed and replaced below.
            let mut unparsed = Vec::new();
            let view = |(at, cell)| {
                Result::unwrap_or_else(cell, |text: &str| {
                    unparsed.push((at, text.to_owned()));
                    View::Number(Number::integer(0))
                })
            };
            let views: Vec<View> = batch.cells().take(end * arity).enumerate().map(view).collect();
            terms.clear();
            self.dictionary.intern_all(&views, &mut terms);
            for (at, text) in unparsed {
                match cell_term(&mut self.lowering(&Source::excerpt(&file, text, batch.lines[at / arity]))) {
                    Ok(term) => terms[at] = term,
                    Err(error) => self.messages.push(error),
                }
            }
            let (values, lines) = (&batch.values[first * width..end * width], &batch.lines[first..end]);
            take(self, &terms[first * arity..], values, &file, lines);
        });
        self.messages.extend(messages);
        seen > wanted.end
    }

    pub(super) fn proximity(
        &mut self,
        file: &Name,
        options: &[(Name, Name)],
        source: &Arc<Source>,
    ) -> Lowered<()> {
        // A proximity may belong to the data or to the program, so both places are tried.
        let names = [format!("{}.prox", file.text), file.text.clone()];
        let paths =
            [self.table_folder(), &self.folder].map(|place| names.each_ref().map(|name| place.join(name)));
        let expected = &names[usize::from(Path::new(&file.text).extension().is_some())];
        let path = paths
            .into_iter()
            .flatten()
            .map(as_on_disk)
            .find(|path| path.is_file())
            .unwrap_or_else(|| self.table_folder().join(expected));
        let is_text = |(name, value): &(Name, Name)| name.text == "type" && value.text == "text";
        let kind = if options.iter().any(is_text) { ColumnKind::Text } else { ColumnKind::Any };
        let options: Vec<_> = options.iter().filter(|option| !is_text(option)).cloned().collect();
        let request = self.request(InputFile::new(path), &options, source.place(file.span.clone()))?;
        if request.path.extension().is_none() || request.has_extension("prox") || request.has_extension("pl")
        {
            if kind == ColumnKind::Text {
                let error =
                    Diagnostic::error("type=text is only for a table").at(source.place(file.span.clone()));
                return Err(error.hint("in a cprox fact, put the digits in quotes"));
            }
            return self.proximity_facts(&request);
        }
        self.proximity_table(&request, kind);
        Ok(())
    }

    /// `kind` is that of the two constants.
    pub(super) fn proximity_table(&mut self, request: &InputFile, kind: ColumnKind) {
        let (column, domain) =
            (|name: &str| Column { name: name.to_owned(), kind: ColumnKind::Any }, self.domain.clone());
        let (arguments, value) = (
            ["first", "second"].map(|name| Column { kind, ..column(name) }),
            vec![column("proximity"); domain.width()],
        );
        let shape = Shape { predicate: None, arguments: &arguments, value: &value, domain: &domain };
        let width = domain.width();
        self.read(request, &shape, ALL_ROWS, &mut |this, terms, values, file, lines| {
            for (row, &line) in lines.iter().enumerate() {
                let value = &values[row * width..][..width];
                match Pair::constructors(terms[2 * row], terms[2 * row + 1], 0) {
                    pair if value.contains(&f64::INFINITY) => this.pairs.deny(pair),
                    pair => this.pairs.add(pair, Value(value.into()), file, line),
                }
            }
        });
    }

    fn proximity_facts(&mut self, request: &InputFile) -> Lowered<()> {
        let source = read_source(request, &mut self.messages)?;
        let (statements, mut errors) = syntax::parse_statements(&source, &[]);
        self.messages.append(&mut errors);
        for statement in &statements {
            let fact = match statement {
                Statement::Clause(fact)
                    if fact.body.is_empty() && fact.attenuation.is_none() && fact.result.is_none() =>
                {
                    &fact.head
                }
                Statement::Clause(syntax::Clause { span, .. }) | Statement::Directive(_, span) => {
                    let error = Diagnostic::error("a proximity file holds only pprox and cprox facts");
                    self.messages.push(error.at(source.place(span.clone())).hint(USAGE));
                    continue;
                }
            };
            match self.lowering(&source).proximity_fact(fact) {
                Ok((pair, Some(value))) => {
                    self.pairs.add(pair, value, &source.name, source.line_of(fact.span.start))
                }
                Ok((pair, None)) => self.pairs.deny(pair),
                Err(error) => self.messages.push(error),
            }
        }
        Ok(())
    }
}
