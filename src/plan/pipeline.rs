//! A rule under construction: steps over an intersection's columns, turned into a [`Body`] over
//! registers once it is known which columns are still needed.

use super::estimate::{Extent, Size};
use super::{Body, Join, Operation, Register, Scan, Take};
use crate::program::Attenuation;
use crate::qualification::Threshold;
use crate::term::{Comparison, Expression, Variable};
use crate::translate::{Constraint, Member, Slot};
use foldhash::{HashMap, HashSet};

#[derive(Clone)]
pub(super) enum Step {
    /// The member's arguments are distinct columns.
    Join(Member),
    Apply(Constraint),
}

#[derive(Clone)]
pub(super) struct Pipeline {
    pub scan: Option<Member>,
    pub steps: Vec<Step>,
    /// Its keys are the columns that have a value.
    pub extent: Extent,
    /// It reads a relation that is still growing.
    pub is_open: bool,
}

impl Pipeline {
    pub fn scanning(member: &Member, size: &Size, is_open: bool) -> Self {
        Self { scan: Some(member.clone()), steps: Vec::new(), extent: Extent::of(member, size), is_open }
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
            self.extent.rows = (self.extent.rows / 2.0).max(1.0);
        }
        self.extent.distinct.extend(gained.into_iter().map(|column| (column, self.extent.rows)));
        self.steps.push(Step::Apply(constraint));
    }

    /// Whether it is just a relation, which a join can look up as it is.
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
        let mentions = self.steps.iter().flat_map(|step| match step {
            Step::Join(member) => member.arguments.iter().filter_map(|slot| slot.column()).collect(),
            Step::Apply(constraint) => constraint.columns(),
        });
        let scanned = self.scan.iter().flat_map(|scan| &scan.arguments).filter_map(|slot| slot.column());
        let mut allocator = Allocator::default();
        results
            .chain(mentions)
            .chain(scanned)
            .for_each(|column| *allocator.mentions.entry(column).or_default() += 1);

        let scan = self.scan.as_ref().map(|member| Scan {
            relation: member.relation,
            columns: member.arguments.iter().map(|&slot| allocator.take(slot)).collect(),
            threshold: member.role.threshold(&member.threshold, floor),
            role: member.role,
        });
        let (mut operations, mut joins) = (Vec::new(), Vec::<Join>::new());
        for step in &self.steps {
            match step {
                Step::Join(member) | Step::Apply(Constraint::Lookup(member)) => {
                    joins.push(allocator.join(member, floor))
                }
                Step::Apply(constraint) => {
                    let operation = allocator.operation(constraint, floor);
                    joins.last_mut().map_or(&mut operations, |join| &mut join.then).push(operation);
                }
            }
        }
        let head: Vec<Slot> = head.iter().map(|&slot| allocator.slot(slot)).collect();
        let variables =
            attenuation.variables.iter().map(|&(part, column)| (part, allocator.registers[&column]));
        Body {
            scan,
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

#[derive(Default)]
struct Allocator {
    mentions: HashMap<Variable, usize>,
    registers: HashMap<Variable, Register>,
    /// Registers that may hold a term which no premise has.
    created: HashSet<Register>,
}

impl Allocator {
    fn knows(&self, slot: Slot) -> bool {
        slot.column().is_none_or(|column| self.registers.contains_key(&column))
    }

    fn slot(&self, slot: Slot) -> Slot {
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

    fn join(&mut self, member: &Member, floor: &Threshold) -> Join {
        let (mut key, mut payload) = (Vec::new(), Vec::new());
        for (position, &slot) in member.arguments.iter().enumerate() {
            match self.take(slot) {
                Take::Check(known) => key.push((position, known.column().expect("a plain member"))),
                Take::Into(register) => payload.push((position, register)),
                Take::Nothing => {}
            }
        }
        Join {
            relation: member.relation,
            key,
            payload,
            threshold: member.role.threshold(&member.threshold, floor),
            role: member.role,
            then: Vec::new(),
        }
    }

    fn operation(&mut self, constraint: &Constraint, floor: &Threshold) -> Operation {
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
                let is_copy =
                    built.pieces().len() == 1 && !built.variables().any(|it| self.created.contains(&it));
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
            Constraint::Kin(column, of, threshold) => {
                Operation::Kin(self.take(Slot::Column(*column)), self.slot(*of), threshold.clone())
            }
            Constraint::KinKey(column, of, threshold) => {
                Operation::KinKey(self.take(Slot::Column(*column)), self.slot(*of), threshold.clone())
            }
            Constraint::Refund(value) => Operation::Refund(value.clone()),
            Constraint::Reveal(parts) => {
                Operation::Reveal(parts.iter().map(|&part| self.take(Slot::Column(part))).collect())
            }
            Constraint::Lookup(_) => unreachable!("a lookup is a join"),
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
