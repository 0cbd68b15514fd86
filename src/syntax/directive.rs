//! The grammar of directives: `#qdom`, `#prox`, `#input`, `#output`, `#include`, `#best` and `#optimized_unif`.
//!
//! Options are kept as pairs of names. `program` checks them, and opens the files.

use super::cursor::Parser;
use super::lexer::Token;
use super::{Column, ColumnKind, Directive, Input, MeasureDirective, Name, Parsed};
use crate::expression::{Builtin, Comparison};

const EQUALS: Token = Token::Comparison(Comparison::Equal);
const COLUMN_TYPES: [(&str, ColumnKind); 6] = [
    ("text", ColumnKind::Text),
    ("number", ColumnKind::Number),
    ("term", ColumnKind::Term),
    ("date", ColumnKind::Date),
    ("time", ColumnKind::Time),
    ("timestamp", ColumnKind::Timestamp),
];

impl Parser<'_> {
    pub(super) fn directive(&mut self) -> Parsed<Directive> {
        self.advance();
        let name = self.name("the name of a directive")?;
        Ok(match name.text.as_str() {
            "qdom" => Directive::Domain(self.operand()?),
            "prox" if self.text_ahead(0).starts_with('$') => Directive::Measure(self.measure()?),
            "prox" => Directive::Proximity(self.file()?, self.options()?),
            "input" => Directive::Input(self.input()?),
            "output" => Directive::Output(self.separated(Self::signature)?),
            "include" => Directive::Include(self.file()?),
            "best" => Directive::Best(self.count()?, self.operand()?),
            "optimized_unif" => Directive::Ignored,
            unknown => {
                return Err(self
                    .error(format!("there is no directive #{unknown}"), name.span)
                    .hint("the directives are #qdom, #prox, #input, #output, #include and #best; a comment starts with %"));
            }
        })
    }

    /// The number after `#best`.
    fn count(&mut self) -> Parsed<usize> {
        match self.text_ahead(0).parse() {
            Ok(count @ 1..) if self.eat(Token::Number) => Ok(count),
            _ => Err(self
                .unexpected("a whole number from 1 up")
                .hint("write it as in `#best 3 route(Town,_)`")),
        }
    }

    fn measure(&mut self) -> Parsed<MeasureDirective> {
        const USAGE: &str =
            "write it as in `#prox $edit_similarity >= 0.8 on customer(name), invoice(payer)`";
        let measure = self.token_as_name();
        if !self.eat(Token::Comparison(Comparison::AtLeast)) {
            return Err(self.unexpected("`>=`").hint(USAGE));
        }
        if self.peek() != Token::Number {
            return Err(self.unexpected("a number").hint(USAGE));
        }
        let least = self.token_as_name();
        if !self.eat_word("on") {
            return Err(self.unexpected("`on` and the columns").hint(USAGE));
        }
        let table = |this: &mut Self| {
            let table = this.name("a table with its columns, as in `customer(name)`")?;
            this.expect(Token::LeftParen, "`(` and the name of a column")?;
            let names = this.separated(|this| this.name("the name of a column"))?;
            this.expect(Token::RightParen, "`,` or `)`")?;
            Ok(names.into_iter().map(|name| (table.clone(), name)).collect::<Vec<_>>())
        };
        Ok(MeasureDirective { measure, least, columns: self.separated(table)?.concat() })
    }

    fn token_as_name(&mut self) -> Name {
        Name { span: self.span(), text: self.advance().to_owned() }
    }

    fn file(&mut self) -> Parsed<Name> {
        let file = self.name("a file name in quotes")?;
        let has_suffix = self.touches(0) && self.touches(1) && self.ahead(1) == Token::Word;
        if has_suffix && self.text_ahead(0) != ";" {
            return Err(self
                .error("a file name with a path or an extension needs quotes", file.span)
                .hint("write it as in 'data/roads.csv'"));
        }
        Ok(file)
    }

    fn input(&mut self) -> Parsed<Input> {
        let predicate = self.name("a predicate with its columns, as in `road(from, to)`")?;
        let columns = if self.peek() == Token::LeftParen { self.columns()? } else { Vec::new() };
        let value_columns = if self.eat(Token::Hash) { self.columns()? } else { Vec::new() };
        let has_file = !matches!(self.peek(), Token::End | Token::Stop) && self.ahead(1) != EQUALS;
        Ok(Input {
            predicate,
            columns,
            value_columns,
            file: has_file.then(|| self.file()).transpose()?,
            options: self.options()?,
        })
    }

    fn options(&mut self) -> Parsed<Vec<(Name, Name)>> {
        let mut options = Vec::new();
        while self.peek() == Token::Word && self.ahead(1) == EQUALS {
            let name = self.name("an option")?;
            self.advance();
            let is_number = self.peek() == Token::Number;
            options.push((
                name,
                if is_number { self.token_as_name() } else { self.name("a word or a quoted text")? },
            ));
        }
        Ok(options)
    }

    /// One column, or several in brackets, which may nest as the domain does.
    fn columns(&mut self) -> Parsed<Vec<Column>> {
        if !self.eat(Token::LeftParen) {
            return Ok(vec![self.column()?]);
        }
        self.descend()?;
        let columns = self.separated(Self::columns)?.concat();
        self.nesting -= 1;
        self.expect(Token::RightParen, "`,` or `)`")?;
        Ok(columns)
    }

    fn column(&mut self) -> Parsed<Column> {
        let name = self.name("the name of a column")?.text;
        if !self.eat(Token::Colon) {
            return Ok(Column { name, kind: ColumnKind::Any });
        }
        match COLUMN_TYPES.into_iter().find(|(word, _)| self.eat_word(word)) {
            Some((_, kind)) => Ok(Column { name, kind }),
            None => Err(self.unexpected("a type").hint(
                "a column is `name`, `name:text`, `name:number`, `name:term`, `name:date`, `name:time` or `name:timestamp`",
            )),
        }
    }

    fn signature(&mut self) -> Parsed<(Name, usize)> {
        let name = self.name("a predicate, as in `reach/1`")?;
        let arity = self.eat(Token::Operator(Builtin::DIVIDE)).then(|| self.text_ahead(0).parse().ok());
        match arity.flatten() {
            Some(arity) if self.eat(Token::Number) => Ok((name, arity)),
            _ => Err(self
                .unexpected("`/` and the number of arguments")
                .hint(format!("write it as in `#output {}/2`", name.text))),
        }
    }
}
