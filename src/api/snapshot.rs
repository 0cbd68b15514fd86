//! A knowledge base as one commit left it. All its parts are immutable or persistent, so taking a snapshot copies
//! nothing, and later commits neither wait for its readers nor change what they see.

use super::assertions::Assertions;
use super::{RunOptions, with_stack};
use crate::error::{Diagnostic, Error};
use crate::evaluate::{self, LiveProgram};
use crate::explain::Explanation;
use crate::output::{Answers, Counts, Difference, MaintainedModel, Model, Term, value_columns};
use crate::program::{Checked, Facts, Overlay, Proximity, Signature, Subject};
use crate::qualification::Value;
use crate::term::{FrozenTerms, Terms};
use rpds::HashTrieMapSync;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};

/// A [`KnowledgeBase`](crate::KnowledgeBase) as it was after one commit. Any thread can ask it, while commits go on.
///
/// ```
/// use sqclp::{LoadOptions, Program, RunOptions, Transaction};
///
/// let options = RunOptions::default();
/// let mut base = Program::from_text("wet(X) <-- rain(X)", &LoadOptions::default())?.open(&options)?;
/// let before = base.snapshot()?;
/// base.commit(&Transaction::from_text("+ rain(bergen)"))?;
///
/// assert_eq!(before.ask("wet(X)", &options)?.len(), 0);
/// assert_eq!(base.snapshot()?.ask("wet(X)", &options)?.len(), 1);
/// # Ok::<(), sqclp::Error>(())
/// ```
#[derive(Clone)]
pub struct Snapshot {
    commit: u64,
    /// The program as it was loaded, with an entry for the facts of each predicate that has been given some.
    loaded: Arc<Checked>,
    overlay: HashTrieMapSync<Subject, Option<Value>>,
    terms: FrozenTerms,
    /// The model and the proximities that it was computed with, if it is maintained.
    model: Option<(MaintainedModel, Arc<Proximity>)>,
    /// The program with the facts of some commit. Successive snapshots share this, so that old ones hold no tables.
    last_program: Arc<Mutex<Option<(u64, Checked)>>>,
}

/// The program as it was loaded, with an entry for the facts of each predicate that these subjects assert.
fn with_entries<'a>(
    mut program: Checked,
    changes: impl Iterator<Item = (&'a Subject, &'a Option<Value>)>,
) -> Arc<Checked> {
    for (subject, _) in changes.filter(|(_, value)| value.is_some()) {
        if let Subject::Atom(predicate, row) = subject {
            program
                .facts
                .entry(*predicate)
                .or_insert_with(|| Arc::new(Facts::new(row.len(), program.domain.width())));
        }
    }
    Arc::new(program)
}

impl Snapshot {
    pub(super) fn new(
        commit: u64,
        assertions: &Assertions,
        model: Option<(MaintainedModel, Arc<Proximity>)>,
    ) -> Self {
        Self {
            commit,
            loaded: with_entries(assertions.base.clone(), assertions.overlay.iter()),
            overlay: assertions
                .overlay
                .iter()
                .map(|(subject, value)| (subject.clone(), value.clone()))
                .collect(),
            terms: assertions.terms.frozen(),
            model,
            last_program: Arc::default(),
        }
    }

    /// Follows a commit, which `assertions` has taken in.
    pub(super) fn advance(
        &mut self,
        changes: &Overlay,
        assertions: &Assertions,
        difference: &Difference,
        proximity: Option<&Arc<Proximity>>,
    ) {
        let is_new = |(subject, value): (&Subject, &Option<Value>)| {
            value.is_some()
                && matches!(subject, Subject::Atom(predicate, _) if !self.loaded.facts.contains_key(predicate))
        };
        if self.loaded.predicates.len() < assertions.base.predicates.len() || changes.iter().any(is_new) {
            let program = Checked { facts: self.loaded.facts.clone(), ..assertions.base.clone() };
            self.loaded = with_entries(program, changes.iter());
        }
        for subject in changes.keys() {
            match assertions.overlay.get(subject) {
                Some(value) => self.overlay.insert_mut(subject.clone(), value.clone()),
                None => _ = self.overlay.remove_mut(subject),
            }
        }
        self.model = self.model.take().zip(proximity).map(|((mut model, _), proximity)| {
            model.update(difference, &assertions.terms);
            (model, Arc::clone(proximity))
        });
        (self.commit, self.terms) = (self.commit + 1, assertions.terms.frozen());
    }

