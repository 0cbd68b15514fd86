//! Takes the declared columns from one JSON value: an object's keys, or an array's items.

use super::{Decoded, Object, is_term, items, member, parse, terms, text};
use crate::input::Shape;
use crate::input::raw::RawCell;
use crate::input::table::{TableReader, normalized};
use serde_json::value::RawValue;

pub(super) enum Row<'a> {
    Object(Object<'a>),
    /// `None` stands for an absent key.
    Cells(Vec<Option<&'a RawValue>>),
}

impl<'a> Row<'a> {
    pub fn of(json: &'a RawValue) -> Decoded<Self> {
        Self::parse(json.get())
    }

    pub fn parse(json: &'a str) -> Decoded<Self> {
        match json.trim_start().starts_with('[') {
            true => Ok(Self::Cells(parse::<Vec<&RawValue>>(json)?.into_iter().map(Some).collect())),
            false => parse(json).map(Self::Object),
        }
    }

    /// Whether the object is a line of a model, or has any declared column.
    pub fn has_columns(object: &Object, shape: &Shape) -> bool {
        is_fact(object)
            || shape.columns().any(|column| column.name.contains('.') && find(object, &column.name).is_some())
    }
}

/// Whether it is an object that is not the form of a term.
pub(super) fn is_record(json: &RawValue) -> bool {
    json.get().starts_with('{') && parse::<Object>(json.get()).is_ok_and(|object| !is_term(&object))
}

fn is_fact(object: &Object) -> bool {
    object.contains_key("predicate") && object.contains_key("arguments")
}

/// The value of a key. A name with points may also be a path through nested objects.
fn find<'a>(object: &Object<'a>, name: &str) -> Option<&'a RawValue> {
    let own = |name: &str| {
        let loose = || {
            let wanted = normalized(name);
            object.iter().find(|(key, _)| normalized(key) == wanted).map(|(_, value)| value)
        };
        object.get(name).or_else(loose).copied()
    };
    own(name).or_else(|| {
        name.match_indices('.')
            .find_map(|(at, _)| find(&parse(own(&name[..at])?.get()).ok()?, &name[at + 1..]))
    })
}

pub(super) fn push(reader: &mut TableReader, row: Row, line: usize) -> Decoded<()> {
    let shape = reader.rows.shape;
    let cells = match row {
        Row::Cells(cells) => cells,
        Row::Object(object) => {
            match Vec::from_iter(shape.columns().map(|column| find(&object, &column.name))) {
                // A line as `--format jsonl` writes it, which may belong to another predicate.
                found if is_fact(&object) && (found.is_empty() || found.iter().any(Option::is_none)) => {
                    let arguments = items(&object, "arguments")?;
                    if shape.predicate != Some(&text(member(&object, "predicate")?)?)
                        || arguments.len() != shape.arguments.len()
                    {
                        reader.has_other_rows = true;
                        return Ok(());
                    }
                    arguments
                        .into_iter()
                        .chain(items(&object, "value")?.into_iter().take(shape.value.len()))
                        .map(Some)
                        .collect()
                }
                found => found,
            }
        }
    };
    if cells.len() != shape.columns().count() {
        return Err(format!("this line has {} columns instead of {}", cells.len(), shape.columns().count()));
    }
    let allows_absence = reader.request.options.missing.is_some();
    let cells = cells.into_iter().zip(shape.columns()).map(|(json, column)| match json {
        Some(json) => raw_cell(json, &column.name),
        None if allows_absence => Ok(RawCell::Missing),
        None => {
            Err(format!("the key \"{}\" is missing; with missing=skip, such a row adds no fact", column.name))
        }
    });
    let cells = cells.collect::<Decoded<Vec<RawCell>>>()?;
    let pushed = reader.rows.push(line, |column| cells[column].clone());
    pushed.map_err(|bad| format!("{}: {}; {}", reader.rows.column(bad.column).name, bad.problem, bad.hint))
}

fn raw_cell<'a>(json: &'a RawValue, column: &str) -> Decoded<RawCell<'a>> {
    Ok(match json.get().as_bytes()[0] {
        b'"' => RawCell::Text(text(json)?.into()),
        b'{' if is_record(json) => {
            let key = parse::<Object>(json.get())?.into_keys().next().unwrap_or_else(|| "key".to_owned());
            return Err(format!(
                "{column} is an object; declare the keys that you want of it, as in '{column}.{key}'"
            ));
        }
        b'[' | b'{' => RawCell::Term(terms(&[json], 0)?),
        b'n' => RawCell::Missing,
        b't' | b'f' => RawCell::Text(json.get().into()),
        _ => RawCell::Number(json.get().into()),
    })
}
