//! Reads a table or a view of an SQLite database, which is opened read-only. Values keep the types that they have there.
//!
//! The table is the one that the options name, or the one named like the predicate, or the only one. Columns are matched
//! by name, or by position if their number is right and fewer than half of the names match. Row numbers serve as lines.

use super::batch::RawCell;
use super::table::TableReader;
use crate::error::{Diagnostic, Severity};
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags};
use std::io::Read;
use std::path::Path;

pub(super) fn is_database(path: &Path) -> bool {
    let mut start = [0; 16];
    // Looking into a pipe would take its first bytes away.
    path.is_file()
        && std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == *b"SQLite format 3\0"
}

pub(super) fn read(reader: &mut TableReader) -> Result<(), Diagnostic> {
    let (request, shape) = (reader.request, reader.rows.shape);
    let error = |problem: String| request.locate(Diagnostic::error(format!("{}: {problem}", request.name())));
    let failed = |cause: rusqlite::Error| error(cause.to_string());
    let database =
        Connection::open_with_flags(Path::new(".").join(&request.path), OpenFlags::SQLITE_OPEN_READ_ONLY)
            .map_err(failed)?;
    let mut listing = database
        .prepare(
            "SELECT name FROM sqlite_schema WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*'",
        )
        .map_err(failed)?;
    let tables: Vec<String> =
        listing.query_map([], |row| row.get(0)).and_then(Iterator::collect).map_err(failed)?;
    let wanted = request.options.table.as_deref().or(shape.predicate).unwrap_or_default();
    let only = tables.first().filter(|_| tables.len() == 1 && request.options.table.is_none());
    let table = tables.iter().find(|name| name.eq_ignore_ascii_case(wanted)).or(only).ok_or_else(|| {
        error(format!("there is no table {wanted}"))
            .hint(format!("add table=NAME to the directive; the database has: {}", tables.join(", ")))
    })?;

    let mut query =
        database.prepare(&format!("SELECT * FROM \"{}\"", table.replace('"', "\"\""))).map_err(failed)?;
    let (names, count) = (query.column_names().collect::<Vec<_>>(), shape.columns().count());
    let found = shape.find_in(&names);
    let positions: Vec<usize> = match found.iter().copied().collect() {
        Some(positions) => positions,
        None if names.len() == count && found.iter().flatten().count() * 2 < count => {
            let note =
                format!("{}: took the columns of {table} by position: {}", request.name(), names.join(", "));
            reader.messages.push(Diagnostic::new(Severity::Note, note));
            (0..count).collect()
        }
        None => {
            let missing: Vec<&str> =
                shape.columns().zip(&found).filter(|(_, at)| at.is_none()).map(|(it, _)| &*it.name).collect();
            return Err(error(format!("{table} has no column named {}", missing.join(" or ")))
                .hint(format!("it has: {}", names.join(", "))));
        }
    };
    let (mut rows, mut number) = (query.raw_query(), 0);
    while let Some(row) = rows.next().map_err(failed)?.filter(|_| reader.should_continue()) {
        number += 1;
        let raw_cell = |column: usize| match row.get_ref_unwrap(positions[column]) {
            ValueRef::Integer(integer) => RawCell::Number(integer.to_string().into()),
            ValueRef::Real(real) => RawCell::Number(format!("{real:?}").into()),
            ValueRef::Text(bytes) => std::str::from_utf8(bytes)
                .ok()
                .filter(|it| !it.contains('\0'))
                .map_or(RawCell::Missing, |it| RawCell::Text(it.into())),
            ValueRef::Null | ValueRef::Blob(_) => RawCell::Missing,
        };
        if let Err(bad) = reader.rows.push(number, raw_cell) {
            let problem = format!(
                "row {number} of {table}, column {}: {}",
                reader.rows.column(bad.column).name,
                bad.problem
            );
            reader.bad_row(error(problem).hint(format!(
                "{}; NULL and binary data count as missing, and a view can leave such rows out",
                bad.hint
            )));
        }
    }
    Ok(())
}
