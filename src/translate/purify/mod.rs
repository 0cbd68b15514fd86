//! Purification: turns one clause body into an intersection. Compound terms move out of the atoms into constraints, and
//! each equation becomes a test or gives a variable its value.
//!
//! The caller adds the atoms one at a time, and a [`Purifier`] tracks which variables are known. Equations and
//! comparisons wait until `settle` finds that they can be evaluated. A clause is safe if no variable is left unknown.

mod settle;

use super::{Constraint, Intersection, Member, RelationId, Role, Slot};
use crate::expression::{Comparison, Expression};
use crate::program::{Clause, Literal, Subquery};
use crate::qualification::{Domain, Threshold};
use crate::term::{Pattern, Terms, Variable};
use std::sync::Arc;

#[derive(Clone)]
pub(super) struct Purifier<'a> {
    pub result: Intersection,
    pub clause: &'a Arc<Clause>,
    terms: &'a Terms,
    /// For each column, whether it has a value or needs none.
    known: Vec<bool>,
    /// For each column, whether its value was built or computed, and so may be in no premise.
    is_made: Vec<bool>,
    /// For each atom that was added, its position in the body and its position among the members.
    literals: Vec<(usize, usize)>,
    /// The role that `==` gets.
    closeness: Role,
    /// Leaves an equation unsolved if its unknown may cancel out. See [`Self::for_demand`].
    avoids_risk: bool,
    /// How often the clause mentions each variable.
    occurrences: Vec<usize>,
    /// Constraints that wait for a value.
    waiting: Vec<Literal>,
    /// Two terms that can never be equal were equated.
    pub is_false: bool,
}

impl<'a> Purifier<'a> {
    pub fn new(clause: &'a Arc<Clause>, terms: &'a Terms, domain: &Domain) -> Self {
        let result = Intersection {
            columns: clause.variables.len(),
            attenuation: clause.attenuation.clone(),
            origin: Some(Arc::clone(clause)),
            ..Intersection::empty(domain)
        };
        let waiting = clause
            .body
            .iter()
            .filter(|literal| {
                matches!(literal, Literal::Close(..) | Literal::Compare(..) | Literal::Maximize(_))
            })
            .cloned()
            .collect();
        let occurrences = clause.occurrences();
        let known: Vec<bool> = occurrences.iter().map(|&count| count == 0).collect();
        Self {
            result,
            clause,
            terms,
            is_made: vec![false; known.len()],
            known,
            literals: Vec::new(),
            closeness: Role::Counted,
            avoids_risk: false,
            occurrences,
            waiting,
            is_false: false,
        }
    }

    pub fn is_singleton(&self, pattern: &Pattern) -> bool {
        pattern.as_variable().is_some_and(|variable| self.occurrences[variable] == 1)
    }

    pub fn knows(&self, pattern: &Pattern) -> bool {
        pattern.variables().all(|variable| self.known[variable])
    }

    /// Whether each variable has its value from a row, so that no equation with its tolerance came between.
    pub fn has_matched(&self, pattern: &Pattern) -> bool {
        let in_member =
            |slot: &Slot| self.result.members.iter().any(|member| member.arguments.contains(slot));
        let is_part = |variable: Variable| {
            self.result.constraints.iter().any(|it| {
                matches!(it, Constraint::Shape(whole, form)
                    if form.is_built() && in_member(whole) && form.variables().any(|it| it == variable))
            })
        };
        pattern.variables().all(|variable| in_member(&Slot::Column(variable)) || is_part(variable))
    }

    fn learn(&mut self, pattern: &Pattern) {
        pattern.variables().for_each(|variable| self.known[variable] = true);
    }

    fn unknowns(&self, expression: &Expression) -> Vec<Variable> {
        let mut unknowns = expression.variables();
        unknowns.retain(|&variable| !self.known[variable]);
        unknowns
    }

    /// A variable that has no value, if there is one.
    pub fn first_unknown(&self) -> Option<Variable> {
        // What a negation or an aggregate waits for is the cause, and its result only a consequence.
        let subqueries = self.clause.body.iter().filter(|literal| matches!(literal, Literal::Subquery(_)));
        let awaited = subqueries.flat_map(Literal::atoms).flat_map(|atom| atom.variables());
        awaited.chain(0..self.known.len()).find(|&variable| !self.known[variable])
    }

    pub fn slot(&mut self, pattern: &Pattern) -> Slot {
        self.result.slot(pattern)
    }

    pub fn add_member(
        &mut self,
        relation: RelationId,
        arguments: &[&Pattern],
        threshold: &Threshold,
        role: Role,
    ) {
        arguments.iter().for_each(|argument| self.learn(argument));
        let arguments = arguments.iter().map(|argument| self.slot(argument)).collect();
        self.result.members.push(Member { relation, arguments, threshold: threshold.clone(), role });
    }

    /// Adds the atom that is this literal of the body. Its other arguments are `_`, or are dealt with by the relation.
    pub fn add_atom(
        &mut self,
        literal: usize,
        relation: RelationId,
        arguments: &[Pattern],
        threshold: &Threshold,
        role: Role,
    ) {
        self.literals.push((literal, self.result.members.len()));
        self.add_member(relation, &arguments.iter().collect::<Vec<_>>(), threshold, role);
        self.clause.body[literal].variables().into_iter().for_each(|variable| self.known[variable] = true);
    }

