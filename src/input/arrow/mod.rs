//! Reads Parquet and Arrow IPC, a batch of rows at a time. Values keep their types, which `cells` converts. Row numbers
//! serve as lines.

mod cells;
mod periods;

use super::batch::{BATCH_ROWS, Block};
use super::bytes::{BUFFER_BYTES, Bytes};
use super::columns::own_header;
use super::compression::check_ratio;
use super::layout::Selection;
use super::magic::Magic;
use super::raw::RawCell;
use super::table::TableReader;
use crate::error::Diagnostic;
use arrow_array::cast::AsArray;
use arrow_array::{Array, RecordBatch, RecordBatchReader};
use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_schema::{DataType, Field, FieldRef, Fields, Schema};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::file::reader::ChunkReader;
use std::io::{self, BufReader, Read};
use std::ops::Range;

/// A column, or a field inside one.
#[derive(Clone)]
struct Leaf {
    /// With a point between the names on the way, as in `address.city`.
    name: String,
    path: Vec<usize>,
    field: FieldRef,
}

/// What is read of a file.
struct Wanted {
    /// One for each declared column, and with a selection then the predicate and all arguments.
    leaves: Vec<Leaf>,
    selection: Option<Selection>,
}

fn add_leaves(fields: &Fields, outer: Option<&Leaf>, leaves: &mut Vec<Leaf>) {
    for (at, field) in fields.iter().enumerate() {
        let name =
            outer.map_or_else(|| field.name().clone(), |outer| format!("{}.{}", outer.name, field.name()));
        let path = outer.iter().flat_map(|outer| outer.path.iter().copied()).chain([at]).collect();
        let leaf = Leaf { name, path, field: field.clone() };
        match field.data_type() {
            DataType::Struct(inner) => crate::term::deeper(|| add_leaves(inner, Some(&leaf), leaves)),
            // pandas keeps an index without a name in such a column.
            _ if leaf.name.starts_with("__index_level_") => {}
            _ => leaves.push(leaf),
        }
    }
}

fn wanted(reader: &mut TableReader, schema: &Schema) -> Result<Wanted, Diagnostic> {
    let mut all = Vec::new();
    add_leaves(schema.fields(), None, &mut all);
    let names: Vec<&str> = all.iter().map(|leaf| &*leaf.name).collect();
    let (mut positions, selection) = match own_header(&names, reader.rows.shape) {
        Some(own) => own,
        None => (reader.positions_in(&names, "the table")?, None),
    };
    reader.rows.take_marks(positions.iter().map(|&at| names[at]));
    positions.extend(selection.iter().flat_map(|selection| 0..=selection.argument_columns));
    let leaves: Vec<Leaf> = positions.into_iter().map(|at| all[at].clone()).collect();
    let is_read = |field| cells::of(&arrow_array::new_empty_array(Field::data_type(field)), field).is_some();
    let Some(Leaf { name, field, .. }) = leaves.iter().find(|leaf| !is_read(&leaf.field)) else {
        return Ok(Wanted { leaves, selection });
    };
    let kind = match field.extension_type_metadata().filter(|_| periods::is_period(field)) {
        Some(frequency) => format!("the type pandas.period {frequency}"),
        None => format!("the type {}", field.data_type()),
    };
    let error = reader.request.error(format!("the column {name} has {kind}, which is not read"));
    Err(error.hint("convert it to text, numbers, dates or lists of those"))
}

pub(super) fn read(reader: &mut TableReader, magic: Magic, bytes: Bytes) -> Result<(), Diagnostic> {
    let request = reader.request.clone();
    let failed = |cause: io::Error| request.unreadable(&cause);
    let batches: Box<dyn RecordBatchReader> = match (magic, bytes) {
        (Magic::Parquet, Bytes::File(file)) => return read_parquet(reader, file),
        (Magic::Parquet, Bytes::Stream(mut stream)) => {
            let mut all = Vec::new();
            stream.read_to_end(&mut all).map_err(failed)?;
            return read_parquet(reader, ::bytes::Bytes::from(all));
        }
        (Magic::ArrowFile, bytes) => Box::new(
            FileReader::try_new(bytes.into_seekable().map_err(failed)?, None)
                .map_err(|it| request.damaged(it))?,
        ),
        (_, bytes) => {
            let stream = BufReader::with_capacity(BUFFER_BYTES, bytes.into_stream());
            Box::new(StreamReader::try_new(stream, None).map_err(|it| request.damaged(it))?)
        }
    };
    let wanted = wanted(reader, &batches.schema())?;
    read_batches(reader, batches, &wanted)
}

