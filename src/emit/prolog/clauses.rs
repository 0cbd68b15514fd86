//! The Prolog clauses of a predicate: its facts, its rules, its close predicates and its table.
//!
//! A predicate is a chain of stages. `own` has what its `fact`s and rules conclude, and `q`, which bodies call, adds
//! the close predicates. With tabling, that sum is called `linked`, and `best` keeps its best values by answer
//! subsumption.

use super::PrologWriter;
use super::text::{atom, list, number, numbered};
use crate::emit::applied;
use crate::program::{Clause, Literal, PredicateId, Subquery};
use crate::qualification::Value;

impl PrologWriter<'_> {
    /// The clauses that lead from `own` to `q`. A recursion over data is tabled, since it may be left-recursive or run
    /// round a cycle. So is any finite predicate with rules, since the proofs of its atoms would multiply in each
    /// caller.
    pub(super) fn predicate(&self, predicate: PredicateId) -> Vec<String> {
        let (arity, traits) = (self.program.predicates[predicate].arity, self.traits[predicate]);
        let (given, fresh) = (numbered("A", arity), numbered("F", arity));
        let is_derived = traits.has_rules && !self.program.predicates[predicate].is_helper;
        let is_tabled = (traits.is_recursive && !traits.needs_call) || (is_derived && traits.is_finite());
        let stage = if is_tabled { "linked" } else { "q" };
        let mut lines = vec![format!("\n:- dynamic({}/{}).", self.name("own", predicate), arity + 2)];
        let head = self.call(stage, predicate, &given, "B", "W");
        lines.push(format!("{head} :- {}.", self.call("own", predicate, &given, "B", "W")));
        for (_, other, value) in self.program.proximity.predicate_links().filter(|link| link.0 == predicate) {
            lines.push(format!(
                "{head} :- q_meets({0},B), {1}, q_glb([W0,{0}],W).",
                self.value(value),
                self.call("own", other, &given, "B", "W0")
            ));
        }
        if is_tabled {
            let blanks = vec!["_".to_owned(); arity];
            lines.push(format!(
                ":- table({}).",
                self.call("best", predicate, &blanks, "_", "lattice(q_union/3)")
            ));
            lines.push(format!("{} :- {head}.", self.call("best", predicate, &given, "B", "[W]")));
            let (given_list, best) = (list(given.clone()), self.call("best", predicate, &fresh, "B", "Ws"));
            let fresh = list(fresh);
            let tabled = format!("{best}, {fresh} = {given_list}, member(W,Ws)");
            // An infinite relation has no whole table, but each call may have a finite one.
            let body = if traits.may_be_endless {
                format!("copy_term_nat({given_list},{fresh}), {tabled}")
            } else {
                tabled
            };
            lines.push(format!("{} :- {body}.", self.call("q", predicate, &given, "B", "W")));
        }
        lines
    }

    pub(super) fn facts(&self, predicate: PredicateId) -> Vec<String> {
        let Some(facts) = self.program.facts.get(&predicate).filter(|facts| facts.len() > 0) else {
            return Vec::new();
        };
        let name = self.name("fact", predicate);
        let row = |row: usize| {
            facts
                .terms(row)
                .iter()
                .map(|&term| self.term(term))
                .chain([self.value(&Value(facts.value(row).into()))])
                .collect::<Vec<_>>()
        };
        let stated = numbered("T", self.program.predicates[predicate].arity);
        let body = vec![applied(&name, stated.iter().cloned().chain(["W0".to_owned()]))];
        (0..facts.len())
            .map(|at| applied(&name, row(at)) + ".")
            .chain([self.rule(predicate, stated, body)])
            .collect()
    }

    /// A clause of the stage `own`. `body` must bind the value `W0` and the variables of `head`.
    fn rule(&self, predicate: PredicateId, head: Vec<String>, mut body: Vec<String>) -> String {
        let uses_proximity =
            self.program.proximity.has_constructors() && self.program.predicates[predicate].is_ordinary();
        let (asked, closeness) = if uses_proximity {
            (numbered("A", head.len()), numbered("S", head.len()))
        } else {
            (head.clone(), Vec::new())
        };
        let equations = list(
            closeness
                .iter()
                .enumerate()
                .map(|(at, value)| format!("close({},{},B,{value})", asked[at], head[at])),
        );
        if uses_proximity {
            body.insert(0, format!("q_close_known({equations})"));
            body.push(format!("q_close_all({equations})"));
        }
        body.push(format!("q_glb({},W), q_meets(W,B)", list(closeness.into_iter().chain(["W0".to_owned()]))));
        format!("{} :-\n    {}.", self.call("own", predicate, &asked, "B", "W"), body.join(",\n    "))
    }

    pub(super) fn clause(&self, clause: &Clause) -> String {
        let factor = clause.attenuation.parts(&self.program.domain, &|variable| format!("V{variable}"));
        let mut body = vec![format!("q_remaining(B,{},B0)", self.value(&clause.attenuation.constant))];
        body.extend(self.body(clause, !self.traits[clause.head.predicate].needs_call));
        let counted = (0..clause.body.len()).filter(|&literal| clause.body[literal].threshold().is_some());
        body.push(format!(
            "q_conclude({},{},W0)",
            list(factor.iter().map(|it| number(it))),
            list(counted.map(|literal| format!("E{literal}")))
        ));
        self.rule(clause.head.predicate, self.patterns(&clause.head.arguments), body)
    }

    /// The Prolog goals of a body. The value of literal i is `Ei`, and `B0` is the threshold that remains. Constraints
    /// wait for their variables, so they go first, unless `atoms_first` is set because a table would have to copy them.
    pub(super) fn body(&self, clause: &Clause, atoms_first: bool) -> Vec<String> {
        let (mut bounds, mut constraints, mut equations, mut atoms, mut last) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (at, literal) in clause.body.iter().enumerate() {
            let (bound, value) = (format!("B{}", at + 1), format!("E{at}"));
            bounds.extend(
                literal.threshold().map(|threshold| format!("q_both(B0,{},{bound})", self.bound(threshold))),
            );
            match literal {
                Literal::Atom(atom, _) => atoms.push(self.call(
                    "q",
                    atom.predicate,
                    &self.patterns(&atom.arguments),
                    &bound,
                    &value,
                )),
                Literal::Close(left, right, _) => equations.push(format!(
                    "close({},{},{bound},{value})",
                    self.pattern(left),
                    self.pattern(right)
                )),
                Literal::Compare(comparison, left, right) => {
                    constraints.push(format!(
                        "q_compare({},{},{})",
                        atom(comparison.symbol()),
                        self.expression(left),
                        self.expression(right)
                    ));
                }
                Literal::Subquery(subquery) => constraints.push(self.subquery(subquery, at)),
                Literal::Maximize(objective) => {
                    last.push(format!("q_maximize({})", self.expression(objective)))
                }
                Literal::ReadValue(parts) => {
                    let atom = atoms.pop().expect("the atom whose value is read");
                    atoms.push(format!(
                        "q_read({atom},E0,{})",
                        list(parts.iter().map(|part| format!("V{part}")))
                    ));
                }
            }
        }
        let solve = |how: &str| {
            (!equations.is_empty()).then(|| format!("q_close_{how}({})", list(equations.clone())))
        };
        let (before, after) = if atoms_first {
            (Vec::new(), constraints)
        } else {
            (constraints.into_iter().chain(solve("known")).collect(), Vec::new())
        };
        [bounds, before, atoms, after, solve("all").into_iter().collect(), last].concat()
    }

    fn subquery(&self, Subquery { atom, aggregate, .. }: &Subquery, literal: usize) -> String {
        let group = self.patterns(&atom.arguments);
        let tuple =
            numbered(&format!("T{literal}_"), self.program.predicates[atom.predicate].arity - group.len());
        let call = self.call(
            "q",
            atom.predicate,
            &[&group[..], &tuple].concat(),
            &self.bound(&self.program.domain.unbounded()),
            "_",
        );
        let goal = match aggregate {
            Some((function, result)) => {
                format!("q_aggregate({},{},{call},V{result})", function.name(), list(tuple))
            }
            None => format!("\\+ {call}"),
        };
        format!("when(ground({}),{goal})", list(group))
    }
}
