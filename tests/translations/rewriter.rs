//! Runs conditional rewrite rules with explicit substitutions, over whole numbers.

use std::collections::{BTreeSet, VecDeque};

use regex::Regex;

use crate::tree::{CONS, NIL, Substitution, Tree, answer, unify};

const TOKEN: &str = r"'[^']*'|\w+|\[\]|->|<=|:=|=<|>= |\\=|\S";
const TUPLE: &str = "<>";
/// `body[pattern := call]`, with its parts in that order.
const LET: &str = ":=";
/// From the loosest to the tightest.
const OPERATORS: [&[&str]; 3] = [&["=", "\\=", "<", "=<", ">", ">= "], &["+", "-"], &["*"]];

struct Rule {
    left: Tree,
    right: Tree,
    conditions: Vec<Tree>,
}

/// The normal forms of `?`, as the lines of answers.
pub fn answers(text: &str, names: &[String]) -> String {
    let token = Regex::new(TOKEN).expect("a valid pattern");
    let read = |line| Tokens(token.find_iter(line).map(|it| it.as_str()).collect()).rule();
    let rules: Vec<Rule> = text.lines().map(read).collect();
    let line = |tuple| match tuple {
        Tree::Apply(_, values) => answer(names, &values) + "\n",
        Tree::Variable(name) => panic!("nothing binds {name}"),
    };
    let lines: BTreeSet<_> = call(&rules, &Tree::constant("?")).into_iter().map(line).collect();
    if lines.is_empty() { "no".into() } else { lines.into_iter().collect() }
}

/// All tuples that a term rewrites to, each with what its substitutions have bound.
fn reduce(rules: &[Rule], term: &Tree, known: &Substitution) -> Vec<(Tree, Substitution)> {
    let tuples = match term {
        Tree::Apply(name, parts) if name == LET => {
            // A rule repeats a substitution in its conditions and its result. The copies choose alike.
            if parts[1].substituted(known).variables().is_empty() {
                return reduce(rules, &parts[0], known);
            }
            let matches =
                reduce(rules, &parts[2], known).into_iter().filter_map(|it| unify(&parts[1], &it.0));
            let body =
                |new: Substitution| reduce(rules, &parts[0], &known.clone().into_iter().chain(new).collect());
            return matches.flat_map(body).collect();
        }
        Tree::Apply(name, _) if name == TUPLE => vec![term.substituted(known)],
        Tree::Apply(name, parts) if name == "()" => Vec::from_iter(built_in(&parts[0].substituted(known))),
        _ => call(rules, &term.substituted(known)),
    };
    tuples.into_iter().map(|tuple| (tuple, known.clone())).collect()
}

fn call(rules: &[Rule], term: &Tree) -> Vec<Tree> {
    assert!(term.variables().is_empty(), "an input of {term} is unknown");
    let mut tuples = Vec::new();
    for rule in rules {
        let mut ways = Vec::from_iter(unify(&rule.left, term));
        for condition in &rule.conditions {
            ways = ways.iter().flat_map(|known| reduce(rules, condition, known)).map(|it| it.1).collect();
        }
        tuples.extend(ways.iter().flat_map(|known| reduce(rules, &rule.right, known)).map(|it| it.0));
    }
    tuples
}

/// The empty tuple for a test that holds, and a tuple of one for a value.
fn built_in(term: &Tree) -> Option<Tree> {
    let parts = match term {
        Tree::Apply(name, sides) if OPERATORS[0].contains(&name.as_str()) => {
            let (left, right) = (value(&sides[0])?, value(&sides[1])?);
            let holds = match name.as_str() {
                "=" => left == right,
                "\\=" => left != right,
                "<" => number(&left)? < number(&right)?,
                "=<" => number(&left)? <= number(&right)?,
                ">" => number(&left)? > number(&right)?,
                _ => number(&left)? >= number(&right)?,
            };
            holds.then(Vec::new)?
        }
        _ => vec![value(term)?],
    };
    Some(Tree::Apply(TUPLE.into(), parts))
}

fn value(term: &Tree) -> Option<Tree> {
    let Tree::Apply(name, parts) = term else { panic!("nothing binds {term}") };
    let operand = |at: usize| number(&value(&parts[at])?);
    Some(match name.as_str() {
        "()" => value(&parts[0])?,
        "+" => Tree::constant(operand(0)? + operand(1)?),
        "-" => Tree::constant(operand(0)? - operand(1)?),
        "*" => Tree::constant(operand(0)? * operand(1)?),
        _ => term.clone(),
    })
}

fn number(term: &Tree) -> Option<i64> {
    term.to_string().parse().ok()
}

struct Tokens<'a>(VecDeque<&'a str>);

impl Tokens<'_> {
    fn take(&mut self, token: &str) -> bool {
        self.0.front() == Some(&token) && self.0.pop_front().is_some()
    }

    fn expect(&mut self, token: &str) {
        assert!(self.take(token), "no {token} before {:?}", self.0);
    }

    fn rule(mut self) -> Rule {
        let left = self.term();
        self.expect("->");
        let right = self.term();
        let conditions = if self.take("<=") { self.terms() } else { Vec::new() };
        assert!(self.0.is_empty(), "{:?} is left over", self.0);
        Rule { left, right, conditions }
    }

    fn terms(&mut self) -> Vec<Tree> {
        let mut terms = vec![self.term()];
        while self.take(",") {
            terms.push(self.term());
        }
        terms
    }

    fn term(&mut self) -> Tree {
        let mut term = self.plain_term();
        while self.take("[") {
            let pattern = self.term();
            self.expect(LET);
            term = Tree::Apply(LET.into(), vec![term, pattern, self.term()]);
            self.expect("]");
        }
        term
    }

    fn plain_term(&mut self) -> Tree {
        let (term, closing) = match self.0.pop_front().expect("a term") {
            "<" if self.take(">") => return Tree::constant(TUPLE),
            "<" => (Tree::Apply(TUPLE.into(), self.terms()), ">"),
            "(" => (Tree::Apply("()".into(), vec![self.expression(0)]), ")"),
            "[" => {
                let items = self.terms().into_iter();
                let tail = if self.take("|") { self.term() } else { Tree::constant(NIL) };
                (items.rfold(tail, |tail, item| Tree::Apply(CONS.into(), vec![item, tail])), "]")
            }
            name if name.starts_with(|first: char| first.is_uppercase() || first == '_') => {
                return Tree::Variable(name.into());
            }
            name if self.take("(") => (Tree::Apply(name.into(), self.terms()), ")"),
            name => return Tree::constant(name),
        };
        self.expect(closing);
        term
    }

    fn expression(&mut self, level: usize) -> Tree {
        let Some(operators) = OPERATORS.get(level) else { return self.plain_term() };
        let mut left = self.expression(level + 1);
        while let Some(&operator) = operators.iter().find(|operator| self.take(operator)) {
            left = Tree::Apply(operator.into(), vec![left, self.expression(level + 1)]);
        }
        left
    }
}
