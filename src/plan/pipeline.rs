//! A rule under construction: steps over an intersection's columns, turned into a [`Body`] over
//! registers once it is known which columns are still needed.

use super::registers::Allocator;
use super::{Body, Join, Operation, Register};
use crate::estimate::{Extent, Size, similar_pairs};
use crate::expression::Range;
use crate::program::Attenuation;
use crate::qualification::Threshold;
use crate::term::Variable;
use crate::translate::{Constraint, Member, Slot};
use foldhash::HashSet;

#[derive(Clone)]
pub(super) enum PipelineStep {
    /// The member's arguments are distinct columns.
    Join(Member, Option<Range>),
    Apply(Constraint),
}

#[derive(Clone)]
pub(super) struct Pipeline {
    pub scan: Option<Member>,
    /// In place of a scan, plain members with their sizes that are joined at once, and the column that they meet on.
    pub multiway: Option<(Vec<(Member, Extent)>, Variable)>,
    pub steps: Vec<PipelineStep>,
    /// The estimated size of the rows so far. It lists exactly the columns that have a value.
    pub extent: Extent,
    /// The pipeline reads a relation of the recursion that is being planned.
    pub is_growing: bool,
}

impl Pipeline {
    pub fn scanning(member: &Member, size: &Size, is_growing: bool) -> Self {
        Self { scan: Some(member.clone()), extent: Extent::of(member, size), is_growing, ..Self::unit() }
    }

    /// One row without columns.
    pub fn unit() -> Self {
        Self { scan: None, multiway: None, steps: Vec::new(), extent: Extent::unit(), is_growing: false }
    }

    /// The members that it scans and joins.
    pub fn members(&self) -> impl Iterator<Item = &Member> + Clone {
        let joined = self.steps.iter().filter_map(|step| match step {
            PipelineStep::Join(member, _) => Some(member),
            PipelineStep::Apply(_) => None,
        });
        self.scan.iter().chain(joined)
    }

    pub fn shares_column_with(&self, other: &Self) -> bool {
        self.columns().any(|column| other.has(column))
    }

    /// Adds a lookup of `other`, which must be [plain](Self::is_plain).
    pub fn join(&mut self, other: Self, range: Option<Range>) {
        let most_rows = similar_pairs(self.extent.rows + other.extent.rows);
        self.extent = self.extent.join(&other.extent);
        if range.as_ref().is_some_and(|range| range.similarity.is_some()) {
            self.extent.rows = self.extent.rows.min(most_rows);
        }
        range.iter().flat_map(|range| &range.bounds).for_each(|_| self.extent.filter());
        self.steps.push(PipelineStep::Join(other.scan.expect("a plain part scans a relation"), range));
    }

    pub fn columns(&self) -> impl Iterator<Item = Variable> + '_ {
        self.extent.distinct.keys().copied()
    }

    pub fn has(&self, column: Variable) -> bool {
        self.extent.distinct.contains_key(&column)
    }

    /// The columns that the constraint would add, if it can be evaluated here.
    pub fn would_gain(&self, constraint: &Constraint) -> Option<Vec<Variable>> {
        let mut ready =
            constraint.directions().into_iter().filter(|(known, _)| known.iter().all(|&it| self.has(it)));
        ready.next().map(|(_, given)| given.into_iter().filter(|&column| !self.has(column)).collect())
    }

    pub fn apply(&mut self, constraint: Constraint) {
        let gained = self.would_gain(&constraint).expect("the constraint is ready");
        if gained.is_empty() {
            self.extent.filter();
        }
        self.extent.distinct.extend(gained.into_iter().map(|column| (column, self.extent.rows)));
        self.steps.push(PipelineStep::Apply(constraint));
    }

    /// Whether the pipeline is just a relation with distinct columns, which a join can look up as it is.
    pub fn is_plain(&self) -> bool {
        self.steps.is_empty()
            && self.scan.as_ref().is_some_and(|scan| scan.arguments.len() == self.columns().count())
    }

    pub fn finish(
        &self,
        head: &[Slot],
        attenuation: &Attenuation,
        floor: &Threshold,
        reports_faults: bool,
    ) -> Body {
        let results =
            head.iter().filter_map(|slot| slot.column()).chain(attenuation.variables.iter().map(|it| it.1));
        let results: Vec<Variable> = results.collect();
        let mentions = self.steps.iter().flat_map(|step| match step {
            PipelineStep::Join(member, range) => {
                member.columns().chain(range.iter().flat_map(|it| it.operands.iter().copied())).collect()
            }
            PipelineStep::Apply(constraint) => constraint.columns(),
        });
        let atoms = self.multiway.iter().flat_map(|(atoms, _)| atoms).map(|(member, _)| member);
        let scanned = self.scan.iter().chain(atoms).flat_map(Member::columns);
        let mut allocator = Allocator::default();
        let all = results.iter().copied().chain(mentions).chain(scanned);
        all.for_each(|column| *allocator.mentions.entry(column).or_default() += 1);

        let scan = self.scan.as_ref().map(|member| allocator.scan(member, floor));
        let multiway =
            self.multiway.as_ref().map(|(atoms, partition)| allocator.multiway(atoms, *partition, floor));
        let (mut operations, mut joins) = (Vec::new(), Vec::<Join>::new());
        for step in &self.steps {
            match step {
                PipelineStep::Join(member, range)
                | PipelineStep::Apply(Constraint::Lookup(member, range)) => {
                    joins.push(allocator.join(member, range.as_ref(), floor))
                }
                PipelineStep::Apply(constraint) => {
                    let operation = allocator.operation(constraint, floor);
                    joins.last_mut().map_or(&mut operations, |join| &mut join.then).push(operation);
                }
            }
        }
        mark_witnesses(&mut joins, results.iter().map(|column| allocator.registers[column]).collect());
        let head: Vec<Slot> = head.iter().map(|&slot| allocator.slot(slot)).collect();
        let variables =
            attenuation.variables.iter().map(|&(part, column)| (part, allocator.registers[&column]));
        Body {
            scan,
            multiway,
            operations,
            joins,
            creates: head
                .iter()
                .filter_map(|slot| slot.column())
                .any(|register| allocator.created.contains(&register)),
            head,
            attenuation: Attenuation { variables: variables.collect(), ..attenuation.clone() },
            registers: allocator.registers.len() + 1,
            floor: floor.clone(),
            reports_faults,
        }
    }
}

/// Finds the semi-joins, which only have to show that some row passes their tests. `needed` is what the head reads.
fn mark_witnesses(joins: &mut [Join], mut needed: HashSet<Register>) {
    let is_safe_test = |operation: &&Operation| matches!(operation, Operation::Test(_, left, right) if [left, right].iter().all(|side| !side.can_fault() && !side.calls(|function| function.takes_regex)));
    for join in joins.iter_mut().rev() {
        let tests = join.then.iter().take_while(is_safe_test).count();
        needed.extend(join.then[tests..].iter().flat_map(Operation::registers));
        let is_plain = !join.role.is_subquery() && !join.payload.is_empty() && join.similarity().is_none();
        if is_plain && join.payload.iter().all(|(_, register)| !needed.contains(register)) {
            join.witness_tests = tests;
        }
        needed.extend(join.then[..tests].iter().flat_map(Operation::registers).chain(join.registers()));
    }
}
