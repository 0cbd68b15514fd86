//! Loads a program: parses its text, lowers each statement in order, reads its tables and proximity files, and warns.
//!
//! The domain is found first, since every value is checked against it. A bad statement adds a message and loading goes on,
//! so that one run reports many errors. An `Ok` from `load` may therefore still carry errors among its warnings.

use super::include::{ProgramFile, ProgramText};
use super::lower::{Lowered, Lowering};
use super::measured::WrittenFacts;
use super::proximity::{Pair, Proximity};
use super::proximity_file::GivenPairs;
use super::share::{self, Deferred};
use super::tables::Declaration;
use super::value::{self, ValueReader};
use super::{Best, Checked, Clause, Facts, LoadOptions, PredicateId, Predicates, warnings};
use crate::error::{Diagnostic, Error, Place, Severity, Source};
use crate::input::{InputFile, TableOptions};
use crate::limits::{Alarm, Watchdog};
use crate::qualification::Domain;
use crate::syntax::{ColumnKind, Directive, MeasureDirective, Statement};
use crate::term::{Dictionary, Pattern, Term, Terms};
use foldhash::HashMap;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// `folder` is the folder of the program's file. Errors in clauses are left in [`Checked::warnings`], so that
/// the caller can add those of later checks before it gives up.
pub(crate) fn load(source: &Arc<Source>, folder: &Path, options: &LoadOptions) -> Result<Checked, Error> {
    let watchdog = Watchdog::start(options.limits, options.monitor.clone());
    let ProgramText { statements, mut messages, habits, included } =
        ProgramText::read(source, folder, &options.functions, &watchdog.alarm);
    let domain = match declared_domain(&statements) {
        Ok(domain) => domain,
        Err(error) => {
            messages.push(error);
            return Err(Error::invalid(messages));
        }
    };
    check_replacements(&statements, options)
        .or_else(|error| if messages.is_empty() { Err(error) } else { Ok(()) })?;
    messages.extend(habits);
    let measures = statements.iter().filter_map(|(statement, file)| match statement {
        Statement::Directive(Directive::Measure(directive), _) => {
            Some((directive.clone(), Arc::clone(&file.source)))
        }
        _ => None,
    });
    let mut loader = Loader {
        measures: measures.collect(),
        domain,
        messages,
        alarm: watchdog.alarm.clone(),
        files: included,
        options: options.clone(),
        table_defaults: options.table_defaults()?,
        ..Loader::default()
    };
    loader.dictionary.host_functions.clone_from(&options.functions);
    loader.declare_functions(&statements);
    for content in &options.proximities {
        loader.proximity_table(&InputFile::in_memory("of proximities", content), ColumnKind::Any);
    }
    for (statement, file) in statements {
        loader.folder.clone_from(&file.folder);
        if let Err(error) = loader.statement(&statement, &file.source) {
            loader.messages.push(error);
        }
    }
    watchdog.alarm.check()?;
    let deferred = std::mem::take(&mut loader.deferred);
    let checked = share::read_remainders(loader.finish(), deferred, options, &watchdog.alarm);
    watchdog.alarm.check().map(|()| checked)
}

fn declared_domain(statements: &[(Statement, Arc<ProgramFile>)]) -> Lowered<Domain> {
    let mut declared: Option<Domain> = None;
    for (statement, file) in statements {
        let Statement::Directive(Directive::Domain(node), span) = statement else { continue };
        let source = &file.source;
        let domain = value::domain(node, source)?;
        if let Some(earlier) = declared.replace(domain.clone()).filter(|earlier| *earlier != domain) {
            return Err(Diagnostic::error(format!("the domain is already {earlier}"))
                .at(source.place(span.clone()))
                .hint("a program has one domain; a product such as (u,w) combines several"));
        }
    }
    Ok(declared.unwrap_or_default())
}

/// Fails if `--input` names a predicate for which the program has no `#input`.
fn check_replacements(
    statements: &[(Statement, Arc<ProgramFile>)],
    options: &LoadOptions,
) -> Result<(), Error> {
    let declares = |name: &String| {
        statements.iter().any(|(it, _)| matches!(it, Statement::Directive(Directive::Input(input), _) if input.predicate.text == *name))
    };
    if let Some(name) = options.tables.keys().find(|name| !declares(name)) {
        let error =
            Diagnostic::error(format!("a table is given for {name}, but the program has no #input for it"));
        return Err(Error::usage(
            error.hint(format!("declare its columns, as in `#input {name}(from, to)`")),
        ));
    }
    match options.inputs.keys().find(|name| !declares(name)) {
        Some(name) => Err(Error::usage(
            Diagnostic::error(format!("--input names {name}, but the program has no #input for it"))
                .hint("--input replaces the file of an #input directive"),
        )),
        None => Ok(()),
    }
}

/// The program as far as it has been loaded. The methods for `#input` and `#prox` are in `tables`.
#[derive(Default)]
pub(super) struct Loader {
    pub domain: Domain,
    pub dictionary: Dictionary,
    pub predicates: Predicates,
    pub clauses: Vec<Arc<Clause>>,
    pub facts: HashMap<PredicateId, Facts>,
    pub pairs: GivenPairs,
    pub inputs: Vec<Declaration>,
    /// The files of which only the first rows have been read.
    pub deferred: Vec<Deferred>,
    pub measures: Vec<(MeasureDirective, Arc<Source>)>,
    /// Filled only if there are `measures`.
    pub written_facts: WrittenFacts,
    outputs: Vec<(PredicateId, Place)>,
    best: BTreeMap<PredicateId, Best>,
    best_places: Vec<(PredicateId, Place)>,
    pub messages: Vec<Diagnostic>,
    pub alarm: Alarm,
    /// The folder of the program's file.
    pub folder: PathBuf,
    pub options: LoadOptions,
    pub table_defaults: TableOptions,
    pub has_read_standard_input: bool,
    pub files: Vec<PathBuf>,
    /// The first fact of `cprox/4` and of `pprox/4` in the program itself, where they define no proximity.
    stray_proximities: Vec<(PredicateId, Place)>,
}

