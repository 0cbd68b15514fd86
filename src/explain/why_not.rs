//! Why-not provenance: says at which literal each clause for an atom gets stuck.
//!
//! It asks for ever more of the body as a goal, until no answer is left. A literal that needs more known variables is
//! put off. The bindings that it reports are one example, and not all that were tried.

use super::Ground;
use crate::error::{Error, ErrorKind, abridged, counted};
use crate::program::{Checked, Clause, Goal, Literal, Row};
use crate::qualification::Threshold;
use crate::term::{Pattern, Term, Terms, Variable};
use foldhash::HashSet;
use std::cmp::Reverse;

/// Gives the bindings of the first answer to a goal, if it has one.
pub(crate) type FirstAnswer<'a> = dyn Fn(Goal) -> Result<Option<Row>, Error> + 'a;

/// How many clauses are explained. More may include the one that the user has in mind, and bury it among the rest.
const MOST_CLAUSES: usize = 10;

/// How far a clause is from concluding the atom. The fields are compared in this order, and the least is the nearest.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Distance {
    head_differs: bool,
    literals_left: usize,
    literals_held: Reverse<usize>,
}

/// A sentence for each clause of the atom's predicate and of those close to it, or for those that come nearest.
pub(crate) fn why_not(
    atom: &Ground,
    program: &Checked,
    terms: &Terms,
    first_answer: &FirstAnswer,
) -> Result<Vec<String>, Error> {
    let close = program.proximity.predicate_links().filter(|link| link.0 == atom.0).map(|link| link.1);
    let mut found = Vec::new();
    for source in std::iter::once(atom.0).chain(close) {
        if program.facts.contains_key(&source) {
            found.push((None, format!("no fact of {} matches it", program.predicates[source])));
        }
        for clause in program.clauses.iter().filter(|clause| clause.head.predicate == source) {
            let (distance, stuck) = ClauseDiagnosis { atom, clause, program, terms, first_answer }.stuck()?;
            found.push((
                Some(distance),
                format!("{}: {}\n    {stuck}", clause.place, clause.place.one_line()),
            ));
        }
    }
    let mut by_distance: Vec<usize> = (0..found.len()).filter(|&at| found[at].0.is_some()).collect();
    by_distance.sort_by_key(|&at| &found[at].0);
    let left_out: HashSet<usize> = by_distance.into_iter().skip(MOST_CLAUSES).collect();
    let mut reasons: Vec<String> =
        (0..).zip(found).filter(|(at, _)| !left_out.contains(at)).map(|(_, it)| it.1).collect();
    if !left_out.is_empty() {
        reasons
            .push(format!("{} left out, since they come no nearer", counted(left_out.len(), "other clause")));
    }
    if reasons.is_empty() {
        reasons.push(format!("{} has no facts and no clauses", program.predicates[atom.0]));
    }
    Ok(reasons.into_iter().map(|reason| format!("  {reason}")).collect())
}

/// Finds where one clause fails to conclude the atom.
struct ClauseDiagnosis<'a> {
    atom: &'a Ground,
    clause: &'a Clause,
    program: &'a Checked,
    terms: &'a Terms,
    first_answer: &'a FirstAnswer<'a>,
}

/// Terms for some variables, under which some literals hold.
type Example = Vec<(Variable, Term)>;

