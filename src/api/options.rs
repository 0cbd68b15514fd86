//! The options of a run, and their translation into the settings of the engines.
//! A threshold or a goal stays text until it is used, since only the program says how to read it.

use crate::cluster::Cluster;
use crate::error::Error;
use crate::evaluate::{Engine, Evaluation, Trace};
use crate::limits::{Limits, Monitor};
use crate::output::Term;
use crate::program::{Checked, parse_threshold};
use crate::runtime::Settings;
use crate::statistics::Statistics;
use crate::translate::Question;
use std::time::Duration;

/// Options for evaluating a program. By default it runs on all cores and keeps every result.
#[derive(Clone, Debug, Default)]
pub struct RunOptions {
    workers: Option<usize>,
    threshold: Option<String>,
    top: Option<usize>,
    bindings: Vec<(String, Term)>,
    pub(super) watch: Watch,
    engine: Engine,
    trace: Option<Trace>,
    limits: Limits,
    monitor: Monitor,
    statistics: Option<Statistics>,
    cluster: Option<Cluster>,
    pub(super) leaves_in_place: bool,
}

/// What a [`KnowledgeBase`](crate::KnowledgeBase) keeps current, and reports the changes of.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Watch {
    /// The least model.
    #[default]
    Model,
    /// The answers to this goal.
    Goal(String),
    /// Nothing is computed until it is asked for, so a commit finds no run-time error either.
    Nothing,
}

impl RunOptions {
    /// Sets what answers goals.
    pub fn engine(mut self, engine: Engine) -> Self {
        self.engine = engine;
        self
    }

    /// Calls `line` for each step of rewriting. The text is for people, and may change.
    pub fn trace(mut self, line: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.trace = Some(Trace(std::sync::Arc::new(line)));
        self
    }

    /// Keeps the best `count` answers, or lines of each predicate. It does not apply to changes.
    pub fn top(mut self, count: usize) -> Self {
        self.top = Some(count);
        self
    }

    /// Gives a variable of the goal a value, as if that were written in its place. The value is never read as syntax,
    /// so this is the way to use text from a user. It is an error if the goal has no such variable.
    pub fn bind(mut self, variable: impl Into<String>, value: impl Into<Term>) -> Self {
        self.bindings.push((variable.into(), value.into()));
        self
    }

    /// Sets what a knowledge base watches when it is opened.
    pub fn watch(mut self, watch: Watch) -> Self {
        self.watch = watch;
        self
    }

    /// Runs on this many threads, and at least one. The results do not depend on it.
    pub fn workers(mut self, count: usize) -> Self {
        self.workers = Some(count.max(1));
        self
    }

    /// Computes on all processes of a cluster that this one leads, each with as many workers as this one.
    pub fn cluster(mut self, cluster: &Cluster) -> Self {
        self.cluster = Some(cluster.clone());
        self
    }

    /// Leaves the lines of a model in the processes of the cluster that computed them, so that they need not fit in this
    /// one. The model must be read before the cluster finishes, and is of no use after a write has failed. It does not
    /// apply with [`Self::top`].
    pub fn leave_in_place(mut self) -> Self {
        self.leaves_in_place = true;
        self
    }

    /// Keeps only results that meet this value, written as in a program: `0.8` or `(0.8,10)`.
    pub fn threshold(mut self, value: impl Into<String>) -> Self {
        self.threshold = Some(value.into());
        self
    }

    /// Gives up when a recursion that makes new terms or numbers goes past this many rounds.
    pub fn max_rounds(mut self, rounds: u32) -> Self {
        self.limits.rounds = rounds.min(u32::MAX / 2);
        self
    }

    /// Gives up when the whole process uses more than this many bytes.
    pub fn max_memory(mut self, bytes: u64) -> Self {
        self.limits.memory = Some(bytes);
        self
    }

    /// Makes the limit on memory count only what each run or transaction adds to the process, for a host that has data
    /// of its own. The default is then a share of the memory that is left.
    pub fn beside_host(mut self) -> Self {
        self.limits.counts_growth = true;
        self
    }

    /// Gives up after this long.
    pub fn timeout(mut self, time: Duration) -> Self {
        self.limits.time = Some(time);
        self
    }

    /// Reports progress to this monitor, and lets it cancel the run.
    pub fn monitor(mut self, monitor: &Monitor) -> Self {
        self.monitor = monitor.clone();
        self
    }

    /// Records the work of each clause, which slows the run a little. Transactions are not recorded.
    pub fn statistics(mut self, statistics: &Statistics) -> Self {
        self.statistics = Some(statistics.clone());
        self
    }

    /// How to compute the model of a program with these options.
    pub(super) fn evaluation(&self, program: &Checked) -> Result<Evaluation, Error> {
        let threshold = match &self.threshold {
            Some(text) => parse_threshold(text, &program.domain).map_err(Error::usage)?,
            None => program.domain.unbounded(),
        };
        let &Self { top, engine, ref trace, .. } = self;
        Ok(Evaluation {
            question: Question::Model,
            threshold,
            top,
            bindings: self.bindings.clone(),
            engine,
            trace: trace.clone(),
            settings: self.settings(),
        })
    }

    fn settings(&self) -> Settings {
        let workers =
            self.workers.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        Settings {
            workers,
            limits: self.limits,
            monitor: self.monitor.clone(),
            statistics: self.statistics.clone(),
            cluster: self.cluster.clone(),
            leaves_results: false,
        }
    }
}
