//! Turns the clauses that a goal can reach into rules and trees.
//!
//! A body runs in three parts. Constraints without calls go first, since they prune, and wait if they must. Atoms and
//! the other constraints follow as they were written. `$label` and `maximize` go last.

use super::ranges::{self, Range};
use super::rules::{Action, Body, Call, Condition, Definition, Premise, Rule, Rules, Step, StepId};
use super::usage::{Usage, can_unfold};
use super::{Query, tree};
use crate::error::Error;
use crate::expression::{Comparison, Expression};
use crate::program::{Atom, Checked, Clause, Literal, PredicateId};
use crate::proximity::TermProximity;
use crate::qualification::{Threshold, WideGrade};
use crate::solve::{BottomUpCache, IndexedFacts};
use crate::term::{Pattern, Variable};
use crate::translate::{Traits, traits};
use std::sync::Arc;

/// The clauses of each predicate, as they were written.
pub(super) fn written_clauses(program: &Checked) -> Vec<Vec<&Arc<Clause>>> {
    let mut clauses = vec![Vec::new(); program.predicates.len()];
    program.clauses.iter().for_each(|clause| clauses[clause.head.predicate].push(clause));
    program
        .laziness
        .written
        .iter()
        .for_each(|(&predicate, written)| clauses[predicate] = written.iter().collect());
    clauses
}

struct Compiler<'e> {
    out: Rules<'e>,
    program: &'e Checked,
    clauses: Vec<Vec<&'e Arc<Clause>>>,
    /// For each predicate, the close ones with their proximity.
    close: Vec<Vec<(PredicateId, WideGrade)>>,
    traits: Vec<Traits>,
    usages: Vec<Usage>,
    /// The predicates that are called, and may have no definition yet.
    called: Vec<PredicateId>,
}

/// Rule 0 is the goal.
pub(super) fn compile<'e>(query: &'e Query<'e>) -> Result<Rules<'e>, Error> {
    let Query { program, terms, .. } = *query;
    let traits = traits(program, terms)?;
    let out = Rules {
        query,
        definitions: vec![None; program.predicates.len()],
        nodes: Vec::new(),
        rules: Vec::new(),
        steps: Vec::new(),
        proximity: TermProximity::new(&program.proximity, &program.domain),
        has_close_numbers: program.proximity.constructor_links().any(|link| terms.number(link.0).is_some()),
        stored: Default::default(),
        cache: BottomUpCache { bottom_up: query.bottom_up, asked: Default::default() },
        is_finite: traits.iter().map(|it| it.is_finite()).collect(),
        top: WideGrade::from_stored(&program.domain.top().0),
    };
    let mut close = vec![Vec::new(); program.predicates.len()];
    program
        .proximity
        .predicate_links()
        .for_each(|(one, other, value)| close[one].push((other, WideGrade::from_stored(&value.0))));
    let (clauses, usages) = (written_clauses(program), Usage::of_each(program));
    let results = match program.predicates.has_functions() && !out.has_close_numbers {
        true => ranges::of_results(program, &clauses, terms),
        false => vec![Range::Any; clauses.len()],
    };
    let mut compiler = Compiler { out, program, clauses, close, traits, usages, called: Vec::new() };
    let goal = compiler.rule(&query.goal.clause);
    compiler.out.rules.push(goal);
    while let Some(predicate) = compiler.called.pop() {
        if compiler.out.definitions[predicate].is_none() {
            compiler.out.definitions[predicate] = Some(compiler.definition(predicate, results[predicate]));
        }
    }
    Ok(compiler.out)
}

