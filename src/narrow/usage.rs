//! Which of this engine's features a predicate or a goal uses, in its own clauses or beneath them.

use crate::expression::{Builtin, Comparison};
use crate::graph::components;
use crate::program::{Checked, Clause, Goal, Literal, PredicateId};
use crate::term::Variable;
use std::sync::Arc;

#[derive(Clone, Copy, Default)]
pub(crate) struct Usage {
    function: bool,
    /// A call that may not be needed, and that may be endless if it is made.
    optional_call: bool,
    /// A call in the goal with an argument that nothing else gives. Bottom-up, its function would be computed whole.
    open_call: bool,
    label: bool,
    global: bool,
    interval: bool,
}

impl Usage {
    fn or(self, other: Self) -> Self {
        Self {
            function: self.function | other.function,
            optional_call: self.optional_call | other.optional_call,
            open_call: self.open_call | other.open_call,
            label: self.label | other.label,
            global: self.global | other.global,
            interval: self.interval | other.interval,
        }
    }

    fn of_clause(clause: &Clause, beneath: &[Self]) -> Self {
        let own = |literal: &Literal| match literal {
            Literal::Compare(comparison, left, right) => Self {
                label: left.calls(|it| it == Builtin::LABEL),
                global: left.calls(|it| it.is_global()) || right.calls(|it| it.is_global()),
                interval: *comparison == Comparison::In && right.as_interval().is_some(),
                ..Self::default()
            },
            _ => Self::default(),
        };
        clause
            .body
            .iter()
            .map(own)
            .chain(clause.atoms().map(|atom| beneath[atom.predicate]))
            .fold(Self::default(), Self::or)
    }

    /// By predicate.
    pub fn of_each(program: &Checked) -> Vec<Self> {
        let own = |id: PredicateId| Self {
            function: program.predicates[id].is_function,
            optional_call: program.laziness.with_optional.contains(&id),
            ..Self::default()
        };
        let mut usages: Vec<Self> = (0..program.predicates.len()).map(own).collect();
        for clause in &program.clauses {
            usages[clause.head.predicate] =
                usages[clause.head.predicate].or(Self::of_clause(clause, &usages));
        }
        // Most programs use nothing, and need no graph.
        if usages.iter().any(|it| it.needs_narrowing()) {
            let reads = reads(program);
            for component in in_order(&reads) {
                let all = component.iter().flat_map(|member| reads[*member].iter().chain([member]));
                let usage = all.map(|&it| usages[it]).fold(Self::default(), Self::or);
                component.iter().for_each(|&member| usages[member] = usage);
            }
        }
        usages
    }

    pub fn of_goal(goal: &Goal, program: &Checked) -> Self {
        let (usage, counts) =
            (Self::of_clause(&goal.clause, &Self::of_each(program)), goal.clause.occurrences());
        // A literal with calls has a clause of its own, with the goal's numbers for its variables.
        let is_of_goal = |clause: &&Arc<Clause>| Arc::ptr_eq(&clause.place.source, &goal.clause.place.source);
        let has_open_call = |clause: &Arc<Clause>| {
            let (calls, atoms): (Vec<_>, Vec<_>) =
                clause.positive_atoms().partition(|it| program.predicates[it.predicate].is_function);
            let is_given = |variable: Variable| {
                clause.is_unnamed(variable)
                    || counts
                        .get(variable)
                        .is_some_and(|&count| count > 1 + usize::from(goal.shown.contains(&variable)))
                    || atoms.iter().any(|atom| atom.variables().any(|it| it == variable))
            };
            !calls.iter().flat_map(|call| call.variables()).all(is_given)
        };
        Self {
            open_call: usage.function && program.clauses.iter().filter(is_of_goal).any(has_open_call),
            ..usage
        }
    }

    /// Whether it searches finite domains, which bottom-up evaluation would enumerate whole.
    pub fn has_search(self) -> bool {
        self.label || (self.global && self.interval)
    }

    /// Whether to narrow even if it is well-moded.
    pub fn prefers_narrowing(self) -> bool {
        self.has_search() || self.optional_call || self.open_call
    }

    /// Whether the solver of `solve` cannot take it.
    pub fn needs_narrowing(self) -> bool {
        self.function || self.global
    }
}

/// For each predicate, those that its clauses read and those that are close to it.
pub(super) fn reads(program: &Checked) -> Vec<Vec<PredicateId>> {
    let mut reads = vec![Vec::new(); program.predicates.len()];
    program
        .clauses
        .iter()
        .for_each(|clause| reads[clause.head.predicate].extend(clause.atoms().map(|it| it.predicate)));
    program.proximity.predicate_links().for_each(|(one, other, _)| reads[one].push(other));
    reads
}

/// The recursions, each after those that it reads.
pub(super) fn in_order(reads: &[Vec<PredicateId>]) -> Vec<Vec<PredicateId>> {
    components(
        reads.len(),
        reads.iter().enumerate().flat_map(|(reader, all)| all.iter().map(move |&read| (reader, read))),
    )
}

/// Only bottom-up evaluation knows the best value of an atom, or the best few of a group.
pub(crate) fn can_unfold(predicate: PredicateId, program: &Checked) -> bool {
    let reads_value = |clause: &Clause| clause.body.iter().any(|it| matches!(it, Literal::ReadValue(_)));
    !program.best.contains_key(&predicate)
        && !program.clauses.iter().any(|it| it.head.predicate == predicate && reads_value(it))
}
