//! A goal after lowering: a clause without a head predicate, and the terms and values that an answer shows.
//!
//! A variable after `#` normally only names a value to show, and is no variable of the clause. If the goal uses it again,
//! it is read into a term through a helper predicate, as in a clause. Conditions after `::` become thresholds of literals.

use super::helper::names_in;
use super::lower::{Lowered, Lowering};
use super::rounding::Column;
use super::value::ValueReader;
use super::{Atom, Attenuation, Checked, Clause, Literal, warnings};
use crate::error::{Diagnostic, Source, Span};
use crate::qualification::{Domain, Threshold};
use crate::syntax::{self, Kind, Node};
use crate::term::{Pattern, Term, Terms, Variable};
use foldhash::HashSet;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(crate) struct Goal {
    /// The head of this clause lists the variables that must be bound, and its predicate is [`Clause::GOAL`].
    pub clause: Arc<Clause>,
    /// The variables for terms that an answer shows.
    pub shown: Vec<Variable>,
    /// The positions in the body of the literals whose values an answer shows, in ascending order.
    pub valued: Vec<usize>,
    /// All that an answer shows, in order of appearance.
    pub fields: Vec<(String, Field)>,
    pub warnings: Vec<Diagnostic>,
    /// The columns of the program in which a clause may conclude a rounded number.
    pub rounded_columns: HashSet<Column>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Field {
    /// A position in [`Goal::shown`].
    Term(usize),
    /// A position in [`Goal::valued`], and one part of that value, or `None` for the whole value.
    Value(usize, Option<usize>),
}

/// A variable after `#`.
struct ValueVariable<'a> {
    name: &'a str,
    span: Span,
    literal: usize,
    part: Option<usize>,
    /// Whether the goal uses the variable elsewhere too, so that it is shown as a term and not as a value.
    is_term: bool,
}

impl Goal {
    /// How many columns the relation of answers has. A single shown value is the row's own value; several need columns.
    pub fn columns(&self, domain: &Domain) -> usize {
        self.shown.len() + if self.valued.len() > 1 { self.valued.len() * domain.width() } else { 0 }
    }

    /// Parses and lowers a goal, and adds its new predicates, helper clauses and constants to `program`. `name` labels it in messages.
    pub fn parse(
        name: &str,
        text: &str,
        bound: &[(String, Term)],
        program: &mut Checked,
        mut terms: &Terms,
    ) -> Lowered<Self> {
        let source = Source::new(name, text.to_owned());
        let bound: Vec<_> =
            bound.iter().map(|(name, term)| (name.clone(), *term, terms.number(*term))).collect();
        let written = syntax::parse_goal(
            &source,
            syntax::HostNames { functions: terms.host_functions(), variables: &bound },
        )?;
        let values = ValueReader { domain: &program.domain, source: &source };
        let mut lowering = Lowering::new(values, &mut program.predicates, &mut terms);
        let names: Vec<String> = names_in(written.literals.iter().flat_map(syntax::Literal::nodes)).collect();
        let (mut literals, mut variables) = (written.literals.clone(), Vec::new());
        for (number, literal) in
            written.literals.iter().enumerate().filter(|(_, it)| !matches!(it.form, syntax::Form::Not(_)))
        {
            let mut found = literal
                .annotation
                .as_ref()
                .map_or(Ok(Vec::new()), |node| value_variables(node, number, values))?;
            // A value that the goal computes with is read into a term, as in a clause.
            if found.iter().any(|variable| names.iter().filter(|name| *name == variable.name).count() > 1) {
                found.iter_mut().for_each(|variable| variable.is_term = true);
            } else if !found.is_empty() {
                literals[number].annotation = None;
            }
            variables.extend(found);
        }
        lowering.has_body = true;
        let literals: Vec<syntax::Literal> =
            literals.into_iter().map(|it| lowering.with_its_calls(it)).collect();
        let literals: Vec<&syntax::Literal> = literals.iter().collect();
        lowering.enter(&literals);
        let mut body = lowering.body(&literals)?;
        for (name, least) in &written.conditions {
            let Some(variable) = variables.iter().find(|it| it.name == name.text) else {
                return Err(lowering
                    .error(format!("no literal has the value {}", name.text), &name.span)
                    .hint(format!("write #{} after one", name.text)));
            };
            body[variable.literal].require(&condition(least, variable.part, values)?);
        }
        let (named, helpers) = (lowering.variables.named, lowering.helpers);
        program.clauses.extend(helpers.iter().cloned());
        let mut goal = Self::new(body, named, &variables, &source, &program.domain);
        // Rounded numbers flow from the program into the goal, and from there into its helpers.
        program.clauses.push(goal.clause);
        goal.rounded_columns = super::rounding::mark(&mut program.clauses);
        goal.clause = program.clauses.pop().expect("the goal");
        let in_goal: Vec<_> = helpers.iter().chain([&goal.clause]).flat_map(|it| it.ground_terms()).collect();
        program.proximity.ask(&in_goal, terms);
        let uses = goal
            .clause
            .atoms()
            .chain(helpers.iter().flat_map(|it| it.atoms()))
            .map(|atom| (atom.predicate, source.place(atom.span.clone())));
        goal.warnings = warnings::undefined(program, uses);
        goal.warnings.extend(super::mismatch::find(program, std::iter::once(&*goal.clause), terms));
        goal.warnings.extend(super::never::find(program, helpers.iter().chain([&goal.clause]), terms));
        let first_helper = program.clauses.len() - helpers.len();
        super::strictness::make_lazy(program, first_helper, &mut terms);
        Ok(goal)
    }

