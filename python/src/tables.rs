//! Tables on their way in. A stream of Arrow's C interface is handed to the engine as Arrow IPC, a slice at a time.

use crate::terms::from_python;
use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_array::{ArrayRef, RecordBatch, RecordBatchOptions, RecordBatchReader};
use arrow_ipc::writer::StreamWriter;
use arrow_schema::{ArrowError, DataType, Field, FieldRef, Schema, SchemaRef};
use arrow_select::take::{TakeOptions, take};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyCapsule, PyDict, PyString};
use std::io::{self, Cursor, Read};
use std::sync::Arc;

/// How many rows are encoded at a time. More spreads the cost of a batch, and leaves the cache.
const SLICE_ROWS: usize = 1 << 13;

#[pyclass(frozen, module = "sqclp._native")]
pub struct Table(pub sqclp::Table);

#[pymethods]
impl Table {
    /// From the result of `__arrow_c_stream__`.
    #[staticmethod]
    fn from_arrow(py: Python, capsule: &Bound<PyCapsule>) -> PyResult<Self> {
        let pointer = capsule.pointer_checked(Some(c"arrow_array_stream"))?;
        // SAFETY: By Arrow's protocol, a capsule of this name holds an `ArrowArrayStream`. This moves the stream out and
        // marks the original as released, which the capsule's destructor checks.
        let stream = unsafe { FFI_ArrowArrayStream::from_raw(pointer.as_ptr().cast()) };
        let read = || {
            let reader = RecordBatchStreamReader::try_new(stream)?;
            Ok((reader.schema(), reader.collect::<Result<Vec<_>, _>>()?))
        };
        let (schema, batches) =
            py.detach(read).map_err(|cause: ArrowError| PyValueError::new_err(cause.to_string()))?;
        let slices: Arc<[RecordBatch]> = batches.iter().flat_map(slices).collect();
        let field = |field: &FieldRef| {
            let plain = Field::new(field.name(), entry_type(field.data_type()).clone(), true);
            plain.with_metadata(field.metadata().clone())
        };
        let schema = Arc::new(Schema::new(Vec::from_iter(schema.fields().iter().map(field))));
        Ok(Self(sqclp::Table::from_reader(move || IpcStream {
            schema: Arc::clone(&schema),
            slices: Arc::clone(&slices),
            next: 0,
            writer: None,
            encoded: Cursor::default(),
        })))
    }

    /// With `names`, the columns are found by those, and otherwise by position.
    #[staticmethod]
    fn from_rows(rows: &Bound<PyAny>, names: Option<Vec<String>>) -> PyResult<Self> {
        let row = |row: PyResult<Bound<PyAny>>| {
            let row = row?;
            if row.is_instance_of::<PyString>()
                || row.is_instance_of::<PyBytes>()
                || row.is_instance_of::<PyDict>()
            {
                return Err(PyTypeError::new_err(format!("a row is a tuple, and not {}", row.repr()?)));
            }
            row.try_iter()?.map(|cell| from_python(&cell?)).collect::<PyResult<Vec<_>>>()
        };
        let rows = rows.try_iter()?.map(row).collect::<PyResult<Vec<_>>>()?;
        let Some(names) = names else { return Ok(Self(sqclp::Table::from_rows(rows))) };
        let document = stacker::grow(8 << 20, || {
            serde_json::to_vec(&serde_json::json!({ "columns": names, "data": rows }))
        });
        Ok(Self(sqclp::Table::from_bytes(document.map_err(io::Error::from)?)))
    }
}

/// The type of a column's cells, which for a categorical one is that of its categories.
fn entry_type(column: &DataType) -> &DataType {
    if let DataType::Dictionary(_, entries) = column { entries } else { column }
}

/// A slice of a column that holds only its own cells. Otherwise all categories would be compared for each slice, and all
/// the text of a column of views copied.
fn compacted(column: &ArrayRef) -> Result<ArrayRef, ArrowError> {
    let column = match column.as_any_dictionary_opt() {
        Some(categorical) => {
            take(categorical.values(), categorical.keys(), Some(TakeOptions { check_bounds: true }))?
        }
        None => Arc::clone(column),
    };
    Ok(match column.data_type() {
        DataType::Utf8View => Arc::new(column.as_string_view().gc()),
        DataType::BinaryView => Arc::new(column.as_binary_view().gc()),
        _ => column,
    })
}

/// Views inside a list or a struct are not compacted, so a batch with those stays whole.
fn slices(batch: &RecordBatch) -> impl Iterator<Item = RecordBatch> {
    let nests_views = |cells: &DataType| cells.is_nested() && cells.to_string().contains("View");
    let has_views = batch.columns().iter().any(|column| nests_views(entry_type(column.data_type())));
    let step = if has_views { usize::MAX } else { SLICE_ROWS };
    (0..batch.num_rows())
        .step_by(step)
        .map(move |start| batch.slice(start, step.min(batch.num_rows() - start)))
}

struct IpcStream {
    schema: SchemaRef,
    slices: Arc<[RecordBatch]>,
    next: usize,
    writer: Option<StreamWriter<Vec<u8>>>,
    encoded: Cursor<Vec<u8>>,
}

impl IpcStream {
    /// Encodes the schema or the next slice. A stream may end without a mark.
    fn encode_more(&mut self) -> Result<(), ArrowError> {
        let writer = match &mut self.writer {
            None => self.writer.insert(StreamWriter::try_new(Vec::new(), &self.schema)?),
            Some(writer) => {
                if let Some(slice) = self.slices.get(self.next) {
                    let columns = slice.columns().iter().map(compacted).collect::<Result<_, _>>()?;
                    let options = RecordBatchOptions::new().with_row_count(Some(slice.num_rows()));
                    writer.write(&RecordBatch::try_new_with_options(
                        Arc::clone(&self.schema),
                        columns,
                        &options,
                    )?)?;
                }
                self.next += 1;
                writer
            }
        };
        self.encoded.get_mut().clear();
        self.encoded.set_position(0);
        std::mem::swap(self.encoded.get_mut(), writer.get_mut());
        Ok(())
    }
}

impl Read for IpcStream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.encoded.position() == self.encoded.get_ref().len() as u64 {
            self.encode_more().map_err(io::Error::other)?;
        }
        self.encoded.read(buffer)
    }
}
