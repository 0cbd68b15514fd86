//! elim_D after elim_S: each predicate gets two more arguments, the threshold that remains and the
//! value, and each head meets its call through the proximity of terms. `runtime.pl` has the rest.

use super::applied;
use crate::error::Error;
use crate::program::{Checked, Clause, Field, Goal, Literal, PredicateId, Summary};
use crate::qualification::{Part, Threshold, Value};
use crate::term::{Expression, Operator, Pattern, Piece, Term, Terms, View, deeper};
use crate::translate::{Traits, traits};

pub(crate) fn prolog(
    program: &Checked,
    terms: &Terms,
    goal: Option<&Goal>,
    threshold: &Threshold,
) -> Result<String, Error> {
    let writer = Writer { program, terms, traits: traits(program, terms)? };
    let parts = program.domain.parts()[..program.domain.width()]
        .iter()
        .map(|part| if *part == Part::Cost { "w" } else { "u" }.to_owned());
    let mut lines = vec![include_str!("runtime.pl").to_owned(), format!("q_domain({}).", list(parts))];
    let mut links: Vec<String> = program
        .proximity
        .constructor_links()
        .map(|(a, b, arity, value)| {
            format!("q_link({},{},{arity},{}).", writer.term(a), writer.term(b), writer.value(value))
        })
        .collect();
    links.sort();
    lines.extend(links);
    let mut clauses = vec![Vec::new(); program.predicates.len()];
    program.clauses.iter().for_each(|clause| clauses[clause.head.predicate].push(writer.clause(clause)));
    for (predicate, clauses) in clauses.into_iter().enumerate() {
        lines.extend(writer.predicate(predicate).into_iter().chain(writer.facts(predicate)).chain(clauses));
    }
    lines.push(format!(
        "\nmain :-\n    {}.",
        goal.map_or_else(|| writer.model(threshold), |goal| writer.goal(goal, threshold))
    ));
    Ok(lines.into_iter().map(|line| line + "\n").collect())
}

fn list(items: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", items.into_iter().collect::<Vec<_>>().join(","))
}

fn numbered(letter: &str, count: usize) -> Vec<String> {
    (1..=count).map(|number| format!("{letter}{number}")).collect()
}

/// In quotes always, so that no text is an operator or a variable.
fn atom(text: &str) -> String {
    let escaped = text.chars().map(|each| match each {
        '\'' | '\\' => format!("\\{each}"),
        ' '..='~' => each.to_string(),
        _ => format!("\\x{:x}\\", u32::from(each)),
    });
    format!("'{}'", escaped.collect::<String>())
}

/// SWI-Prolog reads `'.'(A,B)` as a look-up in a dict, and `'[|]'(A,B)` as a list. So a name that starts
/// like those gets a dot in front, which printing takes off again.
fn symbol(name: &str) -> String {
    if name.starts_with(['.', '[']) { atom(&format!(".{name}")) } else { atom(name) }
}

/// Prolog wants a point before an exponent.
fn number(text: &str) -> String {
    if text.contains('.') { text.to_owned() } else { text.replace('e', ".0e") }
}

struct Writer<'a> {
    program: &'a Checked,
    terms: &'a Terms,
    traits: Vec<Traits>,
}

