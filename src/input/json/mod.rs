//! Reads JSON: lines as tables and as updates, and a whole `document` as a table. `rows` takes the columns of one value.
//!
//! Numbers are kept as their text, so they lose no digit. Arrays, objects and whole updates are rewritten into the
//! language's own syntax, and the ordinary parser reads them from there.

mod document;
mod rows;

use super::LineReader;
use super::decode::TextStream;
use super::table::TableReader;
use crate::error::{Diagnostic, Source};
use crate::qualification::tuple;
use crate::syntax::{ColumnKind, MAX_NESTING};
use crate::term::{deeper, quoted};
use serde_json::value::RawValue;
use std::collections::BTreeMap;
use std::sync::Arc;

type Object<'a> = BTreeMap<String, &'a RawValue>;

/// The error is a message without a place, which the caller adds.
type Decoded<T> = Result<T, String>;

fn parse<'a, T: serde::Deserialize<'a>>(json: &'a str) -> Decoded<T> {
    serde_json::from_str(json)
        .map_err(|cause| format!("bad JSON: {cause}").replace(" at line 1 column", " at column"))
}

fn text(json: &RawValue) -> Decoded<String> {
    Some(parse::<String>(json.get())?)
        .filter(|text| !text.contains('\0'))
        .ok_or_else(|| "a text cannot hold a zero character".to_owned())
}

fn member<'a>(object: &Object<'a>, name: &str) -> Decoded<&'a RawValue> {
    object.get(name).copied().ok_or_else(|| format!("the key \"{name}\" is missing"))
}

/// The items of the array under the key `name`. A missing key gives none, and any other value counts as one item.
fn items<'a>(object: &Object<'a>, name: &str) -> Decoded<Vec<&'a RawValue>> {
    object.get(name).map_or(Ok(Vec::new()), |&json| {
        if json.get().starts_with('[') { parse(json.get()) } else { Ok(vec![json]) }
    })
}

/// Whether the object is a compound term or a list with a tail, as `--format jsonl` writes them.
fn is_term(object: &Object) -> bool {
    [["arguments", "name"], ["items", "tail"]].iter().any(|keys| object.keys().eq(keys))
}

/// Writes JSON values as terms in the language's syntax, with commas between them.
fn terms(all: &[&RawValue], depth: usize) -> Decoded<String> {
    let term = |json: &RawValue| {
        Ok(match json.get().as_bytes()[0] {
            _ if depth > MAX_NESTING => {
                return Err(format!("this is nested more than {MAX_NESTING} levels deep"));
            }
            b'"' => quoted(&text(json)?),
            b'[' => format!("[{}]", terms(&parse::<Vec<_>>(json.get())?, depth + 1)?),
            b'{' => match parse::<Object>(json.get())? {
                other if !is_term(&other) => {
                    return Err(
                        "an object is a term only with just the keys \"name\" and \"arguments\"".to_owned()
                    );
                }
                list if list.contains_key("tail") => {
                    format!(
                        "[{}|{}]",
                        terms(&items(&list, "items")?, depth + 1)?,
                        terms(&items(&list, "tail")?, depth + 1)?
                    )
                }
                compound => compound_text(&compound, "name", depth + 1)?,
            },
            b'n' => return Err("null is not a term".to_owned()),
            _ => json.get().to_owned(),
        })
    };
    Ok(all.iter().map(|json| deeper(|| term(json))).collect::<Decoded<Vec<_>>>()?.join(","))
}

/// Writes an object as `f(a,b)`, with `f` from the key `name` and the rest from the key "arguments".
fn compound_text(object: &Object, name: &str, depth: usize) -> Decoded<String> {
    let (name, arguments) =
        (quoted(&text(member(object, name)?)?), terms(&items(object, "arguments")?, depth)?);
    Ok(if arguments.is_empty() { name } else { format!("{name}({arguments})") })
}

