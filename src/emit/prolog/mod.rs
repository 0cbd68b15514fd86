//! The program for SWI-Prolog, by the transformations elim_S (of proximity) and then elim_D (of qualification values).
//!
//! Each predicate gets two more arguments, the threshold that remains and the value, and each head meets its call
//! through the proximity of terms. `clauses` writes the predicates, `text` spells terms and names, and `runtime.pl`
//! defines the `q_` predicates that the output calls.

mod clauses;
mod text;

use crate::error::Error;
use crate::program::{Checked, Field, Goal};
use crate::qualification::{Part, Threshold};
use crate::term::Terms;
use crate::translate::{Traits, traits};
use text::{atom, list, numbered, symbol};

pub(crate) fn prolog(
    program: &Checked,
    terms: &Terms,
    goal: Option<&Goal>,
    threshold: &Threshold,
) -> Result<String, Error> {
    super::unsupported::check(program, goal, "the Prolog translation")?;
    let writer = PrologWriter { program, terms, traits: traits(program, terms)? };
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

struct PrologWriter<'a> {
    program: &'a Checked,
    terms: &'a Terms,
    traits: Vec<Traits>,
}

impl PrologWriter<'_> {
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
