//! Warnings for what is legal here, but was probably meant as it is in Prolog, Soufflé, ProbLog or SQL.
//!
//! Such a program runs and prints less than its author expects, or something else. Each hint names our way to write it.

use super::{Checked, Clause, Literal, PredicateId, Signature};
use crate::error::{Diagnostic, Source};
use crate::expression::{Aggregate, Builtin, Comparison, Expression};
use crate::syntax::{self, Form, Kind, REMAINDER_HINT, Statement, starts_with_remainder};
use crate::term::{Number, Pattern, Piece, Term, Terms, View};
use foldhash::{HashMap, HashSet};
use std::sync::Arc;

/// How many rows of a table are searched for a constructor. More finds rarer ones, and takes longer to load.
const SAMPLE_ROWS: usize = 1000;

/// Predicates that other systems have built in, and what to write instead.
const FOREIGN_PREDICATES: &[(&[&str], &str)] = &[
    (&["member", "memberchk"], "an item of a list is written `X in List`"),
    (&["between", "range"], "the integers of an interval are written `X in 1..9`"),
    (&["findall", "setof", "bagof"], "all solutions are collected by `L = list{ X : p(X) }`"),
    (&["aggregate_all", "aggregate"], "an aggregate is written `N = count{ X : p(X) }`"),
    (&["forall"], "\"for all\" is written `not ( p(X), not q(X) )`"),
    (&["all_different", "all_distinct", "alldifferent"], "the constraint is written `$all_different(Xs)`"),
    (&["label", "labeling"], "values for integer unknowns are tried by `$label(Xs)`"),
    (&["dif"], "two terms differ if `A \\= B`"),
    (&["succ", "plus"], "write an equation, such as `Y = X + 1`"),
    (&["number", "integer", "float"], "a number is recognized by `$is_number(X)`"),
    (&["atom", "string"], "a text is recognized by `$is_text(X)`"),
    (&["true"], "a clause that always holds needs no body"),
    (
        &["write", "writeln", "print", "format", "nl"],
        "rules print nothing; name what to print with #output, or ask with --goal",
    ),
    (&["assert", "asserta", "assertz", "retract"], "rules change no facts; give transactions with --updates"),
];

/// The hint for a predicate that is used but not defined, if another system has it built in.
pub(super) fn for_predicate(wanted: &Signature) -> Option<String> {
    let listed = FOREIGN_PREDICATES.iter().find(|(names, _)| names.contains(&&*wanted.name));
    listed.map(|it| it.1.to_owned()).or_else(|| {
        let function = Builtin::known_elsewhere_as(&wanted.name)?;
        match function.is_test() {
            true => function
                .accepts(wanted.arity)
                .then(|| format!("the built-in test is written `{}(…)`", function.name)),
            false => function
                .accepts(wanted.arity.checked_sub(1)?)
                .then(|| format!("the built-in function is written `Y = {}(…)`", function.name)),
        }
    })
}

/// The warnings that need the text as it was written.
pub(super) fn in_statements(statements: &[Statement], source: &Arc<Source>) -> Vec<Diagnostic> {
    let mut warnings: Vec<Diagnostic> = disjunctions(statements, source).collect();
    for statement in statements {
        let Statement::Clause(clause) = statement else { continue };
        warnings.extend(clause.body.iter().filter_map(|literal| remainder(literal, source)));
        if let (Kind::Named(name, arguments), []) = (&clause.head.kind, &clause.body[..])
            && name == "query"
            && matches!(&arguments[..], [only] if matches!(&only.kind, Kind::Named(_, inner) if !inner.is_empty()))
        {
            let warning = Diagnostic::warning("this is an ordinary fact, and asks nothing")
                .at(source.place(clause.span.clone()));
            warnings.push(warning.hint("ask with --goal 'p(X)#W', or name what to print with #output"));
        }
    }
    warnings
}

/// Warns of `p :- q ; r`, which is not a disjunction but a rule and then the fact `r`.
fn disjunctions(statements: &[Statement], source: &Arc<Source>) -> impl Iterator<Item = Diagnostic> {
    statements.windows(2).filter_map(|pair| {
        let [Statement::Clause(rule), Statement::Clause(fact)] = pair else { return None };
        let is_prolog = source.text[rule.head.span.end..rule.body.first()?.span.start].contains(":-");
        let follows_semicolon = source.text[rule.span.end..fact.span.start].trim() == ";";
        (is_prolog && follows_semicolon && fact.body.is_empty()).then(|| {
            Diagnostic::warning("`;` ends a clause, so this is a fact of its own")
                .at(source.place(fact.span.clone()))
                .hint("for \"or\", put the alternatives in brackets: `( A ; B )`")
        })
    })
}

/// Warns of `Y = X % 2`, in which the rest of the line is a comment.
fn remainder(literal: &syntax::Literal, source: &Arc<Source>) -> Option<Diagnostic> {
    (matches!(literal.form, Form::Compare(..)) && starts_with_remainder(&source.text[literal.span.end..]))
        .then(|| {
            Diagnostic::warning("this constraint ends at the %")
                .at(source.place(literal.span.clone()))
                .hint(REMAINDER_HINT)
        })
}

/// The warnings that need to know the whole program.
pub(super) fn in_program(program: &Checked, terms: &Terms) -> Vec<Diagnostic> {
    let matched = matched_constructors(program, terms);
    let by_head = program.clauses.iter().map(|clause| (clause.head.predicate, &**clause)).collect();
    let mut warnings = Vec::new();
    for clause in &program.clauses {
        warnings.extend(
            clause.head.arguments.iter().filter_map(|it| aggregate_in_head(it, clause, &matched, terms)),
        );
        warnings.extend(clause.body.iter().filter_map(|it| call_without_dollar(it, clause, &matched, terms)));
        warnings.extend(clause.body.iter().filter_map(|it| aggregate_of_one(it, clause, &by_head)));
    }
    warnings.extend(proximity_of_digits(program, terms));
    warnings
}

