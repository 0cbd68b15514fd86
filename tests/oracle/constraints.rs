//! Comparisons and equations over exact decimals.

use rust_decimal::Decimal;

use crate::ast::{Comparison, Expression, Name, Operator, Term};
use crate::bindings::Bindings;

/// What a constraint says under some bindings.
pub enum Verdict {
    Holds(Bindings),
    Fails,
    /// Another literal has to bind more variables first.
    Waits,
}

impl Verdict {
    pub fn bindings(self) -> Option<Bindings> {
        match self {
            Self::Holds(bindings) => Some(bindings),
            Self::Fails | Self::Waits => None,
        }
    }
}

pub fn decide(left: &Expression, comparison: Comparison, right: &Expression, bindings: &Bindings) -> Verdict {
    let unknowns = |side: &Expression| {
        let mut variables = side.variables();
        variables.retain(|name| bindings.get(name).is_none());
        variables
    };
    let solution = match (&unknowns(left)[..], comparison, &unknowns(right)[..]) {
        ([], _, []) => (compare(left, comparison, right, bindings) == Some(true)).then(|| bindings.clone()),
        ([unknown], Comparison::Equal, []) if solvable(left) => solve(left, unknown, right, bindings),
        ([], Comparison::Equal, [unknown]) if solvable(right) => solve(right, unknown, left, bindings),
        _ => return Verdict::Waits,
    };
    solution.map_or(Verdict::Fails, Verdict::Holds)
}

fn compare(
    left: &Expression,
    comparison: Comparison,
    right: &Expression,
    bindings: &Bindings,
) -> Option<bool> {
    let (left, right) = (evaluate(left, bindings)?, evaluate(right, bindings)?);
    Some(match comparison {
        Comparison::Equal => left == right,
        Comparison::Unequal => left != right,
        Comparison::Less => number(left)? < number(right)?,
        Comparison::AtMost => number(left)? <= number(right)?,
        Comparison::Greater => number(left)? > number(right)?,
        Comparison::AtLeast => number(left)? >= number(right)?,
    })
}

/// Whether `open` is a term, or one linear step such as `2 * X`. The generator needs no more.
fn solvable(open: &Expression) -> bool {
    use Expression::{Binary, Term as Leaf};
    match open {
        Leaf(_) => true,
        Binary(Operator::Add | Operator::Subtract | Operator::Multiply, a, b) => match (&**a, &**b) {
            (Leaf(Term::Number(n)), Leaf(_)) | (Leaf(_), Leaf(Term::Number(n))) => !n.is_zero(),
            _ => false,
        },
        _ => false,
    }
}

/// Solves `open = known` for the one unknown of `open`.
fn solve(open: &Expression, unknown: Name, known: &Expression, bindings: &Bindings) -> Option<Bindings> {
    let target = evaluate(known, bindings)?;
    if let Expression::Term(pattern) = open {
        return bindings.matching(pattern, &target);
    }
    let assuming = |x| bindings.matching(&Term::Variable(unknown), &Term::Number(x));
    let at = |x| number(evaluate(open, &assuming(x)?)?);
    let offset = at(Decimal::ZERO)?;
    let slope = at(Decimal::ONE)? - offset;
    assuming((number(target)? - offset) / slope)
}

/// `None` for arithmetic on a non-number and for division by 0.
fn evaluate(expression: &Expression, bindings: &Bindings) -> Option<Term> {
    let operand = |operand| number(evaluate(operand, bindings)?);
    let result = match expression {
        Expression::Term(term) => return bindings.ground(term),
        Expression::Abs(inner) => operand(inner)?.abs(),
        Expression::Binary(operator, a, b) => apply(*operator, operand(a)?, operand(b)?)?,
    };
    Some(Term::Number(result.normalize()))
}

fn apply(operator: Operator, a: Decimal, b: Decimal) -> Option<Decimal> {
    Some(match operator {
        Operator::Add => a + b,
        Operator::Subtract => a - b,
        Operator::Multiply => a * b,
        Operator::Divide => a.checked_div(b)?,
        Operator::Quotient | Operator::Modulo if !(a.is_integer() && b.is_integer()) => {
            return None;
        }
        Operator::Quotient => a.checked_div(b)?.trunc(),
        Operator::Modulo => a - b * a.checked_div(b)?.floor(),
        Operator::Min => a.min(b),
        Operator::Max => a.max(b),
    })
}

pub fn number(term: Term) -> Option<Decimal> {
    match term {
        Term::Number(number) => Some(number),
        _ => None,
    }
}
