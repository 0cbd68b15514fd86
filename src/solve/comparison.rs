//! Decides when and how a comparison in a branch is evaluated.
//!
//! With known operands it is evaluated by the table of built-ins, exactly as the bottom-up engine does, with the same
//! rounding and the same overflow. The store has neither, so arithmetic is delayed for as long as an atom may still
//! give its operands. It goes to the store only where the search depends on that, and at the end.

use super::branch::{Branch, Waiting};
use super::heap::{HeapCell, Ref};
use super::linear::is_equal;
use super::pending::PendingComparison;
use super::{Attempt, Halt, require};
use crate::expression::{Comparison, Expression};
use crate::row::Cause;
use crate::term::{ArithmeticFailure, Pattern, Term, Terms, Variable};

/// The work charged for reading a comparison's operands, in visits to cells. More stops an endless search with much
/// arithmetic sooner, but may also stop a finite one.
const COST_OF_A_COMPARISON: u64 = 8;

/// How eagerly a comparison with unknowns is evaluated. Each level does all that the earlier ones do.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Urgency {
    /// Only results that no later atom could change are computed.
    Lazy,
    /// A recursive call is next, so an equation in one unknown is solved for that unknown.
    Solve,
    /// The recursive call may end only if the store prunes it, so linear comparisons are added to the store.
    Store,
    /// No atom is left to wait for.
    Final,
}

/// What is known of the variables of a comparison.
struct Operands {
    /// Indexed by variable. The entry of an unknown variable is a placeholder.
    values: Vec<Term>,
    unknown: Vec<Variable>,
    has_fraction: bool,
}

/// The cause of an error that does not wait for the rest of its body.
fn limit(failure: ArithmeticFailure) -> Option<Cause> {
    Cause::of(failure).filter(|cause| cause.is_always_reported())
}

impl<'e> Branch<'e> {
    /// Evaluates a comparison as far as the urgency asks, and leaves it waiting if that does not settle it.
    pub fn compare(
        &mut self,
        mut pending: PendingComparison<'e>,
        urgency: Urgency,
        terms: &Terms,
    ) -> Attempt<()> {
        if urgency >= Urgency::Store
            || !pending.watched.is_some_and(|both| both.iter().all(|&it| self.heap.is_root_unknown(it)))
        {
            self.heap.visits += COST_OF_A_COMPARISON;
            let operands = self.operands(&pending, terms);
            let cells = operands
                .unknown
                .first_chunk()
                .map(|both| both.map(|it| self.heap.get(pending.scope.columns[it]).0));
            pending.watched = cells.filter(|_| !pending.is_plain());
            if self.try_to_settle(&pending, operands, urgency, terms)? {
                return Ok(());
            }
        }
        self.waiting.push(Waiting::Compare(pending));
        Ok(())
    }

    /// Returns true if the comparison is dealt with, and false if it must go on waiting.
    fn try_to_settle(
        &mut self,
        pending: &PendingComparison<'e>,
        operands: Operands,
        urgency: Urgency,
        terms: &Terms,
    ) -> Attempt<bool> {
        let Operands { values, unknown, has_fraction } = operands;
        let target = match unknown[..] {
            [] => pending.gives,
            [only] => Some(only).filter(|&it| self.heap.is_unknown(pending.scope.columns[it])),
            _ => None,
        };
        let solution = target
            .filter(|_| !(has_fraction && pending.is_on_numbers()))
            .and_then(|it| Some((it, pending.solve(it, &values, terms)?)));
        match solution {
            Some((_, Err(ArithmeticFailure::Undefined))) => return Err(Halt::Fails),
            Some((variable, Err(ArithmeticFailure::Overflow))) => {
                return self.overflow(pending, Some(variable), &values, urgency, terms);
            }
            Some((_, Err(failure))) if let Some(cause) = limit(failure) => {
                self.note_fault(&pending.scope, cause);
                return Ok(true);
            }
            Some((variable, Ok(solution))) if !self.is_tied_to_store(pending.scope.columns[variable]) => {
                return self.take_solution(pending, variable, solution, urgency, terms);
            }
            None if unknown.is_empty() && !(has_fraction && pending.is_on_numbers()) => {
                return match pending.comparison.holds(&pending.sides[0], &pending.sides[1], &values, terms) {
                    Err(ArithmeticFailure::Overflow) => self.overflow(pending, None, &values, urgency, terms),
                    Err(failure) if let Some(cause) = limit(failure) => {
                        self.note_fault(&pending.scope, cause);
                        Ok(true)
                    }
                    outcome => require(outcome == Ok(true)).map(|()| true),
                };
            }
            _ => {}
        }
        if !pending.is_on_numbers() {
            return Ok(false);
        }
        if let [Expression::Term(left), Expression::Term(right)] = &*pending.sides
            && !pending.comparison.is_order()
        {
            return self.compare_terms([left, right], pending, urgency, terms);
        }
        Ok((urgency >= Urgency::Store || pending.is_plain() || unknown.is_empty())
            && self.post(pending, terms)?)
    }

