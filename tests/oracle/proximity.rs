//! The relation S: reflexive, symmetric and not transitive.

use crate::ast::{Predicate, Program, Symbol, Term};
use crate::value::Value;

pub fn close_predicates(program: &Program, predicate: Predicate) -> Vec<(Predicate, Value)> {
    neighbours(&program.pprox, predicate, program.domain.top())
}

/// Every term close to the ground `term`, itself included, and how close it is.
pub fn close_terms(program: &Program, term: &Term) -> Vec<(Term, Value)> {
    let (symbol, args) = match term {
        Term::Number(number) => (Symbol::Number(*number), &[][..]),
        Term::Apply(name, args) => (Symbol::Constructor(name, args.len()), &args[..]),
        Term::Variable(name) => panic!("{name} has no value"),
    };
    let mut close = Vec::new();
    for (symbol, of_symbol) in neighbours(&program.cprox, symbol, program.domain.top()) {
        for (args, of_args) in close_tuples(program, args) {
            let term = match symbol {
                Symbol::Number(number) => Term::Number(number),
                Symbol::Constructor(name, _) => Term::Apply(name, args),
            };
            close.push((term, program.domain.glb(&of_symbol, &of_args)));
        }
    }
    close
}

/// Every choice of a close term for each of `terms`, and the glb of their proximities.
pub fn close_tuples(program: &Program, terms: &[Term]) -> Vec<(Vec<Term>, Value)> {
    let Some((last, front)) = terms.split_last() else {
        return vec![(Vec::new(), program.domain.top())];
    };
    let lasts = close_terms(program, last);
    let mut close = Vec::new();
    for (front, of_front) in close_tuples(program, front) {
        for (last, of_last) in &lasts {
            let tuple = front.iter().chain([last]).cloned().collect();
            close.push((tuple, program.domain.glb(&of_front, of_last)));
        }
    }
    close
}

fn neighbours<T: Copy + PartialEq>(pairs: &[(T, T, Value)], of: T, top: Value) -> Vec<(T, Value)> {
    let mut found = vec![(of, top)];
    for (left, right, value) in pairs {
        if *left == of {
            found.push((*right, value.clone()));
        } else if *right == of {
            found.push((*left, value.clone()));
        }
    }
    found
}
