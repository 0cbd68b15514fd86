//! The transformation elim_S: proximity as ordinary clauses.
//!
//! A predicate's own clauses move to a new name, and the old name holds for all that is close to what those conclude. A
//! degree of proximity becomes a premise: a `pay` fact that has the degree as its value. Tables are written out as
//! facts.

use super::{applied, named_predicates, variable_name};
use crate::expression::Expression;
use crate::program::{Checked, Clause, Goal, Literal, PredicateId, Subquery};
use crate::qualification::{Threshold, Value, tuple};
use crate::term::{Pattern, Piece, Term, Terms, View, quoted};
use foldhash::{HashMap, HashSet};
use std::collections::BTreeSet;

pub(crate) fn qclp(program: &Checked, terms: &Terms, goal: Option<&Goal>) -> String {
    // The generated predicates get a prefix that no name of the user's starts with.
    let is_free = |prefix: &String| program.predicates.iter().all(|it| !it.name.starts_with(prefix));
    let prefix =
        (0..).map(|count| format!("prox{}_", "x".repeat(count))).find(is_free).expect("endlessly many");
    let helpers = program.clauses.iter().map(|clause| (clause.head.predicate, &**clause)).collect();
    let mut writer = QclpWriter {
        program,
        terms,
        prefix,
        helpers,
        lines: vec![format!("#qdom {}", program.domain)],
        payments: Vec::new(),
    };
    writer.lines.extend(
        program.outputs().into_iter().map(|output| format!("#output {}", program.predicates[output])),
    );
    let mut own: Vec<Vec<String>> = vec![Vec::new(); program.predicates.len()];
    for clause in program.clauses.iter().filter(|clause| !program.predicates[clause.head.predicate].is_helper)
    {
        own[clause.head.predicate].push(writer.clause(clause));
    }
    for predicate in named_predicates(program) {
        writer.predicate(predicate, std::mem::take(&mut own[predicate]));
    }
    writer.term_proximity(goal);
    let payments = writer.payments.iter().enumerate();
    let payments: Vec<String> = payments
        .map(|(number, value)| format!("{}pay{number}#{}", writer.prefix, program.domain.show_exactly(value)))
        .collect();
    let goal = goal.map(|goal| format!("% the goal's literals: {}", writer.body(&goal.clause)));
    writer.lines.into_iter().chain(payments).chain(goal).map(|line| line + "\n").collect()
}

struct QclpWriter<'a> {
    program: &'a Checked,
    terms: &'a Terms,
    prefix: String,
    /// A clause of each predicate, which for a helper is the only one.
    helpers: HashMap<PredicateId, &'a Clause>,
    lines: Vec<String>,
    /// The degrees of proximity that bodies use. Each is the value of a `pay` fact of its own.
    payments: Vec<Value>,
}

fn numbered(letter: char, count: usize) -> impl Iterator<Item = String> {
    (1..=count).map(move |number| format!("{letter}{number}"))
}