/// The constructors that some body atom or some fact has. Those are surely meant as data.
fn matched_constructors(program: &Checked, terms: &Terms) -> HashSet<Term> {
    let patterns = program.clauses.iter().flat_map(|clause| clause.atoms()).flat_map(|atom| &atom.arguments);
    let rows = program
        .facts
        .values()
        .flat_map(|facts| (0..facts.len().min(SAMPLE_ROWS)).flat_map(|row| facts.terms(row)));
    let pieces = patterns.flat_map(Pattern::pieces).copied().chain(rows.copied().map(Piece::Ground));
    let constructor = |piece| match piece {
        Piece::Apply(constructor, _) => Some(constructor),
        Piece::Ground(term) => {
            if let View::Compound(constructor, _) = terms.view(term) {
                Some(constructor)
            } else {
                None
            }
        }
        Piece::Variable(_) => None,
    };
    pieces.filter_map(constructor).collect()
}

/// The name and the number of arguments of a compound term whose constructor nothing matches.
fn unmatched<'t>(pattern: &Pattern, matched: &HashSet<Term>, terms: &'t Terms) -> Option<(&'t str, usize)> {
    let (constructor, arguments) = pattern.split(terms).filter(|it| !matched.contains(&it.0))?;
    if let View::Symbol(name) = terms.view(constructor) { Some((name, arguments.len())) } else { None }
}

/// Warns of `total(A,sum(P))`.
fn aggregate_in_head(
    argument: &Pattern,
    clause: &Clause,
    matched: &HashSet<Term>,
    terms: &Terms,
) -> Option<Diagnostic> {
    let (name, 1) = unmatched(argument, matched, terms).filter(|_| argument.is_built())? else { return None };
    let function = Aggregate::named(name).filter(|it| !it.takes_whole_tuples())?;
    let warning = Diagnostic::warning(format!("{name}(…) is a compound term here, and aggregates nothing"));
    let hint = format!(
        "an aggregate has braces and a body of its own, as in `{}{{ P, Id : pay(A,Id,P) }}`",
        function.name()
    );
    Some(warning.at(clause.place.source.place(clause.head.span.clone())).hint(hint))
}

/// Warns of `lower(X) = lower(Y)`.
fn call_without_dollar(
    literal: &Literal,
    clause: &Clause,
    matched: &HashSet<Term>,
    terms: &Terms,
) -> Option<Diagnostic> {
    let Literal::Compare(Comparison::Equal | Comparison::Different, left, right) = literal else {
        return None;
    };
    [left, right].into_iter().filter_map(Expression::as_pattern).find_map(|side| {
        let (name, arity) = unmatched(side, matched, terms)?;
        let function = Builtin::known_elsewhere_as(name).filter(|it| it.accepts(arity))?;
        let warning = Diagnostic::warning(format!("{name}(…) is a compound term here, and computes nothing"));
        Some(warning.at(clause.place.clone()).hint(format!("the function is written {}(…)", function.name)))
    })
}

/// Warns of `pay(A,P), S = sum{ P : pay(A,P) }`, in which the aggregate has just the one tuple that is known outside.
fn aggregate_of_one(
    literal: &Literal,
    clause: &Clause,
    by_head: &HashMap<PredicateId, &Clause>,
) -> Option<Diagnostic> {
    let Literal::Subquery(subquery) = literal else { return None };
    subquery.aggregate?;
    let helper = by_head.get(&subquery.atom.predicate)?;
    let tuple: Vec<_> =
        helper.head.arguments[subquery.atom.arguments.len()..].iter().flat_map(Pattern::variables).collect();
    let name = &clause.variables[*tuple.first()?].0;
    tuple.iter().all(|&it| subquery.inputs().any(|outer| outer == it)).then(|| {
        Diagnostic::warning(format!(
            "{name} also appears outside this aggregate, so it ranges over one value at most"
        ))
        .at(clause.place.source.place(subquery.atom.span.clone()))
        .hint(format!(
            "a variable from outside names the group; write _ for {name} outside, or rename it inside"
        ))
    })
}

/// Warns if a proximity has the number 2119, and the tables have only the text '2119'.
fn proximity_of_digits(program: &Checked, terms: &Terms) -> Option<Diagnostic> {
    let numbers: HashSet<_> =
        program.proximity.constructor_links().filter_map(|link| terms.number(link.0)).collect();
    let (mut as_text, mut as_numbers) = (None, false);
    for (&predicate, facts) in program.facts.iter().filter(|_| !numbers.is_empty()) {
        for &cell in (0..facts.len().min(SAMPLE_ROWS)).flat_map(|row| facts.terms(row)) {
            match terms.view(cell) {
                View::Number(number) => as_numbers |= numbers.contains(&number),
                View::Symbol(text) if Number::parse(text).is_some_and(|it| numbers.contains(&it)) => {
                    as_text =
                        Some(as_text.map_or((predicate, text), |earlier| (predicate, text).min(earlier)));
                }
                _ => {}
            }
        }
    }
    let (predicate, text) = as_text.filter(|_| !as_numbers)?;
    let message = format!(
        "a proximity has the number {text}, but {} has the text '{text}'",
        program.predicates[predicate]
    );
    Some(
        Diagnostic::warning(message)
            .hint("add type=text to the #prox of a table, or put the digits of a cprox in quotes"),
    )
}