impl Loader {
    /// A loader that can read further rows of a program's tables. It has none of their facts yet.
    pub fn resuming(program: &Checked, options: &LoadOptions, alarm: &Alarm) -> Self {
        Self {
            domain: program.domain.clone(),
            dictionary: Dictionary::clone(&program.dictionary),
            predicates: program.predicates.clone(),
            options: options.clone(),
            alarm: alarm.clone(),
            ..Self::default()
        }
    }

    pub fn lowering<'a>(&'a mut self, source: &'a Arc<Source>) -> Lowering<'a> {
        Lowering::new(
            ValueReader { domain: &self.domain, source },
            &mut self.predicates,
            &mut self.dictionary,
        )
    }

    fn statement(&mut self, statement: &Statement, source: &Arc<Source>) -> Lowered<()> {
        match statement {
            Statement::Clause(written) => {
                let mut lowering = self.lowering(source);
                let (clauses, helpers) = (lowering.clauses(written)?, lowering.helpers);
                self.clauses.extend(helpers);
                clauses.into_iter().for_each(|clause| self.add_clause(clause));
            }
            Statement::Directive(Directive::Input(input), span) => {
                self.input(input, &source.place(span.clone()))?
            }
            Statement::Directive(Directive::Proximity(file, options), _) => {
                self.proximity(file, options, source)?
            }
            Statement::Directive(Directive::Output(signatures), _) => {
                for (name, arity) in signatures {
                    let predicate = self.lowering(source).predicate(&name.text, *arity, &name.span)?;
                    self.outputs.push((predicate, source.place(name.span.clone())));
                }
            }
            Statement::Directive(Directive::Best(count, atom), span) => {
                let (predicate, best) = self.lowering(source).best(*count, atom)?;
                if self.best.insert(predicate, best.clone()).is_some_and(|earlier| earlier != best) {
                    let error = Diagnostic::error(format!(
                        "{} has another #best already",
                        self.predicates[predicate]
                    ));
                    return Err(error.at(source.place(span.clone())).hint("keep one of them"));
                }
                self.best_places.push((predicate, source.place(atom.span.clone())));
            }
            Statement::Directive(
                Directive::Domain(_) | Directive::Measure(_) | Directive::Include(_) | Directive::Ignored,
                _,
            ) => {}
        }
        Ok(())
    }

    fn add_clause(&mut self, clause: Clause) {
        let row: Option<Vec<Term>> = clause.head.arguments.iter().map(Pattern::as_ground).collect();
        match row.filter(|_| clause.body.is_empty() && clause.variables.is_empty()) {
            Some(row) => {
                let (predicate, name) = (clause.head.predicate, &self.predicates[clause.head.predicate].name);
                if row.len() == 4
                    && (name == "cprox" || name == "pprox")
                    && !self.facts.contains_key(&predicate)
                {
                    self.stray_proximities.push((predicate, clause.place.clone()));
                }
                if !self.measures.is_empty() {
                    self.written_facts.entry(predicate).or_default().insert(row[..].into());
                }
                let empty = || Facts::new(row.len(), self.domain.width());
                self.facts.entry(predicate).or_insert_with(empty).push_from(
                    &row,
                    &clause.attenuation.constant.0,
                    Some((&clause.place.source.name, clause.place.line())),
                );
            }
            None => self.clauses.push(Arc::new(clause)),
        }
    }

    fn finish(mut self) -> Checked {
        super::rounding::mark(&mut self.clauses);
        let (dictionary, clauses) =
            (Arc::new(std::mem::take(&mut self.dictionary)), std::mem::take(&mut self.clauses));
        let measured = Proximity::measured_by(self.measured_proximities(&clauses, &Terms::over(&dictionary)));
        let name = |pair: Pair| match pair {
            Pair::Predicates(a, b) => [a, b].map(|id| self.predicates[id].to_string()),
            Pair::Constructors(a, b, _) => [a, b].map(|term| Terms::over(&dictionary).show(term)),
        };
        let mut checked = Checked {
            proximity: Arc::new(self.pairs.added_to(measured, &self.domain, name, &mut self.messages)),
            domain: self.domain,
            dictionary,
            predicates: self.predicates,
            clauses,
            facts: self.facts.into_iter().map(|(predicate, facts)| (predicate, Arc::new(facts))).collect(),
            declared_outputs: self.outputs.iter().map(|(predicate, _)| *predicate).collect(),
            best: self.best,
            laziness: Default::default(),
            warnings: self.messages,
            files: self.files,
            inputs: self.inputs.into(),
            share: None,
            copied_rows: self.options.most_copied_rows(),
        };
        checked.warnings.extend(super::best::errors(&checked));
        // A clause that was refused would make its predicate look undefined.
        if checked.warnings.iter().all(|message| message.severity() != Severity::Error) {
            let mut found = warnings::find(&checked, &[self.outputs, self.best_places].concat());
            found.extend(warnings::stray_proximities(&checked, self.stray_proximities));
            checked.warnings.extend(found);
        }
        if checked.predicates.has_functions() {
            let mut dictionary = std::mem::take(&mut checked.dictionary);
            super::strictness::analyse(&mut checked);
            super::strictness::make_lazy(&mut checked, 0, Arc::<Dictionary>::make_mut(&mut dictionary));
            checked.dictionary = dictionary;
        }
        checked
    }
}
