//! Replays printed proofs against the rule that defines the model. Each value is computed anew from
//! the program, and the printed one only has to agree.

mod tree;

use std::collections::BTreeMap;

use crate::ast::{Atom, Clause, Literal, Name, Program};
use crate::bindings::Bindings;
use crate::constraints;
use crate::driver::{Run, shows};
use crate::evaluate::{Model, satisfying};
use crate::proximity::{close_predicates, close_terms, close_tuples};
use crate::value::Value;
use crate::{parse, print};
use tree::Step;

/// Explains `atom`, whose proofs must be valid and have exactly the values `best`, best first.
pub fn check(run: &Run, model: &Model, atom: &Atom, best: &[Value]) -> Result<(), String> {
    let (program, atom) = (&run.program, atom.to_string());
    let mut best = best.to_vec();
    best.sort_by_key(|value| program.domain.rank(value));
    run.judge_output(&["--explain", &atom], None, |stdout| {
        let mut checker = Checker { program, model, proven: BTreeMap::new() };
        // The oracle's terms borrow their names for ever.
        let roots = tree::read(stdout.to_owned().leak())?;
        let values = roots.iter().map(|root| checker.atom(root, false)).collect::<Result<Vec<_>, _>>();
        let values = values.map_err(|fault| format!("{fault}\n{stdout}"))?;
        let is_right = |(root, value): (&Step, &Value)| root.claim == atom && shows(root.value, value);
        let are_best = values.len() == best.len() && roots.iter().zip(&best).all(is_right);
        require(are_best, &format!("expected proofs for {best:?}\n{stdout}"))
    })
}

struct Checker<'a> {
    program: &'a Program,
    /// For what no proof can show: that an atom is absent, or that a value or a group is the last word.
    model: &'a Model,
    /// The finished steps by claim, printed value and whether they end without proximity. A step in
    /// progress is not among them, so a circular proof fails.
    proven: BTreeMap<(Name, Name, bool), Value>,
}

fn require(condition: bool, fault: &str) -> Result<(), String> {
    if condition { Ok(()) } else { Err(fault.to_owned()) }
}

impl<'a> Checker<'a> {
    /// Proximity is not transitive, so the premise of a proximity step `must_be_exact`.
    fn atom(&mut self, step: &Step, must_be_exact: bool) -> Result<Value, String> {
        let is_exact = !step.reason.starts_with("by proximity: ");
        let value = if step.reason == "as above" {
            let earlier = |is_exact| self.proven.get(&(step.claim, step.value, is_exact));
            let value = earlier(true).or(earlier(must_be_exact)).cloned();
            return value.ok_or(format!("{} was not proven above", step.claim));
        } else if is_exact {
            self.clause_step(step)
        } else {
            require(!must_be_exact, "two proximity steps in a row").and_then(|()| self.proximity_step(step))
        };
        let value = value.map_err(|fault| format!("{}: {fault}", step.claim))?;
        require(shows(step.value, &value), &format!("{} should have {value:?}", step.claim))?;
        self.proven.insert((step.claim, step.value, is_exact), value.clone());
        Ok(value)
    }

