//! Register allocation: turns the members and constraints of a pipeline into steps over registers.
//!
//! A column gets a register when a step first sets it, unless nothing reads it. Registers are never reused. The steps
//! must be given in the order in which they run, since that decides whether a step sets a column or checks it.

use super::{Join, Multiway, Operation, Register, Scan, Take};
use crate::estimate::Extent;
use crate::expression::{Comparison, Expression, Range};
use crate::qualification::Threshold;
use crate::term::{Pattern, Variable};
use crate::translate::{Constraint, Member, Slot};
use foldhash::{HashMap, HashSet};

#[derive(Default)]
pub(super) struct Allocator {
    /// How often the rule mentions each column. One that is mentioned once needs no register.
    pub mentions: HashMap<Variable, usize>,
    pub registers: HashMap<Variable, Register>,
    /// Registers that may hold a term which no premise has.
    pub created: HashSet<Register>,
}

impl Allocator {
    fn knows(&self, slot: Slot) -> bool {
        slot.column().is_none_or(|column| self.registers.contains_key(&column))
    }

    pub fn slot(&self, slot: Slot) -> Slot {
        slot.column().map_or(slot, |column| Slot::Column(self.registers[&column]))
    }

    fn take(&mut self, slot: Slot) -> Take {
        match slot {
            Slot::Column(column) if !self.knows(slot) && self.mentions[&column] == 1 => Take::Nothing,
            Slot::Column(column) if !self.knows(slot) => {
                self.registers.insert(column, self.registers.len());
                Take::Into(self.registers.len() - 1)
            }
            _ => Take::Check(self.slot(slot)),
        }
    }

    /// As [`Self::take`], for a term that may be new.
    fn take_made(&mut self, slot: Slot, is_new: bool) -> Take {
        let take = self.take(slot);
        if let (Take::Into(register), true) = (take, is_new) {
            self.created.insert(register);
        }
        take
    }

    fn is_created(&self, slot: Slot) -> bool {
        slot.column().is_some_and(|register| self.created.contains(&register))
    }

    /// A column without a register is the unknown of an equation, and gets the next free one.
    fn expression(&self, expression: &Expression) -> Expression {
        expression.renamed(&mut |column| self.registers.get(&column).copied().unwrap_or(self.registers.len()))
    }

    pub fn scan(&mut self, member: &Member, floor: &Threshold) -> Scan {
        Scan {
            relation: member.relation,
            columns: member.arguments.iter().map(|&slot| self.take(slot)).collect(),
            threshold: member.role.threshold(&member.threshold, floor),
            role: member.role,
        }
    }

    pub fn multiway(
        &mut self,
        atoms: &[(Member, Extent)],
        partition: Variable,
        floor: &Threshold,
    ) -> Multiway {
        let mut scans: Vec<Scan> = atoms.iter().map(|(member, _)| self.scan(member, floor)).collect();
        // Any atom may come first, so each sets all its registers.
        for take in scans.iter_mut().flat_map(|scan| &mut scan.columns) {
            *take = take.register().map_or(Take::Nothing, Take::Into);
        }
        Multiway::new(scans, self.registers[&partition], &|atom, join| {
            let (member, extent) = &atoms[atom];
            extent.rows_for_each(join.key.iter().filter_map(|&(column, _)| member.arguments[column].column()))
        })
    }

    pub fn join(&mut self, member: &Member, range: Option<&Range>, floor: &Threshold) -> Join {
        let (mut key, mut payload) = (Vec::new(), Vec::new());
        for (position, &slot) in member.arguments.iter().enumerate() {
            match self.take(slot) {
                Take::Check(known) => key.push((position, known.column().expect("a plain member"))),
                Take::Into(register) => payload.push((position, register)),
                Take::Nothing => {}
            }
        }
        let range = range.map(|range| Range {
            operands: range.operands.iter().map(|column| self.registers[column]).collect(),
            ..range.clone()
        });
        let threshold = member.role.threshold(&member.threshold, floor);
        Join { range, ..Join::new(member.relation, key, payload, threshold, member.role) }
    }

    pub fn operation(&mut self, constraint: &Constraint, floor: &Threshold) -> Operation {
        match constraint {
            Constraint::Shape(whole, pattern) if self.knows(*whole) => {
                let whole = self.slot(*whole);
                let is_new = self.is_created(whole);
                let takes =
                    pattern.variables().map(|column| self.take_made(Slot::Column(column), is_new)).collect();
                Operation::Match(whole, pattern.renamed(&mut |_| 0), takes)
            }
            Constraint::Shape(whole, pattern) => {
                let built = pattern.renamed(&mut |column| self.registers[&column]);
                let is_copy = !built.is_built() && !built.variables().any(|it| self.created.contains(&it));
                Operation::Compute(self.take_made(*whole, !is_copy), Expression::Term(built))
            }
            Constraint::Close { left, right, threshold, role } => {
                let (from, to) =
                    if self.knows(*left) { (self.slot(*left), *right) } else { (self.slot(*right), *left) };
                Operation::Close(
                    self.take_made(to, self.is_created(from)),
                    from,
                    role.threshold(threshold, floor),
                    *role,
                )
            }
            Constraint::Resembles(whole, pattern, likeness) => {
                let takes = pattern.variables().map(|column| self.take(Slot::Column(column))).collect();
                Operation::Resemble(self.slot(*whole), pattern.renamed(&mut |_| 0), takes, likeness.clone())
            }
            Constraint::Between(all) => Operation::Between(all.iter().map(|&slot| self.slot(slot)).collect()),
            Constraint::Connected(column, of, threshold) => {
                Operation::Connected(self.take(Slot::Column(*column)), self.slot(*of), threshold.clone())
            }
            Constraint::Representative(column, of, threshold) => {
                Operation::Representative(self.take(Slot::Column(*column)), self.slot(*of), threshold.clone())
            }
            Constraint::Unattenuate(value) => Operation::Unattenuate(value.clone()),
            Constraint::ReadValue(parts) => {
                Operation::ReadValue(parts.iter().map(|&part| self.take(Slot::Column(part))).collect())
            }
            Constraint::Lookup(..) => unreachable!("a lookup is a join"),
            Constraint::Maximize(known) => {
                Operation::Test(Comparison::AtLeast, self.expression(known), self.expression(known))
            }
            Constraint::Cap(value) => Operation::Cap(value.clone()),
            Constraint::Test(comparison, left, right) => {
                Operation::Test(*comparison, self.expression(left), self.expression(right))
            }
            Constraint::Compute(column, of) => {
                let of = self.expression(of);
                Operation::Compute(self.take_made(Slot::Column(*column), true), of)
            }
            Constraint::Enumerate(column, items) => {
                let (is_new, items) =
                    (items.as_pattern().is_none_or(Pattern::is_built), self.expression(items));
                let is_new = is_new || items.variables().iter().any(|it| self.created.contains(it));
                Operation::Enumerate(self.take_made(Slot::Column(*column), is_new), items)
            }
            Constraint::Solve(column, left, right) => {
                let unknown = self.registers.get(column).copied().unwrap_or(self.registers.len());
                let (left, right) = (self.expression(left), self.expression(right));
                Operation::Solve(self.take_made(Slot::Column(*column), true), unknown, left, right)
            }
            Constraint::Bucket { column, of, probes } => {
                let of = self.expression(of);
                Operation::Bucket { into: self.take(Slot::Column(*column)), of, probes: *probes }
            }
        }
    }
}
