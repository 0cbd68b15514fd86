//! Terms as Python objects, and back.

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyFloat, PyInt, PyList, PyString, PyTuple};
use sqclp::Term;

/// As in the engine.
const MAX_NESTING: usize = 500;
const MODULE: &str = "sqclp._terms";

/// The caller's thread may have a small stack.
fn deeper<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 << 10, 4 << 20, level)
}

/// `None` for a missing value.
pub fn from_python(object: &Bound<PyAny>) -> PyResult<Option<Term>> {
    within(MAX_NESTING, object)
}

fn within(depth: usize, object: &Bound<PyAny>) -> PyResult<Option<Term>> {
    let item = |item: &Bound<PyAny>| {
        let inner = depth
            .checked_sub(1)
            .ok_or_else(|| PyValueError::new_err(format!("a term is nested more than {MAX_NESTING} deep")))?;
        deeper(|| within(inner, item))?
            .ok_or_else(|| PyValueError::new_err("a missing value cannot be part of a term"))
    };
    let items = |all: &Bound<PyAny>| all.try_iter()?.map(|it| item(&it?)).collect::<PyResult<Vec<Term>>>();
    let is_a = |class: &str| object.is_instance(&object.py().import(MODULE)?.getattr(class)?);
    Ok(Some(match () {
        () if object.is_none() => return Ok(None),
        () if object.is_instance_of::<PyString>() => Term::Constant(object.extract()?),
        () if object.is_instance_of::<PyBool>() => Term::Constant(object.is_truthy()?.to_string()),
        // As in a table, an integer beyond 64 bits is text.
        () if object.is_instance_of::<PyInt>() => {
            object.extract().map(Term::Integer).or_else(|_| object.str()?.extract().map(Term::Constant))?
        }
        () if object.is_instance_of::<PyFloat>() => match object.extract::<f64>()? {
            float if float.is_nan() => return Ok(None),
            float if float.is_infinite() => {
                return Err(PyValueError::new_err("an infinite number is not a term"));
            }
            float => Term::Decimal(float),
        },
        () if object.is_instance_of::<PyList>() || object.is_instance_of::<PyTuple>() => {
            Term::List(items(object)?)
        }
        () if is_a("Compound")? => Term::Compound {
            name: object.getattr("name")?.extract()?,
            arguments: items(&object.getattr("arguments")?)?,
        },
        () if is_a("Improper")? => Term::Improper {
            items: items(&object.getattr("items")?)?,
            tail: item(&object.getattr("tail")?)?.into(),
        },
        () => return within(depth, &object.py().import(MODULE)?.call_method1("plain", (object,))?),
    }))
}

pub fn to_python<'py>(py: Python<'py>, term: &Term) -> PyResult<Bound<'py, PyAny>> {
    let all =
        |terms: &[Term]| terms.iter().map(|it| deeper(|| to_python(py, it))).collect::<PyResult<Vec<_>>>();
    let class = |name: &str| py.import(MODULE)?.getattr(name);
    match term {
        Term::Integer(integer) => integer.into_bound_py_any(py),
        Term::Decimal(decimal) => decimal.into_bound_py_any(py),
        Term::Constant(text) => text.into_bound_py_any(py),
        Term::List(items) => all(items)?.into_bound_py_any(py),
        Term::Compound { name, arguments } => {
            class("Compound")?.call1((name, PyTuple::new(py, all(arguments)?)?))
        }
        Term::Improper { items, tail } => {
            class("Improper")?.call1((PyTuple::new(py, all(items)?)?, deeper(|| to_python(py, tail))?))
        }
        other => class("Unknown")?.call1((other.to_string(),)),
    }
}