impl Compiler<'_> {
    fn has_proximity(&self, predicate: PredicateId) -> bool {
        self.program.proximity.has_constructors() && self.program.predicates[predicate].is_ordinary()
    }

    /// Whether the atoms of a predicate come from a table, which is its facts or is computed bottom-up.
    fn is_looked_up(&self, predicate: PredicateId) -> bool {
        let (query, traits) = (self.out.query, self.traits[predicate]);
        query.unfolded != Some(predicate)
            && (self.program.predicates[predicate].is_helper
                || self.program.best.contains_key(&predicate)
                || !traits.has_rules
                || (query.delegates && traits.is_finite() && !self.usages[predicate].prefers_narrowing()))
    }

    fn lookup(&mut self, call: Call) -> Action {
        let predicate = call.predicate;
        let is_stored = self.clauses[predicate].is_empty()
            && self.close[predicate].is_empty()
            && !self.has_proximity(predicate);
        if let Some(facts) =
            self.program.facts.get(&predicate).filter(|_| is_stored && can_unfold(predicate, self.program))
        {
            self.out.stored.entry(predicate).or_insert_with(|| IndexedFacts::new(Arc::clone(facts)));
        }
        Action::Lookup(call)
    }

    fn definition(&mut self, predicate: PredicateId, result: Range) -> Definition {
        let (signature, first) = (&self.program.predicates[predicate], self.out.rules.len());
        let (arity, component) = (signature.written_arity(), self.traits[predicate].component);
        // A recursion over the data may have cycles, which only bottom-up evaluation ends.
        let is_delegated =
            signature.is_function && self.traits[predicate].is_recursive && self.is_looked_up(predicate);
        let sources = std::iter::once((predicate, None))
            .chain(self.close[predicate].iter().map(|&(other, value)| (other, Some(value))));
        for (source, cap) in Vec::from_iter(sources.filter(|_| !is_delegated)) {
            for (facts, row) in self
                .program
                .facts
                .get(&source)
                .into_iter()
                .flat_map(|facts| (0..facts.len()).map(move |row| (facts, row)))
            {
                let mut patterns = Vec::from_iter(facts.terms(row).iter().copied().map(Pattern::ground));
                let factor = Some(WideGrade::from_stored(facts.value(row))).filter(|&it| it != self.out.top);
                self.out.rules.push(Rule {
                    result: patterns.split_off(arity).pop(),
                    patterns,
                    factor,
                    cap,
                    ..Rule::default()
                });
            }
            for clause in self.clauses[source].clone() {
                let rule = self.rule(clause);
                self.out.rules.push(Rule { cap, ..rule });
            }
        }
        if is_delegated {
            let mut patterns = Vec::from_iter((0..=arity).map(Pattern::variable));
            let action =
                self.lookup(Call { predicate, arguments: patterns.clone(), premise: Premise::Plain });
            let step = self.add_step(action, None);
            self.out.rules.push(Rule {
                result: patterns.pop(),
                patterns,
                variables: arity + 1,
                body: step..step + 1,
                ..Rule::default()
            });
        }
        let heads = (first as u32..)
            .zip(&self.out.rules[first..])
            .map(|(number, rule)| (number, rule.patterns.clone()))
            .collect();
        let own_calls = |clause: &Clause| {
            clause.atoms().filter(|it| self.traits[it.predicate].component == component).count()
        };
        Definition {
            root: tree::build(heads, arity, &mut self.out.nodes, self.out.query.terms),
            arity: arity as u32,
            result,
            has_proximity: self.has_proximity(predicate) && !is_delegated,
            is_tabled: signature.is_function
                && self.clauses[predicate].iter().any(|clause| own_calls(clause) > 1),
        }
    }

    fn add_step(&mut self, action: Action, origin: Option<&Arc<Clause>>) -> StepId {
        self.out.steps.push(Step { action, origin: origin.cloned() });
        self.out.steps.len() as StepId - 1
    }

    fn premise(&self, clause: &Clause, position: usize, threshold: &Threshold) -> Premise {
        match self.out.query.goal.valued.binary_search(&position) {
            Ok(shown) if clause.is_goal() => Premise::Shown(1 + shown as u32),
            _ if threshold.is_unbounded() => Premise::Plain,
            _ => Premise::AtLeast(WideGrade::bound(threshold)),
        }
    }

    fn atom(&mut self, atom: &Atom, premise: Premise) -> Action {
        let (predicate, signature) = (atom.predicate, &self.program.predicates[atom.predicate]);
        let call =
            Call { predicate, arguments: atom.arguments[..signature.written_arity()].to_vec(), premise };
        if !signature.is_function && self.is_looked_up(predicate) {
            return self.lookup(call);
        }
        self.called.push(predicate);
        Action::Call(call)
    }

    fn rule(&mut self, clause: &Arc<Clause>) -> Rule {
        let definitions = clause.definitions(&self.program.predicates);
        let mut body = Body { variables: definitions.len(), ..Body::default() };
        let mut has_call = vec![false; definitions.len()];
        // The literals that define variables were generated, the inner ones first.
        let defined = |position| definitions.iter().position(|&it| it == Some(position));
        for (position, literal) in clause.body.iter().enumerate() {
            defined(position).into_iter().for_each(|it| {
                has_call[it] =
                    !literal.atoms().is_empty() || literal.variables().into_iter().any(|it| has_call[it])
            });
        }
        for (position, literal) in clause.body.iter().enumerate() {
            let premise = literal
                .threshold()
                .map_or(Premise::Plain, |threshold| self.premise(clause, position, threshold));
            let action = match literal {
                Literal::Atom(atom, _) => self.atom(atom, premise),
                Literal::Close(left, right, _) => Action::Close([left.clone(), right.clone()], premise),
                _ if let Some(listed) = literal.labelled() => {
                    let (variable, action) = body.name(listed);
                    body.labelled.push(variable);
                    action
                }
                Literal::Compare(comparison, left, right) => {
                    Action::Compare(Condition::new(*comparison, [left.clone(), right.clone()]))
                }
                Literal::Maximize(objective) => {
                    let (variable, action) = body.name(objective);
                    body.maximized.push(variable);
                    action
                }
                Literal::Subquery(subquery) => Action::Subquery(subquery.clone()),
                Literal::ReadValue(_) => unreachable!("its helper is looked up"),
            };
            let goes_first = match literal {
                Literal::Compare(Comparison::In, _, items) => items.as_interval().is_some(),
                other => matches!(other, Literal::Compare(..) | Literal::Subquery(_)),
            };
            match (defined(position), literal) {
                (Some(variable), _) => body.lazy.push((variable, self.add_step(action, Some(clause)))),
                // The head must match this result, so it is needed.
                (None, Literal::Atom(call, _)) if self.program.predicates[call.predicate].is_function => {
                    let (variable, equation) =
                        body.name(&Expression::Term(call.arguments[call.arguments.len() - 1].clone()));
                    body.lazy.push((variable, self.add_step(action, Some(clause))));
                    body.later.push(equation);
                }
                _ if goes_first && !literal.variables().into_iter().any(|it| has_call[it]) => {
                    body.first.push(action)
                }
                _ => body.later.push(action),
            }
        }
        self.finish(body, clause)
    }

    fn finish(&mut self, body: Body, clause: &Arc<Clause>) -> Rule {
        let mut patterns = if clause.is_goal() { Vec::new() } else { clause.head.arguments.clone() };
        let result = patterns.pop_if(|_| self.program.predicates[clause.head.predicate].is_function);
        let (attenuation, searches) = (&clause.attenuation, body.labelled.len() + body.maximized.len() > 0);
        let attenuate = (!attenuation.variables.is_empty()).then(|| Action::Attenuate(attenuation.clone()));
        let search = searches.then_some(Action::Search(body.labelled, body.maximized));
        let (start, mut guards) = (self.out.steps.len() as StepId, Vec::new());
        for action in body.first.into_iter().chain(body.later).chain(attenuate).chain(search) {
            let step = self.add_step(action, Some(clause));
            let position =
                |variable: &Variable| patterns.iter().position(|it| it.as_variable() == Some(*variable));
            guards.extend(
                self.out
                    .condition(step)
                    .and_then(|it| Some((step, it.variables.iter().map(position).collect::<Option<_>>()?))),
            );
        }
        Rule {
            patterns,
            result,
            variables: body.variables,
            lazy: body.lazy,
            body: start..self.out.steps.len() as StepId,
            guards,
            factor: (!attenuation.is_top()).then(|| WideGrade::from_stored(&attenuation.constant.0)),
            cap: None,
            searches,
            origin: Some(Arc::clone(clause)),
        }
    }
}