    /// The member that a literal of the body became.
    pub fn member_of(&self, literal: usize) -> Option<usize> {
        self.literals.iter().find(|pair| pair.0 == literal).map(|pair| pair.1)
    }

    /// A new column that can be used like a variable of the clause.
    pub fn fresh(&mut self) -> Variable {
        let column = self.result.new_column();
        self.known.resize(column + 1, true);
        self.is_made.resize(column + 1, false);
        self.occurrences.resize(column + 1, 2);
        column
    }

    pub fn occurrences(&self, variable: Variable) -> usize {
        self.occurrences[variable]
    }

    /// Does not count one occurrence. A variable that has none left needs no value.
    pub fn discount(&mut self, variable: Variable) {
        self.occurrences[variable] -= 1;
        self.known[variable] |= self.occurrences[variable] == 0;
    }

    /// Whether a known term may be one that no premise has.
    pub fn is_made(&self, pattern: &Pattern) -> bool {
        pattern.is_built() || pattern.variables().any(|variable| self.is_made[variable])
    }

    /// For a goal, where `==` must hold but does not weaken the other literals.
    pub fn ignoring_closeness(self) -> Self {
        Self { closeness: Role::Ignored, ..self }
    }

    /// For the literals before a call. An equation whose coefficient may be 0 is left unsolved there,
    /// since a later atom may give the value without an error.
    pub fn for_demand(self) -> Self {
        Self { avoids_risk: true, ..self.ignoring_closeness() }
    }

    /// Lifts the restriction of [`Self::for_demand`]. Returns whether it was still in force, so that another try may
    /// help.
    pub fn allow_risky_equations(&mut self) -> bool {
        std::mem::take(&mut self.avoids_risk)
    }

    /// Whether the clause gives every variable a value, provided that its atoms do.
    pub fn is_safe(clause: &'a Arc<Clause>, terms: &'a Terms, domain: &Domain) -> bool {
        let mut body = Self::new(clause, terms, domain);
        let atoms = clause.body.iter().filter(|literal| matches!(literal, Literal::Atom(..)));
        atoms.flat_map(Literal::variables).for_each(|variable| body.known[variable] = true);
        body.complete_without_subqueries();
        body.is_false || body.first_unknown().is_none()
    }

    /// Finishes a body whose atoms are added. Adds the constraints, and calls `add` for each negation and aggregate as
    /// soon as its inputs are known.
    pub fn complete(&mut self, mut add: impl FnMut(&mut Self, usize, &Subquery)) {
        let mut subqueries = Vec::new();
        for (number, literal) in self.clause.body.iter().enumerate() {
            match literal {
                Literal::Subquery(subquery) => subqueries.push((number, subquery)),
                Literal::ReadValue(parts) => {
                    parts.iter().for_each(|&part| self.known[part] = true);
                    self.result.constraints.push(Constraint::ReadValue(parts.clone()));
                }
                _ => {}
            }
        }
        self.settle();
        while let Some(ready) =
            subqueries.iter().position(|(_, subquery)| subquery.inputs().all(|it| self.known[it]))
        {
            let (number, subquery) = subqueries.remove(ready);
            add(self, number, subquery);
            self.settle();
        }
    }

    /// For the solver, which needs no order: takes every variable as known, so each constraint stays as it is.
    /// Gives the equations from which the bottom-up engine would have computed a variable instead.
    pub fn know_all(&mut self) -> Vec<Constraint> {
        let mut ordered = self.clone();
        ordered.complete_without_subqueries();
        self.known.fill(true);
        ordered
            .result
            .constraints
            .extract_if(.., |it| matches!(it, Constraint::Compute(..) | Constraint::Solve(..)))
            .collect()
    }

    /// Turns the tests that [`Self::know_all`] made of those equations into [`Constraint::Solve`].
    pub fn mark_binders(&mut self, binders: &[Constraint]) {
        for constraint in &mut self.result.constraints {
            let Constraint::Test(Comparison::Equal, left, right) = constraint else { continue };
            let gives = |binder: &Constraint, a: &Expression, b: &Expression| match binder {
                Constraint::Compute(column, of) if a.as_variable() == Some(*column) && of == b => {
                    Some(*column)
                }
                Constraint::Solve(column, x, y) if x == a && y == b => Some(*column),
                _ => None,
            };
            if let Some(column) =
                binders.iter().find_map(|it| gives(it, left, right).or_else(|| gives(it, right, left)))
            {
                *constraint = Constraint::Solve(column, left.clone(), right.clone());
            }
        }
    }

    /// As [`Self::complete`], but only notes what each negation and aggregate makes known.
    fn complete_without_subqueries(&mut self) {
        self.complete(|body, _, subquery| {
            subquery.aggregate.iter().for_each(|&(_, result)| body.known[result] = true)
        });
    }

    /// For the helper of a negation or an aggregate, whose atoms all hold with top.
    pub fn ignore_values(&mut self) {
        self.result.members.iter_mut().for_each(|member| member.role = Role::Ignored);
        for constraint in &mut self.result.constraints {
            if let Constraint::Close { role, .. } = constraint {
                *role = Role::Ignored;
            }
        }
    }

    /// Marks a variable that nothing reads as dealt with.
    pub fn ignore(&mut self, pattern: &Pattern) {
        self.learn(pattern);
    }
}
