//! The program in other languages. Each form is written from the checked program or its equations, without running it.
//!
//! `qclp` eliminates proximity, `prolog` eliminates values as well, `relations` prints the variable-free equations, and
//! `rewrite` gives conditional rewrite rules. This file has the naming that they share.

mod constructors;
mod prolog;
mod qclp;
mod relations;
mod rewrite;
mod unsupported;

pub(crate) use prolog::prolog;
pub(crate) use qclp::qclp;
pub(crate) use relations::relations;
pub(crate) use rewrite::rewrite;

use crate::program::{Checked, Clause, PredicateId};
use crate::term::Variable;

/// A translation that [`Program::emit`](crate::Program::emit) can write.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// A program without `#prox` that has the same model on the original predicates.
    Qclp,
    /// A file that SWI-Prolog runs.
    Prolog,
    /// The variable-free equations.
    Relations,
    /// Conditional rewrite rules, for a simply moded program.
    Rewrite,
    /// The plan, for people to read. Its layout may change.
    Plan,
    /// The definitional tree of each function, for people to read. Its layout may change.
    Trees,
}

/// `name(a,b)`, or just the name.
fn applied(name: &str, arguments: impl IntoIterator<Item = String>) -> String {
    let arguments: Vec<String> = arguments.into_iter().collect();
    if arguments.is_empty() { name.to_owned() } else { format!("{name}({})", arguments.join(",")) }
}

/// The variable's own name, or a made-up one where that would not be unique.
fn variable_name(clause: &Clause, variable: Variable) -> String {
    let name = &clause.variables[variable].0;
    let is_taken = |name: &String| {
        clause.variables.iter().enumerate().any(|(other, it)| other != variable && it.0 == *name)
    };
    if name == "_" || clause.is_unnamed(variable) || is_taken(name) {
        let stem = if name.starts_with('_') { "_V" } else { name };
        return (variable..)
            .step_by(clause.variables.len())
            .map(|number| format!("{stem}{number}"))
            .find(|it| !is_taken(it))
            .expect("endlessly many");
    }
    name.clone()
}

/// The predicates that the user has named.
fn named_predicates(program: &Checked) -> impl Iterator<Item = PredicateId> + '_ {
    (0..program.predicates.len()).filter(|&predicate| !program.predicates[predicate].is_helper)
}