    /// A goal that asks whether `body`, over the variables of `clause`, holds. It shows every variable, and no value.
    pub fn of_literals(body: Vec<Literal>, clause: &Clause, domain: &Domain) -> Self {
        let names =
            clause.variables.iter().enumerate().map(|(number, it)| (format!("V{number}"), it.1.clone()));
        Self::new(body, names.collect(), &[], &clause.place.source, domain)
    }

    /// A goal that asks for an atom and its value. The atom's variables are numbered from 0 up to `variables`.
    pub fn holds(atom: Atom, variables: usize, source: &Arc<Source>, domain: &Domain) -> Self {
        let names = (0..variables).map(|number| (format!("V{number}"), 0..0)).collect();
        let value = ValueVariable { name: "Value", span: 0..0, literal: 0, part: None, is_term: false };
        Self::new(vec![Literal::Atom(atom, domain.unbounded())], names, &[value], source, domain)
    }

    fn new(
        body: Vec<Literal>,
        variables: Vec<(String, Span)>,
        values: &[ValueVariable],
        source: &Arc<Source>,
        domain: &Domain,
    ) -> Self {
        let mut shown: Vec<Variable> = body
            .iter()
            .flat_map(Literal::variables)
            .filter(|&it| !variables[it].0.starts_with('_'))
            .collect();
        shown.sort_by_key(|&variable| (variables[variable].1.start, variable));
        shown.dedup();
        let values = || values.iter().filter(|value| !value.name.starts_with('_'));
        let mut valued: Vec<usize> = values().map(|value| value.literal).collect();
        valued.dedup();
        let terms = shown
            .iter()
            .enumerate()
            .map(|(at, &it)| (variables[it].1.start, variables[it].0.clone(), Field::Term(at)));
        let position = |literal: usize| valued.binary_search(&literal).expect("a valued literal");
        let values = values()
            .filter(|it| !it.is_term)
            .map(|it| (it.span.start, it.name.to_owned(), Field::Value(position(it.literal), it.part)));
        let mut fields: Vec<_> = terms.chain(values).collect();
        fields.sort_by_key(|field| field.0);

        // The value of an equation depends on all its variables, shown or not.
        let equations = valued
            .iter()
            .map(|&literal| &body[literal])
            .filter(|literal| matches!(literal, Literal::Close(..)));
        let arguments = shown
            .iter()
            .copied()
            .chain(equations.flat_map(Literal::variables))
            .map(Pattern::variable)
            .collect();
        let clause = Clause {
            head: Atom { predicate: Clause::GOAL, arguments, span: 0..0 },
            attenuation: Attenuation::by(domain.top()),
            body,
            variables,
            place: source.place(0..source.text.len()),
        };
        let fields = fields.into_iter().map(|(_, name, field)| (name, field)).collect();
        Self {
            clause: Arc::new(clause),
            shown,
            valued,
            fields,
            warnings: Vec::new(),
            rounded_columns: HashSet::default(),
        }
    }
}

/// The variables of `#W` or `#(C,K)`. The list is empty unless every part of the annotation is a variable.
fn value_variables<'a>(
    node: &'a Node,
    literal: usize,
    values: ValueReader,
) -> Lowered<Vec<ValueVariable<'a>>> {
    let variable = |leaf: &'a Node, part: Option<usize>| match &leaf.kind {
        Kind::Variable(name) => {
            Some(ValueVariable { name, span: leaf.span.clone(), literal, part, is_term: false })
        }
        _ => None,
    };
    match &node.kind {
        Kind::Tuple(_) => {
            let leaves = values.leaves(node)?.into_iter().enumerate();
            let all: Option<Vec<_>> = leaves.map(|(part, leaf)| variable(leaf, Some(part))).collect();
            Ok(all.unwrap_or_default())
        }
        _ => Ok(variable(node, None).into_iter().collect()),
    }
}

/// The threshold of `W >= least`, where `W` is one part of a value or all of it.
fn condition(least: &Node, part: Option<usize>, values: ValueReader) -> Lowered<Threshold> {
    let Some(part) = part else { return values.threshold(Some(least)) };
    let mut parts =
        vec![Node { kind: Kind::Unspecified, span: least.span.clone() }; values.domain.parts().len()];
    parts[part] = least.clone();
    values.threshold(Some(&Node { kind: Kind::Tuple(parts), span: least.span.clone() }))
}
