//! Conditional rewrite rules for a simply moded program, after van Raamsdonk's Definition 4.2.
//!
//! An atom with outputs becomes an explicit substitution, and one without becomes a condition. Modes are inferred from
//! the goal down. A mode in which some body cannot be ordered is refused, and the inference starts again without it.

use super::{applied, variable_name};
use crate::error::{Diagnostic, Error};
use crate::expression::{Comparison, Expression};
use crate::program::{Checked, Clause, Goal, Literal, PredicateId};
use crate::term::{Pattern, Terms, Variable, quoted};
use std::collections::{BTreeMap, BTreeSet};

/// A predicate, and which of its arguments are inputs.
type ModedPredicate = (PredicateId, Vec<bool>);

/// A literal in an ordered body: its mode if it is an atom, and the variables that it binds.
struct Placed<'a> {
    literal: &'a Literal,
    mode: Option<ModedPredicate>,
    outputs: Vec<Variable>,
}

/// The rules as text. Without a goal, each output predicate is called with no input.
pub(crate) fn rewrite(program: &Checked, terms: &Terms, goal: Option<&Goal>) -> Result<String, Error> {
    if program.proximity.has_constructors() || program.proximity.predicate_links().next().is_some() {
        return Err(inexpressible("proximity").into());
    }
    super::unsupported::check(program, goal, "rewrite rules")?;
    let mut refused: BTreeMap<ModedPredicate, Diagnostic> = BTreeMap::new();
    'again: loop {
        let asked = goal
            .map(|goal| {
                order(&goal.clause, &vec![false; goal.clause.head.arguments.len()], program, &refused)
            })
            .transpose()?;
        let mut pending: Vec<ModedPredicate> = match &asked {
            Some(body) => body.iter().filter_map(|it| it.mode.clone()).collect(),
            None => program
                .outputs()
                .into_iter()
                .map(|output| (output, vec![false; program.predicates[output].arity]))
                .collect(),
        };
        let mut bodies = BTreeMap::new();
        while let Some(mode) = pending.pop() {
            if let Some(reason) = refused.get(&mode) {
                return Err(reason.clone().into());
            }
            let clauses = program.clauses.iter().filter(|clause| clause.head.predicate == mode.0);
            match clauses
                .map(|clause| Ok((&**clause, order(clause, &mode.1, program, &refused)?)))
                .collect::<Result<Vec<_>, Diagnostic>>()
            {
                Ok(ordered) => {
                    let called: Vec<ModedPredicate> =
                        ordered.iter().flat_map(|(_, body)| body).filter_map(|it| it.mode.clone()).collect();
                    bodies.insert(mode, ordered);
                    pending.extend(called.into_iter().filter(|called| !bodies.contains_key(called)));
                }
                Err(reason) => {
                    refused.insert(mode, reason);
                    continue 'again;
                }
            }
        }
        let writer = RuleWriter { program, terms, modes: bodies.keys().collect() };
        let mut lines = Vec::new();
        for (mode, clauses) in &bodies {
            lines.extend(writer.facts(mode)?);
            lines.extend(
                clauses.iter().map(|(clause, body)| writer.rule(&writer.name(mode), clause, &mode.1, body)),
            );
        }
        lines.extend(goal.zip(asked).map(|(goal, body)| {
            writer.rule("?", &goal.clause, &vec![false; goal.clause.head.arguments.len()], &body)
        }));
        return Ok(lines.into_iter().map(|line| line + "\n").collect());
    }
}

fn inexpressible(what: &str) -> Diagnostic {
    Diagnostic::error(format!("rewrite rules cannot express {what}"))
        .hint("they are for plain clauses and arithmetic; --emit prolog takes more")
}

/// An order of the body in which inputs are known and outputs are new, distinct variables.
fn order<'a>(
    clause: &'a Clause,
    inputs: &[bool],
    program: &Checked,
    refused: &BTreeMap<ModedPredicate, Diagnostic>,
) -> Result<Vec<Placed<'a>>, Diagnostic> {
    let unsupported = clause.body.iter().find_map(|literal| match literal {
        Literal::Atom(atom, _) if program.predicates[atom.predicate].is_helper => Some("reading a value"),
        Literal::Subquery(subquery) => {
            Some(if subquery.aggregate.is_some() { "an aggregate" } else { "negation" })
        }
        Literal::Maximize(_) => Some("maximize or minimize"),
        _ => literal.threshold().filter(|it| !it.is_unbounded()).map(|_| "a threshold"),
    });
    if let Some(what) = unsupported.or((!clause.attenuation.is_top()).then_some("attenuation")) {
        return Err(inexpressible(what).at(clause.place.clone()));
    }
    let given = clause.head.arguments.iter().zip(inputs).filter(|(_, is_input)| **is_input);
    let mut known: BTreeSet<Variable> = given.flat_map(|(argument, _)| argument.variables()).collect();
    let (mut waiting, mut placed): (Vec<&Literal>, _) = (clause.body.iter().collect(), Vec::new());
    let not_simple = |why: String| {
        Diagnostic::error(format!("this clause is not simply moded: {why}")).at(clause.place.clone()).hint("in some order of the body, every input must be known and every output a new variable; a goal sets the modes")
    };
    while !waiting.is_empty() {
        let options: Vec<(usize, Placed)> = waiting
            .iter()
            .enumerate()
            .filter_map(|(at, literal)| Some((at, place(literal, &known)?)))
            .collect();
        let reason = |placed: &Placed| refused.get(placed.mode.as_ref()?);
        let first_reason = options.iter().find_map(|(_, it)| reason(it)).cloned();
        // Tests and arithmetic go first, and then the calls that have an input.
        let lateness = |it: &Placed| it.mode.as_ref().map(|(_, inputs)| !inputs.contains(&true));
        let Some((at, next)) =
            options.into_iter().filter(|(_, it)| reason(it).is_none()).min_by_key(|(_, it)| lateness(it))
        else {
            return Err(first_reason.unwrap_or_else(|| {
                not_simple("a literal has an output that is not a new variable".to_owned())
            }));
        };
        waiting.remove(at);
        known.extend(&next.outputs);
        placed.push(next);
    }
    match clause.head.variables().find(|variable| !known.contains(variable)) {
        Some(variable) => {
            Err(not_simple(format!("nothing gives the variable {} a value", clause.variables[variable].0)))
        }
        None => Ok(placed),
    }
}

