//! The parser's position in the tokens, with the layout rule (an off-side rule) and panic-mode error recovery.
//!
//! A clause needs no final dot. It ends before a line that is indented no more than the first clause of the file or that
//! starts a directive, unless a bracket is open or the last token was `,` or `:-`. A directive ends with its line, with
//! the same exceptions. Only `peek` applies this rule, by returning `Token::End`; `ahead` and `text_ahead` see past it.

use super::Parsed;
use super::lexer::{Lexeme, Token, lex};
use crate::error::{Diagnostic, Source, Span, abridged};
use std::sync::Arc;

/// The greatest depth of a syntax tree; a list of any length is one level. More admits deeper terms, and costs stack
/// in the later stages, which recurse over the trees.
pub(crate) const MAX_NESTING: usize = 500;

pub(super) struct Parser<'a> {
    pub source: &'a Arc<Source>,
    lexemes: Vec<Lexeme>,
    position: usize,
    /// The position of the first token of the current statement.
    statement_start: usize,
    /// The column of the first clause.
    clause_indent: Option<usize>,
    /// A line indented no more than this ends the current statement.
    ends_at_indent: Option<usize>,
    open_brackets: Vec<Span>,
    /// The depth of the tree being parsed, which `descend` checks against [`MAX_NESTING`].
    pub nesting: usize,
    pub host: super::HostNames<'a>,
    /// Whether a qualification value is being parsed, in which a bound variable is just its number.
    pub is_in_value: bool,
}

impl<'a> Parser<'a> {
    pub fn new(source: &'a Arc<Source>) -> Self {
        Self {
            source,
            lexemes: lex(&source.text),
            position: 0,
            statement_start: 0,
            clause_indent: None,
            ends_at_indent: None,
            open_brackets: Vec::new(),
            nesting: 0,
            host: Default::default(),
            is_in_value: false,
        }
    }

    /// Parses a text that holds one item, perhaps with a final dot. Layout does not apply.
    pub fn whole<T>(source: &'a Arc<Source>, item: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let mut parser = Self::new(source);
        let parsed = item(&mut parser)?;
        parser.eat(Token::Stop);
        parser.expect(Token::End, "nothing more")?;
        Ok(parsed)
    }

    /// Whether the text has this variable anywhere.
    pub fn mentions(&self, variable: &str) -> bool {
        let text = |lexeme: &Lexeme| crate::term::composed(self.source.text[lexeme.span.clone()].into());
        self.lexemes.iter().any(|lexeme| lexeme.token == Token::Word && text(lexeme) == variable)
    }

    /// Prepares to parse the next statement. Returns false if the text has no more.
    pub fn begin_statement(&mut self) -> bool {
        while self.lexemes[self.position].token == Token::Stop {
            self.position += 1;
        }
        let first = &self.lexemes[self.position];
        self.ends_at_indent = Some(match first.token {
            Token::Hash => usize::MAX,
            _ => *self.clause_indent.get_or_insert(first.indent.unwrap_or(0)),
        });
        (self.statement_start, self.nesting) = (self.position, 0);
        self.open_brackets.clear();
        first.token != Token::End
    }

    /// Recovers from an error by skipping to where the next statement most likely starts.
    pub fn skip_statement(&mut self) {
        let mut depth = std::mem::take(&mut self.open_brackets).len();
        loop {
            match self.peek() {
                Token::Stop if self.is_interval_dots(0) => self.position += 1,
                Token::Stop if depth > 0 && self.text_ahead(0) == ";" => {}
                Token::End | Token::Stop => return,
                Token::LeftParen => depth += 1,
                Token::RightParen => depth = depth.saturating_sub(1),
                _ => {}
            }
            self.position += 1;
        }
    }

    /// Whether the next token starts a line that, by its indentation or its `#`, would begin a new statement.
    fn at_margin(&self) -> bool {
        let (Some(indent), Some(margin)) = (self.lexemes[self.position].indent, self.ends_at_indent) else {
            return false;
        };
        let is_directive = self.ahead(0) == Token::Hash
            && self.ahead(1) == Token::Word
            && self.text_ahead(1).starts_with(char::is_lowercase);
        self.position > self.statement_start && (indent <= margin || is_directive)
    }

    /// The next token, or [`Token::End`] if the layout rule ends the statement before it.
    pub fn peek(&self) -> Token {
        let ends = self.at_margin()
            && self.open_brackets.is_empty()
            && !matches!(self.lexemes[self.position - 1].token, Token::Comma | Token::Neck);
        if ends { Token::End } else { self.ahead(0) }
    }

    fn lexeme(&self, distance: usize) -> &Lexeme {
        &self.lexemes[(self.position + distance).min(self.lexemes.len() - 1)]
    }

