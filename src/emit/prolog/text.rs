//! Terms, values and names in Prolog's syntax.
//!
//! Every name from the user is quoted, and a predicate's name gets a prefix. So no text can be taken for an operator, a
//! variable or one of Prolog's own predicates.

use super::PrologWriter;
use crate::emit::applied;
use crate::expression::Expression;
use crate::program::PredicateId;
use crate::qualification::{Threshold, Value};
use crate::term::{Pattern, Piece, Term, View, deeper};

pub(super) fn list(items: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", items.into_iter().collect::<Vec<_>>().join(","))
}

pub(super) fn numbered(letter: &str, count: usize) -> Vec<String> {
    (1..=count).map(|number| format!("{letter}{number}")).collect()
}

/// A Prolog atom. It is always quoted, so that no text is an operator or a variable.
pub(super) fn atom(text: &str) -> String {
    let escaped = text.chars().map(|each| match each {
        '\'' | '\\' => format!("\\{each}"),
        ' '..='~' => each.to_string(),
        _ => format!("\\x{:x}\\", u32::from(each)),
    });
    format!("'{}'", escaped.collect::<String>())
}

/// SWI-Prolog reads `'.'(A,B)` as a look-up in a dict, and `'[|]'(A,B)` as a list. So a name that starts
/// like those gets a dot in front, which printing takes off again.
pub(super) fn symbol(name: &str) -> String {
    if name.starts_with(['.', '[']) { atom(&format!(".{name}")) } else { atom(name) }
}

/// Prolog wants a point before an exponent.
pub(super) fn number(text: &str) -> String {
    if text.contains('.') { text.to_owned() } else { text.replace('e', ".0e") }
}

impl PrologWriter<'_> {
    pub(super) fn term(&self, mut term: Term) -> String {
        let mut items = Vec::new();
        while let View::Compound(Term::CONS, &[first, rest]) = self.terms.view(term) {
            items.push(deeper(|| self.term(first)));
            term = rest;
        }
        match self.terms.view(term) {
            _ if term == Term::NIL => list(items),
            _ if !items.is_empty() => format!("[{}|{}]", items.join(","), self.term(term)),
            View::Number(value) => number(&value.to_string()),
            View::Symbol(name) => symbol(name),
            View::Compound(functor, arguments) => {
                applied(&self.term(functor), arguments.iter().map(|&it| deeper(|| self.term(it))))
            }
        }
    }

    pub(super) fn pattern(&self, pattern: &Pattern) -> String {
        let mut stack: Vec<String> = Vec::new();
        for &piece in pattern.pieces().iter().rev() {
            let text = match piece {
                Piece::Variable(variable) => format!("V{variable}"),
                Piece::Ground(term) => self.term(term),
                Piece::Apply(functor, arity) => {
                    let arguments: Vec<String> = stack.drain(stack.len() - arity..).rev().collect();
                    if functor == Term::CONS {
                        format!("[{}]", arguments.join("|"))
                    } else {
                        applied(&self.term(functor), arguments)
                    }
                }
            };
            stack.push(text);
        }
        stack.concat()
    }

    pub(super) fn patterns(&self, patterns: &[Pattern]) -> Vec<String> {
        patterns.iter().map(|pattern| self.pattern(pattern)).collect()
    }

    /// Each term is wrapped, so that data which looks like arithmetic stays data.
    pub(super) fn expression(&self, expression: &Expression) -> String {
        match expression {
            Expression::Term(pattern) => {
                format!(
                    "t({},{})",
                    self.pattern(pattern),
                    if pattern.may_be_rounded { "rounded" } else { "given" }
                )
            }
            Expression::Apply(function, operands) => applied(
                &atom(function.prolog.expect("the others are refused")),
                operands.iter().map(|operand| self.expression(operand)),
            ),
        }
    }

    pub(super) fn value(&self, value: &Value) -> String {
        list(
            self.program
                .domain
                .exact_parts(value)
                .iter()
                .take(self.program.domain.width())
                .map(|part| number(part)),
        )
    }

    pub(super) fn bound(&self, threshold: &Threshold) -> String {
        list(threshold.shown_parts().map(|part| part.map_or("any".to_owned(), |part| number(&part))))
    }

    /// The stage in front keeps the user's names apart from Prolog's own.
    pub(super) fn name(&self, stage: &str, predicate: PredicateId) -> String {
        let signature = &self.program.predicates[predicate];
        atom(&if signature.is_helper {
            format!("{stage}-helper{predicate}")
        } else {
            format!("{stage}:{}", signature.name)
        })
    }

    pub(super) fn call(
        &self,
        stage: &str,
        predicate: PredicateId,
        arguments: &[String],
        bound: &str,
        value: &str,
    ) -> String {
        applied(
            &self.name(stage, predicate),
            arguments.iter().cloned().chain([bound, value].map(str::to_owned)),
        )
    }
}
