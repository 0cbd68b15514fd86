//! Recursion over lists and structures, whose heads ignore, repeat or pass on their arguments.
//!
//! Guards keep the models finite. Each guard holds with top for all terms of some shapes, and
//! proximity keeps shapes. So for inputs of those shapes the answers are the same without the guards.

use super::{Generator, atom};
use crate::ast::{Clause, Literal, NIL, Name, Predicate, Program, Symbol, Term};
use crate::parse;

const GUARDS: [Name; 4] = ["item", "tiny", "short", "wrapped"];

/// A head and its body atoms. Inputs come first.
type Rule = &'static [Name];

const MEMBER: &[Rule] = &[
    &["member([X|T],X)", "item(X)", "short(T)"],
    &["member([H|T],X)", "member(T,X)", "item(H)", "short(T)"],
];
const LAST: &[Rule] = &[&["last([X],X)", "item(X)"], &["last([H|T],X)", "last(T,X)", "item(H)", "short(T)"]];

const FAMILIES: &[&[&[Rule]]] = &[
    &[MEMBER, &[&["has(L,X)", "member(L,X)"], &["marked(L)", "member(L,X)", "mark(X)"]]],
    &[MEMBER, LAST, &[&["ends(L,X)", "member(L,X)", "last(L,X)"]]],
    &[LAST, &[&["turns([X|T])", "last(T,X)", "short(T)"]]],
    &[&[&["length([],z)"], &["length([H|T],s(N))", "length(T,N)", "item(H)", "short(T)"]]],
    &[&[&["same(X,X)", "short(X)"], &["alike(X,Y)", "same(X,Y)"], &["own(X)", "same(X,X)"]]],
    &[&[&["equal([],[])"], &["equal([X|S],[X|T])", "equal(S,T)", "item(X)", "tiny(S)"]]],
    &[&[&["all([])"], &["all([H|T])", "mark(H)", "all(T)", "short(T)"]]],
    &[&[&["suffix(L,L)", "short(L)"], &["suffix([H|T],S)", "suffix(T,S)", "item(H)", "tiny(T)"]]],
    &[&[&["twice([X,X|T])", "item(X)", "tiny(T)"], &["twice([H|T])", "twice(T)", "item(H)", "short(T)"]]],
    &[&[&["append([],L,L)", "tiny(L)"], &["append([H|T],L,[H|R])", "append(T,L,R)", "item(H)", "tiny(T)"]]],
    &[&[
        &["inner(f(X),X)", "item(X)"],
        &["inner(pair(H,T),X)", "inner(T,X)", "item(H)", "wrapped(T)"],
        &["shaped(f(X))", "item(X)"],
        &["shaped(pair(H,T))", "shaped(T)", "mark(H)", "wrapped(T)"],
    ]],
];

/// How many arguments a call must give, from the left.
pub(super) fn inputs(predicate: Predicate) -> usize {
    if predicate.name == "append" { 2 } else { 1 }
}

pub fn without_guards(program: &Program) -> Program {
    let mut program = program.clone();
    for clause in &mut program.clauses {
        clause
            .body
            .retain(|it| !matches!(it, Literal::Atom(atom, _) if GUARDS.contains(&atom.predicate.name)));
    }
    program
}

impl Generator {
    pub fn structure_program(&mut self, proximity: bool) -> Program {
        let mut clauses = guard_facts();
        let rules = self.pick(FAMILIES).concat();
        let read = |text| parse::atom(text).expect("an atom");
        for rule in rules.into_iter().chain([&["mark(a)"][..], &["mark(c)"]]) {
            let body =
                rule[1..].iter().map(|text| Literal::Atom(read(text), self.body_threshold())).collect();
            clauses.push(self.clause(read(rule[0]), body));
        }
        let pairs = [("a", "b", 0), ("b", "c", 0), ("f", "g", 1)];
        let pairs = pairs.map(|(a, b, arity)| (Symbol::Constructor(a, arity), Symbol::Constructor(b, arity)));
        let predicates = [(read("member(L,X)").predicate, read("within(L,X)").predicate)];
        let share = if proximity { 0.8 } else { 0.0 };
        let (cprox, pprox) = (self.some_close(&pairs, share), self.some_close(&predicates, share / 3.0));
        Program { domain: self.domain, clauses, cprox, pprox, outputs: Vec::new() }
    }
}

fn guard_facts() -> Vec<Clause> {
    let items = ["a", "b", "c"].map(Term::constant);
    let up_to_one_longer = |lists: &[Term]| {
        let longer = lists.iter().flat_map(|tail| items.clone().map(|head| Term::cons(head, tail.clone())));
        longer.chain([Term::constant(NIL)]).collect::<Vec<_>>()
    };
    let tiny = up_to_one_longer(&[Term::constant(NIL)]);
    let short = up_to_one_longer(&tiny);
    let wrapped = ["f", "g"].map(|name| items.clone().map(|item| Term::Apply(name, vec![item]))).concat();
    let facts = GUARDS.into_iter().zip([items.to_vec(), tiny, short, wrapped]).flat_map(|(name, terms)| {
        terms.into_iter().map(move |it| Clause {
            head: atom(name, vec![it]),
            attenuation: None,
            body: Vec::new(),
        })
    });
    facts.collect()
}
