//! The grammar of goals: an optional `?-`, literals, and conditions after `::`, as in `reach(X)#W :: W >= 0.5`.
//!
//! A goal is a text of its own, so the layout rule does not apply.

use super::cursor::Parser;
use super::expression::is_variable;
use super::lexer::Token;
use super::{Form, HostNames, Kind, Literal, Name, Node, Parsed};
use crate::error::Source;
use crate::expression::{Builtin, Comparison};
use std::sync::Arc;

pub(crate) struct Goal {
    pub literals: Vec<Literal>,
    /// Each `W >= Q` after `::`.
    pub conditions: Vec<(Name, Node)>,
}

pub(crate) fn parse_goal<'a>(source: &'a Arc<Source>, host: HostNames<'a>) -> Parsed<Goal> {
    Parser::whole(source, |parser| {
        parser.host = host;
        let is_stray = |name: &str| name == "_" || !is_variable(name) || !parser.mentions(name);
        if let Some((name, ..)) = host.variables.iter().find(|(name, ..)| is_stray(name)) {
            return Err(parser.error(
                format!("a value is bound to {name}, but the goal has no such variable"),
                0..source.text.len(),
            ));
        }
        if parser.ahead(1) == Token::Operator(Builtin::SUBTRACT) && parser.eat(Token::Question) {
            parser.advance();
        }
        let literals = parser.separated(Parser::literal)?;
        // A rule such as `p(X) <- q(X)` parses as the comparison `p(X) < -q(X)`, which would fail without a message.
        if let Form::Compare(Comparison::Less, Node { kind: Kind::Named(name, _), span }, _) =
            &literals[0].form
            && source.text[span.end..].trim_start().starts_with("<-")
            && Builtin::named(name).is_none()
        {
            let error = parser.error("this is a rule, and not a goal", literals[0].span.clone());
            return Err(error.hint("put the rule in the program, or ask for its body"));
        }
        let conditions =
            if parser.eat(Token::Conditions) { parser.separated(condition)? } else { Vec::new() };
        Ok(Goal { literals, conditions })
    })
}

fn condition(parser: &mut Parser) -> Parsed<(Name, Node)> {
    let variable = parser.name("a condition such as `W >= 0.5`")?;
    parser
        .expect(Token::Comparison(Comparison::AtLeast), "`>=`")
        .map_err(|error| error.hint("after `::`, `>=` means at least as good, also for a cost"))?;
    Ok((variable, parser.value()?))
}
