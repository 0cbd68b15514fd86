//! Cuts a rule into segments at each step that looks up another collection: a join, or an operation that reads the
//! proximity relation.
//!
//! At the boundary between two segments a row is reduced to a key and its live registers, which are those that are set
//! before the boundary and used after it.

use crate::expression::Expression;
use crate::plan::{Body, Join, Operation, Register};
use std::collections::BTreeSet;

/// What a row looks up between two segments.
#[derive(Clone)]
pub(super) enum Lookup {
    Join(Join),
    Proximity(Operation),
}

/// The boundary between two segments, and the layout of the rows that wait there.
#[derive(Clone)]
pub(super) struct Boundary {
    pub lookup: Lookup,
    /// The live registers, without those that can be read back from an exact key.
    pub carried: Vec<Register>,
    /// Whether the row has one more word, for a pending error from arithmetic before the boundary.
    pub carries_fault: bool,
}

impl Boundary {
    #[inline]
    pub fn join(&self) -> Option<&Join> {
        match &self.lookup {
            Lookup::Join(join) => Some(join),
            Lookup::Proximity(_) => None,
        }
    }

    pub fn terms(&self) -> usize {
        self.carried.len() + usize::from(self.carries_fault)
    }
}

#[derive(Clone)]
pub(super) struct Segment {
    /// `None` for the first segment, which starts from the scan.
    pub start: Option<Boundary>,
    pub operations: Vec<Operation>,
    /// `None` for the last segment, which makes the conclusion.
    pub end: Option<Boundary>,
}

/// Whether the key holds its terms exactly. More than two are hashed, and are also kept in the rows to be compared.
pub(super) fn is_exact_key(join: &Join) -> bool {
    join.key.len() <= 2
}

/// The columns of the joined relation that its side of the join carries.
pub(super) fn carried_columns(join: &Join) -> Vec<usize> {
    join.payload
        .iter()
        .chain(join.key.iter().filter(|_| !is_exact_key(join)))
        .map(|&(column, _)| column)
        .collect()
}

enum BodyStep<'a> {
    Local(&'a Operation),
    Lookup(Lookup),
}

impl BodyStep<'_> {
    fn registers(&self) -> Vec<Register> {
        match self {
            Self::Local(operation) => operation.registers(),
            Self::Lookup(Lookup::Proximity(operation)) => operation.registers(),
            Self::Lookup(Lookup::Join(join)) => join.registers().collect(),
        }
    }
}

pub(super) fn cut(body: &Body) -> Vec<Segment> {
    fn local(operation: &Operation) -> BodyStep<'_> {
        if operation.reads_proximity() {
            BodyStep::Lookup(Lookup::Proximity(operation.clone()))
        } else {
            BodyStep::Local(operation)
        }
    }
    let joins = body.joins.iter().flat_map(|join| {
        std::iter::once(BodyStep::Lookup(Lookup::Join(join.clone()))).chain(join.then.iter().map(local))
    });
    let steps: Vec<BodyStep> = body.operations.iter().map(local).chain(joins).collect();
    let results = body
        .head
        .iter()
        .filter_map(|slot| slot.column())
        .chain(body.attenuation.variables.iter().map(|it| it.1));
    let results: Vec<Register> = results.collect();

    let mut set: BTreeSet<Register> =
        body.scans().flat_map(|scan| &scan.columns).filter_map(|take| take.register()).collect();
    let mut segments = vec![Segment { start: None, operations: Vec::new(), end: None }];
    let mut may_have_fault = false;
    for (number, step) in steps.iter().enumerate() {
        let current = segments.last_mut().expect("a segment");
        match step {
            BodyStep::Local(operation) => {
                may_have_fault |= !matches!(
                    operation,
                    Operation::Match(..) | Operation::Cap(_) | Operation::Compute(_, Expression::Term(_))
                );
                current.operations.push((*operation).clone());
            }
            BodyStep::Lookup(lookup) => {
                let mut needed: BTreeSet<Register> = steps[number..]
                    .iter()
                    .flat_map(BodyStep::registers)
                    .chain(results.iter().copied())
                    .collect();
                if let Lookup::Join(join) = lookup {
                    may_have_fault &= join.role.is_subquery();
                    needed.retain(|register| {
                        !is_exact_key(join) || join.key.iter().all(|pair| pair.1 != *register)
                    });
                }
                let boundary = Boundary {
                    lookup: lookup.clone(),
                    carried: set.intersection(&needed).copied().collect(),
                    carries_fault: may_have_fault,
                };
                may_have_fault |= boundary.join().is_some_and(|join| join.range.is_some());
                current.end = Some(boundary.clone());
                segments.push(Segment { start: Some(boundary), operations: Vec::new(), end: None });
            }
        }
        set.extend(step.registers());
    }
    segments
}
