//! A model that is kept current as facts and proximities change.
//!
//! This file opens it, chooses what it watches and takes questions. `commit` applies transactions.

mod commit;

use super::assertions::Assertions;
use super::watcher::{FinitePlan, Watcher};
use super::{RunOptions, Snapshot, Watch, with_stack};
use crate::error::{Diagnostic, Error};
use crate::evaluate::Evaluation;
use crate::explain::Explanation;
use crate::output::{Answers, MaintainedModel, Model, StandingQuery};
use crate::program::Checked;
use crate::store::{Contents, Store};
use crate::term::Terms;
use crate::translate::Question;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::{Arc, OnceLock};

/// A live knowledge base. Each [`commit`](Self::commit) gives exactly what changed in the model.
///
/// ```
/// use sqclp::{LoadOptions, Program, RunOptions, Transaction};
///
/// let text = "#qdom u \n#output wet/1 \nwet(X) <-0.5- rain(X)";
/// let mut base = Program::from_text(text, &LoadOptions::default())?.open(&RunOptions::default())?;
/// let changes = base.commit(&Transaction::from_text("+ rain(bergen)#0.8"))?;
///
/// let fact = changes.added().facts().next().unwrap()?;
/// assert_eq!(fact.to_string(), "wet(bergen)#0.4");
/// # Ok::<(), sqclp::Error>(())
/// ```
pub struct KnowledgeBase {
    assertions: Assertions,
    evaluation: Evaluation,
    watch: Watch,
    /// `None` if nothing is watched, and after a transaction was cut short until the next one.
    watcher: Option<Watcher>,
    query: Option<StandingQuery>,
    /// It is made when it is first asked for, and from then on follows each commit.
    snapshot: OnceLock<Snapshot>,
    /// How many terms there were after the last collection.
    live_terms: usize,
    store: Option<Store>,
    commits: u64,
    /// The process that opened it. A forked child has a copy of this, but not its threads or its locks.
    process: u32,
}

impl KnowledgeBase {
    pub(super) fn open(program: &Checked, options: &RunOptions, store: Option<&Path>) -> Result<Self, Error> {
        let evaluation = Evaluation { top: None, ..options.evaluation(program)? };
        let opened = store.map(|path| Store::open(path, &program.domain.to_string())).transpose()?;
        let (store_file, Contents { commits, entries }) =
            opened.map_or_else(Default::default, |(file, all)| (Some(file), all));
        let assertions = Assertions::new(program.clone(), &entries, store.unwrap_or(Path::new("")))?;
        let watch = options.watch.clone();
        let mut base = Self {
            assertions,
            evaluation,
            watch,
            watcher: None,
            query: None,
            snapshot: OnceLock::new(),
            live_terms: 0,
            store: store_file,
            commits,
            process: std::process::id(),
        };
        base.start()?;
        Ok(base)
    }

    /// Drops all that refers to the terms made since loading.
    fn stop(&mut self) {
        (self.watcher, self.query, self.snapshot) = (None, None, OnceLock::new());
    }

    /// Builds the dataflow for what is watched. The goal is read anew, since its terms may have been collected.
    fn start(&mut self) -> Result<(), Error> {
        self.stop();
        self.assertions.base.proximity.ask(&[], &self.assertions.terms);
        let goal = match &self.watch {
            Watch::Goal(text) => Some(self.evaluation.goal(
                "<goal>",
                text,
                &mut self.assertions.base,
                &self.assertions.terms,
            )?),
            _ => None,
        };
        self.evaluation.question = goal.clone().map_or(Question::Model, Question::Goal);
        if self.watch != Watch::Nothing {
            let (finite_plan, query) = match goal {
                Some(goal) => {
                    let (finite_plan, relation) =
                        FinitePlan::with_outputs(&self.evaluation, &self.assertions)?;
                    (finite_plan, Some(StandingQuery::new(&goal, &relation)))
                }
                None => (FinitePlan::choose(&self.evaluation, &self.assertions)?, None),
            };
            self.watcher = Some(Watcher::start(finite_plan, &self.evaluation, &self.assertions)?);
            self.query = query;
        }
        self.live_terms = self.assertions.terms.made();
        Ok(())
    }

