//! The grammar of statements, clauses and arrows.
//!
//! An arrow such as `<-0.9-` is several tokens, so it is recognized by looking ahead and by the absence of blanks between
//! them.

use super::cursor::Parser;
use super::expression::is_variable;
use super::lexer::Token;
use super::{Clause, Node, Parsed, Statement};
use crate::expression::{Builtin, Comparison};

const MINUS: Token = Token::Operator(Builtin::SUBTRACT);

impl Parser<'_> {
    pub(super) fn statement(&mut self) -> Parsed<Statement> {
        let start = self.span().start;
        let (statement, expected) = match self.peek() {
            Token::Hash => {
                (Statement::Directive(self.directive()?, self.since(start)), "the end of the directive")
            }
            _ => match self.clause()? {
                fact if fact.body.is_empty() => {
                    (Statement::Clause(fact), "an arrow or the end of the clause")
                }
                rule => (Statement::Clause(rule), "`,` or the end of the clause"),
            },
        };
        if !self.eat(Token::Stop) {
            self.expect(Token::End, expected)?;
        }
        Ok(statement)
    }

    fn clause(&mut self) -> Parsed<Clause> {
        let start = self.span().start;
        if !matches!(self.peek(), Token::Word | Token::Quoted(true)) {
            return Err(self.unexpected("a clause"));
        }
        let head = self.operand()?;
        head.applied_variable(self.source).map_or(Ok(()), Err)?;
        if let Some(attenuation) = self.rule_arrow()? {
            return self.function_rule(head, attenuation);
        }
        let written = self.annotation()?;
        let is_prolog = self.peek() == Token::Neck;
        let (attenuation, body) = match self.arrow()? {
            None => (written, Vec::new()),
            Some(_) if written.is_some() => {
                return Err(self
                    .error("a head has a value after `#` only in a fact without an arrow", self.since(start))
                    .hint("put the value in the arrow, as in `p(X) <-0.9- q(X)`"));
            }
            Some(factor) if !is_prolog && matches!(self.peek(), Token::End | Token::Stop) => {
                (factor, Vec::new())
            }
            Some(factor) => (factor, self.separated(Self::literal)?),
        };
        Ok(Clause { head, result: None, attenuation, body, span: self.since(start) })
    }

    /// As [`Self::arrow`], for `->` and `-0.9->`.
    fn rule_arrow(&mut self) -> Parsed<Option<Option<Node>>> {
        const GREATER: Token = Token::Comparison(Comparison::Greater);
        let is_tip =
            |at: usize| self.ahead(at) == MINUS && self.ahead(at + 1) == GREATER && self.touches(at + 1);
        let has_value = self.value_length(1).is_some_and(|length| is_tip(1 + length));
        if self.peek() != MINUS || !(is_tip(0) || has_value) {
            return Ok(None);
        }
        let attenuation = (has_value && self.eat(MINUS)).then(|| self.value()).transpose()?;
        self.advance();
        self.advance();
        Ok(Some(attenuation))
    }

    fn function_rule(&mut self, head: Node, attenuation: Option<Node>) -> Parsed<Clause> {
        let (result, mut body) = (Some(self.expression()?), Vec::new());
        if self.peek() != Token::End && self.text_ahead(0) == "<=" && self.text_ahead(1) == "=" {
            self.advance();
            self.advance();
            body = self.separated(Self::literal)?;
        } else if !matches!(self.peek(), Token::End | Token::Stop) {
            let error = self.unexpected("`<==` or the end of the rule");
            return Err(error.hint("a function rule looks like `half(N) -> N // 2 <== N mod 2 = 0`"));
        }
        Ok(Clause { span: self.since(head.span.start), head, result, attenuation, body })
    }

    pub(super) fn annotation(&mut self) -> Parsed<Option<Node>> {
        self.eat(Token::Hash).then(|| self.value()).transpose()
    }

    /// Takes an arrow if one is next. Returns `None` if there is none, and `Some(None)` for one without an attenuation.
    fn arrow(&mut self) -> Parsed<Option<Option<Node>>> {
        if self.eat(Token::Neck) {
            return Ok(Some(None));
        }
        if self.eat(Token::Arrow) {
            let has_value = self.touches(0) && self.value_length(0).is_some();
            return Ok(Some(has_value.then(|| self.value()).transpose()?));
        }
        if !(self.peek() == Token::Comparison(Comparison::Less) && self.ahead(1) == MINUS && self.touches(1))
        {
            return Ok(None);
        }
        self.advance();
        self.advance();
        let closed = |length: usize| self.ahead(length) == MINUS && self.touches(0) && self.touches(length);
        // `<--2-` is read as a value so that the message is about the value, but `<--2-X < Y` is a body.
        let is_negative =
            self.ahead(0) == MINUS && self.ahead(1) == Token::Number && self.touches(1) && !self.touches(3);
        let has_value = self.value_length(0).is_some_and(closed) || (is_negative && closed(2));
        let attenuation = has_value.then(|| self.value()).transpose()?;
        if self.touches(0) {
            self.eat(MINUS);
        }
        Ok(Some(attenuation))
    }

    /// The length in tokens of the number, variable or tuple at `distance`, or `None` if something else is there.
    fn value_length(&self, distance: usize) -> Option<usize> {
        match self.ahead(distance) {
            Token::Number => Some(1),
            Token::Word => is_variable(self.text_ahead(distance)).then_some(1),
            Token::LeftParen => self.bracket_length(distance),
            _ => None,
        }
    }

    /// The number of tokens from the `(` at `distance` through its matching `)`, or `None` if it is never closed.
    pub(super) fn bracket_length(&self, distance: usize) -> Option<usize> {
        let (mut depth, mut length) = (0usize, distance);
        loop {
            match self.ahead(length) {
                Token::LeftParen => depth += 1,
                Token::RightParen if depth == 1 => return Some(length + 1 - distance),
                Token::RightParen => depth -= 1,
                Token::Stop if self.text_ahead(length) == ";" => {}
                Token::Stop if self.is_interval_dots(length) => length += 1,
                Token::End | Token::Stop => return None,
                _ => {}
            }
            length += 1;
        }
    }
}