impl Writer<'_> {
    fn term(&self, mut term: Term) -> String {
        let mut items = Vec::new();
        while let View::Compound(Term::CONS, &[first, rest]) = self.terms.view(term) {
            items.push(deeper(|| self.term(first)));
            term = rest;
        }
        match self.terms.view(term) {
            _ if term == Term::NIL => list(items),
            _ if !items.is_empty() => format!("[{}|{}]", items.join(","), self.term(term)),
            View::Number(value) => number(&value.to_string()),
            View::Symbol(name) => symbol(name),
            View::Compound(functor, arguments) => {
                applied(&self.term(functor), arguments.iter().map(|&it| deeper(|| self.term(it))))
            }
        }
    }

    fn pattern(&self, pattern: &Pattern) -> String {
        let mut stack: Vec<String> = Vec::new();
        for &piece in pattern.pieces().iter().rev() {
            let text = match piece {
                Piece::Variable(variable) => format!("V{variable}"),
                Piece::Ground(term) => self.term(term),
                Piece::Apply(functor, arity) => {
                    let arguments: Vec<String> = stack.drain(stack.len() - arity..).rev().collect();
                    if functor == Term::CONS {
                        format!("[{}]", arguments.join("|"))
                    } else {
                        applied(&self.term(functor), arguments)
                    }
                }
            };
            stack.push(text);
        }
        stack.concat()
    }

    fn patterns(&self, patterns: &[Pattern]) -> Vec<String> {
        patterns.iter().map(|pattern| self.pattern(pattern)).collect()
    }

    /// Each term is wrapped, so that data which looks like arithmetic stays data.
    fn expression(&self, expression: &Expression) -> String {
        match expression {
            Expression::Term(pattern) => format!("t({})", self.pattern(pattern)),
            Expression::Apply(operator, operands) => {
                let name = if *operator == Operator::Negate { "-" } else { operator.symbol() };
                applied(&atom(name), operands.iter().map(|operand| self.expression(operand)))
            }
        }
    }

    fn numbers(&self, text: &str) -> String {
        let parts = text.trim_matches(['(', ')']).split(',').take(self.program.domain.width());
        list(parts.map(|part| if part == "?" { "any".to_owned() } else { number(part) }))
    }

    fn value(&self, value: &Value) -> String {
        self.numbers(&self.program.domain.show_exactly(value))
    }

    fn bound(&self, threshold: &Threshold) -> String {
        self.numbers(&self.program.domain.show_threshold(threshold))
    }

    /// The stage in front keeps the user's names apart from Prolog's own.
    fn name(&self, stage: &str, predicate: PredicateId) -> String {
        let signature = &self.program.predicates[predicate];
        atom(&if signature.is_helper {
            format!("{stage}-helper{predicate}")
        } else {
            format!("{stage}:{}", signature.name)
        })
    }

    fn call(
        &self,
        stage: &str,
        predicate: PredicateId,
        arguments: &[String],
        bound: &str,
        value: &str,
    ) -> String {
        applied(
            &self.name(stage, predicate),
            arguments.iter().cloned().chain([bound, value].map(str::to_owned)),
        )
    }

    /// A recursion over data is tabled, since it may be left-recursive or run round a cycle. So is any
    /// finite predicate with rules, since the proofs of its atoms would multiply in each caller.
    fn predicate(&self, predicate: PredicateId) -> Vec<String> {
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

    fn facts(&self, predicate: PredicateId) -> Vec<String> {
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

    /// `body` gives `W0` and instantiates `head`.
    fn rule(&self, predicate: PredicateId, head: Vec<String>, mut body: Vec<String>) -> String {
        let is_blurred =
            self.program.proximity.has_constructors() && !self.program.predicates[predicate].is_helper;
        let (asked, closeness) = if is_blurred {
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
        if is_blurred {
            body.insert(0, format!("q_close_known({equations})"));
            body.push(format!("q_close_all({equations})"));
        }
        body.push(format!("q_glb({},W), q_meets(W,B)", list(closeness.into_iter().chain(["W0".to_owned()]))));
        format!("{} :-\n    {}.", self.call("own", predicate, &asked, "B", "W"), body.join(",\n    "))
    }

    fn clause(&self, clause: &Clause) -> String {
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

    /// The value of literal i is `Ei`, and `B0` is the threshold that remains. Constraints wait for
    /// their variables, so they go first, except where a table would have to copy them.
    fn body(&self, clause: &Clause, atoms_first: bool) -> Vec<String> {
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
                Literal::Summary(summary) => constraints.push(self.summary(summary, at)),
                Literal::Maximize(objective) => {
                    last.push(format!("q_maximize({})", self.expression(objective)))
                }
                Literal::Reveal(parts) => {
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

    fn summary(&self, Summary { atom, aggregate, .. }: &Summary, literal: usize) -> String {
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

    fn model(&self, threshold: &Threshold) -> String {
        let outputs = self.program.outputs().into_iter();
        let print = outputs.map(|output| {
            let (signature, letter) = (&self.program.predicates[output], format!("A{output}_"));
            let (arguments, value) = (numbered(&letter, signature.arity), format!("W{output}"));
            let call = self.call("q", output, &arguments, &self.bound(threshold), &value);
            format!("q_print_model({},{},{value},{call})", symbol(&signature.name), list(arguments))
        });
        print.chain(["true".to_owned()]).collect::<Vec<_>>().join(",\n    ")
    }

    fn goal(&self, goal: &Goal, threshold: &Threshold) -> String {
        let fields = goal.fields.iter().map(|(name, field)| match field {
            Field::Term(at) => format!("{}-term({at})", atom(name)),
            Field::Value(at, part) => format!(
                "{}-value({at},{})",
                atom(name),
                part.map_or("all".to_owned(), |part| part.to_string())
            ),
        });
        let value = |&literal: &usize| match goal.clause.body[literal].threshold() {
            Some(_) => format!("E{literal}"),
            None => self.value(&self.program.domain.top()),
        };
        let (shown, values) = (
            list(goal.shown.iter().map(|variable| format!("V{variable}"))),
            list(goal.valued.iter().map(value)),
        );
        format!(
            "B0 = {},\n    q_print_answers({},{shown},{values},({}))",
            self.bound(threshold),
            list(fields),
            self.body(&goal.clause, false).join(", ")
        )
    }
}
