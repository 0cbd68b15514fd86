//! `in`, `ins` and the global constraints, where their operands have unknowns.
//!
//! A constraint on a list waits until the list has an end and its unknowns have domains, since it also holds of names.

use super::conditions::Operands;
use super::goals::Goal;
use super::heap::{Head, Value};
use super::machine::Machine;
use super::rules::Condition;
use crate::expression::{Builtin, Comparison, Expression};
use crate::finite::Var;
use crate::solve::{Attempt, Halt};
use crate::term::Term;

impl Machine<'_> {
    /// Returns false if the ends are not known yet.
    fn keep_all_between(
        &mut self,
        items: &[Value],
        ends: &[Expression],
        operands: &Operands,
    ) -> Attempt<bool> {
        if !ends.iter().all(|end| operands.knows(end)) {
            return Ok(false);
        }
        let end = |at: usize| {
            self.evaluated(ends[at].number(&operands.terms, self.terms))?.as_integer().ok_or(Halt::Fails)
        };
        let (min, max) = (end(0)?, end(1)?);
        items.iter().try_for_each(|&item| self.keep_between(item, min.into(), max.into())).map(|()| true)
    }

    /// A list of integers is a domain, and any other a choice. Returns false if the list has no end yet.
    fn keep_all_among(&mut self, items: &[Value], list: &Expression, operands: &Operands) -> Attempt<bool> {
        let Some(list) = self.side(list, operands)? else { return Ok(false) };
        let allowed = match self.items(list) {
            (allowed, Head::Ground(Term::NIL)) => allowed,
            (_, Head::Unknown(_)) => return Ok(false),
            _ => return Err(Halt::Fails),
        };
        let integer = |&value: &Value| {
            if let Head::Ground(term) = self.head(value) { self.as_integer(term) } else { None }
        };
        let integers: Option<Vec<i64>> = allowed.iter().map(integer).collect();
        for &item in items.iter().rev() {
            match &integers {
                Some(integers) => {
                    let var = self.var(item)?;
                    self.store.post_table(vec![var], integers.clone());
                }
                None => self.push(Goal::Member(item, list)),
            }
        }
        Ok(true)
    }

    pub fn membership(
        &mut self,
        item: &Expression,
        items: &Expression,
        operands: &Operands,
    ) -> Attempt<bool> {
        let item = Vec::from_iter(self.side(item, operands)?);
        match items {
            Expression::Apply(Builtin::INTERVAL, ends) => self.keep_all_between(&item, ends, operands),
            list => self.keep_all_among(&item, list, operands),
        }
    }

    pub fn member(&mut self, item: Value, list: Value) -> Attempt<()> {
        let head = Some(self.head(list)).filter(|&it| it != Head::Ground(Term::NIL)).ok_or(Halt::Fails)?;
        let (first, rest) = (self.part(head, 0), self.part(head, 1));
        if self.head(rest) != Head::Ground(Term::NIL) {
            self.choose(Goal::Member(item, rest));
        }
        self.unify(item, first)
    }

    /// Whether a literal of its own is settled. `None` if the comparison is left to the arithmetic.
    pub fn global(&mut self, condition: &Condition, operands: &Operands) -> Attempt<Option<bool>> {
        let is_affirmed = condition.comparison == Comparison::Different
            && condition.sides[1].as_pattern().and_then(|it| it.as_ground()?.as_small()) == Some(0);
        match &condition.sides {
            [Expression::Apply(function, parts), _] if function.is_test() && function.is_global() => {
                let Some(items) = self.list(&parts[0], operands).filter(|_| is_affirmed) else {
                    return Ok(Some(false));
                };
                match *function {
                    Builtin::ALL_BETWEEN => self.keep_all_between(&items, &parts[1..], operands).map(Some),
                    Builtin::ALL_AMONG => self.keep_all_among(&items, &parts[1], operands).map(Some),
                    _ if items.iter().all(|&item| self.is_integral(item)) => {
                        let vars = items.into_iter().map(|item| self.var(item)).collect::<Attempt<_>>()?;
                        self.store.post_all_different(vars);
                        Ok(Some(true))
                    }
                    _ => Ok(Some(false)),
                }
            }
            [Expression::Term(result), Expression::Apply(Builtin::ELEMENT, parts)]
            | [Expression::Apply(Builtin::ELEMENT, parts), Expression::Term(result)]
                if condition.comparison == Comparison::Equal =>
            {
                let Some((items, index)) =
                    self.list(&parts[1], operands).zip(self.side(&parts[0], operands)?)
                else {
                    return Ok(None);
                };
                self.keep_between(index, 0, items.len() as i128 - 1)?;
                let Head::Ground(index) = self.head(index) else { return Ok(None) };
                let (result, index) = (
                    self.build(result, operands.environment),
                    self.as_integer(index).expect("it is in range"),
                );
                self.unify(result, items[index as usize]).map(|()| Some(true))
            }
            _ => Ok(None),
        }
    }

    /// The result of `$count` or `$element` on integers.
    pub fn count_or_element(
        &mut self,
        function: Builtin,
        first: &Expression,
        items: Vec<Value>,
        operands: &Operands,
    ) -> Attempt<Var> {
        let vars = items.into_iter().map(|item| self.var(item)).collect::<Attempt<_>>()?;
        if function == Builtin::ELEMENT {
            let index = self.var_of(first, operands)?;
            return Ok(self.store.post_element(index, vars));
        }
        let value =
            self.evaluated(first.number(&operands.terms, self.terms))?.as_integer().ok_or(Halt::Fails)?;
        Ok(self.store.post_count(value, vars))
    }
}
