//! Hints for syntax errors that come from a habit in Prolog, Soufflé, ProbLog, SQL or Python.
//!
//! They are only consulted once there is an error, so a wrong guess costs no more than a useless hint.

use super::cursor::Parser;
use super::lexer::Token;

/// How a statement starts, and what to write instead.
const STATEMENT_STARTS: &[(&[&str], &str)] = &[
    (
        &[":-"],
        "Prolog's directives are not needed, since every predicate is tabled; ours start with #, as in `#output p/1`",
    ),
    (&["?-"], "a goal is not part of a program; ask it with --goal"),
    (
        &[".decl", ".type"],
        "predicates need no declaration; a table is read with `#input edge(from, to) 'edge.csv'`",
    ),
    (&[".input"], "a table is read with `#input edge(from, to) 'edge.csv'`"),
    (&[".output", ".printsize"], "write `#output path/2`, and count its lines with --count"),
    (&["--"], "a comment starts with %"),
];

/// What the source has where the error is, and what to write instead. The first that fits is taken.
const SYMBOLS: &[(&[&str], &str)] = &[
    (
        &["!,", "!.", "!\n"],
        "there is no cut, and the order of clauses never matters; rule the other case out with `not`",
    ),
    (&["!"], "a negation is written `not p(X)`"),
    (&["->"], "there is no if-then-else; write `( C, A ; not C, B )`"),
    (
        &["^"],
        "a power is written `$pow(X,N)`, and a variable that stands only inside an aggregate needs no `^`",
    ),
    (&["&"], "a comma means \"and\", and `$bit_and(A,B)` works on bits"),
    (&["||"], "\"or\" is written `( A ; B )`, and texts are joined by `$concat(A,B)`"),
    (&[": {", ":{"], "an aggregate is written `N = count{ Y : edge(X,Y) }`"),
];

/// The same for words, in any letter case.
const WORDS: &[(&[&str], &str)] = &[
    (&["and"], "a comma means \"and\""),
    (&["or"], "\"or\" is written `( A ; B )`"),
    (&["not"], "`not` goes in front, as in `not X in [a,b]`"),
    (
        &["like", "ilike"],
        "texts are tested with `$contains(T,Part)`, `$starts_with(T,Part)` or `$matches(T,Regex)`",
    ),
    (&["between"], "write `X in 1..9` for integers, or `1 =< X, X =< 9`"),
    (&["rem", "div"], "integers are divided with `//` and `mod`"),
];

/// The same for a symbol whose first character has been taken as an operator.
const SPLIT_SYMBOLS: &[(&[&str], &str)] = &[
    (&["<>"], "two terms differ if `A \\= B`"),
    (&["**"], "a power is written `$pow(X,N)`"),
    (&["->"], "there is no if-then-else; write `( C, A ; not C, B )`"),
    (&["=.."], "a term is taken apart by matching it, as in `T = pair(A,B)`"),
    (&["<<", ">>"], "bits are shifted with `$shift_left(X,N)` and `$shift_right(X,N)`"),
];

pub(crate) const REMAINDER_HINT: &str = "% starts a comment; the remainder is written `X mod 2`";

/// Whether a text starts with a comment that reads as the rest of an expression, such as `% 2 = 0` or `% N.`.
pub(crate) fn starts_with_remainder(text: &str) -> bool {
    let Some(rest) = text.trim_start_matches([' ', '\t']).strip_prefix('%') else { return false };
    let rest = rest.lines().next().unwrap_or_default().trim();
    let (divisor, after) = rest.split_at(rest.find(|it: char| !it.is_alphanumeric()).unwrap_or(rest.len()));
    let is_variable = divisor.starts_with(char::is_uppercase) && divisor.len() <= 2;
    let ends = after == "."
        || after.is_empty()
        || after.trim_start().starts_with([',', ')', '=', '<', '>', '\\', '!']);
    ends && (is_variable || divisor.parse::<u64>().is_ok_and(|it| it > 1))
}

impl Parser<'_> {
    /// A hint for an error at the next token, if the source looks like another language there.
    pub(super) fn habit(&self) -> Option<&'static str> {
        let find = |table: &[(&[&str], &'static str)], fits: &dyn Fn(&str) -> bool| {
            table.iter().find(|(forms, _)| forms.iter().any(|form| fits(form))).map(|it| it.1)
        };
        let (statement, ahead) = (self.statement_text(), self.rest().trim_start());
        let before = statement.get(..statement.len().saturating_sub(ahead.len())).unwrap_or_default();
        let is_split = |form: &str| before.ends_with(&form[..1]) && ahead.starts_with(&form[1..]);
        let is_probabilistic = self.ahead(0) == Token::Number && self.ahead(1) == Token::Conditions;
        find(STATEMENT_STARTS, &|form| statement.starts_with(form))
            .or(is_probabilistic.then_some("write `#qdom u`, and then `p(a)#0.7` or `p(X) <-0.7- q(X)`; certainties are not probabilities"))
            .or(starts_with_remainder(self.rest()).then_some(REMAINDER_HINT))
            .or_else(|| find(SPLIT_SYMBOLS, &is_split))
            .or_else(|| find(SYMBOLS, &|form| ahead.starts_with(form) && !ahead.starts_with("!=")))
            .or_else(|| find(WORDS, &|form| !self.starts_line(0) && self.text_ahead(0).eq_ignore_ascii_case(form)))
    }
}