/// Only the wanted columns are decoded.
fn read_parquet(reader: &mut TableReader, file: impl ChunkReader + 'static) -> Result<(), Diagnostic> {
    let (request, size) = (reader.request.clone(), file.len());
    let builder = ParquetRecordBatchReaderBuilder::try_new(file).map_err(|it| request.damaged(it))?;
    let chunks = builder.metadata().row_groups().iter().flat_map(|group| group.columns());
    let expanded =
        chunks.fold(0u64, |sum, chunk| sum.saturating_add(chunk.uncompressed_size().unsigned_abs()));
    check_ratio(size, expanded).map_err(|cause| request.unreadable(&cause))?;
    let mut wanted = wanted(reader, builder.schema())?;
    let mut roots: Vec<usize> = wanted.leaves.iter().map(|leaf| leaf.path[0]).collect();
    roots.sort_unstable();
    roots.dedup();
    wanted
        .leaves
        .iter_mut()
        .for_each(|leaf| leaf.path[0] = roots.partition_point(|&root| root < leaf.path[0]));
    let mask = ProjectionMask::roots(builder.parquet_schema(), roots);
    let batches = builder
        .with_projection(mask)
        .with_batch_size(BATCH_ROWS)
        .build()
        .map_err(|it| request.damaged(it))?;
    read_batches(reader, Box::new(batches), &wanted)
}

fn read_batches(
    reader: &mut TableReader,
    batches: Box<dyn RecordBatchReader>,
    wanted: &Wanted,
) -> Result<(), Diagnostic> {
    let mut line = 1;
    for batch in batches {
        let batch = batch.map_err(|cause| reader.request.damaged(cause))?;
        for start in (0..batch.num_rows()).step_by(BATCH_ROWS) {
            if !reader.should_continue() {
                return Ok(());
            }
            let slice = batch.slice(start, BATCH_ROWS.min(batch.num_rows() - start));
            let columns: Vec<_> = wanted.leaves.iter().map(|leaf| column(&slice, leaf)).collect();
            let lines = line..line + slice.num_rows();
            line = lines.end;
            let fill = |block: &mut Block, column: usize| columns[column].fill(block, column);
            if wanted.selection.is_some() || !reader.rows.push_block(lines.clone(), fill) {
                push_each_row(reader, &columns, lines, wanted);
            }
        }
    }
    Ok(())
}

fn push_each_row(reader: &mut TableReader, columns: &[cells::Cells], lines: Range<usize>, wanted: &Wanted) {
    let declared = reader.rows.shape.columns().count();
    for (row, line) in lines.enumerate() {
        if !reader.should_continue() {
            return;
        }
        if let Some((selection, [predicate, arguments @ ..])) =
            wanted.selection.as_ref().zip(columns.get(declared..))
        {
            let arity = arguments.iter().filter(|it| !matches!(it.cell(row), RawCell::Missing)).count();
            if !matches!(predicate.cell(row), RawCell::Text(name) if selection.takes(&name, arity)) {
                reader.has_other_rows = true;
                continue;
            }
        }
        if let Err(bad) = reader.rows.push(line, |column| columns[column].cell(row)) {
            let problem = format!("row {line}, column {}: {}", wanted.leaves[bad.column].name, bad.problem);
            reader.bad_row(reader.request.error(problem).hint(bad.hint));
        }
    }
}

/// The cells of a leaf, which are missing wherever a struct around it is null.
fn column<'a>(batch: &'a RecordBatch, leaf: &Leaf) -> cells::Cells<'a> {
    let (mut array, mut outer) = (batch.column(leaf.path[0]), Vec::new());
    for &field in &leaf.path[1..] {
        outer.extend(array.nulls());
        array = array.as_struct().column(field);
    }
    let cells = cells::of(array, &leaf.field).expect("its type was checked");
    if leaf.name.ends_with(":term") {
        return cells::by_row(move |row| match cells.cell(row) {
            RawCell::Text(text) => RawCell::Untyped(text),
            other => other,
        });
    }
    if outer.is_empty() {
        return cells;
    }
    cells::by_row(move |row| {
        if outer.iter().any(|nulls| nulls.is_null(row)) { RawCell::Missing } else { cells.cell(row) }
    })
}
