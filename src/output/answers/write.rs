//! Writes answers as text, CSV or JSON lines, one line for each answer.
//!
//! Only the first batch from the solver writes the CSV header. Later batches are unknown by then, so the header of open
//! answers declares every binding as a term and always has a column for constraints.

use super::Answers;
use crate::output::format::{
    Format, Sign, Syntax, needs_term_syntax, not_drawable, value_columns, write_cell, write_numbers,
};
use crate::program::Field;
use crate::qualification::Domain;
use std::io::{self, Write};

impl Answers {
    /// Writes a line such as `X = oslo, W = (0.9,2)` or `yes` for each answer, and `no` if there are none.
    pub fn write_text(&self, out: &mut impl Write) -> io::Result<()> {
        self.write(Format::Text, out)
    }

    /// In CSV each variable is a column, and in JSON a key. Only text says `no`.
    pub fn write(&self, format: Format, out: &mut impl Write) -> io::Result<()> {
        if format.is_typed() {
            return self.write_typed(format, out);
        }
        let format = format.syntax("answers")?;
        match format {
            Syntax::Text | Syntax::Csv if self.continues => {}
            Syntax::Text if self.is_empty() => writeln!(out, "no")?,
            Syntax::Csv => {
                writeln!(out, "{}{}", self.header(), if self.is_open { ",constraints" } else { "" })?
            }
            Syntax::Dot => return Err(not_drawable("answers")),
            Syntax::Text | Syntax::JsonLines => {}
        }
        self.write_lines(format, Sign::None, out)
    }

    fn header(&self) -> String {
        let columns = |(name, field): &(String, Field)| match *field {
            Field::Term(at)
                if self.is_open
                    || self.rows.iter().any(|row| needs_term_syntax(row.terms[at], &self.terms)) =>
            {
                vec![format!("{name}:term")]
            }
            Field::Value(_, None) if self.domain.width() > 1 => {
                value_columns(&self.domain).iter().map(|part| format!("{name} {part}")).collect()
            }
            _ => vec![name.clone()],
        };
        if self.goal.fields.is_empty() {
            "answer".to_owned()
        } else {
            self.goal.fields.iter().flat_map(columns).collect::<Vec<_>>().join(",")
        }
    }

    pub(in crate::output) fn write_lines(
        &self,
        format: Syntax,
        sign: Sign,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let mut line = Vec::new();
        for row in &self.rows {
            line.clear();
            line.extend(sign.prefix(format).bytes());
            for (number, (name, field)) in self.goal.fields.iter().enumerate() {
                let comma = match format {
                    _ if number == 0 => "",
                    Syntax::Text => ", ",
                    _ => ",",
                };
                match format {
                    Syntax::Csv => write!(line, "{comma}")?,
                    Syntax::JsonLines => write!(line, "{comma}\"{name}\":")?,
                    _ => write!(line, "{comma}{name} = ")?,
                }
                match (*field, format) {
                    (Field::Term(at), _) => format.write_term(row.terms[at], &self.terms, &mut line),
                    (Field::Value(at, part), Syntax::JsonLines) => {
                        line.push(b'[');
                        write_numbers(self.parts(row, at, part), &mut line);
                        line.push(b']');
                    }
                    (Field::Value(at, part), Syntax::Csv) if self.domain.width() > 1 => {
                        write_numbers(self.parts(row, at, part), &mut line)
                    }
                    (Field::Value(at, part), _) => Domain::write_parts(self.parts(row, at, part), &mut line),
                }
            }
            if format == Syntax::JsonLines {
                if !row.constraints.is_empty() {
                    write!(line, "{}\"constraints\":", if self.goal.fields.is_empty() { "" } else { "," })?;
                    serde_json::to_writer(&mut line, &row.constraints)?;
                }
                line.pop_if(|last| *last == b',');
                line.push(b'}');
            } else if self.goal.fields.is_empty() {
                line.extend(b"yes");
            }
            let constraints = row.constraints_text();
            match format {
                Syntax::Text if !constraints.is_empty() => write!(line, " {constraints}")?,
                Syntax::Csv if self.is_open => {
                    line.push(b',');
                    write_cell(constraints.as_bytes(), &mut line);
                }
                _ => {}
            }
            line.push(b'\n');
            out.write_all(&line)?;
        }
        Ok(())
    }
}
