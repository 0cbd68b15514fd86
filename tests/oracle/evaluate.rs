//! The least model by definition: apply every clause to everything known until nothing changes.
//!
//! Strata are only what negation needs. There are no deltas, join orders or pruning by thresholds
//! here, on purpose.

use std::borrow::Cow;
use std::collections::BTreeMap;

use crate::aggregates;
use crate::ast::{Aggregate, Atom, Clause, Comparison, Expression, Literal, Name, Predicate, Program, Term};
use crate::bindings::Bindings;
use crate::constraints::{self, Verdict};
use crate::proximity::{close_predicates, close_terms, close_tuples};
use crate::strata::strata;
use crate::value::Value;

/// The non-dominated values of each atom.
pub type Model = BTreeMap<Predicate, BTreeMap<Vec<Term>, Vec<Value>>>;

/// The program takes too many steps for this evaluator, or too many digits to stay exact.
#[derive(Debug)]
pub struct TooLarge;

/// A count and not a time, so that every machine tests the same programs.
const MAX_STEPS: usize = 100_000;
/// `Decimal` rounds beyond 28 places, and one attenuation adds at most 2.
const MAX_PLACES: u32 = 26;
/// A value that becomes a term is compared as text, so the engine must not have rounded it.
const MAX_PLACES_READ: u32 = 6;

/// A substitution under which some literals hold, and the glb of their values.
type Solution = (Bindings, Value);

type Reading = (Bindings, Vec<Vec<Value>>);

pub fn least_model(program: &Program) -> Result<Model, TooLarge> {
    let mut evaluator = Evaluator { program, model: Cow::default(), steps: 0 };
    for stratum in strata(program).expect("a stratified program") {
        let mut changed = true;
        while changed {
            changed = false;
            for clause in &stratum {
                for solution in evaluator.solve(&clause.body, Bindings::default())? {
                    changed |= evaluator.conclude(clause, &solution)?;
                }
            }
        }
    }
    Ok(evaluator.model.into_owned())
}

/// Whether some substitution makes `body` true in `model`.
pub fn holds(program: &Program, model: &Model, body: &[Literal]) -> bool {
    satisfying(program, model, body, Bindings::default()).is_some()
}

/// An extension of `bindings` that makes `body` true in `model`.
pub fn satisfying(
    program: &Program,
    model: &Model,
    body: &[Literal],
    bindings: Bindings,
) -> Option<Bindings> {
    let mut evaluator = Evaluator { program, model: Cow::Borrowed(model), steps: 0 };
    Some(evaluator.solve(body, bindings).ok()?.pop()?.0)
}

/// Each substitution under which `body` holds in `model`, with the values that each literal then has.
pub fn readings(program: &Program, model: &Model, body: &[Literal]) -> Result<Vec<Reading>, TooLarge> {
    let mut evaluator = Evaluator { program, model: Cow::Borrowed(model), steps: 0 };
    let solutions = evaluator.solve(body, Bindings::default())?;
    let read = |(bindings, _): Solution| {
        let values_of = |literal| {
            Ok(evaluator.instances(literal, &bindings)?.into_iter().map(|(_, value)| value).collect())
        };
        let values = body.iter().map(values_of).collect::<Result<_, _>>()?;
        Ok((bindings, values))
    };
    solutions.into_iter().map(read).collect()
}

/// Whether `literal` has the bindings that it needs.
fn is_ready(literal: &Literal, bindings: &Bindings) -> bool {
    let are_bound = |names: &[Name]| names.iter().all(|name| bindings.get(name).is_some());
    match literal {
        Literal::Atom(..) | Literal::Read(..) => true,
        Literal::Close(left, right, _) => are_bound(&left.variables()) || are_bound(&right.variables()),
        Literal::Constraint(left, comparison, right) => {
            !matches!(constraints::decide(left, *comparison, right, bindings), Verdict::Waits)
        }
        Literal::Aggregate(_, Comparison::Equal, aggregate) => are_bound(&aggregate.groups),
        Literal::Aggregate(..) | Literal::Not(..) => are_bound(&literal.variables()),
    }
}

struct Evaluator<'a> {
    program: &'a Program,
    model: Cow<'a, Model>,
    steps: usize,
}

