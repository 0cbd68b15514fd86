//! Cuts a rule into segments at each step that needs another collection: a join, or a step that
//! reads the proximity relation. Between two segments a row is a key and its live registers.

use crate::expression::Expression;
use crate::plan::{Body, Join, Operation, Register};
use std::collections::BTreeSet;

/// What a row waits for between two segments.
#[derive(Clone)]
pub(super) enum Meeting {
    Join(Join),
    Proximity(Operation),
}

#[derive(Clone)]
pub(super) struct Pause {
    pub meeting: Meeting,
    /// The registers that go with the row.
    pub carried: Vec<Register>,
    /// Arithmetic came before, and an error in it must not be forgotten. It takes one more term.
    pub carries_fault: bool,
}

impl Pause {
    #[inline]
    pub fn join(&self) -> Option<&Join> {
        match &self.meeting {
            Meeting::Join(join) => Some(join),
            Meeting::Proximity(_) => None,
        }
    }

    pub fn terms(&self) -> usize {
        self.carried.len() + usize::from(self.carries_fault)
    }
}

#[derive(Clone)]
pub(super) struct Segment {
    /// `None` for the first, which starts from the scan.
    pub after: Option<Pause>,
    pub operations: Vec<Operation>,
    /// `None` for the last, which concludes.
    pub before: Option<Pause>,
}

/// Up to two terms fit a key exactly. More are hashed, and then go in the rows too, to be compared.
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

enum Step<'a> {
    Local(&'a Operation),
    Meet(Meeting),
}

impl Step<'_> {
    fn registers(&self) -> Vec<Register> {
        match self {
            Self::Local(operation) => operation.registers(),
            Self::Meet(Meeting::Proximity(operation)) => operation.registers(),
            Self::Meet(Meeting::Join(join)) => join.registers().collect(),
        }
    }
}

pub(super) fn cut(body: &Body) -> Vec<Segment> {
    fn local(operation: &Operation) -> Step<'_> {
        if operation.reads_proximity() {
            Step::Meet(Meeting::Proximity(operation.clone()))
        } else {
            Step::Local(operation)
        }
    }
    let joins = body.joins.iter().flat_map(|join| {
        std::iter::once(Step::Meet(Meeting::Join(join.clone()))).chain(join.then.iter().map(local))
    });
    let steps: Vec<Step> = body.operations.iter().map(local).chain(joins).collect();
    let results = body
        .head
        .iter()
        .filter_map(|slot| slot.column())
        .chain(body.attenuation.variables.iter().map(|it| it.1));
    let results: Vec<Register> = results.collect();

    let mut set: BTreeSet<Register> =
        body.scans().flat_map(|scan| &scan.columns).filter_map(|take| take.register()).collect();
    let mut segments = vec![Segment { after: None, operations: Vec::new(), before: None }];
    let mut may_have_fault = false;
    for (number, step) in steps.iter().enumerate() {
        let current = segments.last_mut().expect("a segment");
        match step {
            Step::Local(operation) => {
                may_have_fault |= !matches!(
                    operation,
                    Operation::Match(..) | Operation::Cap(_) | Operation::Compute(_, Expression::Term(_))
                );
                current.operations.push((*operation).clone());
            }
            Step::Meet(meeting) => {
                let mut needed: BTreeSet<Register> =
                    steps[number..].iter().flat_map(Step::registers).chain(results.iter().copied()).collect();
                if let Meeting::Join(join) = meeting {
                    may_have_fault &= join.role.is_subquery();
                    needed.retain(|register| {
                        !is_exact_key(join) || join.key.iter().all(|pair| pair.1 != *register)
                    });
                }
                let pause = Pause {
                    meeting: meeting.clone(),
                    carried: set.intersection(&needed).copied().collect(),
                    carries_fault: may_have_fault,
                };
                may_have_fault |= pause.join().is_some_and(|join| join.range.is_some());
                current.before = Some(pause.clone());
                segments.push(Segment { after: Some(pause), operations: Vec::new(), before: None });
            }
        }
        set.extend(step.registers());
    }
    segments
}
