//! The cells of an Arrow array. Dates and times become their ISO constants, and a NaN is missing, as it is to pandas.

use super::periods::{Frequency, is_period};
use crate::input::batch::Block;
use crate::input::dates::{DAY, iso_date, iso_time, iso_timestamp};
use crate::input::raw::RawCell;
use crate::syntax::MAX_NESTING;
use crate::term::{Number, deeper, quoted};
use arrow_array::cast::AsArray;
use arrow_array::types::{self, ArrowPrimitiveType, DecimalType};
use arrow_array::{Array, ArrayAccessor, GenericListArray, OffsetSizeTrait};
use arrow_schema::{DataType, Field, TimeUnit};
use std::ops::Range;

pub(super) trait Column<'a> {
    fn cell(&self, row: usize) -> RawCell<'a>;

    /// As [`Block::fill`]. It is compiled for each type of array, so that its loop makes no call for a cell.
    fn fill(&self, block: &mut Block, column: usize) -> bool;
}

impl<'a, F: Fn(usize) -> RawCell<'a>> Column<'a> for F {
    fn cell(&self, row: usize) -> RawCell<'a> {
        self(row)
    }

    fn fill(&self, block: &mut Block, column: usize) -> bool {
        block.fill(column, self)
    }
}

pub(super) type Cells<'a> = Box<dyn Column<'a> + 'a>;

/// The column that has this cell in each row.
pub(super) fn by_row<'a>(cell: impl Fn(usize) -> RawCell<'a> + 'a) -> Cells<'a> {
    Box::new(cell)
}

/// `None` if the type is not read.
pub(super) fn of<'a>(array: &'a dyn Array, field: &Field) -> Option<Cells<'a>> {
    of_field(array, field, 0)
}

/// A field can give the cells of its array another meaning than their type does.
fn of_field<'a>(array: &'a dyn Array, field: &Field, depth: usize) -> Option<Cells<'a>> {
    let cells = nested(array, depth)?;
    if !is_period(field) {
        return Some(cells);
    }
    let frequency = Frequency::of(field)?;
    Some(by_row(move |row| match cells.cell(row) {
        RawCell::Exact(count) => moment(count.as_integer().and_then(|count| frequency.spell(count))),
        other => other,
    }))
}

fn nested(array: &dyn Array, depth: usize) -> Option<Cells<'_>> {
    let cells = deeper(|| values(array, depth))?;
    Some(match array.nulls().filter(|nulls| nulls.null_count() > 0) {
        Some(nulls) => by_row(move |row| if nulls.is_null(row) { RawCell::Missing } else { cells.cell(row) }),
        None => cells,
    })
}

fn values(array: &dyn Array, depth: usize) -> Option<Cells<'_>> {
    use DataType as Type;
    Some(match array.data_type() {
        _ if depth > MAX_NESTING => return None,
        Type::Null => by_row(|_| RawCell::Missing),
        Type::Boolean => {
            each(array.as_boolean(), |truth| RawCell::Text(if truth { "true" } else { "false" }.into()))
        }
        Type::Int8 => integers::<types::Int8Type>(array),
        Type::Int16 => integers::<types::Int16Type>(array),
        Type::Int32 => integers::<types::Int32Type>(array),
        Type::Int64 => integers::<types::Int64Type>(array),
        Type::UInt8 => integers::<types::UInt8Type>(array),
        Type::UInt16 => integers::<types::UInt16Type>(array),
        Type::UInt32 => integers::<types::UInt32Type>(array),
        Type::UInt64 => {
            each(array.as_primitive::<types::UInt64Type>(), |integer| match i64::try_from(integer) {
                Ok(integer) => RawCell::Exact(Number::integer(integer)),
                Err(_) => RawCell::Number(integer.to_string().into()),
            })
        }
        Type::Float16 => each(array.as_primitive::<types::Float16Type>(), |float| single(float.to_f32())),
        Type::Float32 => each(array.as_primitive::<types::Float32Type>(), single),
        Type::Float64 => each(array.as_primitive::<types::Float64Type>(), RawCell::float),
        Type::Decimal32(..) => decimals::<types::Decimal32Type>(array),
        Type::Decimal64(..) => decimals::<types::Decimal64Type>(array),
        Type::Decimal128(..) => decimals::<types::Decimal128Type>(array),
        Type::Decimal256(..) => decimals::<types::Decimal256Type>(array),
        Type::Utf8 => each(array.as_string::<i32>(), |text| RawCell::text(text.into())),
        Type::LargeUtf8 => each(array.as_string::<i64>(), |text| RawCell::text(text.into())),
        Type::Utf8View => each(array.as_string_view(), |text| RawCell::text(text.into())),
        Type::Binary => each(array.as_binary::<i32>(), RawCell::utf8),
        Type::LargeBinary => each(array.as_binary::<i64>(), RawCell::utf8),
        Type::BinaryView => each(array.as_binary_view(), RawCell::utf8),
        Type::Dictionary(..) if array.as_any_dictionary().values().is_empty() => by_row(|_| RawCell::Missing),
        Type::Dictionary(..) => {
            let dictionary = array.as_any_dictionary();
            let (keys, entries) = (dictionary.normalized_keys(), nested(dictionary.values(), depth + 1)?);
            by_row(move |row| entries.cell(keys[row]))
        }
        Type::List(item) => variable_lists(array.as_list::<i32>(), item, depth)?,
        Type::LargeList(item) => variable_lists(array.as_list::<i64>(), item, depth)?,
        Type::FixedSizeList(item, length) => {
            let length = usize::try_from(*length).ok()?;
            lists(of_field(array.as_fixed_size_list().values(), item, depth + 1)?, move |row| {
                row * length..(row + 1) * length
            })
        }
        other => return temporal(array, other),
    })
}

