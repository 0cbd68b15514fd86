//! The native module of the Python package, over the public API of `sqclp`. `python/sqclp` gives it its public form.
//!
//! `program` and `base` are the two kinds of object that compute, and `waiting` runs them without the GIL. `terms`,
//! `tables` and `results` convert what goes in and out, and `errors` what goes wrong.

mod base;
#[path = "../../src/bin/sqclp-eval/command/mod.rs"]
mod command;
mod errors;
mod program;
mod results;
mod tables;
mod terms;
mod waiting;

use pyo3::prelude::*;

/// Runs `sqclp-eval` with these arguments, and returns its exit status.
#[pyfunction]
fn run_command(py: Python, arguments: Vec<std::ffi::OsString>) -> u8 {
    py.detach(|| command::run(arguments))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<program::Program>()?;
    module.add_class::<base::Base>()?;
    module.add_class::<results::Model>()?;
    module.add_class::<results::Answers>()?;
    module.add_class::<results::Frame>()?;
    module.add_class::<tables::Table>()?;
    module.add_function(wrap_pyfunction!(run_command, module)?)
}
