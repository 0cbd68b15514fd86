//! A model that is kept current as facts and proximities change.
//!
//! A commit is atomic: it is saved to the store last, and after any error the assertions are restored and the dataflow
//! is reversed or dropped. A change that the current plan cannot take is handled by comparing two batch runs.

use super::assertions::Assertions;
use super::watcher::{FinitePlan, Watcher};
use super::{RunOptions, Transaction, Watch, with_stack};
use crate::error::{Diagnostic, Error, ErrorKind};
use crate::evaluate::{self, Evaluation};
use crate::explain::Explanation;
use crate::live::StepFailure;
use crate::output::{Answers, Changes, Difference, Model, StandingQuery};
use crate::program::{Checked, Overlay};
use crate::store::{Contents, Store};
use crate::term::Terms;
use crate::translate::Question;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

/// Terms of past transactions are collected when there are this many, plus the two shares below. A collection rebuilds
/// the dataflow, so more means fewer rebuilds, and more memory.
const TOLERATED_GARBAGE: usize = 20_000;
/// The share for each term that survived the last collection. More means fewer rebuilds, and more memory.
const TERM_GROWTH_FACTOR: usize = 2;
/// One more term is tolerated for this many atoms of the model. More saves memory, and rebuilds large models more
/// often.
const ATOMS_PER_GARBAGE_TERM: usize = 4;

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
            live_terms: 0,
            store: store_file,
            commits,
            process: std::process::id(),
        };
        base.start()?;
        Ok(base)
    }

    /// Builds the dataflow for what is watched. The goal is read anew, since its terms may have been collected.
    fn start(&mut self) -> Result<(), Error> {
        (self.watcher, self.query) = (None, None);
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

    /// The terms for one question. What it makes must not stay, least of all if it has met the limit on memory.
    fn scratch_terms(&self) -> Result<Arc<Terms>, Error> {
        self.check_process().map(|()| Arc::new(self.assertions.terms.fork()))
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
            let (mut program, terms) = (self.assertions.current(), &self.scratch_terms()?);
            // The constants of a watched goal are no part of the model.
            program.proximity.ask(&[], terms);
            self.evaluation.model(&program, terms)
        })
    }

    /// As [`Program::ask`](crate::Program::ask), on the current facts.
    pub fn ask(&self, goal: &str, options: &RunOptions) -> Result<Answers, Error> {
        with_stack(|| {
            evaluate::all_answers(
                self.assertions.current(),
                &self.scratch_terms()?,
                goal,
                &options.evaluation(&self.assertions.base)?,
            )
        })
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
            evaluate::answer(
                self.assertions.current(),
                &self.scratch_terms()?,
                goal,
                &options.evaluation(&self.assertions.base)?,
                &mut receive,
            )
        })
    }

    /// As [`Program::explain`](crate::Program::explain), on the current facts.
    pub fn explain(&self, atom: &str, options: &RunOptions) -> Result<Explanation, Error> {
        with_stack(|| {
            evaluate::explanation(
                self.assertions.current(),
                &self.scratch_terms()?,
                atom,
                &options.evaluation(&self.assertions.base)?,
            )
        })
    }

    /// Applies a transaction, and makes it durable if there is a store. After an error nothing has changed.
    pub fn commit(&mut self, transaction: &Transaction) -> Result<Changes, Error> {
        with_stack(|| {
            self.check_process()?;
            self.prepare()?;
            let predicates = self.assertions.base.predicates.len();
            let outcome = transaction
                .parse(&mut self.assertions)
                .and_then(|(changes, warnings)| Ok((self.apply(&changes)?, warnings)));
            let (difference, warnings) = outcome.inspect_err(|error| {
                self.assertions.base.predicates.truncate(predicates);
                self.assertions.terms.forget_host_errors();
                // The terms of a run that was cut short may be what filled the memory.
                if error.kind() == ErrorKind::Limit {
                    (self.watcher, self.query) = (None, None);
                    self.assertions.collect_garbage();
                }
            })?;
            self.commits += 1;
            let (domain, terms) = (&self.assertions.base.domain, &self.assertions.terms);
            let changes = difference.into_changes(
                self.commits,
                warnings,
                domain,
                terms,
                self.evaluation.settings.workers,
            );
            Ok(self.query.iter_mut().fold(changes, Changes::of_answers))
        })
    }

    /// Makes sure that a dataflow runs if one should, and that old terms do not pile up.
    fn prepare(&mut self) -> Result<(), Error> {
        let atoms = self.watcher.as_ref().and_then(|it| it.dataflow.as_ref()).map_or(0, |it| it.atoms);
        let is_stale = self.assertions.terms.made()
            > TOLERATED_GARBAGE + TERM_GROWTH_FACTOR * self.live_terms + atoms / ATOMS_PER_GARBAGE_TERM;
        if is_stale || (self.watcher.is_none() && self.watch != Watch::Nothing) {
            self.watcher = None;
            self.assertions.collect_garbage();
            self.start()?;
        }
        Ok(())
    }

    fn apply(&mut self, changes: &Overlay) -> Result<Difference, Error> {
        let Some(mut watcher) = self.watcher.take() else {
            let before = self.assertions.apply(changes);
            return self
                .save(changes)
                .map(|()| Difference::default())
                .inspect_err(|_| self.assertions.restore(before));
        };
        let Some(feed) = watcher.feed_for(changes, &mut self.assertions, &self.evaluation.settings) else {
            self.watcher = Some(watcher);
            return self.rebuild(changes);
        };
        let before = self.assertions.apply(changes);
        let stepped = watcher.step(&feed, &self.evaluation, &self.assertions);
        let is_doubtful = stepped.is_err() && watcher.is_speculative();
        let failure = match stepped
            .and_then(|difference| self.save(changes).map(|()| difference).map_err(StepFailure::Faulty))
        {
            Ok(difference) => {
                self.watcher = Some(watcher);
                return Ok(difference);
            }
            Err(failure) => failure,
        };
        self.assertions.restore(before);
        match failure {
            StepFailure::Faulty(error) => {
                self.watcher =
                    watcher.step(&feed.reversed(), &self.evaluation, &self.assertions).ok().map(|_| watcher);
                if is_doubtful { self.rebuild(changes) } else { Err(error) }
            }
            // Another plan may be finite for the new facts.
            StepFailure::Halted(error) if error.is_endless() => {
                drop(watcher);
                self.rebuild(changes)
            }
            StepFailure::Halted(error) => Err(error),
        }
    }

    /// Applies changes that need another plan, by computing the outputs before and after them, and starts a new
    /// dataflow.
    fn rebuild(&mut self, changes: &Overlay) -> Result<Difference, Error> {
        let (_, old) = FinitePlan::with_outputs(&self.evaluation, &self.assertions)?;
        let before = self.assertions.apply(changes);
        let outcome =
            FinitePlan::with_outputs(&self.evaluation, &self.assertions).and_then(|(finite_plan, new)| {
                let difference = Difference::between(&old, &new);
                // Free both models and the old dataflow first, to lower the peak memory.
                drop((old, new, self.watcher.take()));
                let watcher = Watcher::start(finite_plan, &self.evaluation, &self.assertions)?;
                self.save(changes)?;
                self.watcher = Some(watcher);
                Ok(difference)
            });
        outcome.inspect_err(|_| self.assertions.restore(before))
    }

    fn save(&mut self, changes: &Overlay) -> Result<(), Error> {
        let Some(store) = &mut self.store else { return Ok(()) };
        let (entries, forgotten) = self.assertions.entries(changes.keys());
        store.commit(self.commits + 1, &entries, &forgotten)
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
