//! A loaded program, and the operations on it: materializing, asking, explaining, emitting and opening a knowledge
//! base.
//! Each run interns its new terms in a table of its own, so runs leave the program unchanged.

use super::assertions::parse_entries;
use super::{KnowledgeBase, RunOptions, with_stack};
use crate::emit::{self, Form};
use crate::error::{Diagnostic, Error, Severity, Source};
use crate::evaluate;
use crate::explain::Explanation;
use crate::input::{InputFile, read_source};
use crate::limits::Watchdog;
use crate::output::{Answers, Counts, Model};
use crate::program::{self, Checked, LoadOptions};
use crate::proximity::listed_out;
use crate::store;
use crate::term::{Dictionary, Terms, quoted};
use crate::translate::{Delegation, Guidance, Question, open, translate};
use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A checked program with its tables and proximities.
#[derive(Clone, Debug)]
pub struct Program {
    pub(super) checked: Checked,
}

impl Program {
    /// Loads a program file. The files that it names are relative to its folder.
    pub fn from_file(path: impl AsRef<Path>, options: &LoadOptions) -> Result<Self, Error> {
        let (path, mut notes) = (path.as_ref(), Vec::new());
        let watchdog = Watchdog::start(options.limits, options.monitor.clone());
        let source = read_source(&InputFile::new(path).watched_by(&watchdog.alarm), &mut notes)
            .map_err(|error| watchdog.alarm.check().err().unwrap_or_else(|| error.into()))?;
        // Loading starts a watchdog of its own.
        drop(watchdog);
        let mut program = Self::load(&source, path.parent().unwrap_or(Path::new("")), options)?;
        program.checked.warnings.append(&mut notes);
        program.checked.files.push(path.to_owned());
        Ok(program)
    }

    /// Loads a program from its text. The files that it names are relative to the current folder.
    pub fn from_text(text: &str, options: &LoadOptions) -> Result<Self, Error> {
        Self::load(&Source::new("<program>", text.to_owned()), Path::new(""), options)
    }

    fn load(source: &Arc<Source>, folder: &Path, options: &LoadOptions) -> Result<Self, Error> {
        with_stack(|| {
            let mut checked = program::load(source, folder, options)?;
            if options.requires_safety {
                let (terms, threshold) = (Terms::over(&checked.dictionary), checked.domain.unbounded());
                let errors = translate(
                    &evaluate::without_searches(&checked),
                    &terms,
                    &Question::Model,
                    &threshold,
                    &Guidance::default(),
                )
                .err();
                checked.warnings.extend(errors.iter().flat_map(Error::diagnostics).cloned());
            }
            if checked.warnings.iter().any(|message| message.severity() == Severity::Error) {
                return Err(Error::invalid(checked.warnings));
            }
            Ok(Self { checked })
        })
    }

