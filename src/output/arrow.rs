//! Writes a table with typed columns as Parquet or as an Arrow IPC stream, a batch of rows at a time.

use super::Format;
use super::columns::ColumnType;
use super::typed::{Cell, RowSource};
use crate::term::{Terms, View};
use arrow_array::builder::{Float64Builder, Int64Builder, StringBuilder};
use arrow_array::{ArrayRef, RecordBatch};
use arrow_ipc::writer::StreamWriter;
use arrow_schema::{Field, Schema};
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;
use std::io::{self, Write};
use std::sync::Arc;

/// A batch ends after this many rows. More compresses a little better, and holds more memory.
const BATCH_ROWS: usize = 1 << 16;
/// It also ends when a column has this much text, which must stay far below the 2 GB that Arrow's offsets reach.
const BATCH_BYTES: usize = 1 << 28;

enum Builder {
    Integers(Int64Builder),
    Decimals(Float64Builder),
    Texts(StringBuilder),
    Terms(StringBuilder),
}

impl Builder {
    fn new(column: ColumnType) -> Self {
        match column {
            ColumnType::Integer => Self::Integers(Int64Builder::new()),
            ColumnType::Decimal => Self::Decimals(Float64Builder::new()),
            ColumnType::Text => Self::Texts(StringBuilder::new()),
            ColumnType::Term => Self::Terms(StringBuilder::new()),
        }
    }

    /// Returns whether the column is full.
    fn push(&mut self, cell: Cell, terms: &Terms) -> bool {
        let number = || if let Cell::Term(term) = cell { terms.number(term) } else { None };
        match (&mut *self, cell) {
            (Self::Integers(all), _) => all.append_option(number().and_then(|it| it.as_integer())),
            (Self::Decimals(all), Cell::Value(value)) => all.append_value(value),
            (Self::Decimals(all), _) => all.append_option(number().map(|it| it.to_nearest_f64())),
            (Self::Texts(all) | Self::Terms(all), Cell::Text(text)) => all.append_value(text),
            (Self::Terms(all), Cell::Term(term)) => all.append_value(terms.show(term)),
            (Self::Texts(all), Cell::Term(term)) if let View::Symbol(text) = terms.view(term) => {
                all.append_value(text)
            }
            (Self::Texts(all) | Self::Terms(all), _) => all.append_null(),
        }
        matches!(self, Self::Texts(all) | Self::Terms(all) if all.values_slice().len() > BATCH_BYTES)
    }

    fn finish(&mut self) -> ArrayRef {
        match self {
            Self::Integers(all) => Arc::new(all.finish()),
            Self::Decimals(all) => Arc::new(all.finish()),
            Self::Texts(all) | Self::Terms(all) => Arc::new(all.finish()),
        }
    }
}

/// Both write to a buffer, which is passed on after each batch. Parquet's writer cannot take any `Write`.
enum Writer {
    Parquet(Box<ArrowWriter<Vec<u8>>>),
    Stream(Box<StreamWriter<Vec<u8>>>),
}

impl Writer {
    fn new(format: Format, schema: &Arc<Schema>) -> io::Result<Self> {
        if format == Format::Arrow {
            return StreamWriter::try_new(Vec::new(), schema)
                .map(|it| Self::Stream(it.into()))
                .map_err(io::Error::other);
        }
        let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
        Ok(Self::Parquet(ArrowWriter::try_new(Vec::new(), Arc::clone(schema), Some(properties))?.into()))
    }

    /// `None` ends the table.
    fn write(&mut self, batch: Option<&RecordBatch>, out: &mut dyn Write) -> io::Result<()> {
        let buffer = match self {
            Self::Parquet(writer) => {
                match batch {
                    Some(batch) => writer.write(batch)?,
                    None => drop(writer.finish()?),
                }
                writer.inner_mut()
            }
            Self::Stream(writer) => {
                batch.map_or(Ok(()), |batch| writer.write(batch)).map_err(io::Error::other)?;
                batch.map_or_else(|| writer.finish(), |_| Ok(())).map_err(io::Error::other)?;
                writer.get_mut()
            }
        };
        out.write_all(buffer)?;
        buffer.clear();
        Ok(())
    }
}

pub(super) fn write(
    format: Format,
    columns: &[(String, ColumnType)],
    rows: RowSource,
    terms: &Terms,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut builders: Vec<Builder> = columns.iter().map(|column| Builder::new(column.1)).collect();
    let field = |((name, column), builder): (&(String, ColumnType), &mut Builder)| {
        let mark = if *column == ColumnType::Term { column.mark() } else { "" };
        Field::new(format!("{name}{mark}"), builder.finish().data_type().clone(), true)
    };
    let schema = Arc::new(Schema::new(columns.iter().zip(&mut builders).map(field).collect::<Vec<_>>()));
    let (mut writer, mut count) = (Writer::new(format, &schema)?, 0);
    let mut flush = |builders: &mut [Builder]| {
        let batch =
            RecordBatch::try_new(Arc::clone(&schema), builders.iter_mut().map(Builder::finish).collect());
        writer.write(Some(&batch.map_err(io::Error::other)?), out)
    };
    rows(&mut |row| {
        let full =
            builders.iter_mut().zip(row).map(|(builder, &cell)| usize::from(builder.push(cell, terms)));
        count = if full.sum::<usize>() > 0 { 0 } else { (count + 1) % BATCH_ROWS };
        if count == 0 { flush(&mut builders) } else { Ok(()) }
    })?;
    flush(&mut builders)?;
    writer.write(None, out)
}
