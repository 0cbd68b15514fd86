//! The rules of a plan, which every executor runs. A rule is a pipeline of index nested-loop joins: it scans one
//! relation into registers, then joins and computes until it has a row of another.
//!
//! A [`Slot::Column`] and the variables of an expression are registers here, not columns of an intersection.

use super::Multiway;
use crate::expression::{Comparison, Expression, Range, SimilarityBound};
use crate::program::{Attenuation, Clause};
use crate::qualification::{Threshold, Value};
use crate::term::{Pattern, Term};
use crate::translate::{Likeness, RelationId, Role, Slot};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

pub(crate) type Register = usize;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Rule {
    pub body: Body,
    pub target: RelationId,
    /// The clause that errors and statistics point at.
    #[serde(skip)]
    pub origin: Option<Arc<Clause>>,
    /// Many rules pick rows of the scanned relation by constants in the same columns, so they share an index.
    pub has_indexed_scan: bool,
}

impl Rule {
    pub fn new(body: Body, target: RelationId, origin: Option<Arc<Clause>>) -> Self {
        Self { body, target, origin, has_indexed_scan: false }
    }

    /// The relations that it reads through an index.
    pub fn looks_up(&self) -> impl Iterator<Item = RelationId> + '_ {
        self.body.reads().skip(usize::from(self.body.scan.is_some() && !self.has_indexed_scan))
    }
}

/// Registers are numbered in the order in which they are set, so equal subplans are equal values.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Body {
    /// With neither this nor `multiway`, the rule starts from one empty row.
    pub scan: Option<Scan>,
    /// Several atoms that fill the registers together, in place of a scan.
    pub multiway: Option<Multiway>,
    pub operations: Vec<Operation>,
    /// Only the first join may read the rule's own stratum. If it does, the scan reads that stratum too, has no test,
    /// and no operation comes between the two.
    pub joins: Vec<Join>,
    pub head: Vec<Slot>,
    pub attenuation: Attenuation,
    pub registers: usize,
    /// A row whose value misses this is dropped at any step before the attenuation.
    pub floor: Threshold,
    /// Whether a run-time error is reported. If not, the row is dropped: more joins follow, and
    /// none can match a number that does not exist.
    pub reports_faults: bool,
    /// Whether the head can hold a term or a number that no premise has.
    pub creates: bool,
}

impl Body {
    pub fn reads(&self) -> impl Iterator<Item = RelationId> + '_ {
        self.scans().map(|scan| scan.relation).chain(self.joins.iter().map(|join| join.relation))
    }

    /// The scan, or the atoms that stand in its place.
    pub fn scans(&self) -> impl Iterator<Item = &Scan> {
        self.scan.iter().chain(self.multiway.iter().flat_map(|multiway| &multiway.atoms))
    }

    /// The column of the scanned relation that a column of the head is copied from.
    pub fn source_of(&self, head_column: usize) -> Option<usize> {
        let register = self.head.get(head_column)?.column()?;
        self.scan.as_ref()?.columns.iter().position(|&column| column == Take::Into(register))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Scan {
    pub relation: RelationId,
    pub columns: Vec<Take>,
    pub threshold: Threshold,
    pub role: Role,
}

impl Scan {
    /// The columns in which it asks for a constant, and those constants.
    pub fn constants(&self) -> impl Iterator<Item = (usize, Term)> + '_ {
        self.columns.iter().enumerate().filter_map(|(column, take)| match take {
            Take::Check(Slot::Constant(term)) => Some((column, *term)),
            _ => None,
        })
    }
}

/// What is done with a term that a step comes up with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Take {
    Nothing,
    Into(Register),
    /// The row goes on only if the term is this one.
    Check(Slot),
}

impl Take {
    pub fn register(self) -> Option<Register> {
        match self {
            Self::Nothing => None,
            Self::Into(register) => Some(register),
            Self::Check(slot) => slot.column(),
        }
    }

