//! Writes a model as text, CSV, JSON lines or DOT.
//!
//! In every format a line is three fixed texts around the arguments and the value, so those are built once for each
//! predicate. The CSV header takes a pass of its own, to find the columns that need the syntax of terms.

use super::Model;
use super::format::{
    Format, Sign, Syntax, dot_string, needs_term_syntax, not_drawable, separated, value_columns,
    write_numbers,
};
use super::model::Extension;
use super::sorted::{Lines, Spellings};
use crate::program::Signature;
use crate::term::Term;
use foldhash::HashSet;
use std::io::{self, Write};

/// The columns of a CSV table.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub(super) struct Columns {
    pub has_predicate: bool,
    /// Rows with fewer arguments get empty cells.
    pub arguments: usize,
}

impl Columns {
    /// Those of one table that holds all these predicates.
    pub fn of(extensions: &[&Extension]) -> Self {
        let arguments = extensions.iter().map(|extension| extension.signature.arity).max().unwrap_or(0);
        Self { has_predicate: extensions.len() != 1 || arguments == 0, arguments }
    }
}

impl Model {
    /// Writes the model as facts, sorted by predicate and arguments, then best first.
    pub fn write_text(&self, out: &mut impl Write) -> io::Result<()> {
        self.write(Format::Text, out)
    }

    /// Writes the model in the order of [`Self::write_text`]. DOT has only the binary predicates, and needs one.
    pub fn write(&self, format: Format, out: &mut impl Write) -> io::Result<()> {
        self.write_some(&self.extensions.iter().collect::<Vec<_>>(), format, out)
    }

    /// The extensions that the format can write. DOT takes only binary predicates, and it is an error if there are
    /// none.
    pub(super) fn drawable<'a>(
        &self,
        mut extensions: Vec<&'a Extension>,
        format: Format,
    ) -> io::Result<Vec<&'a Extension>> {
        extensions.retain(|extension| format != Format::Dot || extension.signature.arity == 2);
        if format == Format::Dot && extensions.is_empty() {
            Err(not_drawable("a model without one"))
        } else {
            Ok(extensions)
        }
    }

    pub(super) fn write_some(
        &self,
        extensions: &[&Extension],
        format: Format,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        if format.is_typed() {
            return self.write_typed(extensions, format, out);
        }
        let (extensions, format) = (self.drawable(extensions.to_vec(), format)?, format.syntax("a model")?);
        let columns = Columns::of(&extensions);
        match format {
            Syntax::Csv => writeln!(out, "{}", self.header(&extensions, columns))?,
            Syntax::Dot => writeln!(out, "digraph model {{")?,
            Syntax::Text | Syntax::JsonLines => {}
        }
        extensions
            .iter()
            .try_for_each(|extension| self.write_extension(extension, format, Sign::None, columns, out))?;
        if format == Syntax::Dot { writeln!(out, "}}") } else { Ok(()) }
    }

    pub(super) fn write_changes(&self, format: Syntax, sign: Sign, out: &mut dyn Write) -> io::Result<()> {
        let columns = Columns { has_predicate: true, arguments: 0 };
        self.extensions
            .iter()
            .try_for_each(|extension| self.write_extension(extension, format, sign, columns, out))
    }

    /// For each argument, whether some line in this process needs the syntax of terms there.
    pub(super) fn term_columns(&self, extension: &Extension) -> Vec<bool> {
        let (mut has_terms, mut checked) =
            (vec![false; extension.signature.arity], HashSet::<Term>::default());
        let extension = extension.local();
        self.fetch_texts(&extension);
        extension.for_each(&mut |row, _| {
            for (&term, has_terms) in row.iter().zip(&mut has_terms) {
                if !*has_terms && term.as_small().is_none() && !checked.contains(&term) {
                    *has_terms = needs_term_syntax(term, self.terms());
                    checked.extend((!*has_terms).then_some(term));
                }
            }
        });
        has_terms
    }

    fn header(&self, extensions: &[&Extension], columns: Columns) -> String {
        let mut has_terms = vec![false; columns.arguments];
        for found in extensions.iter().flat_map(|extension| self.term_columns_of_each_process(extension)) {
            has_terms.iter_mut().zip(found).for_each(|(has_terms, found)| *has_terms |= found);
        }
        let arguments = has_terms
            .iter()
            .zip(1..)
            .map(|(&has_terms, number)| format!("arg{number}{}", if has_terms { ":term" } else { "" }));
        let names = columns
            .has_predicate
            .then(|| "predicate".to_owned())
            .into_iter()
            .chain(arguments)
            .chain(value_columns(self.domain()));
        names.collect::<Vec<_>>().join(",")
    }

    fn write_extension(
        &self,
        extension: &Extension,
        format: Syntax,
        sign: Sign,
        columns: Columns,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        if extension.remote_shards().next().is_some() {
            return self.write_merged(extension, format, columns, out);
        }
        let lines = self.lines(extension);
        lines.write(self.threads, out, self.line_writer(&lines, &extension.signature, format, sign, columns))
    }

    /// A function that appends one of these lines to a buffer, given its ranks and its value.
    pub(super) fn line_writer(
        &self,
        lines: &Lines,
        signature: &Signature,
        format: Syntax,
        sign: Sign,
        columns: Columns,
    ) -> impl Fn(&[u32], &[f64], &mut Vec<u8>) + Sync + use<'_> {
        let spellings =
            Spellings::new(&lines.terms, |term, text| format.write_term(term, self.terms(), text));
        let mut name = Vec::new();
        format.write_name(&signature.name, &mut name);
        let (name, has_arguments) = (String::from_utf8_lossy(&name), signature.arity > 0);
        let has_value = self.domain().width() > 0;
        let when = |condition: bool, text: &'static str| if condition { text } else { "" };
        let padding = ",".repeat(columns.arguments.saturating_sub(signature.arity));
        // What stands before the arguments, before the value, and after it.
        let [start, middle, end] = match format {
            Syntax::Text => [
                format!("{name}{}", when(has_arguments, "(")),
                format!("{}{}", when(has_arguments, ")"), when(has_value, "#")),
                "\n".to_owned(),
            ],
            Syntax::Csv => {
                let start = if columns.has_predicate {
                    format!("{name}{}", when(has_arguments, ","))
                } else {
                    String::new()
                };
                [start, format!("{padding}{}", when(has_value, ",")), "\n".to_owned()]
            }
            Syntax::JsonLines => [
                format!(r#""predicate":{name},"arguments":["#),
                when(has_value, r#"],"value":["#).to_owned(),
                "]}\n".to_owned(),
            ],
            Syntax::Dot => {
                let label = dot_string(&if columns.has_predicate {
                    format!("{name}{}", when(has_value, " "))
                } else {
                    String::new()
                });
                ["  ".to_owned(), format!(" [label={}", &label[..label.len() - 1]), "\"];\n".to_owned()]
            }
        };
        let start = format!("{}{start}", sign.prefix(format));
        move |ranks, value, text| {
            text.extend_from_slice(start.as_bytes());
            match format {
                Syntax::Dot => {
                    text.extend([spellings.get(ranks[0]), spellings.get(ranks[1])].join(&b" -> "[..]))
                }
                _ => separated(ranks, text, |&rank, text| text.extend_from_slice(spellings.get(rank))),
            }
            text.extend_from_slice(middle.as_bytes());
            match format {
                Syntax::Text | Syntax::Dot if has_value => self.domain().write(value, text),
                _ => write_numbers(value, text),
            }
            text.extend_from_slice(end.as_bytes());
        }
    }
}