impl QclpWriter<'_> {
    fn links(&self, predicate: PredicateId) -> Vec<(PredicateId, Value)> {
        self.program
            .proximity
            .predicate_links()
            .filter(|link| link.0 == predicate)
            .map(|(_, other, value)| (other, value.clone()))
            .collect()
    }

    /// Whether proximity can add atoms to the predicate, so that its own clauses need a new name.
    fn uses_proximity(&self, predicate: PredicateId) -> bool {
        !self.links(predicate).is_empty()
            || (self.program.proximity.has_constructors() && self.program.predicates[predicate].arity > 0)
    }

    fn own_name(&self, predicate: PredicateId) -> String {
        let name = &self.program.predicates[predicate].name;
        if self.uses_proximity(predicate) {
            quoted(&format!("{}own_{name}", self.prefix))
        } else {
            quoted(name)
        }
    }

    fn close(&self, left: &str, right: &str) -> String {
        format!("{}close({left},{right})", self.prefix)
    }

    /// The name of the fact that has this value.
    fn pay(&mut self, value: &Value) -> String {
        let number = self.payments.iter().position(|known| known == value).unwrap_or_else(|| {
            self.payments.push(value.clone());
            self.payments.len() - 1
        });
        format!("{}pay{number}", self.prefix)
    }

    fn predicate(&mut self, predicate: PredicateId, clauses: Vec<String>) {
        let (program, name) = (self.program, self.own_name(predicate));
        for facts in program.facts.get(&predicate).iter() {
            for row in 0..facts.len() {
                let atom = applied(&name, facts.terms(row).iter().map(|&term| self.terms.show(term)));
                let value = Value(facts.value(row).into());
                self.lines.push(if value.is_top() {
                    atom
                } else {
                    format!("{atom}#{}", program.domain.show_exactly(&value))
                });
            }
        }
        self.lines.extend(clauses);
        let (arity, has_close_terms) =
            (program.predicates[predicate].arity, program.proximity.has_constructors());
        let is_defined =
            |source: PredicateId| program.facts.contains_key(&source) || self.helpers.contains_key(&source);
        let sources = std::iter::once((predicate, program.domain.top())).chain(self.links(predicate));
        for (source, value) in sources
            .filter(|(source, _)| self.uses_proximity(predicate) && is_defined(*source))
            .collect::<Vec<_>>()
        {
            let mut body = vec![applied(&self.own_name(source), numbered('X', arity))];
            body.extend((!value.is_top()).then(|| self.pay(&value)));
            body.extend(
                numbered('X', arity)
                    .zip(numbered('Y', arity))
                    .filter(|_| has_close_terms)
                    .map(|(x, y)| self.close(&x, &y)),
            );
            let head = applied(
                &quoted(&program.predicates[predicate].name),
                numbered(if has_close_terms { 'Y' } else { 'X' }, arity),
            );
            self.lines.push(format!("{head} <-- {}", body.join(", ")));
        }
    }

    fn clause(&self, clause: &Clause) -> String {
        let name = |variable| variable_name(clause, variable);
        let head = applied(
            &self.own_name(clause.head.predicate),
            clause.head.arguments.iter().map(|it| it.show(self.terms, &name)),
        );
        let factor = if clause.attenuation.is_top() {
            String::new()
        } else {
            tuple(clause.attenuation.parts(&self.program.domain, &name))
        };
        format!("{head} <-{factor}- {}", self.body(clause)).trim_end().to_owned()
    }

    fn body(&self, clause: &Clause) -> String {
        self.literals(&clause.body, &|variable| variable_name(clause, variable))
    }

    /// A helper numbers its variables as the clause that it comes from does.
    fn literals(&self, literals: &[Literal], name: &dyn Fn(usize) -> String) -> String {
        let threshold_suffix = |threshold: &Threshold| {
            if threshold.is_unbounded() {
                String::new()
            } else {
                format!("#{}", self.program.domain.show_threshold(threshold))
            }
        };
        let literal = |literal: &Literal| match literal {
            Literal::Atom(atom, _) if self.program.predicates[atom.predicate].is_helper => self.helpers
                [&atom.predicate]
                .body
                .iter()
                .map(|it| it.show(self.program, self.terms, name))
                .collect(),
            Literal::Close(left, right, threshold) if self.program.proximity.has_constructors() => {
                self.close(&left.show(self.terms, name), &right.show(self.terms, name))
                    + &threshold_suffix(threshold)
            }
            Literal::Atom(_, threshold) => {
                literal.show(self.program, self.terms, name) + &threshold_suffix(threshold)
            }
            Literal::Subquery(Subquery { atom, aggregate, .. }) => {
                let helper = self.helpers[&atom.predicate];
                let body = self.literals(&helper.body, name);
                let tuple: Vec<String> = helper.head.arguments[atom.arguments.len()..]
                    .iter()
                    .map(|it| it.show(self.terms, name))
                    .collect();
                match aggregate {
                    Some((function, result)) => {
                        format!("{} = {}{{ {} : {body} }}", name(*result), function.name(), tuple.join(", "))
                    }
                    None => format!("not {body}"),
                }
            }
            _ => literal.show(self.program, self.terms, name),
        };
        literals.iter().map(literal).collect::<Vec<_>>().join(", ")
    }

    /// The clauses of the proximity of terms: for each pair, and for each constructor with itself.
    fn term_proximity(&mut self, goal: Option<&Goal>) {
        if !self.program.proximity.has_constructors() {
            return;
        }
        self.lines.push(self.close("X", "X"));
        let links = self
            .program
            .proximity
            .constructor_links()
            .map(|(a, b, arity, value)| (a, b, arity, value.clone()));
        let same = constructors(self.program, self.terms, goal)
            .into_iter()
            .map(|(functor, arity)| (functor, functor, arity, self.program.domain.top()));
        let mut pairs: Vec<_> = links.chain(same).collect();
        pairs.sort_by(|a, b| self.terms.compare_rows(&[a.0, a.1], &[b.0, b.1]).then(a.2.cmp(&b.2)));
        for (left, right, arity, value) in pairs {
            let term = |functor: Term, letter: char| match functor {
                Term::CONS => format!("[{letter}1|{letter}2]"),
                _ => applied(&self.terms.show(functor), numbered(letter, arity)),
            };
            let head = self.close(&term(left, 'X'), &term(right, 'Y'));
            let mut body: Vec<String> =
                numbered('X', arity).zip(numbered('Y', arity)).map(|(x, y)| self.close(&x, &y)).collect();
            body.extend((arity > 0 && !value.is_top()).then(|| self.pay(&value)));
            self.lines.push(match arity {
                0 => format!("{head}#{}", self.program.domain.show_exactly(&value)),
                _ => format!("{head} <-- {}", body.join(", ")),
            });
        }
    }
}