    /// The clause or fact on the line that `reason` names.
    fn cited(&self, reason: &str) -> Option<&'a Clause> {
        let [(file, source), _] = print::files(self.program);
        let lines: Vec<&str> = source.lines().map(str::trim).collect();
        let number: usize = reason.split(':').nth(1)?.parse().ok()?;
        let directives = lines.len() - self.program.clauses.len();
        let clause = self.program.clauses.get(number.checked_sub(directives + 1)?)?;
        let expected =
            match clause.body.is_empty() && clause.head.args.iter().all(|it| it.variables().is_empty()) {
                true => format!("fact at {file}:{number}"),
                false => format!("by {file}:{number}: {}", lines[number - 1]),
            };
        (reason == expected).then_some(clause)
    }

    fn clause_step(&mut self, step: &Step) -> Result<Value, String> {
        let domain = self.program.domain;
        let clause = self.cited(step.reason).ok_or("the program has no such line")?;
        // Conditions are decided anew, in any order. One that compares an aggregate takes two lines.
        let (mut conditions, proven): (Vec<_>, Vec<_>) = clause.body.iter().cloned().partition(is_condition);
        let (asserted, premises): (Vec<_>, Vec<_>) =
            step.premises.iter().partition(|it| it.reason == "holds");
        let is_aggregate = |literal: &&Literal| matches!(literal, Literal::Aggregate(..));
        let lines = conditions.len()..=conditions.len() + conditions.iter().filter(is_aggregate).count();
        require(
            proven.len() == premises.len() && lines.contains(&asserted.len()),
            "not one premise for each literal",
        )?;
        let mut bindings = instance(&clause.head, step.claim, &Bindings::default())?;
        let (mut body, mut starred) = (domain.top(), domain.top());
        for (literal, premise) in proven.iter().zip(premises) {
            let value = self.premise(literal, premise, &mut bindings)?;
            body = domain.glb(&body, &value);
            if premise.is_starred {
                starred = domain.glb(&starred, &value);
            }
        }
        require(starred == body, "the starred premises do not set the value")?;
        // A value that was read must also be a best one.
        conditions.extend(proven.into_iter().filter(|literal| matches!(literal, Literal::Read(..))));
        let bindings =
            satisfying(self.program, self.model, &conditions, bindings).ok_or("a condition fails")?;
        let number = |part| bindings.ground(part).and_then(constraints::number);
        let factor =
            clause.attenuation.as_ref().map_or(Some(domain.top()), |it| it.iter().map(number).collect());
        factor.and_then(|factor| domain.attenuate(&factor, &body)).ok_or("no valid attenuation".into())
    }

    fn premise(&mut self, literal: &Literal, step: &Step, bindings: &mut Bindings) -> Result<Value, String> {
        let (value, threshold) = match literal {
            Literal::Atom(atom, threshold) => {
                *bindings = instance(atom, step.claim, bindings)?;
                (self.atom(step, false)?, threshold)
            }
            Literal::Close(left, right, threshold) => {
                let equation = step.claim.strip_prefix('(').and_then(|it| it.strip_suffix(')'));
                let (s, t) = equation.and_then(|it| it.split_once(" == ")).ok_or("expected an equation")?;
                let sides = [parse::term(s)?, parse::term(t)?];
                let matched = bindings.matching_all(&[left.clone(), right.clone()], &sides);
                *bindings = matched.ok_or("not an instance of the equation")?;
                let value = value_of(&sides[1], close_terms(self.program, &sides[0]))?;
                require(shows(step.value, &value), "the equation has another value")?;
                self.links(step.reason, &value)?;
                (value, threshold)
            }
            Literal::Read(atom, parts) => {
                let value = self.atom(step, false)?;
                *bindings = instance(atom, step.claim, bindings)?
                    .reading(parts, &value)
                    .ok_or("another value was read")?;
                (value, &None)
            }
            _ => unreachable!("a condition has no proof"),
        };
        let meets = threshold.iter().all(|threshold| self.program.domain.meets(&value, threshold));
        require(meets, "a premise misses its threshold").map(|()| value)
    }

    fn proximity_step(&mut self, step: &Step) -> Result<Value, String> {
        let [premise] = &step.premises[..] else { return Err("expected one premise".into()) };
        let (from, to, domain) = (parse::atom(premise.claim)?, parse::atom(step.claim)?, self.program.domain);
        let closeness = domain.glb(
            &value_of(&to.predicate, close_predicates(self.program, from.predicate))?,
            &value_of(&to.args, close_tuples(self.program, &from.args))?,
        );
        self.links(step.reason, &closeness)?;
        Ok(domain.glb(&closeness, &self.atom(premise, true)?))
    }

    /// Each link that `reason` lists is declared, and together they give `closeness`.
    fn links(&self, reason: &str, closeness: &Value) -> Result<(), String> {
        let Program { domain, cprox, pprox, .. } = self.program;
        let name = |symbol| print::written(symbol).0.to_string();
        let constructors = cprox.iter().map(|(a, b, value)| (name(*a), name(*b), value));
        let predicates = pprox.iter().map(|(a, b, value)| (a.name.to_owned(), b.name.to_owned(), value));
        let declared: Vec<_> = constructors.chain(predicates).collect();
        let mut together = domain.top();
        for link in reason.trim_start_matches("by proximity: ").split(", ").filter(|it| *it != "identical") {
            let (pair, printed) = link.split_once(" at ").unwrap_or((link, "1"));
            let found = declared.iter().find(|(a, b, value)| {
                (pair == format!("{a} ~ {b}") || pair == format!("{b} ~ {a}")) && shows(printed, value)
            });
            together = domain.glb(&together, found.ok_or(format!("{link} is not declared"))?.2);
        }
        require(together == *closeness, "the links do not give the proximity")
    }
}

fn is_condition(literal: &Literal) -> bool {
    matches!(literal, Literal::Constraint(..) | Literal::Not(..) | Literal::Aggregate(..))
}

fn instance(pattern: &Atom, claim: Name, bindings: &Bindings) -> Result<Bindings, String> {
    let atom = parse::atom(claim)?;
    let matched =
        bindings.matching_all(&pattern.args, &atom.args).filter(|_| atom.predicate == pattern.predicate);
    matched.ok_or(format!("{claim} is no instance of {pattern}"))
}

fn value_of<T: PartialEq>(wanted: &T, close: Vec<(T, Value)>) -> Result<Value, String> {
    close.into_iter().find(|(it, _)| it == wanted).map(|(_, value)| value).ok_or("not close".into())
}
