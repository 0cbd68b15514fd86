//! Commits a transaction.
//!
//! A commit is atomic: it is saved to the store last, and after any error the assertions are restored and the dataflow
//! is reversed or dropped. A change that the current plan cannot take is handled by comparing two batch runs.

use super::KnowledgeBase;
use crate::api::watcher::{FinitePlan, Watcher};
use crate::api::{Transaction, Watch, with_stack};
use crate::error::{Error, ErrorKind};
use crate::live::StepFailure;
use crate::output::{Changes, Difference};
use crate::program::Overlay;

/// Terms of past transactions are collected when there are this many, plus the two shares below. A collection rebuilds
/// the dataflow, so more means fewer rebuilds, and more memory.
const TOLERATED_GARBAGE: usize = 20_000;
/// The share for each term that survived the last collection. More means fewer rebuilds, and more memory.
const TERM_GROWTH_FACTOR: usize = 2;
/// One more term is tolerated for this many atoms of the model. More saves memory, and rebuilds large models more
/// often.
const ATOMS_PER_GARBAGE_TERM: usize = 4;

impl KnowledgeBase {
    /// Applies a transaction, and makes it durable if there is a store. After an error nothing has changed.
    pub fn commit(&mut self, transaction: &Transaction) -> Result<Changes, Error> {
        with_stack(|| {
            self.check_process()?;
            self.prepare()?;
            let predicates = self.assertions.base.predicates.len();
            let outcome = transaction
                .parse(&mut self.assertions)
                .and_then(|(changes, warnings)| Ok((self.apply(&changes)?, changes, warnings)));
            let (difference, changes, warnings) = outcome.inspect_err(|error| {
                self.assertions.base.predicates.truncate(predicates);
                self.assertions.terms.forget_host_errors();
                // The terms of a run that was cut short may be what filled the memory.
                if error.kind() == ErrorKind::Limit {
                    self.stop();
                    self.assertions.collect_garbage();
                }
            })?;
            self.commits += 1;
            if let Some(snapshot) = self.snapshot.get_mut() {
                snapshot.advance(
                    &changes,
                    &self.assertions,
                    &difference,
                    self.watcher.as_ref().map(|it| &it.proximity),
                );
            }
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
            self.stop();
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