/// Every constructor with arguments that a term of the program can have.
fn constructors(program: &Checked, terms: &Terms, goal: Option<&Goal>) -> BTreeSet<(Term, usize)> {
    fn patterns_of(expression: &Expression) -> Vec<&Pattern> {
        match expression {
            Expression::Term(pattern) => vec![pattern],
            Expression::Apply(_, operands) => operands.iter().flat_map(patterns_of).collect(),
        }
    }
    let mut patterns: Vec<&Pattern> = Vec::new();
    for clause in program.clauses.iter().chain(goal.map(|goal| &goal.clause)) {
        patterns.extend(clause.atoms().chain([&clause.head]).flat_map(|atom| &atom.arguments));
        for literal in &clause.body {
            match literal {
                Literal::Close(left, right, _) => patterns.extend([left, right]),
                Literal::Compare(_, left, right) => {
                    patterns.extend([left, right].into_iter().flat_map(patterns_of))
                }
                _ => {}
            }
        }
    }
    let mut found: BTreeSet<_> = program
        .proximity
        .constructor_links()
        .filter(|link| link.2 > 0)
        .map(|link| (link.0, link.2))
        .collect();
    let mut pending: Vec<Term> = program
        .facts
        .values()
        .flat_map(|facts| (0..facts.len()).flat_map(|row| facts.terms(row)))
        .copied()
        .collect();
    for piece in patterns.into_iter().flat_map(Pattern::pieces) {
        match *piece {
            Piece::Apply(functor, arity) => _ = found.insert((functor, arity)),
            Piece::Ground(term) => pending.push(term),
            Piece::Variable(_) => {}
        }
    }
    let mut seen = HashSet::default();
    while let Some(term) = pending.pop() {
        if let View::Compound(functor, arguments) = terms.view(term)
            && seen.insert(term)
        {
            found.insert((functor, arguments.len()));
            pending.extend(arguments);
        }
    }
    found
}
