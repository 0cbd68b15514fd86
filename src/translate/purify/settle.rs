//! Turns the constraints of a body into tests, or into steps that give variables their values.
//!
//! `=` is approximate on decimals, so it matters which literal gives a value and which only checks
//! it. Atoms go first, and equations follow in an order that does not depend on how they were written.

use super::Purifier;
use crate::expression::{Comparison, Expression};
use crate::program::{Literal, Subquery};
use crate::term::{Pattern, Variable, View};
use crate::translate::{Constraint, Member, Slot};

/// How an equation can give values, from the most exact way to the least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum BindingMethod {
    Constant,
    Term,
    Computed,
    Solved,
    Enumerated,
    Close,
    Decomposed,
}

impl Purifier<'_> {
    /// Adds every constraint that can be evaluated from what is known.
    pub fn settle(&mut self) {
        loop {
            for literal in std::mem::take(&mut self.waiting) {
                if literal.variables().iter().all(|&variable| self.known[variable]) {
                    self.add_check(literal);
                } else {
                    self.waiting.push(literal);
                }
            }
            let options = self.waiting.iter().enumerate();
            let options: Vec<_> =
                options.filter_map(|(index, it)| Some((self.binding_method(it)?, index))).collect();
            let best = options.iter().map(|&(method, _)| method).min();
            let tied = options.into_iter().filter(|&(method, _)| Some(method) == best);
            let Some((method, index)) = tied.min_by_key(|&(_, index)| self.spelling(&self.waiting[index]))
            else {
                return;
            };
            let literal = self.waiting.swap_remove(index);
            self.add_binder(method, literal);
        }
    }

    /// The text of an equation. It breaks ties, since it stays the same when a body is reordered.
    fn spelling(&self, literal: &Literal) -> [String; 2] {
        let Literal::Compare(_, left @ Expression::Apply(..), right) = &oriented(literal) else {
            return Default::default();
        };
        [left, right].map(|side| side.show(self.terms, &|variable| self.clause.variables[variable].0.clone()))
    }

    /// How the literal can give values to its unknown variables now. `None` if it cannot yet.
    fn binding_method(&self, literal: &Literal) -> Option<BindingMethod> {
        // Only the aggregate gives its result a value. An equation then checks it.
        if literal
            .variables()
            .into_iter()
            .any(|variable| !self.known[variable] && self.is_aggregate_result(variable))
        {
            return None;
        }
        let both_compound = |a: &Pattern, b: &Pattern| a.as_variable().or(b.as_variable()).is_none();
        match &oriented(literal) {
            Literal::Close(a, b, _) if self.knows(a) || self.knows(b) => Some(BindingMethod::Close),
            Literal::Close(a, b, _) => both_compound(a, b).then_some(BindingMethod::Decomposed),
            Literal::Compare(Comparison::Equal, Expression::Term(a), Expression::Term(b)) => match () {
                () if a.as_ground().or(b.as_ground()).is_some() => Some(BindingMethod::Constant),
                () if self.knows(a) || self.knows(b) => Some(BindingMethod::Term),
                () => both_compound(a, b).then_some(BindingMethod::Decomposed),
            },
            Literal::Compare(Comparison::Equal, left, right) => {
                let unknowns = [self.unknowns(left), self.unknowns(right)].concat();
                let unknown = unknowns[0];
                if self.unknowns(left).is_empty()
                    && right.as_pattern().is_some_and(|it| it.as_variable().is_some())
                {
                    return Some(BindingMethod::Computed);
                }
                // The unknown may cancel out, and it is an error if every number solves the equation. A later atom may
                // still give the value instead.
                let may_cancel =
                    unknowns.len() > 1 || [left, right].iter().any(|it| it.may_multiply_by_zero(self.terms));
                let is_risky = self.avoids_risk && may_cancel;
                let is_linear = left.is_linear_in(unknown) && right.is_linear_in(unknown) && !is_risky;
                (is_linear && unknowns.iter().all(|&other| other == unknown)).then_some(BindingMethod::Solved)
            }
            Literal::Compare(Comparison::In, _, items) => {
                self.unknowns(items).is_empty().then_some(BindingMethod::Enumerated)
            }
            _ => None,
        }
    }

    fn add_binder(&mut self, method: BindingMethod, literal: Literal) {
        let given: Vec<Variable> = literal.variables().into_iter().filter(|&it| !self.known[it]).collect();
        let is_made = match &literal {
            Literal::Compare(_, Expression::Term(a), Expression::Term(b)) | Literal::Close(a, b, _) => {
                self.is_made(if self.knows(a) { a } else { b })
            }
            _ => true,
        };
        match (method, oriented(&literal)) {
            (BindingMethod::Decomposed, literal) => return self.decompose(literal),
            // Every term is close to itself, so an unknown that nothing else mentions need not range over more.
            (_, Literal::Close(a, b, _))
                if [&a, &b].iter().any(|it| self.is_singleton(it) && !self.knows(it)) =>
            {
                self.add_shape(&a, b)
            }
            (BindingMethod::Computed, Literal::Compare(_, of, _)) => {
                self.result.constraints.push(Constraint::Compute(given[0], of));
            }
            (BindingMethod::Enumerated, Literal::Compare(_, _, items)) => {
                self.result.constraints.push(Constraint::Enumerate(given[0], items));
            }
            (BindingMethod::Solved, Literal::Compare(_, left, right)) => {
                self.result.constraints.push(Constraint::Solve(given[0], left, right));
            }
            (_, Literal::Compare(_, Expression::Term(a), Expression::Term(b))) => self.add_shape(&a, b),
            (_, literal) => self.add_check(literal),
        }
        given
            .into_iter()
            .for_each(|variable| (self.known[variable], self.is_made[variable]) = (true, is_made));
    }

    fn is_aggregate_result(&self, variable: Variable) -> bool {
        let gives_it = |it: &Literal| matches!(it, Literal::Subquery(Subquery { aggregate: Some((_, result)), .. }) if *result == variable);
        self.clause.body.iter().any(gives_it)
    }

    /// Adds `item in items`, where both are known.
    fn add_membership_check(&mut self, item: Expression, items: Expression) {
        match (items.as_interval(), item.as_variable()) {
            // The items can then be the keys of a join.
            (None, Some(variable)) => {
                return self.result.constraints.push(Constraint::Enumerate(variable, items));
            }
            // A sorted index can answer these, and they rule out nothing more.
            (Some((low, high)), Some(_)) => {
                let bounds = [(low, &item), (&item, high)];
                self.result
                    .constraints
                    .extend(bounds.map(|(a, b)| Constraint::Test(Comparison::AtMost, a.clone(), b.clone())));
            }
            (_, None) => {}
        }
        self.result.constraints.push(Constraint::Test(Comparison::In, item, items));
    }

    fn add_shape(&mut self, a: &Pattern, b: Pattern) {
        let whole = self.slot(a);
        self.result.constraints.push(Constraint::Shape(whole, b));
    }

    /// Two compound terms with unknowns on both sides are related argument by argument.
    fn decompose(&mut self, literal: Literal) {
        let (a, b, threshold) = match literal {
            Literal::Close(a, b, threshold) => (a, b, Some(threshold)),
            Literal::Compare(_, Expression::Term(a), Expression::Term(b)) => (a, b, None),
            _ => unreachable!("only equations between terms are decomposed"),
        };
        let ((f, left), (g, right)) = a.split(self.terms).zip(b.split(self.terms)).expect("compound terms");
        if left.len() != right.len() || (f != g && threshold.is_none()) {
            self.is_false = true;
            return;
        }
        if let Some(threshold) = &threshold {
            // The same arguments on both sides leave just the proximity of the constructors.
            let blanks = vec![crate::term::Term::NIL; left.len()];
            let [f, g] =
                [f, g].map(|functor| Slot::Constant(self.terms.make(View::Compound(functor, &blanks))));
            self.result.constraints.push(Constraint::Close {
                left: f,
                right: g,
                threshold: threshold.clone(),
                role: self.closeness,
            });
        }
        self.waiting.extend(left.into_iter().zip(right).map(|(a, b)| match &threshold {
            Some(threshold) => Literal::Close(a, b, threshold.clone()),
            None => Literal::Compare(Comparison::Equal, Expression::Term(a), Expression::Term(b)),
        }));
    }

    fn add_check(&mut self, literal: Literal) {
        let is_exact = |side: &Pattern| match side.as_ground() {
            Some(term) => self.terms.number(term).is_none(),
            None => side.as_variable().is_none(),
        };
        // A shape can be used in either direction, and only its lookup may give an aggregate's result.
        let has_result = literal.variables().into_iter().any(|it| self.is_aggregate_result(it));
        match literal {
            Literal::Compare(Comparison::In, item, items) => self.add_membership_check(item, items),
            Literal::Close(a, b, threshold) => {
                let close = Constraint::Close {
                    left: self.slot(&a),
                    right: self.slot(&b),
                    threshold,
                    role: self.closeness,
                };
                self.result.constraints.push(close);
            }
            Literal::Compare(Comparison::Equal, Expression::Term(a), Expression::Term(b))
                if !has_result
                    && (is_exact(&a)
                        || is_exact(&b)
                        || [&a, &b].iter().all(|it| !it.may_be_rounded && self.has_matched(it))) =>
            {
                self.add_shape(&a, b);
            }
            Literal::Compare(comparison, left, right) => {
                if comparison == Comparison::Equal && self.links_members(&left, &right) {
                    self.result.join_on_buckets(&left, &right);
                }
                self.result.constraints.push(Constraint::Test(comparison, left, right));
            }
            Literal::Maximize(objective) => self.result.constraints.push(Constraint::Maximize(objective)),
            _ => unreachable!("only constraints wait"),
        }
    }

    /// Whether an equation could be the key of a join: no one atom has variables of both sides.
    fn links_members(&self, left: &Expression, right: &Expression) -> bool {
        let sides = [left.variables(), right.variables()];
        let has = |member: &Member, variable: &Variable| member.arguments.contains(&Slot::Column(*variable));
        let spans_both =
            |member: &Member| sides.iter().all(|side| side.iter().any(|variable| has(member, variable)));
        let members = &self.result.members;
        members.len() > 1 && !members.iter().any(spans_both) && sides.iter().all(|side| !side.is_empty())
    }
}

/// The same literal with its arithmetic, if it has any, on the left of `=`.
fn oriented(literal: &Literal) -> Literal {
    match literal.clone() {
        Literal::Compare(
            Comparison::Equal,
            term @ Expression::Term(_),
            arithmetic @ Expression::Apply(..),
        ) => Literal::Compare(Comparison::Equal, arithmetic, term),
        other => other,
    }
}