/// Rewrites an update in JSON as the line of text that means the same, such as `+ road(a,b)#0.9`.
pub(crate) fn update_from_json(line: &Arc<Source>) -> Result<Arc<Source>, Diagnostic> {
    let convert = || {
        let object: Object = parse(&line.text)?;
        if let Some(unknown) = object
            .keys()
            .find(|key| !["commit", "change", "predicate", "arguments", "value"].contains(&key.as_str()))
        {
            return Err(format!("the key \"{unknown}\" means nothing here"));
        }
        if object.len() == 1
            && object.get("commit").is_some_and(|json| !["false", "null"].contains(&json.get()))
        {
            return Ok("commit".to_owned());
        }
        let (atom, value) = (compound_text(&object, "predicate", 0)?, items(&object, "value")?);
        let is_pair = ["cprox(", "pprox("].iter().any(|name| atom.starts_with(name))
            && items(&object, "arguments")?.len() == 3;
        let value = tuple(value.iter().map(|part| terms(&[part], 0)).collect::<Decoded<_>>()?);
        match text(member(&object, "change")?)?.as_str() {
            "remove" => Ok(format!("- {atom}")),
            "add" if value == "()" => Ok(format!("+ {atom}")),
            "add" if is_pair => Ok(format!("+ {},{value})", &atom[..atom.len() - 1])),
            "add" => Ok(format!("+ {atom}#{value}")),
            _ => Err("a change is \"add\" or \"remove\"".to_owned()),
        }
    };
    let usage = r#"write {"change":"add","predicate":"road","arguments":["a","b"],"value":[0.9]}, and {"commit":true}"#;
    let text = convert()
        .map_err(|problem| Diagnostic::error(problem).at(line.place(0..line.text.len())).hint(usage))?;
    Ok(Source::excerpt(&line.name, text, line.line_of(0)))
}

/// The first value of a text and the rest, or why there is none.
fn first_value(text: &str) -> Option<serde_json::Result<(&RawValue, &str)>> {
    let mut values = serde_json::Deserializer::from_str(text).into_iter();
    Some(values.next()?.map(|first| (first, &text[values.byte_offset()..])))
}

fn has_any_extension(reader: &TableReader, extensions: &[&str]) -> bool {
    extensions.iter().any(|extension| reader.request.has_extension(extension))
}

/// Whether a table is JSON, by its name or by its start. `is_final` says that the file ends there.
pub(super) fn is_json(reader: &TableReader, start: &str, is_final: bool) -> bool {
    // A line such as `[1,2]` can also be the one cell of a row.
    let may_be_cells = matches!(reader.rows.shape.arguments, [only] if only.kind == ColumnKind::Term)
        || reader.request.options.separator.is_some()
        || has_any_extension(reader, &["facts"]);
    let start = start.trim_start_matches('\u{feff}').trim_start();
    let is_structure = start.starts_with('{') || (start.starts_with('[') && !may_be_cells);
    let starts_with_value = || match first_value(start) {
        Some(Ok((_, rest))) => rest.split(['\n', '\r']).next().is_none_or(|it| it.trim().is_empty()),
        // Text that breaks off is JSON if it has come as far as a key.
        Some(Err(cause)) => cause.is_eof() && (!is_final || start.contains("\":")),
        None => false,
    };
    has_any_extension(reader, &["jsonl", "ndjson", "json"]) || (is_structure && starts_with_value())
}

/// Whether the text is not one row on each line.
fn is_document(reader: &TableReader, text: &str, is_final: bool) -> bool {
    let is_named_lines = has_any_extension(reader, &["jsonl", "ndjson"]);
    let has_records = |json: &RawValue| {
        parse::<Vec<&RawValue>>(json.get()).is_ok_and(|all| all.into_iter().any(rows::is_record))
    };
    match first_value(text) {
        Some(Ok((first, _))) if first.get().contains(['\n', '\r']) => true,
        Some(Ok((first, rest))) => {
            is_final && rest.trim().is_empty() && (!is_named_lines || has_records(first))
        }
        Some(Err(cause)) => !is_named_lines || (cause.is_eof() && !is_final),
        None => false,
    }
}

/// Reads all rows. `text` is what has been read of the stream so far.
pub(super) fn read(
    reader: &mut TableReader,
    mut stream: TextStream,
    mut text: String,
) -> Result<(), Diagnostic> {
    if is_document(reader, &text, stream.finished) {
        while !stream.finished {
            stream.read_more(&mut text, 1)?;
        }
        reader.messages.append(&mut stream.notes);
        return document::read(reader, &text);
    }
    let mut lines = LineReader::resume(reader.request.name(), stream, text);
    while let Some(line) = lines.next().filter(|_| reader.should_continue()).transpose()? {
        let mut take = || rows::push(reader, rows::Row::parse(&line.text)?, line.line_of(0));
        if let Some(Err(problem)) = (!line.text.trim().is_empty()).then(&mut take) {
            let hint = "each line is an object with the declared names as keys, or an array of the columns";
            reader.bad_row(Diagnostic::error(problem).at(line.place(0..line.text.len())).hint(hint));
        }
    }
    reader.messages.extend(lines.take_notes());
    Ok(())
}
