//! Reads the short notation of the catalogue.
//!
//! A rule is `head : literal, literal`, with no blanks inside an atom. Operators stand between blanks and apply from
//! the left, and `abs` covers all that follows it. An aggregate is `N = sum V K / literal ; literal`.

use crate::ast::{Aggregate, Atom, Comparison, Expression, Function, Literal, Name, Operator};
use crate::parse;

pub fn rule(text: Name) -> (Atom, Vec<Literal>) {
    let (head, body) = text.split_once(" : ").map_or((text, None), |(head, body)| (head, Some(body)));
    let mut body: Vec<Literal> = body.into_iter().flat_map(|body| body.split(", ")).map(literal).collect();
    let outside: Vec<Name> = body.iter().flat_map(Literal::variables).collect();
    for literal in &mut body {
        if let Literal::Aggregate(_, _, aggregate) = literal {
            let inside = aggregate.body.iter().flat_map(Literal::variables);
            aggregate.groups = inside.filter(|name| outside.contains(name)).collect();
        }
    }
    (atom(head), body)
}

fn atom(text: Name) -> Atom {
    parse::atom(text).expect("an atom of the catalogue")
}

fn literal(text: Name) -> Literal {
    let term = |word: &Name| parse::term(word).expect("a term of the catalogue");
    if let Some((result, body)) = text.split_once(" / ") {
        let words: Vec<Name> = result.split(' ').collect();
        let functions = [
            ("count", Function::Count),
            ("sum", Function::Sum),
            ("min", Function::Min),
            ("max", Function::Max),
        ];
        let function = named(words[2], &functions).expect("an aggregate");
        let (tuple, body) = (words[3..].iter().map(term).collect(), body.split(" ; ").map(literal).collect());
        return Literal::Aggregate(
            term(&words[0]),
            Comparison::Equal,
            Aggregate { function, tuple, body, groups: Vec::new() },
        );
    }
    let words: Vec<Name> = text.split(' ').collect();
    match (&words[..], words.iter().enumerate().find_map(|(at, word)| Some((at, comparison(word)?)))) {
        (_, Some((at, comparison))) => {
            Literal::Constraint(expression(&words[..at]), comparison, expression(&words[at + 1..]))
        }
        (["not", negated], _) => Literal::Not(atom(negated), None),
        _ => Literal::Atom(atom(text), None),
    }
}

fn comparison(word: &str) -> Option<Comparison> {
    use Comparison::{AtLeast, AtMost, Equal, Greater, Less, Unequal};
    [Equal, Unequal, Less, AtMost, Greater, AtLeast].into_iter().find(|it| it.to_string() == word)
}

fn expression(words: &[Name]) -> Expression {
    match words {
        ["abs", inner @ ..] => Expression::Abs(Box::new(expression(inner))),
        [left @ .., sign, right] => {
            let operators = [("+", Operator::Add), ("-", Operator::Subtract), ("*", Operator::Multiply)];
            Expression::binary(
                named(sign, &operators).expect("an operator"),
                expression(left),
                expression(&[right]),
            )
        }
        _ => Expression::Term(parse::term(words[0]).expect("a term of the catalogue")),
    }
}

fn named<T: Copy>(word: &str, names: &[(&str, T)]) -> Option<T> {
    names.iter().find(|(name, _)| *name == word).map(|&(_, meaning)| meaning)
}