    #[inline(always)]
    pub fn accepts(self, term: Term, registers: &mut [Term]) -> bool {
        match self {
            Self::Nothing => true,
            Self::Into(register) => {
                registers[register] = term;
                true
            }
            Self::Check(slot) => slot.get(registers) == term,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Join {
    pub relation: RelationId,
    /// Columns of the relation, and the registers they must equal.
    pub key: Vec<(usize, Register)>,
    /// Columns of the relation, and the registers they are copied to.
    pub payload: Vec<(usize, Register)>,
    pub threshold: Threshold,
    pub role: Role,
    /// What is done with each match.
    pub then: Vec<Operation>,
    /// Inequalities that a match must meet as well. Their operands are registers.
    pub range: Option<Range>,
    /// If not 0, the join is a semi-join: only this many tests at the start of `then` read the payload, so of the
    /// matches that pass them only the best values matter.
    pub witness_tests: usize,
}

impl Join {
    pub fn new(
        relation: RelationId,
        key: Vec<(usize, Register)>,
        payload: Vec<(usize, Register)>,
        threshold: Threshold,
        role: Role,
    ) -> Self {
        Self { relation, key, payload, threshold, role, then: Vec::new(), range: None, witness_tests: 0 }
    }

    pub fn similarity(&self) -> Option<&SimilarityBound> {
        self.range.as_ref()?.similarity.as_deref()
    }

    /// The columns of the relation by which it is looked up.
    pub fn key_columns(&self) -> Vec<usize> {
        self.key.iter().map(|&(column, _)| column).collect()
    }

    /// The terms that the row in the registers looks up.
    #[inline]
    pub fn key_terms(&self, registers: &[Term]) -> impl ExactSizeIterator<Item = Term> {
        self.key.iter().map(|&(_, register)| registers[register])
    }

    /// Whether the join only asks that a match exists: later steps see no difference between matches but their values.
    pub fn is_existential(&self) -> bool {
        self.witness_tests > 0 || (self.payload.is_empty() && !self.role.is_subquery())
    }

    /// Whether each match of its key simply goes on to the next join.
    pub fn is_plain(&self) -> bool {
        self.then.is_empty() && !self.role.is_subquery() && self.range.is_none()
    }

    /// Every register that it reads or sets, apart from those of `then`.
    pub fn registers(&self) -> impl Iterator<Item = Register> + '_ {
        let operands = self.range.iter().flat_map(|range| range.operands.iter().copied());
        self.key.iter().chain(&self.payload).map(|&(_, register)| register).chain(operands)
    }
}

/// A step that reads no relation. Most are a [`Constraint`](crate::translate::Constraint) of the same name, with its
/// direction fixed.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Operation {
    /// Takes a term apart. There is a [`Take`] for each occurrence of a variable in the pattern.
    Match(Slot, Pattern, Vec<Take>),
    Compute(Take, Expression),
    /// Goes on with each item of a list or an interval.
    Enumerate(Take, Expression),
    /// The unknown has the register after all others.
    Solve(Take, Register, Expression, Expression),
    Test(Comparison, Expression, Expression),
    Bucket {
        into: Take,
        of: Expression,
        probes: bool,
    },
    /// Each term that is close to the slot, at least as close as the threshold.
    Close(Take, Slot, Threshold, Role),
    /// As `Match`, for symbols that need only be alike.
    Resemble(Slot, Pattern, Vec<Take>, Likeness),
    Between(Vec<Slot>),
    Connected(Take, Slot, Threshold),
    Representative(Take, Slot, Threshold),
    Cap(Value),
    Unattenuate(Value),
    ReadValue(Vec<Take>),
}

impl Operation {
    pub fn reads_proximity(&self) -> bool {
        matches!(
            self,
            Self::Close(..)
                | Self::Resemble(..)
                | Self::Between(_)
                | Self::Connected(..)
                | Self::Representative(..)
        )
    }

    /// Every register that it reads or sets.
    pub fn registers(&self) -> Vec<Register> {
        let (takes, slot, expressions): (&[Take], _, Vec<&Expression>) = match self {
            Self::Between(all) => return all.iter().filter_map(|slot| slot.column()).collect(),
            Self::ReadValue(takes) => (takes, None, Vec::new()),
            Self::Match(whole, _, takes) | Self::Resemble(whole, _, takes, _) => {
                (takes, Some(whole), Vec::new())
            }
            Self::Compute(into, of) | Self::Enumerate(into, of) | Self::Bucket { into, of, .. } => {
                (std::slice::from_ref(into), None, vec![of])
            }
            Self::Solve(into, _, left, right) => (std::slice::from_ref(into), None, vec![left, right]),
            Self::Test(_, left, right) => (&[], None, vec![left, right]),
            Self::Close(into, from, ..)
            | Self::Connected(into, from, _)
            | Self::Representative(into, from, _) => (std::slice::from_ref(into), Some(from), Vec::new()),
            Self::Cap(_) | Self::Unattenuate(_) => (&[], None, Vec::new()),
        };
        let set = takes.iter().filter_map(|take| take.register());
        set.chain(slot.and_then(|slot| slot.column()))
            .chain(expressions.into_iter().flat_map(Expression::variables))
            .collect()
    }
}
