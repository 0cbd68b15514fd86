//! Evaluation on demand, and unification, which demands only as much of each side as it must compare.

use super::calls::Destination;
use super::goals::Goal;
use super::heap::{Address, Cell, Content, Head, Value, Values};
use super::machine::{Machine, NONE};
use super::rules::Definition;
use crate::finite::Relation;
use crate::program::Row;
use crate::solve::{Attempt, Halt, require};
use crate::term::Term;
use smallvec::{SmallVec, smallvec};

/// How many cells are searched for an unknown among the arguments of a call. More finds deeper ones, and slows each call.
const CELLS_SEARCHED: usize = 32;

impl Machine<'_> {
    /// Takes a step towards the top symbol of a delayed cell. The caller has put itself back to look again.
    pub fn evaluate(&mut self, at: Address) -> Attempt<()> {
        match self.heap[at as usize] {
            Cell::Call { .. }
                if self.registers.open_searches > 0
                    && self.is_open_call(at, |it| it.result.has_only_numbers()) =>
            {
                self.evaluate_into(at, None)
            }
            Cell::Call { function, arguments } => {
                if let Some(key) = self.key(function, arguments) {
                    if let Some(&result) = self.results.get(&key) {
                        self.set(at, Cell::Is(Value::Ground(result)));
                        return Ok(());
                    }
                    self.push(Goal::Remember { call: at, function, arguments, effects: self.effects });
                }
                self.push(Goal::Walk(self.start(function, arguments, Destination::Over(at))));
            }
            Cell::Computed { step, environment } => {
                self.set(at, Cell::Unknown(NONE));
                self.push(Goal::Step { step, environment });
            }
            _ => self.push(Goal::Neighbours { variant: at, from: 0 }),
        }
        Ok(())
    }

    /// As [`Self::postpone`], and the result is kept within the function's range first.
    fn evaluate_into(&mut self, at: Address, target: Option<Value>) {
        let function = self.postpone(at, target);
        self.push(Goal::Within(Value::At(at), function));
    }

    /// Replaces a call with what its result must be, or with an unknown, and makes it the next goal. Returns its function.
    pub fn postpone(&mut self, at: Address, target: Option<Value>) -> u32 {
        let Cell::Call { function, arguments } = self.heap[at as usize] else { unreachable!("it is a call") };
        self.note_effect();
        self.set(at, target.map_or(Cell::Unknown(NONE), Cell::Is));
        self.push(Goal::Walk(self.start(function, arguments, Destination::Into(Value::At(at)))));
        function
    }

    /// Whether a cell is a call of a function that passes the test, with an unknown near the top of its arguments.
    pub fn is_open_call(&self, at: Address, test: impl Fn(&Definition) -> bool) -> bool {
        if !matches!(self.heap[at as usize], Cell::Call { function, .. } if test(self.rules.definition(function)))
        {
            return false;
        }
        let mut pending: SmallVec<[Value; 8]> = smallvec![Value::At(at)];
        for _ in 0..CELLS_SEARCHED {
            let at = match pending.pop().map(|value| self.head(value)) {
                None => return false,
                Some(Head::Ground(_)) => continue,
                Some(Head::Unknown(_) | Head::Integer(_)) => return true,
                Some(Head::Compound(at) | Head::Delayed(at)) => at,
            };
            match self.heap[at as usize] {
                Cell::Compound((_, arity), content) if content != Content::NoUnknowns => {
                    pending.extend((1..=arity).rev().map(|it| Value::At(at + it)))
                }
                Cell::Call { function, arguments } => pending
                    .extend((0..self.rules.definition(function).arity).map(|it| Value::At(arguments + it))),
                Cell::Computed { step, environment } => {
                    let operands = self
                        .rules
                        .condition(step)
                        .into_iter()
                        .flat_map(|it| &it.variables)
                        .map(|&it| environment + it as Address);
                    pending.extend(operands.filter(|&it| it != at).map(Value::At));
                }
                Cell::Variant { of, .. } => pending.push(of),
                _ => {}
            }
        }
        false
    }

    /// `None` unless the function is tabled and its arguments are ground terms.
    #[inline]
    fn key(&self, function: u32, arguments: Address) -> Option<Row> {
        let definition = Some(self.rules.definition(function)).filter(|it| it.is_tabled)?;
        let ground = |at| {
            if let Head::Ground(term) = self.head(Value::At(arguments + at)) { Some(term) } else { None }
        };
        (0..definition.arity).map(ground).chain([Some(Term(function))]).collect()
    }

    pub fn remember(
        &mut self,
        call: Address,
        function: u32,
        arguments: Address,
        effects: u32,
    ) -> Attempt<()> {
        match (self.head(Value::At(call)), self.key(function, arguments)) {
            _ if effects != self.effects => {}
            (Head::Delayed(at), _) => {
                self.push(Goal::Remember { call, function, arguments, effects });
                self.evaluate(at)?;
            }
            (Head::Ground(result), Some(key)) => _ = self.results.insert(key, result),
            _ => {}
        }
        Ok(())
    }

    pub fn normalize(&mut self, value: Value) -> Attempt<()> {
        match self.head(value) {
            Head::Delayed(at) => {
                self.push(Goal::Normalize(Value::At(at)));
                self.evaluate(at)?;
            }
            Head::Compound(at) if let Cell::Compound((_, arity), Content::Any) = self.heap[at as usize] => {
                self.after_normalizing(Goal::MarkNormal(at), at + 1, arity as usize)?;
            }
            _ => {}
        }
        Ok(())
    }

    pub fn unify(&mut self, left: Value, right: Value) -> Attempt<()> {
        let (mut lefts, mut rights): (Values, Values) = (smallvec![left], smallvec![right]);
        while let Some((left, right)) = lefts.pop().zip(rights.pop()) {
            let (a, b) = (self.head(left), self.head(right));
            let rank = |head: Head| match head {
                Head::Delayed(_) => (0, 0),
                Head::Unknown(at) => (1, !at),
                Head::Integer(_) => (2, 0),
                _ => (3, 0),
            };
            let ((a, left), (b, right)) =
                if rank(a) <= rank(b) { ((a, left), (b, right)) } else { ((b, right), (a, left)) };
            let needs_evaluation = matches!(a, Head::Delayed(_))
                || (matches!(a, Head::Unknown(_)) && self.content(right) == Content::Any);
            if needs_evaluation {
                lefts.into_iter().zip(rights).for_each(|(left, right)| self.push(Goal::Unify(left, right)));
                return self.evaluate_against(a, left, right);
            }
            match (a, b) {
                _ if a == b => {}
                (Head::Unknown(at), _) => {
                    require(
                        !matches!(b, Head::Compound(_))
                            || !self.unknowns_in([right].into_iter()).contains(&a),
                    )?;
                    self.bind(
                        at,
                        Cell::Is(if let Head::Ground(term) = b { Value::Ground(term) } else { right }),
                    );
                }
                (Head::Integer(a), Head::Integer(b)) => {
                    self.prune(|store| store.post_linear(vec![(1, a), (-1, b)], 0, Relation::Equal))?;
                }
                (Head::Integer(var), Head::Ground(term)) => {
                    let value = self.as_integer(term).ok_or(Halt::Fails)?;
                    self.prune(|store| store.domains.fix(var, value))?;
                }
                (Head::Integer(_), _) | (Head::Ground(_), Head::Ground(_)) => return Err(Halt::Fails),
                _ => {
                    let (_, arity) =
                        self.symbol(a).filter(|&it| Some(it) == self.symbol(b)).ok_or(Halt::Fails)?;
                    lefts.extend((0..arity).rev().map(|part| self.part(a, part)));
                    rights.extend((0..arity).rev().map(|part| self.part(b, part)));
                    self.work += 1;
                }
            }
        }
        Ok(())
    }

    /// Evaluates one of two values that are to be unified. What is known of the result goes in first where it can prune.
    fn evaluate_against(&mut self, head: Head, value: Value, other: Value) -> Attempt<()> {
        let Head::Delayed(at) = head else {
            self.push(Goal::Unify(value, other));
            return self.normalize(other);
        };
        let (is_searching, against) = (self.registers.open_searches > 0, self.head(other));
        let is_simple = matches!(against, Head::Unknown(_) | Head::Integer(_))
            || self.symbol(against).is_some_and(|it| it.1 == 0);
        let is_constrained = !matches!(against, Head::Unknown(at) if !self.is_watched(at));
        match self.heap[at as usize] {
            Cell::Computed { step, environment } if is_simple && is_constrained => {
                self.set(at, Cell::Is(other));
                self.push(Goal::Step { step, environment });
            }
            Cell::Call { .. }
                if is_simple
                    && self.is_open_call(at, |it| {
                        is_searching || (is_constrained && it.result.is_informative())
                    }) =>
            {
                self.evaluate_into(at, Some(other))
            }
            _ => {
                self.push(Goal::Unify(value, other));
                self.evaluate(at)?;
            }
        }
        Ok(())
    }
}
