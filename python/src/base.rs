//! A knowledge base that any thread may use. Calls take turns, and one that waits for its turn can be interrupted too.

use crate::errors::{Message, messages, misuse};
use crate::program::{IS_IN_FUNCTION, Proof, Run, proof};
use crate::results::{Answers, Model};
use crate::tables::Table;
use crate::waiting::{POLL_INTERVAL, Resident};
use pyo3::prelude::*;
use sqclp::{Error, KnowledgeBase, Monitor, Transaction};
use std::sync::{Condvar, Mutex};

enum State {
    Idle(Resident<KnowledgeBase>),
    /// A call has taken the knowledge base out.
    Busy,
    Closed,
}

#[pyclass(frozen, module = "sqclp._native")]
pub struct Base {
    state: Mutex<State>,
    changed: Condvar,
    monitor: Monitor,
    process: u32,
}

/// A call's turn, which ends when this is dropped. Without a knowledge base in it, that is then closed.
struct Turn<'a> {
    owner: &'a Base,
    base: Option<Resident<KnowledgeBase>>,
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        let base = self.base.take().filter(|_| !std::thread::panicking());
        *self.owner.state.lock().expect("no panic") = base.map_or(State::Closed, State::Idle);
        self.owner.changed.notify_all();
    }
}

impl Base {
    pub fn new(base: Resident<KnowledgeBase>, monitor: Monitor) -> Self {
        Self {
            state: Mutex::new(State::Idle(base)),
            changed: Condvar::new(),
            monitor,
            process: std::process::id(),
        }
    }

    /// The GIL must not be held.
    fn turn(&self) -> PyResult<Turn<'_>> {
        // A thread of the parent may have had the lock when the process forked.
        if self.process != std::process::id() {
            return Err(Python::attach(|py| {
                misuse(py, "a knowledge base cannot be used after fork; open it in this process")
            }));
        }
        loop {
            let is_busy = |state: &mut State| matches!(state, State::Busy);
            let waited =
                self.changed.wait_timeout_while(self.state.lock().expect("no panic"), POLL_INTERVAL, is_busy);
            match std::mem::replace(&mut *waited.expect("no panic").0, State::Busy) {
                State::Idle(base) => return Ok(Turn { owner: self, base: Some(base) }),
                State::Closed => return Ok(Turn { owner: self, base: None }),
                State::Busy => {}
            }
            Python::attach(|py| match IS_IN_FUNCTION.get() {
                true => {
                    Err(misuse(py, "a function of a program cannot use a knowledge base that is at work"))
                }
                false => py.check_signals(),
            })?;
        }
    }

    fn run<T: Send + 'static>(
        &self,
        py: Python,
        progress: &Py<PyAny>,
        work: impl FnOnce(&mut KnowledgeBase) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        py.detach(|| {
            let turn = self.turn()?;
            let base = turn
                .base
                .as_ref()
                .ok_or_else(|| Python::attach(|py| misuse(py, "the knowledge base is closed")))?;
            self.monitor.resume();
            base.wait(&self.monitor, progress, work)
        })
    }
}

type Tables = Vec<(String, Py<Table>)>;

#[pymethods]
impl Base {
    /// Returns the number of the commit, what entered and left the model, and the warnings.
    fn commit(
        &self,
        py: Python,
        text: &str,
        add: Tables,
        remove: Tables,
        progress: Py<PyAny>,
    ) -> PyResult<(u64, (Model, Model), Vec<Message>)> {
        let mut transaction = Transaction::from_text(text);
        transaction = remove
            .iter()
            .fold(transaction, |all, (name, table)| all.retract_table(name, table.get().0.clone()));
        transaction =
            add.iter().fold(transaction, |all, (name, table)| all.assert_table(name, table.get().0.clone()));
        let changes = self.run(py, &progress, move |base| base.commit(&transaction))?;
        let (number, warnings) = (changes.number(), messages(changes.warnings()));
        Ok((number, Model::of_changes(changes), warnings))
    }

    fn commits(&self, py: Python, progress: Py<PyAny>) -> PyResult<u64> {
        self.run(py, &progress, |base| Ok(base.commits()))
    }

    fn model(&self, py: Python, progress: Py<PyAny>) -> PyResult<Model> {
        self.run(py, &progress, |base| base.model()).map(Model::whole)
    }

    fn ask(&self, py: Python, goal: String, run: Run, progress: Py<PyAny>) -> PyResult<Answers> {
        let options = run.options(py, &self.monitor)?;
        self.run(py, &progress, move |base| base.ask(&goal, &options)).map(Answers)
    }

    fn explain(&self, py: Python, atom: String, run: Run, progress: Py<PyAny>) -> PyResult<Proof> {
        let options = run.options(py, &self.monitor)?;
        proof(&self.run(py, &progress, move |base| base.explain(&atom, &options))?)
    }

    /// In a forked child this does nothing, since the threads and the store are the parent's.
    fn close(&self, py: Python) -> PyResult<()> {
        if self.process != std::process::id() {
            return Ok(());
        }
        py.detach(|| self.turn().map(|mut turn| drop(turn.base.take())))
    }
}