    /// How many transactions had been committed.
    pub fn commit(&self) -> u64 {
        self.commit
    }

    /// What a question makes must not stay, least of all if it has met the limit on memory.
    fn scratch_terms(&self) -> Arc<Terms> {
        Arc::new(Terms::above(&self.terms))
    }

    fn program(&self) -> Checked {
        let last = || self.last_program.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, program)) = last().as_ref().filter(|(commit, _)| *commit == self.commit) {
            return program.clone();
        }
        let program = self.loaded.overlaid(&self.overlay, &self.scratch_terms());
        *last() = Some((self.commit, program.clone()));
        program
    }

    /// As [`Program::ask`](crate::Program::ask). What the maintained model holds is looked up, and not computed.
    pub fn ask(&self, goal: &str, options: &RunOptions) -> Result<Answers, Error> {
        evaluate::collected(|receive| self.ask_each(goal, options, receive))
    }

    /// As [`Program::ask_each`](crate::Program::ask_each).
    pub fn ask_each(
        &self,
        goal: &str,
        options: &RunOptions,
        mut receive: impl FnMut(Answers) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        with_stack(|| {
            let mut outline = Checked::clone(&self.loaded);
            self.model.iter().for_each(|(_, proximity)| outline.proximity = Arc::clone(proximity));
            let program = LiveProgram {
                model: self.model.as_ref().map(|it| &it.0),
                outline,
                current: &|| self.program(),
            };
            program.answer(&self.scratch_terms(), goal, &options.evaluation(&self.loaded)?, &mut receive)
        })
    }

    /// As [`Program::explain`](crate::Program::explain).
    pub fn explain(&self, atom: &str, options: &RunOptions) -> Result<Explanation, Error> {
        with_stack(|| {
            evaluate::explanation(
                self.program(),
                &self.scratch_terms(),
                atom,
                &options.evaluation(&self.loaded)?,
            )
        })
    }

    /// The best proofs of any goal. [Bind](RunOptions::bind) its variables to choose one of its answers.
    pub fn explain_goal(&self, goal: &str, options: &RunOptions) -> Result<Explanation, Error> {
        with_stack(|| {
            evaluate::explanation_of_goal(
                self.program(),
                &self.scratch_terms(),
                goal,
                &options.evaluation(&self.loaded)?,
            )
        })
    }

    /// The name of each part of a value, such as `certainty` and `cost`.
    pub fn parts(&self) -> Vec<String> {
        value_columns(&self.loaded.domain)
    }

    /// Whether it holds the model. It does if the knowledge base watches that.
    pub fn is_maintained(&self) -> bool {
        self.model.is_some()
    }

    /// How many lines each predicate of the model has. `None` if the model is not maintained.
    pub fn counts(&self) -> Option<Counts> {
        self.model.as_ref().map(|(model, _)| model.counts())
    }

    /// The first `atoms` atoms of a predicate, each with all its values. With `after`, the page starts behind the atom
    /// with these arguments, whether that holds or not. `None` if the maintained model has no such predicate.
    pub fn page(
        &self,
        predicate: &str,
        arity: usize,
        after: Option<&[Term]>,
        atoms: usize,
    ) -> Result<Option<Model>, Error> {
        with_stack(|| {
            let terms = self.scratch_terms();
            let intern = |arguments: &[Term]| match arguments.len() == arity {
                true => arguments.iter().map(|it| it.to_id(&mut &*terms)).collect::<Result<Vec<_>, _>>(),
                false => Err(format!("the predicate has {arity} arguments, and not {}", arguments.len())),
            };
            let after = after.map(intern).transpose().map_err(|problem| {
                Error::usage(Diagnostic::error(format!("a page cannot start after this atom: {problem}")))
            })?;
            let signature = Signature::new(predicate.to_owned(), arity);
            Ok(self.model.as_ref().and_then(|(model, _)| {
                model.page(signature, after.as_deref(), atoms, &self.loaded.domain, &terms)
            }))
        })
    }
}

impl std::fmt::Debug for Snapshot {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Snapshot").field("commit", &self.commit).finish_non_exhaustive()
    }
}
