//! The grammar of terms, arithmetic, aggregates and qualification values, which all become a [`Node`].
//!
//! Infix operators are parsed by precedence climbing, and associate to the left. Each operator of a chain such as
//! `1+2+3` makes the tree one level deeper, so it counts towards [`MAX_NESTING`] as a bracket does.

use super::cursor::{MAX_NESTING, Parser};
use super::lexer::Token;
use super::{Kind, Name, Node, Parsed};
use crate::error::abridged;
use crate::expression::{Aggregate, Builtin};
use crate::term::{Number, composed, deeper};

/// How many levels of nesting an aggregate counts as, since later stages need far more stack for it than for a term.
/// More is safer for the stack, and allows fewer aggregates inside each other.
const AGGREGATE_NESTING: usize = MAX_NESTING / 20;

pub(super) fn is_variable(word: &str) -> bool {
    word.starts_with(|first: char| first == '_' || first.is_uppercase())
}

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Parsed<Node> {
        self.operations(0)
    }

    /// Parses a qualification value, as it follows `#` or stands in an arrow.
    pub(super) fn value(&mut self) -> Parsed<Node> {
        match self.peek() {
            Token::Word
            | Token::Number
            | Token::LeftParen
            | Token::Question
            | Token::Operator(Builtin::SUBTRACT) => {
                self.is_in_value = true;
                self.operand().inspect(|_| self.is_in_value = false)
            }
            _ => Err(self.unexpected("a value such as 0.9 or (0.9,2)")),
        }
    }

    /// Counts one more level of nesting, and fails if that is too deep. The caller restores `nesting` afterwards.
    pub(super) fn descend(&mut self) -> Parsed<()> {
        self.nesting += 1;
        if self.nesting <= MAX_NESTING {
            return Ok(());
        }
        Err(self
            .error(format!("this is nested more than {MAX_NESTING} levels deep"), self.span())
            .hint("write a long sequence as a list, which may have any length"))
    }

    /// Operands joined by operators that bind at least as tightly as `min_precedence`.
    fn operations(&mut self, min_precedence: u8) -> Parsed<Node> {
        let outer_nesting = self.nesting;
        let mut left = self.operand()?;
        loop {
            let (operator, precedence) = match self.peek() {
                Token::Operator(sum @ (Builtin::ADD | Builtin::SUBTRACT)) => (sum, 0),
                Token::Operator(product) => (product, 1),
                Token::Word if self.text_ahead(0) == "mod" => (Builtin::MODULO, 1),
                _ => break,
            };
            if precedence < min_precedence {
                break;
            }
            self.advance();
            self.descend()?;
            let right = self.operations(precedence + 1)?;
            left = Node {
                span: self.since(left.span.start),
                kind: Kind::Operation(operator, vec![left, right]),
            };
        }
        self.nesting = outer_nesting;
        Ok(left)
    }

    pub(super) fn operand(&mut self) -> Parsed<Node> {
        let start = self.span().start;
        self.descend()?;
        let kind = deeper(|| self.operand_kind())?;
        self.nesting -= 1;
        Ok(Node { kind, span: self.since(start) })
    }

    fn operand_kind(&mut self) -> Parsed<Kind> {
        Ok(match self.peek() {
            Token::Word if is_variable(self.text_ahead(0)) => {
                let (span, name) = (self.span(), composed(self.advance().into()));
                let kind = match self.host.variables.iter().rfind(|bound| bound.0 == name) {
                    Some(&(_, _, Some(number))) if self.is_in_value => Kind::Number(number),
                    Some(&(_, term, _)) => Kind::Bound(term),
                    None => Kind::Variable(name.into_owned()),
                };
                match self.peek() == Token::LeftParen && self.touches(0) {
                    true => Kind::Application([vec![Node { kind, span }], self.arguments()?].concat()),
                    false => kind,
                }
            }
            Token::Word if self.ahead(1) == Token::LeftBrace => self.aggregate()?,
            Token::Word | Token::Quoted(true) => {
                let name = self.name("a name")?.text;
                let has_arguments = self.peek() == Token::LeftParen;
                Kind::Named(name, if has_arguments { self.arguments()? } else { Vec::new() })
            }
            Token::Function => self.call()?,
            Token::Number => self.number("")?,
            Token::Operator(Builtin::SUBTRACT) if self.ahead(1) == Token::Number => {
                self.advance();
                self.number("-")?
            }
            Token::Operator(operator) if self.ahead(1) == Token::LeftParen => {
                self.advance();
                match (operator, self.arguments()?) {
                    (Builtin::SUBTRACT, one) if one.len() == 1 => Kind::Operation(Builtin::NEGATE, one),
                    (_, operands) => Kind::Operation(operator, operands),
                }
            }
            Token::Operator(Builtin::SUBTRACT) => {
                self.advance();
                Kind::Operation(Builtin::NEGATE, vec![self.operand()?])
            }
            Token::LeftParen if self.ahead(1) != Token::RightParen => match self.arguments()? {
                mut one if one.len() == 1 => one.swap_remove(0).kind,
                several => Kind::Tuple(several),
            },
            Token::LeftBracket => self.list()?,
            Token::Question => {
                self.advance();
                Kind::Unspecified
            }
            _ => return Err(self.unexpected("a term")),
        })
    }

    pub(super) fn arguments(&mut self) -> Parsed<Vec<Node>> {
        self.expect(Token::LeftParen, "`(`")?;
        let arguments =
            if self.peek() == Token::RightParen { Vec::new() } else { self.separated(Self::expression)? };
        self.expect(Token::RightParen, "`,` or `)`")?;
        Ok(arguments)
    }

    /// Parses `$name(A,B)`.
    fn call(&mut self) -> Parsed<Kind> {
        let (span, name) = (self.span(), self.advance());
        if let Some(number) = self.host.functions.iter().position(|function| function.name == name) {
            let number = Node { kind: Kind::Number(Number::integer(number as i64)), span };
            return Ok(Kind::Operation(Builtin::HOST, [vec![number], self.arguments()?].concat()));
        }
        let named = Builtin::all().filter(|function| function.name == name);
        let Some(first) = named.clone().next() else {
            let functions = Builtin::all().filter(|function| function.name.starts_with('$'));
            let nearest = || functions.min_by_key(|it| strsim::osa_distance(it.name, &name.to_lowercase()));
            let nearest = Builtin::known_elsewhere_as(&name[1..]).or_else(nearest).expect("some function");
            let error = self.error(format!("there is no function {}", abridged(name)), span);
            return Err(
                error.hint(format!("the most similar is {}; docs/functions.md lists them all", nearest.name))
            );
        };
        let operands = self
            .arguments()
            .map_err(|error| error.hint(format!("a function is called as in `{name}(…)`")))?;
        if first.is_global() && !first.is_test() && first.arity() == operands.len().checked_sub(1) {
            return Ok(Kind::Operation(first, operands));
        }
        let function = named.clone().find(|function| function.accepts(operands.len())).ok_or_else(|| {
            let arities =
                named.map(|it| it.arity().map_or("1 or more".to_owned(), |arity| arity.to_string()));
            let noun = if first.arity() == Some(1) && arities.clone().count() == 1 {
                "argument"
            } else {
                "arguments"
            };
            let message = format!(
                "{name} takes {} {noun}, and not {}",
                arities.collect::<Vec<_>>().join(" or "),
                operands.len()
            );
            self.error(message, self.since(span.start))
                .hint(format!("its result is no argument: write `Y = {name}(…)`"))
        })?;
        Ok(Kind::Operation(function, operands))
    }

    fn aggregate(&mut self) -> Parsed<Kind> {
        const USAGE: &str = "the aggregates are count, sum, avg, min, max, least, greatest and list, as in `N = count{ Y : edge(X,Y) }`";
        let name = self.name("an aggregate")?;
        let function = Aggregate::named(&name.text).ok_or_else(|| {
            self.error(format!("there is no aggregate {}", name.text), name.span).hint(USAGE)
        })?;
        self.advance();
        self.nesting += AGGREGATE_NESTING;
        let tuple = self.separated(Self::expression).map_err(|error| error.hint(USAGE))?;
        self.expect(Token::Colon, "`:`").map_err(|error| error.hint(USAGE))?;
        let body = self.separated(Self::literal)?;
        self.nesting -= AGGREGATE_NESTING;
        self.expect(Token::RightBrace, "`,` or `}`")?;
        Ok(Kind::Aggregate(function, tuple, body))
    }

    fn list(&mut self) -> Parsed<Kind> {
        self.advance();
        if self.eat(Token::RightBracket) {
            return Ok(Kind::List(Vec::new(), None));
        }
        let items = self.separated(Self::expression)?;
        let tail = if self.eat(Token::Bar) { Some(Box::new(self.expression()?)) } else { None };
        self.expect(Token::RightBracket, "`,` or `]`")?;
        Ok(Kind::List(items, tail))
    }

    fn number(&mut self, sign: &str) -> Parsed<Kind> {
        let span = self.span();
        let text = format!("{sign}{}", self.advance());
        Number::parse(&text).map(Kind::Number).ok_or_else(|| {
            self.error(format!("overflow: {} is out of range", abridged(&text)), span).hint(
                "integers have 64 bits and decimals stay below 1e308; quote a long id to keep it as text",
            )
        })
    }

    /// A word or a quoted text.
    pub(super) fn name(&mut self, expected: &str) -> Parsed<Name> {
        let span = self.span();
        let text = match self.peek() {
            Token::Word => self.advance().to_owned(),
            Token::Quoted(true) => unquote(self.advance()).map_err(|escape| {
                self.error(format!("`\\{escape}` is not an escape"), span.clone()).hint(
                    r#"the escapes are \\, \', \", \n, \r and \t; in a regular expression, write \\d for \d"#,
                )
            })?,
            _ => return Err(self.unexpected(expected)),
        };
        Ok(Name { text: composed(text.into()).into_owned(), span })
    }
}

/// Removes the quotes and resolves the escapes. The error is the character after the backslash of an unknown escape.
fn unquote(quoted: &str) -> Result<String, char> {
    let mut text = String::with_capacity(quoted.len());
    let mut rest = quoted[1..quoted.len() - 1].chars();
    while let Some(next) = rest.next() {
        text.push(match next {
            '\\' => match rest.next().unwrap_or('\\') {
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                same @ ('\\' | '\'' | '"') => same,
                other => return Err(other),
            },
            doubled if quoted.starts_with(doubled) => rest.next().unwrap_or(doubled),
            plain => plain,
        });
    }
    Ok(text)
}
