//! Reads a table or a view of an SQLite database, which is opened read-only. Values keep the types that they have there.
//! Row numbers serve as lines.

use super::raw::RawCell;
use super::table::TableReader;
use crate::database::Reader;
use crate::error::Diagnostic;
use crate::term::Number;
use rusqlite::Connection;
use rusqlite::functions::FunctionFlags;
use rusqlite::types::{Value, ValueRef};

/// SQLite checks the limits after this many of its instructions. More costs less, and stops a slow view later.
const STEPS_PER_CHECK: i32 = 10_000;

type Function = fn(&[f64]) -> f64;

/// SQLite's mathematical functions, by name and number of arguments. Most builds of it have them, and so views use them,
/// but the bundled one does not.
#[rustfmt::skip]
const MATHEMATICS: &[(&str, i32, Function)] = &[
    ("sqrt", 1, |x| x[0].sqrt()), ("exp", 1, |x| x[0].exp()), ("pow", 2, |x| x[0].powf(x[1])), ("power", 2, |x| x[0].powf(x[1])),
    ("ln", 1, |x| positive(x[0]).ln()), ("log", 1, |x| positive(x[0]).log10()), ("log10", 1, |x| positive(x[0]).log10()),
    ("log2", 1, |x| positive(x[0]).log2()), ("log", 2, |x| positive(x[1]).ln() / positive(positive(x[0]).ln())),
    ("ceil", 1, |x| x[0].ceil()), ("ceiling", 1, |x| x[0].ceil()), ("floor", 1, |x| x[0].floor()), ("trunc", 1, |x| x[0].trunc()),
    ("mod", 2, |x| x[0] % x[1]), ("pi", 0, |_| std::f64::consts::PI),
    ("degrees", 1, |x| x[0].to_degrees()), ("radians", 1, |x| x[0].to_radians()), ("atan2", 2, |x| x[0].atan2(x[1])),
    ("sin", 1, |x| x[0].sin()), ("cos", 1, |x| x[0].cos()), ("tan", 1, |x| x[0].tan()),
    ("asin", 1, |x| x[0].asin()), ("acos", 1, |x| x[0].acos()), ("atan", 1, |x| x[0].atan()),
    ("sinh", 1, |x| x[0].sinh()), ("cosh", 1, |x| x[0].cosh()), ("tanh", 1, |x| x[0].tanh()),
    ("asinh", 1, |x| x[0].asinh()), ("acosh", 1, |x| x[0].acosh()), ("atanh", 1, |x| x[0].atanh()),
];
/// These give an integer back as it is.
const ROUNDING: [&str; 4] = ["ceil", "ceiling", "floor", "trunc"];

fn positive(number: f64) -> f64 {
    if number > 0.0 { number } else { f64::NAN }
}

/// As in SQLite, a result outside a function's domain is NULL.
fn add_mathematics(connection: &Connection) -> rusqlite::Result<()> {
    let flags =
        FunctionFlags::SQLITE_UTF8 | FunctionFlags::SQLITE_DETERMINISTIC | FunctionFlags::SQLITE_INNOCUOUS;
    MATHEMATICS.iter().try_for_each(|&(name, arity, function)| {
        connection.create_scalar_function(name, arity, flags, move |call| {
            let number = |at: usize| match call.get_raw(at) {
                ValueRef::Integer(integer) => Some(integer as f64),
                ValueRef::Real(real) => Some(real),
                ValueRef::Text(text) => std::str::from_utf8(text).ok()?.trim().parse().ok(),
                ValueRef::Null | ValueRef::Blob(_) => None,
            };
            if let Some(ValueRef::Integer(whole)) = ROUNDING.contains(&name).then(|| call.get_raw(0)) {
                return Ok(Value::Integer(whole));
            }
            let result = (0..call.len()).map(number).collect::<Option<Vec<_>>>().map(|all| function(&all));
            Ok(result.filter(|it| !it.is_nan()).map_or(Value::Null, Value::Real))
        })
    })
}

pub(super) fn read(reader: &mut TableReader) -> Result<(), Diagnostic> {
    let request = reader.request.clone();
    let mut database = Reader::open(&request.path, false).map_err(|cause| request.error(cause))?;
    let outcome = read_table(reader, &mut database.connection);
    if database.is_undisturbed() {
        outcome
    } else {
        Err(request.error("it was changed while it was read").hint("run again"))
    }
}

fn read_table(reader: &mut TableReader, database: &mut Connection) -> Result<(), Diagnostic> {
    let (request, alarm) = (reader.request.clone(), reader.alarm.clone());
    let failed = |cause: rusqlite::Error| request.error(cause);
    add_mathematics(database).map_err(failed)?;
    database.progress_handler(STEPS_PER_CHECK, Some(move || alarm.raised().is_some())).map_err(failed)?;
    let mut listing = database
        .prepare(
            "SELECT name FROM sqlite_schema WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*'",
        )
        .map_err(failed)?;
    let tables: Vec<String> =
        listing.query_map([], |row| row.get(0)).and_then(Iterator::collect).map_err(failed)?;
    let table = &tables[reader.choose(&tables, "table", &[])?];
    let mut query =
        database.prepare(&format!("SELECT * FROM \"{}\"", table.replace('"', "\"\""))).map_err(failed)?;
    let positions = reader.positions_in(&query.column_names().collect::<Vec<_>>(), table)?;
    let (mut rows, mut number) = (query.raw_query(), 0);
    while let Some(row) = rows.next().map_err(failed)?.filter(|_| reader.should_continue()) {
        number += 1;
        let raw_cell = |column: usize| match row.get_ref_unwrap(positions[column]) {
            ValueRef::Integer(integer) => RawCell::Exact(Number::integer(integer)),
            ValueRef::Real(real) => RawCell::Number(format!("{real:?}").into()),
            ValueRef::Text(bytes) => RawCell::utf8(bytes),
            ValueRef::Null => RawCell::Missing,
            ValueRef::Blob(_) => RawCell::Unreadable("the value is binary data"),
        };
        if let Err(bad) = reader.rows.push(number, raw_cell) {
            let problem = format!(
                "row {number} of {table}, column {}: {}",
                reader.rows.column(bad.column).name,
                bad.problem
            );
            reader.bad_row(
                request.error(problem).hint(format!("{}; a view can leave such rows out", bad.hint)),
            );
        }
    }
    Ok(())
}
