//! How each format spells a term and a value.
//!
//! A CSV cell must read back as the same term, so a text that looks like a number, a term or a spreadsheet formula is
//! written in the language's syntax.

use crate::input::{looks_like_term, plain_number};
use crate::qualification::{Domain, Part};
use crate::term::{Term, Terms, View, deeper, write_symbol};

/// A way to write results.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Format {
    /// The language's own syntax.
    #[default]
    Text,
    /// Comma-separated, with a header.
    Csv,
    /// One JSON object on each line.
    JsonLines,
    /// A Graphviz graph, for the binary predicates of a model.
    Dot,
    /// As `Csv`, but the header has each column's type, so a column of texts needs no quotes of the language.
    PlainCsv,
    /// Parquet with typed columns, for a model or answers.
    Parquet,
    /// The same table as an Arrow IPC stream.
    Arrow,
}

/// How a line of text is spelled.
#[derive(Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(super) enum Syntax {
    Text,
    Csv,
    JsonLines,
    Dot,
}

impl Format {
    /// Whether a model or answers are written as one table with typed columns.
    pub(super) fn is_typed(self) -> bool {
        matches!(self, Self::PlainCsv | Self::Parquet | Self::Arrow)
    }

    /// The syntax in which `what` is written, if not as such a table.
    pub(super) fn syntax(self, what: &str) -> std::io::Result<Syntax> {
        Ok(match self {
            Self::Text => Syntax::Text,
            Self::Csv | Self::PlainCsv => Syntax::Csv,
            Self::JsonLines => Syntax::JsonLines,
            Self::Dot => Syntax::Dot,
            Self::Parquet | Self::Arrow => {
                let problem = format!("{self:?} holds a model or answers, not {what}");
                return Err(std::io::Error::new(std::io::ErrorKind::Unsupported, problem));
            }
        })
    }
}

/// Whether a text can be a cell as it is: it reads back as itself, and no spreadsheet takes it for a formula.
fn is_plain_cell(text: &str) -> bool {
    let is_risky =
        text.starts_with(['=', '+', '-', '@', '\u{feff}']) || text.contains('\r') || text.trim() != text;
    !text.is_empty() && !is_risky && !looks_like_term(text) && plain_number(text, false).is_none()
}

/// Whether a cell needs the language's syntax, which its column's name must then announce.
pub(super) fn needs_term_syntax(term: Term, terms: &Terms) -> bool {
    match terms.view(term) {
        View::Number(_) => false,
        View::Symbol(text) => !is_plain_cell(text),
        View::Compound(..) => true,
    }
}

pub(super) fn write_cell(cell: &[u8], out: &mut Vec<u8>) {
    if !cell.iter().any(|byte| b",;\"\n\t".contains(byte)) {
        return out.extend_from_slice(cell);
    }
    out.push(b'"');
    cell.iter().for_each(|&byte| out.extend(std::iter::repeat_n(byte, if byte == b'"' { 2 } else { 1 })));
    out.push(b'"');
}

/// A quoted string in which Graphviz finds no escape and no entity.
pub(crate) fn dot_string(text: &str) -> String {
    format!(
        "\"{}\"",
        text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace('\n', "\\n")
    )
}

/// The name of the column for each stored part.
pub(crate) fn value_columns(domain: &Domain) -> Vec<String> {
    let parts = &domain.parts()[..domain.width()];
    let name = |(at, part): (usize, &Part)| {
        let same = |others: &[Part]| others.iter().filter(|other| *other == part).count();
        let number = if same(parts) > 1 { same(&parts[..=at]).to_string() } else { String::new() };
        format!("{part:?}{number}").to_lowercase()
    };
    parts.iter().enumerate().map(name).collect()
}

impl Syntax {
    pub(super) fn write_name(self, name: &str, out: &mut Vec<u8>) {
        match self {
            Self::Csv if is_plain_cell(name) => write_cell(name.as_bytes(), out),
            Self::Csv => write_cell(crate::term::quoted(name).as_bytes(), out),
            Self::JsonLines => serde_json::to_writer(out, name).expect("a vector takes all"),
            Self::Text | Self::Dot => write_symbol(name, out),
        }
    }

    pub(super) fn write_term(self, term: Term, terms: &Terms, out: &mut Vec<u8>) {
        match (self, terms.view(term)) {
            (Self::Dot, _) => out.extend(dot_string(&terms.show(term)).bytes()),
            (Self::Text, _) | (_, View::Number(_)) => terms.write(term, out),
            (_, View::Symbol(name)) if term != Term::NIL => self.write_name(name, out),
            (Self::Csv, _) => write_cell(terms.show(term).as_bytes(), out),
            (Self::JsonLines, _) => deeper(|| self.write_json_structure(term, terms, out)),
        }
    }

    fn write_json_structure(self, mut term: Term, terms: &Terms, out: &mut Vec<u8>) {
        let mut items = Vec::new();
        while let View::Compound(Term::CONS, &[first, rest]) = terms.view(term) {
            items.push(first);
            term = rest;
        }
        let array = |items: &[Term], out: &mut Vec<u8>| {
            out.push(b'[');
            separated(items, out, |&item, out| self.write_term(item, terms, out));
            out.push(b']');
        };
        match terms.view(term) {
            _ if term == Term::NIL => return array(&items, out),
            View::Compound(Term::ANY, _) if items.is_empty() => {
                out.extend(format!("{{\"unknown\":\"{}\"", terms.show(term)).bytes())
            }
            View::Compound(functor, arguments) if items.is_empty() => {
                out.extend(b"{\"name\":");
                self.write_term(functor, terms, out);
                out.extend(b",\"arguments\":");
                array(arguments, out);
            }
            _ => {
                out.extend(b"{\"items\":");
                array(&items, out);
                out.extend(b",\"tail\":");
                self.write_term(term, terms, out);
            }
        }
        out.push(b'}');
    }
}

/// Writes items with commas between them.
#[inline]
pub(super) fn separated<T>(items: &[T], out: &mut Vec<u8>, mut write: impl FnMut(&T, &mut Vec<u8>)) {
    for (at, item) in items.iter().enumerate() {
        if at > 0 {
            out.push(b',');
        }
        write(item, out);
    }
}

/// The parts of a value as numbers with commas between them.
#[inline]
pub(super) fn write_numbers(parts: &[f64], out: &mut Vec<u8>) {
    separated(parts, out, |&part, out| Domain::write_parts(&[part], out));
}

/// Whether a line belongs to a whole result, or is a change that leaves or enters one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sign {
    None,
    Remove,
    Add,
}

impl Sign {
    /// What starts each line.
    pub fn prefix(self, format: Syntax) -> &'static str {
        match (format, self) {
            (Syntax::JsonLines, Self::None) => "{",
            (Syntax::JsonLines, Self::Remove) => "{\"change\":\"remove\",",
            (Syntax::JsonLines, Self::Add) => "{\"change\":\"add\",",
            (_, Self::None) => "",
            (Syntax::Csv, Self::Remove) => "remove,",
            (Syntax::Csv, Self::Add) => "add,",
            (_, Self::Remove) => "- ",
            (_, Self::Add) => "+ ",
        }
    }
}

pub(super) fn not_drawable(what: &str) -> std::io::Error {
    std::io::Error::new(
        std::io::ErrorKind::Unsupported,
        format!("DOT draws binary predicates and proofs, not {what}"),
    )
}