    fn operands(&self, pending: &PendingComparison, terms: &Terms) -> Operands {
        let columns = &pending.scope.columns;
        let mut operands =
            Operands { values: vec![Term::NIL; columns.len()], unknown: Vec::new(), has_fraction: false };
        for &variable in &*pending.variables {
            let known = match self.heap.get(columns[variable]).1 {
                HeapCell::Ground(term) => Some(*term),
                HeapCell::Unknown => None,
                cell => {
                    operands.has_fraction |= matches!(cell, HeapCell::Fraction(_));
                    self.heap.ground(columns[variable], terms)
                }
            };
            match known {
                Some(term) => operands.values[variable] = term,
                None => operands.unknown.push(variable),
            }
        }
        operands
    }

    /// Handles an `=` or a `\=` between terms of which some part is unknown or a fraction. Returns false if it must
    /// wait.
    fn compare_terms(
        &mut self,
        patterns: [&Pattern; 2],
        pending: &PendingComparison<'e>,
        urgency: Urgency,
        terms: &Terms,
    ) -> Attempt<bool> {
        let [left, right] = patterns.map(|pattern| self.heap.build(pattern, &pending.scope.columns));
        let is_open = self.heap.is_unknown(left) || self.heap.is_unknown(right);
        // Unification has no tolerance, so a number that may be rounded is worth waiting for.
        let may_be_rounded = is_open && patterns.iter().any(|pattern| pattern.may_be_rounded);
        match (pending.comparison, self.heap.number(left, terms).zip(self.heap.number(right, terms))) {
            (Comparison::Equal, Some((a, b))) => require(is_equal(&a, &b))?,
            (Comparison::Equal, None) if may_be_rounded && urgency == Urgency::Lazy => return Ok(false),
            (Comparison::Equal, None) => self.unify(vec![(left, right)], terms)?,
            _ if may_be_rounded && urgency < Urgency::Final => {
                return require(self.heap.get(left).0 != self.heap.get(right).0).map(|()| false);
            }
            _ => self.differ(left, right, terms)?,
        }
        Ok(true)
    }

    /// Whether the unknown may occur in exact arithmetic in the store, which a rounded value could contradict.
    fn is_tied_to_store(&self, at: Ref) -> bool {
        self.has_stored_arithmetic && self.is_numeric(at)
    }

    fn is_numeric(&self, at: Ref) -> bool {
        self.store.numeric.contains(&self.heap.get(at).0)
    }

    /// Binds the variable to `solution`. Returns false, and binds nothing, if it is safer to wait for an atom.
    fn take_solution(
        &mut self,
        pending: &PendingComparison<'e>,
        variable: Variable,
        solution: Term,
        urgency: Urgency,
        terms: &Terms,
    ) -> Attempt<bool> {
        let column = pending.scope.columns[variable];
        let waits = match urgency {
            Urgency::Lazy => pending.is_better_matched(variable, solution, terms),
            // Inverting rounded arithmetic seldom finds the original operand. The solver risks that only where a bound
            // may then end the search.
            Urgency::Solve | Urgency::Store => {
                pending.gives.is_some_and(|given| given != variable)
                    && terms.number(solution).is_some_and(|number| number.looks_rounded())
                    && !self.is_numeric(column)
            }
            Urgency::Final => false,
        };
        if !waits {
            let solution = self.heap.add(HeapCell::Ground(solution));
            self.unify(vec![(column, solution)], terms)?;
        }
        Ok(!waits)
    }

    /// Whether adding the waiting comparisons to the store could make the branch fail. It cannot if each of them only
    /// defines a new variable.
    pub fn could_prune(&self) -> bool {
        let mut results = foldhash::HashSet::default();
        self.waiting.iter().any(|waiting| {
            let Waiting::Compare(pending) = waiting else { return false };
            let (columns, variables) = (&pending.scope.columns, &pending.variables);
            let mut names_result = |&variable: &Variable| {
                let (at, cell) = self.heap.get(columns[variable]);
                matches!(cell, HeapCell::Unknown) && !self.store.numeric.contains(&at) && results.insert(at)
            };
            match pending.comparison {
                _ if !pending.is_on_numbers() => false,
                Comparison::Different => false,
                Comparison::Equal if pending.defined.iter().flatten().any(&mut names_result) => false,
                Comparison::Equal => {
                    pending.gives.is_none() || variables.iter().any(|&it| self.is_numeric(columns[it]))
                }
                _ => true,
            }
        })
    }
}
