//! Says where each clause for an atom gets stuck. It asks for ever more of the body, until no answer is left.

use super::Ground;
use crate::error::{Error, ErrorKind, abridged};
use crate::program::{Atom, Attenuation, Checked, Clause, Goal, Literal, Row};
use crate::term::{Pattern, Terms, Variable};
use std::sync::Arc;

/// Gives the bindings of the first answer to a goal in a program, if it has one.
pub(crate) type Probe<'a> = dyn Fn(&Checked, Goal) -> Result<Option<Row>, Error> + 'a;

/// A sentence for each clause of the atom's predicate and of those close to it.
pub(crate) fn why_not(
    atom: &Ground,
    program: &Checked,
    terms: &Terms,
    probe: &Probe,
) -> Result<Vec<String>, Error> {
    let close = program.proximity.predicate_links().filter(|link| link.0 == atom.0).map(|link| link.1);
    let mut reasons = Vec::new();
    for source in std::iter::once(atom.0).chain(close) {
        if program.facts.contains_key(&source) {
            reasons.push(format!("no fact of {} matches it", program.predicates[source]));
        }
        for clause in program.clauses.iter().filter(|clause| clause.head.predicate == source) {
            let stuck = Prober { atom, clause, program, terms, probe }.stuck()?;
            reasons.push(format!("{}: {}\n    {stuck}", clause.place, clause.place.one_line()));
        }
    }
    if reasons.is_empty() {
        reasons.push(format!("{} has no facts and no clauses", program.predicates[atom.0]));
    }
    Ok(reasons.into_iter().map(|reason| format!("  {reason}")).collect())
}

struct Prober<'a> {
    atom: &'a Ground,
    clause: &'a Clause,
    program: &'a Checked,
    terms: &'a Terms,
    probe: &'a Probe<'a>,
}

/// Terms for some variables, under which some literals hold.
type Example = Vec<(Variable, crate::term::Term)>;

impl Prober<'_> {
    fn stuck(&self) -> Result<String, Error> {
        let Some(mut example) = self.example(&[])? else { return Ok("its head does not match".to_owned()) };
        let (mut held, mut waiting): (Vec<Literal>, Vec<&Literal>) =
            (Vec::new(), self.clause.body.iter().collect());
        let mut next = 0;
        while let Some(&literal) = waiting.get(next) {
            let with = |literal: Literal| self.example(&[&held[..], &[literal]].concat());
            match with(literal.clone()) {
                Ok(Some(found)) => {
                    held.push(waiting.remove(next).clone());
                    (example, next) = (found, 0);
                }
                Ok(None) => {
                    let weaker = literal
                        .without_threshold(&self.program.domain)
                        .and_then(|it| with(it).ok().flatten());
                    return Ok(self.describe(
                        literal,
                        weaker.is_some(),
                        weaker.as_ref().unwrap_or(&example),
                        &held,
                    ));
                }
                // It needs more to be known first.
                Err(error) if error.kind() == ErrorKind::Invalid || error.is_endless() => next += 1,
                Err(error) => return Err(error),
            }
        }
        Ok(match waiting.is_empty() {
            true => "its body holds, but its attenuation is a certainty of 0".to_owned(),
            false => "its premises do not hold together".to_owned(),
        })
    }

    fn describe(&self, literal: &Literal, is_too_weak: bool, example: &Example, held: &[Literal]) -> String {
        let name = |variable: Variable| match example.iter().find(|(known, _)| *known == variable) {
            Some(&(_, term)) => abridged(&self.terms.show(term)),
            None => self.clause.variables[variable].0.trim_end().to_owned(),
        };
        let show = |literal: &Literal| literal.show(self.program, self.terms, &name);
        let verdict = match literal.threshold().filter(|_| is_too_weak) {
            Some(threshold) => {
                format!("misses its threshold {}", self.program.domain.show_threshold(threshold))
            }
            None => "fails".to_owned(),
        };
        match held {
            [] => format!("{} {verdict}", show(literal)),
            _ => format!(
                "{} {verdict}, after for instance {}",
                show(literal),
                held.iter().map(show).collect::<Vec<_>>().join(", ")
            ),
        }
    }

    /// Asks a new clause with this one's head and these literals, which returns its variables as well.
    fn example(&self, body: &[Literal]) -> Result<Option<Example>, Error> {
        let mut variables: Vec<Variable> =
            self.clause.head.variables().chain(body.iter().flat_map(Literal::variables)).collect();
        variables.sort_unstable();
        variables.dedup();
        let (mut program, domain) = (self.program.clone(), &self.program.domain);
        let returned = variables.iter().copied().map(Pattern::variable);
        let arguments: Vec<Pattern> = self.clause.head.arguments.iter().cloned().chain(returned).collect();
        let predicate = program.predicates.id("\0probe", arguments.len());
        let head = Atom { predicate, arguments, span: self.clause.head.span.clone() };
        program.clauses.push(Arc::new(Clause {
            head,
            attenuation: Attenuation::by(domain.top()),
            body: body.to_vec(),
            ..self.clause.clone()
        }));

        let arguments = self
            .atom
            .1
            .iter()
            .copied()
            .map(Pattern::ground)
            .chain((0..variables.len()).map(Pattern::variable))
            .collect();
        let names =
            variables.iter().map(|&it| (format!("V{it}"), self.clause.variables[it].1.clone())).collect();
        let goal = Goal::holds(
            Atom { predicate, arguments, span: 0..0 },
            domain.unbounded(),
            names,
            &self.clause.place.source,
            domain,
        );
        Ok((self.probe)(&program, goal)?.map(|row| variables.into_iter().zip(row).collect()))
    }
}
