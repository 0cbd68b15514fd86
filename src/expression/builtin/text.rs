//! The functions on text and lists.
//!
//! Text is counted in characters, and a number stands for its printed form. A text that is made is in composed form
//! (NFC), as the constants of programs and tables are, so that equal texts are one term.

use crate::term::ArithmeticFailure::{TooLong, Undefined};
use crate::term::{Evaluated, Number, Term, Terms, View, composed};
use std::borrow::Cow;
use unicode_normalization::UnicodeNormalization;

/// A function makes no text of more bytes, so a recursion that doubles one ends with an error before memory does.
pub(crate) const MAX_TEXT_BYTES: usize = 1 << 20;

pub(crate) fn is_text(term: Term, terms: &Terms) -> bool {
    term != Term::NIL && matches!(terms.view(term), View::Symbol(_))
}

pub(crate) fn text(term: Term, terms: &Terms) -> Evaluated<Cow<'_, str>> {
    match terms.view(term) {
        View::Symbol(text) if term != Term::NIL => Ok(text.into()),
        View::Number(number) => Ok(number.to_string().into()),
        _ => Err(Undefined),
    }
}

pub(super) fn constant(text: &str, terms: &Terms) -> Evaluated<Term> {
    fits(text.len()).map(|()| terms.make(View::Symbol(&composed(text.into()))))
}

fn fits(bytes: usize) -> Evaluated<()> {
    if bytes <= MAX_TEXT_BYTES { Ok(()) } else { Err(TooLong) }
}

pub(super) fn integer(value: i64, terms: &Terms) -> Term {
    terms.make(View::Number(Number::integer(value)))
}

/// A function from one text to another.
pub(super) fn mapped(operand: Term, terms: &Terms, function: fn(&str) -> String) -> Evaluated<Term> {
    constant(&function(&text(operand, terms)?), terms)
}

/// A test of one text against another. It does not hold of anything else.
pub(super) fn compared(operands: &[Term], terms: &Terms, test: fn(&str, &str) -> bool) -> Evaluated<bool> {
    Ok(matches!((text(operands[0], terms), text(operands[1], terms)), (Ok(a), Ok(b)) if test(&a, &b)))
}

/// Drops the accents of Latin, Greek and Cyrillic letters. In other scripts such marks are vowels, and stay.
pub(super) fn unaccent(text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    for letter in text.nfd().filter(|letter| !('\u{300}'..='\u{36f}').contains(letter)) {
        // Unicode does not decompose these.
        match letter {
            'ß' => plain.push_str("ss"),
            'æ' => plain.push_str("ae"),
            'Æ' => plain.push_str("AE"),
            'œ' => plain.push_str("oe"),
            'Œ' => plain.push_str("OE"),
            'þ' => plain.push_str("th"),
            'Þ' => plain.push_str("TH"),
            _ => {
                let mut pairs = "øØłŁđĐðÐħĦı".chars().zip("oOlLdDdDhHi".chars());
                plain.push(pairs.find(|pair| pair.0 == letter).map_or(letter, |pair| pair.1));
            }
        }
    }
    plain
}

pub(super) fn length(operands: &[Term], terms: &Terms) -> Evaluated<Term> {
    let count = match text(operands[0], terms) {
        Ok(text) => text.chars().count(),
        Err(_) => terms.items(operands[0]).ok_or(Undefined)?.len(),
    };
    Ok(integer(count as i64, terms))
}

fn joined(items: &[Term], separator: &str, terms: &Terms) -> Evaluated<Term> {
    let texts = items.iter().map(|&item| text(item, terms)).collect::<Evaluated<Vec<_>>>()?;
    fits(
        texts.iter().map(|text| text.len() + separator.len()).sum::<usize>().saturating_sub(separator.len()),
    )?;
    constant(&texts.join(separator), terms)
}

pub(super) fn concat(operands: &[Term], terms: &Terms) -> Evaluated<Term> {
    joined(operands, "", terms)
}

pub(super) fn join(operands: &[Term], terms: &Terms) -> Evaluated<Term> {
    joined(&terms.items(operands[0]).ok_or(Undefined)?, &text(operands[1], terms)?, terms)
}

/// A part that reaches past the end is cut there.
pub(super) fn substring(operands: &[Term], terms: &Terms) -> Evaluated<Term> {
    let count = |at: usize| usize::try_from(terms.number(operands[at])?.as_integer()?).ok();
    let (from, count) = count(1).zip(count(2)).ok_or(Undefined)?;
    constant(&text(operands[0], terms)?.chars().skip(from).take(count).collect::<String>(), terms)
}

pub(super) fn replace(operands: &[Term], terms: &Terms) -> Evaluated<Term> {
    let (whole, old, new) = (text(operands[0], terms)?, text(operands[1], terms)?, text(operands[2], terms)?);
    if old.is_empty() {
        return constant(&whole, terms);
    }
    let count = whole.matches(&*old).count();
    fits((whole.len() - count * old.len()).saturating_add(count.saturating_mul(new.len())))?;
    constant(&whole.replace(&*old, &new), terms)
}

/// A compound term gives the text that it is printed as.
pub(super) fn to_text(operands: &[Term], terms: &Terms) -> Evaluated<Term> {
    if let Ok(text) = text(operands[0], terms) {
        return constant(&text, terms);
    }
    // Shared parts can make a small term print as a huge text, so it is measured first.
    let (mut pending, mut symbols) = (vec![operands[0]], 0);
    while let Some(term) = pending.pop() {
        symbols += if let View::Symbol(name) = terms.view(term) { name.len().max(1) } else { 1 };
        fits(symbols)?;
        if let View::Compound(_, arguments) = terms.view(term) {
            pending.extend(arguments);
        }
    }
    constant(&terms.show(operands[0]), terms)
}

pub(super) fn to_number(operands: &[Term], terms: &Terms) -> Evaluated<Term> {
    let number = Number::parse(text(operands[0], terms)?.trim()).ok_or(Undefined)?;
    Ok(terms.make(View::Number(number)))
}

fn list_of<'a>(texts: impl Iterator<Item = &'a str>, terms: &Terms) -> Evaluated<Term> {
    Ok(terms.list(&texts.map(|text| constant(text, terms)).collect::<Evaluated<Vec<_>>>()?))
}

/// An empty separator gives the characters.
pub(super) fn split(operands: &[Term], terms: &Terms) -> Evaluated<Term> {
    let (whole, separator) = (text(operands[0], terms)?, text(operands[1], terms)?);
    list_of(whole.split(&*separator).filter(|piece| !(separator.is_empty() && piece.is_empty())), terms)
}

pub(super) fn words(operands: &[Term], terms: &Terms) -> Evaluated<Term> {
    list_of(crate::similarity::words(&text(operands[0], terms)?.to_lowercase()), terms)
}

pub(super) fn reverse(operands: &[Term], terms: &Terms) -> Evaluated<Term> {
    let mut items = terms.items(operands[0]).ok_or(Undefined)?;
    items.reverse();
    Ok(terms.list(&items))
}
