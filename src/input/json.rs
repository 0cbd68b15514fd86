//! Reads JSON Lines, as tables and as updates.
//!
//! Numbers are kept as their text, so they lose no digit. Arrays, objects and whole updates are rewritten into the
//! language's own syntax, and the ordinary parser reads them from there.

use super::batch::RawCell;
use super::decode::TextStream;
use super::table::TableReader;
use super::{InputFile, LineReader};
use crate::error::{Diagnostic, Source};
use crate::qualification::tuple;
use crate::syntax::MAX_NESTING;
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

pub(super) fn is_json_lines(request: &InputFile, start: &str) -> bool {
    let is_object = || parse::<Object>(start.trim_start().split(['\n', '\r']).next().unwrap_or("")).is_ok();
    ["jsonl", "ndjson", "json"].iter().any(|extension| request.has_extension(extension)) || is_object()
}

/// Reads all rows. `text` is what has been read of the stream so far.
pub(super) fn read(reader: &mut TableReader, stream: TextStream, text: String) -> Result<(), Diagnostic> {
    let mut lines = LineReader::resume(reader.request.name(), stream, text);
    while let Some(line) = lines.next().filter(|_| reader.should_continue()).transpose()? {
        if let Err(problem) = take_row(reader, &line) {
            let hint = "each line is an object with the declared names as keys, or an array of the columns";
            reader.bad_row(Diagnostic::error(problem).at(line.place(0..line.text.len())).hint(hint));
        }
    }
    reader.messages.extend(lines.take_notes());
    Ok(())
}

fn take_row(reader: &mut TableReader, line: &Source) -> Decoded<()> {
    let shape = reader.rows.shape;
    let columns: Vec<&RawValue> = match line.text.trim_start().as_bytes().first() {
        None => return Ok(()),
        Some(b'[') => parse(&line.text)?,
        Some(_) => {
            let object: Object = parse(&line.text)?;
            let (keys, values): (Vec<&String>, Vec<&RawValue>) =
                object.iter().map(|(key, value)| (key, *value)).unzip();
            let found = shape.find_in(&keys);
            // A line as `--format jsonl` writes it, which may belong to another predicate.
            if object.contains_key("predicate")
                && object.contains_key("arguments")
                && (found.is_empty() || found.contains(&None))
            {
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
                    .collect()
            } else {
                let value = |(at, column): (Option<usize>, &crate::syntax::Column)| {
                    at.map_or_else(|| member(&object, &column.name), |at| Ok(values[at]))
                };
                found.into_iter().zip(shape.columns()).map(value).collect::<Decoded<_>>()?
            }
        }
    };
    if columns.len() != shape.columns().count() {
        return Err(format!(
            "this line has {} columns instead of {}",
            columns.len(),
            shape.columns().count()
        ));
    }
    let raw_cell = |json: &RawValue| {
        Ok(match json.get().as_bytes()[0] {
            b'"' => RawCell::Text(text(json)?.into()),
            b'[' | b'{' => RawCell::Term(terms(&[json], 0)?),
            b'n' => RawCell::Missing,
            b't' | b'f' => RawCell::Text(json.get().to_owned().into()),
            _ => RawCell::Number(json.get().to_owned().into()),
        })
    };
    let cells = columns.into_iter().map(raw_cell).collect::<Decoded<Vec<RawCell>>>()?;
    let pushed = reader.rows.push(line.line_of(0), |column| cells[column].clone());
    pushed.map_err(|bad| format!("{}: {}; {}", reader.rows.column(bad.column).name, bad.problem, bad.hint))
}
