//! Tokens. Arrows are not tokens: `<-` is an arrow only after a head, and in a body `X<-1` compares.

use crate::error::Span;
use crate::expression::{Builtin, Comparison};
use logos::{FilterResult, Lexer, Logos};

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(skip r"[\s\u{feff}]+")]
#[logos(skip(r"%[^\n]*", allow_greedy = true))]
pub(super) enum Token {
    #[regex(r"[\p{XID_Start}_]\p{XID_Continue}*")]
    Word,
    #[regex(r"[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?")]
    Number,
    #[token("'", |lexer| quoted(lexer, b'\''))]
    #[token("\"", |lexer| quoted(lexer, b'"'))]
    Quoted(bool),
    #[token("/*", comment)]
    UnclosedComment,
    #[token("+", |_| Builtin::ADD)]
    #[token("-", |_| Builtin::SUBTRACT)]
    #[token("*", |_| Builtin::MULTIPLY)]
    #[token("/", |_| Builtin::DIVIDE)]
    #[token("//", |_| Builtin::QUOTIENT)]
    Operator(Builtin),
    #[regex("=|=:=", |_| Comparison::Equal)]
    #[regex(r"\\=|!=|=\\=|≠", |_| Comparison::Different)]
    #[token("<", |_| Comparison::Less)]
    #[regex("=<|<=|≤", |_| Comparison::AtMost)]
    #[token(">", |_| Comparison::Greater)]
    #[regex(">=|≥", |_| Comparison::AtLeast)]
    Comparison(Comparison),
    #[token("==")]
    Close,
    #[token(":-")]
    Neck,
    #[token("←")]
    Arrow,
    #[token("(")]
    Open,
    #[token(")")]
    Shut,
    #[token("[")]
    OpenList,
    #[token("]")]
    ShutList,
    #[token("{")]
    OpenBrace,
    #[token("}")]
    ShutBrace,
    #[token(r"\+")]
    Not,
    #[token("|")]
    Bar,
    #[token(",")]
    Comma,
    #[token(":")]
    Colon,
    #[token("::")]
    Conditions,
    #[token("#")]
    Hash,
    #[token("?")]
    Question,
    #[token(".")]
    #[token(";")]
    Stop,
    Stray,
    /// The end of the text, or of the statement by the layout rule.
    End,
}

/// Takes the rest of a quoted constant. False if the line ends first.
fn quoted(lexer: &mut Lexer<'_, Token>, quote: u8) -> bool {
    let rest = lexer.remainder().as_bytes();
    let mut at = 0;
    let closed = loop {
        match rest[at..] {
            [] | [b'\n', ..] => break false,
            [first, second, ..] if second == quote && (first == quote || first == b'\\') => at += 2,
            [b'\\', b'\\', ..] => at += 2,
            [first, ..] if first == quote => break true,
            _ => at += 1,
        }
    };
    lexer.bump(at + usize::from(closed));
    closed
}

fn comment(lexer: &mut Lexer<'_, Token>) -> FilterResult<(), ()> {
    let rest = lexer.remainder().as_bytes();
    let (mut depth, mut at) = (1usize, 0);
    while depth > 0 && at < rest.len() {
        match rest[at..] {
            [b'/', b'*', ..] => (depth, at) = (depth + 1, at + 2),
            [b'*', b'/', ..] => (depth, at) = (depth - 1, at + 2),
            _ => at += 1,
        }
    }
    lexer.bump(at);
    if depth == 0 { FilterResult::Skip } else { FilterResult::Emit(()) }
}

#[derive(Clone, Debug)]
pub(super) struct Lexeme {
    pub token: Token,
    pub span: Span,
    /// The indentation of its line, if it is the first token there.
    pub indent: Option<usize>,
}

/// The last lexeme is always [`Token::End`].
pub(super) fn lex(text: &str) -> Vec<Lexeme> {
    let mut lexemes = Vec::new();
    let mut previous_end = 0;
    for (token, span) in Token::lexer(text).spanned() {
        let line_start = text[previous_end..span.start].rfind('\n').map(|at| previous_end + at + 1);
        let indent = line_start.or(lexemes.is_empty().then_some(0)).map(|start| indentation(&text[start..]));
        previous_end = span.end;
        lexemes.push(Lexeme { token: token.unwrap_or(Token::Stray), span, indent });
    }
    lexemes.push(Lexeme { token: Token::End, span: previous_end..previous_end, indent: None });
    lexemes
}

fn indentation(line: &str) -> usize {
    let blanks = line.chars().take_while(|blank| blank.is_whitespace());
    blanks.fold(0, |column, blank| if blank == '\t' { column / 8 * 8 + 8 } else { column + 1 })
}
