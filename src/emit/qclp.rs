//! The transformation elim_S: proximity as ordinary clauses.
//!
//! A predicate's own clauses move to a new name, and the old name holds for all that is close to what those conclude. A
//! degree of proximity becomes a premise: a `pay` fact that has the degree as its value. Tables are written out as
//! facts.

use super::constructors::constructors;
use super::{applied, named_predicates, variable_name};
use crate::error::{Diagnostic, Error};
use crate::program::{Checked, Clause, Goal, Literal, PredicateId, Subquery};
use crate::qualification::{Threshold, Value, tuple};
use crate::term::{Term, Terms, quoted};
use foldhash::HashMap;

pub(crate) fn qclp(program: &Checked, terms: &Terms, goal: Option<&Goal>) -> Result<String, Error> {
    super::unsupported::check_functions(program, goal, "plain clauses")?;
    let has_proximity =
        program.proximity.has_constructors() || program.proximity.predicate_links().next().is_some();
    if has_proximity && !program.best.is_empty() {
        let error = Diagnostic::error("plain clauses cannot express #best together with proximity");
        return Err(error.hint("their clauses for proximity would look into the ranked arguments").into());
    }
    // The generated predicates get a prefix that no name of the user's starts with.
    let is_free = |prefix: &String| program.predicates.iter().all(|it| !it.name.starts_with(prefix));
    let prefix =
        (0..).map(|count| format!("prox{}_", "x".repeat(count))).find(is_free).expect("endlessly many");
    let mut helpers: HashMap<_, Vec<&Clause>> = HashMap::default();
    program.clauses.iter().for_each(|clause| helpers.entry(clause.head.predicate).or_default().push(clause));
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
    for (&predicate, best) in &program.best {
        let arguments = numbered('X', best.is_ranked.len())
            .zip(&best.is_ranked)
            .map(|(name, &is_ranked)| if is_ranked { "_".to_owned() } else { name });
        writer.lines.push(format!(
            "#best {} {}",
            best.count,
            applied(&quoted(&program.predicates[predicate].name), arguments)
        ));
    }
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
    Ok(writer.lines.into_iter().chain(payments).chain(goal).map(|line| line + "\n").collect())
}

struct QclpWriter<'a> {
    program: &'a Checked,
    terms: &'a Terms,
    prefix: String,
    /// The clauses of each predicate. A helper has one for each alternative of its body.
    helpers: HashMap<PredicateId, Vec<&'a Clause>>,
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
            || (self.program.proximity.has_constructors()
                && self.program.predicates[predicate].arity > 0
                && self.program.predicates[predicate].is_ordinary())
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
                [&atom.predicate][0]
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
            Literal::Subquery(subquery) => self.subquery(subquery, name),
            _ => literal.show(self.program, self.terms, name),
        };
        literals.iter().map(literal).collect::<Vec<_>>().join(", ")
    }

    fn subquery(
        &self,
        Subquery { atom, aggregate, .. }: &Subquery,
        name: &dyn Fn(usize) -> String,
    ) -> String {
        let clauses = &self.helpers[&atom.predicate];
        let first = clauses[0];
        let tuple = &first.head.arguments[atom.arguments.len()..];
        let alternative = |clause: &&Clause| {
            // Each alternative has variables of its own for the computed terms of the tuple.
            let pairs: Vec<_> = clause.head.variables().zip(first.head.variables()).collect();
            self.literals(&clause.body, &|variable| {
                name(pairs.iter().find(|it| it.0 == variable).map_or(variable, |it| it.1))
            })
        };
        let body = clauses.iter().map(alternative).collect::<Vec<_>>().join(" ; ");
        let Some((function, result)) = aggregate else {
            let is_atom = clauses.len() == 1 && matches!(first.body[..], [Literal::Atom(..)]);
            return if is_atom { format!("not {body}") } else { format!("not ( {body} )") };
        };
        let tuple: Vec<String> = tuple.iter().map(|it| it.show(self.terms, name)).collect();
        let body = if clauses.len() > 1 { format!("( {body} )") } else { body };
        format!("{} = {}{{ {} : {body} }}", name(*result), function.name(), tuple.join(", "))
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
