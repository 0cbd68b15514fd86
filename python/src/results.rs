//! Results on their way out. A [`Frame`] gives its columns away once, to Arrow's C interface or to NumPy, without a copy.

use crate::errors::{Message, messages, raised};
use crate::terms::to_python;
use arrow_array::builder::LargeStringBuilder;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{ArrayRef, Float64Array, Int64Array, RecordBatch, RecordBatchIterator, RecordBatchOptions};
use arrow_schema::{Field, Schema};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyDict, PyList};
use sqclp::{Changes, Column};
use std::sync::Arc;

enum Source {
    Whole(sqclp::Model),
    Added(Arc<Changes>),
    Removed(Arc<Changes>),
}

#[pyclass(frozen, module = "sqclp._native")]
pub struct Model(Source);

impl Model {
    pub fn whole(model: sqclp::Model) -> Self {
        Self(Source::Whole(model))
    }

    /// What has entered the model, and what has left it.
    pub fn of_changes(changes: Changes) -> (Self, Self) {
        let changes = Arc::new(changes);
        (Self(Source::Added(Arc::clone(&changes))), Self(Source::Removed(changes)))
    }

    fn model(&self) -> &sqclp::Model {
        match &self.0 {
            Source::Whole(model) => model,
            Source::Added(changes) => changes.added(),
            Source::Removed(changes) => changes.removed(),
        }
    }
}

#[pymethods]
impl Model {
    fn counts(&self, py: Python) -> Vec<(String, usize, usize)> {
        py.detach(|| {
            self.model().counts().iter().map(|(name, arity, count)| (name.to_owned(), arity, count)).collect()
        })
    }

    fn frame(&self, py: Python, name: &str, arity: usize) -> PyResult<Frame> {
        py.detach(|| self.model().columns(name, arity)).map(Frame).map_err(|error| raised(py, &error))
    }
}

#[pyclass(frozen, module = "sqclp._native")]
pub struct Answers(pub sqclp::Answers);

#[pymethods]
impl Answers {
    fn count(&self) -> usize {
        self.0.len()
    }

    fn warnings(&self) -> Vec<Message> {
        messages(self.0.warnings())
    }

    fn frame(&self, py: Python) -> PyResult<Frame> {
        py.detach(|| self.0.columns()).map(Frame).map_err(|error| raised(py, &error))
    }
}

#[pyclass(module = "sqclp._native")]
pub struct Frame(Vec<(String, Column)>);

/// The distinct texts or terms of a column. `None` if it has numbers.
fn distinct<'py>(py: Python<'py>, column: &Column) -> PyResult<Option<Bound<'py, PyList>>> {
    match column {
        Column::Texts { texts, .. } => PyList::new(py, texts).map(Some),
        Column::Terms { terms, .. } => {
            PyList::new(py, terms.iter().map(|it| to_python(py, it)).collect::<PyResult<Vec<_>>>()?).map(Some)
        }
        _ => Ok(None),
    }
}

#[pymethods]
impl Frame {
    /// The name of each column, and whether it has mixed terms.
    fn columns(&self) -> Vec<(&str, bool)> {
        self.0.iter().map(|(name, column)| (&**name, matches!(column, Column::Terms { .. }))).collect()
    }

    /// The cells of one column in some rows.
    fn cells<'py>(
        &self,
        py: Python<'py>,
        column: usize,
        start: usize,
        stop: usize,
    ) -> PyResult<Bound<'py, PyList>> {
        fn part<T>(all: &[T], start: usize, stop: usize) -> &[T] {
            all.get(start..stop.min(all.len())).unwrap_or_default()
        }
        match &self.0[column].1 {
            Column::Integers(all) => PyList::new(py, part(all, start, stop)),
            Column::Decimals(all) => PyList::new(py, part(all, start, stop)),
            Column::Texts { texts, cells, .. } => {
                PyList::new(py, part(cells, start, stop).iter().map(|&it| &texts[it as usize]))
            }
            Column::Terms { terms, cells, .. } => {
                let objects = part(cells, start, stop).iter().map(|&it| to_python(py, &terms[it as usize]));
                PyList::new(py, objects.collect::<PyResult<Vec<_>>>()?)
            }
            _ => Err(unknown_column()),
        }
    }

    /// Each column as an array of numbers, or as its distinct objects and an array of positions among those.
    fn take_arrays<'py>(&mut self, py: Python<'py>) -> PyResult<Vec<(Option<Bound<'py, PyList>>, Array)>> {
        self.0.drain(..).map(|(_, column)| Ok((distinct(py, &column)?, Array(column)))).collect()
    }

    /// A capsule with an Arrow stream. Mixed terms are texts in the language's syntax, under a name that ends in `:term`.
    fn take_stream<'py>(&mut self, py: Python<'py>, rows: usize) -> PyResult<Bound<'py, PyCapsule>> {
        let columns = std::mem::take(&mut self.0);
        let arrays: PyResult<Vec<_>> = py.detach(|| columns.into_iter().map(to_arrow).collect());
        let (fields, arrays): (Vec<Field>, Vec<ArrayRef>) = arrays?.into_iter().unzip();
        let (schema, options) =
            (Arc::new(Schema::new(fields)), RecordBatchOptions::new().with_row_count(Some(rows)));
        let batch = RecordBatch::try_new_with_options(Arc::clone(&schema), arrays, &options);
        let stream = FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new([batch], schema)));
        PyCapsule::new_with_value(py, stream, c"arrow_array_stream")
    }
}

fn unknown_column() -> PyErr {
    PyValueError::new_err("the engine gave a column of an unknown type")
}

fn to_arrow((name, column): (String, Column)) -> PyResult<(Field, ArrayRef)> {
    let expanded = |texts: &[String], cells: &[u32]| {
        let bytes = cells.iter().map(|&it| texts[it as usize].len()).sum();
        let mut all = LargeStringBuilder::with_capacity(cells.len(), bytes);
        cells.iter().for_each(|&it| all.append_value(&texts[it as usize]));
        Arc::new(all.finish())
    };
    let (name, array): (_, ArrayRef) = match column {
        Column::Integers(all) => (name, Arc::new(Int64Array::from(all))),
        Column::Decimals(all) => (name, Arc::new(Float64Array::from(all))),
        Column::Texts { texts, cells, .. } => (name, expanded(&texts, &cells)),
        Column::Terms { terms, cells, .. } => {
            (format!("{name}:term"), expanded(&Vec::from_iter(terms.iter().map(ToString::to_string)), &cells))
        }
        _ => return Err(unknown_column()),
    };
    Ok((Field::new(name, array.data_type().clone(), true), array))
}

/// Memory that a NumPy array may use as its own. NumPy keeps this object alive, and nothing else touches the cells.
#[pyclass(module = "sqclp._native")]
pub struct Array(Column);

#[pymethods]
impl Array {
    #[getter]
    fn __array_interface__<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (code, length, address) = match &mut self.0 {
            Column::Integers(all) => ("=i8", all.len(), all.as_mut_ptr().expose_provenance()),
            Column::Decimals(all) => ("=f8", all.len(), all.as_mut_ptr().expose_provenance()),
            Column::Texts { cells, .. } | Column::Terms { cells, .. } => {
                ("=u4", cells.len(), cells.as_mut_ptr().expose_provenance())
            }
            _ => return Err(unknown_column()),
        };
        let interface = PyDict::new(py);
        interface.set_item("version", 3)?;
        interface.set_item("typestr", code)?;
        interface.set_item("shape", (length,))?;
        interface.set_item("data", (address, false))?;
        Ok(interface)
    }
}
