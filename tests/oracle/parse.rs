//! Reads terms and atoms in the form that the engine prints, without blanks.

use crate::ast::{Atom, NIL, Name, Predicate, Term};

pub fn term(text: Name) -> Result<Term, String> {
    let mut rest = text;
    next_term(&mut rest).filter(|_| rest.is_empty()).ok_or_else(|| format!("`{text}` is no term"))
}

pub fn atom(text: Name) -> Result<Atom, String> {
    match term(text)? {
        Term::Apply(name, args) => Ok(Atom { predicate: Predicate { name, arity: args.len() }, args }),
        _ => Err(format!("`{text}` is no atom")),
    }
}

fn next_term(rest: &mut Name) -> Option<Term> {
    if skip(rest, NIL) {
        return Some(Term::constant(NIL));
    }
    if skip(rest, "[") {
        let items = sequence(rest)?;
        let tail = if skip(rest, "|") { next_term(rest)? } else { Term::constant(NIL) };
        return skip(rest, "]").then(|| items.into_iter().rfold(tail, |tail, item| Term::cons(item, tail)));
    }
    let name;
    (name, *rest) = rest.split_at(rest.find(['(', ')', ',', '|', ']']).unwrap_or(rest.len()));
    if name == "_" || name.chars().next()?.is_uppercase() {
        return Some(Term::Variable(name));
    }
    if skip(rest, "(") {
        let args = sequence(rest)?;
        return skip(rest, ")").then_some(Term::Apply(name, args));
    }
    Some(name.parse().map_or(Term::constant(name), Term::Number))
}

fn sequence(rest: &mut Name) -> Option<Vec<Term>> {
    let mut terms = vec![next_term(rest)?];
    while skip(rest, ",") {
        terms.push(next_term(rest)?);
    }
    Some(terms)
}

fn skip(rest: &mut Name, sign: &str) -> bool {
    rest.strip_prefix(sign).map(|after| *rest = after).is_some()
}