    /// The token `distance` places after the next one, ignoring the layout rule.
    pub fn ahead(&self, distance: usize) -> Token {
        self.lexeme(distance).token
    }

    pub fn text_ahead(&self, distance: usize) -> &'a str {
        &self.source.text[self.lexeme(distance).span.clone()]
    }

    /// Whether no blank stands before the token at `distance`.
    pub fn touches(&self, distance: usize) -> bool {
        let before = (self.position + distance).checked_sub(1).and_then(|index| self.lexemes.get(index));
        before.is_some_and(|before| before.span.end == self.lexeme(distance).span.start)
    }

    pub fn starts_line(&self, distance: usize) -> bool {
        self.lexeme(distance).indent.is_some()
    }

    /// The source from the end of the last token taken, with its blanks and comments.
    pub fn rest(&self) -> &'a str {
        &self.source.text[self.since(0).end..]
    }

    /// The source from the start of the statement, with the dot before it if one touches it.
    pub fn statement_text(&self) -> &'a str {
        let (text, start) = (&self.source.text, self.lexemes[self.statement_start].span.start);
        &text[start - usize::from(text[..start].ends_with('.'))..]
    }

    pub fn span(&self) -> Span {
        self.lexeme(0).span.clone()
    }

    /// From `start` to the end of the last token taken.
    pub fn since(&self, start: usize) -> Span {
        start..self.position.checked_sub(1).map_or(start, |last| self.lexemes[last].span.end.max(start))
    }

    pub fn advance(&mut self) -> &'a str {
        let text = self.text_ahead(0);
        match self.ahead(0) {
            Token::LeftParen | Token::LeftBracket | Token::LeftBrace => self.open_brackets.push(self.span()),
            Token::RightParen | Token::RightBracket | Token::RightBrace => drop(self.open_brackets.pop()),
            _ => {}
        }
        self.position = (self.position + 1).min(self.lexemes.len() - 1);
        text
    }

    /// Takes the next token if it is `token`, and returns whether it was.
    pub fn eat(&mut self, token: Token) -> bool {
        let found = self.peek() == token;
        if found && token != Token::End {
            self.advance();
        }
        found
    }

    pub fn eat_word(&mut self, word: &str) -> bool {
        self.text_ahead(0) == word && self.eat(Token::Word)
    }

    pub fn expect(&mut self, token: Token, expected: &str) -> Parsed<()> {
        if self.eat(token) { Ok(()) } else { Err(self.unexpected(expected)) }
    }

    /// One or more items, with commas between them.
    pub fn separated<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(Token::Comma) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    pub fn error(&self, message: impl Into<String>, span: Span) -> Diagnostic {
        Diagnostic::error(message).at(self.source.place(span))
    }

    pub fn unexpected(&self, expected: &str) -> Diagnostic {
        let (span, text) = (self.span(), abridged(self.text_ahead(0)));
        match (self.peek(), self.open_brackets.last()) {
            (token, _)
                if !matches!(token, Token::End | Token::Quoted(false))
                    && let Some(hint) = self.habit() =>
            {
                self.error(format!("expected {expected}, found `{}`", text.escape_debug()), span).hint(hint)
            }
            (Token::Quoted(false), _) => self
                .error("this quote is not closed on its line", span)
                .hint(r"inside quotes, write \' for a quote and \n for a new line"),
            (Token::UnclosedComment, _) => self
                .error("this comment is never closed", span.start..span.start + 2)
                .hint("comments nest, so each /* needs its own */"),
            (token, Some(bracket)) if matches!(token, Token::End | Token::Stop) || self.at_margin() => self
                .error(format!("this bracket is not closed: expected {expected}"), bracket.clone())
                .hint("a clause goes on while a bracket is open"),
            (Token::End, _) => {
                let end = self.position.checked_sub(1).map_or(0, |last| self.lexemes[last].span.end);
                self.error(format!("expected {expected}, but nothing follows"), end..end)
                    .hint("to continue on the next line, indent it more than the first clause")
            }
            (token, _) => {
                let error =
                    self.error(format!("expected {expected}, found `{}`", text.escape_debug()), span.clone());
                error.hint(match token {
                    Token::RightParen | Token::RightBracket => "check that the brackets match and that no item is missing",
                    Token::Stray => "put a constant with such characters in single quotes",
                    Token::Operator(_) if text == "//" => "a comment starts with %",
                    _ if self.source.text[..span.end].ends_with(r"\==") => r"two terms differ if `A \= B`",
                    _ if self.lexeme(0).indent.is_some() => {
                        "this line continues the clause above; a new clause starts in the column of the first one"
                    }
                    _ => "a clause looks like `reach(Y) <-0.9- reach(X), road(X,Y)`",
                })
            }
        }
    }
}
