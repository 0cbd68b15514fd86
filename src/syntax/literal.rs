//! The grammar of body literals: atoms, constraints, negations and disjunctions.
//!
//! The parser never backtracks: where a `(` could start a literal or an expression, it looks past the matching `)`.
//! `;` and `..` are made of the tokens that end a clause, and mean something else only inside brackets and after `in`.

use super::cursor::Parser;
use super::lexer::Token;
use super::{Form, Kind, Literal, Node, Parsed};
use crate::expression::{Builtin, Comparison};
use crate::term::deeper;

impl Parser<'_> {
    pub(super) fn literal(&mut self) -> Parsed<Literal> {
        let start = self.span().start;
        self.descend()?;
        let literal = deeper(|| {
            let is_word = self.text_ahead(0) == "not"
                && matches!(
                    self.ahead(1),
                    Token::Word
                        | Token::Quoted(_)
                        | Token::LeftParen
                        | Token::LeftBracket
                        | Token::Number
                        | Token::Function
                );
            if is_word || self.peek() == Token::Not { self.negation() } else { self.positive() }
        })?;
        self.nesting -= 1;
        Ok(Literal { form: literal.0, annotation: literal.1, span: self.since(start) })
    }

    /// Parses a negation and its threshold, which may stand inside or outside the brackets of `not(p(X))`.
    fn negation(&mut self) -> Parsed<(Form, Option<Node>)> {
        self.advance();
        let has_brackets = self.peek() == Token::LeftParen && !self.bracket_starts_expression();
        let inner = self.literal()?;
        match inner.form {
            Form::Atom(atom) => Ok((Form::Not(atom), inner.annotation)),
            Form::Compare(Comparison::In, ..) => Ok(negated_group(inner)),
            _ if has_brackets => Ok(negated_group(inner)),
            _ => Err(self
                .error("only an atom can stand after `not`", inner.span)
                .hint("write the opposite constraint, such as `\\=`, or put it in brackets: `not ( A, B )`")),
        }
    }

    /// Parses a literal that does not start with `not`, and what follows its `#`.
    fn positive(&mut self) -> Parsed<(Form, Option<Node>)> {
        if self.peek() != Token::LeftParen || self.bracket_starts_expression() {
            return Ok((self.form()?, self.annotation()?));
        }
        self.advance();
        let mut alternatives = vec![self.separated(Self::literal)?];
        while self.text_ahead(0) == ";" && self.eat(Token::Stop) {
            alternatives.push(self.separated(Self::literal)?);
        }
        self.expect(Token::RightParen, "`,`, `;` or `)`")?;
        if let [only] = &mut alternatives[..]
            && only.len() == 1
        {
            let Literal { form, annotation, .. } = only.remove(0);
            return Ok((form, if annotation.is_some() { annotation } else { self.annotation()? }));
        }
        Ok((Form::Or(alternatives), self.annotation()?))
    }

    fn form(&mut self) -> Parsed<Form> {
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
        if self.eat_word("in") {
            return Ok(Form::Compare(Comparison::In, left, self.collection()?));
        }
        if self.eat_word("ins") {
            let kind = match self.collection()? {
                Node { kind: Kind::Operation(Builtin::INTERVAL, ends), .. } => {
                    Kind::Operation(Builtin::ALL_BETWEEN, [vec![left], ends].concat())
                }
                items => Kind::Operation(Builtin::ALL_AMONG, vec![left, items]),
            };
            return Ok(Form::Atom(Node { kind, span: self.since(start) }));
        }
        left.applied_variable(self.source).map_or(Ok(()), Err)?;
        match left.kind {
            Kind::Named(..) => Ok(Form::Atom(left)),
            Kind::Operation(function, mut operands) if function.is_global() && !function.accepts(operands.len()) => {
                let result = operands.pop().expect("one operand more");
                Ok(Form::Compare(Comparison::Equal, result, Node { kind: Kind::Operation(function, operands), span: left.span }))
            }
            Kind::Operation(Builtin::HOST, operands) => {
                Ok(Form::Atom(Node { kind: Kind::Operation(Builtin::HOST_TEST, operands), span: left.span }))
            }
            Kind::Operation(function, _) if function.is_test() => Ok(Form::Atom(left)),
            Kind::Operation(function, _) if function.name.starts_with('$') => Err(self
                .error(format!("{} gives a term, so it cannot be a literal", function.name), left.span)
                .hint(format!("name its result, as in `Y = {}(…)`", function.name))),
            Kind::Operation(operator, mut operands) if operands.len() == 3 => {
                let result = operands.swap_remove(2);
                let operation = Node { kind: Kind::Operation(operator, operands), span: left.span };
                Ok(Form::Compare(Comparison::Equal, operation, result))
            }
            _ => Err(self
                .error("this is neither an atom nor a constraint", left.span)
                .hint(self.habit().unwrap_or("a body holds atoms such as `p(X)` and constraints such as `Y = X + 1`; an arrow has no blanks"))),
        }
    }

    /// Whether the tokens from `distance` on are the two dots of an interval.
    pub(super) fn is_interval_dots(&self, distance: usize) -> bool {
        self.text_ahead(distance) == "." && self.text_ahead(distance + 1) == "." && self.touches(distance + 1)
    }

    /// Parses what follows `in`.
    fn collection(&mut self) -> Parsed<Node> {
        let first = self.expression()?;
        if !self.is_interval_dots(0) {
            return Ok(first);
        }
        self.advance();
        self.advance();
        let (start, last) = (first.span.start, self.expression()?);
        Ok(Node { kind: Kind::Operation(Builtin::INTERVAL, vec![first, last]), span: self.since(start) })
    }

    /// Tells `(X + 1) * 2 > Y` from `(X > Y)#1` by what follows the bracket.
    fn bracket_starts_expression(&self) -> bool {
        self.bracket_length(0).is_none_or(|length| {
            matches!(self.ahead(length), Token::Operator(_) | Token::Comparison(_) | Token::Close)
                || matches!(self.text_ahead(length), "mod" | "is")
                || (self.text_ahead(length) == "in" && !self.starts_line(length))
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

fn negated_group(inner: Literal) -> (Form, Option<Node>) {
    (Form::Not(Node { span: inner.span.clone(), kind: Kind::Group(vec![inner]) }), None)
}
