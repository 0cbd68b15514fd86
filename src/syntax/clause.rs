//! The grammar of statements, clauses, arrows and body literals.
//!
//! An arrow such as `<-0.9-` is several tokens, so it is recognized by looking ahead and by the absence of blanks between
//! them. The parser never backtracks: where a `(` could start a literal or an expression, it looks past the matching `)`.

use super::cursor::Parser;
use super::expression::is_variable;
use super::lexer::Token;
use super::{Clause, Form, Kind, Literal, Node, Parsed, Statement};
use crate::expression::{Builtin, Comparison};
use crate::term::deeper;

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
        Ok(Clause { head, attenuation, body, span: self.since(start) })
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
            let has_value = self.touches(0) && self.value_length().is_some();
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
        let has_value = self.value_length().is_some_and(closed) || (is_negative && closed(2));
        let attenuation = has_value.then(|| self.value()).transpose()?;
        if self.touches(0) {
            self.eat(MINUS);
        }
        Ok(Some(attenuation))
    }

    /// The length in tokens of the number, variable or tuple ahead, or `None` if something else is ahead.
    fn value_length(&self) -> Option<usize> {
        match self.ahead(0) {
            Token::Number => Some(1),
            Token::Word => is_variable(self.text_ahead(0)).then_some(1),
            Token::LeftParen => self.bracket_length(),
            _ => None,
        }
    }

    /// The number of tokens from the `(` ahead through its matching `)`, or `None` if it is never closed.
    fn bracket_length(&self) -> Option<usize> {
        let (mut depth, mut length) = (0usize, 0);
        loop {
            match self.ahead(length) {
                Token::LeftParen => depth += 1,
                Token::RightParen if depth == 1 => return Some(length + 1),
                Token::RightParen => depth -= 1,
                Token::End | Token::Stop => return None,
                _ => {}
            }
            length += 1;
        }
    }

    pub(super) fn literal(&mut self) -> Parsed<Literal> {
        let start = self.span().start;
        self.descend()?;
        let literal = deeper(|| {
            let is_word = self.text_ahead(0) == "not"
                && matches!(self.ahead(1), Token::Word | Token::Quoted(_) | Token::LeftParen);
            if is_word || self.peek() == Token::Not {
                self.negation()
            } else {
                Ok((self.form()?, self.annotation()?))
            }
        })?;
        self.nesting -= 1;
        Ok(Literal { form: literal.0, annotation: literal.1, span: self.since(start) })
    }

    /// Parses a negated atom and its threshold, which may stand inside or outside the brackets of `not(p(X))`.
    fn negation(&mut self) -> Parsed<(Form, Option<Node>)> {
        self.advance();
        let has_brackets = self.eat(Token::LeftParen);
        let Literal { form, annotation, span } = self.literal()?;
        let hint = "to negate a constraint write its opposite, such as `\\=`; to negate more, give it a predicate of its own";
        let Form::Atom(atom) = form else {
            return Err(self.error("only an atom can stand after `not`", span).hint(hint));
        };
        if has_brackets {
            self.expect(Token::RightParen, "`)`").map_err(|error| error.hint(hint))?;
        }
        Ok((Form::Not(atom), if annotation.is_some() { annotation } else { self.annotation()? }))
    }

    fn form(&mut self) -> Parsed<Form> {
        if self.peek() == Token::LeftParen && !self.bracket_starts_expression() {
            self.advance();
            self.descend()?;
            let form = deeper(|| self.form())?;
            self.nesting -= 1;
            self.expect(Token::RightParen, "`)`")?;
            return Ok(form);
        }
        let start = self.span().start;
        if self.ahead(1) == Token::LeftParen
            && self.text_ahead(0) != "is"
            && let Some(relate) = self.relation()
        {
            let [left, right] = <[Node; 2]>::try_from(self.arguments()?).map_err(|_| {
                self.error("a comparison has two arguments", self.since(start))
                    .hint("write `>(A,B)` or `A > B`")
            })?;
            return Ok(relate(left, right));
        }
        let left = self.expression()?;
        if let Some(relate) = self.relation() {
            return Ok(relate(left, self.expression()?));
        }
        match left.kind {
            Kind::Named(..) => Ok(Form::Atom(left)),
            Kind::Operation(operator, mut operands) if operands.len() == 3 => {
                let result = operands.swap_remove(2);
                let operation = Node { kind: Kind::Operation(operator, operands), span: left.span };
                Ok(Form::Compare(Comparison::Equal, operation, result))
            }
            _ => Err(self
                .error("this is neither an atom nor a constraint", left.span)
                .hint("a body holds atoms such as `p(X)` and constraints such as `Y = X + 1`; an arrow has no blanks")),
        }
    }

    /// Tells `(X + 1) * 2 > Y` from `(X > Y)#1` by what follows the bracket.
    fn bracket_starts_expression(&self) -> bool {
        self.bracket_length().is_none_or(|length| {
            matches!(self.ahead(length), Token::Operator(_) | Token::Comparison(_) | Token::Close)
                || matches!(self.text_ahead(length), "mod" | "is")
        })
    }

    /// Takes a comparison or `==` if one is next, and returns a function that builds the literal from its two sides.
    fn relation(&mut self) -> Option<impl FnOnce(Node, Node) -> Form + use<>> {
        let comparison = match self.peek() {
            Token::Comparison(comparison) => Some(comparison),
            Token::Word if self.text_ahead(0) == "is" => Some(Comparison::Equal),
            Token::Close => None,
            _ => return None,
        };
        self.advance();
        Some(move |left, right| match comparison {
            Some(comparison) => Form::Compare(comparison, left, right),
            None => Form::Close(left, right),
        })
    }
}
