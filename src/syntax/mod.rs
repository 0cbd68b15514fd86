//! Text to syntax trees, by a recursive-descent parser. Nothing here knows the domain or what a name refers to.
//!
//! `lexer` makes the tokens, and `cursor` holds the `Parser` that walks them and applies the layout rule. The grammar is
//! in `clause`, `literal`, `directive` and `expression`, as methods of that parser. `goal` and `update` parse the two other kinds
//! of text, and `ast` has the trees. Every span is a range of bytes in the source that was parsed.

mod ast;
mod clause;
mod cursor;
mod directive;
mod expression;
mod goal;
mod habits;
mod lexer;
mod literal;
mod update;

pub(crate) use ast::*;
pub(crate) use cursor::MAX_NESTING;
pub(crate) use goal::parse_goal;
pub(crate) use habits::{REMAINDER_HINT, starts_with_remainder};
pub(crate) use update::{UpdateLine, parse_change, update_line};

use crate::error::{Diagnostic, Source};
use crate::term::{HostFunction, Number, Term};
use cursor::Parser;
use std::sync::Arc;

pub(crate) type Parsed<T> = Result<T, Diagnostic>;

/// What the host has given a meaning.
#[derive(Clone, Copy, Default)]
pub(crate) struct HostNames<'a> {
    pub functions: &'a [HostFunction],
    /// Each variable with its term, and that as a number if it is one.
    pub variables: &'a [(String, Term, Option<Number>)],
}

/// Every statement that parses, and an error for each that does not.
pub(crate) fn parse_statements(
    source: &Arc<Source>,
    functions: &[HostFunction],
) -> (Vec<Statement>, Vec<Diagnostic>) {
    let mut parser = Parser::new(source);
    parser.host.functions = functions;
    let (mut statements, mut errors) = (Vec::new(), Vec::new());
    while parser.begin_statement() {
        match parser.statement() {
            Ok(statement) => statements.push(statement),
            Err(error) => {
                errors.push(error);
                parser.skip_statement();
            }
        }
    }
    (statements, errors)
}

/// Parses a text that is one qualification value, such as the argument of `--threshold`.
pub(crate) fn parse_value(source: &Arc<Source>) -> Parsed<Node> {
    Parser::whole(source, Parser::value)
}

/// Parses a text that is one term, such as a cell of a `:term` column.
pub(crate) fn parse_term(source: &Arc<Source>) -> Parsed<Node> {
    Parser::whole(source, Parser::operand)
}