    /// Changes what later commits report. After an error the previous setting stays in force.
    pub fn watch(&mut self, watch: Watch) -> Result<(), Error> {
        with_stack(|| {
            self.check_process()?;
            let before = std::mem::replace(&mut self.watch, watch);
            self.start().inspect_err(|_| self.watch = before)
        })
    }

    /// How many transactions have been committed, those in the store included.
    pub fn commits(&self) -> u64 {
        self.commits
    }

    fn check_process(&self) -> Result<(), Error> {
        let forked = || {
            Error::usage(
                Diagnostic::error("a knowledge base cannot be used after fork")
                    .hint("open it in this process"),
            )
        };
        if self.process == std::process::id() { Ok(()) } else { Err(forked()) }
    }

    /// The whole current model. It is computed anew, in the time that materializing takes.
    pub fn model(&self) -> Result<Model, Error> {
        with_stack(|| {
            self.check_process()?;
            let (mut program, terms) =
                (self.assertions.current(), Terms::above(&self.assertions.terms.frozen()));
            // The constants of a watched goal are no part of the model.
            program.proximity.ask(&[], &terms);
            self.evaluation.model(&program, &Arc::new(terms))
        })
    }

    /// The knowledge base as it is now, for questions from other threads. If the model is watched, the first call
    /// copies it, in the time that materializing takes. Commits then keep that copy current.
    pub fn snapshot(&self) -> Result<Snapshot, Error> {
        with_stack(|| {
            self.check_process()?;
            if self.snapshot.get().is_none() {
                let is_maintained = self.watch == Watch::Model && self.watcher.is_some();
                let program = is_maintained.then(|| self.assertions.current());
                let copy = |program: Checked| {
                    let model = self.evaluation.outputs(&program, &self.assertions.terms)?;
                    Ok::<_, Error>((
                        MaintainedModel::new(&model, self.evaluation.threshold.clone()),
                        program.proximity,
                    ))
                };
                _ = self.snapshot.set(Snapshot::new(
                    self.commits,
                    &self.assertions,
                    program.map(copy).transpose()?,
                ));
            }
            Ok(self.snapshot.get().expect("it was just made").clone())
        })
    }

    /// As [`Snapshot::ask`], on the current facts.
    pub fn ask(&self, goal: &str, options: &RunOptions) -> Result<Answers, Error> {
        self.for_question(true)?.ask(goal, options)
    }

    /// As [`Self::ask`], but gives the answers in batches as they become final, so an endless search
    /// yields some before its limit. Writing each batch in turn gives one whole output.
    pub fn ask_each(
        &self,
        goal: &str,
        options: &RunOptions,
        receive: impl FnMut(Answers) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        self.for_question(true)?.ask_each(goal, options, receive)
    }

    /// As [`Program::explain`](crate::Program::explain), on the current facts.
    pub fn explain(&self, atom: &str, options: &RunOptions) -> Result<Explanation, Error> {
        self.for_question(false)?.explain(atom, options)
    }

    /// A question can do without the copy of the model. So none is made if it would not be read, if the model is spread
    /// over a cluster, or if the copy meets a limit.
    fn for_question(&self, reads_model: bool) -> Result<Snapshot, Error> {
        self.check_process()?;
        let wants_copy = reads_model && self.evaluation.settings.cluster.is_none();
        let copied = (wants_copy || self.snapshot.get().is_some()).then(|| self.snapshot().ok());
        Ok(copied.flatten().unwrap_or_else(|| Snapshot::new(self.commits, &self.assertions, None)))
    }
}

impl Drop for KnowledgeBase {
    /// A forked child would wait for threads that it does not have, and close the parent's store.
    fn drop(&mut self) {
        if self.check_process().is_err() {
            std::mem::forget((self.watcher.take(), self.store.take()));
        }
    }
}

impl std::fmt::Debug for KnowledgeBase {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("KnowledgeBase").field("commits", &self.commits).finish_non_exhaustive()
    }
}
