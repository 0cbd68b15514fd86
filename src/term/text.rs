//! The standard order of terms, and their text in the language's syntax.
//!
//! Neither depends on the order in which terms were interned, so output is the same in every run. An unknown of an open
//! answer is encoded as a compound term with the constructor [`Term::ANY`].

use super::{Term, Terms, View, deeper};
use std::borrow::Cow;
use std::cmp::Ordering;
use unicode_normalization::{UnicodeNormalization, is_nfc};

/// The text in Unicode normal form C, so that an accented letter has one spelling.
#[inline]
pub(crate) fn composed(text: Cow<'_, str>) -> Cow<'_, str> {
    if text.is_ascii() || is_nfc(&text) { text } else { Cow::Owned(text.nfc().collect()) }
}

/// Writes a constant, in quotes unless it is `[a-z][A-Za-z0-9_]*`.
pub(crate) fn write_symbol(name: &str, out: &mut Vec<u8>) {
    let plain = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_';
    if name.starts_with(|first: char| first.is_ascii_lowercase()) && name.bytes().all(plain) {
        return out.extend_from_slice(name.as_bytes());
    }
    out.push(b'\'');
    for byte in name.bytes() {
        match byte {
            b'\'' | b'\\' => out.extend([b'\\', byte]),
            b'\n' => out.extend(b"\\n"),
            b'\r' => out.extend(b"\\r"),
            b'\t' => out.extend(b"\\t"),
            _ => out.push(byte),
        }
    }
    out.push(b'\'');
}

pub(crate) fn quoted(name: &str) -> String {
    let mut out = Vec::new();
    write_symbol(name, &mut out);
    String::from_utf8_lossy(&out).into_owned()
}

/// `_A` to `_Z`, then `_A1` and so on.
pub(crate) fn unknown_name(number: usize) -> String {
    let letter = char::from(b'A' + (number % 26) as u8);
    if number < 26 { format!("_{letter}") } else { format!("_{letter}{}", number / 26) }
}

impl Terms {
    /// The term that stands for an unknown in an open answer.
    pub fn unknown(&self, number: usize) -> Term {
        self.make(View::Compound(
            Term::ANY,
            &[self.make(View::Number(super::Number::integer(number as i64)))],
        ))
    }

    pub fn as_unknown(&self, term: Term) -> Option<usize> {
        let View::Compound(Term::ANY, &[number]) = self.view(term) else { return None };
        number.as_small().map(|number| number as usize)
    }

    pub fn write(&self, term: Term, out: &mut Vec<u8>) {
        match self.view(term) {
            View::Number(number) => number.write(out),
            View::Symbol(name) if term == Term::NIL || term == Term::ANY => {
                out.extend_from_slice(name.as_bytes())
            }
            View::Symbol(name) => write_symbol(name, out),
            View::Compound(Term::ANY, _) => {
                out.extend(self.as_unknown(term).map(unknown_name).unwrap_or_default().bytes())
            }
            View::Compound(Term::CONS, _) => deeper(|| self.write_list(term, out)),
            View::Compound(functor, arguments) => deeper(|| {
                self.write(functor, out);
                self.write_arguments(arguments, out);
            }),
        }
    }

    /// Writes `(a,b)`, or nothing if there are no arguments.
    pub fn write_arguments(&self, arguments: &[Term], out: &mut Vec<u8>) {
        for (position, &argument) in arguments.iter().enumerate() {
            out.push(if position == 0 { b'(' } else { b',' });
            self.write(argument, out);
        }
        if !arguments.is_empty() {
            out.push(b')');
        }
    }

    fn write_list(&self, mut list: Term, out: &mut Vec<u8>) {
        let mut separator = b'[';
        while let View::Compound(Term::CONS, &[first, rest]) = self.view(list) {
            out.push(separator);
            self.write(first, out);
            (separator, list) = (b',', rest);
        }
        if list != Term::NIL {
            out.push(b'|');
            self.write(list, out);
        }
        out.push(b']');
    }

    pub fn show(&self, term: Term) -> String {
        let mut out = Vec::new();
        self.write(term, &mut out);
        String::from_utf8_lossy(&out).into_owned()
    }

    pub fn show_atom(&self, predicate: &str, arguments: &[Term]) -> String {
        let mut out = quoted(predicate).into_bytes();
        self.write_arguments(arguments, &mut out);
        String::from_utf8_lossy(&out).into_owned()
    }

    pub fn compare_rows(&self, left: &[Term], right: &[Term]) -> Ordering {
        left.iter()
            .zip(right)
            .map(|(&a, &b)| self.compare(a, b))
            .find(|order| order.is_ne())
            .unwrap_or(Ordering::Equal)
    }

    /// Numbers by value, then constants by their bytes, then compound terms by name, number of
    /// arguments and arguments.
    pub fn compare(&self, mut left: Term, mut right: Term) -> Ordering {
        // Equal ids are equal terms, so only the first pair of arguments that differs matters.
        while left != right {
            (left, right) = match (self.view(left), self.view(right)) {
                (View::Number(a), View::Number(b)) => return a.cmp(&b),
                (View::Symbol(a), View::Symbol(b)) => return a.cmp(b).then(left.cmp(&right)),
                (View::Compound(f, _), View::Compound(g, _)) if f != g => (f, g),
                (View::Compound(_, a), View::Compound(_, b)) => match a.iter().zip(b).find(|(x, y)| x != y) {
                    Some((&x, &y)) if a.len() == b.len() => (x, y),
                    _ => return a.len().cmp(&b.len()),
                },
                (View::Number(_), _) | (View::Symbol(_), View::Compound(..)) => return Ordering::Less,
                _ => return Ordering::Greater,
            };
        }
        Ordering::Equal
    }
}

/// How many characters of a long text a message quotes. More identifies the text better, and makes the lines longer.
const ABRIDGED_CHARS: usize = 80;

/// Cuts text that may be huge down to what a message can show.
pub(crate) fn abridged(text: &str) -> String {
    match text.char_indices().nth(ABRIDGED_CHARS) {
        Some((cut, _)) => format!("{}...", &text[..cut]),
        None => text.to_owned(),
    }
}