fn temporal<'a>(array: &'a dyn Array, data_type: &DataType) -> Option<Cells<'a>> {
    use TimeUnit::{Microsecond, Millisecond, Nanosecond, Second};
    let time: Spelling = |seconds, fraction| (seconds >= 0).then(|| iso_time(seconds, fraction));
    Some(match data_type {
        DataType::Date32 => moments::<types::Date32Type>(array, 0, |days, _| iso_date(days)),
        DataType::Date64 => {
            moments::<types::Date64Type>(array, 3, |seconds, _| iso_date(seconds.div_euclid(DAY)))
        }
        DataType::Time32(Second) => moments::<types::Time32SecondType>(array, 0, time),
        DataType::Time32(Millisecond) => moments::<types::Time32MillisecondType>(array, 3, time),
        DataType::Time64(Microsecond) => moments::<types::Time64MicrosecondType>(array, 6, time),
        DataType::Time64(Nanosecond) => moments::<types::Time64NanosecondType>(array, 9, time),
        DataType::Timestamp(Second, _) => moments::<types::TimestampSecondType>(array, 0, iso_timestamp),
        DataType::Timestamp(Millisecond, _) => {
            moments::<types::TimestampMillisecondType>(array, 3, iso_timestamp)
        }
        DataType::Timestamp(Microsecond, _) => {
            moments::<types::TimestampMicrosecondType>(array, 6, iso_timestamp)
        }
        DataType::Timestamp(Nanosecond, _) => {
            moments::<types::TimestampNanosecondType>(array, 9, iso_timestamp)
        }
        DataType::Duration(Second) => seconds::<types::DurationSecondType>(array, 0),
        DataType::Duration(Millisecond) => seconds::<types::DurationMillisecondType>(array, 3),
        DataType::Duration(Microsecond) => seconds::<types::DurationMicrosecondType>(array, 6),
        DataType::Duration(Nanosecond) => seconds::<types::DurationNanosecondType>(array, 9),
        _ => return None,
    })
}

fn each<'a, A: ArrayAccessor + 'a>(array: A, cell: impl Fn(A::Item) -> RawCell<'a> + 'a) -> Cells<'a> {
    by_row(
        #[inline(always)]
        move |row| cell(array.value(row)),
    )
}

fn integers<T: ArrowPrimitiveType<Native: Into<i64>>>(array: &dyn Array) -> Cells<'_> {
    each(array.as_primitive::<T>(), |integer| RawCell::Exact(Number::integer(integer.into())))
}

/// By way of its own shortest digits, so that 0.1 does not become 0.10000000149.
fn single<'a>(float: f32) -> RawCell<'a> {
    RawCell::float(format!("{float:e}").parse().expect("a float reads back"))
}

fn decimals<T: DecimalType>(array: &dyn Array) -> Cells<'_> {
    by_row(|row| RawCell::Number(array.as_primitive::<T>().value_as_string(row).into()))
}

/// Makes a constant of whole seconds and the digits of their fraction.
type Spelling = fn(i64, &str) -> Option<String>;

/// The numbers in the array have so many `digits` after the point.
fn moments<T: ArrowPrimitiveType<Native: Into<i64>>>(
    array: &dyn Array,
    digits: usize,
    spell: Spelling,
) -> Cells<'_> {
    each(array.as_primitive::<T>(), move |count| {
        let (count, unit): (i64, _) = (count.into(), 10i64.pow(digits as u32));
        moment(spell(count.div_euclid(unit), &format!("{:0digits$}", count.rem_euclid(unit))))
    })
}

fn moment<'a>(text: Option<String>) -> RawCell<'a> {
    text.map_or(RawCell::Unreadable("the date or time is out of range"), |text| RawCell::Text(text.into()))
}

fn seconds<T: ArrowPrimitiveType<Native = i64>>(array: &dyn Array, digits: usize) -> Cells<'_> {
    each(array.as_primitive::<T>(), move |count| RawCell::Number(format!("{count}e-{digits}").into()))
}

fn variable_lists<'a, O: OffsetSizeTrait>(
    array: &'a GenericListArray<O>,
    item: &Field,
    depth: usize,
) -> Option<Cells<'a>> {
    let offsets = array.value_offsets();
    Some(lists(of_field(array.values(), item, depth + 1)?, |row| {
        offsets[row].as_usize()..offsets[row + 1].as_usize()
    }))
}

/// Each list is written in the language's syntax.
fn lists<'a>(items: Cells<'a>, range: impl Fn(usize) -> Range<usize> + 'a) -> Cells<'a> {
    let written = move |item: usize| match deeper(|| items.cell(item)) {
        RawCell::Term(list) => Some(list),
        RawCell::Text(text) => Some(quoted(&text)),
        RawCell::Missing | RawCell::Unreadable(_) => None,
        other => {
            Some(other.as_number().map_or_else(|| quoted(&other.spelling()), |number| number.to_string()))
        }
    };
    by_row(move |row| match range(row).map(&written).collect::<Option<Vec<_>>>() {
        Some(items) => RawCell::Term(format!("[{}]", items.join(","))),
        None => RawCell::Unreadable("an item of the list is missing"),
    })
}