impl Evaluator<'_> {
    /// Atoms go first, so an equation only ever binds what no atom can.
    fn solve(&mut self, body: &[Literal], given: Bindings) -> Result<Vec<Solution>, TooLarge> {
        let domain = self.program.domain;
        let mut pending: Vec<&Literal> = body.iter().collect();
        pending.sort_by_key(|literal| !matches!(literal, Literal::Atom(..) | Literal::Read(..)));
        let mut solutions = vec![(given, domain.top())];
        while let (Some((sample, _)), false) = (solutions.first(), pending.is_empty()) {
            let ready = pending.iter().position(|literal| is_ready(literal, sample));
            let literal = pending.remove(ready.expect("a safe clause"));
            let mut extended = Vec::new();
            for (bindings, so_far) in &solutions {
                let instances = self.instances(literal, bindings)?;
                self.spend(1 + instances.len())?;
                for (bindings, value) in instances {
                    extended.push((bindings, domain.glb(so_far, &value)));
                }
            }
            solutions = extended;
        }
        Ok(solutions)
    }

    /// The ways in which a ready `literal` holds.
    fn instances(&mut self, literal: &Literal, bindings: &Bindings) -> Result<Vec<Solution>, TooLarge> {
        let domain = self.program.domain;
        let meeting = |mut found: Vec<Solution>, threshold: &Option<Value>| {
            found.retain(|(_, value)| threshold.iter().all(|threshold| domain.meets(value, threshold)));
            found
        };
        let with_top = |bindings: Option<Bindings>| Vec::from_iter(bindings.map(|it| (it, domain.top())));
        Ok(match literal {
            Literal::Atom(atom, threshold) => meeting(self.lookup(atom, bindings), threshold),
            Literal::Close(left, right, threshold) => {
                let (known, pattern) = match bindings.ground(left) {
                    Some(known) => (known, right),
                    None => (bindings.ground(right).expect("a known side"), left),
                };
                let close = close_terms(self.program, &known).into_iter();
                let matching = |(term, value)| Some((bindings.matching(pattern, &term)?, value));
                meeting(close.filter_map(matching).collect(), threshold)
            }
            Literal::Constraint(left, comparison, right) => {
                with_top(constraints::decide(left, *comparison, right, bindings).bindings())
            }
            Literal::Not(atom, threshold) => {
                let found = meeting(self.lookup(atom, bindings), threshold);
                self.spend(found.len())?;
                with_top(found.is_empty().then(|| bindings.clone()))
            }
            Literal::Read(atom, parts) => self.read(atom, parts, bindings)?,
            Literal::Aggregate(left, comparison, aggregate) => {
                let (left, right) = (Expression::Term(left.clone()), self.aggregate(aggregate, bindings)?);
                with_top(
                    right.and_then(|right| {
                        constraints::decide(&left, *comparison, &right, bindings).bindings()
                    }),
                )
            }
        })
    }

    fn read(&self, atom: &Atom, parts: &[Term], bindings: &Bindings) -> Result<Vec<Solution>, TooLarge> {
        let found = self.lookup(atom, bindings);
        if found.iter().flat_map(|(_, value)| value).any(|part| part.scale() > MAX_PLACES_READ) {
            return Err(TooLarge);
        }
        let equated = |(bindings, value): Solution| Some((bindings.reading(parts, &value)?, value));
        Ok(found.into_iter().filter_map(equated).collect())
    }

    fn aggregate(&mut self, aggregate: &Aggregate, group: &Bindings) -> Result<Option<Expression>, TooLarge> {
        let solutions = self.solve(&aggregate.body, group.clone())?;
        let tuple = |(bindings, _): &Solution| bindings.ground_all(&aggregate.tuple).expect("a safe tuple");
        let result = aggregates::result(aggregate.function, &solutions.iter().map(tuple).collect());
        Ok(result.map(|number| Expression::Term(Term::Number(number))))
    }

    fn lookup(&self, atom: &Atom, bindings: &Bindings) -> Vec<Solution> {
        let Some(rows) = self.model.get(&atom.predicate) else {
            return Vec::new();
        };
        // Rows are sorted, so those that start with the known arguments lie together.
        let known: Vec<Term> = atom.args.iter().map_while(|a| bindings.ground(a)).collect();
        let candidates = rows.range(known.clone()..);
        let mut found = Vec::new();
        for (row, values) in candidates.take_while(|(row, _)| row.starts_with(&known)) {
            if let Some(bindings) = bindings.matching_all(&atom.args, row) {
                found.extend(values.iter().map(|value| (bindings.clone(), value.clone())));
            }
        }
        found
    }

    /// Adds every `p'(s1..sn)` with `S(p',p) ⊓ S(s1,t1θ) ⊓ … ⊓ S(sn,tnθ) ⊓ α ∘ body`.
    fn conclude(&mut self, clause: &Clause, (bindings, body): &Solution) -> Result<bool, TooLarge> {
        let domain = self.program.domain;
        let factor = match &clause.attenuation {
            None => domain.top(),
            Some(parts) => (parts.iter())
                .map(|part| bindings.ground(part).and_then(constraints::number))
                .collect::<Option<_>>()
                .expect("attenuation by numbers"),
        };
        let Some(attenuated) = domain.attenuate(&factor, body) else {
            return Ok(false);
        };
        if attenuated.iter().any(|part| part.scale() > MAX_PLACES) {
            return Err(TooLarge);
        }
        let args = bindings.ground_all(&clause.head.args).expect("a safe head");
        let mut changed = false;
        for (predicate, of_predicate) in close_predicates(self.program, clause.head.predicate) {
            for (row, of_row) in close_tuples(self.program, &args) {
                self.spend(1)?;
                let value = domain.glb(&domain.glb(&of_predicate, &of_row), &attenuated);
                let rows = self.model.to_mut().entry(predicate).or_default();
                changed |= domain.keep_best(rows.entry(row).or_default(), value);
            }
        }
        Ok(changed)
    }

    fn spend(&mut self, steps: usize) -> Result<(), TooLarge> {
        self.steps += steps;
        if self.steps > MAX_STEPS {
            return Err(TooLarge);
        }
        Ok(())
    }
}
