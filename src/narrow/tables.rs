//! Atoms whose rows come from a table: facts, or what the bottom-up engine computes. Also `not` and aggregates.
//!
//! An atom with integer unknowns among its arguments becomes a constraint on them, and picks its row once they are fixed.

use super::goals::Goal;
use super::heap::{Address, Head, Value};
use super::machine::Machine;
use super::rules::{Action, StepId};
use crate::error::Diagnostic;
use crate::program::{Facts, PredicateId, Subquery};
use crate::qualification::WideGrade;
use crate::row::{Cause, fold};
use crate::solve::{Attempt, Halt, require};
use crate::term::Term;
use std::sync::Arc;

/// The rows of a table that have the known arguments of an atom.
pub(super) struct Matches {
    facts: Arc<Facts>,
    rows: Vec<usize>,
}

impl Machine<'_> {
    /// `None` if more arguments must be known.
    fn matches(&mut self, predicate: PredicateId, known: &[Option<Term>]) -> Attempt<Option<Matches>> {
        let table = match self.rules.stored.get(&predicate) {
            Some(table) => Some(Arc::clone(table)),
            None => self.rules.cache.table(predicate, known, self.rules.is_finite[predicate])?,
        };
        let matches =
            table.map(|table| Matches { facts: Arc::clone(&table.facts), rows: table.matching(known) });
        self.work += matches.as_ref().map_or(0, |it| it.rows.len() as u64);
        Ok(matches)
    }

    pub fn never_known(&self) -> Halt {
        let error = Diagnostic::error("the arguments of a literal in this clause never become known");
        self.error(error.hint(
            "`not`, aggregates, `#W` and attenuations look at ground terms; ask with more known arguments",
        ))
    }

    pub fn lookup(&mut self, step: StepId, arguments: Address, is_posted: bool) -> Attempt<()> {
        let Action::Lookup(call) = &self.rules.steps[step as usize].action else {
            unreachable!("it is a lookup")
        };
        self.step = step;
        let values = Vec::from_iter((0..call.arguments.len()).map(|at| self.variable(arguments, at)));
        let integer = values.iter().map(|&it| self.head(it)).find(|it| matches!(it, Head::Integer(_)));
        if is_posted && integer.is_some() {
            self.wait(Goal::Lookup { step, arguments, is_posted }, integer);
            return Ok(());
        }
        let known = Vec::from_iter(values.iter().map(|&value| self.ground(value)));
        let Some(mut matches) = self.matches(call.predicate, &known)? else {
            self.wait(
                Goal::Lookup { step, arguments, is_posted: false },
                self.unknowns_in(values.into_iter()),
            );
            return Ok(());
        };
        let frame = self.scope(arguments).0;
        matches.rows.retain(|&row| self.admits(frame, WideGrade::from_stored(matches.facts.value(row))));
        if integer.is_some() && matches.rows.len() > 1 && self.post_rows(&matches, &values)? {
            self.push(Goal::Lookup { step, arguments, is_posted: true });
            return Ok(());
        }
        self.matches.push(Arc::new(matches));
        self.take_row(self.matches.len() as u32 - 1, 0, arguments)
    }

    /// Constrains the unknowns that have integers in all rows. Returns false if the atom had better guess a row now,
    /// because later atoms may need the others.
    fn post_rows(&mut self, Matches { facts, rows }: &Matches, values: &[Value]) -> Attempt<bool> {
        let is_constrained = |&column: &usize| match self.head(values[column]) {
            Head::Unknown(_) => rows.iter().all(|&row| self.as_integer(facts.terms(row)[column]).is_some()),
            head => matches!(head, Head::Integer(_)),
        };
        let (columns, others): (Vec<usize>, Vec<usize>) = (0..values.len()).partition(is_constrained);
        if self.registers.open_searches == 0
            && !others.iter().all(|&it| matches!(self.head(values[it]), Head::Ground(_)))
        {
            return Ok(false);
        }
        let integers = |&row: &usize| {
            columns.iter().map(|&it| self.as_integer(facts.terms(row)[it])).collect::<Option<Vec<_>>>()
        };
        let cells = rows.iter().filter_map(integers).flatten().collect();
        let vars = columns.iter().map(|&column| self.var(values[column])).collect::<Attempt<_>>()?;
        self.store.post_table(vars, cells);
        Ok(true)
    }

    pub fn take_row(&mut self, number: u32, from: u32, arguments: Address) -> Attempt<()> {
        let matches = Arc::clone(&self.matches[number as usize]);
        let row = *matches.rows.get(from as usize).ok_or(Halt::Fails)?;
        if from as usize + 1 < matches.rows.len() {
            self.choose(Goal::Rows { matches: number, from: from + 1, arguments });
        }
        self.weaken(self.scope(arguments).0, WideGrade::from_stored(matches.facts.value(row)))?;
        (arguments..)
            .zip(matches.facts.terms(row))
            .try_for_each(|(at, &term)| self.unify(Value::At(at), Value::Ground(term)))
    }

    pub fn subquery(&mut self, subquery: &Subquery, step: StepId, environment: Address) -> Attempt<()> {
        let Some(terms) =
            self.known(&Vec::from_iter(subquery.inputs()), environment, Goal::Step { step, environment })
        else {
            return Ok(());
        };
        let (predicate, group) = (subquery.atom.predicate, subquery.atom.arguments.len());
        let mut known =
            Vec::from_iter(subquery.atom.arguments.iter().map(|it| Some(it.build(&terms, self.terms))));
        known.resize(self.rules.query.program.predicates[predicate].arity, None);
        let Matches { facts, mut rows } =
            self.matches(predicate, &known)?.ok_or_else(|| self.never_known())?;
        let Some((function, variable)) = subquery.aggregate else { return require(rows.is_empty()) };
        // An atom with incomparable values has a row for each.
        rows.dedup_by_key(|row| facts.terms(*row));
        let [result, overflowed] =
            fold(function, rows.iter().map(|&row| facts.terms(row)[group]), self.terms);
        require(result != Term::ANY)?;
        if overflowed.as_small() == Some(1) {
            return Err(self.fault(Cause::Overflow));
        }
        self.unify(self.variable(environment, variable), Value::Ground(result))
    }
}