/// The literal as the next of a body in which `known` is bound. `None` unless its outputs are new, distinct variables.
fn place<'a>(literal: &'a Literal, known: &BTreeSet<Variable>) -> Option<Placed<'a>> {
    let outputs: Vec<Variable> =
        literal.variables().into_iter().filter(|variable| !known.contains(variable)).collect();
    let is_output =
        |pattern: &Pattern| pattern.as_variable().is_some_and(|variable| outputs.contains(&variable));
    let (mode, plain_outputs) = match literal {
        Literal::Atom(atom, _) => (
            Some((atom.predicate, atom.arguments.iter().map(|it| !is_output(it)).collect())),
            atom.arguments.iter().filter(|it| is_output(it)).count(),
        ),
        Literal::Close(left, right, _) => (None, usize::from(is_output(left) || is_output(right))),
        Literal::Compare(Comparison::Equal, left, right) => {
            (None, usize::from([left, right].into_iter().filter_map(Expression::as_pattern).any(is_output)))
        }
        _ => (None, 0),
    };
    let are_distinct = outputs.iter().collect::<BTreeSet<_>>().len() == outputs.len();
    (are_distinct && plain_outputs == outputs.len()).then_some(Placed { literal, mode, outputs })
}

struct RuleWriter<'a> {
    program: &'a Checked,
    terms: &'a Terms,
    modes: Vec<&'a ModedPredicate>,
}

/// The inputs and the outputs among some arguments.
fn by_mode(arguments: impl Iterator<Item = String>, inputs: &[bool]) -> [Vec<String>; 2] {
    let (given, returned): (Vec<_>, Vec<_>) = arguments.zip(inputs).partition(|(_, is_input)| **is_input);
    [given, returned].map(|side| side.into_iter().map(|(text, _)| text).collect())
}

impl RuleWriter<'_> {
    /// A name that several modes share gets the mode after it, as in `'join:iio'`.
    fn name(&self, (predicate, inputs): &ModedPredicate) -> String {
        let name = &self.program.predicates[*predicate].name;
        let is_shared =
            self.modes.iter().filter(|mode| self.program.predicates[mode.0].name == *name).count() > 1;
        let letters: String = inputs.iter().map(|&is_input| if is_input { 'i' } else { 'o' }).collect();
        if is_shared { quoted(&format!("{name}:{letters}")) } else { quoted(name) }
    }

    fn facts(&self, mode: &ModedPredicate) -> Result<Vec<String>, Diagnostic> {
        let Some(facts) = self.program.facts.get(&mode.0) else { return Ok(Vec::new()) };
        let rule = |row: usize| {
            if facts.value(row) != &self.program.domain.top().0[..] {
                let place =
                    facts.origin(row).map_or(String::new(), |(file, line)| format!(" at {file}:{line}"));
                return Err(inexpressible(&format!("the attenuation of the fact{place}")));
            }
            let [given, returned] =
                by_mode(facts.terms(row).iter().map(|&term| self.terms.show(term)), &mode.1);
            Ok(format!("{} -> <{}>", applied(&self.name(mode), given), returned.join(",")))
        };
        (0..facts.len()).map(rule).collect()
    }

    fn rule(&self, head: &str, clause: &Clause, inputs: &[bool], body: &[Placed]) -> String {
        let name = |variable| variable_name(clause, variable);
        let split = |arguments: &[Pattern], inputs| {
            by_mode(arguments.iter().map(|it| it.show(self.terms, &name)), inputs)
        };
        let [given, returned] = split(&clause.head.arguments, inputs);
        let (mut result, mut conditions) = (format!("<{}>", returned.join(",")), Vec::<String>::new());
        for Placed { literal, mode, outputs } in body.iter().rev() {
            let outputs: Vec<String> = outputs.iter().copied().map(name).collect();
            let built_in = |symbol: &str, [left, right]: [String; 2]| match outputs.first() {
                Some(output) => format!("({})", if *output == left { right } else { left }),
                None => format!("({left} {symbol} {right})"),
            };
            let call = match (literal, mode) {
                (Literal::Atom(atom, _), Some(mode)) => applied(
                    &self.name(mode),
                    split(&atom.arguments, &mode.1).into_iter().next().unwrap_or_default(),
                ),
                (Literal::Close(left, right, _), _) => {
                    built_in("=", [left, right].map(|side| side.show(self.terms, &name)))
                }
                (Literal::Compare(comparison, left, right), _) => {
                    built_in(comparison.symbol(), [left, right].map(|side| side.show(self.terms, &name)))
                }
                _ => unreachable!("the others were refused"),
            };
            if outputs.is_empty() {
                conditions.insert(0, call);
            } else {
                let substitution = format!("[<{}> := {call}]", outputs.join(","));
                conditions.iter_mut().chain([&mut result]).for_each(|it| it.push_str(&substitution));
            }
        }
        let conditions =
            if conditions.is_empty() { String::new() } else { format!(" <= {}", conditions.join(", ")) };
        format!("{} -> {result}{conditions}", applied(head, given))
    }
}
