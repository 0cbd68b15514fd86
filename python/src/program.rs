//! A loaded program, and the options of loading and running it.

use crate::base::Base;
use crate::errors::{Message, messages, misuse};
use crate::results::{Answers, Model};
use crate::tables::Table;
use crate::terms::{from_python, to_python};
use crate::waiting::{Resident, wait};
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use sqclp::{Explanation, LoadOptions, Monitor, RunOptions, Term};
use std::cell::Cell;
use std::path::PathBuf;
use std::time::Duration;

thread_local! {
    /// Whether the engine is waiting for this thread's host function.
    pub static IS_IN_FUNCTION: Cell<bool> = const { Cell::new(false) };
}

/// `sqclp._options.Run`, which has checked the ranges.
#[derive(FromPyObject)]
pub struct Run {
    threshold: Option<String>,
    top: Option<usize>,
    bind: Vec<(String, Py<PyAny>)>,
    workers: Option<usize>,
    timeout: Option<f64>,
    max_memory: Option<u64>,
    max_rounds: Option<u32>,
}

impl Run {
    pub fn options(&self, py: Python, monitor: &Monitor) -> PyResult<RunOptions> {
        let mut options = RunOptions::default().monitor(monitor).beside_host();
        for (name, value) in &self.bind {
            let term = from_python(value.bind(py))?
                .ok_or_else(|| misuse(py, &format!("{name} is bound to a missing value")))?;
            options = options.bind(name, term);
        }
        options = self.threshold.iter().fold(options, RunOptions::threshold);
        options = self.top.into_iter().fold(options, RunOptions::top);
        options = self.workers.into_iter().fold(options, RunOptions::workers);
        options = self.timeout.map(Duration::from_secs_f64).into_iter().fold(options, RunOptions::timeout);
        options = self.max_memory.into_iter().fold(options, RunOptions::max_memory);
        Ok(self.max_rounds.into_iter().fold(options, RunOptions::max_rounds))
    }
}

/// `sqclp._options.Load`.
#[derive(FromPyObject)]
pub struct Load {
    tables: Vec<(String, Py<Table>)>,
    files: Vec<(String, PathBuf)>,
    proximities: Option<Py<Table>>,
    functions: Vec<(String, Py<PyAny>)>,
    facts_dir: Option<PathBuf>,
    timeout: Option<f64>,
    max_memory: Option<u64>,
}

impl Load {
    fn options(self, monitor: &Monitor) -> LoadOptions {
        let mut options = LoadOptions::default().monitor(monitor).beside_host();
        options = self
            .tables
            .iter()
            .fold(options, |options, (name, table)| options.table(name, table.get().0.clone()));
        options = self.files.into_iter().fold(options, |options, (name, file)| options.input(name, file));
        options = self
            .proximities
            .iter()
            .fold(options, |options, table| options.proximities(table.get().0.clone()));
        for (name, function) in self.functions {
            options = options.function(&name, move |operands| Ok(call(&function, operands)?));
        }
        options = self.facts_dir.into_iter().fold(options, LoadOptions::facts_dir);
        options = self.timeout.map(Duration::from_secs_f64).into_iter().fold(options, LoadOptions::timeout);
        self.max_memory.into_iter().fold(options, LoadOptions::max_memory)
    }
}

fn call(function: &Py<PyAny>, operands: &[Term]) -> PyResult<Option<Term>> {
    Python::attach(|py| {
        let operands =
            PyTuple::new(py, operands.iter().map(|it| to_python(py, it)).collect::<PyResult<Vec<_>>>()?)?;
        let was_inside = IS_IN_FUNCTION.replace(true);
        let result = function.bind(py).call1(operands);
        IS_IN_FUNCTION.set(was_inside);
        from_python(&result?)
    })
}

/// A proof as JSON, as a tree of text, and as DOT.
pub type Proof = (String, String, String);

pub fn proof(explanation: &Explanation) -> PyResult<Proof> {
    let (mut text, mut dot) = (Vec::new(), Vec::new());
    explanation.write_text(&mut text)?;
    explanation.write_dot(&mut dot)?;
    let json = serde_json::to_string(explanation).map_err(std::io::Error::from)?;
    Ok((json, String::from_utf8(text)?, String::from_utf8(dot)?))
}

#[pyclass(frozen, module = "sqclp._native")]
pub struct Program(sqclp::Program);

impl Program {
    fn run<T: Send>(
        py: Python,
        run: &Run,
        progress: &Py<PyAny>,
        work: impl FnOnce(&RunOptions) -> Result<T, sqclp::Error> + Send,
    ) -> PyResult<T> {
        let monitor = Monitor::default();
        let options = run.options(py, &monitor)?;
        py.detach(|| wait(&monitor, progress, move || work(&options)))
    }
}

#[pymethods]
impl Program {
    /// From a file if there is a path, and otherwise from the text.
    #[new]
    fn new(py: Python, text: &str, path: Option<PathBuf>, load: Load, progress: Py<PyAny>) -> PyResult<Self> {
        let monitor = Monitor::default();
        let options = load.options(&monitor);
        let work = || {
            path.map_or_else(
                || sqclp::Program::from_text(text, &options),
                |path| sqclp::Program::from_file(path, &options),
            )
        };
        py.detach(|| wait(&monitor, &progress, work)).map(Self)
    }

    fn warnings(&self) -> Vec<Message> {
        messages(self.0.warnings())
    }

    fn outputs(&self) -> Vec<(&str, usize)> {
        self.0.outputs().collect()
    }

    fn materialize(&self, py: Python, run: Run, progress: Py<PyAny>) -> PyResult<Model> {
        Self::run(py, &run, &progress, |options| self.0.materialize(options)).map(Model::whole)
    }

    fn ask(&self, py: Python, goal: &str, run: Run, progress: Py<PyAny>) -> PyResult<Answers> {
        Self::run(py, &run, &progress, |options| self.0.ask(goal, options)).map(Answers)
    }

    fn explain(&self, py: Python, atom: &str, run: Run, progress: Py<PyAny>) -> PyResult<Proof> {
        proof(&Self::run(py, &run, &progress, |options| self.0.explain(atom, options))?)
    }

    fn open(&self, py: Python, store: Option<PathBuf>, run: Run, progress: Py<PyAny>) -> PyResult<Base> {
        let monitor = Monitor::default();
        let options = run.options(py, &monitor)?;
        let work = || store.map_or_else(|| self.0.open(&options), |store| self.0.open_store(store, &options));
        let base = py.detach(|| wait(&monitor, &progress, work))?;
        Ok(Base::new(Resident::start(base)?, monitor))
    }
}
