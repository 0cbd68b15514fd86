//! The grammar of update files: each line is `+ atom#value`, `- atom`, `commit`, or blank.
//!
//! `update_line` only classifies a line and never fails. Errors are reported when `parse_change` reads the line.

use super::cursor::Parser;
use super::lexer::Token;
use super::{Node, Parsed};
use crate::error::Source;
use crate::expression::Builtin;
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum UpdateLine {
    Blank,
    Commit,
    /// Any other line, including one that will fail to parse as a change.
    Change,
}

pub(crate) struct ChangeLine {
    /// True for `+`, and false for `-`.
    pub asserts: bool,
    pub atom: Node,
    pub value: Option<Node>,
}

pub(crate) fn update_line(line: &Arc<Source>) -> UpdateLine {
    if line.text.starts_with(['+', '-']) {
        return UpdateLine::Change;
    }
    let kind = |parser: &mut Parser| {
        Ok(if parser.eat_word("commit") { UpdateLine::Commit } else { UpdateLine::Blank })
    };
    Parser::whole(line, kind).unwrap_or(UpdateLine::Change)
}

pub(crate) fn parse_change(line: &Arc<Source>) -> Parsed<ChangeLine> {
    Parser::whole(line, |parser| {
        let asserts = parser.eat(Token::Operator(Builtin::ADD));
        if !asserts && !parser.eat(Token::Operator(Builtin::SUBTRACT)) {
            return Err(parser.unexpected("`+`, `-` or `commit`"));
        }
        Ok(ChangeLine { asserts, atom: parser.operand()?, value: parser.annotation()? })
    })
    .map_err(|error| error.hint("a change is one line, such as `+ road(oslo,hamar)#0.9` or `- start(oslo)`"))
}