    /// The warnings and notes that loading gave.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.checked.warnings
    }

    /// The files that the program, its tables and its proximities were read from.
    pub fn files(&self) -> &[PathBuf] {
        &self.checked.files
    }

    /// The program with the facts and proximities of a store laid over its own. The store is only
    /// read, and may be in use by a [`KnowledgeBase`]. A file that does not exist is an empty store.
    pub fn with_store(mut self, path: impl AsRef<Path>) -> Result<Self, Error> {
        with_stack(|| {
            if self.checked.share.is_some() {
                self.checked = self.checked.whole()?.clone();
            }
            let Checked { domain, predicates, dictionary, .. } = &mut self.checked;
            let entries = store::read(path.as_ref(), &domain.to_string())?.entries;
            let overlay = parse_entries(
                &entries,
                path.as_ref(),
                domain,
                predicates,
                Arc::<Dictionary>::make_mut(dictionary),
            )?;
            Ok(Self { checked: self.checked.overlaid(&overlay, &new_terms(&self.checked)) })
        })
    }

    /// Computes the least model of the `#output` predicates, or of all if there are none.
    pub fn materialize(&self, options: &RunOptions) -> Result<Model, Error> {
        with_stack(|| {
            let mut evaluation = options.evaluation(&self.checked)?;
            let program = evaluation.for_model(&self.checked)?;
            // Only the lines themselves tell which are the best.
            evaluation.settings.leaves_results =
                options.leaves_in_place && evaluation.top.is_none() && evaluation.settings.cluster.is_some();
            evaluation.model(program, &new_terms(program))
        })
    }

    /// Counts the lines of that model. In a cluster they need not fit in one process.
    pub fn count(&self, options: &RunOptions) -> Result<Counts, Error> {
        Ok(self.materialize(&options.clone().leave_in_place())?.counts())
    }

    /// All answers to a goal such as `reach(X)#W :: W >= 0.5`. Only what the goal needs is computed.
    pub fn ask(&self, goal: &str, options: &RunOptions) -> Result<Answers, Error> {
        evaluate::collected(|receive| self.ask_each(goal, options, receive))
    }

    /// As [`Self::ask`], but gives the answers in batches as they become final, so an endless search
    /// yields some before its limit. Writing each batch in turn gives one whole output.
    pub fn ask_each(
        &self,
        goal: &str,
        options: &RunOptions,
        mut receive: impl FnMut(Answers) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        with_stack(|| {
            evaluate::answer(&self.checked, goal, &options.evaluation(&self.checked)?, &mut receive)
        })
    }

    /// A best proof for each value of an atom without variables, or the reasons why it does not hold.
    pub fn explain(&self, atom: &str, options: &RunOptions) -> Result<Explanation, Error> {
        with_stack(|| {
            let program = self.checked.whole()?;
            evaluate::explanation(program.clone(), &new_terms(program), atom, &options.evaluation(program)?)
        })
    }

    /// The program in another form, for a goal or else for the model. If the options collect statistics, a plan
    /// is run first, and shown with its actual rows.
    pub fn emit(&self, form: Form, goal: Option<&str>, options: &RunOptions) -> Result<String, Error> {
        with_stack(|| {
            let mut program = self.checked.whole()?.clone();
            let terms = new_terms(&program);
            let evaluation = options.evaluation(&program)?;
            let goal = goal.map(|goal| evaluation.goal("<goal>", goal, &mut program, &terms)).transpose()?;
            let evaluation = evaluation.asking(goal.clone().map_or(Question::Model, Question::Goal));
            if matches!(form, Form::Qclp | Form::Prolog | Form::Rewrite) {
                program.proximity =
                    listed_out(&program.proximity, &program.domain, evaluation.settings.allowance())?.into();
            }
            let (goal, threshold) = (goal.as_deref(), &evaluation.threshold);
            Ok(match form {
                Form::Qclp => emit::qclp(&program, &terms, goal)?,
                Form::Prolog => emit::prolog(&program, &terms, goal, threshold)?,
                Form::Rewrite => emit::rewrite(&program, &terms, goal)?,
                Form::Plan => match &evaluation.settings.statistics {
                    Some(statistics) => {
                        evaluation.solve(&program, &terms)?.plan.show(&terms, &statistics.actual_rows())
                    }
                    None => evaluation.plans(&program, &terms, threshold)?[0].show(&terms, &[]),
                },
                Form::Trees => crate::narrow::show_trees(&program, &terms)?,
                Form::Relations => {
                    let planned =
                        translate(&program, &terms, &evaluation.question, threshold, &Guidance::default());
                    let equations = planned.or_else(|_| {
                        open(&program, &terms, goal, Delegation::Nothing).map(|open| open.equations)
                    })?;
                    emit::relations(&equations, &program.domain, &terms)
                }
            })
        })
    }

    /// The name and the arity of each predicate of the model, in order.
    pub fn outputs(&self) -> impl Iterator<Item = (&str, usize)> {
        let signatures = self.checked.outputs().into_iter().map(|id| &self.checked.predicates[id]);
        signatures.map(|signature| (&*signature.name, signature.arity))
    }

    /// The name of each predicate that the program mentions, as it is written, in order.
    pub fn predicate_names(&self) -> Vec<String> {
        let names: BTreeSet<String> = self
            .checked
            .predicates
            .iter()
            .filter(|it| it.is_ordinary())
            .map(|predicate| quoted(&predicate.name))
            .collect();
        names.into_iter().collect()
    }

    /// Opens a live knowledge base that keeps its changes in memory. The limits apply to each transaction.
    pub fn open(&self, options: &RunOptions) -> Result<KnowledgeBase, Error> {
        with_stack(|| KnowledgeBase::open(self.checked.whole()?, options, None))
    }

    /// Opens a live knowledge base that starts from the changes in a store and adds its own to it.
    /// The file is created if it does not exist.
    pub fn open_store(&self, path: impl AsRef<Path>, options: &RunOptions) -> Result<KnowledgeBase, Error> {
        with_stack(|| KnowledgeBase::open(self.checked.whole()?, options, Some(path.as_ref())))
    }
}

fn new_terms(program: &Checked) -> Arc<Terms> {
    Arc::new(Terms::over(&program.dictionary))
}
