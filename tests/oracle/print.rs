//! Programs as source text. Ground atoms come out as the engine must print them.

use std::fmt::{self, Display, Formatter};

use crate::ast::{
    Aggregate, Atom, CONS, Change, Clause, Comparison, Expression, Function, Goal, Literal, NIL, Operator,
    Program, Symbol, Term,
};
use crate::value::{Part, Value};

/// The name and text of each file of the program, the program itself first.
pub fn files(program: &Program) -> [(&'static str, String); 2] {
    [("program.qclp", source(program)), ("near.prox", proximity(program))]
}

/// A value as it is written after `#` or in an arrow.
pub fn tuple(parts: &[impl Display]) -> String {
    match parts {
        [] => "1".into(),
        [part] => part.to_string(),
        _ => format!("({})", join(parts, ",")),
    }
}

fn source(program: &Program) -> String {
    let letter = |part: &Part| match part {
        Part::Certainty => "u",
        Part::Cost => "w",
    };
    let letters: Vec<_> = program.domain.0.iter().map(letter).collect();
    let mut text = match letters[..] {
        [] => "#qdom b\n".into(),
        _ => format!("#qdom {}\n", tuple(&letters)),
    };
    if !(program.cprox.is_empty() && program.pprox.is_empty()) {
        text += "#prox near\n";
    }
    for output in &program.outputs {
        text += &format!("#output {}/{}\n", output.name, output.arity);
    }
    text + &join(&program.clauses, "\n") + "\n"
}

/// A symbol's name and arity.
pub fn written(symbol: Symbol) -> (Term, usize) {
    match symbol {
        Symbol::Number(number) => (Term::Number(number), 0),
        Symbol::Constructor(name, arity) => (Term::constant(name), arity),
    }
}

fn proximity(program: &Program) -> String {
    let mut text = String::new();
    for (left, right, value) in &program.cprox {
        let ((left, arity), (right, _)) = (written(*left), written(*right));
        text += &format!("cprox({left}, {right}, {arity}, {}).\n", tuple(value));
    }
    for (left, right, value) in &program.pprox {
        let (arity, value) = (left.arity, tuple(value));
        text += &format!("pprox({}, {}, {arity}, {value}).\n", left.name, right.name);
    }
    text
}

fn join(items: &[impl Display], separator: &str) -> String {
    let items: Vec<_> = items.iter().map(ToString::to_string).collect();
    items.join(separator)
}

fn application(f: &mut Formatter, name: &str, args: &[Term]) -> fmt::Result {
    match args {
        [] => write!(f, "{name}"),
        _ => write!(f, "{name}({})", join(args, ",")),
    }
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Self::Number(number) => write!(f, "{}", number.normalize()),
            Self::Variable(name) => write!(f, "{name}"),
            Self::Apply(CONS, _) => {
                let (mut items, mut rest) = (Vec::new(), self);
                while let Self::Apply(CONS, cell) = rest {
                    items.push(&cell[0]);
                    rest = &cell[1];
                }
                match rest {
                    Self::Apply(NIL, _) => write!(f, "[{}]", join(&items, ",")),
                    _ => write!(f, "[{}|{rest}]", join(&items, ",")),
                }
            }
            Self::Apply(name, args) => application(f, name, args),
        }
    }
}

impl Display for Atom {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        application(f, self.predicate.name, &self.args)
    }
}

impl Display for Expression {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let (operator, left, right) = match self {
            Self::Term(term) => return write!(f, "{term}"),
            Self::Abs(inner) => return write!(f, "abs({inner})"),
            Self::Binary(operator, left, right) => (operator, left, right),
        };
        let sign = match operator {
            Operator::Min => return write!(f, "min({left},{right})"),
            Operator::Max => return write!(f, "max({left},{right})"),
            Operator::Add => "+",
            Operator::Subtract => "-",
            Operator::Multiply => "*",
            Operator::Divide => "/",
            Operator::Quotient => "//",
            Operator::Modulo => "mod",
        };
        let operand = |operand: &Self| match operand {
            Self::Binary(..) => format!("({operand})"),
            _ => operand.to_string(),
        };
        write!(f, "{} {sign} {}", operand(left), operand(right))
    }
}

impl Display for Literal {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let suffix = |threshold: &Value| format!("#{}", tuple(threshold));
        match self {
            Self::Atom(atom, None) => write!(f, "{atom}"),
            Self::Atom(atom, Some(threshold)) => write!(f, "{atom}{}", suffix(threshold)),
            Self::Close(left, right, None) => write!(f, "{left} == {right}"),
            Self::Close(left, right, Some(threshold)) => {
                write!(f, "({left} == {right}){}", suffix(threshold))
            }
            Self::Constraint(left, comparison, right) => write!(f, "{left} {comparison} {right}"),
            Self::Not(atom, threshold) => {
                write!(f, "not {atom}{}", threshold.as_ref().map(suffix).unwrap_or_default())
            }
            Self::Read(atom, parts) => write!(f, "{atom}#{}", tuple(parts)),
            Self::Aggregate(left, comparison, aggregate) => write!(f, "{left} {comparison} {aggregate}"),
        }
    }
}

impl Display for Comparison {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Equal => "=",
            Self::Unequal => "\\=",
            Self::Less => "<",
            Self::AtMost => "=<",
            Self::Greater => ">",
            Self::AtLeast => ">=",
        })
    }
}

impl Display for Aggregate {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let name = match self.function {
            Function::Count => "count",
            Function::Sum => "sum",
            Function::Min => "min",
            Function::Max => "max",
        };
        write!(f, "{name}{{ {} : {} }}", join(&self.tuple, ", "), join(&self.body, ", "))
    }
}

impl Display for Clause {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let factor = self.attenuation.as_deref().map(tuple).unwrap_or_default();
        write!(f, "{} <-{factor}- {}", self.head, join(&self.body, ", "))
    }
}

impl Display for Goal {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let (mut literals, mut conditions) = (Vec::new(), Vec::new());
        for (literal, name) in &self.0 {
            let (text, threshold) = match (literal, name) {
                (Literal::Atom(atom, least), Some(name)) => (format!("{atom}#{name}"), least),
                (Literal::Close(a, b, least), Some(name)) => (format!("({a} == {b})#{name}"), least),
                _ => (literal.to_string(), &None),
            };
            literals.push(text);
            conditions
                .extend(name.zip(threshold.as_ref()).map(|(name, t)| format!("{name} >= {}", tuple(t))));
        }
        let separator = if conditions.is_empty() { "" } else { " :: " };
        write!(f, "{}{separator}{}", literals.join(", "), conditions.join(", "))
    }
}

impl Display for Change {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let (pair, value) = match self {
            Self::Faulty(line) => return write!(f, "{line}"),
            Self::Fact(atom, None) => return write!(f, "- {atom}"),
            Self::Fact(atom, Some(value)) if value.is_empty() => return write!(f, "+ {atom}"),
            Self::Fact(atom, Some(value)) => return write!(f, "+ {atom}#{}", tuple(value)),
            Self::Cprox(left, right, value) => {
                let ((left, arity), (right, _)) = (written(*left), written(*right));
                (format!("cprox({left},{right},{arity}"), value)
            }
            Self::Pprox(left, right, value) => {
                (format!("pprox({},{},{}", left.name, right.name, left.arity), value)
            }
        };
        match value {
            None => write!(f, "- {pair})"),
            Some(value) => write!(f, "+ {pair},{})", tuple(value)),
        }
    }
}