impl ClauseDiagnosis<'_> {
    /// A sentence that says why the clause does not conclude the atom.
    fn stuck(&self) -> Result<(Distance, String), Error> {
        let distance = |head_differs, held: usize| Distance {
            head_differs,
            literals_left: self.clause.body.len() - held,
            literals_held: Reverse(held),
        };
        let example = if self.may_match() { self.example(&[])? } else { None };
        let Some(mut example) = example else {
            return Ok((distance(true, 0), "its head does not match".to_owned()));
        };
        let (mut held, mut waiting): (Vec<Literal>, Vec<&Literal>) =
            (Vec::new(), self.clause.body.iter().collect());
        let mut next = 0;
        while let Some(&literal) = waiting.get(next) {
            if self.is_premature(literal, &held) {
                next += 1;
                continue;
            }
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
                    return Ok((
                        distance(false, held.len()),
                        self.describe(literal, weaker.is_some(), weaker.as_ref().unwrap_or(&example), &held),
                    ));
                }
                // The literal needs more known variables, so a later one is tried first.
                Err(error) if error.kind() == ErrorKind::Invalid || error.is_endless() => next += 1,
                Err(error) => return Err(error),
            }
        }
        let sentence = match self.program.best.get(&self.atom.0) {
            _ if !waiting.is_empty() => "its premises do not hold together".to_owned(),
            Some(best) => {
                format!("its body holds, but #best keeps {} of its group", counted(best.count, "better atom"))
            }
            None => "its body holds, but its attenuation is a certainty of 0".to_owned(),
        };
        Ok((distance(false, held.len()), sentence))
    }

    /// False if a constant of the head rules the atom out. That saves running a goal for each of thousands of clauses.
    fn may_match(&self) -> bool {
        let mut arguments = self.clause.head.arguments.iter().zip(&self.atom.1);
        self.program.proximity.has_constructors()
            || arguments.all(|(it, &term)| it.as_ground().is_none_or(|it| it == term))
    }

    /// Whether the literal compares the result of an aggregate or an atom that is not in `held` yet.
    fn is_premature(&self, literal: &Literal, held: &[Literal]) -> bool {
        let is_missing = |&variable: &Variable| {
            let gives_it = |other: &Literal| match other {
                Literal::Atom(..) => other.variables().contains(&variable),
                Literal::Subquery(subquery) => subquery.aggregate.is_some_and(|it| it.1 == variable),
                _ => false,
            };
            self.clause.is_unnamed(variable)
                && self.clause.body.iter().any(gives_it)
                && !held.iter().any(gives_it)
        };
        matches!(literal, Literal::Compare(..)) && literal.variables().iter().any(is_missing)
    }

    /// The helper of a `#W` is shown as the atom and the value that it reads.
    fn show(&self, literal: &Literal, name: &dyn Fn(Variable) -> String) -> String {
        let helper = match literal {
            Literal::Atom(atom, _) if self.program.predicates[atom.predicate].is_helper => {
                self.program.clauses.iter().find(|clause| clause.head.predicate == atom.predicate)
            }
            _ => None,
        };
        let parts = helper.map_or(std::slice::from_ref(literal), |helper| &helper.body);
        parts.iter().map(|part| part.show(self.program, self.terms, name)).collect()
    }

    fn describe(&self, literal: &Literal, is_too_weak: bool, example: &Example, held: &[Literal]) -> String {
        let name = |variable: Variable| match example.iter().find(|(known, _)| *known == variable) {
            Some(&(_, term)) => abridged(&self.terms.show(term)),
            None => self.clause.variables[variable].0.trim_end().to_owned(),
        };
        let show = |literal: &Literal| self.show(literal, &name);
        let verdict = match literal.threshold().filter(|_| is_too_weak) {
            Some(threshold) => {
                format!("misses its threshold {}", self.program.domain.show_threshold(threshold))
            }
            None => "fails".to_owned(),
        };
        let held: Vec<String> = held.iter().filter(|it| !self.clause.is_handover(it)).map(show).collect();
        match &held[..] {
            [] => format!("{} {verdict}", show(literal)),
            _ => format!("{} {verdict}, after for instance {}", show(literal), held.join(", ")),
        }
    }

    /// Bindings under which `body` holds and the head matches the atom, exactly if possible. `None` if there are none.
    fn example(&self, body: &[Literal]) -> Result<Option<Example>, Error> {
        let (head, domain) = (&self.clause.head.arguments, &self.program.domain);
        if head.is_empty() && body.is_empty() {
            return Ok(Some(Vec::new()));
        }
        let exactly = self.program.proximity.has_constructors().then(|| Threshold::new(domain.top()));
        for closeness in exactly.into_iter().chain([domain.unbounded()]) {
            let matches = |(&term, argument): (&Term, &Pattern)| {
                Literal::Close(Pattern::ground(term), argument.clone(), closeness.clone())
            };
            let literals = self.atom.1.iter().zip(head).map(matches).chain(body.iter().cloned()).collect();
            let goal = Goal::of_literals(literals, self.clause, domain);
            let variables = goal.shown.clone();
            if let Some(row) = (self.first_answer)(goal)? {
                return Ok(Some(variables.into_iter().zip(row).collect()));
            }
        }
        Ok(None)
    }
}
